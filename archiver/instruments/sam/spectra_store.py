"""The numbers of an experiment's spectra in a temporary file, to be read by time or by mass.

The reduction needs each mass over the whole experiment, and the tables need all masses in time
order. So each block of rows is stored sorted by mass, and neither way reads more than it needs.
"""

import weakref
from collections.abc import Iterable, Iterator, Mapping
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archiver.instruments.sam.qms.readings import (
    STEPS_PER_MASS,
    Floats,
    Readings,
    Region,
    Rows,
    inside,
    steps,
)

# The rows that are reduced together, unless one mass alone has more.
GROUP_ROWS = 200_000
_IN_MEMORY_BYTES = 16 << 20

# `row` is the place in time order. The others are named by the step that writes them.
_COLUMNS = (
    *("row", "time", "mass", "observed", "rest_of_scan", "swamped", "true", "detector_error"),
    *("background", "background_error", "background_spread"),
)
Columns = dict[str, Floats]
Steps = tuple[int, int]


class _Block(NamedTuple):
    """Some consecutive rows. Those of the m/z `steps[i]` are from `starts[i]` to the next."""

    first: int
    rows: int
    span: Region
    steps: Rows
    starts: Rows


class Selection(NamedTuple):
    """The rows of some masses in time order, and where they are stored."""

    columns: Columns
    pieces: list[tuple[_Block, int, int]]
    order: Rows


class SpectraStore:
    """Named columns of reals for every row of one table of spectra."""

    def __init__(self, blocks: Iterable[Readings]) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (closed with the store)
        weakref.finalize(self, self._file.close)
        # A table is encoded in one thread while it is written in another.
        self._lock = Lock()
        self._blocks: list[_Block] = []
        self.rows = 0
        for readings in blocks:
            self._append(readings)

    def __len__(self) -> int:
        """The number of blocks."""
        return len(self._blocks)

    def _append(self, readings: Readings) -> None:
        step = steps(readings.mass)
        order = np.argsort(step, kind="stable")
        present, starts = np.unique(step[order], return_index=True)
        span = float(readings.time.min(initial=np.inf)), float(readings.time.max(initial=-np.inf))
        block = _Block(self.rows, len(order), span, present, np.append(starts, len(order)))
        given = self.rows + np.arange(len(order)), readings.time, readings.mass, readings.rate
        for name, values in zip(_COLUMNS, given, strict=False):
            self._write(block, name, 0, values[order])
        self._blocks.append(block)
        self.rows += len(order)

    def _seek(self, block: _Block, name: str, row: int) -> None:
        self._file.seek(8 * (block.first * len(_COLUMNS) + _COLUMNS.index(name) * block.rows + row))

    def _write(self, block: _Block, name: str, row: int, values: NDArray[Any]) -> None:
        with self._lock:
            self._seek(block, name, row)
            self._file.write(values.astype(np.float64).tobytes())

    def _read(self, block: _Block, name: str, start: int, stop: int) -> Floats:
        with self._lock:
            self._seek(block, name, start)
            return np.frombuffer(self._file.read(8 * (stop - start)))

    def block(self, number: int, *names: str) -> list[Floats]:
        """Some columns of one block, in time order."""
        block = self._blocks[number]
        places = self._read(block, "row", 0, block.rows).astype(np.intp) - block.first
        columns = np.empty((len(names), block.rows))
        for column, name in zip(columns, names, strict=True):
            column[places] = self._read(block, name, 0, block.rows)
        return list(columns)

    def write_block(self, number: int, columns: Mapping[str, Floats]) -> None:
        """Store columns of one block that are given in time order."""
        block = self._blocks[number]
        places = self._read(block, "row", 0, block.rows).astype(np.intp) - block.first
        for name, values in columns.items():
            self._write(block, name, 0, values[places])

    @property
    def masses(self) -> Floats:
        """Every m/z that has a row."""
        return np.unique(np.concatenate([block.steps for block in self._blocks])) / STEPS_PER_MASS

    def groups(self) -> Iterator[Steps]:
        """Yield ranges of m/z that have about GROUP_ROWS rows, in steps with both ends included."""
        present, which = np.unique(
            np.concatenate([b.steps for b in self._blocks]), return_inverse=True
        )
        counts = np.bincount(which, np.concatenate([np.diff(b.starts) for b in self._blocks]))
        group = (np.cumsum(counts) - 1) // GROUP_ROWS
        for part in np.split(present, np.flatnonzero(np.diff(group)) + 1):
            yield int(part[0]), int(part[-1])

    def select(
        self, ranges: Iterable[Steps], *names: str, region: Region | None = None
    ) -> Selection:
        """Some columns of the rows in ranges of m/z. A region only spares blocks outside it."""
        pieces = []
        for low, high in ranges:
            for block in self._blocks:
                if region is None or (block.span[0] <= region[1] and region[0] <= block.span[1]):
                    start, stop = block.starts[np.searchsorted(block.steps, [low, high + 1])]
                    pieces += [(block, int(start), int(stop))] if start < stop else []

        def joined(name: str) -> Floats:
            parts = (self._read(block, name, start, stop) for block, start, stop in pieces)
            return np.concatenate([np.empty(0), *parts])

        order = np.argsort(joined("row"))
        return Selection({name: joined(name)[order] for name in names}, pieces, order)

    def write_selection(self, selection: Selection, columns: Mapping[str, Floats]) -> None:
        """Store columns for the rows of a selection."""
        for name, values in columns.items():
            stored, at = np.empty(len(values)), 0
            stored[selection.order] = values
            for block, start, stop in selection.pieces:
                self._write(block, name, start, stored[at : at + stop - start])
                at += stop - start

    @property
    def span(self) -> Region:
        """The first and last time."""
        return min(b.span[0] for b in self._blocks), max(b.span[1] for b in self._blocks)

    def span_in(self, region: Region) -> Region | None:
        """The first and last time within a region; None if it holds no row."""
        ends = []
        for block in self._blocks:
            if block.span[0] <= region[1] and region[0] <= block.span[1]:
                time = self._read(block, "time", 0, block.rows)
                if len(held := time[(time >= region[0]) & (time <= region[1])]):
                    ends += [float(held.min()), float(held.max())]
        return (min(ends), max(ends)) if ends else None

    def require_rows(self, region: Region) -> Region:
        """As `span_in`, but an empty region is refused."""
        span = self.span_in(region)
        inside(np.array(span or self.span), region)
        return span or region
