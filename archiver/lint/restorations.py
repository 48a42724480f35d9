"""The ways to undo damage in transfer: converting line ends back, and renaming."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

from archiver.scan.chunks import file_chunks


class Conversion(NamedTuple):
    """A change of line ends: each `old` becomes `new`, between two offsets of a file."""

    old: bytes
    new: bytes
    start: int = 0
    end: int = sys.maxsize

    def chunks(self, path: str) -> Iterator[bytes]:
        """The whole file, converted."""
        yield from file_chunks(path, 0, self.start)
        held = b""
        for chunk in file_chunks(path, self.start, self.end):
            # A CR at the end of a chunk may be the first half of a CR LF.
            text = held + chunk
            held = b"\r" if text.endswith(b"\r") else b""
            yield text[: len(text) - len(held)].replace(self.old, self.new)
        yield held.replace(self.old, self.new)
        yield from file_chunks(path, self.end, sys.maxsize)

    def __str__(self) -> str:
        names = {b"\n": "LF", b"\r": "CR", b"\r\n": "CR LF"}
        return f"{names[self.old]} to {names[self.new]}"


class Restoration(NamedTuple):
    """How to get one file or folder back as it was sent. `path` is absolute.

    `md5` is the recorded checksum that the result has; it is empty if none was recorded.
    """

    path: str
    new_name: str = ""
    conversion: Conversion | None = None
    md5: str = ""
