"""Finds where a quoted string ends, when a quote is missing or one too many."""

import re
from typing import Literal

from archiver.odl import patterns

_OPENER = re.compile(
    rf"[\r\n][ \t]*+{patterns.LOOSE_KEY}[ \t]*+=[ \t\r\n]*+(?:[({{][ \t\r\n]*+)?\Z"
)
_AFTER_VALUE = re.compile(
    r"[ \t]*+(?:<[^>\r\n]*+>[ \t]*+)?(?:;|/\*|\Z|[ \t\r\n\f\v]++"
    rf"(?:{patterns.STATEMENT_START.pattern}|/\*|\x00|\Z))"
)
_LINE = re.compile(r"[^\r\n]++")
_QUOTES_TRIED = 200
_OPENER_WINDOW = 400

Ending = Literal["closed", "unclosed", "embedded"]


def string_end(text: str, start: int) -> tuple[int, Ending]:
    """The offset just past the string that opens at `start`, and how it ends."""
    first = quote = text.find('"', start + 1)
    for _ in range(_QUOTES_TRIED):
        if quote < 0:
            break
        if _AFTER_VALUE.match(text, quote + 1):
            return quote + 1, "closed" if quote == first else "embedded"
        if _OPENER.search(text, max(start, quote - _OPENER_WINDOW), quote):
            if quote == first:
                return _before_statements(text, start, quote), "unclosed"
            break
        quote = text.find('"', quote + 1)
    end_line = re.compile(r"[\r\n][ \t]*+END[ \t]*+(?:[\r\n]|\Z)")
    if end := end_line.search(text, start, len(text) if first < 0 else first):
        return _before_statements(text, start, end.end()), "unclosed"
    if first < 0:
        return _before_statements(text, start, len(text)), "unclosed"
    return first + 1, "closed"


def _before_statements(text: str, start: int, stop: int) -> int:
    """The end of the last line before `stop` that does not look like a statement."""
    while True:
        first = max(text.rfind("\n", start, stop), start)
        for line in reversed(list(_LINE.finditer(text, first, stop))):
            if line.start() == start or (line[0].strip() and not _continues_statements(line[0])):
                return line.start() + len(line[0].rstrip())
        stop = first


def _continues_statements(line: str) -> bool:
    return bool(patterns.STATEMENT_LINE.match(line)) or not line.strip(" \t({")
