"""Converts Arrow columns, as Parquet files give them, without passing through Python objects."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from archiver.inputs.arrays import UnknownTypeError
from archiver.inputs.attributes import metadata_from
from archiver.inputs.metadata import NO_METADATA, Column
from archiver.inputs.numbers import arrow_text
from archiver.inputs.options import Kind
from archiver.inputs.shapes import Array
from archiver.inputs.time_scales import TimeBase


class Field(NamedTuple):
    """An Arrow array with its entry in the table's schema."""

    about: Any
    array: Any


def columns(name: str, data: Any) -> Iterator[tuple[str, Column]]:
    """The columns in a Field or an Arrow array: one, or for a struct one for each member."""
    import pyarrow

    array, metadata = data, NO_METADATA
    if isinstance(data, Field):
        array, notes = data.array, data.about.metadata or {}
        metadata = metadata_from({key.decode("latin-1"): text for key, text in notes.items()})
        if extension := notes.get(b"ARROW:extension:name"):
            raise UnknownTypeError(f"the Arrow type {extension.decode(errors='replace')}")
    if isinstance(array, pyarrow.ChunkedArray):
        array = array.combine_chunks()
    if pyarrow.types.is_struct(array.type):
        for member, values in zip(array.type, array.flatten(), strict=True):
            yield from columns(f"{name}.{member.name}", Field(member, values))
        return
    if getattr(array.type, "tz", None):
        metadata = replace(metadata, time_base=TimeBase("UTC"), kind=Kind.TIME)
    yield name, Column(_values(array), metadata)


def _values(array: Any) -> Array:
    from pyarrow import types

    kind = array.type
    if types.is_dictionary(kind):
        return _values(array.dictionary_decode())
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return _items(array)
    absent = _nulls(array)
    if types.is_decimal(kind):
        return np.array(array.to_pylist(), object)
    if types.is_boolean(kind):
        values = _bits(array, 1)
    elif types.is_integer(kind) or types.is_floating(kind):
        letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
        values = _numbers(array, letter, absent)
    elif types.is_timestamp(kind):
        values = _numbers(array, "i", absent).view(f"M8[{kind.unit}]")
    elif types.is_duration(kind) or types.is_time(kind):
        values = _numbers(array, "i", absent).astype(f"m8[{kind.unit}]")
    elif types.is_date(kind):
        counts = _numbers(array, "i", absent)
        values = counts.astype("M8[D]" if types.is_date32(kind) else "M8[ms]").astype("M8[D]")
    elif types.is_null(kind):
        values = np.zeros(len(array), "S1")
    elif re.fullmatch(r"(large_|fixed_size_)?(string|binary)(_view|\[\d+\])?", str(kind)):
        values = arrow_text(array)
    else:
        raise UnknownTypeError(f"the Arrow type {kind}")
    return np.ma.array(values, mask=absent)


def _numbers(array: Any, letter: str, absent: Array) -> Array:
    """Read from the buffer, as Arrow's own conversion spends a second on importing pandas."""
    stored = np.frombuffer(
        array.buffers()[1] or b"", f"{letter}{array.type.bit_width // 8}", array.offset + len(array)
    )[array.offset :]
    return np.where(absent, stored.dtype.type(0), stored) if absent.any() else stored


def _bits(array: Any, buffer: int) -> Array:
    packed = np.frombuffer(array.buffers()[buffer] or b"", np.uint8)
    bits = np.unpackbits(packed, count=array.offset + len(array), bitorder="little")
    return bits[array.offset :].view(bool)


def _nulls(array: Any) -> Array:
    if array.null_count in (0, len(array)):
        return np.full(len(array), bool(array.null_count))
    return ~_bits(array, 0)


def _items(array: Any) -> Array:
    """Lists of one length as a 2-D array. A null list is a row of gaps."""
    import pyarrow.compute

    present = ~_nulls(array)
    lengths = pyarrow.compute.list_value_length(array.drop_null()).unique().to_pylist()
    if len(lengths) > 1:
        raise UnknownTypeError("lists that differ in their number of items")
    items = _values(array.flatten())
    count = lengths[0] if lengths else getattr(array.type, "list_size", 1)
    shape = (len(array), count, *items.shape[1:])
    values: Array = np.ma.array(np.zeros(shape, items.dtype), mask=True)
    values[present] = items.reshape(int(present.sum()), *shape[1:])
    return values
