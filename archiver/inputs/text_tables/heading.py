"""Finds the row of names among the titles, comments and units at the top of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile, zip_longest

from archiver.inputs.column_types import is_marker
from archiver.inputs.numbers import number_pattern
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.stated_scales import scales_in_remarks
from archiver.inputs.text_tables.comments import is_comment, uncommented
from archiver.inputs.time_scales import time_base
from archiver.inputs.times import time_shape
from archiver.inputs.units import is_unit
from archiver.inputs.variables import given_names
from archiver.wording import counted, shown

Record = tuple[int, list[str]]  # A line's number, and its cells without stray blanks.

SAMPLE_RECORDS = 400

_NINES = bytes.maketrans(b"12345678", b"9" * 8)
_BRACKETED = re.compile(r"\[.*\]|\(.*\)|<.*>")
_NO_UNIT = re.compile(r"(?i)-|1|none|unitless|n/a|y{4}\W.*|hh:mm.*")
_PROSE = re.compile(r"(?i)[:=]|[a-z][.!]$|\b(the|of|by|on|and|for|from|with|is|was)\b")


@dataclass(frozen=True)
class Heading:
    """A table's names and units, and the line where they end. A name may be empty.

    `time_scales` are those that titles and comments give for the whole table.
    """

    names: list[str]
    units: list[str]
    last_line: int
    time_scales: tuple[str, ...] = ()


@lru_cache(maxsize=1 << 10)
def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return _is_value_form(cell.encode(errors="replace").translate(_NINES))


@lru_cache(maxsize=1 << 12)
def _is_value_form(form: bytes) -> bool:
    form = re.sub(rb"(?<=\d)0+|(?<=[.,' ])0+", lambda zeros: b"9" * len(zeros[0]), form)
    return bool(number_pattern(form, ".") or number_pattern(form, ",") or time_shape(form))


def is_one_value(cell: str) -> bool:
    """Whether a cell is a value, and cannot be two that touch, as 1.234-100 can."""
    return is_value(cell) and not re.fullmatch(r"-?\d?\.\d+[+-]\d+", cell)


def is_rule(cells: Sequence[str]) -> bool:
    """Whether a row only underlines another: ----- -----."""
    if cells and cells[0][-1:].isalnum():
        return False
    text = "".join(cells)
    return (
        (text[:1] == "#" or all(cells[1:-1] or cells))
        and not text.strip("-=_+|:# ")
        and any(mark * 3 in text for mark in "-=_")
    )


def filled_length(cells: list[str]) -> int:
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return length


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
    below = list(sample[at + 1 :])
    # In a table of nothing but text, dashes may be data.
    has_values = any(is_value(cell) for _, cells in below[-20:] for cell in cells)
    below = [record for record in below if not (has_values and is_rule(record[1]))]
    rows = [cells for _, cells in below if not is_comment(cells)]
    names = _names(names, max(map(len, rows), default=0))
    if not filled_length(names):
        raise origin.error(
            line, "this row names no columns", mend="Give a table with a row of names."
        )
    if options.names:
        names = given_names(options.names, filled_length(names), origin)
    names = names[: filled_length(names)]
    units_line, units = _units(below, len(names), options, origin)
    last = units_line or line
    for number, cells in sample[at + 1 :]:
        if number > last:
            if not (has_values and is_rule(cells)):
                break
            last = number
    comments = takewhile(lambda record: record[0] <= last or is_comment(record[1]), below)
    remarks = [*sample[:at], *(record for record in comments if record[0] > last)]
    return Heading(names, units, last, _time_scales(remarks))


def _names(cells: list[str], width: int) -> list[str]:
    """A # before the names marks a comment, unless it is needed to name a column."""
    if cells[0] == "#":
        return cells[1:] if len(cells) > width else cells
    if cells[0].startswith("# ") and len(cells) == width - 1:
        return ["#", *uncommented(cells)]
    return uncommented(cells)


