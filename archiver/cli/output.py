"""Makes every command exit 2 if its standard output was not written whole."""

import errno
import io
import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from archiver.errors import ArchiverError

COULD_NOT_RUN = 2


class OutputError(ArchiverError):
    """Standard output was cut short."""


class _Descriptor(io.RawIOBase):
    """Writes all that it is given, or raises. Python's unbuffered streams drop the rest."""

    def __init__(self, number: int | None) -> None:
        self._number = number
        self.has_failed = False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        if self._number is None:
            raise OSError(errno.EBADF, "it is closed")
        return self._number

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            # After a failure the rest is dropped, so that the failure is reported once.
            while rest and not self.has_failed:
                try:
                    rest = rest[os.write(self.fileno(), rest) :]
                except BlockingIOError:
                    select.select([], [self.fileno()], [])
        except OSError as error:
            self.has_failed = True
            if isinstance(error, BrokenPipeError):  # The reader has gone, and wants no message.
                raise SystemExit(COULD_NOT_RUN) from None
            mend = "What was written is incomplete. Make room, or send it elsewhere."
            raise OutputError(f"the output was cut short: {error.strerror}", mend=mend) from None
        return size


@contextmanager
def complete_output() -> Iterator[None]:
    """Replace `sys.stdout`, if it is a file, a pipe or closed, with a stream that hides no loss."""
    original = sys.stdout
    buffer = getattr(original, "buffer", None)
    is_file = isinstance(getattr(buffer, "raw", buffer), io.FileIO) and not original.isatty()
    if original is not None and not is_file:
        yield
        return
    if is_file:
        original.flush()
    descriptor = _Descriptor(original.fileno() if is_file else None)
    coding = (original.encoding, original.errors) if is_file else ("utf-8", "replace")
    sys.stdout = guarded = io.TextIOWrapper(io.BufferedWriter(descriptor), *coding)
    try:
        try:
            yield
        finally:
            guarded.flush()
    except OutputError as error:
        with suppress(OSError):
            print(f"archiver: {error}", file=sys.stderr)
    finally:
        sys.stdout = original
        if descriptor.has_failed:
            raise SystemExit(COULD_NOT_RUN)
