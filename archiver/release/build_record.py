"""The build record: what builds have put in a volume's folder, one line of JSON for each job.

It tells our files from the user's, and lets a rebuild take over the files of unchanged jobs. A
record is written before its volume is published and the older ones are removed after, so whenever
a build is killed, one of them describes the folder. Nothing in it is believed without a checksum.
"""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from sys import intern
from typing import Any, NamedTuple, NotRequired, TypedDict

from archiver.errors import ArchiverError
from archiver.release.digests import digest_of
from archiver.release.drafts import Note
from archiver.release.file_patterns import LITTER
from archiver.release.summary import Summary
from archiver.wording import counted, listed
from archiver.workspace import Workspace, copy_files

FORMAT_VERSION = 1

_NOT_PLAIN = " (not a plain file)"
_NUMBERED = re.compile(r"ledger-(\d+)\.jsonl")


class Succession(NamedTuple):
    """A release's number, and that of the release which it was built after, if any."""

    release: int
    follows: int | None

    @property
    def release_id(self) -> str:
        return f"{self.release:04}"


class JobRecord(TypedDict):
    """What one job did. `key` is its fingerprint, and `inputs` the digest of what it read.

    `stamps` digests the inputs' sizes and times, and serves only to foresee the work of a rebuild.
    Paths are in upper case, and `on_disk` has their spelling in a volume where that differs.
    """

    key: str | None
    inputs: str
    stamps: str
    position: int
    origin: str
    products: list[Summary]
    notes: list[tuple[str, Any]]
    cited: dict[str, str]
    files: NotRequired[dict[str, str]]
    checked: NotRequired[dict[str, Any]]
    on_disk: NotRequired[dict[str, str]]


class RecordPlace(NamedTuple):
    """Where the last build recorded a job, and enough of the record to foresee a rebuild."""

    file: str
    offset: int
    stamps: str
    shapes: tuple[str, ...]

    def read(self) -> JobRecord:
        with open(self.file, "rb") as file:  # noqa: PTH123
            file.seek(self.offset)
            entry: JobRecord = json.loads(file.readline())
        return entry


def files_of(entry: JobRecord) -> dict[str, str]:
    """The MD5 of each file that the job wrote, by its path in the volume."""
    files = dict(entry.get("files", {}))
    for product in entry["products"]:
        files |= product["files"] | product["structures"]
    return files


def name_on_disk(entry: JobRecord, path: str) -> str:
    return entry.get("on_disk", {}).get(path, path)


def read_entries(path: Path) -> Iterator[JobRecord]:
    with path.open("rb") as file:
        yield from map(json.loads, file)


