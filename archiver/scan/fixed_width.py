"""Scans rows of fixed-width text. Rows are judged by shape, and cells only where that fails."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any, NamedTuple

from archiver.scan.cell_rules import EXAMPLES, SHAPES, CellRule, Flaw, tally
from archiver.scan.chunks import slices
from archiver.scan.delimiters import Frame, cut_value
from archiver.scan.faults import Fault, Kind
from archiver.wording import shown

_SHAPE_BYTES_KEPT = 2**22
# For fewer rows than this, a call to numpy costs more than it saves.
_BULK_ROWS = 200


class Cell(NamedTuple):
    """One value's place in the row. `clean` holds shapes of its `window` that have passed."""

    name: str
    rule: CellRule
    start: int
    end: int
    window: slice
    frame: Frame | None
    clean: set[bytes]

    def frame_flaw(self, shape: bytes) -> Flaw | None:
        return self.frame.judge(shape.translate(EXAMPLES), self.rule) if self.frame else None

    def is_well_formed(self, shape: bytes) -> bool:
        base = self.window.start
        return self.rule.is_well_formed(
            shape[self.start - base : self.end - base].translate(EXAMPLES)
        )


class RowScanner:
    """Remembers the shapes that have passed, so it is kept for all tables of one layout."""

    def __init__(self, cells: list[Cell], stride: int) -> None:
        self.cells = cells
        self.stride = stride
        self._valued = [cell for cell in cells if cell.rule.needs_values]
        self._clean: set[bytes] = set()
        self._remembered = 0
        self._is_text: Any = None

    def knows(self, rows: bytes) -> bool:
        """Whether every row has a shape that has passed."""
        return self._clean.issuperset(slices(rows.translate(SHAPES), self.stride, 0, self.stride))

    def scan(self, rows: bytes, bulk: bool, known: bool = False) -> Iterator[Fault]:
        """Faults' rows and offsets count from the start of `rows`. `bulk` allows numpy."""
        bulk = bulk and len(rows) >= _BULK_ROWS * self.stride
        doubted = [] if known else self._doubted_in_bulk(rows) if bulk else self._doubted(rows)
        shaped = rows.translate(SHAPES) if doubted else b""
        for cell in doubted:
            yield from self._examine(cell, rows, shaped, bulk)
        examined = set(map(id, doubted)) if doubted else ()
        for cell in self._valued:
            if id(cell) not in examined and (suspects := self._unsure(cell, rows, bulk)):
                yield from self._judge_values(cell, rows, suspects)

    def _doubted_in_bulk(self, rows: bytes) -> list[Cell]:
        import numpy as np

        from archiver.scan.bulk_shapes import window_shapes

        if self._is_text is None:
            self._is_text = np.zeros(self.stride, bool)
            for cell in self.cells:
                self._is_text[cell.start : cell.end] = not cell.rule.is_typed
                if cell.frame and cell.frame.touches_text and cell.rule.is_typed:
                    self._is_text[cell.start - 1] = False
        self._forget_if_full()
        found = window_shapes(rows, self._is_text, [cell.window for cell in self.cells])
        return [c for c, own in zip(self.cells, found, strict=True) if not self._passes(c, own)]

    def _doubted(self, rows: bytes) -> list[Cell]:
        new = set(slices(rows.translate(SHAPES), self.stride, 0, self.stride)) - self._clean
        if not new:
            return []
        self._forget_if_full()
        doubted = [c for c in self.cells if not self._passes(c, map(itemgetter(c.window), new))]
        if not doubted:
            self._clean |= new
            self._remembered += len(new) * (self.stride + 64)
        return doubted

    def _forget_if_full(self) -> None:
        if self._remembered > _SHAPE_BYTES_KEPT:
            self._remembered = 0
            for clean in (self._clean, *(cell.clean for cell in self.cells)):
                clean.clear()

    def _passes(self, cell: Cell, shapes: Iterable[bytes]) -> bool:
        for shape in set(shapes) - cell.clean:
            if cell.frame_flaw(shape) or not cell.is_well_formed(shape):
                return False
            cell.clean.add(shape)
            self._remembered += len(shape) + 64
        return True

    def _examine(self, cell: Cell, rows: bytes, shaped: bytes, bulk: bool) -> Iterator[Fault]:
        shapes = slices(shaped, self.stride, cell.window.start, cell.window.stop)
        everyone = range(len(shapes))
        flaws = {shape: cell.frame_flaw(shape) for shape in set(shapes)}
        for found in tally(shapes, everyone, flaws.__getitem__):
            base, frame = cell.window.start, cell.frame
            assert frame
            yield self._fault(cell, rows, *found, base + frame.gap_start, base + frame.gap_end)
        cut = {shape for shape, flaw in flaws.items() if flaw and flaw.kind == Kind.CUT}
        odd = {shape for shape in flaws if not cell.is_well_formed(shape)}
        suspects = set(compress(everyone, map(odd.__contains__, shapes)))
        suspects.update(self._unsure(cell, rows, bulk) if cell.rule.needs_values else ())
        suspects.difference_update(compress(everyone, map(cut.__contains__, shapes)))
        yield from self._judge_values(cell, rows, sorted(suspects))

    def _unsure(self, cell: Cell, rows: bytes, bulk: bool) -> Sequence[int]:
        if bulk:
            from archiver.scan.bulk_values import unsure_rows

            return unsure_rows(cell.rule, rows, self.stride, cell.start, cell.end)
        return list(cell.rule.unsure(slices(rows, self.stride, cell.start, cell.end)))

    def _judge_values(self, cell: Cell, rows: bytes, suspects: Sequence[int]) -> Iterator[Fault]:
        stride = self.stride
        texts = [rows[at * stride + cell.start : at * stride + cell.end] for at in suspects]
        for found in tally(texts, suspects, cell.rule.judge):
            yield self._fault(cell, rows, *found, cell.start, cell.end)

    def _fault(
        self,
        cell: Cell,
        rows: bytes,
        flaw: Flaw,
        count: int,
        first: list[int],
        start: int,
        end: int,
    ) -> Fault:
        base = first[0] * self.stride
        text = rows[base + start : base + end]
        cause = flaw.cause.replace("{}", quoted(text))
        if flaw.kind == Kind.SIGN:
            cause = flaw.cause.replace("{}", quoted(rows[base + cell.start : base + cell.end]))
        if flaw.kind == Kind.CUT:
            part, whole = cut_value(text, cell.start - start, cell.end - start)
            cause = f"the column takes only {quoted(part)} of {quoted(whole)}"
        numbers = [row + 1 for row in first]
        width = cell.end - cell.start
        return Fault(flaw.kind, cell.name, cause, numbers, count, base + cell.start, width)


def quoted(text: bytes) -> str:
    return f"'{shown(text.strip(b' '), 48)}'"
