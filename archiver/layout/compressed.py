"""Opens the files inside zip and gzip files, so that they can be checked and read in place."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import IO, Any, BinaryIO, NamedTuple

from archiver.odl.files import UnpackedPath, open_regular, read_head

_CHUNK = 2**20


class CompressedFile(NamedTuple):
    """A zip or gzip file. `members` has the files in it, by their names in upper case.

    `damage` says how it is broken. `obstacle` says why a sound one cannot be opened.
    """

    path: str
    format: str
    members: dict[str, UnpackedPath]
    damage: str | None = None
    obstacle: str | None = None

    def member(self, name: str) -> UnpackedPath | None:
        """The file of that name. A gzip file holds one file, whatever it is called."""
        if self.format == "GZIP":
            return next(iter(self.members.values()), None)
        return self.members.get(_bare(name).upper())


def has_gzip_name(path: str) -> bool:
    return path[-3:].upper() == ".GZ"


def open_compressed(path: str) -> CompressedFile | None:
    """The file's members, each read once to verify it. None if it is neither zip nor gzip."""
    head = read_head(path, 4)
    if head.startswith(b"\x1f\x8b"):
        form, read_members = "GZIP", _gzip_members
    elif head in (b"PK\3\4", b"PK\5\6"):
        form, read_members = "ZIP", _zip_members
    else:
        return None
    import zipfile
    import zlib

    try:
        return CompressedFile(path, form, read_members(path))
    except EOFError:
        return CompressedFile(path, form, {}, "it ends inside its compressed data")
    except (zipfile.BadZipFile, zlib.error, OSError, ValueError) as error:
        if isinstance(error, OSError) and error.filename:
            raise
        is_cut = "not a zip file" in str(error)
        damage = "it lacks its closing list of files" if is_cut else "its data are corrupt"
        return CompressedFile(path, form, {}, damage)
    except RuntimeError:
        obstacle = "its zip file is encrypted, or packed in a way that Python cannot unpack"
        return CompressedFile(path, form, {}, obstacle=obstacle)


class _Unpacking(io.BufferedReader):
    """A stream of unpacked bytes, which closes the file that they come from."""

    def __init__(self, path: str, unpack: Callable[[BinaryIO], Any]) -> None:
        self._packed = open_regular(path)
        try:
            super().__init__(unpack(self._packed))
        except BaseException:
            self._packed.close()
            raise

    def close(self) -> None:
        with self._packed:
            super().close()


def _length(stream: IO[bytes]) -> int:
    with stream:
        return sum(map(len, iter(lambda: stream.read(_CHUNK), b"")))


def _gzip_members(path: str) -> dict[str, UnpackedPath]:
    from gzip import GzipFile

    name = os.path.splitext(os.path.basename(path))[0]
    opener = partial(_Unpacking, path, lambda file: GzipFile(fileobj=file))
    return {name.upper(): UnpackedPath(path, name, _length(opener()), opener)}


def _zip_members(path: str) -> dict[str, UnpackedPath]:
    from zipfile import ZipFile

    def unpack(name: str, file: BinaryIO) -> IO[bytes]:
        return ZipFile(file).open(name)

    members = {}
    with open_regular(path) as file, ZipFile(file) as archive:
        for whole in archive.namelist():
            if name := _bare(whole):
                opener = partial(_Unpacking, path, partial(unpack, whole))
                size = _length(archive.open(whole))
                members[name.upper()] = UnpackedPath(path, name, size, opener)
    return members


def _bare(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]
