"""Writes a file whole or not at all."""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from archiver.errors import ArchiverError


def write_atomically(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Create or replace a file, keeping its permissions. A device or pipe is written to."""
    given, pieces = Path(path), [data] if isinstance(data, bytes) else data
    try:
        if given.exists() and not given.is_file():
            with given.open("wb") as file:
                file.writelines(pieces)
        else:
            _replace(Path(os.path.realpath(given)), pieces)
    except OSError as error:
        mend = "Give a file in a folder that you can write to, on a disk with room."
        raise ArchiverError(f"cannot be written: {error.strerror}", path=path, mend=mend) from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".archiver-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
