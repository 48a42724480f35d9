"""Writes a file whole or not at all."""

import os
import stat
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from archiver.errors import ArchiverError

# Windows cannot rename what is open, and a virus scanner opens each new file for a moment.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0) if os.name == "nt" else ()
IF_IN_USE = "Close any program that has it open, and see that you may write there."


def rename(source: str | Path, target: str | Path) -> None:
    """Move a file over any that is there, or a folder to a free name. Waits a little if in use."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)  # noqa: PTH105
        time.sleep(pause)
    return os.replace(source, target)  # noqa: PTH105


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
        mend = IF_IN_USE if isinstance(error, PermissionError) and os.path.isfile(path) else mend  # noqa: PTH113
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
        rename(draft, target)
    finally:
        draft.unlink(missing_ok=True)
