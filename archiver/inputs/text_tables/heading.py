"""Finds the row of names among the titles, comments and units at the top of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from archiver.inputs.arrays import given_names
from archiver.inputs.column_types import MARKERS
from archiver.inputs.numbers import number_pattern
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.times import time_shape
from archiver.wording import counted, shown

Record = tuple[int, list[str]]  # A line's number, and its cells without stray blanks.

SAMPLE_RECORDS = 400

_NINES = bytes.maketrans(b"12345678", b"9" * 8)
_BRACKETED = re.compile(r"\[.*\]|\(.*\)|<.*>")
_UNIT = r"(?:[pnu\u00b5\u03bcmckMG]?(?:m|s|g|A|V|W|K|Pa|Hz|bar|J|eV|T|N)|\u00b0[CF]?|deg ?[CF]?|%"
_UNIT += r"|C|DN|amu|sec|min|h|rad|sr|cps|counts?|pp[mb]v?|UTC|Torr)(?:\^?-?\d)?"
_UNITS = re.compile(rf"{_UNIT}(?:[/*. ]{_UNIT})*|-|1")


@dataclass(frozen=True)
class Heading:
    """A table's names and units, and the line where they end. A name may be empty."""

    names: list[str]
    units: list[str]
    last_line: int


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return _is_value_form(cell.encode(errors="replace").translate(_NINES))


@lru_cache(maxsize=1 << 12)
def _is_value_form(form: bytes) -> bool:
    form = re.sub(rb"(?<=\d)0+|(?<=[.,' ])0+", lambda zeros: b"9" * len(zeros[0]), form)
    return bool(number_pattern(form, ".") or number_pattern(form, ",") or time_shape(form))


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not cells[0].upper().startswith("#N/A")


