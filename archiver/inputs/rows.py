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
from archiver.inputs.column_types import common_kind
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.text import transliterate
from archiver.wording import counted, did_you_mean, listed, shown


@lru_cache(maxsize=1 << 14)
def name_key(name: str) -> str:
    """The key that names are compared by. It ignores case, accents, blanks and underscores."""
    try:
        name = transliterate(name)
    except ValueError:
        name = name.casefold()
    return "_".join(name.replace("_", " ").upper().split())


class ColumnFinder:
    """Finds columns by name."""

    names: tuple[str, ...]
    origin: Origin

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {name_key(name): name for name in self.names}

    def __contains__(self, name: str) -> bool:
        return bool(self.find(name) or self.numbered(name))

    def find(self, name: str, *aliases: str) -> str | None:
        """The table's own spelling of the first of these names that it has."""
        keys = map(name_key, (name, *aliases))
        return next((self._by_key[key] for key in keys if key in self._by_key), None)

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
        self.names = tuple(self.columns)
        self.origin = origin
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
        readings = [cells.how for cells in filled]
        reading = next((how for how in readings if how.decimal), readings[0])
        ambiguous = [how for how in readings if how.number_error or how.time_error]
        arrays = [cells.values for cells in columns]
        spellings = {(how.decimal or reading.decimal, how.date_order) for how in readings}
        if len(spellings) > 1 or len({array.dtype.kind for array in arrays}) > 1:
            columns = [cells.as_kind(kind) for cells in columns]
            arrays, reading = [cells.spelled for cells in columns], replace(reading, decimal=".")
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
