"""Finds a text table's delimiter, and the lines above its data that name its columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from archiver.labelling.cards import label_text
from archiver.labelling.text_rows import has_value, is_comment, is_typed, split_cells

# The comma comes last, as it is also the decimal mark of tables that use another delimiter.
_DELIMITERS = (b"\t", b";", b"|", b",")
_WITH_UNIT = re.compile(r"(.+?) *(?:\((.+)\)|\[(.+)\])")
_RULED_LINE = re.compile(rb"[-=+| ]*(?:--|==)[-=+| ]*")


class Name(NamedTuple):
    name: str
    unit: str | None = None


def find_delimiter(lines: Sequence[bytes]) -> bytes | None:
    """The delimiter that most of the later lines have, if any."""
    later = [line for line in lines[len(lines) // 2 :] if line]
    for delimiter in _DELIMITERS:
        if 2 * sum(len(split_cells(line, delimiter)) > 1 for line in later) > len(later):
            return delimiter
    return None


def heading_lines(lines: Sequence[bytes], delimiter: bytes | None) -> int | None:
    """How many lines precede the data. None if no cell is a number or time, to tell them by."""
    rows = [split_cells(line, delimiter) if not is_comment(line) else [] for line in lines]
    first = next((n for n, cells in enumerate(rows) if any(map(is_typed, cells))), None)
    if first is None:
        return None
    half = rows[(first + len(rows) + 1) // 2 :]
    later = [cells for cells in half if len(cells) == len(rows[-1]) and any(map(is_typed, cells))]
    typed = [at for at, cells in enumerate(zip(*later, strict=True)) if all(map(is_typed, cells))]
    above = [cells for cells in rows[:first] if cells]
    # Gap words such as NaN, where later rows have numbers, make a row of data and not of names.
    if above and all(_has_only_gaps(cells, typed, len(rows[-1])) for cells in above):
        return rows.index(above[0])
    is_named = any(len(cells) == len(rows[-1]) and all(cells) for cells in rows[:first])
    for number, cells in enumerate(rows[first:], first):
        numbers = sum(is_typed(cells[at]) for at in typed if at < len(cells))
        # A title may hold a number, and so may a row of names such as TIME,400,450.
        is_title = sum(map(has_value, cells)) < len(rows[-1]) or not numbers
        opens_with_word = not cells or (has_value(cells[0]) and not is_typed(cells[0]))
        if not (opens_with_word and (0 in typed or (is_title and 2 * numbers < len(typed)))):
            return number
        if is_named and len(cells) == len(rows[-1]) and numbers:
            return number
        is_named = is_named or not is_title
    return first


def _has_only_gaps(cells: list[bytes], typed: list[int], width: int) -> bool:
    words = [cells[at] for at in typed if len(cells) == width and cells[at].strip()]
    return bool(words) and not any(map(has_value, words))


def column_names(
    heading: Sequence[bytes], delimiter: bytes | None, count: int
) -> list[Name] | None:
    """From the heading's fullest line with a cell for each column; units may be in the next one."""
    plain = [line for line in heading if not is_comment(line) and not _RULED_LINE.fullmatch(line)]
    comments = [line.lstrip(b" #%!;\\/*") for line in heading if is_comment(line)]
    rows = [cells for line in plain if len(cells := _cells(line, delimiter, count)) == count]
    commented = [_cells(line, delimiter, count) for line in comments if line]
    # Of comments only the last can be trusted, and only if there are several cells to count.
    rows = rows or [cells for cells in commented[-1:] if len(cells) == count > 1]
    if not rows:
        return None
    fullest = max(rows, key=lambda cells: sum(map(bool, cells)))
    rows = rows[rows.index(fullest) :]
    units = [unit.strip("()[] ") for unit in rows[1]] if len(rows) == 2 else [""] * count
    names, seen = [], set()
    for number, (text, unit) in enumerate(zip(rows[0], units, strict=True), 1):
        if not unit and (match := _WITH_UNIT.fullmatch(text)):
            text, unit = match[1], match[2] or match[3]
        name = text.upper() or f"COLUMN_{number}"
        names.append(Name(f"{name}_{number}" if name in seen else name, unit or None))
        seen.add(name)
    return names


def _cells(line: bytes, delimiter: bytes | None, count: int) -> list[str]:
    cells = split_cells(line, delimiter)
    if delimiter is None and len(cells) > count:
        # Names may hold single blanks where wider gaps separate them.
        cells = re.split(rb"\s{2,}", line.strip()) if count > 1 else [line]
    return [label_text(cell.decode().strip().strip('"')) for cell in cells]
