"""Label text, places in it, and faults found while reading it."""

import re
from bisect import bisect_right
from typing import NamedTuple

_LINE_END = re.compile(r"\r*\n|\r+")
_EXCERPT_CHARACTERS = 400


class Place(NamedTuple):
    """A file and, for text, a line and column (from 1) with the marked length and that line."""

    path: str
    line: int | None = None
    column: int | None = None
    length: int = 0
    excerpt: str | None = None


class Fault(NamedTuple):
    """A syntax fault. `replacement` is the marked text mended, if there is only one way."""

    kind: str
    start: int
    end: int
    message: str
    hint: str
    replacement: str | None = None


class Source:
    """The text of one file, one character to a byte. Lines are counted only when asked for."""

    __slots__ = ("_line_starts", "edits", "path", "text")

    def __init__(self, text: str, path: str) -> None:
        self.text = text
        self.path = path
        self.edits: dict[tuple[int, int, str], str] = {}
        self._line_starts: list[int] = []

    def place(self, start: int, end: int | None = None) -> Place:
        if not self._line_starts and not start:
            return self._place_in_line(1, 0, start, end)
        if not self._line_starts:
            self._line_starts = [0, *(m.end() for m in _LINE_END.finditer(self.text))]
        number = bisect_right(self._line_starts, start)
        return self._place_in_line(number, self._line_starts[number - 1], start, end)

    def _place_in_line(self, number: int, first: int, start: int, end: int | None) -> Place:
        line = _LINE_END.split(self.text[first : first + _EXCERPT_CHARACTERS], 1)[0]
        length = min((end or start) - start, first + len(line.rstrip()) - start)
        return Place(self.path, number, start - first + 1, max(length, 1), line.rstrip(" "))

    def indent(self, offset: int) -> int:
        """How many characters precede `offset` on its line."""
        return offset - self.text.rfind("\n", 0, offset) - 1

    def edited(self) -> str:
        pieces: list[str] = []
        position = 0
        for (start, end, _), new in sorted(self.edits.items(), key=lambda edit: edit[0][:2]):
            pieces += self.text[position:start], new
            position = end
        return "".join(pieces) + self.text[position:]
