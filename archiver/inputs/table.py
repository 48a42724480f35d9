"""Opens a file or an object in memory as a table of typed columns."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from archiver.copying import altered
from archiver.inputs.column_types import Reading
from archiver.inputs.formats import read_file
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import InputWarning, Origin
from archiver.inputs.rows import ColumnFinder, Rows, joined
from archiver.inputs.sources import Chunks, TableSource, array_rows, metadata_of
from archiver.inputs.text import readable
from archiver.inputs.typed_chunks import TypedChunks
from archiver.inputs.variables import rows_in_chunk


class InputTable(ColumnFinder):
    """A table whose columns have one kind from its first row to its last."""

    def __init__(self, names: Sequence[str], origin: Origin, chunks: Chunks) -> None:
        super().__init__(names, origin)
        self._chunks = chunks

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        columns = next(self.chunks()).columns
        return {name: cells.metadata.unit for name, cells in columns.items() if cells.metadata.unit}

    @property
    def warnings(self) -> list[InputWarning]:
        """The warnings so far. A column adds its own when it is first used."""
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
    """Opens a file, Rows, or any table in memory that `in_memory.named_columns` takes."""
    options = options or ReadOptions()
    if isinstance(source, InputTable):
        return source
    if isinstance(source, Rows):
        return InputTable(source.names, source.origin, partial(_in_chunks, source))
    if isinstance(source, str | os.PathLike):
        return _open_file(readable(source), options)
    rows = array_rows(source, options, Origin(), 1)
    raw = partial(_in_chunks, rows, Reading(Kind.TEXT))
    source = TableSource(rows.names, raw, metadata_of(rows))
    return InputTable(rows.names, rows.origin, TypedChunks(source, rows.origin, options))


def _in_chunks(rows: Rows, placeholder: Reading | None = None) -> Iterator[Rows]:
    """With a placeholder, slicing does not set off a survey of each whole column."""
    for cells in rows.columns.values():
        cells.reading = cells.reading or placeholder
    row_bytes = sum(cells.values.nbytes for cells in rows.columns.values()) // max(1, len(rows))
    return rows.split(rows_in_chunk(row_bytes))


def _open_file(path: Path, options: ReadOptions) -> InputTable:
    origin, stamp = Origin(os.fspath(path)), _stamp(path)
    source = read_file(origin, options)

    def unchanged() -> Iterator[Rows]:
        yield from source.chunks()
        if _stamp(path) != stamp:
            raise origin.error(None, "the file changed while it was read", mend="Run again.")

    chunks = TypedChunks(
        altered(source, chunks=unchanged), origin, options, source.expansion * stamp[0]
    )
    return InputTable(source.names, origin, chunks)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
