"""Writes the entries of a zip or tar file into one folder, and nowhere else."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, cast

from archiver.errors import ArchiverError
from archiver.layout.finder import is_inside
from archiver.wording import shown
from archiver.work import Progress

MAX_ENTRIES = 1_000_000
MAX_DEPTH = 64

_CHUNK = 2**20
_LONGEST_LINK = 4096
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_GNU_VOLUME_LABEL, _GNU_DUMPED_FOLDER, _GNU_CONTINUED_FILE = b"V", b"D", b"M"
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lambda file: _open_xz(file),
}
_DAMAGE = (
    EOFError,
    NotImplementedError,
    RecursionError,
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
_REPACK = "Pack the delivery again, from the folder above it, with plain files and folders only."


def unpack(path: str, folder: str, limit: int, progress: Progress | None = None) -> None:
    """Unpack every entry, or raise ArchiverError: a check of only some would mislead."""
    target = _Target(path, folder, limit)
    try:
        with open(path, "rb") as file:
            if progress:
                size = os.fstat(file.fileno()).st_size
                target.on_chunk = lambda: progress("unpacking", file.tell(), size)
            head = file.read(8)
            file.seek(0)
            is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
            openers = (opener for mark, opener in _DECOMPRESSORS.items() if head.startswith(mark))
            if is_zip:
                _unpack_zip(file, target)
            else:
                opener = next(openers, None)
                _unpack_tar(opener(file) if opener else file, target)
        target.make_links()
    except (OSError, *_DAMAGE) as error:
        raise target.explain(error) from None


class _Target:
    """The folder being filled. Links are made last, so nothing is ever written through one."""

    def __init__(self, path: str, folder: str, limit: int) -> None:
        self.path, self.folder, self.limit = path, folder, limit
        self.on_chunk: Callable[[], None] = lambda: None
        self.entry: str | None = None
        self._free = shutil.disk_usage(folder).free
        self._bytes = self._entries = 0
        self._links: list[tuple[str, str, str]] = []
        self._folders = {folder}

    def refuse(self, cause: str, mend: str = _REPACK) -> ArchiverError:
        place = self.entry and f"entry {shown(self.entry, 200)}"
        return ArchiverError(cause, path=self.path, place=place, mend=mend)

    def explain(self, error: Exception) -> ArchiverError:
        if isinstance(error, FileExistsError | NotADirectoryError):
            return self.refuse("another entry has the same name")
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            mend = "Check the file's permissions, and that TMPDIR names a folder with room."
            return self.refuse(f"cannot be unpacked: {error.strerror}", mend)
        cause = f"is damaged, or is not a zip or tar file: {shown(str(error), 200)}"
        return self.refuse(cause, "Transfer it again, or have it packed again.")

    def reserve(self, size: int) -> None:
        self._bytes += max(size, 0)
        if self._bytes > self.limit:
            mend = "If you trust the delivery, raise the limit with --max-unpacked."
            raise self.refuse(f"unpacks to more than the limit of {self.limit:,} bytes", mend)
        if self._bytes > self._free:
            mend = "Set TMPDIR to a folder with more room."
            raise self.refuse(f"unpacks to more than the {self._free:,} bytes that are free", mend)

    def count(self, entries: int) -> None:
        self._entries += entries
        if self._entries > MAX_ENTRIES:
            mend = "If you trust the delivery, unpack it yourself and check the folder."
            raise self.refuse(f"holds more than {MAX_ENTRIES:,} files and folders", mend)

    def _located(self, name: str) -> str:
        # Some Windows programs store backslashes.
        steps = [step for step in re.split(r"[/\\]", name) if step not in ("", ".")]
        has_drive = any(step[1:2] == ":" for step in steps)
        if name.startswith(("/", "\\")) or ".." in steps or has_drive:
            raise self.refuse("leads out of the delivery's folder")
        if len(steps) > MAX_DEPTH:
            raise self.refuse(f"lies more than {MAX_DEPTH} folders deep")
        return os.path.join(self.folder, *steps)

    def _make_folder(self, folder: str) -> None:
        if folder not in self._folders:
            self._make_folder(os.path.dirname(folder))
            self.count(1)
            os.mkdir(folder)
            self._folders.add(folder)

    def _prepared(self, name: str) -> str:
        path = self._located(name)
        if path == self.folder:
            raise self.refuse("is a file without a name")
        self.count(1)
        self._make_folder(os.path.dirname(path))
        return path

    def add_folder(self, name: str) -> None:
        self._make_folder(self._located(name))

    def add_file(self, name: str, content: IO[bytes]) -> None:
        chunk = content.read(_CHUNK)
        if _has_apple_name(name) and chunk.startswith(_APPLE_DOUBLE):
            return
        with open(self._prepared(name), "xb") as file:
            while chunk:
                file.write(chunk)
                self.on_chunk()
                chunk = content.read(_CHUNK)

    def add_copy(self, name: str, original: str) -> None:
        source = self._located(original)
        # GNU tar stores a file that is named twice as a link to itself.
        if os.path.isfile(source) and source == self._located(name):
            return
        if not os.path.isfile(source) and _has_apple_name(name):
            return
        if not os.path.isfile(source):
            raise self.refuse("is a hard link to no file of the delivery")
        self.reserve(os.path.getsize(source))
        with open(source, "rb") as content:
            self.add_file(name, content)

    def add_link(self, name: str, destination: str) -> None:
        self.reserve(len(destination))
        self._links.append((name, self._prepared(name), destination))

    def make_links(self) -> None:
        for name, path, destination in self._links:
            self.entry = name
            os.symlink(destination, path)
        for name, path, _ in self._links:
            self.entry = name
            if not is_inside(os.path.realpath(path), self.folder):
                raise self.refuse("is a link that leads out of the delivery's folder")


def _has_apple_name(name: str) -> bool:
    """Whether a file is named as those in which macOS packs another file's attributes."""
    return name.rpartition("/")[2].startswith("._")


