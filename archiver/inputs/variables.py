"""Chooses a table from the named arrays of a science file, and reads it a piece at a time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs.metadata import Column
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.wording import counted, did_you_mean, listed, shown

CHUNK_BYTES = 2 << 20
AS_IMAGE = 'For an image, set format = "image"; a manifest can also keep the file as it is.'


@dataclass(frozen=True)
class Variable:
    """A named array. `read` returns some of its rows, and `path` has a slash after each group.

    `dimensions` names its axes, in formats that do. `is_table` marks an array of records.
    `time_scales` are those that its group or its file states.
    """

    path: str
    shape: tuple[int, ...]
    read: Callable[[slice], Any]
    item_bytes: int = 8
    dimensions: tuple[str, ...] = ()
    is_table: bool = False
    time_scales: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def group(self) -> str:
        return self.path if self.is_table else self.path.rpartition("/")[0]

    @property
    def axes(self) -> tuple[str | int, ...]:
        return self.dimensions or self.shape


def rows_in_chunk(row_bytes: int) -> int:
    return max(1, CHUNK_BYTES // max(16, row_bytes))


def pieces(variables: Sequence[Variable], origin: Origin, options: ReadOptions) -> Iterator[Any]:
    """The rows of the chosen table, as `from_pieces` takes them."""
    chosen = choose(variables, origin, options)
    rows = chosen[0].shape[0]
    step = rows_in_chunk(sum(one.item_bytes * math.prod(one.shape[1:]) for one in chosen))
    for start in range(0, max(1, rows), step):
        part = slice(start, min(start + step, rows))
        if options.names and len(chosen) == 1 and len(chosen[0].shape) == 2:
            yield _matrix_columns(chosen[0], part, options.names, origin)
        else:
            yield read_rows(chosen, part)


def _matrix_columns(matrix: Variable, rows: slice, names: Sequence[str], origin: Origin) -> Any:
    """A lone matrix as columns with these names, or with one name as a column with items."""
    data = matrix.read(rows)
    if len(names) == 1:
        return {names[0]: data}
    column = data if isinstance(data, Column) else Column(data)
    names = given_names(names, matrix.shape[1], origin)
    return {name: Column(column.values[:, n], column.metadata) for n, name in enumerate(names)}


def read_rows(chosen: Sequence[Variable], rows: slice) -> Any:
    if len(chosen) == 1 and chosen[0].is_table:
        return chosen[0].read(rows)
    are_distinct = len({one.name for one in chosen}) == len(chosen)
    return {
        one.name if are_distinct else one.path.replace("/", "."): one.read(rows) for one in chosen
    }


def choose(variables: Sequence[Variable], origin: Origin, options: ReadOptions) -> list[Variable]:
    """The variables that make the table. A warning names the others."""
    everything = variables
    if options.table_name:
        variables = _in_table(variables, options.table_name, origin)
    if options.variables:
        chosen = [_named(name, variables, origin) for name in options.variables]
    else:
        chosen = _only_table(variables, origin)
    for one in chosen:
        if not one.shape:
            raise origin.error(None, "it holds a single value, not one a row", one.path)
    same_length({one.path: one.shape[0] for one in chosen}, origin)
    paths = {one.path for one in chosen}
    if stated := tuple(dict.fromkeys(scale for one in chosen for scale in one.time_scales)):
        origin.time_scales = stated
    # A variable that has the table's rows along a later axis would be expected in it.
    rows = set(chosen[0].dimensions[:1])
    near = [*variables, *(one for one in everything if rows.intersection(one.dimensions[1:]))]
    if others := list(dict.fromkeys(shown(one.path) for one in near if one.path not in paths)):
        origin.warn("left out", None, f"not part of the table, so left out: {listed(others, 50)}")
    return chosen


def _key(path: str) -> str:
    return path.strip("/").casefold()


def _in_table(variables: Sequence[Variable], table: str, origin: Origin) -> list[Variable]:
    found = [one for one in variables if _key(table) in map(_key, (one.group, *one.dimensions[:1]))]
    found = found or [one for one in variables if _key(one.path) == _key(table)]
    if not found:
        names = {name for one in variables for name in (one.group, *one.dimensions[:1]) if name}
        raise _unknown("table", table, sorted(names) or [one.path for one in variables], origin)
    return found


def _named(name: str, variables: Sequence[Variable], origin: Origin) -> Variable:
    found = [one for one in variables if one.path == name.strip("/")]
    found = found or [one for one in variables if _key(name) in (_key(one.path), _key(one.name))]
    if not found:
        raise _unknown("variable", name, [one.path for one in variables], origin)
    if len(found) > 1:
        cause = f"{shown(name)} may be {listed(shown(one.path) for one in found)}"
        raise origin.error(None, cause, mend="Give the whole path, or set table_name.")
    return found[0]


def _unknown(what: str, name: str, names: Sequence[str], origin: Origin) -> ArchiverError:
    mend = f"{did_you_mean(name, names)} It has {listed(map(shown, names), 20)}.".strip()
    return origin.error(None, f"the file has no {what} {shown(name)}", mend=mend)


def _only_table(variables: Sequence[Variable], origin: Origin) -> list[Variable]:
    """Arrays of one group with the same first axis are a table. There must be only one."""
    grouped: defaultdict[tuple[str, str | int], list[Variable]] = defaultdict(list)
    for one in variables:
        if one.shape:
            grouped[one.group, one.axes[0]].append(one)
    tables = list(grouped.values())
    if not tables:
        mend = "A table is arrays with one entry a row, or an array of records."
        raise origin.error(None, "the file holds no table", mend=mend)
    tables = [table for table in tables if not any(_is_beside(table, other) for other in tables)]
    if len(tables) > 1:
        choices = [
            f"{_setting(table, tables)} ({counted(table[0].shape[0], 'row')})" for table in tables
        ]
        cause = f"the file holds {len(tables)} tables"
        raise origin.error(None, cause, mend=f"Choose one: {listed(choices, 10)}.")
    return tables[0]


def _is_beside(table: Sequence[Variable], other: Sequence[Variable]) -> bool:
    """Whether `table` only describes `other`: constants, or an axis such as a spectrum's bins."""
    if table[0].shape[0] >= other[0].shape[0] or table[0].is_table:
        return False
    if any(len(one.shape) > 1 for one in table):
        return False
    if table[0].shape[0] <= 1:
        # One record of data along a coordinate is a table, however short.
        return len(table) == 1 or not any(one.dimensions == (one.name,) for one in table)
    is_axis = len(table) == 1 and any(table[0].axes[0] in one.axes[1:] for one in other)
    return is_axis and any(len(one.shape) == 1 for one in other)


def _setting(table: Sequence[Variable], tables: Sequence[Sequence[Variable]]) -> str:
    first = table[0]
    others = [other[0] for other in tables if other is not table]
    for name in (first.group or "/", *first.dimensions[:1]):
        if all(_key(name) not in map(_key, (one.group, *one.dimensions[:1])) for one in others):
            return f'table_name = "{shown(name)}"'
    return "variables = [" + ", ".join(f'"{shown(one.path)}"' for one in table) + "]"


def same_length(lengths: dict[str, int], origin: Origin) -> int:
    if not lengths:
        raise origin.error(None, "the table has no columns")
    (first, rows), *others = lengths.items()
    for name, length in others:
        if length != rows:
            cause = f"it has {counted(length, 'row')}, but {shown(first)} has {rows:,}"
            raise origin.error(None, cause, name, "Give every column one entry a row.")
    return rows


def given_names(names: Sequence[str], count: int, origin: Origin) -> list[str]:
    """Names for columns that have none."""
    if names and len(names) != count:
        cause = f"names lists {counted(len(names), 'column')}, but the table has {count}"
        raise origin.error(None, cause, mend="Give one name for each column.")
    return list(names) or [f"COLUMN_{number + 1}" for number in range(count)]