def _time_scales(remarks: Sequence[Record]) -> tuple[str, ...]:
    return scales_in_remarks(" ".join(cells) for _, cells in remarks)


def _without_header(sample: Sequence[Record], options: ReadOptions, origin: Origin) -> Heading:
    body = [record for record in sample if not is_comment(record[1])] or sample
    width = len(options.names) or max(filled_length(cells) for _, cells in body)
    line, first = body[0]
    if options.header_row is None and _names_values(first, _value_columns(body)):
        cause = "names are given, but this row seems to hold names too"
        raise origin.error(line, cause, mend=f"Set header_row = {line} to replace them, or 0.")
    return Heading(
        given_names(options.names, width, origin),
        [],
        line - 1,
        _time_scales(sample[: sample.index(body[0])]),
    )


def _value_columns(body: Sequence[Record]) -> set[int]:
    """The columns that mostly hold numbers or times, judged by the last rows."""
    rows = [cells for _, cells in body[max(len(body) // 2, len(body) - 20) :]]
    columns = enumerate(zip_longest(*rows, fillvalue=""))
    return {index for index, cells in columns if sum(map(_vote, _forms(cells))) > 0}


def _forms(cells: Sequence[str]) -> list[bytes]:
    return [cell.encode(errors="replace").translate(_NINES) for cell in cells]


@lru_cache(maxsize=1 << 12)
def _vote(form: bytes) -> int:
    """1 for a number or a time, -1 for a word, and 0 for no value."""
    return 1 if _is_value_form(form) else -is_word(form.decode())


def is_word(cell: str) -> bool:
    return bool(cell) and not is_marker(cell.encode(errors="replace")) and not is_value(cell)


def _names_values(cells: list[str], value_columns: set[int]) -> bool:
    return any(is_word(cell) for index, cell in enumerate(cells) if index in value_columns)


def _detect(sample: Sequence[Record], origin: Origin) -> int:
    body = [record for record in sample if not is_comment(record[1])] or sample
    lengths = Counter([filled_length(cells) for _, cells in body[len(body) // 2 :]])
    width = max(lengths, key=lambda length: (lengths[length], length))
    value_columns = _value_columns(body)
    found: list[int] = []
    data = len(sample)
    for at, (_, cells) in enumerate(sample):
        is_full = filled_length(cells) >= width and 2 * sum(map(bool, cells)) >= width
        if is_rule(cells) or (
            is_comment(cells) and not (cells[0] == "#" and len(cells) == width > 1 and not found)
        ):
            continue
        if is_full and (_names_values(cells, value_columns) or not value_columns):
            found.append(at)
        elif is_full or (any(map(is_value, cells[:1])) and len(cells) >= width):
            data = at
            break
    # Prose is cut into any number of cells.
    widest = max(len(cells) for _, cells in body[len(body) // 2 :])
    found = [at for at in found if filled_length(sample[at][1]) <= widest] or found
    at = _choose(sample, found, data, origin) if found else _fallback(sample, data, width, origin)
    warn_of_titles(sample[:at], origin)
    return at


def warn_of_titles(above: Sequence[Record], origin: Origin) -> None:
    if titles := [record for record in above if not (is_comment(record[1]) or is_rule(record[1]))]:
        text = shown(" ".join(filter(None, titles[0][1])))
        message = f"passed over {counted(len(titles), 'row')} above the names, from '{text}'"
        origin.warn("titles", titles[0][0], message)


def _choose(sample: Sequence[Record], found: list[int], data: int, origin: Origin) -> int:
    """Picks the names from the full rows of words that come before the first numbers."""
    if len(found) > 1 and are_units(sample[found[-1]][1]) and not _is_set_apart(sample, found[-1]):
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


def _is_set_apart(sample: Sequence[Record], at: int) -> bool:
    """Whether more blank lines lie above a row than below it."""
    lines = [line for line, _ in sample[at - 1 : at + 2]]
    return len(lines) == 3 and lines[1] - lines[0] > lines[2] - lines[1]


def _fallback(sample: Sequence[Record], data: int, width: int, origin: Origin) -> int:
    """No full row of words precedes the numbers: the names may be in a comment."""
    if data < len(sample) and (at := _commented_names(sample, data, width, origin)) is not None:
        return at
    if len(sample) == 1 and not any(map(is_value, sample[0][1])):
        return 0
    line = sample[min(data, len(sample) - 1)][0]
    raise origin.error(
        line,
        f"found no row that names the {counted(width, 'column')} of this row",
        mend=f"Add one. Or set header_row = {line} if this is it, or header_row = 0 if none is.",
    )


def _commented_names(sample: Sequence[Record], data: int, width: int, origin: Origin) -> int | None:
    """The one comment above the data that has a word for each column and is not the units."""
    comments = {
        at: _names(cells, width)
        for at, (_, cells) in enumerate(sample[:data])
        if is_comment(cells) and not is_rule(cells)
    }
    counts_rows = [cells[0] for _, cells in sample[data : data + 2]] in (["0", "1"], ["1", "2"])
    fitting = [at for at, cells in comments.items() if filled_length(cells) == width]
    found = [at for at in fitting if comments[at][0] != "#"]
    found = found or [at for at in fitting if counts_rows and at == data - 1]
    found = [at for at in found if not (are_units(comments[at]) and _follows(at, found, sample))]
    with_units = [at for at in found if are_units(comments.get(at + 1, []))]
    wordy = [at for at in found if not any(map(is_value, comments[at]))]
    plain = [at for at in wordy if not _PROSE.search(" ".join(comments[at]))]
    found = with_units or plain or [at for at in found if at == data - 1]
    if len(found) > 1:
        first, last = sample[found[-2]][0], sample[found[-1]][0]
        cause = f"the names of the columns may be in this comment or on {origin.counts} {last}"
        raise origin.error(first, cause, mend=f"Set header_row = {first} or header_row = {last}.")
    if found and len(comments) > 1 and not with_units:
        message = "this comment is read as the names of the columns; if it is not, set header_row"
        origin.warn("names", sample[found[0]][0], message, is_assumption=True)
    return found[0] if found else None


def _follows(at: int, found: Sequence[int], sample: Sequence[Record]) -> bool:
    return at - 1 in found or (at - 2 in found and is_rule(sample[at - 1][1]))


def are_units(cells: Sequence[str]) -> bool:
    given = [cell for cell in cells if cell]
    return all(map(_is_unit_cell, given)) and any(map(is_word, given))


def _is_unit_cell(cell: str) -> bool:
    if _BRACKETED.fullmatch(cell) or _NO_UNIT.fullmatch(cell):
        return True
    return not is_value(cell) and bool(is_unit(cell) or time_base(cell))


def _units(
    below: Sequence[Record], width: int, options: ReadOptions, origin: Origin
) -> tuple[int, list[str]]:
    """The line of the row of units, or 0, and the units."""
    if options.units_row == 0 or not (below or options.units_row):
        return 0, []
    if options.units_row and (not below or below[0][0] != options.units_row):
        raise origin.error(options.units_row, "units_row must be the next row after the names")
    line, cells = below[0][0], below[0][1]
    if is_comment(cells):
        cells = ["", *cells[1:]] if cells[0] == "#" else uncommented(cells)
        if len(cells) != width and not options.units_row:
            return 0, []
    if not options.units_row:
        are_none = len(cells) > 1 and set(cells) <= {"", "-"}
        if not (are_none or are_units(cells)):
            return 0, []
        data = [record for record in below[1:] if not is_comment(record[1])]
        if not (are_none or _names_values(cells, _value_columns(data))):
            return 0, []
        message = "read as a row of units; if it is data, set units_row = 0"
        origin.warn("units", line, message, is_assumption=True)
    units = [cell[1:-1].strip() if _BRACKETED.fullmatch(cell) else cell for cell in cells]
    return line, ["" if unit == "-" else unit for unit in units]
