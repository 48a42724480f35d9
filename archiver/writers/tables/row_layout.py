"""Places a table's columns in its row, and makes their COLUMN, FIELD and CONTAINER objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl.values import Symbol
from archiver.wording import shown
from archiver.writers.protocol import UNKNOWN, LabelObject
from archiver.writers.tables.sources import DataColumn
from archiver.writers.tables.spec import (
    WIDEST_ROW,
    BitColumnSpec,
    ColumnSpec,
    ContainerSpec,
    Member,
    TableSpec,
    spec_error,
)


@dataclass(frozen=True)
class Slot:
    """A column's place in the row: `offset` from 0, then a count and a stride for each axis."""

    leaf: DataColumn
    offset: int
    counts: tuple[int, ...]
    strides: tuple[int, ...]


@dataclass
class RowLayout:
    """A row without values (zeros in a text row are padding), its objects and its slots."""

    blank: bytes = b""
    members: tuple[LabelObject, ...] = ()
    slots: list[Slot] = field(default_factory=list)


def with_keywords(
    owner: str, derived: Mapping[str, Any], extra: Mapping[str, Any], description: str | None
) -> dict[str, Any]:
    """What is derived, then the user's own keywords, then the description."""
    known = {key: value for key, value in derived.items() if value not in (None, "")}
    if not (extra or description):
        return known
    extra = {key.upper(): value for key, value in extra.items()}
    if extra.get("COLUMN_NUMBER", 0) is None:
        del extra["COLUMN_NUMBER"]
        known.pop("COLUMN_NUMBER", None)
    for key in extra.keys() & (derived.keys() - {"UNIT", "NAME"} | known.keys()):
        cause = f"{key} follows from the data and the settings of {shown(owner)}"
        raise ArchiverError(cause, mend="Remove it from keywords.")
    return known | extra | ({"DESCRIPTION": description} if description else {})


def is_quoted(column: ColumnSpec) -> bool:
    return column.data_type == "CHARACTER"


def text_layout(spec: TableSpec) -> RowLayout:
    layout, row, members = RowLayout(), bytearray(), []
    for number, column in enumerate(spec.members, 1):
        assert isinstance(column, ColumnSpec) and column.bytes
        quote, items = b'"' * is_quoted(column), column.items or 1
        stride = column.bytes + 2 * len(quote) + 1
        _check_width(len(row) + stride * items)
        offset = len(row) + len(quote)
        row += (quote + bytes(column.bytes) + quote + spec.delimiter.encode()) * items
        layout.slots.append(Slot(DataColumn(column), offset, (items,), (stride,)))
        if spec.form == "spreadsheet":
            members.append(_column(column, number, None, column.bytes + 1))
        else:
            members.append(_column(column, number, offset, stride))
    layout.blank, layout.members = bytes(row[:-1]), tuple(members)
    return layout


def binary_layout(spec: TableSpec) -> RowLayout:
    numbered = not any(isinstance(member, ContainerSpec) for member in spec.members)
    members, slots, size = _place(spec.members, (), numbered)
    return RowLayout(bytes(size), members, slots)


def _check_width(size: int) -> None:
    if size > WIDEST_ROW:
        raise ArchiverError(f"a row would be {size:,} bytes long; the limit is {WIDEST_ROW:,}")


def _place(
    members: Sequence[Member], around: tuple[ContainerSpec, ...], numbered: bool
) -> tuple[tuple[LabelObject, ...], list[Slot], int]:
    objects, slots, end = [], [], 0
    for number, member in enumerate(members, 1):
        start = end if member.start_byte is None else member.start_byte - 1
        if start < end:
            cause = f"start_byte {start + 1} lies inside the column before it"
            raise spec_error(member.name, cause, f"The next free byte is {end + 1}.")
        if isinstance(member, ContainerSpec):
            inner, inner_slots, size = _place(member.members, (*around, member), False)
            if size > (member.bytes or size):
                raise spec_error(member.name, f"its columns need {size} bytes, not {member.bytes}")
            size, count = member.bytes or size, member.repetitions
            objects.append(_container(member, start, size, inner))
            slots += [
                Slot(slot.leaf, start + slot.offset, (count, *slot.counts), (size, *slot.strides))
                for slot in inner_slots
            ]
        else:
            size, count = member.bytes or 0, member.items or 1
            objects.append(_column(member, number if numbered else None, start, size))
            if not member.is_spare:
                slots.append(Slot(DataColumn(member, around), start, (count,), (size,)))
        end = start + size * count
        _check_width(end)
    return tuple(objects), slots, end


def _column(column: ColumnSpec, number: int | None, offset: int | None, stride: int) -> LabelObject:
    """A COLUMN, or without an offset a spreadsheet's FIELD."""
    name, width = "FIELD" if offset is None else "COLUMN", column.bytes or 0
    derived = {
        f"{name}_NUMBER": number,
        "NAME": column.name,
        "DATA_TYPE": Symbol(column.data_type),
        "START_BYTE": None if offset is None else offset + 1,
        "BYTES": ((column.items or 1) - 1) * stride + width,
        "ITEMS": column.items,
        "ITEM_BYTES": column.items and width,
        "ITEM_OFFSET": stride if column.items and offset is not None and stride > width else None,
        "FORMAT": (column.format or "").upper(),
        "UNIT": column.unit,
        "SCALING_FACTOR": column.scaling_factor,
        "OFFSET": column.offset,
        "MISSING_CONSTANT": column.missing_constant,
    }
    keywords = with_keywords(column.name, derived, column.keywords, column.description)
    return LabelObject(name, keywords, tuple(map(_bit_column, column.bit_columns)))


def _bit_column(bit: BitColumnSpec) -> LabelObject:
    derived = {
        "NAME": bit.name,
        "BIT_DATA_TYPE": Symbol(bit.data_type),
        "START_BIT": bit.start_bit,
        "BITS": bit.bits,
    }
    keywords = with_keywords(bit.name, derived, bit.keywords, bit.description or UNKNOWN)
    return LabelObject("BIT_COLUMN", keywords)


def _container(
    spec: ContainerSpec, offset: int, size: int, members: tuple[LabelObject, ...]
) -> LabelObject:
    derived = {
        "NAME": spec.name,
        "START_BYTE": offset + 1,
        "BYTES": size,
        "REPETITIONS": spec.repetitions,
    }
    keywords = with_keywords(spec.name, derived, spec.keywords, spec.description or UNKNOWN)
    return LabelObject("CONTAINER", keywords, members, spec.structure)


def count_columns(members: Sequence[LabelObject], containers_too: bool) -> int:
    """The value of COLUMNS: each definition at any depth, once whatever its repetitions."""
    return sum(
        containers_too + count_columns(m.members, containers_too) if m.name == "CONTAINER" else 1
        for m in members
    )
