"""Gathers evidence from the cells of a text table: its first and last times, and likely fills."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from archiver.layout import Column, Spreadsheet, Table
from archiver.layout.amendments import own_blocks
from archiver.odl.calendar import ORDINARY_DATE
from archiver.scan.cell_rules import FORTRAN_EXPONENTS, CellRule
from archiver.scan.chunks import slices
from archiver.scan.declared_values import PLACEHOLDER_REALS
from archiver.scan.evidence import Evidence, RowTimes, TimeColumn, UndeclaredFills, WrongStatistics
from archiver.scan.fills import FILL_MARK, FillTally, may_be_fill
from archiver.scan.fixed_width import RowScanner

if TYPE_CHECKING:
    from archiver.scan.statistics import Statistics

# For each chunk of a table, a function that gives the cells of a column.
CellChunks = Callable[[], Iterable[Callable[[Column], Iterable[bytes]]]]

_VALUES_AT_ONCE = 256
_DATED = re.compile(rf'[ "]*+(?:{ORDINARY_DATE}|[0-9]{{4}}-(?:02-29|366))(?![0-9])'.encode()).match


class TextEvidence:
    """Is shown each chunk as it is scanned. Only to confirm a fill is the table read again."""

    __slots__ = ("_fills", "_statistics", "_times")

    def __init__(self) -> None:
        self._times: dict[CellRule, list[bytes]] = {}
        self._fills: dict[CellRule, set[float]] = {}
        self._statistics: dict[CellRule, Statistics] = {}

    def add_rows(self, scanner: RowScanner, rows: bytes, bulk: bool) -> None:
        """Take a chunk of fixed-width rows."""
        chosen, stride = scanner.filter_for(rows, bulk), scanner.stride
        for cell in scanner.time_cells:
            if not self._add_times(cell.rule, chosen.extremes(cell, rows)):
                self._add_all_times(cell.rule, slices(rows, stride, cell.start, cell.end))
        for at in chosen.fill_marks(rows) if scanner.number_cells else ():
            if number := scanner.number_at(at % stride):
                row = at - at % stride
                self._add_number(number.rule, rows[row + number.start : row + number.end])
        for cell in scanner.statistic_cells:
            self._add_to_statistics(cell.rule, slices(rows, stride, cell.start, cell.end))

    def add_cells(self, rule: CellRule, cells: Sequence[bytes]) -> None:
        """Take some cells of one column."""
        if rule.dates_rows and not self._add_times(rule, (min(cells), max(cells))):
            self._add_all_times(rule, cells)
        if rule.is_number and FILL_MARK.search(b"\n".join(cells)):
            for cell in filter(FILL_MARK.search, set(cells)):
                self._add_number(rule, cell)
        if rule.has_statistics:
            self._add_to_statistics(rule, cells)

    def _add_to_statistics(self, rule: CellRule, cells: Iterable[bytes]) -> None:
        import numpy as np

        from archiver.scan.statistics import Statistics

        if rule not in self._statistics:
            self._statistics[rule] = Statistics(rule.column.block, rule.declared, False)
        values = np.fromiter(_numbers(cells), float)
        is_special = np.isin(values, rule.declared.numbers + PLACEHOLDER_REALS)
        self._statistics[rule].add(values, is_special | ~np.isfinite(values))

    def _add_times(self, rule: CellRule, extremes: Sequence[bytes]) -> bool:
        """False if one of them is no time, so that the column's real extremes are still to find."""
        times = [rule.bare(text).strip(b'" ') for text in extremes if _DATED(text)]
        if len(times) < len(extremes) or not rule.declared.texts.isdisjoint(times):
            return not times and not rule.is_time
        known = self._times.setdefault(rule, [])
        times += known
        known[:] = min(times), max(times)
        return True

    def _add_all_times(self, rule: CellRule, cells: Iterable[bytes]) -> None:
        times = {rule.bare(cell).strip(b'" ') for cell in filter(_DATED, cells)}
        if times := times - rule.declared.texts:
            self._add_times(rule, (min(times), max(times)))

    def _add_number(self, rule: CellRule, cell: bytes) -> None:
        for value in _numbers([cell]):
            if may_be_fill(value, rule.declared):
                self._fills.setdefault(rule, set()).add(value)

    def conclude(self, item: Table | Spreadsheet, cell_chunks: CellChunks) -> Iterator[Evidence]:
        """What the whole table has shown."""
        if self._times:
            columns = [
                TimeColumn(rule.column.name, first.decode("latin-1"), last.decode("latin-1"))
                for rule, (first, last) in self._times.items()
            ]
            yield RowTimes(item, columns)
        fills = list(self._confirmed_fills(item, cell_chunks)) if self._fills else []
        yield from fills
        for rule, statistics in self._statistics.items() if not fills else ():
            if item.row and (wrong := list(statistics.wrong())):
                block = own_blocks(item, item.row)[rule.column]
                yield WrongStatistics(rule.column.name, block, wrong)

    def _confirmed_fills(
        self, item: Table | Spreadsheet, cell_chunks: CellChunks
    ) -> Iterator[UndeclaredFills]:
        assert item.row
        tallies = {
            rule.column: FillTally(each, rule.declared) for rule, each in self._fills.items()
        }
        for cells_of in cell_chunks():
            for column, tally in tallies.items():
                numbers = _numbers(cells_of(column))
                # Most suspects are cleared by the first few values.
                while tally.suspects and (counts := Counter(islice(numbers, _VALUES_AT_ONCE))):
                    tally.add(counts)
            if not (tallies := {c: tally for c, tally in tallies.items() if tally.suspects}):
                return
        blocks = own_blocks(item, item.row)
        found = (tallies[c].fill(c.name, block) for c, block in blocks.items() if c in tallies)
        if fills := list(filter(None, found)):
            yield UndeclaredFills(item, fills)


def _numbers(cells: Iterable[bytes]) -> Iterator[float]:
    """The values of the cells that hold a number."""
    for cell in cells:
        try:
            yield float(cell.strip(b'" \0').translate(FORTRAN_EXPONENTS))
        except ValueError:
            continue
