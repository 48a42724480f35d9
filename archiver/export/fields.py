"""An array that was read, taken apart into its innermost fields, each with its unit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from archiver.layout import Array, Qube, Spreadsheet, Table
from archiver.odl import PLACEHOLDERS, Block
from archiver.reader.images import has_band_scaling
from archiver.reader.products import Part
from archiver.scan.declared_values import declared_for
from archiver.scan.decoding import Flags, Values

_NO_UNIT = PLACEHOLDERS | {"", "NONE"}


class Description(NamedTuple):
    """What the label says of a field. `unit` is that of the values once they are scaled."""

    block: Block | None = None
    unit: str | None = None
    is_scaled: bool = False
    family: str = ""


class Field(NamedTuple):
    """`path` has each name from the outermost inwards, with the shape that it adds."""

    path: tuple[tuple[str, tuple[int, ...]], ...]
    values: Values
    mask: Flags

    @property
    def name(self) -> str:
        return ".".join(name for name, _ in self.path)


def fields_of(array: Values) -> Iterator[Field]:
    """An array that has no fields is one field, without a name."""
    return _fields(np.ma.getdata(array), np.ma.getmaskarray(array), ())


def _fields(
    values: Values, mask: Values, path: tuple[tuple[str, tuple[int, ...]], ...]
) -> Iterator[Field]:
    if values.dtype.names is None:
        yield Field(path, values, mask)
    for name in values.dtype.names or ():
        yield from _fields(values[name], mask[name], (*path, (name, values.dtype[name].shape)))


def holds_records(values: Values) -> bool:
    """Whether each cell is an array. Other `object` cells are long texts or huge numbers."""
    return values.dtype.kind == "O" and (not values.size or isinstance(values.flat[0], np.ndarray))


def holds_text(values: Values) -> bool:
    is_strings = values.dtype.kind == "O" and bool(values.size) and isinstance(values.flat[0], str)
    return is_strings or values.dtype.kind in "SU"


def padded(field: Field) -> Field:
    """Variable-length records as items of one length, masked where a record has ended."""
    if not holds_records(field.values):
        return field
    records = field.values.ravel().tolist()
    longest = max(map(len, records), default=0) or 1
    kinds = {record.dtype for record in records} or {np.dtype(float)}
    values = np.zeros((len(records), longest), np.result_type(*kinds))
    mask = np.ones(values.shape, bool)
    for row, record in enumerate(records):
        values[row, : len(record)] = np.ma.getdata(record)
        mask[row, : len(record)] = np.ma.getmaskarray(record)
    (name, own), shape = field.path[-1], (*field.values.shape, longest)
    path = (*field.path[:-1], (name, (*own, longest)))
    return Field(path, values.reshape(shape), mask.reshape(shape))


def unit_of(block: Block, *keys: str) -> str | None:
    units = (" ".join((block.text(key) or "").split()) for key in keys or ("UNIT", "UNITS"))
    return next((unit for unit in units if unit.upper() not in _NO_UNIT), None)


def descriptions(part: Part) -> dict[str, Description]:
    """By the name of each field."""
    item, known = part.item, dict[str, Description]()
    row = item.row if isinstance(item, Table | Spreadsheet | Array) else None
    for leaf in reversed(row.leaves) if row else ():
        column, name = leaf.column, ".".join(leaf.path[isinstance(item, Array) :])
        description = _description(column.block, column.type.family if column.type else "")
        known |= {f"{name}.{bits.name}": _description(bits.block) for bits in column.bits}
        # An instrument's flat rows name a column without its container.
        known.setdefault(column.name, description)
        known[name] = description
        if isinstance(item, Array) and not part.values.dtype.names:
            known[""] = description
    is_plane = isinstance(item, Qube) and not part.name.endswith(item.name)
    if row is None and not is_plane:
        whole = _description(item.block)
        known[""] = whole._replace(is_scaled=whole.is_scaled or has_band_scaling(item))
    return {field.name: known.get(field.name, Description()) for field in fields_of(part.values)}


def _description(block: Block, family: str = "") -> Description:
    declared = declared_for(block, None, 0)
    is_scaled = declared.is_scaled or declared.unusable_scaling is not None
    return Description(block, unit_of(block, "UNIT", "UNITS", "CORE_UNIT"), is_scaled, family)
