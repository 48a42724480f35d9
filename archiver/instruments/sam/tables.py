"""Reads SAM input tables, describes their columns, and converts raw values."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import (
    Cells,
    InputTable,
    Kind,
    ReadOptions,
    Rows,
    in_unit,
    name_key,
    open_table,
)
from archiver.inputs.units import conversion, same_unit
from archiver.instruments.sam.qms.readings import Floats
from archiver.instruments.sam.timing import Instant, Span, utc_span
from archiver.writers.tables import ColumnSpec, time_range
from archiver.writers.tables.fitting import archive_name

Settings = Mapping[str, Any]

TIME = "TIME"

# The clock passed this in 2003, so a smaller TIME is counted from something else.
_EARLIEST_COUNT = 1e8
_KEPT_DIGITS = 14


Compute = Callable[[Rows, int], Any]
"""Gives a new column's values for a chunk of rows and its number. NaN is a missing value."""


@dataclass(frozen=True)
class DescribedTable:
    """A table that streams, and the label's description of each of its columns.

    A column's `source` is its name in the input.
    """

    source: InputTable
    columns: tuple[ColumnSpec, ...]
    title: str | None = None
    description: str | None = None

    @classmethod
    def of(cls, columns: list[tuple[ColumnSpec, Any]], title: str, description: str) -> Self:
        source = open_table({column.name: values for column, values in columns})
        return cls(source, tuple(column for column, _ in columns), title, description)

    def error(
        self, cause: str, mend: str | None = None, column: str | None = None
    ) -> ArchiverError:
        """An error in the table's file as a whole."""
        return self.source.origin.error(None, cause, column, mend)

    def find(self, name: str) -> ColumnSpec | None:
        """A column, by its name in the archive or else in the input."""
        key = name_key(name)
        found = [column for column in self.columns if name_key(column.name) == key]
        found += [column for column in self.columns if name_key(_source(column)) == key]
        return next(iter(found), None)

    def column(self, name: str) -> ColumnSpec:
        if found := self.find(name):
            return found
        error = self.source.no_such_column(name)
        hint = f'If it has another name, say so: columns."{name}" = {{ source = "..." }}.'
        error.mend = f"{error.mend} {hint}"
        raise error

    def kind(self, name: str) -> Kind:
        return self.cells(next(self.source.chunks()), name).kind

    def cells(self, rows: Rows, name: str) -> Cells:
        cells = rows[_source(self.column(name))]
        if cells.values.ndim > 1:
            raise self.error("it must hold one value a row", column=cells.name)
        return cells

    def numbers(self, rows: Rows, name: str, fill: float | None = np.nan) -> Floats:
        """A column's true values in a chunk. With no `fill`, an empty cell is refused."""
        column, cells = self.column(name), self.cells(rows, name)
        values = in_unit(cells, column.unit, convert=column.convert).reals(fill=fill)
        if column.physical:
            return values
        return np.asarray(values * (column.scaling_factor or 1) + (column.offset or 0))

    def require_unit(self, name: str, *units: str) -> None:
        """Refuse a column whose unit measures the same as one of `units`, but is not that unit."""
        own = self.column(name).unit
        if own and any(conversion(own, unit) and not same_unit(own, unit) for unit in units):
            mend = f'Convert it: columns."{name}" = {{ unit = "{units[0]}", convert = true }}.'
            raise self.error(f"it is in {own}, but must be in {units[0]}", mend, name)

    def only(self, *names: str) -> Self:
        return replace(self, columns=tuple(map(self.column, names)))

    def with_first(self, *names: str) -> Self:
        """The table with these columns moved to the front, in this order."""
        first = tuple(map(self.column, names))
        return replace(self, columns=(*first, *(c for c in self.columns if c not in first)))

    def with_column(self, new: ColumnSpec, compute: Compute, replacing: str | None = None) -> Self:
        """The table with a column added at the end, or in the place of another."""
        old = self.column(replacing) if replacing else None
        if (twin := self.find(new.name)) and twin is not old:
            cause = f"the build adds a column {new.name}, and the table has one already"
            raise self.error(cause, "Rename the table's own.")
        name = _source(old) if old else self.source.find(new.name) or new.name
        new = replace(new, source=name)

        def chunks() -> Iterator[Rows]:
            for number, rows in enumerate(self.source.chunks()):
                values = compute(rows, number)
                yield rows.derive(
                    {**rows.columns, name: np.ma.array(values, mask=np.isnan(values))}
                )

        source = InputTable(
            list(dict.fromkeys([*self.source.names, name])), self.source.origin, chunks
        )
        columns = [new if column is old else column for column in self.columns]
        return replace(self, source=source, columns=(*columns, *([] if old else [new])))

    def streamed(self) -> InputTable:
        """The rows to write: those of the described columns only."""
        sources = (
            c.source if isinstance(c.source, list | tuple) else [_source(c)] for c in self.columns
        )
        names = [found for own in sources for name in own if (found := self.source.find(name))]
        if set(names) == set(self.source.names):
            return self.source
        return self.source.map(lambda rows: rows.derive({name: rows[name] for name in names}))


def open_input(path: Path, settings: Settings) -> InputTable:
    return open_table(path, ReadOptions.from_mapping(settings.get("read", {})))


def inputs_of(name: str, own: Settings, table: InputTable) -> list[str]:
    """The input columns that an entry of `columns` refers to; empty if the table has none."""
    source = own.get("source", name)
    names = [source] if isinstance(source, str) else source
    return [found for one in names if (found := table.find(one))]


