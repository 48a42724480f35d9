"""The layout of a delimited or fixed-width text table, from all of its rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.labelling.text_heading import Name, column_names, find_delimiter, heading_lines
from archiver.labelling.text_rows import (
    CellSurvey,
    TextFile,
    is_comment,
    is_typed,
    refusal,
    split_cells,
)
from archiver.layout import Row
from archiver.layout.objects import DELIMITERS
from archiver.odl import Symbol
from archiver.scan.chunks import slices
from archiver.wording import counted, shown
from archiver.writers.files import FileLayout
from archiver.writers.protocol import LabelObject

_SAMPLE_LINES = 400
_DELIMITER_NAMES = {mark: name for name, mark in DELIMITERS.items()}
_SPELT_OUT = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "}
_BLANK, _QUOTE = b' "'

Span = tuple[int, int]


@dataclass
class _Rows:
    """What one pass over the data rows shows. `common` has the byte that all rows have at each
    position, or 0 where they differ; it is None once two rows differ in length.
    """

    count: int = 0
    longest: int = 0
    size: int = 0
    common: bytes | None = field(default=b"")
    first_uneven: int | None = None

    def add(self, number: int, lines: list[bytes]) -> None:
        import numpy as np

        lengths = list(map(len, lines))
        if self.common is not None:
            known = self.common if self.count else lines[0]
            if set(lengths) == {len(known)}:
                grid = np.frombuffer(b"".join([known, *lines]), np.uint8).reshape(-1, len(known))
                self.common = (grid[0] * (grid == grid[0]).all(axis=0)).tobytes()
            else:
                uneven = next(n for n, length in enumerate(lengths) if length != len(known))
                self.common, self.first_uneven = None, number + uneven
        self.count += len(lines)
        self.longest = max(self.longest, *lengths)
        self.size += sum(lengths) + 2 * len(lines)


def text_layout(
    path: Path, settings: Mapping[str, Any], warnings: list[str], declared: Row | None = None
) -> FileLayout | None:
    """A TABLE if the columns line up, else a SPREADSHEET; None if the text is no table.

    `declared` is the row of the user's FMT file, which then stands in place of the columns.
    """
    file = TextFile(path)
    sample = next(file.chunks(), (1, []))[1][:_SAMPLE_LINES]
    delimiter = _delimiter(settings.get("delimiter"), sample)
    is_csv = path.suffix.upper() in (".CSV", ".TSV") or (declared and declared.delimited)
    skip = heading_lines(sample, delimiter)
    is_meant = is_csv or declared or {"header", "delimiter"} & settings.keys()
    if not (is_meant or path.suffix.upper() == ".TAB" or _is_table(sample, skip, delimiter)):
        return None
    skip = _lines_to_skip(sample, skip, settings.get("header"), bool(is_csv), warnings)
    rows = _Rows()
    for number, lines in file.chunks(skip):
        if b"" in lines:
            raise refusal(path, "a blank line lies among its rows", number + lines.index(b""))
        rows.add(number, lines)
    if not rows.count:
        raise ArchiverError("the table has no rows", mend="If it has no heading: header = 0.")
    spans = None if is_csv else _spans(rows.common, delimiter, sample[skip:], declared)
    if spans:
        table, surveys = _fixed_table(file, skip, rows, spans, declared)
    elif delimiter or is_csv or all(len(line.split()) == 1 for line in sample[skip:]):
        table, surveys = _spreadsheet(file, skip, rows, delimiter or b",", declared)
    else:
        cause = "its columns are separated by blanks and do not line up, which PDS3 cannot describe"
        raise refusal(path, cause, rows.first_uneven)
    table = _named(table, sample[:skip], delimiter, warnings)
    for member, survey in zip(table.members, surveys, strict=False):
        if survey.is_mixed:
            name = member.keywords["NAME"]
            warnings.append(f"{name} is labelled CHARACTER, as only some of its cells are numbers")
    return _layout(file, sample[:skip], rows, table)


def _delimiter(given: str | None, sample: list[bytes]) -> bytes | None:
    if given is None:
        return find_delimiter(sample)
    mark = _SPELT_OUT.get(given.lower(), given).encode()
    if mark not in (*_DELIMITER_NAMES, b" "):
        mend = "Give comma, semicolon, tab, bar or blank."
        raise ArchiverError(f"'{shown(given)}' is not a delimiter of PDS3", mend=mend)
    return mark.strip(b" ") or None


def _is_table(sample: list[bytes], skip: int | None, delimiter: bytes | None) -> bool:
    """Whether the text ends in a run of lines that nearly all hold a number, as prose does not."""
    rows = [split_cells(line, delimiter) for line in sample[skip or 0 :]]
    numeric = sum(any(map(is_typed, cells)) for cells in rows)
    words = sum(not is_comment(line) for line in sample[:skip])
    return numeric > 0.9 * len(rows) and 2 * numeric >= words


def _lines_to_skip(
    sample: list[bytes], found: int | None, given: int | None, is_csv: bool, warnings: list[str]
) -> int:
    comments = next((n for n, line in enumerate(sample) if not is_comment(line)), len(sample))
    if given is not None:
        if not 0 <= given <= _SAMPLE_LINES:
            raise ArchiverError(f"header must be a number of lines from 0 to {_SAMPLE_LINES}")
        return comments + 1 if given is True else int(given)
    if found is None and is_csv:
        warnings.append("its first row is taken for the names; if it is data, give header = 0")
    elif found and any(map(is_typed, re.split(rb"[\s,;|]", b" ".join(sample[comments:found])))):
        warnings.append(f"its data are taken to start on line {found + 1}; else set header = N")
    return comments + is_csv if found is None else found


def _spans(
    common: bytes | None, delimiter: bytes | None, sample: list[bytes], declared: Row | None
) -> list[Span] | None:
    """Where each column lies in a row, if all rows have their columns in the same places."""
    if common is None or declared:
        return [(0, len(common))] if common else None
    quotes = [at for at, byte in enumerate(common) if byte == _QUOTE]
    masked = bytearray(common)
    for opening, closing in zip(quotes[::2], quotes[1::2], strict=False):
        masked[opening : closing + 1] = b" " + bytes(closing - opening - 1) + b" "
    if delimiter:
        cuts = [-1, *(at for at, byte in enumerate(masked) if byte == delimiter[0]), len(masked)]
        spans = [_trimmed(masked, left + 1, right) for left, right in pairwise(cuts)]
    else:
        runs = groupby(range(len(masked)), lambda at: masked[at] != _BLANK)
        spans = [(own[0], own[-1] + 1) for is_full, run in runs if is_full and (own := list(run))]
    rows = [split_cells(line, delimiter) for line in sample]
    is_exact = delimiter or all(is_typed(cell) for cells in rows for cell in cells)
    if is_exact and (max(map(len, rows), default=0) > len(spans) or any(a == b for a, b in spans)):
        return None
    return spans


def _trimmed(common: bytes | bytearray, start: int, end: int) -> Span:
    text = common[start:end]
    if not text.strip(b" "):
        return start, end
    return end - len(text.lstrip(b" ")), start + len(text.rstrip(b" "))


def _fixed_table(
    file: TextFile, skip: int, rows: _Rows, spans: list[Span], declared: Row | None
) -> tuple[LabelObject, list[CellSurvey]]:
    surveys = [CellSurvey() for _ in spans]
    for _, lines in () if declared else file.chunks(skip):
        text = b"".join(lines)
        for survey, (start, end) in zip(surveys, spans, strict=True):
            survey.add(slices(text, rows.longest, start, end))
    columns = [
        _member("COLUMN", number, survey, {"START_BYTE": start + 1, "BYTES": end - start})
        for number, (survey, (start, end)) in enumerate(zip(surveys, spans, strict=True), 1)
    ]
    keywords = {
        "INTERCHANGE_FORMAT": "ASCII",
        "ROWS": rows.count,
        "COLUMNS": len(declared.leaves if declared else columns),
        "ROW_BYTES": rows.longest + 2,
    }
    return LabelObject("TABLE", keywords, () if declared else columns), surveys


def _spreadsheet(
    file: TextFile, skip: int, rows: _Rows, delimiter: bytes, declared: Row | None
) -> tuple[LabelObject, list[CellSurvey]]:
    if declared and not declared.delimited:
        cause = "its rows differ in length, so the COLUMNs of the FMT file cannot describe them"
        raise refusal(file.path, cause, rows.first_uneven)
    surveys: list[CellSurvey] = []
    for first, lines in file.chunks(skip):
        cells = [split_cells(line, delimiter) for line in lines]
        surveys = surveys or [CellSurvey() for _ in cells[0]]
        for number, row in enumerate(cells, first):
            if len(row) != len(surveys):
                cause = f"it has {counted(len(row), 'value')}, and the first row {len(surveys)}"
                raise refusal(file.path, cause, number)
        for survey, column in zip(surveys, zip(*cells, strict=True), strict=True):
            survey.add(column)
    fields = [
        _member("FIELD", number, survey, {"BYTES": survey.width})
        for number, survey in enumerate(surveys, 1)
    ]
    widest = sum(survey.width + 1 for survey in surveys) + 1
    keywords = {
        "ROWS": rows.count,
        "ROW_BYTES": max(widest, rows.longest + 2),
        "FIELDS": len(declared.members if declared else fields),
        "FIELD_DELIMITER": _DELIMITER_NAMES[delimiter],
    }
    return LabelObject("SPREADSHEET", keywords, () if declared else fields), surveys


def _member(kind: str, number: int, survey: CellSurvey, place: dict[str, int]) -> LabelObject:
    keywords = {f"{kind}_NUMBER": number, "NAME": f"{kind}_{number}"}
    keywords |= {"DATA_TYPE": Symbol(survey.data_type), **place}
    return LabelObject(kind, keywords | {"MISSING_CONSTANT": survey.missing_constant})


def _named(
    table: LabelObject, heading: list[bytes], delimiter: bytes | None, warnings: list[str]
) -> LabelObject:
    count = len(table.members)
    names = column_names(heading, delimiter, count)
    if names is None:
        if count:
            warnings.append(f"no line names its {counted(count, 'column')}, so they are numbered")
        names = [Name(member.keywords["NAME"]) for member in table.members]
    members = [
        LabelObject(member.name, {**member.keywords, "NAME": name, "UNIT": unit})
        for member, (name, unit) in zip(table.members, names, strict=True)
    ]
    return LabelObject(table.name, table.keywords, members)


def _layout(file: TextFile, heading: list[bytes], rows: _Rows, table: LabelObject) -> FileLayout:
    heading_bytes, size = sum(len(line) + 2 for line in heading), file.path.stat().st_size
    start, record = file.start + heading_bytes, rows.longest + 2
    objects = [LabelObject(table.name, table.keywords, table.members, offset=start)]
    if heading:
        kind = "TEXT" if table.name == "TABLE" else "SPREADSHEET"
        keywords = {"BYTES": heading_bytes, "HEADER_TYPE": kind, "INTERCHANGE_FORMAT": "ASCII"}
        objects.insert(0, LabelObject("HEADER", keywords, offset=file.start))
    if table.name == "TABLE" and start % record == 0 and size == start + rows.size:
        return FileLayout("FIXED_LENGTH", record, size // record, objects)
    blank_lines = (size - start - rows.size) // 2
    longest = max([record - 2, *map(len, heading)]) + 2 + file.start
    return FileLayout("STREAM", longest, len(heading) + rows.count + blank_lines, objects)
