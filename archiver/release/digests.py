"""MD5 and other checksums of files, and scratch files that compute theirs as they are written."""

import hashlib
import io
import os
import shutil
from pathlib import Path
from typing import Any

from archiver.atomic import rename

_BLOCK = 2**20


def digest_of(path: str | os.PathLike[str], algorithm: str = "md5", start: int = 0) -> str:
    digest = hashlib.new(algorithm, usedforsecurity=False)
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        file.seek(start)
        while block := file.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def md5_of(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


class ScratchFile(io.BufferedIOBase):
    """A new file that knows its size and MD5.

    Files are written here and then renamed, because a path on the stage may be a hard link into
    the published volume, which writing through would damage.
    """

    def __init__(self, folder: Path) -> None:
        # Paths are kept as text, as pathlib would take longer than a small file's writing.
        self._name = f"{folder}{os.sep}.{os.urandom(16).hex()}"
        self.size = 0
        self._digest = hashlib.md5(usedforsecurity=False)
        self._file = open(self._name, "xb")  # noqa: PTH123, SIM115

    @property
    def path(self) -> Path:
        return Path(self._name)

    def write(self, content: Any) -> int:
        self._digest.update(content)
        written = self._file.write(content)
        self.size += written
        return written

    def close(self) -> None:
        super().close()
        if file := getattr(self, "_file", None):
            file.close()

    @property
    def md5(self) -> str:
        return self._digest.hexdigest()

    def move_to(self, path: Path | str) -> None:
        try:
            rename(self._name, path)
        except FileNotFoundError:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            rename(self._name, path)


def store(content: bytes, scratch: Path, path: Path | str) -> str:
    """Put a small file in place, and return its MD5."""
    with ScratchFile(scratch) as file:
        file.write(content)
    file.move_to(path)
    return file.md5


def store_copy(source: Path, scratch: Path, path: Path) -> str:
    """Put a copy of a file in place, and return its MD5."""
    with ScratchFile(scratch) as file, source.open("rb") as content:
        shutil.copyfileobj(content, file, _BLOCK)
    file.move_to(path)
    return file.md5
