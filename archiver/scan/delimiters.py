"""Judges what lies between the columns of an ASCII row: delimiters, quotes and stray text."""

import re
from collections import Counter
from typing import NamedTuple

from archiver.scan.cell_rules import CellRule, Flaw
from archiver.scan.faults import Kind

ROWS_POLLED = 9
DELIMITERS = b",;|\t"
NOT_DELIMITERS = bytes(sorted(set(range(256)) - set(DELIMITERS)))
_FILLER = DELIMITERS + b' "\r\n\0'
_LEADING_WORD = re.compile(rb'[^,;|\t "\r\n\0]*')
_SIGNED = re.compile(rb"-\.?\d")
_APART = re.compile(rb"- ++\.?\d")
_NAMES = {b"": "no delimiter", b",": "a comma", b";": "a semicolon", b"|": "a bar", b"\t": "a tab"}


class Gap(NamedTuple):
    """What a table's rows usually have between two columns.

    It `is_clear` unless text always stands in it, as the hyphens between a date's parts do.
    """

    delimiter: bytes = b""
    is_clear: bool = True


def usual_gap(rows: bytes, stride: int, start: int, end: int) -> Gap:
    """The gap that most of the first rows have between bytes `start` and `end`."""
    polled = range(0, min(len(rows), stride * ROWS_POLLED), stride)
    gaps = [rows[at + start : at + end] for at in polled]
    delimiter = gaps[0].translate(None, NOT_DELIMITERS)
    if gaps.count(gaps[0]) < len(gaps):
        counts = Counter(gap.translate(None, NOT_DELIMITERS) for gap in gaps)
        delimiter = max(counts, key=lambda found: (counts[found], found == b","))
    everywhere = (rows[at + start : at + end] for at in range(0, len(rows), stride))
    return Gap(delimiter, not all(gap.translate(None, _FILLER) for gap in everywhere))


def cut_value(text: bytes, start: int, end: int) -> tuple[bytes, bytes]:
    """A cell within the text around it, and the whole of the value that it cuts."""
    cell = text[start:end]
    head = _overhang(text[:start][::-1], b"", cell[:1], True)[::-1]
    tail = _overhang(text[end:], b"", cell[-1:], True)
    return cell, head + cell + tail if head or tail else text.strip(_FILLER)


class Surroundings(NamedTuple):
    """Where a cell and the gaps around it lie, in a window that has a byte of each neighbour.

    `before` and `after` say what the table's rows usually have in those gaps. `touches_text` says
    that a text column of several bytes ends where the cell begins.
    """

    gap_start: int
    start: int
    end: int
    gap_end: int
    before: Gap
    after: Gap
    is_first: bool
    touches_text: bool

    def judge(self, window: bytes, rule: CellRule) -> Flaw | None:
        """What is wrong around the cell. The answer is the same for a text and for its shape."""
        before, after = window[self.gap_start : self.start], window[self.end : self.gap_end]
        cell = window[self.start : self.end]
        own = before + after if self.is_first else after
        if not own.isascii():
            return Flaw(Kind.NON_ASCII, "beside it, {} is not ASCII")
        if self._is_cut(window, rule):
            return Flaw(Kind.CUT, "the column takes only part of {}")
        if rule.is_number and self._has_stray_sign(window):
            return Flaw(Kind.SIGN, "a minus outside the column stands before {}")
        if own.translate(None, _FILLER):
            return Flaw(Kind.STRAY, "beside it, {} has text that no column describes")
        if flaw := _quote_flaw(before, cell, after, rule):
            return flaw
        if (found := after.translate(None, NOT_DELIMITERS)) != (usual := self.after.delimiter):
            names = [_NAMES.get(each, "several delimiters") for each in (found, usual)]
            return Flaw(Kind.DELIMITER, f"{names[0]} follows it, where other rows have {names[1]}")
        return None

    def depends_on_text(self, window: bytes) -> bool:
        """Whether `judge` could answer otherwise if the text columns held other printable text."""
        gaps = window[self.gap_start : self.start] + window[self.end : self.gap_end]
        return b'"' in window[self.start : self.end] or bool(gaps.translate(None, _FILLER))

    def _has_stray_sign(self, window: bytes) -> bool:
        if self.touches_text:
            return _SIGNED.match(window, self.start - 1, self.end) is not None
        sign = window.rfind(b"-", self.gap_start, self.start)
        return sign >= 0 and self.before.is_clear and bool(_APART.match(window, sign, self.end))

    def _is_cut(self, window: bytes, rule: CellRule) -> bool:
        before, after = window[self.gap_start : self.start], window[self.end : self.gap_end]
        cell = window[self.start : self.end]
        head = _overhang(before[::-1], window[: self.gap_start], cell[:1], self.before.is_clear)[
            ::-1
        ]
        tail = _overhang(after, window[self.gap_end :], cell[-1:], self.after.is_clear)
        if not rule.is_typed:
            around = before + after
            is_delimited = around.translate(None, NOT_DELIMITERS) or b'"' in around
            return bool((head or tail) and is_delimited) or _is_quote_wider(before, after)
        if head and not cell.strip(b" "):
            return False
        wholes = [head + cell + tail] if head or tail else []
        wholes += [head + cell.rstrip(_FILLER)] if head else []
        wholes += [cell.lstrip(_FILLER) + tail] if tail else []
        return any(map(rule.is_well_formed, wholes))


def _overhang(gap: bytes, neighbour: bytes, edge: bytes, is_clear: bool) -> bytes:
    """The word that runs from a cell's edge into a gap, unless it is what joins two cells."""
    word = _LEADING_WORD.match(gap)
    if not word or edge in _FILLER:
        return b""
    return b"" if word[0] == gap and neighbour not in (b"", b" ") and not is_clear else word[0]


def _is_quote_wider(before: bytes, after: bytes) -> bool:
    """Whether the quotes around a text column hold more than the column does."""
    head, tail = before.rpartition(b'"')[2], after.partition(b'"')[0]
    if b'"' not in before or b'"' not in after or (head + tail).translate(None, NOT_DELIMITERS):
        return False
    is_opening = before.rpartition(b'"')[0][-1:] in _FILLER and b"," in before + after
    return is_opening and bool((head + tail).strip(b" "))


def _quote_flaw(before: bytes, cell: bytes, after: bytes, rule: CellRule) -> Flaw | None:
    if b'"' in cell:
        text = cell.strip(b" ")
        is_edge = text.startswith(b'"') or (text.endswith(b'"') and b'"' in before[-2:])
        if is_edge or rule.is_typed:
            return Flaw(Kind.QUOTE, "the column takes in a quote of {}")
        return Flaw(Kind.QUOTE, "{} has a quote inside it") if before.endswith(b'"') else None
    # A quote that touches a delimiter on its far side belongs to this cell, not its neighbour.
    opens = before.endswith(b'"') and before[:-1].rstrip(b" ")[-1:] in DELIMITERS + b'"'
    closes = after.startswith(b'"') and after[1:].lstrip(b" ")[:1] in DELIMITERS + b'"\r'
    is_shared = b'"' in (before, after) and not (before + after).translate(None, NOT_DELIMITERS)
    has_opening, has_closing = (b'"' in gap for gap in (before.rpartition(b",")[2], _near(after)))
    if ((opens and not has_closing) or (closes and not has_opening)) and not (
        is_shared and rule.is_typed
    ):
        return Flaw(Kind.QUOTE, "{} has a quote on one side only")
    return None


def _near(after: bytes) -> bytes:
    return after.partition(b",")[0]
