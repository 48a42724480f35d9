"""Writes a file whole or not at all."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from archiver.errors import ArchiverError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Create or replace a file, keeping its permissions. A device or pipe is written to."""
    given = Path(path)
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(given)), data)
    except OSError as error:
        mend = "Give a file in a folder that you can write to, on a disk with room."
        raise ArchiverError(f"cannot be written: {error.strerror}", path=path, mend=mend) from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".archiver-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
