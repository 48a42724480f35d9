"""Tells from the first lines of a text table what separates its cells, and where its names are."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs.options import FIXED, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.stated_scales import scales_in_remarks
from archiver.inputs.text_tables.comments import is_comment
from archiver.inputs.text_tables.fixed_width import FixedFields, fixed_fields
from archiver.inputs.text_tables.heading import (
    Heading,
    Record,
    find_heading,
    is_one_value,
    is_value,
    warn_of_titles,
)
from archiver.inputs.text_tables.split_lines import (
    Splitter,
    by_blanks,
    records,
    tokens,
    with_whole_times,
)

_NO_DELIMITER = "\x1f"


@dataclass
class Dialect:
    """A trial reading of the first lines with one delimiter. It keeps its own warnings."""

    lines: list[str]
    delimiter: str
    options: ReadOptions
    origin: Origin
    fields: FixedFields | None = None
    joins_times: bool = False

    def splitter(self, origin: Origin) -> Splitter:
        """What cuts a line into cells if the delimiter is a blank."""
        if self.fields:
            return partial(self.fields.split, origin=origin)
        return with_whole_times if self.joins_times else by_blanks

    @cached_property
    def sample(self) -> list[Record]:
        split = self.splitter(self.origin)
        return list(records(self.lines, 1, self.delimiter, self.origin, False, split))

    @cached_property
    def heading(self) -> Heading:
        options = self.options
        if self.fields and self.fields.names_line:
            options = replace(options, header_row=self.fields.names_line)
            warn_of_titles([r for r in self.sample if r[0] < self.fields.names_line], self.origin)
        return find_heading(self.sample, options, self.origin)

    @property
    def has_heading(self) -> bool:
        try:
            return bool(self.heading)
        except ArchiverError:
            return False

    @property
    def lines_above_data(self) -> int:
        """The number of lines before the data. A quoted name may run over several."""
        last = self.heading.last_line
        if not last or self.delimiter == " ":
            return last
        reader = csv.reader(self.lines[last - 1 :], delimiter=self.delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            next(reader, None)
        return last - 1 + reader.line_num

    @cached_property
    def data(self) -> list[list[str]]:
        return [row for n, row in self.sample if n > self.heading.last_line and not is_comment(row)]

    @cached_property
    def is_whole(self) -> bool:
        """Whether each of the first rows has one cell for every name."""
        width = len(self.heading.names) if self.has_heading else 0
        odd = [row for row in self.data if len(row) != width] if width else []
        return bool(width) and all(len(row) > width and not any(row[width:]) for row in odd)

    @property
    def regularity(self) -> float:
        """The share of the rows that are cut into the commonest number of cells above one."""
        counts = Counter([len(row) for _, row in self.sample if row[0][:1] != "#"])
        counts = counts or Counter(len(row) for _, row in self.sample)
        return max((n for cells, n in counts.items() if cells > 1), default=0) / max(
            1, counts.total()
        )


def dialect_of(lines: list[str], options: ReadOptions, origin: Origin) -> Dialect:
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    above = max((options.header_row or 1) - 1, bool(declared))
    remarks = map(_as_remark, lines[:above])
    lines = [*remarks, *lines[above:]]

    def trial(delimiter: str, **more: Any) -> Dialect:
        return Dialect(lines, delimiter, options, Origin(origin.path, origin.counts), **more)

    if options.widths or options.delimiter == FIXED:
        if not (fields := fixed_fields(lines, options)):
            cause = "its rows do not line up in fields under their names"
            raise origin.error(None, cause, mend="Give each field's width: widths = [8, 6].")
        return trial(" ", fields=fields)
    if named := options.delimiter or (declared and declared[1]):
        chosen = trial(named)
    else:
        chosen = _detect(lines, {mark: trial(mark) for mark in f"\t;|, {_NO_DELIMITER}"})
        if chosen.delimiter in (" ", _NO_DELIMITER) or not chosen.is_whole:
            fields = fixed_fields(lines, options)
            if fields and _suits(fields, chosen, fixed := trial(" ", fields=fields)):
                return fixed
    if chosen.delimiter == " " and not chosen.is_whole:
        joined = trial(" ", joins_times=True)
        return joined if joined.is_whole else chosen
    return chosen


def _as_remark(line: str) -> str:
    """A line above `header_row` is dropped, unless it is a comment or gives the times' scale."""
    if line.startswith("#"):
        return line
    words = re.sub(r'[,;|\t"]+', " ", line)
    return f"# {words}" if scales_in_remarks([words]) else "\n"


