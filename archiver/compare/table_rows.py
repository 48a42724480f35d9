"""A table's or spreadsheet's rows as a stream, and the named cells of a row."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from itertools import product
from math import prod
from typing import Any, NamedTuple

from archiver.layout import DataObject, DataType, Spreadsheet, Table
from archiver.odl.values import REAL
from archiver.scan import chunks as source
from archiver.scan.spreadsheets import Splitter, unquoted

_MOST_CELLS = 100_000
_LONGEST_NUMBER = 60


class Cell(NamedTuple):
    """One value of a row. `name` is its column's, with the indexes (from 1) of an item."""

    name: str
    column: str
    type: DataType | None
    start: int = 0
    size: int = 0


class TableRows(NamedTuple):
    """A table as a stream of rows of at most `width` bytes, which `cut` splits into `cells`."""

    cells: list[Cell]
    width: int
    rows: Callable[[], Iterator[bytes]]
    cut: Callable[[bytes], Sequence[bytes]]


def fixed_rows(item: DataObject, stride: int) -> Iterator[bytes]:
    for chunk in source.row_chunks(item, stride):
        yield from [chunk[at : at + stride] for at in range(0, len(chunk), stride)]


def lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The lines of a stream, without line ends. A very long line comes in pieces."""
    held = b""
    for chunk in chunks:
        *whole, held = (held + chunk).replace(b"\r\n", b"\n").split(b"\n")
        yield from whole
        if len(held) > source.CHUNK_BYTES:
            yield held
            held = b""
    if held:
        yield held


def rows_of(item: DataObject) -> TableRows | None:
    """The rows of a table or spreadsheet; None for another object, or a broken layout."""
    if not isinstance(item, Table | Spreadsheet) or item.unresolved or not (item.row and item.file):
        return None
    leaves = item.row.leaves
    if sum(prod(count for count, _ in leaf.axes) for leaf in leaves) > _MOST_CELLS:
        return None
    cells = []
    for leaf in leaves:
        column, name = leaf.column, ".".join(leaf.path)
        for indexes in product(*(range(count) for count, _ in leaf.axes)):
            title = name + "".join(f"[{index + 1}]" for index in indexes)
            offset = sum(index * step for index, (_, step) in zip(indexes, leaf.axes, strict=True))
            cells.append(Cell(title, name, column.type, leaf.start + offset, column.item_size))
    if isinstance(item, Spreadsheet):
        return _spreadsheet_rows(item, [cell._replace(start=0, size=0) for cell in cells])
    if item.stride > source.LONGEST_ROW or (item.column_major and item.end > item.file.size):
        return None
    cells = [cell._replace(start=item.prefix + cell.start) for cell in cells]
    spans = [slice(cell.start, cell.start + cell.size) for cell in cells]
    rows = partial(fixed_rows, item, item.stride)
    return TableRows(cells, item.stride, rows, lambda row: [*map(row.__getitem__, spans)])


def _spreadsheet_rows(sheet: Spreadsheet, cells: list[Cell]) -> TableRows:
    splitter, blanks = Splitter(sheet), [b""] * len(cells)
    return TableRows(
        cells,
        sheet.row_bytes,
        lambda: lines(source.object_chunks(sheet)),
        lambda row: (splitter.cells_of(row) + blanks)[: len(cells)],
    )


def cell_text(cell: Cell, raw: bytes) -> str:
    """A cell to show: text without its padding, a binary number in decimal, all else in hex."""
    stored = cell.type
    if stored and (stored.is_text or not cell.size):
        return unquoted(raw).strip(b" \x00").decode("latin-1")
    if stored and stored.family == "ebcdic":
        return raw.decode("cp037").strip()
    is_number = stored and stored.family not in ("spare", "bit_string") and len(raw) == cell.size
    if stored and is_number and stored.holds(cell.size) and cell.size <= 16:
        return _number(stored, raw)
    return f"16#{raw.hex().upper()}#"


@lru_cache(maxsize=4096)
def _number(stored: DataType, raw: bytes) -> str:
    import numpy as np

    from archiver.scan.decoding import decode

    return str(decode(np.frombuffer(raw, np.uint8).reshape(1, -1), stored)[0])


def comparable(cell: Cell, other: Cell) -> Callable[[bytes], Hashable]:
    """A function from a cell's bytes to a value that compares with that of the cell `other`."""
    types = [each.type for each in (cell, other) if each.type]
    if (cell.type, cell.size) == (other.type, other.size) and not any(t.is_text for t in types):
        return bytes
    if any(each.family in ("character", "date", "time", "ebcdic") for each in types):
        return partial(cell_text, cell)
    return partial(_exact_number, cell)


def _exact_number(cell: Cell, raw: bytes) -> Any:
    text = cell_text(cell, raw)
    is_plain = len(text) <= _LONGEST_NUMBER and len(text.upper().partition("E")[2]) < 6
    return Decimal(text) if is_plain and REAL.fullmatch(text) else text
