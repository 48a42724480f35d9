"""Makes chunks of rows from the cells of a text table or a workbook."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat

import numpy as np

from archiver.inputs.arrays import encoded
from archiver.inputs.cells import Cells
from archiver.inputs.metadata import ColumnMetadata
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows
from archiver.inputs.shapes import Array, first_true
from archiver.inputs.sources import TableSource, distinct_names
from archiver.inputs.text_tables.heading import Heading, Record, filled_length
from archiver.wording import counted

CHUNK_BYTES = 16 << 20


def text_source(
    heading: Heading,
    read: Callable[[Sequence[str]], Iterator[Rows]],
    origin: Origin,
    delimiter: str | None = None,
) -> TableSource:
    """The source for a table whose rows `read` yields, given the columns' names."""
    names = distinct_names(heading.names, origin, heading.last_line or None)

    def chunks() -> Iterator[Rows]:
        found = map(_warn_of_blank_rows, read(names)) if len(names) == 1 else read(names)
        if (first := next(found, None)) is None:
            first = text_rows(names, [np.empty(0, "S1")] * len(names), origin, np.empty(0, int))
        yield first
        yield from found

    origin.time_scales = heading.time_scales
    metadata = {
        name: ColumnMetadata(unit or None)
        for name, unit in zip(names, chain(heading.units, repeat("")), strict=False)
    }
    return TableSource(names, chunks, metadata, delimiter=delimiter)


def _warn_of_blank_rows(rows: Rows) -> Rows:
    """In a table of one column, a blank row may be an empty cell."""
    if (row := first_true(np.diff(rows.lines) > 1)) is not None:
        message = "blank rows are passed over; if they stand for missing values, write NA in them"
        rows.origin.warn("gaps", int(rows.lines[row]) + 1, message)
    return rows


def text_rows(names: Sequence[str], arrays: Sequence[Array], origin: Origin, lines: Array) -> Rows:
    columns = []
    for name, values in zip(names, arrays, strict=True):
        empty = values.view(np.uint8)[:: values.itemsize] == 0
        columns.append(
            Cells(
                name, values, origin, lines, empty if np.count_nonzero(empty) else None, None, True
            )
        )
    return Rows(columns, origin, lines)


def rows_from_records(
    records: Sequence[Record], names: Sequence[str], origin: Origin
) -> Iterator[Rows]:
    """Records that each have a cell for every name, as chunks of bounded size."""
    if not records:
        return
    columns = list(zip(*(cells[: len(names)] for _, cells in records), strict=True))
    if len(records) > 1 and len(records) * sum(max(map(len, c)) for c in columns) > CHUNK_BYTES / 4:
        yield from rows_from_records(records[: len(records) // 2], names, origin)
        yield from rows_from_records(records[len(records) // 2 :], names, origin)
    else:
        arrays = [encoded(np.array(column)) for column in columns]
        yield text_rows(names, arrays, origin, np.array([line for line, _ in records]))


def refuse_extra_cells(record: Record, width: int, origin: Origin, mend: str) -> None:
    line, cells = record
    if any(cells[width:]):
        named = counted(width, "column is", "columns are")
        cause = f"the row has {filled_length(cells)} cells, but {named} named"
        raise origin.error(line, cause, mend=mend)
