"""Finds a column's values in the input, and converts them to what the column stores."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from archiver.inputs import Cells, InputTable, Kind, Rows, in_unit
from archiver.inputs.arithmetic import exact_results
from archiver.inputs.column_types import Reading
from archiver.inputs.fills import without_fills
from archiver.inputs.numbers import INFINITIES, number_shape
from archiver.inputs.shapes import Array, first_true
from archiver.inputs.units import same_unit
from archiver.layout.types import TYPES, DataType, as_text, data_type
from archiver.wording import counted, did_you_mean
from archiver.writers.tables.spec import ColumnSpec, ContainerSpec, Form, Member, spec_error

_KINDS = {
    **dict.fromkeys(("signed", "unsigned", "bit_string", "boolean", "ascii_integer"), Kind.INTEGER),
    **dict.fromkeys(("real", "ascii_real"), Kind.REAL),
    "character": Kind.TEXT,
    "date": Kind.DATE,
    "time": Kind.TIME,
}
PLACEHOLDERS = ("UNK", "N/A", "NULL", "?", "~")
_WRITABLE = [n for n, t in TYPES.items() if t.family in _KINDS and t.encoding in ("", "ieee")]


def declared_type(column: ColumnSpec, form: Form) -> DataType | None:
    """The type that the spec sets, if any. INTEGER and REAL follow the table's form."""
    if not column.data_type:
        return None
    word = column.data_type.upper()
    known = data_type("CHARACTER" if word == "TEXT" else word)
    if not known or known.name not in _WRITABLE:
        mend = did_you_mean(word, _WRITABLE) or "Use integer, real, date, time or text."
        raise spec_error(column.name, f"cannot write the data type {word}", mend)
    if form == "binary" or known.is_text or word in ("INTEGER", "REAL", "FLOAT"):
        return known if form == "binary" else as_text(known)
    mend = f"Use {as_text(known).name}, or make the table binary."
    raise spec_error(column.name, f"{word} cannot be part of an ASCII table", mend)


def kind_of(stored: DataType) -> Kind:
    return _KINDS[stored.family]


@dataclass(frozen=True)
class DataColumn:
    """A column, with the containers around it from the outermost in."""

    column: ColumnSpec
    containers: tuple[ContainerSpec, ...] = ()

    @property
    def repetitions(self) -> tuple[int, ...]:
        return tuple(container.repetitions for container in self.containers)

    def names_for(self, name: str) -> list[str]:
        path = [container.name for container in self.containers]
        return [".".join([*path[start:], name]) for start in range(len(path) + 1)]

    def _find(self, rows: Rows, name: str) -> Cells:
        names = self.names_for(name) if self.containers else ()
        return rows.column(next((one for one in names if one in rows), name) if names else name)

    def cells(self, rows: Rows) -> Cells:
        column = self.column
        source = column.source or column.name
        if not isinstance(source, str):
            is_pair = len(source) == 2 and (column.data_type or "").upper() == "TIME"
            if is_pair and rows[source[0]].kind == Kind.DATE and rows[source[1]].kind == Kind.TEXT:
                return rows.date_and_clock(column.name, *source)
            return rows.stack(column.name, source)
        if column.bit_columns and not any(name in rows for name in self.names_for(source)):
            return self._packed(rows)
        return self._find(rows, source)

    def items(self, cells: Cells) -> int | None:
        """The number of items that these cells have, checked against the declared one."""
        shape, repetitions = cells.values.shape[1:], self.repetitions
        count, rest = divmod(math.prod(shape), math.prod(repetitions))
        nested = shape[: len(repetitions)] == repetitions
        if rest or count != (self.column.items or count) or not (nested or len(shape) <= 1):
            wanted = (*repetitions, *([self.column.items] if self.column.items else []))
            has, needs = (" x ".join(map(str, sizes)) or "1" for sizes in (shape, wanted))
            cause = f"its values in a row number {has}, but the layout has {needs}"
            raise cells.origin.error(None, cause, self.column.name)
        return self.column.items or (count if count > 1 or len(shape) > len(repetitions) else None)

    def _packed(self, rows: Rows) -> Cells:
        column = self.column
        if not column.bytes or column.bytes > 8:
            raise spec_error(column.name, "to be packed from bit columns it needs 1 to 8 bytes")
        check_bits(column)
        total: Array = np.zeros((), np.uint64)
        first = None
        for bit in column.bit_columns:
            if bit.data_type == "N/A":
                continue
            first = cells = self._find(rows, bit.source or bit.name)
            low = -(1 << bit.bits - 1) if bit.data_type == "MSB_INTEGER" else 0
            values, high = cells.integers(), low + (1 << bit.bits) - 1
            cause = f"{{}} does not fit in {counted(bit.bits, 'bit')}, {low} to {high}"
            cells.refuse((values < low) | (values > high), cause)
            shift = np.uint64(8 * column.bytes - bit.start_bit - bit.bits + 1)
            total = total | (values & ((1 << bit.bits) - 1)).astype(np.uint64) << shift
        if first is None:
            raise rows.no_such_column(column.name)
        if (stored := data_type(column.data_type)) and stored.family == "signed":
            spare = 64 - 8 * column.bytes
            total = (total << np.uint64(spare)).view(np.int64) >> spare
        return Cells(column.name, total, first.origin, first.lines)


def check_bits(column: ColumnSpec) -> None:
    free = 1
    for bit in sorted(column.bit_columns, key=lambda bit: bit.start_bit):
        if bit.start_bit < free or bit.start_bit + bit.bits - 1 > 8 * (column.bytes or 0):
            raise spec_error(column.name, f"{bit.name} overlaps other bits, or runs past the end")
        free = bit.start_bit + bit.bits