def filled_length(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def find_heading(sample: Sequence[Record], options: ReadOptions, origin: Origin) -> Heading:
    """The heading among `sample`, the first rows that are not blank."""
    if not sample:
        raise origin.error(None, "the table is empty", mend="Give a table with a row of names.")
    if options.header_row == 0 or (options.names and options.header_row is None):
        return _without_header(sample, options, origin)
    if options.header_row is None:
        at = _detect(sample, origin)
    else:
        at = next((n for n, (line, _) in enumerate(sample) if line == options.header_row), -1)
        if at < 0:
            cause = f"header_row names a row that is blank, or not among the first {SAMPLE_RECORDS}"
            raise origin.error(options.header_row, cause)
    line, names = sample[at]
    if names[0] == "#" and len(names) > max((len(c) for _, c in sample[at + 1 :]), default=0):
        names = names[1:]
    elif names[0].startswith("# ") or re.match(r"#[A-Za-z]", names[0]):
        names = [names[0][1:].strip(), *names[1:]]
    if not filled_length(names):
        raise origin.error(
            line, "this row names no columns", mend="Give a table with a row of names."
        )
    if options.names:
        names = given_names(options.names, filled_length(names), origin)
    units_line, units = _units(sample[at + 1 :], options, origin)
    return Heading(names[: filled_length(names)], units, units_line or line)


def _without_header(sample: Sequence[Record], options: ReadOptions, origin: Origin) -> Heading:
    body = [record for record in sample if not is_comment(record[1])] or sample
    width = len(options.names) or max(filled_length(cells) for _, cells in body)
    line, first = body[0]
    if options.header_row is None and _names_values(first, _value_columns(body)):
        cause = "names are given, but this row seems to hold names too"
        raise origin.error(line, cause, mend=f"Set header_row = {line} to replace them, or 0.")
    return Heading(given_names(options.names, width, origin), [], line - 1)


def _value_columns(body: Sequence[Record]) -> set[int]:
    """The columns that mostly hold numbers or times, judged by the last rows."""
    votes: Counter[int] = Counter()
    for _, cells in body[max(len(body) // 2, len(body) - 20) :]:
        for index, cell in enumerate(cells):
            if _is_word(cell) or is_value(cell):
                votes[index] += 1 if is_value(cell) else -1
    return {index for index, vote in votes.items() if vote > 0}


def _is_word(cell: str) -> bool:
    return (
        bool(cell) and cell.upper().encode(errors="replace") not in MARKERS and not is_value(cell)
    )


def _names_values(cells: list[str], value_columns: set[int]) -> bool:
    return any(_is_word(cell) for index, cell in enumerate(cells) if index in value_columns)


def _detect(sample: Sequence[Record], origin: Origin) -> int:
    body = [record for record in sample if not is_comment(record[1])] or sample
    lengths = Counter(filled_length(cells) for _, cells in body[len(body) // 2 :])
    width = max(lengths, key=lambda length: (lengths[length], length))
    value_columns = _value_columns(body)
    found: list[int] = []
    data = len(sample)
    for at, (_, cells) in enumerate(sample):
        is_full = filled_length(cells) >= width and 2 * sum(map(bool, cells)) >= width
        if is_comment(cells) and (cells[0] != "#" or len(cells) != width or found):
            continue
        if is_full and (_names_values(cells, value_columns) or not value_columns):
            found.append(at)
        elif is_full or (any(map(is_value, cells[:1])) and len(cells) >= width):
            data = at
            break
    at = _choose(sample, found, data, origin) if found else _fallback(sample, data, width, origin)
    if titles := [record for record in sample[:at] if not is_comment(record[1])]:
        text = shown(" ".join(filter(None, titles[0][1])))
        message = f"passed over {counted(len(titles), 'row')} above the names, from '{text}'"
        origin.warn("titles", titles[0][0], message)
    return at


def _choose(sample: Sequence[Record], found: list[int], data: int, origin: Origin) -> int:
    """Picks the names from the full rows of words that come before the first numbers."""
    if len(found) > 1 and _are_units(sample[found[-1]][1]):
        found = found[:-1]
    wordy = [at for at in found if not any(map(is_value, sample[at][1]))]
    if wordy and data < len(sample):
        # A row with some numbers is a title if it is above the names, and data if it is below.
        found = wordy
    gaps = [at for at in found[1:4] if sample[at][0] > sample[at - 1][0] + 1]
    if gaps and len(gaps) < min(3, len(found) - 1) + (len(found) == 2) and data < len(sample):
        found = found[found.index(gaps[-1]) :]
    if 1 < len(found) <= 3 and data < len(sample):
        first, last = sample[found[0]][0], sample[found[-1]][0]
        cause = f"the names of the columns may be here or on {origin.counts} {last}"
        mend = f"Set header_row = {first} or header_row = {last}; units_row names a row of units."
        raise origin.error(first, cause, mend=mend)
    return found[0]


def _fallback(sample: Sequence[Record], data: int, width: int, origin: Origin) -> int:
    """No full row of words precedes the numbers: the names may be in a comment."""
    above = sample[data - 1][1] if 0 < data < len(sample) else [""]
    if is_comment(above) and width in (
        filled_length(above),
        filled_length(above) - (above[0] == "#"),
    ):
        return data - 1
    if len(sample) == 1 and not any(map(is_value, sample[0][1])):
        return 0
    line = sample[min(data, len(sample) - 1)][0]
    raise origin.error(
        line,
        f"found no row that names the {counted(width, 'column')} of this row",
        mend=f"Add one. Or set header_row = {line} if this is it, or header_row = 0 if none is.",
    )


def _are_units(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell]
    known = [cell for cell in given if _BRACKETED.fullmatch(cell) or _UNITS.fullmatch(cell)]
    return len(known) == len(given) and any(map(_is_word, given))


def _units(below: Sequence[Record], options: ReadOptions, origin: Origin) -> tuple[int, list[str]]:
    if options.units_row == 0 or not (below or options.units_row):
        return 0, []
    if options.units_row and (not below or below[0][0] != options.units_row):
        raise origin.error(options.units_row, "units_row must be the next row after the names")
    line, cells = below[0]
    if not options.units_row:
        are_none = len(cells) > 1 and set(cells) <= {"", "-"}
        if not (
            are_none or (_are_units(cells) and _names_values(cells, _value_columns(below[1:])))
        ):
            return 0, []
        origin.warn("units", line, "read as a row of units; if it is data, set units_row = 0")
    units = [cell[1:-1].strip() if _BRACKETED.fullmatch(cell) else cell for cell in cells]
    return line, ["" if unit == "-" else unit for unit in units]
