"""Finds the cells of fixed-width rows that have to be judged, from the shapes of the rows."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from archiver.scan.cell_rules import ANY_TEXT, EXAMPLES, PRINTABLE, SHAPES, CellRule, Flaw
from archiver.scan.chunks import slices
from archiver.scan.delimiters import Surroundings
from archiver.scan.fills import FILL_MARKS

_SHAPE_BYTES_KEPT = 2**22
_FEW_SHAPES = 32
_PLAIN_TEXT = frozenset(PRINTABLE.replace(b'"', b"").translate(SHAPES))


class Cell(NamedTuple):
    """One value's place in the row.

    `window` is the cell with its surroundings, and `passed` holds shapes of it that have no fault.
    Cells of one type, width and surroundings share that set.
    """

    name: str
    rule: CellRule
    start: int
    end: int
    window: slice
    surroundings: Surroundings | None
    passed: set[bytes]

    def flaw_around(self, shape: bytes) -> Flaw | None:
        """What is wrong with the delimiters, quotes and text around a cell of this shape."""
        around = self.surroundings
        return around.judge(shape.translate(EXAMPLES), self.rule) if around else None

    def is_well_formed(self, shape: bytes) -> bool:
        base = self.window.start
        return self.rule.is_well_formed(
            shape[self.start - base : self.end - base].translate(EXAMPLES)
        )

    def is_surely_sound(self, shape: bytes) -> bool:
        """Whether no text of this shape has a fault, unless in its value."""
        around = self.surroundings
        if around and ANY_TEXT in shape and around.depends_on_text(shape.translate(EXAMPLES)):
            return False
        return not self.flaw_around(shape) and self.is_well_formed(shape)


def _common_shape(shapes: set[bytes]) -> bytes | None:
    """One shape for all, with ANY_TEXT where they differ. None if they differ in other bytes."""
    joined, width = b"".join(shapes), len(next(iter(shapes)))
    seen = [set(joined[at::width]) for at in range(width)]
    if all(len(each) == 1 or each <= _PLAIN_TEXT for each in seen):
        return bytes(each.pop() if len(each) == 1 else ANY_TEXT for each in seen)
    return None


class RowFilter:
    """The filter for small tables. It may name cells and rows that are sound, but misses none."""

    def __init__(self, cells: list[Cell], stride: int) -> None:
        self.cells = cells
        self.stride = stride
        self._passed_rows: set[bytes] = set()
        self._bytes_kept = 0

    def has_passed(self, rows: bytes) -> bool:
        """Whether every row has a shape that has passed before."""
        return self._passed_rows.issuperset(self._row_shapes(rows))

    def suspect_cells(self, rows: bytes) -> list[Cell]:
        """The cells that are malformed, or badly delimited, in some row."""
        new = set(self._row_shapes(rows)) - self._passed_rows
        if not new:
            return []
        self._forget_if_full()
        suspects = [c for c in self.cells if not self._all_pass(c, map(itemgetter(c.window), new))]
        if not suspects:
            self._passed_rows |= new
            self._bytes_kept += len(new) * (self.stride + 64)
        return suspects

    def suspect_rows(self, cell: Cell, rows: bytes) -> Sequence[int]:
        """The rows, from 0, in which a well-formed cell is an impossible date or out of range."""
        return list(cell.rule.suspects(slices(rows, self.stride, cell.start, cell.end)))

    def extremes(self, cell: Cell, rows: bytes) -> tuple[bytes, bytes]:
        """The cell's first and last text in alphabetical order, which for times is their order."""
        texts = slices(rows, self.stride, cell.start, cell.end)
        return min(texts), max(texts)

    def fill_marks(self, rows: bytes) -> Iterable[int]:
        """The offsets at which FILL_MARK matches. Repeats of a cell's text may be left out."""
        return [match.start() for mark in FILL_MARKS for match in mark.finditer(rows)]

    def _row_shapes(self, rows: bytes) -> tuple[bytes, ...]:
        return slices(rows.translate(SHAPES), self.stride, 0, self.stride)

    def _forget_if_full(self) -> None:
        if self._bytes_kept > _SHAPE_BYTES_KEPT:
            self._bytes_kept = 0
            for passed in (self._passed_rows, *(cell.passed for cell in self.cells)):
                passed.clear()

    def _all_pass(self, cell: Cell, shapes: Iterable[bytes]) -> bool:
        new = set(shapes) - cell.passed
        # Free text, such as a checksum, has a new shape in every row.
        common = _common_shape(new) if len(new) > _FEW_SHAPES and not cell.rule.is_typed else None
        if common and cell.is_surely_sound(common):
            return True
        for shape in new:
            if not cell.is_surely_sound(shape):
                return False
            cell.passed.add(shape)
            self._bytes_kept += len(shape) + 64
        return True
