"""Converts Arrow columns, as Parquet files give them, without passing through Python objects."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from archiver.inputs.arrays import UnknownTypeError
from archiver.inputs.attributes import metadata_from
from archiver.inputs.metadata import NO_METADATA, Column
from archiver.inputs.numbers import arrow_text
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
        metadata = replace(metadata, time_base=TimeBase())
    yield name, Column(_values(array), metadata)


def _values(array: Any) -> Array:
    import pyarrow
    from pyarrow import types

    kind = array.type
    if types.is_dictionary(kind):
        return _values(array.dictionary_decode())
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return _items(array)
    absent = array.is_null().to_numpy(zero_copy_only=False)
    if types.is_decimal(kind):
        return np.array(array.to_pylist(), object)
    if types.is_float16(kind) or types.is_timestamp(kind) or types.is_duration(kind):
        values = array.to_numpy(zero_copy_only=False)
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        values = array.fill_null(pyarrow.scalar(0).cast(kind)).to_numpy(zero_copy_only=False)
    elif types.is_date(kind):
        values = array.to_numpy(zero_copy_only=False).astype("M8[D]")
    elif types.is_time(kind):
        counts = array.view(f"int{kind.bit_width}").fill_null(0).to_numpy()
        values = counts.astype(f"m8[{kind.unit}]")
    elif types.is_null(kind):
        values = np.zeros(len(array), "S1")
    elif "string" in str(kind).partition("<")[0] or "binary" in str(kind).partition("<")[0]:
        values = arrow_text(array)
    else:
        raise UnknownTypeError(f"the Arrow type {kind}")
    return np.ma.array(values, mask=absent)


def _items(array: Any) -> Array:
    """Lists of one length as a 2-D array. A null list is a row of gaps."""
    import pyarrow.compute

    present = ~array.is_null().to_numpy(zero_copy_only=False)
    lengths = pyarrow.compute.list_value_length(array.drop_null()).unique().to_pylist()
    if len(lengths) > 1:
        raise UnknownTypeError("lists that differ in their number of items")
    items = _values(array.flatten())
    count = lengths[0] if lengths else getattr(array.type, "list_size", 1)
    shape = (len(array), count, *items.shape[1:])
    values: Array = np.ma.array(np.zeros(shape, items.dtype), mask=True)
    values[present] = items.reshape(int(present.sum()), *shape[1:])
    return values
