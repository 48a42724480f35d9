"""Decides each column's type from all of its rows, and caches the rows of small tables."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from archiver.copying import altered
from archiver.inputs.cells import Cells
from archiver.inputs.column_names import suggests_dates, units_in_names
from archiver.inputs.column_types import Reading, Survey, conclude
from archiver.inputs.declarations import by_column, check_attributes, column_unit
from archiver.inputs.fills import depends_on_decimal_mark, without_fills
from archiver.inputs.metadata import NO_METADATA, ColumnMetadata
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.prefetch import prefetched
from archiver.inputs.rows import ColumnFinder, Rows
from archiver.inputs.sources import TableSource
from archiver.inputs.time_declarations import with_time_base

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
        self, source: TableSource, origin: Origin, options: ReadOptions, file_bytes: int = 0
    ) -> None:
        self.source, self.options, self.file_bytes = source, options, file_bytes
        self.finder = ColumnFinder(source.names, origin)
        self.fills = by_column(options.missing_in, self.finder)
        self.decimals: dict[str, str | None] = {}
        self.fills_are_unsure = False
        self.columns: dict[str, tuple[Reading, ColumnMetadata]] | None = None
        self.kept: list[Rows] = []

    def __call__(self) -> Iterator[Rows]:
        if self.columns is None:
            self.columns = self._decide()
        for rows in self.kept or self._without_fills():
            for name, cells in rows.columns.items():
                cells.reading, cells.metadata = self.columns[name]
            if self in _kept_bytes:
                yield from _lent(rows)
            else:
                yield rows

    def _without_fills(self) -> Iterator[Rows]:
        for rows in self.source.chunks():
            if self.options.missing or self.fills:
                rows = Rows(map(self._with_gaps, rows.columns.values()), rows.origin, rows.lines)
            yield rows

    def _with_gaps(self, cells: Cells) -> Cells:
        if fills := (*self.options.missing, *self.fills.get(cells.name, ())):
            decimal = self.options.decimal or self.decimals.get(cells.name)
            cells = without_fills(cells, fills, decimal)
            self.fills_are_unsure |= not decimal and depends_on_decimal_mark(cells)
        return cells

    def _decide(self) -> dict[str, tuple[Reading, ColumnMetadata]]:
        options = self.options
        types, units, times = (
            by_column(settings, self.finder)
            for settings in (options.types, options.units, options.times)
        )
        surveys = self._survey()
        readings = conclude(surveys, options, self.source.delimiter)
        if self.fills_are_unsure:
            # Whether 999,000 is the fill 999 is known only now.
            self.decimals = {name: reading.decimal for name, reading in readings.items()}
            surveys = self._survey()
            readings = conclude(surveys, options, self.source.delimiter)
        in_names, columns = units_in_names(self.finder.names), {}
        for name, survey in surveys.items():
            metadata, reading = self.source.metadata.get(name, NO_METADATA), readings[name]
            check_attributes(survey, metadata)
            in_name = in_names.get(name) if survey.numbers or not survey.word else None
            in_name = None if reading.kind.is_moment else in_name
            unit = units[name] if name in units else column_unit(survey, metadata.unit, in_name)
            metadata = altered(metadata, unit=unit or None)
            reading, metadata = with_time_base(survey, reading, metadata, times.get(name))
            reading = reading if name in times else reading.declared(metadata.kind)
            if name in types:
                reading = replace(reading, kind=Kind(types[name]), stray_word=None, is_blank=False)
            columns[name] = reading, metadata
        return columns

    def _survey(self) -> dict[str, Survey]:
        dated = self.finder.find(self.options.time_column or "")
        surveys = {
            name: Survey(
                name, self.finder.origin, False, expects_dates=name == dated or suggests_dates(name)
            )
            for name in self.finder.names
        }
        kept: list[Rows] = []
        _kept_bytes.pop(self, None)
        size, room = 0, self._room()
        for rows in prefetched(self._without_fills()):
            for name, cells in rows.columns.items():
                survey = surveys[name]
                survey.may_hold_numbers |= cells.may_hold_numbers
                survey.typed_fraction = survey.typed_fraction or cells.typed_fraction
                survey.add(cells.values, partial(getattr, cells, "raw_shapes"), rows.lines)
                # An array's cells keep their text once it is made, as that is slow to make.
                size += cells.values.nbytes + cells.values.size * (2 if cells.is_spelt else 28)
            size += rows.lines.nbytes
            kept.append(rows)
            if size > room:
                kept.clear()
        _note_total(rows)
        self.kept = kept
        if kept and size > _ALWAYS_KEPT_BYTES:
            _kept_bytes[self] = size
        return surveys

    def _room(self) -> int:
        free = max(KEPT_BYTES - sum(_kept_bytes.values()), min(_ALWAYS_KEPT_BYTES, KEPT_BYTES))
        return free if self.file_bytes <= KEPT_BYTES else 0


def _lent(rows: Rows) -> Iterator[Rows]:
    """Yields a copy of kept rows: were their respelt text kept too, it would double the memory."""
    copies = {cells: replace(cells) for cells in rows.columns.values() if cells.is_spelt}
    for cells, copy in copies.items():
        cells.share_results(copy)
    yield Rows([copies.get(c, c) for c in rows.columns.values()], rows.origin, rows.lines)
    for cells, copy in copies.items():
        copy.share_results(cells)


def _note_total(rows: Rows) -> None:
    """Spreadsheets often end in a row of sums, which would be archived as a measurement."""
    first = next(iter(rows.columns.values()))
    if first.may_hold_numbers and first.is_spelt and len(first) and len(rows.names) > 1:
        word = first.show(first.values.size - 1)
        if word.upper().rstrip(":S") in ("TOTAL", "GRAND TOTAL", "SUM", "MEAN", "AVERAGE"):
            rows.warn(-1, f"the row '{word}' is read as data; if it sums up the others, remove it")
