"""Gathers evidence from the numeric columns of a binary table, or from an array."""

from collections.abc import Callable, Iterable, Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from archiver.layout import Array, Column, DataType, Leaf, Table
from archiver.layout.amendments import Change, own_blocks
from archiver.layout.types import in_other_order
from archiver.scan.binary_evidence import NUMBER_FAMILIES, WINDOW_VALUES, Oddities, Series
from archiver.scan.byte_order import (
    can_be_reversed,
    is_likelier_as_labelled,
    reversed_series,
    suspect_series,
)
from archiver.scan.declared_values import (
    MOMENT_KEYS,
    Number,
    declared_for,
)
from archiver.scan.decoding import Values, decode, numpy_type, stored_cells
from archiver.scan.evidence import (
    Evidence,
    OtherByteOrder,
    Reversed,
    UndeclaredFills,
    WrongStatistics,
)
from archiver.scan.fills import SMALLEST_FILL
from archiver.scan.statistics import Statistics

_WINDOW_ROWS = 1024
# From so many rows on, it pays to copy each value of the row by a call of its own.
_MANY_ROWS = 2048
_MOST_VALUES_IN_A_ROW = 2**20


class NumberGroup(NamedTuple):
    """The columns of one type and width, which are decoded together however many they are.

    `starts` has the offset in the row of each of their values, and `bounds` where each column's
    begin and end among those.
    """

    leaves: list[Leaf]
    series: list[Series]
    starts: Values
    bounds: Values

    def of(self, values: Values, number: int) -> Values:
        """One column's part of what `values` returned."""
        return values[self.bounds[number] : self.bounds[number + 1]]

    def values(self, chunk: bytes, stride: int) -> Values:
        """Shaped (values in a row, rows)."""
        width, rows = self.series[0].width, len(chunk) // stride
        if rows >= _MANY_ROWS and (dtype := numpy_type(self.series[0].type, width)) is not None:
            stored = np.ndarray((stride - width + 1, rows), dtype, chunk, 0, (1, stride))
            values = np.empty((len(self.starts), rows), dtype.newbyteorder("="))
            for at, start in enumerate(self.starts.tolist()):
                values[at] = stored[start]
            return values
        every = np.ndarray((stride - width + 1, rows), f"V{width}", chunk, 0, (1, stride))
        raw = np.ascontiguousarray(every[self.starts])[..., None].view(np.uint8)
        return decode(raw, self.series[0].type)


def number_groups(leaves: list[Leaf], base: int, shared: tuple[str, ...]) -> list[NumberGroup]:
    """The numeric columns among `leaves`, by type and width. `shared` are the table's constants."""
    alike: dict[tuple[DataType, int], list[Leaf]] = {}
    for leaf in leaves:
        column, count = leaf.column, prod(count for count, _ in leaf.axes)
        is_number = (
            "VAR_RECORD_TYPE" not in column.block.keywords and count <= _MOST_VALUES_IN_A_ROW
        )
        if column.type and column.type.family in NUMBER_FAMILIES and is_number:
            alike.setdefault((column.type, column.item_size), []).append(leaf)
    groups = []
    for (stored, width), own in alike.items():
        series = [
            Series(
                ".".join(path),
                column.block,
                stored,
                width,
                declared_for(column.block, stored, width, shared),
            )
            for path, column, _, _ in own
        ]
        starts = [_starts(leaf, base) for leaf in own]
        bounds = np.cumsum([0, *map(len, starts)])
        groups.append(NumberGroup(own, series, np.concatenate(starts), bounds))
    return groups


def _starts(leaf: Leaf, base: int) -> Values:
    starts = np.array([base + leaf.start])
    for count, step in leaf.axes:
        starts = np.add.outer(starts, step * np.arange(count)).ravel()
    return starts


