"""Mended files, held in memory and read in place of those on disk."""

import io
import os
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, Self

from archiver.odl.files import STAND_INS, file_size, open_regular
from archiver.scan.checksums import md5_of

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_CHUNK = 2**20


class Draft(NamedTuple):
    """A file's unwritten change: `head` takes the place of its first `replaced` bytes."""

    head: bytes = b""
    replaced: int = 0

    def then(self, head: bytes, replaced: int) -> "Draft":
        """This draft after a further change, which puts `head` in place of `replaced` bytes."""
        return Draft(head + self.head[replaced:], self.replaced + max(replaced - len(self.head), 0))

    def open(self, path: str) -> BinaryIO:
        return io.BufferedReader(_Spliced(io.FileIO(path), self))

    def chunks(self, path: str) -> Iterator[bytes]:
        with self.open(path) as file:
            yield from iter(partial(file.read, _CHUNK), b"")


class _Spliced(io.RawIOBase):
    """A file as it would read with a draft applied."""

    def __init__(self, file: io.FileIO, draft: Draft) -> None:
        self._file = file
        self._head, self._shift = draft.head, draft.replaced - len(draft.head)
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            offset += self._file.seek(0, os.SEEK_END) - self._shift
        self._position = offset + (self._position if whence == os.SEEK_CUR else 0)
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        if piece := self._head[self._position : self._position + len(view)]:
            view[: len(piece)], count = piece, len(piece)
        else:
            self._file.seek(self._position + self._shift)
            count = self._file.readinto(view) or 0
        self._position += count
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def stamp(path: str) -> tuple[int, ...]:
    """A file's inode, size and time, which change whenever it is written or replaced."""
    status = os.stat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns


class Drafts:
    """All unwritten changes, by absolute path. Inside a `with` block, checks read the drafts.

    `aliases` gives the links that lead to each file. `stamps` has each file's stamp from when it
    was first read, to notice another program's changes.
    """

    def __init__(self, aliases: dict[str, list[str]]) -> None:
        self.by_path: dict[str, Draft] = {}
        self.stamps: dict[str, tuple[int, ...]] = {}
        self._aliases = aliases
        self._originals = {alias: path for path, links in aliases.items() for alias in links}
        self._digests: dict[str, dict[Draft, str]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        for path in self.names():
            del STAND_INS[path]

    def get(self, path: str) -> Draft:
        if path not in self.stamps:
            self.stamps[path] = stamp(path)
        return self.by_path.get(path, Draft())

    def put(self, path: str, draft: Draft) -> None:
        names = path, *self._aliases.get(path, ())
        if draft == Draft():
            for name in names if self.by_path.pop(path, None) else ():
                del STAND_INS[name]
        else:
            self.by_path[path] = draft
            STAND_INS.update(dict.fromkeys(names, partial(draft.open, path)))

    def restore(self, earlier: dict[str, Draft]) -> None:
        for path in {*self.by_path, *earlier}:
            self.put(path, earlier.get(path, Draft()))

    def names(self) -> dict[str, Draft]:
        """Each draft under every name that its file has."""
        drafts = self.by_path.items()
        return {name: d for path, d in drafts for name in (path, *self._aliases.get(path, ()))}

    def digest(self, path: str, draft: Draft | None = None) -> str:
        """The MD5 of a file as it now reads, or as it would with `draft`."""
        path = self._originals.get(path, path)
        draft = self.by_path.get(path, Draft()) if draft is None else draft
        known = self._digests.setdefault(path, {})
        if draft not in known:
            open_regular(path).close()  # Refuses a pipe, on which a plain open would wait.
            known[draft] = md5_of(draft.chunks(path))
        return known[draft]

    def digests(self, path: str) -> set[str]:
        """The MD5 of the file on disk, and of each draft of it that has been asked for."""
        self.digest(path, Draft())
        return set(self._digests[self._originals.get(path, path)].values())


def read_at(path: str, start: int, end: int) -> bytes:
    with open_regular(path) as file:
        file.seek(min(start, size := file_size(path)))
        return file.read(max(min(end, size) - start, 0))
