"""Reads a metadata table: a row for each input, and a column for each keyword of its label."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import open_table, read_text
from archiver.inputs.units import same_unit
from archiver.odl import Quantity, format_statement
from archiver.odl.values import members
from archiver.profiles import Profile
from archiver.release.keywords import label_value, refuse_derived
from archiver.release.product_flags import keyword_value
from archiver.wording import counted, did_you_mean, listed, shown

_FILE_COLUMN = "FILE"
_HEADING = re.compile(r"(.*?)\s*(?:[<(\[]([^<>\[\]]+)[>)\]])?")
_BLANK_IN_TIME = re.compile(r"(?<=^\d{4}-\d\d-\d\d) (?=\d\d:)")


class MetadataTable:
    """Its column FILE, or else its first, has each input's path, name or stem.

    A cell is spelt as in a label, and an empty one gives no keyword. A heading may add a unit, as
    in EXPOSURE_DURATION <S>.
    """

    def __init__(self, path: Path, profile: Profile) -> None:
        self.path, self._profile = path, profile
        self.warnings: list[Any] = []
        self._rows: dict[str, tuple[int, list[str]]] = {}
        self._used: set[str] = set()
        lines = (row for row in _lines(path, self.warnings) if any(row[1]))
        first, headings = next(lines, (1, []))
        self._columns = [_keyword_and_unit(heading) for heading in headings]
        keywords = [keyword for keyword, _ in self._columns]
        if twins := sorted({key for key in keywords if key and keywords.count(key) > 1}):
            raise self._error(first, f"two columns are named {shown(twins[0])}", "Remove one.")
        self._key = keywords.index(_FILE_COLUMN) if _FILE_COLUMN in keywords else 0
        for line, cells in lines:
            self._add(line, cells)

    def keywords_of(self, source: Path, folder: Path) -> dict[str, Any]:
        """The keywords for an input below `folder`."""
        inside = source.relative_to(folder) if source.is_relative_to(folder) else source
        names = [_key(name) for name in (inside.as_posix(), source.name, source.stem)]
        key = next((name for name in names if name in self._rows), None)
        if key is None:
            mend = f"{did_you_mean(source.name, self._rows)} Add a row, or narrow input.".strip()
            raise ArchiverError(f"no row names {source.name}", path=self.path, mend=mend)
        self._used.add(key)
        line, cells = self._rows[key]
        keywords = {}
        for number, ((keyword, unit), text) in enumerate(zip(self._columns, cells, strict=True)):
            if text and number != self._key:
                try:
                    keywords[keyword] = self._value(keyword.rpartition(".")[2], text, unit)
                except ArchiverError as error:
                    raise self._error(line, error.cause, error.mend, keyword) from None
        return keywords

    def unused_rows(self) -> str | None:
        """A warning of the rows that no input has taken."""
        unused = [
            cells[self._key] for key, (_, cells) in self._rows.items() if key not in self._used
        ]
        if not unused:
            return None
        return f"{self.path}: no input matches {counted(len(unused), 'row')}: {listed(unused, 4)}"

    def _add(self, line: int, cells: list[str]) -> None:
        width = len(self._columns)
        if len(cells) < width or any(cells[width:]):
            cause = f"the row has {counted(len(cells), 'cell')}, and the heading has {width}"
            raise self._error(line, cause, "Put double quotes around a cell that holds a comma.")
        key = _key(cells[self._key])
        if key in self._rows:
            cause = f"line {self._rows[key][0]} also names '{shown(cells[self._key])}'"
            raise self._error(line, cause, "Give each input one row.")
        self._rows[key] = line, cells[:width]

    def _value(self, keyword: str, text: str, unit: str | None) -> Any:
        refuse_derived({keyword: text})
        if keyword.endswith("_TIME"):
            text = _BLANK_IN_TIME.sub("T", text)
        value = keyword_value(keyword, text, self._profile)
        if unit:
            for own in (m.units for m in members(value) if isinstance(m, Quantity)):
                if not same_unit(own, unit):
                    raise ArchiverError(f"the cell is in {own}, but its column is in {unit}")
            value = _in_unit(value, unit)
        format_statement(keyword, label_value(keyword, value, {}))
        return value

    def _error(self, line: int, cause: str, mend: str | None, column: str = "") -> ArchiverError:
        place = f"line {line}" + (f", column {shown(column)}" if column else "")
        return ArchiverError(cause, path=self.path, place=place, mend=mend)


def _lines(path: Path, warnings: list[Any]) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and its cells. Text is not typed, so that 007 and N/A stay as they are."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".tab"):
        table = open_table(path)
        rows = table.load()
        units = [f" <{table.units[name]}>" if name in table.units else "" for name in table.names]
        yield 1, [name + unit for name, unit in zip(table.names, units, strict=True)]
        columns = [rows[name].spelled.astype(str).tolist() for name in table.names]
        yield from zip(rows.lines.tolist(), map(list, zip(*columns, strict=True)), strict=True)
        warnings += table.warnings
        return
    lines = read_text(path, warnings).splitlines(keepends=True)
    start = next((n for n, line in enumerate(lines) if line.strip()[:1] not in "#"), len(lines))
    heading = "".join(lines[start : start + 1])
    delimiter = max(",;\t|", key=heading.count)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from ((start + reader.line_num, [cell.strip() for cell in row]) for row in reader)
    except csv.Error as error:
        place, mend = f"line {start + reader.line_num}", "Save the table again as CSV."
        raise ArchiverError(f"is not CSV: {error}", path=path, place=place, mend=mend) from None


def _keyword_and_unit(heading: str) -> tuple[str, str | None]:
    match = _HEADING.fullmatch(" ".join(heading.split()))
    assert match
    return match[1].upper().replace(" ", "_"), match[2] and match[2].strip()


def _key(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").lower()


def _in_unit(value: Any, unit: str) -> Any:
    if isinstance(value, tuple):
        return type(value)(_in_unit(member, unit) for member in value)
    return Quantity(value, unit) if isinstance(value, int | float) else value
