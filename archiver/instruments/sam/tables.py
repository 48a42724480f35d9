"""Reads SAM input tables, describes their columns, and converts raw values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from archiver.inputs import Cells, InputTable, ReadOptions, Rows, name_key, open_table
from archiver.instruments.sam.qms.readings import Floats
from archiver.instruments.sam.timing import Instant, Span, utc_span
from archiver.writers.tables import ColumnSpec, time_range
from archiver.writers.tables.fitting import archive_name

Settings = Mapping[str, Any]

TIME = "TIME"

# The clock passed this in 2003, so a smaller TIME is counted from something else.
_EARLIEST_COUNT = 1e8
_KEPT_DIGITS = 14


@dataclass(frozen=True)
class DescribedTable:
    """Rows, and the label's description of each column. A column's `source` is its input name."""

    rows: Rows
    columns: tuple[ColumnSpec, ...]
    title: str | None = None
    description: str | None = None

    @classmethod
    def of(cls, columns: list[tuple[ColumnSpec, Any]], title: str, description: str) -> Self:
        rows = open_table({column.name: values for column, values in columns}).load()
        return cls(rows, tuple(column for column, _ in columns), title, description)

    def find(self, name: str) -> ColumnSpec | None:
        """A column, by its name in the archive or else in the input."""
        key = name_key(name)
        found = [column for column in self.columns if name_key(column.name) == key]
        found += [column for column in self.columns if name_key(_source(column)) == key]
        return next(iter(found), None)

    def column(self, name: str) -> ColumnSpec:
        if found := self.find(name):
            return found
        error = self.rows.no_such_column(name)
        hint = f'If it has another name, say so: columns."{name}" = {{ source = "..." }}.'
        error.mend = f"{error.mend} {hint}"
        raise error

    def cells(self, name: str) -> Cells:
        cells = self.rows[_source(self.column(name))]
        if cells.values.ndim > 1:
            raise self.rows.error(None, "it must hold one value a row", column=cells.name)
        return cells

    def numbers(self, name: str, fill: float | None = np.nan) -> Floats:
        """A column's true values. With no `fill`, an empty cell is refused."""
        column, values = self.column(name), self.cells(name).reals(fill=fill)
        if column.physical:
            return values
        return np.asarray(values * (column.scaling_factor or 1) + (column.offset or 0))

    def only(self, *names: str) -> Self:
        rows = self.rows.derive({_source(self.column(name)): self.cells(name) for name in names})
        return replace(self, rows=rows, columns=tuple(map(self.column, names)))

    def with_column(self, new: ColumnSpec, values: Any, replacing: str | None = None) -> Self:
        """A column added at the end, or in the place of another. NaN is a missing value."""
        old = self.column(replacing) if replacing else None
        if (twin := self.find(new.name)) and twin is not old:
            cause = f"the build adds a column {new.name}, and the table has one already"
            raise self.rows.error(None, cause, mend="Rename the table's own.")
        new = replace(new, source=_source(old or new))
        masked = np.ma.array(values, mask=np.isnan(values))
        rows = self.rows.derive({**self.rows.columns, _source(new): masked})
        columns = [new if column is old else column for column in self.columns]
        return replace(self, rows=rows, columns=(*columns, *([] if old else [new])))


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
    rows = table.load()
    if not len(rows):
        raise rows.error(None, "the table has no rows", mend="Fill it, or leave it out.")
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
    return DescribedTable(rows, tuple(columns), settings.get("title"), settings.get("description"))


def converted(table: DescribedTable, conversions: Mapping[str, Settings]) -> DescribedTable:
    """The table with each polynomial applied to its column, where it has that column."""
    for name, own in conversions.items():
        if not (old := table.find(name)):
            continue
        raw, terms = table.numbers(name), own["coefficients"]
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.polyval(terms[::-1], raw)
            size = np.polyval(np.abs(terms[::-1]), np.abs(raw))
        cause = "{} has no finite value once it is converted"
        table.cells(name).refuse(~np.isfinite(size) & ~np.isnan(raw), cause, "Check coefficients.")
        formula = f"From {old.name} of level 0 as x: {_polynomial(terms)}."
        new = ColumnSpec(
            own.get("name", old.name).upper(),
            "ASCII_REAL",
            unit=own.get("unit"),
            description=f"{own.get('description', '')} {formula}".strip(),
            format=own.get("format"),
            rounded=True,
        )
        table = table.with_column(new, _without_noise(values, size), name)
    return table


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
    cells = table.cells(name)
    if cells.kind.is_moment:
        ends = time_range(open_table(table.rows), cells.name)
        return utc_span(min(ends), max(ends)) if ends else None
    counts = table.numbers(name) if is_named or cells.kind.is_number else np.empty(0)
    known = np.flatnonzero(np.isfinite(counts))
    earliest = counts[known].min(initial=math.inf)
    if not len(known) or (earliest < _EARLIEST_COUNT and not is_named):
        cause = "it does not look like the rover's clock or UTC, so it does not date the label"
        mend = f'Set time_column = false, or time_column = "{name}" if it does hold clock counts.'
        table.rows.warn(None, f"{cause}. {mend}", column=cells.name)
        return None
    cells.refuse(counts < 0, "the clock count {} is negative", "Set time_column = false.")
    if (back := np.flatnonzero(np.diff(counts[known]) < 0)).size:
        table.rows.warn(int(known[back[0] + 1]), "times are out of order", column=cells.name)
    return Instant(float(earliest)), Instant(float(counts[known].max()))


def _source(column: ColumnSpec) -> str:
    return column.source if isinstance(column.source, str) else column.name
