"""Tables whose fields are told by their place in the line: blank fields, and numbers that touch."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from archiver.inputs.options import FIXED, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.text_tables.heading import are_units, is_one_value, is_rule, is_value, is_word
from archiver.inputs.text_tables.split_lines import by_blanks, tokens, without_remark

Span = tuple[int, int]

_NAME = re.compile(r"\S+(?: (?:\[[^\]]*\]|\([^)]*\)))?")
_NUMBER_START = re.compile(r"(?<!\S)[-+.]{0,2}\d")
_MOST_TRIALS = 10


@dataclass(frozen=True)
class FixedFields:
    """Where a line's fields start.

    At the starts in `touching`, a field may follow the one before without a blank. `is_certain`
    means that the file is known to be fixed-width, and not just lined up.
    """

    starts: tuple[int, ...]
    names_line: int = 0
    names: tuple[str, ...] = ()
    touching: frozenset[int] = frozenset()
    value_fields: frozenset[int] = frozenset()
    is_certain: bool = False

    def cut(self, line: str) -> list[str] | None:
        """The fields, unless that cuts through a word or puts two numbers in one."""
        for field, start in enumerate(self.starts[1:], 1):
            pair = line[start - 1 : start + 1].split()
            if pair and len(pair[0]) == 2 and start not in self.touching:
                are_values = {field - 1, field} <= self.value_fields
                if not (are_values and re.fullmatch(r"[\d.]-", pair[0])):
                    return None
        cells = [line[start:end].strip() for start, end in pairwise((*self.starts, None))]
        for field, cell in enumerate(cells):
            # Between blanks, 1 278.5 is two numbers and not one in thousands.
            is_wrong = " " in cell and field in self.value_fields and not is_value(cell)
            if is_wrong or (" " in cell and all(map(is_value, cell.split()))):
                return None
        return cells

    def is_cut_short(self, line: str) -> bool:
        return len(line.rstrip("\n")) <= self.starts[-1]

    def split(self, line: str, number: int, origin: Origin) -> list[str]:
        """A line's cells: by place where its words are not simply one to a field."""
        words = tokens(line)
        if number == self.names_line:
            return list(self.names)
        if (
            number < self.names_line
            or not words
            or words[0][:2] == "# "
            or is_rule(words)
            or '"' in line
        ):
            return words
        placed = self.cut(line)
        if placed is None and self.is_certain and len(words) != len(self.starts):
            mend = "Line it up with the other rows, or give each field's width: widths = [8, 6]."
            raise origin.error(number, "the row does not keep to the table's columns", mend=mend)
        if placed is None or placed == words:
            return words
        if not self.is_certain:
            if len(words) == len(placed):
                if not line[0].isspace() and len(set(re.findall(" +", line.strip()))) <= 1:
                    # One separator throughout: the row was not padded to fit any field.
                    return words
                cause = f"by its blanks the row is {words}, but by its columns {placed}"
                mend = 'Set delimiter = "blank" for the first, or delimiter = "fixed".'
                raise origin.error(number, cause, mend=mend)
            if self.is_cut_short(line):
                return words
        if not all(placed):
            message = "read by column, as a fixed-width row; a blank field is no value"
            origin.warn("fixed", number, message, is_assumption=True)
        return placed


def fixed_fields(lines: Sequence[str], options: ReadOptions) -> FixedFields | None:
    """The fields that `widths` gives, or else those that the first lines line up in."""
    is_asked = options.delimiter == FIXED
    if options.widths:
        starts = tuple(accumulate(options.widths[:-1], initial=0))
        return FixedFields(starts, touching=frozenset(starts), is_certain=True)
    if any("\t" in line for line in lines):
        return None
    for at in _may_hold_names(lines, options, is_asked):
        rows = [without_remark(line) for line in lines[at + 1 :] if _is_row(line)]
        rows = rows[1:] if at >= 0 and rows and are_units(tokens(rows[0])) else rows
        fields = _lined_up(lines[at] if at >= 0 else "", rows)
        if fields and (
            is_asked or (len(fields.starts) > 1 and _is_sole_heading(lines, at, fields))
        ):
            cells = [fields.cut(row) or [] for row in rows]
            has_blank = any(
                not all(found) and len(found) != len(tokens(row)) and not fields.is_cut_short(row)
                for row, found in zip(rows, cells, strict=True)
            )
            return replace(fields, names_line=at + 1, is_certain=is_asked or has_blank)
    return None


def _is_sole_heading(lines: Sequence[str], at: int, fields: FixedFields) -> bool:
    """Under a line of as many words, this one may be units or types instead of names."""
    above = lines[at - 1] if at > 0 and _is_row(lines[at - 1]) else ""
    return "|" not in lines[at] and len(by_blanks(above, 0)) != len(fields.starts)


