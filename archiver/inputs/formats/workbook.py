"""Excel workbooks, read as the text that their cells stand for."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from archiver.inputs.arrays import spell_object
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows
from archiver.inputs.sources import TableSource
from archiver.inputs.text_tables import heading
from archiver.inputs.text_tables.chunks import (
    refuse_extra_cells,
    rows_from_records,
    text_source,
)
from archiver.inputs.text_tables.heading import Record
from archiver.wording import did_you_mean, listed, shown

_CHUNK_CELLS = 200_000
_PLAIN_FORMAT = re.compile(r"(0+)(?:\.(0+))?(E\+00)?")
_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)(?!<(?:\w+:)?v>[^<])")
# openpyxl lets out whatever its parts raise.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    SyntaxError,
    TypeError,
    ValueError,
)


def read(origin: Origin, options: ReadOptions) -> TableSource:
    reader = Workbook(origin, options)
    return text_source(reader.heading, reader.chunks, origin)


class Workbook:
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin, self.options = origin, options
        with self._open() as book:
            self.sheet = self._choose_sheet(book)
        origin.counts = f"sheet {shown(self.sheet)}, row"
        sample = list(islice(self._records(), heading.SAMPLE_RECORDS))
        # A table need not start in column A.
        self.margin = min((next(n for n, c in enumerate(row) if c) for _, row in sample), default=0)
        sample = [(line, cells[self.margin :]) for line, cells in sample]
        self.heading = heading.find_heading(sample, options, origin)

    @contextmanager
    def _open(self, results: bool = True) -> Iterator[Any]:
        import openpyxl

        try:
            with Path(self.origin.path or "").open("rb") as file:
                with warnings.catch_warnings(action="ignore"):
                    book = openpyxl.load_workbook(file, read_only=True, data_only=results)
                for sheet in book.worksheets:
                    # Some programs write a wrong size, which would hide rows.
                    sheet.reset_dimensions()
                yield book
        except _DAMAGE as error:
            cause = f"the workbook is damaged ({shown(str(error))})"
            raise self.origin.error(None, cause, mend="Save it again, as xlsx or CSV.") from None

    def _choose_sheet(self, book: Any) -> str:
        titles: list[str] = [sheet.title for sheet in book.worksheets]
        if wanted := self.options.sheet:
            for title in titles:
                if title.strip().casefold() == wanted.strip().casefold():
                    return title
            mend = f"{did_you_mean(wanted, titles)} It has {listed(titles)}.".strip()
            raise self.origin.error(None, f"the workbook has no sheet {shown(wanted)}", mend=mend)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        filled = [sheet.title for sheet in visible if _has_values(sheet)]
        if len(filled) > 1:
            cause = f"the workbook has several sheets: {listed(map(shown, filled))}"
            fullest = shown(max(filled, key=lambda title: _first_values(book[title])))
            raise self.origin.error(None, cause, mend=f'Name one, such as sheet = "{fullest}".')
        return str((filled or titles)[0])

    def _may_lack_results(self) -> bool:
        with zipfile.ZipFile(self.origin.path or "") as archive:
            for name in archive.namelist():
                if "worksheets/" in name:
                    with archive.open(name) as part:
                        tail = b""
                        while piece := part.read(1 << 20):
                            if _NO_RESULT.search(tail + piece):
                                return True
                            tail = piece[-200:]
        return False

    def _records(self) -> Iterator[Record]:
        with self._open() as book:
            formulas = self._formulas() if self._may_lack_results() else repeat(())
            for line, (row, written) in enumerate(zip(book[self.sheet].rows, formulas), 1):  # noqa: B905
                for cell, formula in zip(row, written, strict=False):
                    if cell.value is None and cell.data_type == "n" and formula.data_type == "f":
                        cause = f"the formula in {formula.coordinate} has no saved result"
                        mend = "Open the workbook in a spreadsheet program, and save it."
                        raise self.origin.error(line, cause, mend=mend)
                cells = [_spelt(cell, self.options.decimal or ".") for cell in row]
                if any(cells):
                    yield line, cells

    def _formulas(self) -> Iterator[Any]:
        with self._open(results=False) as book:
            yield from book[self.sheet].rows

    def chunks(self, names: Sequence[str]) -> Iterator[Rows]:
        records = (
            self._fitted(r, len(names)) for r in self._records() if r[0] > self.heading.last_line
        )
        while batch := list(islice(records, max(1, _CHUNK_CELLS // len(names)))):
            yield from rows_from_records(batch, names, self.origin)

    def _fitted(self, record: Record, width: int) -> Record:
        line, cells = record
        mend = "Name the column, or clear the cell."
        if any(cells[: self.margin]):
            raise self.origin.error(line, "a cell lies to the left of the table", mend=mend)
        cells = cells[self.margin :]
        refuse_extra_cells((line, cells), width, self.origin, mend)
        return line, cells + [""] * (width - len(cells))


def _has_values(sheet: Any) -> bool:
    return any(value is not None for row in sheet.values for value in row)


def _first_values(sheet: Any) -> int:
    return sum(value is not None for row in islice(sheet.values, 100) for value in row)


def _spelt(cell: Any, decimal: str) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _spelt_number(value, cell.number_format or "").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        shows = cell.number_format.lower()
        if value.time() == datetime.time() and "h" not in shows:
            return value.date().isoformat()
        if "s.0" in shows:
            return value.isoformat(timespec="milliseconds")
    return spell_object(value).strip()


def _spelt_number(value: float, shows: str) -> str:
    """With the zeros that the cell's format shows, unless that format hides digits."""
    if plain := _PLAIN_FORMAT.fullmatch(shows):
        decimals = len(plain[2] or "")
        width = len(plain[1]) + bool(decimals) + decimals + (value < 0)
        text = f"{value:.{decimals}E}" if plain[3] else f"{value:0{width}.{decimals}f}"
        if float(text) == value:
            return text
    return repr(value)
