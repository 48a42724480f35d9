"""The folder that a volume is staged in, its lock, and the swap that publishes it.

All of it lies in OUT/.archiver/<VOLUME_ID>/, on the file system of the volume but outside it.
"""

import errno
import os
import shutil
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from archiver.atomic import IF_IN_USE, rename
from archiver.errors import ArchiverError

BOOKKEEPING = ".archiver"

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2  # also the value of RENAME_SWAP on macOS

# A POSIX lock belongs to the process: it keeps no other thread out, and no worker inherits it.
_locked_here: set[Path] = set()
_guard = threading.Lock()


@dataclass(frozen=True)
class Workspace:
    volume: Path
    home: Path
    # Unique to one build, so that workers which outlive a killed build cannot write into the next.
    run: Path

    @cached_property
    def stage(self) -> Path:
        return self.run / self.volume.name

    @cached_property
    def scratch(self) -> Path:
        return self.run / "scratch"

    def publish(self) -> None:
        """Put the staged volume in place of the present one."""
        if not self.volume.exists():
            rename(self.stage, self.volume)
        elif not exchange(self.stage, self.volume):
            try:
                rename(self.volume, self._displaced)
            except PermissionError as error:
                cause = f"cannot be replaced: {error.strerror}"
                raise ArchiverError(cause, path=self.volume, mend=IF_IN_USE) from None
            rename(self.stage, self.volume)

    def keep_rejected(self, paths: Iterable[str]) -> Path:
        """Copy staged files to where the user can look at them, until the next build."""
        rejected = self.home / "rejected"
        copy_files(self.stage, rejected, paths)
        return rejected

    @property
    def _displaced(self) -> Path:
        return self.home / "displaced"

    def _tidy(self, pattern: str) -> None:
        """Finish or undo a swap of two steps that was cut short, and remove staging folders."""
        if self._displaced.exists():
            if self.volume.exists():
                self.run.mkdir(exist_ok=True)
                self._displaced.rename(self.run / "displaced")
            else:
                rename(self._displaced, self.volume)
        for folder in self.home.glob(pattern):
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def workspace(out: Path, volume_id: str) -> Iterator[Workspace]:
    """An empty stage for OUT/<volume_id>, held against other builds and removed afterwards."""
    home = out / BOOKKEEPING / volume_id
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        mend = "Give -o a folder that you can write to."
        raise ArchiverError(f"cannot build here: {error.strerror}", path=out, mend=mend) from None
    space = Workspace(out / volume_id, home, home / f"run-{uuid.uuid4().hex[:12]}")
    with _lock(space):
        space._tidy("run-*")
        shutil.rmtree(home / "rejected", ignore_errors=True)
        try:
            space.stage.mkdir(parents=True)
            space.scratch.mkdir()
            yield space
        finally:
            space._tidy(space.run.name)


@contextmanager
def explaining_disk_faults(target: Path) -> Iterator[None]:
    """Turn an OSError, met while making the folder `target`, into a message."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            mend = "Free some space: there must be room for the new folder beside the old one."
            raise ArchiverError(f"not built: {error.strerror}", path=target, mend=mend) from error
        cause = error.strerror or str(error)
        raise ArchiverError(cause, path=error.filename or target) from error


def copy_files(source: Path, target: Path, paths: Iterable[str]) -> None:
    for path in paths:
        if (source / path).is_file():
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / path, target / path)


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step. False if this system or file system cannot."""
    import ctypes

    if os.name != "posix":
        return False
    libc = ctypes.CDLL(None, use_errno=True)
    first, second = os.fsencode(one), os.fsencode(other)
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _RENAME_EXCHANGE) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(first, second, _RENAME_EXCHANGE) == 0


@contextmanager
def _lock(space: Workspace) -> Iterator[None]:
    busy = ArchiverError(
        "another build is writing this volume",
        path=space.volume,
        mend="Wait until it ends, or build into another folder with -o.",
    )
    path = space.home.resolve() / "lock"
    with _guard:
        if path in _locked_here:
            raise busy
        _locked_here.add(path)
    try:
        with path.open("ab") as file:
            is_taken = _take(file.fileno())
            if is_taken is False:
                raise busy
            with nullcontext() if is_taken else _marked(path.with_name("building"), busy):
                yield
    finally:
        with suppress(KeyError):
            _locked_here.remove(path)


@contextmanager
def _marked(marker: Path, busy: ArchiverError) -> Iterator[None]:
    """A file in place of a lock. Unlike a lock, it stays if the build is killed."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        busy.mend = f"Wait until it ends. If none is running, delete {marker}."
        raise busy from None
    try:
        yield
    finally:
        marker.unlink(missing_ok=True)


def _take(descriptor: int) -> bool | None:
    """Whether the file is now locked for this process; None if its file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EACCES, errno.EAGAIN) else None
    except ImportError:
        return None
    return True
