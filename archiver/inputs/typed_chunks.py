"""Decides each column's type from all of its rows, and caches the rows of small tables."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from archiver.inputs.arrays import without_markers
from archiver.inputs.column_types import Reading, Survey, conclude
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.prefetch import prefetched
from archiver.inputs.rows import Rows
from archiver.inputs.sources import Chunks

# Parsed rows are kept while all the open tables' take no more than this. The rest are parsed again.
KEPT_BYTES = 176 << 20


_kept_bytes: "WeakKeyDictionary[TypedChunks, int]" = WeakKeyDictionary()
# Tables this small are always kept, and are not counted.
_ALWAYS_KEPT_BYTES = 1 << 16


class TypedChunks:
    """Called, it yields a table's chunks with their types set. The first call reads them all.

    `file_bytes` is the least memory that the rows will take. Above KEPT_BYTES none is cached.
    """

    def __init__(
        self, raw: Chunks, options: ReadOptions, file_bytes: int = 0, delimiter: str | None = None
    ) -> None:
        self.raw, self.options, self.delimiter = raw, options, delimiter
        self.file_bytes = file_bytes
        self.readings: dict[str, Reading] | None = None
        self.kept: list[Rows] = []

    def __call__(self) -> Iterator[Rows]:
        if self.readings is None:
            self.readings = self._survey()
        for rows in self.kept or self._marked():
            for name, cells in rows.columns.items():
                cells.reading = self.readings[name]
            if self in _kept_bytes:
                # Text is quick to spell again, and a second copy of it would double the memory.
                columns = (c.without_caches() if c.is_spelt else c for c in rows.columns.values())
                rows = Rows(columns, rows.origin, rows.lines)
            yield rows

    def _marked(self) -> Iterator[Rows]:
        for rows in self.raw():
            if markers := self.options.missing:
                columns = (without_markers(cells, markers) for cells in rows.columns.values())
                rows = Rows(columns, rows.origin, rows.lines)
            yield rows

    def _survey(self) -> dict[str, Reading]:
        surveys: dict[str, Survey] = {}
        kept: list[Rows] = []
        size, room = (
            0,
            max(KEPT_BYTES - sum(_kept_bytes.values()), min(_ALWAYS_KEPT_BYTES, KEPT_BYTES)),
        )
        room = room if self.file_bytes <= KEPT_BYTES else 0
        for rows in prefetched(self._marked()):
            for name, cells in rows.columns.items():
                survey = surveys.setdefault(name, Survey(name, rows.origin, False))
                survey.may_hold_numbers |= cells.may_hold_numbers
                survey.add(cells.values, partial(getattr, cells, "raw_shapes"), rows.lines)
                # An array's cells keep their text once it is made, as that is slow to make.
                size += cells.values.nbytes + cells.values.size * (2 if cells.is_spelt else 28)
            size += rows.lines.nbytes
            kept.append(rows)
            if size > room:
                kept.clear()
        _note_total(rows)
        readings = conclude(surveys, self.options, self.delimiter)
        for name, kind in self.options.types.items():
            if not (own := rows.find(name)):
                raise rows.no_such_column(name)
            readings[own] = replace(readings[own], kind=Kind(kind), stray_word=None, is_blank=False)
        self.kept = kept
        if kept and size > _ALWAYS_KEPT_BYTES:
            _kept_bytes[self] = size
        return readings


def _note_total(rows: Rows) -> None:
    """Spreadsheets often end in a row of sums, which would be archived as a measurement."""
    first = next(iter(rows.columns.values()))
    if first.may_hold_numbers and first.is_spelt and len(first) and len(rows.names) > 1:
        word = first.show(first.values.size - 1)
        if word.upper().rstrip(":S") in ("TOTAL", "GRAND TOTAL", "SUM", "MEAN", "AVERAGE"):
            rows.warn(-1, f"the row '{word}' is read as data; if it sums up the others, remove it")
