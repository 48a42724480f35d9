"""Reads a metadata table: a row for each input, and a column for each keyword of its label."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import compress, count
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import open_table, to_ascii
from archiver.inputs.units import same_unit
from archiver.odl import PLACEHOLDERS, Quantity, format_statement
from archiver.odl.values import members
from archiver.profiles import Profile, decode_text
from archiver.release.keywords import label_value, refuse_derived
from archiver.release.product_flags import keyword_value
from archiver.wording import counted, did_you_mean, listed, shown

_FILE_COLUMN = "FILE"
_DELIMITERS = ",;\t|"
_HEADING = re.compile(r"(.*?)\s*(?:[<(\[]([^<>\[\]]+)[>)\]])?")
_BLANK_IN_TIME = re.compile(r"(?<=^\d{4}-\d\d-\d\d) (?=\d\d:)")

_OTHER_DATE = re.compile(r"\d+[/.]\d+[/.]\d+|\d\d?[ -](\d\d?|[A-Za-z]{3,})[ -]\d+")
# Three digits after the comma may be thousands, so they are not taken for decimals.
_DECIMAL_COMMA = re.compile(r"[+-]?(0,\d+|[1-9]\d*,(\d\d?|\d{4,}))")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")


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
        for keyword in filter(None, keywords[: self._key] + keywords[self._key + 1 :]):
            self._check_heading(first, keyword)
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
            if text.lower() not in ("", "nan") and number != self._key:
                try:
                    text = to_ascii(
                        text, path=self.path, place=f"line {line}", warnings=self.warnings
                    )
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
        if keyword.endswith(("_TIME", "_DATE")):
            text = _BLANK_IN_TIME.sub("T", text)
            if _OTHER_DATE.match(text):
                mend = "Write it as YYYY-MM-DDThh:mm:ss, or save the table as a workbook."
                raise ArchiverError(f"'{shown(text)}' is not a PDS3 time", mend=mend)
        definition = self._profile.keyword_table().definition(keyword)
        is_number = unit or (definition and definition.schema.get("type") in ("number", "integer"))
        if is_number and _DECIMAL_COMMA.fullmatch(text):
            text = text.replace(",", ".")
        text = _LEADING_ZEROS.sub("", text) if is_number else text
        value = keyword_value(keyword, text, self._profile)
        for member in members(value):
            if isinstance(member, Quantity) and unit and not same_unit(member.units, unit):
                raise ArchiverError(f"the cell is in {member.units}, but its column is in {unit}")
            is_word = isinstance(member, str) and member not in PLACEHOLDERS
            if (is_number and is_word) or _SPREADSHEET_ERROR.fullmatch(text):
                mend = "Give a plain number, UNK or N/A; or leave the cell empty."
                raise ArchiverError(f"'{shown(text)}' cannot be the keyword's value", mend=mend)
        value = _in_unit(value, unit) if unit else value
        format_statement(keyword, label_value(keyword, value, {}))
        return value

    def _check_heading(self, line: int, keyword: str) -> None:
        try:
            for word in keyword.split("."):
                format_statement(word, 0)
            refuse_derived({keyword.rpartition(".")[2]: 0})
        except ArchiverError as error:
            raise self._error(line, error.cause, error.mend, keyword) from None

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
    try:
        lines = io.StringIO(decode_text(path.read_bytes())).readlines()
    except UnicodeDecodeError:
        mend = "Save it as UTF-8."
        raise ArchiverError("its text is in an unknown encoding", path=path, mend=mend) from None
    start = _heading_line(lines)
    delimiter = max(_DELIMITERS, key="".join(lines[start : start + 1]).count)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from ((start + reader.line_num, [cell.strip() for cell in row]) for row in reader)
    except csv.Error as error:
        place, mend = f"line {start + reader.line_num}", "Save the table again as CSV."
        raise ArchiverError(f"is not CSV: {error}", path=path, place=place, mend=mend) from None


def _heading_line(lines: list[str]) -> int:
    """The index of the line with the cell FILE, or else of the first that is not a comment."""
    for number, line in enumerate(lines[:20]):
        cells = re.split(f"[{_DELIMITERS}]", line.upper())
        if _FILE_COLUMN in (cell.strip(' "\n') for cell in cells):
            return number
    is_heading = (line.strip()[:1] not in "#" and not line.startswith("sep=") for line in lines)
    return next(compress(count(), is_heading), len(lines))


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
