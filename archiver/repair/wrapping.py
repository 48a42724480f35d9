"""Wraps label lines to 80 bytes, breaking only where the value stays the same."""

import re
import textwrap
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from archiver.lint.findings import Edit
from archiver.odl import Label, Statement
from archiver.odl.patterns import COMMENT, STATEMENT_LINE
from archiver.odl.writing import LINE_WIDTH

Span = tuple[int, int]

_LONG_LINE = re.compile(rf"(?<![^\r\n])[^\r\n]{{{LINE_WIDTH + 1},}}+")
_IN_VALUE = re.compile(r""""[^"]*+"|'[^'\r\n]*+'|/\*[^\r\n]*+|<[^>]*+>|,([ \t]*+)""")
# A reader makes one blank of a break, and drops a hyphen before it.
_IN_TEXT = re.compile(r'(?<=[^\s"-]) (?=[^\s"])')
_LAST_COMMENT = re.compile(rf"[ \t]*+({COMMENT})[ \t]*+")
_RULER = re.compile(r"([^\w\s])\1{11,}+")
# Text set out in columns would keep its value but lose its shape.
_TABULATED = re.compile(r"\S(?: {3,}+|\t)\S|\|")


class _Breaks(NamedTuple):
    """The blanks in one statement that a line end may replace."""

    commas: list[Span]
    equals: list[Span]
    words: list[Span]
    texts: list[Span]


def long_lines(is_attached: bool, label: Label, end: int) -> Iterator[Edit]:
    text = label.source.text
    matches = list(_LONG_LINE.finditer(text[:end]))
    statements = _statements(label) if matches else []
    starts = [statement.start for statement in statements]
    breaks: dict[Statement, _Breaks] = {}
    for match in matches:
        start, stop = match.span()
        if is_attached and len(match[0].rstrip(" ")) <= LINE_WIDTH:
            continue
        before = bisect_right(starts, stop - 1)
        statement = (
            statements[before - 1] if before and statements[before - 1].end > start else None
        )
        if statement is None:
            lines = _comment_lines(match[0])
        elif statement.faulty:
            continue
        else:
            breaks[statement] = breaks.get(statement) or _breaks(statement)
            lines = _statement_lines(text, start, stop, statement, breaks[statement])
        if lines and all(len(line) <= LINE_WIDTH for line in lines):
            yield Edit(start, stop, "\r\n".join(lines))


def _statements(label: Label) -> list[Statement]:
    found = [s for b in label.walk() for s in (b.opener, *b.statements, b.closer) if s and s.key]
    return sorted(found, key=lambda statement: statement.start)


def _margin(line: str) -> str:
    return line[: len(line) - len(line.lstrip(" \t"))]


def _comment_lines(line: str) -> list[str]:
    comment, margin = line.strip(), _margin(line)
    if len(line.rstrip()) <= LINE_WIDTH or not re.fullmatch(COMMENT, comment):
        return [line.rstrip()]
    excess = len(margin + comment) - LINE_WIDTH
    if len(comment[:-2]) - len(comment[:-2].rstrip(" ")) >= excess:
        return [f"{margin}{comment[: -2 - excess]}*/"]
    ruler = max(_RULER.finditer(comment), key=lambda run: len(run[0]), default=None)
    if ruler and len(ruler[0]) - excess >= 4:
        return [margin + comment[: ruler.start() + 2] + comment[ruler.start() + 2 + excess :]]
    words, width = comment[2:-2].strip(), max(LINE_WIDTH - len(margin) - 6, 1)
    pieces = textwrap.wrap(words, width, break_long_words=False, break_on_hyphens=False)
    return [f"{margin}/* {piece} */" for piece in pieces or [""]]


def _breaks(statement: Statement) -> _Breaks:
    text, found = statement.source.text, _Breaks([], [], [], [])
    equals = text.rfind("=", statement.start, statement.value_start) + 1
    is_marker = statement.key.endswith(("OBJECT", "GROUP"))
    if equals and not is_marker and not text[equals : statement.value_start].strip(" \t"):
        found.equals.append((equals, statement.value_start))
    for token in _IN_VALUE.finditer(text, statement.value_start, statement.end):
        if token[0][0] == ",":
            found.commas.append(token.span(1))
        elif token[0][0] == '"':
            found.texts.append(token.span())
            blanks = _IN_TEXT.finditer(text, *token.span()) if statement.key[0] != "^" else ()
            # Simple readers would take such a line for a statement, or for the label's END.
            found.words.extend(m.span() for m in blanks if not _seems_statement(text, m.end()))
    return found


def _seems_statement(text: str, at: int) -> bool:
    return bool(STATEMENT_LINE.match(text, at)) or text[at : at + 3].upper() == "END"


def _statement_lines(
    text: str, start: int, stop: int, statement: Statement, breaks: _Breaks
) -> list[str]:
    line, opens_here = text[start:stop], statement.start >= start
    comment = _LAST_COMMENT.fullmatch(text, statement.end, stop) if statement.end <= stop else None
    if comment and len(line.rstrip()) > LINE_WIDTH:
        own = _statement_lines(text, start, statement.end, statement, breaks)
        remark = _comment_lines(_margin(line)[:20] + comment[1])
        return own and (remark + own if opens_here else own + remark)
    # A blank after a hyphen keeps the hyphen in the text.
    kept = len(line.rstrip()) + (line.rstrip().endswith("-") and stop < statement.end)
    stop = start + min(kept, len(line))
    quoted = [text[max(a, start) : min(b, stop)] for a, b in breaks.texts if a < stop and b > start]
    is_tabulated = any(map(_TABULATED.search, quoted))
    margin = _margin(line) + "  " * opens_here
    whole_values = breaks.commas + breaks.equals
    # A pointer's file and position are best kept together.
    gentlest = breaks.equals if statement.key[0] == "^" else breaks.commas
    for spans in (gentlest, whole_values, whole_values + breaks.words * (not is_tabulated)):
        inside = sorted(
            span for span in spans if start + len(_margin(line)) < span[0] <= span[1] < stop
        )
        if lines := _filled(text, start, stop, inside, margin):
            return lines
    if is_tabulated or opens_here:
        return []
    return _filled(text, start + len(_margin(line)[:-2]), stop, inside, margin[-2:])


def _filled(text: str, start: int, stop: int, spans: list[Span], margin: str) -> list[str]:
    """The text broken at `spans` into full lines; no lines if a piece is too long for one."""
    lines, lead, best = [], "", None
    for span in [*spans, (stop, stop)]:
        if len(lead) + span[0] - start > LINE_WIDTH and best:
            lines.append(lead + text[start : best[0]])
            lead, start = margin, best[1]
        if len(lead) + span[0] - start > LINE_WIDTH:
            return []
        best = span
    return [*lines, lead + text[start:stop]]
