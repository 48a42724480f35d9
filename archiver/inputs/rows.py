"""A chunk of a table's rows, and the lookup of columns by name."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs.arrays import cells_from
from archiver.inputs.cells import Cells
from archiver.inputs.column_types import Reading, common_kind
from archiver.inputs.metadata import ColumnMetadata
from archiver.inputs.options import Kind
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.text import transliterate
from archiver.inputs.time_checks import refuse_last_day
from archiver.inputs.time_scales import TimeBase
from archiver.inputs.times import is_clock
from archiver.inputs.units import same_unit
from archiver.inputs.utc import conversion_note
from archiver.wording import counted, did_you_mean, listed, shown


@lru_cache(maxsize=1 << 14)
def name_key(name: str) -> str:
    """The key that names are compared by. It ignores case, accents, blanks and underscores."""
    try:
        name = name if name.isascii() else transliterate(name)
    except ValueError:
        name = name.casefold()
    return "_".join(name.replace("_", " ").upper().split())


class ColumnFinder:
    """Finds columns by name."""

    def __init__(self, names: Iterable[str], origin: Origin) -> None:
        self.names, self.origin = tuple(names), origin

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {name_key(name): name for name in self.names}

    def __contains__(self, name: str) -> bool:
        return bool(self.find(name) or self.numbered(name))

    def find(self, name: str, *aliases: str) -> str | None:
        """The table's own spelling of the first of these names that it has."""
        for key in map(name_key, (name, *aliases)):
            if key in self._by_key:
                return self._by_key[key]
        return None

    def numbered(self, name: str) -> list[str]:
        """The columns NAME_1, NAME_2... (or from NAME_0), which stand for one with items."""
        pattern = re.compile(re.escape(name_key(name)) + r"_?(\d{1,9})")
        found = [
            (int(m[1]), own) for key, own in self._by_key.items() if (m := pattern.fullmatch(key))
        ]
        numbers = sorted(number for number, _ in found)
        start = min([1, *numbers])
        is_series = numbers == list(range(start, start + len(numbers)))
        return [own for _, own in sorted(found)] if is_series else []

    def no_such_column(self, name: str) -> ArchiverError:
        mend = f"{did_you_mean(name, self.names)} It has {listed(map(shown, self.names), 12)}."
        return self.origin.error(None, f"the table has no column {shown(name)}", mend=mend.strip())