class ColumnEvidence:
    """Is shown the rows of a binary table, a chunk at a time."""

    def __init__(self, item: Table | Array, groups: list[NumberGroup], stride: int) -> None:
        self._item, self._groups, self._stride = item, groups, stride
        self._seen, self._middle = 0, (item.size or 0) // 2
        self._oddities = Oddities()
        self._reversed: list[Reversed] = []
        self._windows: list[tuple[NumberGroup, Values]] = []
        self._statistics = {
            series: Statistics(series.block, series.declared, with_extremes=False)
            for group in groups
            for series in group.series
            if not series.block.keywords.keys().isdisjoint(MOMENT_KEYS)
        }

    def add(self, chunk: bytes) -> dict[Column, tuple[Number, Number]]:
        """Take some rows. Returns the least and greatest value of each column that has a range."""
        ranged = {}
        has_middle = self._seen <= self._middle < self._seen + len(chunk)
        self._seen += len(chunk)
        for group in self._groups:
            values, firsts = group.values(chunk, self._stride), group.bounds[:-1]
            least = np.minimum.reduceat(values.min(axis=1), firsts)
            most = np.maximum.reduceat(values.max(axis=1), firsts)
            for at, series in enumerate(group.series):
                if series.declared.ranges:
                    ranged[group.leaves[at].column] = least[at].item(), most[at].item()
            is_small = (least > -SMALLEST_FILL) & (most < SMALLEST_FILL)
            for at in np.flatnonzero(~is_small).tolist():
                extremes = least[at].item(), most[at].item()
                self._oddities.add(group.series[at], group.of(values, at), *extremes)
            for at, series in enumerate(group.series) if self._statistics else ():
                if statistics := self._statistics.get(series):
                    own = group.of(values, at)
                    statistics.add(own, series.specials(own) | ~np.isfinite(own))
            if has_middle and can_be_reversed(group.series[0].type, group.series[0].width):
                start = max(values.shape[1] - _WINDOW_ROWS, 0) // 2
                self._windows.append((group, values[:, start : start + _WINDOW_ROWS]))
                self._reversed += _reversed_columns(*self._windows[-1])
        return ranged

    def conclude(self, again: Callable[[], Iterable[bytes]], base: int) -> Iterator[Evidence]:
        """What the rows have shown, with each column's block taken from the object's own label."""
        item, oddities = self._item, self._oddities
        if not (self._reversed or oddities.suspects or oddities.not_finite or self._statistics):
            return
        assert item.row
        own = {column.block: block for column, block in own_blocks(item, item.row).items()}
        if found := self._reversed:
            # Columns that might be meant as they are count with those that cannot be.
            is_ambiguous = all(each.is_ambiguous for each in found)
            found += [] if is_ambiguous else _in_their_company(found, self._windows)
            changes = [each.change._replace(block=own[each.change.block]) for each in found]
            pairs = zip(found, changes, strict=True)
            yield OtherByteOrder(
                item, [e._replace(change=c, is_ambiguous=is_ambiguous) for e, c in pairs]
            )
            if not is_ambiguous:
                return
        leaves = {s: leaf for g in self._groups for leaf, s in zip(g.leaves, g.series, strict=True)}
        chunks = (
            {
                s: decode(stored_cells(c, self._stride, leaves[s], base), s.type)
                for s in oddities.suspects
            }
            for c in again()
        )
        for evidence in oddities.conclude(item, chunks):
            if isinstance(evidence, UndeclaredFills):
                evidence.fills[:] = [f._replace(block=own[f.block]) for f in evidence.fills]
            yield evidence
        for series, statistics in self._statistics.items():
            if wrong := list(statistics.wrong()):
                yield WrongStatistics(series.name, own[series.block], wrong)


def _reversed_columns(group: NumberGroup, window: Values) -> Iterator[Reversed]:
    """The columns whose values, in these rows, make sense only in the other byte order."""
    # The items of a spectrum are each other's neighbours, if there are more of them than of rows.
    is_spectrum = np.diff(group.bounds) > window.shape[1]
    is_suspect = np.logical_or.reduceat(suspect_series(window), group.bounds[:-1])
    for at in np.flatnonzero(is_suspect | is_spectrum).tolist():
        values, (name, block, stored, _, declared) = group.of(window, at), group.series[at]
        values = (values.T if is_spectrum[at] else values).ravel()[:WINDOW_VALUES]
        is_rough = not group.leaves[at].column.bits and suspect_series(values)
        if is_rough and (
            found := reversed_series(values, name, block, "DATA_TYPE", stored, declared)
        ):
            yield found


def _in_their_company(
    found: list[Reversed], windows: list[tuple[NumberGroup, Values]]
) -> list[Reversed]:
    """The other columns of the same order, unless one of them makes more sense as it is labelled.

    One computer wrote the table, so those that give no evidence are in the order of the rest.
    """
    blocks, others = {each.change.block for each in found}, []
    orders = {s.type.order for group, _ in windows for s in group.series if s.block in blocks}
    for group, window in windows:
        for at, (name, block, stored, _, _) in enumerate(group.series):
            other_type = in_other_order(stored)
            if block in blocks or stored.order not in orders or "DATA_TYPE" not in block.keywords:
                continue
            if other_type is None or is_likelier_as_labelled(group.of(window, at).ravel()):
                return []
            others.append(Reversed(name, Change(block, "DATA_TYPE", other_type.name), [], []))
    return others
