"""Excel workbooks, read as the text that their cells stand for."""

import re
import warnings
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from archiver.inputs.column_types import Example
from archiver.inputs.formats.workbook_cells import is_fraction, spell_cell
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
_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)(?!<(?:\w+:)?v>[^<])")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_NONZERO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)<(?:\w+:)?v>(?!0?<)")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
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
            self.part: str = book[self.sheet]._worksheet_path
            self._judge_formulas()
            self.merged = self._merged_ranges()
        origin.counts = f"sheet {shown(self.sheet)}, row"
        sample = list(islice(self._records(), heading.SAMPLE_RECORDS))
        # A table need not start in column A.
        self.margin = min((next(n for n, c in enumerate(row) if c) for _, row in sample), default=0)
        sample = [(line, cells[self.margin :]) for line, cells in sample]
        self.heading = heading.find_heading(sample, options, origin)

    @contextmanager
    def _open(self, results: bool = True) -> Iterator[Any]:
        import openpyxl

        # It warns, between rows, of parts that it would drop if it saved the workbook.
        warnings.filterwarnings(
            "ignore", category=UserWarning, module=r"openpyxl\.worksheet\._reader"
        )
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

    def _found(self, part: str, pattern: re.Pattern[bytes]) -> Iterator[re.Match[bytes]]:
        """Matches in the workbook's XML, for what openpyxl does not tell as it streams."""
        with zipfile.ZipFile(self.origin.path or "") as archive, archive.open(part) as file:
            rest = b""
            while piece := file.read(1 << 20):
                # Cut after a cell, so that no match is split.
                text = rest + piece
                end = text.rfind(b"c>") + 2 if b"c>" in text else max(0, len(text) - 200)
                yield from pattern.finditer(text[:end])
                rest = text[end:]
            yield from pattern.finditer(rest)

    def _has(self, part: str, pattern: re.Pattern[bytes]) -> bool:
        return any(self._found(part, pattern))

    def _judge_formulas(self) -> None:
        """A program that cannot calculate saves zeros, and asks for a calculation on opening."""
        self.may_lack_results = self._has(self.part, _NO_RESULT)
        self.has_only_zero_results = False
        if self._has("xl/workbook.xml", _RECALCULATE) and self._has(self.part, _FORMULA):
            self.has_only_zero_results = not self._has(self.part, _NONZERO_RESULT)
            message = (
                "its formulas were not calculated by a spreadsheet program; saved results are used"
            )
            self.origin.warn("formulas", None, message, is_assumption=True)

    def _merged_ranges(self) -> dict[int, list[tuple[int, int, int]]]:
        """By first row: the first column, last column and last row of each merged range."""
        from openpyxl.utils import range_boundaries

        ranges = defaultdict(list)
        for match in self._found(self.part, _MERGED):
            left, top, right, bottom = range_boundaries(match[1].decode())
            ranges[top].append((left, right, bottom))
        return ranges

    def _records(self, fractions: dict[int, Example] | None = None) -> Iterator[Record]:
        """The rows that are not blank. `fractions` gains each column's first typed fraction."""
        decimal = self.options.decimal or "."
        with self._open() as book:
            needs_formulas = self.may_lack_results or self.has_only_zero_results
            formulas = self._formulas() if needs_formulas else repeat(())
            for line, (row, written) in enumerate(zip(book[self.sheet].rows, formulas), 1):  # noqa: B905
                self._refuse_uncalculated(line, row, written)
                cells = [spell_cell(cell, decimal, book.epoch) for cell in row]
                if fractions is not None and line > self.heading.last_line:
                    for column, text in enumerate(cells):
                        if column not in fractions and is_fraction(row[column], text):
                            fractions[column] = line, text
                if any(cells):
                    yield line, cells

    def _refuse_uncalculated(self, line: int, row: Sequence[Any], written: Sequence[Any]) -> None:
        for cell, formula in zip(row, written, strict=False):
            is_unsaved = cell.value is None and cell.data_type == "n"
            if formula.data_type == "f" and (is_unsaved or self.has_only_zero_results):
                cause = f"the formula in {formula.coordinate} has no saved result"
                mend = "Open the workbook in a spreadsheet program, recalculate it, and save it."
                raise self.origin.error(line, cause, mend=mend)

    def _formulas(self) -> Iterator[Any]:
        with self._open(results=False) as book:
            yield from book[self.sheet].rows

    def chunks(self, names: Sequence[str]) -> Iterator[Rows]:
        fractions: dict[int, Example] = {}
        data = (r for r in self._records(fractions) if r[0] > self.heading.last_line)
        records = self._unmerged(self._fitted(record, len(names)) for record in data)
        while batch := list(islice(records, max(1, _CHUNK_CELLS // len(names)))):
            for rows in rows_from_records(batch, names, self.origin):
                for column, cells in enumerate(rows.columns.values(), self.margin):
                    cells.typed_fraction = fractions.get(column)
                yield rows

    def _unmerged(self, records: Iterator[Record]) -> Iterator[Record]:
        """A cell merged down a column gives its value to each row. Only the first is stored."""
        carried: dict[int, tuple[str, int]] = {}
        for line, cells in records:
            for column, (text, bottom) in carried.items():
                cells[column] = text if line <= bottom else cells[column]
            for left, right, bottom in self.merged.get(line, ()):
                if 0 <= (column := left - 1 - self.margin) < len(cells) and cells[column]:
                    carried[column] = cells[column], bottom
                    if bottom > line:
                        message = "a merged cell's value is given to each of its rows"
                        self.origin.warn("merged down", line, message, is_assumption=True)
                    if right > left:
                        message = "a cell merged over several columns is read in the first only"
                        self.origin.warn("merged across", line, message, is_assumption=True)
            yield line, cells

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