class BuildRecord:
    """The records of one volume's folder. Raises if it holds a file that no build made."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        numbered = (_NUMBERED.fullmatch(path.name) for path in space.home.iterdir())
        self._numbers = sorted(int(match[1]) for match in numbered if match)
        self.successions: list[Succession] = []
        # By the job's key.
        self.earlier: dict[str, RecordPlace] = {}
        self._refuse_foreign(set(self._listing()), self._entries(self.earlier))

    def publish(
        self, succession: Succession, entries: Iterable[JobRecord], settled: Path
    ) -> list[Note]:
        """Record the staged volume and swap it in, first saving any file that was edited.

        The file `settled` holds further entries, ready as lines.
        """
        draft = self._space.scratch / "ledger"
        with draft.open("w", encoding="ascii") as file:
            file.write(
                json.dumps({"format_version": FORMAT_VERSION, **succession._asdict()}) + "\n"
            )
            file.writelines(json.dumps(entry) + "\n" for entry in entries)
            with settled.open(encoding="ascii") as lines:
                shutil.copyfileobj(lines, file)
            file.flush()
            os.fsync(file.fileno())
        notes = self._save_altered()
        draft.rename(self._path(max(self._numbers, default=0) + 1))
        self._space.publish()
        for number in self._numbers:
            with suppress(OSError):  # The volume is published, and a stale record does no harm.
                self._path(number).unlink()
        return notes

    def _path(self, number: int) -> Path:
        return self._space.home / f"ledger-{number}.jsonl"

    def _entries(self, places: dict[str, RecordPlace] | None = None) -> Iterator[JobRecord]:
        for number in self._numbers:
            name = str(path := self._path(number))
            with path.open("rb") as file:
                try:
                    head = json.loads(first := file.readline())
                    version = head.get("format_version", 1)
                    if version > FORMAT_VERSION:
                        cause = f"is in format {version}, and this archiver reads {FORMAT_VERSION}"
                        raise ArchiverError(cause, path=path, mend="Upgrade archiver.")
                    if places is not None and "release" in head:
                        self.successions.append(Succession(int(head["release"]), head["follows"]))
                    offset = len(first)
                    for line in file:
                        entry = json.loads(line)
                        files_of(entry)
                        if places is not None and entry["key"]:
                            shapes = tuple({intern(one["shape"]) for one in entry["products"]})
                            places[entry["key"]] = RecordPlace(
                                name, offset, entry["stamps"], shapes
                            )
                        offset += len(line)
                        yield entry
                except (ValueError, TypeError, KeyError, AttributeError):
                    # What a damaged record no longer lists counts as the user's, which is safe.
                    continue

    def _listing(self) -> Iterator[str]:
        volume = self._space.volume
        if volume.is_symlink() or (volume.exists() and not volume.is_dir()):
            mend = "Move it away, or build into another folder with -o."
            raise ArchiverError("is in the way, and no build made it", path=volume, mend=mend)
        return _listing(volume)

    def _refuse_foreign(
        self, foreign: set[str], entries: Iterable[JobRecord], altered: dict[str, str] | None = None
    ) -> None:
        """Raise if a path is in no record. Files with their recorded MD5s leave `altered`."""
        for entry in entries:
            for written, md5 in files_of(entry).items():
                path = name_on_disk(entry, written)
                if altered and altered.get(path) == md5:
                    del altered[path]
                while path:  # the file, and then each folder above it
                    foreign.discard(path)
                    path = path[: path.rfind("/", 0, -1) + 1]
        if foreign:
            raise ArchiverError(
                f"holds what no build here made: {listed(sorted(foreign), 4)}",
                path=self._space.volume,
                mend="A build replaces the whole folder. Move that away, or use another -o.",
            )

    def _save_altered(self) -> list[Note]:
        """Save the edited files that publishing would remove. The folder may have changed since."""
        volume, stage = self._space.volume, self._space.stage
        leaving = {p for p in self._listing() if not _is_one_file(f"{volume}/{p}", f"{stage}/{p}")}
        files = (path for path in leaving if not path.endswith(("/", _NOT_PLAIN)))
        altered = {path: digest_of(f"{volume}/{path}") for path in files}
        unexplained = takewhile(lambda _: leaving or altered, self._entries())
        self._refuse_foreign(leaving, unexplained, altered)
        if not altered:
            return []
        folder = self._space.home / self._space.run.name.replace("run", "edited")
        copy_files(volume, folder, altered)
        text = (
            f"{counted(len(altered), 'file')} of the last build had been edited, and"
            f" did not carry over: {listed(sorted(altered), 4)}. Copies are in {folder}"
        )
        return [Note(text, "warning")]


def _listing(root: Path) -> Iterator[str]:
    """Each file, and each folder with a final slash. A link is marked, so that it is never ours."""
    pending = [""] if root.is_dir() else []
    while pending:
        folder = pending.pop()
        with os.scandir(root / folder) as items:
            for item in items:
                if item.is_dir(follow_symlinks=False):
                    pending.append(f"{folder}{item.name}/")
                    yield pending[-1]
                elif not item.is_file(follow_symlinks=False):
                    yield f"{folder}{item.name}{_NOT_PLAIN}"
                elif item.name not in LITTER:
                    yield folder + item.name


def _is_one_file(one: str, other: str) -> bool:
    with suppress(OSError):
        status = os.lstat(one)
        # Some network drives give every file the number 0.
        return bool(status.st_ino) and os.path.samestat(status, os.lstat(other))
    return False
