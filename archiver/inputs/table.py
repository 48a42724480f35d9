"""Opens any kind of table as a source of typed rows that can be read again and again."""

import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from archiver.inputs import stored
from archiver.inputs.arrays import cells_from, named_arrays
from archiver.inputs.cells import Cells
from archiver.inputs.column_types import Reading
from archiver.inputs.delimited import DelimitedText
from archiver.inputs.heading import text_rows
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import InputWarning, Origin
from archiver.inputs.rows import Named, Rows, joined, name_key
from archiver.inputs.settled_table import Chunks, Surveyed
from archiver.inputs.shapes import first_true
from archiver.inputs.text import readable
from archiver.inputs.workbook import Workbook
from archiver.wording import shown

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or encrypted workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"SIMPLE  =": "a FITS file",
}


class InputTable(Named):
    """A table whose columns have one kind from its first row to its last."""

    def __init__(
        self, names: Sequence[str], origin: Origin, chunks: Chunks, units: Sequence[str] = ()
    ) -> None:
        self.names = tuple(names)
        self.origin = origin
        self.units = {name: unit for name, unit in zip(names, units, strict=False) if unit}
        self._chunks = chunks

    @property
    def warnings(self) -> list[InputWarning]:
        """Grows as columns are read: one that is never used is never judged."""
        return self.origin.warnings

    def chunks(self) -> Iterator[Rows]:
        """All rows, a few megabytes at a time. A table without rows gives one empty chunk."""
        return self._chunks()

    def load(self) -> Rows:
        return joined(list(self.chunks()))

    def map(self, change: Callable[[Rows], Rows]) -> "InputTable":
        """A table that streams this one through `change`, which may run on a chunk many times."""
        names = change(next(self.chunks())).names
        return InputTable(names, self.origin, lambda: map(change, self.chunks()))


def open_table(source: Any, options: ReadOptions | None = None) -> InputTable:
    """Opens a file, a structured array, a mapping of names to arrays, a data frame, or Rows."""
    options = options or ReadOptions()
    if isinstance(source, InputTable):
        return source
    if isinstance(source, Rows):
        return InputTable(source.names, source.origin, partial(_in_chunks, source))
    if isinstance(source, str | os.PathLike):
        return _open_file(readable(source), options)
    rows = _array_rows(source, options, Origin(), 1)
    raw = partial(_in_chunks, rows, Reading(Kind.TEXT))
    return InputTable(rows.names, rows.origin, Surveyed(raw, options))


def _in_chunks(rows: Rows, placeholder: Reading | None = None) -> Iterator[Rows]:
    """With a placeholder, slicing does not set off a survey of each whole column."""
    for cells in rows.columns.values():
        cells.reading = cells.reading or placeholder
    row_bytes = sum(cells.values.nbytes for cells in rows.columns.values()) // max(1, len(rows))
    return rows.split(max(1, stored.CHUNK_BYTES // max(16, row_bytes)))


def _array_rows(data: Any, options: ReadOptions, origin: Origin, first: int) -> Rows:
    pairs = named_arrays(data, options.names, origin)
    names = _distinct_names([name for name, _ in pairs], origin, None)
    columns = [
        replace(array, name=name, reading=array.how)
        if isinstance(array, Cells)
        else cells_from(name, array, origin, np.empty(0))
        for name, (_, array) in zip(names, pairs, strict=True)
    ]
    count = stored.same_length({cells.name: len(cells) for cells in columns}, origin)
    lines = np.arange(first, first + count)
    for cells in columns:
        cells.lines = lines if cells.origin is origin else cells.lines
    return Rows(columns, origin, lines)


def _distinct_names(names: Sequence[str], origin: Origin, line: int | None) -> list[str]:
    tidy = [" ".join(name.split()) or f"COLUMN_{n}" for n, name in enumerate(names, 1)]
    seen: dict[str, int] = {}
    for number, name in enumerate(tidy, 1):
        if (earlier := seen.setdefault(name_key(name), number)) != number:
            cause = f"columns {earlier} and {number} are both named {shown(name)}"
            raise origin.error(line, cause, mend="Rename one. Case does not tell names apart.")
    return tidy


def _format_of(path: Path, origin: Origin) -> str:
    """Told from the content: names are often wrong."""
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable():
        return "parquet"
    what = next((name for mark, name in _FOREIGN.items() if start.startswith(mark)), None)
    if start.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.namelist()
        except zipfile.BadZipFile:
            raise origin.error(None, "the file is damaged", mend="Save or copy it again.") from None
        if all(member.endswith(".npy") for member in members):
            return "npz"
        if "xl/workbook.xml" in members:
            return "xlsx"
        what = "a zip archive, but neither xlsx nor npz"
    if what:
        mend = "Save the table as CSV, xlsx, npy, npz or Parquet."
        raise origin.error(None, f"the file is {what}", mend=mend)
    return "text"


def _open_file(path: Path, options: ReadOptions) -> InputTable:
    origin, stamp = Origin(os.fspath(path)), _stamp(path)
    form = _format_of(path, origin)

    def unchanged(chunks: Chunks) -> Iterator[Rows]:
        yield from chunks()
        if _stamp(path) != stamp:
            raise origin.error(None, "the file changed while it was read", mend="Run again.")

    if form in stored.PIECES:
        raw = partial(_stored_rows, form, options, origin)
        # Stored numbers take several times the room once they are unpacked and spelt.
        surveyed = Surveyed(partial(unchanged, raw), options, 8 * stamp[0])
        return InputTable(next(raw()).names, origin, surveyed)
    origin.counts = "line" if form == "text" else "row"
    reader = DelimitedText(origin, options) if form == "text" else Workbook(origin, options)
    names = _distinct_names(reader.heading.names, origin, reader.heading.last_line or None)

    def at_least_one() -> Iterator[Rows]:
        chunks = reader.chunks(names)
        chunks = map(_noting_gaps, chunks) if len(names) == 1 else chunks
        nothing = text_rows(names, [np.empty(0, "S1")] * len(names), origin, np.empty(0, int))
        yield next(chunks, nothing)
        yield from chunks

    surveyed = Surveyed(partial(unchanged, at_least_one), options, stamp[0], reader.delimiter)
    return InputTable(names, origin, surveyed, reader.heading.units)


def _noting_gaps(rows: Rows) -> Rows:
    """In a table of one column, a blank row may be an empty cell."""
    if (row := first_true(np.diff(rows.lines) > 1)) is not None:
        message = "blank rows are passed over; if they stand for missing values, write NA in them"
        rows.origin.warn("gaps", int(rows.lines[row]) + 1, message)
    return rows


def _stored_rows(form: str, options: ReadOptions, origin: Origin) -> Iterator[Rows]:
    first = 1
    for piece in stored.PIECES[form](origin):
        rows = _array_rows(piece, options, origin, first)
        first += len(rows)
        yield rows


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
