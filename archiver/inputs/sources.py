"""What the reader of a format returns, and the helpers that readers share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs.arrays import cells_from
from archiver.inputs.cells import Cells
from archiver.inputs.in_memory import named_columns
from archiver.inputs.metadata import ColumnMetadata
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows, name_key
from archiver.inputs.variables import same_length
from archiver.wording import shown

Chunks = Callable[[], Iterator[Rows]]


@dataclass(frozen=True)
class TableSource:
    """A table's names, and a function that yields its rows: at least one chunk, at every call.

    `expansion` is roughly the bytes of memory that one byte of the file takes once it is read.
    """

    names: Sequence[str]
    chunks: Chunks
    metadata: Mapping[str, ColumnMetadata]
    expansion: int = 1
    delimiter: str | None = None


def from_pieces(
    pieces: Callable[[], Iterator[Any]], origin: Origin, options: ReadOptions
) -> TableSource:
    """The source for a file of typed arrays. A piece is some rows, in any form in memory."""

    def chunks() -> Iterator[Rows]:
        first, shapes = 1, None
        for piece in pieces():
            rows = array_rows(piece, options, origin, first)
            shapes = _check_items(rows, shapes)
            first += len(rows)
            yield rows

    rows = next(chunks())
    return TableSource(rows.names, chunks, metadata_of(rows), expansion=8)


def _check_items(rows: Rows, earlier: list[tuple[int, ...]] | None) -> list[tuple[int, ...]]:
    """The shape of one row of each column, which must be as in the earlier chunks."""
    shapes = [cells.values.shape[1:] for cells in rows.columns.values()]
    for name, shape, before in zip(rows.names, shapes, earlier or shapes, strict=True):
        if shape != before:
            raise rows.error(0, "its rows differ in their number of items", column=name)
    return shapes


def metadata_of(rows: Rows) -> dict[str, ColumnMetadata]:
    return {name: cells.metadata for name, cells in rows.columns.items()}


def array_rows(data: Any, options: ReadOptions, origin: Origin, first: int) -> Rows:
    """Any table in memory as rows, numbered from `first`."""
    pairs = named_columns(data, options, origin)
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


@contextmanager
def refusing_damage(origin: Origin, form: str) -> Iterator[None]:
    """Turns whatever a format's library raises into an error that names the file and the format."""
    try:
        yield
    except (ArchiverError, MemoryError):
        raise
    except Exception as error:
        cause = f"the {form} file is damaged or cannot be read: {shown(str(error), 100)}"
        raise origin.error(None, cause, mend="Save or copy it again.") from error
