"""Scans rows of fixed-width text. `RowScanner` alone decides what is a fault.

A filter first rules out the cells and rows that are surely sound: one in plain Python for small
tables, and one that uses numpy for large ones. A filter can only save time, never add a finding.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from operator import attrgetter

from archiver.scan.cell_rules import SHAPES, Flaw, tally
from archiver.scan.chunks import slices
from archiver.scan.delimiters import cut_value
from archiver.scan.faults import Fault, Kind
from archiver.scan.row_filter import Cell, RowFilter
from archiver.wording import shown

# Below this size, importing numpy takes longer than it saves.
BULK_BYTES = 2**21
# For fewer rows than this, a call to numpy costs more than it saves.
_BULK_ROWS = 200
# Columns that are alike share their calls, so wide rows count for more.
_WIDE_CELLS = 50
_WIDE_BYTES = 2000


class RowScanner:
    """Judges the cells of rows. It remembers what has passed, so it serves every table alike."""

    def __init__(self, cells: list[Cell], stride: int) -> None:
        self.cells = cells
        self.stride = stride
        self.plain_filter = RowFilter(cells, stride)
        self._valued = [cell for cell in cells if cell.rule.needs_values]
        self.time_cells = [cell for cell in cells if cell.rule.dates_rows]
        self.number_cells = [cell for cell in cells if cell.rule.is_number]
        self.statistic_cells = [cell for cell in cells if cell.rule.has_statistics]

    def number_at(self, position: int) -> Cell | None:
        """The numeric cell that has this byte of the row, if any."""
        before = bisect(self.number_cells, position, key=attrgetter("start"))
        cell = self.number_cells[before - 1] if before else None
        return cell if cell and position < cell.end else None

    @cached_property
    def _numpy_filter(self) -> RowFilter:
        from archiver.scan.numpy_filter import NumpyFilter

        return NumpyFilter(self.cells, self.stride)

    def filter_for(self, rows: bytes, bulk: bool) -> RowFilter:
        """The faster filter for these rows. `bulk` allows numpy to be imported."""
        if not bulk:
            return self.plain_filter
        weight = max(len(self.cells) // _WIDE_CELLS, self.stride // _WIDE_BYTES, 1)
        is_long = len(rows) // self.stride * weight >= _BULK_ROWS
        return self._numpy_filter if is_long else self.plain_filter

    def scan(
        self, rows: bytes, bulk: bool, known: bool = False, wants_values: bool = True
    ) -> Iterator[Fault]:
        """The faults of `rows`, counted from their start. `known` says that their shapes passed."""
        chosen = self.filter_for(rows, bulk)
        suspects = [] if known else chosen.suspect_cells(rows)
        shaped = rows.translate(SHAPES) if suspects else b""
        for cell in suspects:
            yield from self._judge_column(cell, rows, shaped, chosen)
        judged = set(map(id, suspects)) if suspects else ()
        for cell in self._valued if wants_values else ():
            if id(cell) not in judged and (numbers := chosen.suspect_rows(cell, rows)):
                yield from self._judge_values(cell, rows, numbers)

    def _judge_column(
        self, cell: Cell, rows: bytes, shaped: bytes, chosen: RowFilter
    ) -> Iterator[Fault]:
        shapes = slices(shaped, self.stride, cell.window.start, cell.window.stop)
        every_row = range(len(shapes))
        flaws = {shape: cell.flaw_around(shape) for shape in set(shapes)}
        for found in tally(shapes, every_row, flaws.__getitem__):
            base, around = cell.window.start, cell.surroundings
            assert around
            yield self._fault(cell, rows, *found, base + around.gap_start, base + around.gap_end)
        cut = {shape for shape, flaw in flaws.items() if flaw and flaw.kind == Kind.CUT}
        malformed = {shape for shape in flaws if not cell.is_well_formed(shape)}
        suspects = set(compress(every_row, map(malformed.__contains__, shapes)))
        suspects.update(chosen.suspect_rows(cell, rows) if cell.rule.needs_values else ())
        suspects.difference_update(compress(every_row, map(cut.__contains__, shapes)))
        yield from self._judge_values(cell, rows, sorted(suspects))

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