def read_table(path: Path, settings: Settings, known: Mapping[str, Settings]) -> DescribedTable:
    """An input table with its columns described. The `known` columns go first, in their order."""
    table = open_input(path, settings)
    if not any(len(rows) for rows in table.chunks()):
        raise table.origin.error(None, "the table has no rows", mend="Fill it, or leave it out.")
    described: list[dict[str, Any]] = []
    taken: set[str] = set()
    position = {name: index for index, name in enumerate(table.names)}
    for name, own in settings.get("columns", {}).items():
        if found := inputs_of(name, own, table):
            source = found[0] if isinstance(own.get("source", name), str) else own["source"]
            described.append({"name": archive_name(name, table), **own, "source": source})
            taken.update(found)
    others = (name for name in table.names if name not in taken)
    described += [{"name": archive_name(name, table), "source": name} for name in others]
    usual = {name_key(name): {"name": name, **facts} for name, facts in known.items()}
    rank = {key: index - len(usual) for index, key in enumerate(usual)}
    described.sort(
        key=lambda own: rank.get(name_key(own["name"]), position[inputs_of("", own, table)[0]])
    )
    columns = []
    for own in described:
        unit = table.units.get(str(own["source"]))
        defaults = usual.get(name_key(own["name"]), {}) | ({"unit": unit} if unit else {})
        name = defaults.get("name", own["name"])
        columns.append(ColumnSpec.from_mapping(defaults | own | {"name": name}))
    return DescribedTable(table, tuple(columns), settings.get("title"), settings.get("description"))


def converted(table: DescribedTable, conversions: Mapping[str, Settings]) -> DescribedTable:
    """The table with each polynomial applied to its column, where it has that column."""
    for name, own in conversions.items():
        if not (old := table.find(name)):
            continue
        terms = own["coefficients"]
        formula = f"From {old.name} of level 0 as x: {_polynomial(terms)}."
        new = ColumnSpec(
            own.get("name", old.name).upper(),
            "ASCII_REAL",
            unit=own.get("unit"),
            description=f"{own.get('description', '')} {formula}".strip(),
            format=own.get("format"),
            rounded=True,
        )
        table = table.with_column(new, partial(_evaluate, table, name, terms), name)
    return table


def _evaluate(table: DescribedTable, name: str, terms: list[float], rows: Rows, _: int) -> Floats:
    raw = table.numbers(rows, name)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.polyval(terms[::-1], raw)
        size = np.polyval(np.abs(terms[::-1]), np.abs(raw))
    cause = "{} has no finite value once it is converted"
    table.cells(rows, name).refuse(
        ~np.isfinite(size) & ~np.isnan(raw), cause, "Check coefficients."
    )
    return _without_noise(np.asarray(values, np.float64), np.asarray(size, np.float64))


def _polynomial(terms: list[float]) -> str:
    powers = ["", "*x", *(f"*x**{power}" for power in range(2, len(terms)))]
    text = " + ".join(f"{term!r}{power}" for term, power in zip(terms, powers, strict=True))
    return text.replace("+ -", "- ")


def _without_noise(values: Floats, size: Floats) -> Floats:
    """The values without the digits of rounding error: 22.8, not 22.799999999999997."""
    with np.errstate(divide="ignore", invalid="ignore"):
        decimals = _KEPT_DIGITS - 1 - np.floor(np.log10(size))
    tidy = values.copy()
    for count in np.unique(decimals[np.abs(decimals) <= 22]):  # Ten to such a power is exact.
        tidy[decimals == count] = np.round(values[decimals == count], int(count))
    return tidy + 0.0  # No negative zero.


def span_of(table: DescribedTable, time_column: str | bool) -> Span | None:
    """The first and last of the table's clock counts or UTC times, if it has either."""
    is_named = isinstance(time_column, str)
    name = time_column if isinstance(time_column, str) else TIME
    if time_column is False or not (is_named or table.find(name)):
        return None
    kind, own_name = table.kind(name), table.source.find(_source(table.column(name))) or name
    if kind.is_moment:
        ends = time_range(table.source, own_name)
        return utc_span(min(ends), max(ends)) if ends else None
    least, most = math.inf, -math.inf
    for counts in _clock_counts(table, name, is_named) if is_named or kind.is_number else ():
        least, most = min(least, counts.min(initial=least)), max(most, counts.max(initial=most))
    if least > most or (least < _EARLIEST_COUNT and not is_named):
        cause = "it does not look like the rover's clock or UTC, so it does not date the label"
        mend = f'Set time_column = false, or time_column = "{name}" if it does hold clock counts.'
        table.source.origin.warn((cause, own_name), None, f"{cause}. {mend}", own_name)
        return None
    table.require_unit(name, "SECOND")
    return Instant(float(least)), Instant(float(most))


def _clock_counts(table: DescribedTable, name: str, is_named: bool) -> Iterator[Floats]:
    """Yield each chunk's counts without its gaps, and warn of the first that is out of order."""
    last = -math.inf
    for rows in table.source.chunks():
        cells, counts = table.cells(rows, name), table.numbers(rows, name)
        if is_named:
            cells.refuse(counts < 0, "the clock count {} is negative", "Set time_column = false.")
        known = np.flatnonzero(np.isfinite(counts))
        back = known[np.diff(counts[known], prepend=last) < 0]
        if back.size and (is_named or counts[known].min() >= _EARLIEST_COUNT):
            line = int(rows.lines[back[0]])
            rows.origin.warn(("order", cells.name), line, "times are out of order", cells.name)
        last = counts[known[-1]] if known.size else last
        yield counts[known]


def _source(column: ColumnSpec) -> str:
    return column.source if isinstance(column.source, str) else column.name