def _suits(fields: FixedFields, chosen: Dialect, fixed: Dialect) -> bool:
    """Fields that line up mend a reading that fails, and guard one that works."""
    if chosen.delimiter == " " and chosen.is_whole:
        if fixed.is_whole and fields.names_line == chosen.heading.last_line:
            _refuse_shifted_names(fields, chosen)
        return list(fields.names) == chosen.heading.names
    if chosen.delimiter == _NO_DELIMITER and chosen.is_whole:
        return not all(is_one_value(row[0]) for row in chosen.data) and fixed.is_whole
    return fixed.is_whole


def _refuse_shifted_names(fields: FixedFields, blanks: Dialect) -> None:
    """A name of two words and a cell of two words can leave the count of cells right."""
    below = (
        line for line, row in blanks.sample if line > fields.names_line and not is_comment(row)
    )
    row = fields.cut(blanks.lines[next(below, fields.names_line) - 1]) or []
    words = [[len(by_blanks(cell, 0)) for cell in cells] for cells in (fields.names, row)]
    are_apart = re.split("  +", blanks.lines[fields.names_line - 1].strip("# \n")) == [
        *fields.names
    ]
    if words[0] != words[1] and are_apart and len(fields.names) < len(blanks.heading.names):
        cause = f"the names may be {blanks.heading.names} or, by column, {list(fields.names)}"
        mend = 'Set delimiter = "blank" for the first, or delimiter = "fixed".'
        raise blanks.origin.error(fields.names_line, cause, mend=mend)


def _detect(lines: list[str], trials: dict[str, Dialect]) -> Dialect:
    """The delimiter that cuts most rows alike. A comma, maybe a decimal mark, loses ties."""
    body = [line for line in lines if line.strip() and not line.startswith("#")] or lines
    text, blanks, none = "".join(body), trials[" "], trials[_NO_DELIMITER]
    scores = {delimiter: trials[delimiter].regularity for delimiter in "\t;|," if delimiter in text}
    ranked = [d for d in sorted(scores, key=lambda d: -scores[d]) if scores[d] > 0]
    likely = trials[ranked[0]] if ranked and scores[ranked[0]] > 0.25 else None
    if likely and not likely.is_whole and _only_blanks_fit(blanks, likely.delimiter, text):
        return blanks
    if likely and (likely.delimiter != "," or likely.has_heading):
        return likely
    if _is_blank_separated(body) and (not likely or blanks.has_heading):
        return blanks if blanks.has_heading or body[0].split()[1:] else none
    if likely and "," not in body[0] and all(is_value(line.strip()) for line in body[1:]):
        return none
    return trials[ranked[0]] if ranked else none


def _only_blanks_fit(blanks: Dialect, rival: str, text: str) -> bool:
    """Columns set apart by blanks may hold a stray tab, or a comma in quotes."""
    if not blanks.is_whole or len(blanks.heading.names) < 2:
        return False
    if rival == "\t":
        return all(is_value(cell) for row in blanks.data for cell in row)
    return rival not in re.sub('"[^"]*"', "", text)


def _is_blank_separated(body: list[str]) -> bool:
    """One column of times or of prose has blanks too, but no numbers between them."""
    rows = [line.strip() for line in body[len(body) // 2 :][:50]]
    cut = [tokens(row) for row in rows if not is_value(row) or all(map(is_value, row.split()))]
    return 2 * sum(len(cells) > 1 and any(map(is_value, cells)) for cells in cut) > len(rows)
