"""What the reader of a format returns, and the helpers that readers share."""

import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from archiver.inputs.arrays import cells_from, named_arrays
from archiver.inputs.cells import Cells
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows, name_key
from archiver.wording import counted, shown

CHUNK_BYTES = 2 << 20

Chunks = Callable[[], Iterator[Rows]]


@dataclass(frozen=True)
class TableSource:
    """A table's names, and a function that yields its rows: at least one chunk, at every call.

    `expansion` is roughly the bytes of memory that one byte of the file takes once it is read.
    """

    names: Sequence[str]
    chunks: Chunks
    expansion: int = 1
    delimiter: str | None = None
    units: Sequence[str] = ()


def from_pieces(
    pieces: Callable[[], Iterator[Any]], origin: Origin, options: ReadOptions
) -> TableSource:
    """The source for a file of typed arrays. A piece is some rows, in any form in memory."""

    def chunks() -> Iterator[Rows]:
        first = 1
        for piece in pieces():
            rows = array_rows(piece, options, origin, first)
            first += len(rows)
            yield rows

    return TableSource(next(chunks()).names, chunks, expansion=8)


def rows_in_chunk(row_bytes: int) -> int:
    return max(1, CHUNK_BYTES // max(16, row_bytes))


def array_rows(data: Any, options: ReadOptions, origin: Origin, first: int) -> Rows:
    """Any table in memory as rows, numbered from `first`."""
    pairs = named_arrays(data, options.names, origin)
    names = distinct_names([name for name, _ in pairs], origin, None)
    columns = [
        replace(array, name=name, reading=array.how)
        if isinstance(array, Cells)
        else cells_from(name, array, origin, np.empty(0))
        for name, (_, array) in zip(names, pairs, strict=True)
    ]
    count = same_length({cells.name: len(cells) for cells in columns}, origin)
    lines = np.arange(first, first + count)
    for cells in columns:
        cells.lines = lines if cells.origin is origin else cells.lines
    return Rows(columns, origin, lines)


def distinct_names(names: Sequence[str], origin: Origin, line: int | None) -> list[str]:
    tidy = [" ".join(name.split()) or f"COLUMN_{n}" for n, name in enumerate(names, 1)]
    seen: dict[str, int] = {}
    for number, name in enumerate(tidy, 1):
        if (earlier := seen.setdefault(name_key(name), number)) != number:
            cause = f"columns {earlier} and {number} are both named {shown(name)}"
            raise origin.error(line, cause, mend="Rename one. Case does not tell names apart.")
    return tidy


def same_length(lengths: dict[str, int], origin: Origin) -> int:
    if not lengths:
        raise origin.error(None, "the table has no columns")
    (first, rows), *others = lengths.items()
    for name, length in others:
        if length != rows:
            cause = f"it has {counted(length, 'row')}, but {shown(first)} has {rows:,}"
            raise origin.error(None, cause, name, "Give every column one entry a row.")
    return rows


@contextmanager
def refusing_damage(origin: Origin, *more: type[Exception]) -> Iterator[None]:
    """Turns what a library raises on a damaged file into an ArchiverError."""
    faults: tuple[type[Exception], ...] = (ValueError, EOFError, zipfile.BadZipFile, zlib.error)
    faults += more
    try:
        yield
    except faults as error:
        cause = f"the file is damaged: {shown(str(error), 100)}"
        raise origin.error(None, cause, mend="Save or copy it again.") from None