def _is_row(line: str) -> bool:
    return bool(line.strip()) and line.lstrip()[0] != "#" and not is_rule(line.split())


def _may_hold_names(lines: Sequence[str], options: ReadOptions, is_asked: bool) -> list[int]:
    """Lines of words that numbers soon follow, from 0. -1 stands for a table without names."""
    if options.header_row == 0 or (options.names and options.header_row is None):
        return [-1] if is_asked else []
    if options.header_row:
        return [options.header_row - 1] if options.header_row <= len(lines) else []
    filled = [at for at, line in enumerate(lines) if line.strip() and not is_rule(line.split())]
    found = []
    for place, at in enumerate(filled):
        if not _NUMBER_START.search(lines[at]):
            if any(_NUMBER_START.search(lines[below]) for below in filled[place + 1 : place + 3]):
                found.append(at)
        elif len(found) >= _MOST_TRIALS:
            break
    return found[:_MOST_TRIALS] or filled[: int(is_asked)]


def _lined_up(heading: str, rows: Sequence[str]) -> FixedFields | None:
    heading = re.sub(r"^(\s*)#", r"\1 ", heading)
    names = [match.span() for match in _NAME.finditer(heading)]
    runs = _filled_runs([heading, *rows])
    spans = _one_for_each_name(runs, names, heading, rows) if names else runs
    if not (spans and rows):
        return None
    starts = (0, *(_boundary(left, right, rows) for left, right in pairwise(spans)))
    touching = frozenset(left[1] for left, right in pairwise(spans) if left[1] == right[0])
    columns = [[row[start:end].strip() for row in rows] for start, end in spans]
    values = {
        n
        for n, cells in enumerate(columns)
        if sum(map(is_value, cells)) >= max(1, sum(map(is_word, cells)))
    }
    fields = FixedFields(starts, touching=touching, value_fields=frozenset(values))
    if any(fields.cut(row) is None for row in rows) or any(is_word(columns[n][0]) for n in values):
        return None
    return replace(fields, names=tuple(heading[start:end].strip() for start, end in spans))


def _filled_runs(lines: Sequence[str]) -> list[Span]:
    """The stretches of columns in which some line has a character."""
    filled = 0
    for line in lines:
        filled |= int(re.sub(r"\s", "0", re.sub(r"\S", "1", line))[::-1] or "0", 2)
    return [match.span() for match in re.finditer("1+", f"{filled:b}"[::-1])]


def _one_for_each_name(
    runs: list[Span], names: Sequence[Span], heading: str, rows: Sequence[str]
) -> list[Span] | None:
    """The fields. A run without a name or data joins its neighbour; one with several splits."""
    spans: list[Span] = []
    for start, end in runs:
        if (
            spans
            and start == spans[-1][1] + 1
            and _are_one_field(spans[-1], (start, end), heading, rows)
        ):
            start = spans.pop()[0]
        spans.append((start, end))
    if not all(heading[start:end].strip() for start, end in spans):
        return None
    return [part for span in spans for part in _touching(span, names, rows)]


def _are_one_field(left: Span, right: Span, heading: str, rows: Sequence[str]) -> bool:
    is_named = [bool(heading[start:end].strip()) for start, end in (left, right)]
    has_data = [any(row[start:end].strip() for row in rows) for start, end in (left, right)]
    is_one_name = not heading[left[1] - 1 : right[0] + 1].count(" ") > 1
    return not all(is_named) or (is_one_name and not all(has_data))


def _touching(span: Span, names: Sequence[Span], rows: Sequence[str]) -> list[Span]:
    """Fortran right-aligns names and numbers, so each number ends where its name does."""
    ends = [end for start, end in names if span[0] <= start < span[1]]
    parts = list(pairwise((span[0], *ends)))
    if len(ends) < 2 or ends[-1] != span[1]:
        return [span]
    cells = [row[start:end] for row in rows for start, end in parts if row[start:end].strip()]
    are_numbers = all(is_value(cell.lstrip()) and cell[-1] != " " for cell in cells)
    is_one = all(is_one_value(cell) for row in rows if (cell := row[span[0] : span[1]].strip()))
    return parts if are_numbers and not is_one else [span]


def _boundary(left: Span, right: Span, rows: Sequence[str]) -> int:
    """Where to cut between two fields, leaving room on the side that each may grow."""
    cells = [row[left[0] : left[1]].ljust(left[1] - left[0]) for row in rows]
    is_left_aligned = any(cell[-1] == " " for cell in cells if cell.strip())
    return max(left[1], right[0] - 1) if is_left_aligned else left[1]