def data_columns(
    members: Sequence[Member], around: tuple[ContainerSpec, ...] = ()
) -> Iterator[DataColumn]:
    """The columns that hold data, in order."""
    for member in members:
        if isinstance(member, ContainerSpec):
            yield from data_columns(member.members, (*around, member))
        elif not member.is_spare:
            yield DataColumn(member, around)


def prepared(column: ColumnSpec, cells: Cells, kind: Kind) -> Cells:
    """The values to store: of the column's kind, finite, scaled, and whole if they must be."""
    constant = None if column.constant_is_chosen or column.physical else column.missing_constant
    if constant is not None and (kind != Kind.TEXT or constant not in PLACEHOLDERS):
        cells = without_fills(cells, [constant], cells.how.decimal)
    cells = cells.as_kind(kind)
    if kind.is_moment:
        return cells
    if kind == Kind.TEXT:
        return in_unit(cells, column.unit) if not cells.metadata.time_base else cells
    cells = _finite(column, cells)
    if not _holds_raw_counts(column, cells):
        cells = in_unit(cells, column.unit, convert=column.convert).as_kind(kind)
    if column.physical:
        return _computed(cells, _stored_values(column, cells))
    if kind == Kind.INTEGER and column.rounded and not is_whole(cells):
        return _computed(cells, np.rint(cells.reals(fill=0)))
    return cells


def _holds_raw_counts(column: ColumnSpec, cells: Cells) -> bool:
    """Input in DN may be stored as it is, under a UNIT that applies once it is scaled."""
    is_scaled = column.scaling_factor is not None or column.offset is not None
    if not is_scaled or column.physical or column.convert:
        return False
    return any(same_unit(cells.metadata.unit or "", raw) for raw in ("DN", "ADU", "count"))


def _stored_values(column: ColumnSpec, cells: Cells) -> Array:
    """True values as stored ones. Where 64-bit reals would lose digits, the sum is done exactly."""
    factor, offset, reals = column.scaling_factor or 1, column.offset or 0, cells.reals(fill=0)
    with np.errstate(over="ignore"):
        scaled = (reals - offset) / factor
        reach = (abs(reals) + abs(offset)) / abs(factor)
    cells.refuse(np.isinf(scaled), "{} is too large once it is scaled")
    is_integer = cells.kind == Kind.INTEGER
    delicate = reach > (2.0**40 if is_integer else 2.0**20 * abs(scaled))
    delicate &= ~cells.missing
    scaled = np.rint(scaled) if is_integer else scaled
    if not delicate.any():
        return scaled
    inverse = 1 / Fraction(str(factor))
    results, index = exact_results(
        cells.spelled[delicate], inverse, -Fraction(str(offset)) * inverse
    )
    if not is_integer:
        scaled[delicate] = np.array(results, np.float64)[index]
        return scaled
    exact = np.array([str(round(number)) for number in results], "S")[index]
    rest = np.where(delicate | cells.missing, 0, scaled).astype(np.int64)
    text = np.where(cells.missing, b"", rest.astype(f"S{max(20, exact.itemsize)}"))
    text[delicate] = exact
    return text


def is_whole(cells: Cells) -> bool:
    """Whether numbers are spelt, or held, as integers."""
    if not cells.is_spelt:
        return cells.values.dtype.kind in "iu"
    return all(shape.is_integer for shape in map(number_shape, cells.shapes.forms) if shape)


def _computed(cells: Cells, values: Array) -> Cells:
    return replace(cells, values=values, empty=cells.missing, reading=Reading(cells.kind))


def _finite(column: ColumnSpec, cells: Cells) -> Cells:
    if cells.is_spelt:
        if not any(endless := [form in INFINITIES for form in cells.shapes.forms]):
            return cells
        odd = cells.shapes.where(endless).reshape(cells.values.shape)
    elif cells.values.dtype.kind == "f":
        odd = ~np.isfinite(cells.values) & ~cells.missing
    else:
        return cells
    if not odd.any():
        return cells
    infinite = odd if cells.is_spelt else odd & np.isinf(cells.values)
    if column.missing_constant is None:
        # A layout that is declared in full does not gain a constant because of a NaN.
        is_declared = column.data_type and column.bytes
        mend = 'Give the column a missing_constant, or list the value: missing = ["{}"].'
        cells.refuse(odd if is_declared else infinite, "{} cannot be archived as a number", mend)
        cells.warn("marker", int(odd.argmax()), "NaN is read as no value")
    if (position := first_true(infinite)) is not None:
        cells.warn("infinite", position, "infinity is written as the missing constant")
    values = np.where(odd, b"", cells.values) if cells.is_spelt else cells.values
    return replace(cells, values=values, empty=odd | cells.missing)


def refuse_collision(cells: Cells, equal: Array) -> None:
    setting = f'missing_in = {{ "{cells.name}" = ["{{}}"] }}'
    cells.refuse(
        equal.reshape(cells.values.shape) & ~cells.missing,
        "{} equals the column's missing constant, so it would be read as no value",
        f"Choose another missing_constant; or, if that is what it means, set {setting}.",
    )


def time_range(table: InputTable, column: str) -> list[str]:
    """A column's first and last time as PDS3 text, which can hold a leap second; or nothing."""
    ends = []
    for rows in table.chunks():
        cells = rows.times(column)
        if (known := cells.spelled[~cells.missing]).size:
            ends += [known[np.argmin(known)].decode(), known[np.argmax(known)].decode()]
    return [min(ends), max(ends)] if ends else []