def _is_finder_folder(name: str) -> bool:
    """Whether an entry lies in the folder where the macOS Finder packs files' attributes."""
    return "__MACOSX" in name.split("/")


def _unpack_zip(file: IO[bytes], target: _Target) -> None:
    with zipfile.ZipFile(file) as archive:
        entries = [e for e in archive.infolist() if not _is_finder_folder(e.filename)]
        # zipfile gives no more of an entry than its stated size, and then compares the CRC.
        target.reserve(sum(entry.file_size for entry in entries))
        for entry in entries:
            target.entry = name = entry.filename
            if name.endswith(("/", "\\")):
                target.add_folder(name)
                continue
            if entry.flag_bits & 1:
                raise target.refuse("is encrypted", "Pack the delivery without a password.")
            # For other methods zipfile puts no bound on the memory that one read may take.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                mend = "Pack the delivery with Deflate, the usual method, or as tar.gz."
                raise target.refuse(f"is compressed by zip method {entry.compress_type}", mend)
            with archive.open(entry) as content:
                if stat.S_ISLNK(entry.external_attr >> 16):
                    target.add_link(name, os.fsdecode(content.read(_LONGEST_LINK)))
                else:
                    target.add_file(name, content)


class _WithoutPadding(io.BufferedIOBase):
    """An xz file up to its last stream's end. Zeros may follow that, but lzma fails on them."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._end = file, file.seek(0, os.SEEK_END)
        while self._end:
            start = file.seek(max(self._end - _CHUNK, 0))
            content = file.read(self._end - start).rstrip(b"\0")
            self._end = start + len(content)
            if content:
                break
        file.seek(0)

    def read(self, size: int | None = -1) -> bytes:
        left = self._end - self._file.tell()
        return self._file.read(left if size is None or size < 0 else min(size, left))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def seekable(self) -> bool:
        return True


def _open_xz(file: IO[bytes]) -> lzma.LZMAFile:
    return lzma.LZMAFile(cast(IO[bytes], _WithoutPadding(file)))


class _TarStream(io.BufferedIOBase):
    """Bounds what tarfile reads: it takes a header whole, whatever size the header claims."""

    def __init__(self, stream: IO[bytes], target: _Target) -> None:
        self._stream, self._target = stream, target
        self.last_read = b""
        self._most = target.limit + MAX_ENTRIES * 4 * tarfile.BLOCKSIZE

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= 4 * _CHUNK or self.tell() > self._most:
            raise tarfile.ReadError("its headers are far too long")
        self.last_read = self._stream.read(size)
        return self.last_read

    def tell(self) -> int:
        return self._stream.tell()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if not self.tell() - 1 <= offset <= self._most:
            raise tarfile.ReadError("an entry has an impossible size")
        return self._stream.seek(offset, whence)

    def seekable(self) -> bool:
        return True


def _true_name(name: str, header: bytes) -> str:
    """GNU's incremental archives keep times where POSIX has a name's prefix; tarfile mixes them."""
    times = header[345:500].partition(b"\0")[0].decode("latin-1")
    is_gnu = header[257:265] == tarfile.GNU_MAGIC
    return name.removeprefix(f"{times}/") if times and is_gnu else name


def _unpack_tar(decompressed: IO[bytes], target: _Target) -> None:
    stream = _TarStream(decompressed, target)
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        while entry := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]
            target.entry = entry.name = _true_name(entry.name, stream.last_read)
            target.reserve(entry.size)
            if entry.type == _GNU_VOLUME_LABEL or _is_finder_folder(entry.name):
                continue
            if entry.type == _GNU_CONTINUED_FILE:
                raise target.refuse("continues a file from another part", "Pack it in one file.")
            if entry.isdir() or entry.type == _GNU_DUMPED_FOLDER:
                target.add_folder(entry.name)
            elif entry.issym():
                target.add_link(entry.name, entry.linkname)
            elif entry.islnk():
                target.add_copy(entry.name, entry.linkname)
            elif entry.isreg() and (content := archive.extractfile(entry)):
                target.add_file(entry.name, content)
            else:
                raise target.refuse("is a device or a pipe")
    # tarfile stops without a word at a spoilt or missing header, and never reaches gzip's CRC.
    target.entry = None
    if stream.last_read != bytes(tarfile.BLOCKSIZE):
        raise tarfile.ReadError("it breaks off before its end mark")
    while rest := stream.read(_CHUNK):
        if rest.strip(b"\0"):
            raise tarfile.ReadError("more data follow its end mark")
