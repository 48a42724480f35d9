"""Judges values that are written as text: numbers, dates and characters.

A shape is text with each digit made 9 and most letters made A. A million rows have few shapes, and
a shape settles everything but a calendar date, a range and a constant.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress, islice
from operator import not_
from typing import NamedTuple

from archiver.layout import Column
from archiver.limits import NUMBER_CHARACTERS
from archiver.odl import Moment
from archiver.odl.calendar import ORDINARY_DATE, ORDINARY_HOUR, ORDINARY_MINUTE, ORDINARY_SECOND
from archiver.scan.declared_values import (
    MOMENT_KEYS,
    PLACEHOLDER_REALS,
    Declared,
    Number,
    declared_for,
)
from archiver.scan.faults import ROWS_NAMED, Kind

PLACEHOLDERS = (b"", b"N/A", b"UNK", b"NULL")
FORTRAN_EXPONENTS = bytes.maketrans(b"Dd", b"Ee")
# The shape of a byte that is, in all rows, a printable character other than a quote.
ANY_TEXT = ord("#")


def _shape_of(byte: int) -> int:
    character = bytes([byte])
    if character in b'\0\t\r\n"+-.,:;|/()EeDdTZ':
        return byte
    if not 32 <= byte < 127:
        return 1 if byte > 127 else 2
    return ord("9" if character.isdigit() else "~" if character == b" " else "A")


SHAPES = bytes(map(_shape_of, range(256)))
# Turns a shape back into one text that has it.
EXAMPLES = bytes.maketrans(b"~\x01", b" \x80")

REAL = rb"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[EeDd][+-]?\d++)?"
COMPLEX = rb"(\()? *(%b)(?: *, *| +)(%b) *(?(1)\))" % (REAL, REAL)
_CLOCK = rb"\d\d(?::\d\d(?::\d\d(?:\.\d*)?)?)?"
_TIME = rb"(?:\d{4}(?:-\d\d|-(?:\d\d-\d\d|\d{3})(?:T%b)?)?|(?=\d\d:)%b)Z?" % (_CLOCK, _CLOCK)
SYNTAX = {
    "ascii_integer": rb"[+-]?\d++",
    "ascii_real": REAL,
    "ascii_complex": COMPLEX,
    "date": _TIME,
    "time": _TIME,
}
_NOUNS = {"ascii_integer": "an integer", "ascii_real": "a number"}
# Of well-formed times, those that exist in every year.
_EVERY_YEAR = (
    rf'[ "]*+{ORDINARY_DATE}'
    rf"(?:T{ORDINARY_HOUR}(?::{ORDINARY_MINUTE}(?::{ORDINARY_SECOND})?)?)?(?![T:\d])"
).encode()
_ORDINARY_LINES = re.compile(rb"(?:%b.*+(?:\n(?!\Z)|\Z))++" % _EVERY_YEAR)
_TIME_NAME = re.compile("TIME|UTC|SCET")
# Times of something other than the measurement.
_OTHER_EVENT = re.compile(
    r"CREAT|RECEI|(?<![A-Z])ERT(?![A-Z])|RELEASE|PROCESS|PUBLI|DISCOVER|MODIF|UPDATE|LOCAL|EPOCH"
)
_OTHER_ACT = re.compile("added|updated|creat(?:ed|ion)|publi|discover", re.IGNORECASE)
PRINTABLE = bytes(range(32, 127))


class Flaw(NamedTuple):
    """What is wrong with one value. `cause` has a {} where its text goes."""

    kind: Kind
    cause: str


class CellRule:
    """What the text of one column may be. `form` is "ascii", "binary" or "sheet"."""

    def __init__(self, column: Column, form: str, shared: tuple[str, ...] = ()) -> None:
        self.column = column
        self.family = column.type.family if column.type else "character"
        self.declared: Declared = declared_for(column.block, column.type, column.item_size, shared)
        self.is_time = self.family in ("date", "time")
        self.is_typed = self.family in SYNTAX
        self.is_number = self.family in ("ascii_integer", "ascii_real")
        self.has_statistics = self.is_number and any(map(column.block.keywords.get, MOMENT_KEYS))
        name = column.name.upper()
        is_named = self.family == "character" and _TIME_NAME.search(name) is not None
        self.dates_rows = (self.is_time or is_named) and not (
            _OTHER_EVENT.search(name) or _OTHER_ACT.search(column.block.text("DESCRIPTION") or "")
        )
        self.form = form
        self.padding = b" \0" if form == "binary" else b" "
        self._syntax = re.compile(SYNTAX.get(self.family, rb"(?s:.*)")).fullmatch
        self._has_own_form = "TIME_FORMAT" in column.block.keywords
        has_order = self.is_typed and self.family != "ascii_complex"
        self.ranges = self.declared.ranges if has_order else ()
        self.needs_values = self.is_time or bool(self.ranges)

    def bare(self, cell: bytes) -> bytes:
        """The cell's text without padding, and without any quotes around a number or time."""
        text = cell.strip(self.padding)
        return text.strip(b'" ') if self.is_typed and self.form != "binary" else text

    def is_well_formed(self, cell: bytes) -> bool:
        """Whether the cell has its type's syntax. The answer is the same for its shape."""
        if self.is_typed:
            text = self.bare(cell)
            return self._syntax(text) is not None or (not text and self.form == "sheet")
        return not cell.translate(None, PRINTABLE + self.padding)

    def judge(self, cell: bytes) -> Flaw | None:
        """What is wrong with the cell, if anything."""
        if not cell.isascii():
            return Flaw(Kind.NON_ASCII, "{} is not ASCII")
        text = self.bare(cell)
        if text in self.declared.texts:
            return None
        if not self.is_typed:
            is_plain = self.is_well_formed(cell)
            return None if is_plain else Flaw(Kind.CONTROL, "{} holds a control character")
        if text.upper() in PLACEHOLDERS:
            if (self.is_time and text) or (self.form == "sheet" and not text):
                return None
            return Flaw(Kind.EMPTY, "{} stands where a number belongs" if text else "it is blank")
        return self._judge_time(text) if self.is_time else self._judge_number(text)

    def _judge_number(self, text: bytes) -> Flaw | None:
        if not self._syntax(text):
            is_constant = re.fullmatch(REAL, text) and _real(text) in self.declared.numbers
            noun = _NOUNS.get(self.family, "two numbers")
            return None if is_constant else Flaw(Kind.NUMBER, f"{{}} is not {noun}")
        if not self.ranges:
            return None
        is_integer = self.family == "ascii_integer" and len(text) < NUMBER_CHARACTERS
        value = int(text) if is_integer else _real(text)
        return (
            None
            if value in self.declared.numbers or value in PLACEHOLDER_REALS
            else self._range_flaw(value)
        )

    def _judge_time(self, text: bytes) -> Flaw | None:
        is_standard = self._syntax(text) is not None
        if re.fullmatch(REAL, text) and _real(text) in self.declared.numbers:
            return None
        moment = Moment.of(text.decode().replace(" ", "T", 1))
        if moment is None and not is_standard and self._has_own_form:
            return Flaw(Kind.TIME_FORM, "{} is in the label's own TIME_FORMAT, not in that of PDS3")
        if moment is None:
            return None if is_standard else Flaw(Kind.TIME, "{} is not a date or time")
        if reason := moment.impossibility():
            return Flaw(Kind.TIME, f"{{}} does not exist: {reason}")
        if not is_standard:
            return Flaw(Kind.TIME_FORM, "{} is not in the form that PDS3 gives dates and times")
        span = moment.span() if self.ranges else None
        return span and self._range_flaw(span[0]) and self._range_flaw(span[1])

    def _range_flaw(self, value: Number) -> Flaw | None:
        for limits in self.ranges:
            if not limits.holds(value):
                return range_flaw(limits.kind, limits.spelt)
        return None

    def suspects(self, cells: Sequence[bytes]) -> Iterable[int]:
        """The positions of all well-formed cells whose values may be wrong, and perhaps others."""
        every_cell = range(len(cells))
        if self.is_time:
            if self.ranges:
                return every_cell
            if _ORDINARY_LINES.fullmatch(b"\n".join(cells)):
                return ()
            return compress(every_cell, map(not_, map(re.compile(_EVERY_YEAR).match, cells)))
        try:
            values = list(map(float, cells))
        except ValueError:
            return every_cell
        low, high = self.safe_interval
        # A NaN, which min and max do not order, makes the sum one.
        if values and low <= min(values) and max(values) <= high and (t := sum(values)) == t:
            return ()
        return [at for at, value in enumerate(values) if not low <= value <= high]

    @cached_property
    def safe_interval(self) -> tuple[float, float]:
        """Values that are inside every range, even after rounding to a float."""
        lows, highs = zip(*(limits.intervals[-1] for limits in self.ranges), strict=True)
        exact = 2.0**53 - 1 if self.family == "ascii_integer" else float("inf")
        return max(*lows, -exact), min(*highs, exact)


def range_flaw(kind: str, spelt: str) -> Flaw:
    cause = "{} is outside " + spelt.replace("{}", "")
    return Flaw(Kind.VALID_RANGE if kind == "VALID_" else Kind.RANGE, cause)


def _real(text: bytes) -> float:
    return float(text.translate(FORTRAN_EXPONENTS))


def tally(
    texts: Sequence[bytes], rows: Sequence[int], judge: Callable[[bytes], Flaw | None]
) -> Iterator[tuple[Flaw, int, list[int]]]:
    """Judge each distinct text once. For each kind of flaw: the first, a count, and first rows."""
    counts = Counter(texts)
    by_kind: dict[Kind, dict[bytes, Flaw]] = {}
    for text, flaw in zip(counts, map(judge, counts), strict=True):
        if flaw:
            by_kind.setdefault(flaw.kind, {})[text] = flaw
    for flaws in by_kind.values():
        first = islice(compress(rows, map(flaws.__contains__, texts)), ROWS_NAMED)
        yield next(iter(flaws.values())), sum(map(counts.__getitem__, flaws)), list(first)