class Rows(ColumnFinder):
    """Columns of equal length. `lines` holds each row's line or row number in the user's file."""

    def __init__(self, columns: Iterable[Cells], origin: Origin, lines: Array) -> None:
        self.columns = {cells.name: cells for cells in columns}
        super().__init__(self.columns, origin)
        self.lines = lines

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Cells:
        return self.column(name)

    def column(self, name: str, *aliases: str) -> Cells:
        if own := (name if name in self.columns else self.find(name, *aliases)):
            return self.columns[own]
        for stem in (name, *aliases):
            if parts := self.numbered(stem):
                return self.stack(stem, parts)
        raise self.no_such_column(name)

    def stack(self, name: str, parts: Sequence[str]) -> Cells:
        """Several columns as the items of one."""
        columns = [self.column(part) for part in parts]
        filled = [cells for cells in columns if not cells.how.is_blank] or columns
        kind = common_kind(cells.kind for cells in filled)
        metadata = _shared_metadata(name, filled)
        readings = [cells.how for cells in filled]
        reading = next((how for how in readings if how.decimal), readings[0])
        ambiguous = [how for how in readings if how.number_error or how.time_error]
        arrays = [cells.values for cells in columns]
        spellings = {(how.decimal or reading.decimal, how.date_order) for how in readings}
        if len(spellings) > 1 or len({array.dtype.kind for array in arrays}) > 1:
            columns = [cells.as_kind(kind) for cells in columns]
            arrays, reading = [cells.spelled for cells in columns], replace(reading, decimal=".")
            metadata = replace(metadata, time_base=None) if kind.is_moment else metadata
        if len({array.shape for array in arrays}) > 1 or arrays[0].ndim > 1:
            raise self.origin.error(None, f"{listed(parts)} must each hold one value a row", name)
        empty = [np.zeros(len(self), bool) if c.empty is None else c.empty for c in columns]
        decimals = max(how.time_decimals for how in readings)
        return replace(
            columns[0],
            name=name,
            values=np.stack(arrays, axis=1),
            empty=np.stack(empty, axis=1),
            reading=replace(
                ambiguous[0] if ambiguous else reading, kind=kind, time_decimals=decimals
            ),
            item_names=tuple(cells.name for cells in columns),
            metadata=metadata,
        )

    def times(self, name: str) -> Cells:
        """A column as the dates or times that a product spans.

        Times of day are joined to the table's column of dates.
        """
        own = self.column(name)
        cells = own if own.kind.is_moment else self._as_times(own)
        if cells is not own and cells.scale != "UTC" and len(cells):
            stays = f"the column stays in {cells.scale} unless it is archived as times"
            note = f"START_TIME and STOP_TIME are {conversion_note(cells.scale)}; {stays}"
            cells.warn("scale", 0, note)
        refuse_last_day(cells, cells.spelled.ravel())
        return cells

    def _as_times(self, cells: Cells) -> Cells:
        if not _holds_clocks(cells):
            return cells.as_kind(Kind.TIME)
        dates = [own for own in self.names if self.columns[own].kind == Kind.DATE]
        before = self.names[max(0, self.names.index(cells.name) - 1)]
        if len(dates) != 1 and before not in dates:
            found = f"the dates may be in {listed(dates)}" if dates else "no column holds dates"
            mend = "Put its column of dates just before it, and give that the type date."
            raise self.error(
                None, f"it holds times of day, and {found}", column=cells.name, mend=mend
            )
        return self.date_and_clock(cells.name, before if before in dates else dates[0], cells.name)

    def date_and_clock(self, name: str, date: str, clock: str) -> Cells:
        """One column of times from one of dates and one of times of day."""
        dates, clocks = self.column(date).as_kind(Kind.DATE), self.column(clock)
        if clocks.values.ndim > 1 or dates.values.ndim > 1 or not _holds_clocks(clocks, True):
            raise self.error(None, "it must hold one time of day a row", column=clock)
        values = np.strings.add(np.strings.add(dates.spelled, b"T"), clocks.spelled)
        empty = dates.missing | (clocks.spelled == b"")
        base = clocks.metadata.time_base or dates.metadata.time_base or TimeBase()
        return Cells(
            name,
            np.where(empty, b"", values),
            self.origin,
            self.lines,
            empty,
            Reading(Kind.TIME, time_error=clocks.how.time_error),
            metadata=ColumnMetadata(time_base=TimeBase(base.scale)),
        )

    def take(self, rows: Array | slice) -> "Rows":
        """The rows chosen by an index array, a mask or a slice."""
        return Rows((c.take(rows) for c in self.columns.values()), self.origin, self.lines[rows])

    def split(self, most: int) -> Iterator["Rows"]:
        if len(self) <= most:
            yield self
        else:
            yield from (self.take(slice(at, at + most)) for at in range(0, len(self), most))

    def derive(self, columns: Mapping[str, Any], index: Array | slice | None = None) -> "Rows":
        """New columns (arrays, masked arrays or Cells) whose errors still name the user's lines.

        `index[j]` is the row of this table that new row j comes from.
        """
        lines = self.lines if index is None else self.lines[index]
        made = []
        for name, data in columns.items():
            if isinstance(data, Cells):
                cells = replace(data, name=name, reading=data.how)
            else:
                cells = cells_from(name, data, self.origin, lines)
            if len(cells) != len(lines):
                cause = f"it has {counted(len(cells), 'row')}, but the table has {len(lines):,}"
                raise self.origin.error(None, cause, name)
            made.append(cells)
        return Rows(made, self.origin, lines)

    def place(self, row: int, column: str | None = None) -> str:
        return self.origin.place(int(self.lines[row]), column) or ""

    def error(
        self, row: int | None, cause: str, *, column: str | None = None, mend: str | None = None
    ) -> ArchiverError:
        return self.origin.error(None if row is None else int(self.lines[row]), cause, column, mend)

    def warn(self, row: int | None, message: str, *, column: str | None = None) -> None:
        line = None if row is None else int(self.lines[row])
        self.origin.warn((message, line, column), line, message, column)


def _holds_clocks(cells: Cells, or_nothing: bool = False) -> bool:
    if not cells.is_spelt:
        return False
    forms = [form for form in cells.raw_shapes.forms if form]
    return any(map(is_clock, forms)) or (or_nothing and not forms)


def _shared_metadata(name: str, columns: Sequence[Cells]) -> ColumnMetadata:
    """The metadata of a column whose items are these. They must agree in unit and time scale."""
    first = next((cells for cells in columns if cells.metadata.unit), columns[0])
    for cells in columns:
        one, other = first.metadata.unit or "", cells.metadata.unit
        if other and not same_unit(one, other):
            cause = f"{first.name} is in {shown(one)}, but {cells.name} is in {shown(other)}"
        elif cells.metadata.time_base != first.metadata.time_base:
            cause = f"{first.name} and {cells.name} differ in their time scale or epoch"
        else:
            continue
        raise cells.origin.error(None, cause, name, "Archive them as separate columns.")
    return replace(first.metadata, description=None)


def joined(chunks: Sequence[Rows]) -> Rows:
    """One table's chunks as a whole."""
    if len(chunks) == 1:
        return chunks[0]
    lines = np.concatenate([chunk.lines for chunk in chunks])
    columns = []
    for name, first in chunks[0].columns.items():
        parts = [chunk.columns[name] for chunk in chunks]
        empty = None
        if any(part.empty is not None for part in parts):
            masks = [np.zeros(p.values.shape, bool) if p.empty is None else p.empty for p in parts]
            empty = np.concatenate(masks)
        values = np.concatenate([part.values for part in parts])
        columns.append(replace(first, values=values, lines=lines, empty=empty))
    return Rows(columns, chunks[0].origin, lines)
