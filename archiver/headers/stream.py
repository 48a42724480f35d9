"""Reads a file by offsets that the file itself gives, none of which can be trusted."""

import os
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

_CHUNK_BYTES = 2**20


class DamageError(Exception):
    """The file breaks the rules of its own format. The text says how."""


class CutShortError(DamageError):
    """The file ends before something that it announces."""


class Stream:
    """An open file, of which the format being read begins at `start`."""

    def __init__(self, file: BinaryIO, start: int = 0) -> None:
        self._file = file
        self.start = start
        self.size = file.seek(0, os.SEEK_END)

    def require(self, end: int, what: str) -> None:
        if end > self.size:
            raise CutShortError(f"it ends after {self.size:,} bytes, before the end of {what}")

    def peek(self, offset: int, length: int) -> bytes:
        """As many of these bytes as there are."""
        if offset >= self.size:
            return b""
        self._file.seek(offset)
        return self._file.read(min(length, self.size - offset))

    def read(self, offset: int, length: int, what: str) -> bytes:
        self.require(offset + length, what)
        return self.peek(offset, length)

    def unpack(self, layout: str, offset: int, what: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout), what))

    def chunks(self, offset: int, end: int) -> Iterator[bytes]:
        for start in range(offset, end, _CHUNK_BYTES):
            yield self.peek(start, min(_CHUNK_BYTES, end - start))

    def tail(self, length: int) -> bytes:
        """The last bytes before any padding, which tapes and CDs add to fill a record."""
        end = self.size
        while end > self.start:
            first = max(end - 4096, self.start)
            end = first + len(self.peek(first, end - first).rstrip(b"\0 \r\n\x1a"))
            if end > first:
                break
        first = max(end - length, self.start)
        return self.peek(first, end - first)
