"""How one data object, or one file, differs between two releases."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, count, zip_longest
from operator import ne
from typing import Any, NamedTuple

from archiver.compare.row_alignment import Difference, aligned, by_position
from archiver.compare.table_rows import (
    Cell,
    TableRows,
    cell_text,
    comparable,
    fixed_rows,
    lines,
    rows_of,
)
from archiver.layout import DataObject, Image, Table
from archiver.scan import chunks as source
from archiver.scan.ascii_tables import first_wrong_length

Chunks = Callable[[], Iterator[bytes]]

_WINDOW_ROWS = 20_000
_WINDOW_BYTES = 2**23
_CELLS_SHOWN = 20
_TEXT_SHOWN = 400
_TEXT_BYTES = bytes([9, 10, 12, 13, 26, *range(32, 127), *range(128, 256)])


class CellChange(NamedTuple):
    """`column` is None for a line of text, or for a row that differs outside its columns."""

    column: str | None
    old: str | None
    new: str | None


class Example(NamedTuple):
    """A row, line or byte by its number (from 1) on each side that has it."""

    old: int | None
    new: int | None
    cells: list[CellChange]


@dataclass
class DataChange:
    """How many rows, lines or bytes (the `unit`) of an object differ.

    `columns` counts the changed rows of each column.
    """

    name: str
    unit: str
    changed: int = 0
    added: int = 0
    removed: int = 0
    columns: Counter[str] = field(default_factory=Counter)
    examples: list[Example] = field(default_factory=list)
    remark: str | None = None

    @property
    def total(self) -> int:
        return self.changed + self.added + self.removed

    def count(self, difference: Difference[Any], limit: int) -> Example | None:
        """Count a difference, and return an example to fill in unless there are `limit`."""
        old, new = difference
        self.changed += bool(old and new)
        self.added += not old
        self.removed += not new
        if len(self.examples) >= limit:
            return None
        self.examples.append(Example(old[0] if old else None, new[0] if new else None, []))
        return self.examples[-1]


def object_change(name: str, old: DataObject, new: DataObject, limit: int) -> DataChange:
    chunks = partial(source.object_chunks, old), partial(source.object_chunks, new)
    for side, item in (("new", new), ("old", old)):
        if isinstance(item, Table) and (fault := first_wrong_length(item)):
            change = stream_change(name, *chunks, limit)
            change.remark = f"the {side} rows are out of step with their label: {fault.cause}"
            return change
    before, after = rows_of(old), rows_of(new)
    if before and after:
        return _TableComparison(before, after).change(name, limit)
    if (stride := _line_stride(old)) and stride == _line_stride(new):
        change = DataChange(name, "line")
        for each in by_position(fixed_rows(old, stride), fixed_rows(new, stride)):
            change.count(each, limit)
        return change
    return stream_change(name, *chunks, limit)


def _line_stride(item: DataObject) -> int:
    stride = item.stride if isinstance(item, Image) and not item.unresolved else 0
    return stride if stride <= source.LONGEST_ROW else 0


def stream_change(name: str, old: Chunks, new: Chunks, limit: int) -> DataChange:
    """How two streams differ: by lines if they are text, else (or for line ends) by bytes."""
    change = DataChange(name, "line")
    if not any(next(chunks(), b"").translate(None, _TEXT_BYTES) for chunks in (old, new)):
        for difference in aligned(lines(old()), lines(new()), _WINDOW_ROWS // 10):
            if example := change.count(difference, limit):
                example.cells.append(CellChange(None, *(_text(side) for side in difference)))
    return change if change.total else _byte_change(name, old(), new(), limit)


def _text(side: tuple[int, bytes] | None) -> str | None:
    return side[1][:_TEXT_SHOWN].decode("latin-1") if side else None


def _byte_change(name: str, old: Iterator[bytes], new: Iterator[bytes], limit: int) -> DataChange:
    import numpy as np

    change, passed = DataChange(name, "byte"), 0
    for before, after in zip_longest(old, new, fillvalue=b""):
        shared = min(len(before), len(after))
        change.removed += len(before) - shared
        change.added += len(after) - shared
        if before != after:
            sides = [np.frombuffer(chunk, np.uint8, shared) for chunk in (before, after)]
            places = np.flatnonzero(sides[0] != sides[1])
            change.changed += len(places)
            for at in places[: limit - len(change.examples)].tolist():
                cell = CellChange(None, f"16#{before[at]:02X}#", f"16#{after[at]:02X}#")
                change.examples.append(Example(passed + at + 1, passed + at + 1, [cell]))
        passed += shared
    return change


class _TableComparison:
    """Compares two tables: as bytes if their layout is the same, else by their shared columns."""

    def __init__(self, old: TableRows, new: TableRows) -> None:
        self.tables = old, new
        self.is_one_layout = old.cells == new.cells and (
            old.width == new.width or not any(cell.size for cell in old.cells)
        )
        olds, news = _by_name(old.cells), _by_name(new.cells)
        self.places = [[side[key] for key in olds if key in news] for side in (olds, news)]
        self.cells = [
            [table.cells[at] for at in places]
            for table, places in zip(self.tables, self.places, strict=True)
        ]

    def change(self, name: str, limit: int) -> DataChange:
        width = max(table.width + 50 * len(table.cells) for table in self.tables)
        window = max(min(_WINDOW_ROWS, _WINDOW_BYTES // width), 4)
        found = self._tally(name, aligned(self._rows(0), self._rows(1), window), limit)
        if found.added == found.removed > 0:
            # Among rows that repeat, a match further on may be chance.
            plain = self._tally(name, by_position(self._rows(0), self._rows(1)), limit)
            return min(plain, found, key=lambda change: change.total)
        return found

    def _rows(self, side: int) -> Iterator[Hashable]:
        table = self.tables[side]
        if self.is_one_layout:
            return table.rows()
        readers = map(comparable, self.cells[side], self.cells[1 - side])
        plan = list(zip(readers, self.places[side], strict=True))
        return (tuple([read(cut[at]) for read, at in plan]) for cut in map(table.cut, table.rows()))

    def _values(self, side: int, row: Any) -> Sequence[Any]:
        return self.tables[side].cut(row) if self.is_one_layout else row

    def _tally(self, name: str, differences: Iterator[Difference[Any]], limit: int) -> DataChange:
        change = DataChange(name, "row")
        columns = [cell.column for cell in self.cells[1]]
        for difference in differences:
            example, (old, new) = change.count(difference, limit), difference
            if not (example or (old and new)):
                continue
            before, after = old and self._values(0, old[1]), new and self._values(1, new[1])
            places: Sequence[int] = range(len(columns))
            if before is not None and after is not None:
                places = [*compress(count(), map(ne, before, after))]
                change.columns.update({columns[at]: 1 for at in places}.keys())
            if example:
                example.cells.extend(
                    CellChange(
                        self.cells[1][at].name,
                        self._cell_text(0, at, before),
                        self._cell_text(1, at, after),
                    )
                    for at in places[:_CELLS_SHOWN]
                )
        return change

    def _cell_text(self, side: int, at: int, values: Sequence[Any] | None) -> str | None:
        if values is None:
            return None
        value = values[at]
        return cell_text(self.cells[side][at], value) if isinstance(value, bytes) else str(value)


def _by_name(cells: list[Cell]) -> dict[tuple[str, int], int]:
    """Each cell's place in the row. The second SPARE goes with the second SPARE."""
    places, seen = {}, Counter[str]()
    for at, cell in enumerate(cells):
        seen[cell.name] += 1
        places[cell.name, seen[cell.name]] = at
    return places
