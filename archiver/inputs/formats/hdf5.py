"""HDF5 files, read with h5py: a compound dataset, or a group with one dataset a column."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.astropy_tables import SavedHeader, read_whole
from archiver.inputs.attributes import Attributes, column_from
from archiver.inputs.metadata import Column, ColumnMetadata
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.variables import Variable
from archiver.wording import shown

_ASTROPY_HEADER = ".__table_column_meta__"


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin, options), origin, options)


def _pieces(origin: Origin, options: ReadOptions) -> Iterator[Any]:
    h5py = require("h5py", "hdf5", f"reading the HDF5 file {origin.path}")
    with refusing_damage(origin, "HDF5"), h5py.File(origin.path, "r") as file:
        found = list(_variables(h5py, file, "", origin, {file.id}, ()))
        yield from variables.pieces(found, origin, options)


def _variables(
    h5py: Any, group: Any, prefix: str, origin: Origin, seen: set[Any], scales: tuple[str, ...]
) -> Iterator[Variable]:
    if "pandas_type" in group.attrs:
        mend = "Save the frame with to_parquet, or pass it to archiver.write_product."
        raise origin.error(None, "the HDF5 file is in pandas' own layout", mend=mend)
    scales = _time_scales(group) or scales
    for name in group:
        if name.endswith(_ASTROPY_HEADER):
            continue
        if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            origin.warn(prefix + name, None, f"{shown(prefix + name)} is in another file; left out")
            continue
        item = group.get(name)
        if isinstance(item, h5py.Group) and item.id not in seen:
            yield from _variables(h5py, item, f"{prefix}{name}/", origin, seen | {item.id}, scales)
        elif isinstance(item, h5py.Dataset):
            is_table = bool(item.dtype.names)
            read = partial(_records if is_table else _array, item, origin)
            stated = (_time_scales(item) if is_table else ()) or scales
            size = item.dtype.itemsize
            yield Variable(prefix + name, item.shape or (), read, size, (), is_table, stated)


def _time_scales(owner: Any) -> tuple[str, ...]:
    """Only the attributes that may state one are read, as h5py cannot read every type."""
    keys = [key for key in owner.attrs if re.search("(?i)time|tz|offset|comment", key)]
    return Attributes({key: owner.attrs[key] for key in keys}).table_scales


def _stored(dataset: Any, origin: Origin, rows: slice) -> Array:
    if dataset.external or dataset.is_virtual:
        message = "its values are in other files, whose changes a rebuild does not notice"
        origin.warn(("external", dataset.name), None, message, dataset.name)
    return np.asarray(dataset[rows])


def _array(dataset: Any, origin: Origin, rows: slice) -> Column:
    return column_from(_stored(dataset, origin, rows), dataset.attrs)


def _records(dataset: Any, origin: Origin, rows: slice) -> Any:
    records, saved = (
        _stored(dataset, origin, rows),
        dataset.file.get(dataset.name + _ASTROPY_HEADER),
    )
    names = records.dtype.names or ()
    if saved is None:
        return {
            name: column_from(records[name], _of_field(dataset.attrs, name, names))
            for name in names
        }
    header = SavedHeader(b"\n".join(saved[()]).decode(), origin)
    origin.time_scales = header.time_scales or origin.time_scales
    if header.has_objects:
        return read_whole(origin, "hdf5", path=dataset.name)[rows]
    metadata = header.metadata
    return {name: Column(records[name], metadata.get(name, ColumnMetadata())) for name in names}


def _of_field(attributes: Mapping[str, Any], name: str, names: Sequence[str]) -> dict[str, Any]:
    """A field's attributes are NAME_units or FIELD_0_UNITS, or its entry in a list of units."""
    number, own = names.index(name), {}
    for key, value in attributes.items():
        for prefix in (f"{name}_", f"{name}.", f"FIELD_{number}_"):
            if key.startswith(prefix):
                own[key.removeprefix(prefix)] = value
        if key.lower() in ("unit", "units") and np.shape(value) == (len(names),):
            own["units"] = value[number]
        elif not key.startswith(("FIELD_", *(f"{one}{mark}" for one in names for mark in "_."))):
            # Which fields it is meant for is not known, so it can only be warned of.
            own[f"the dataset's {key}"] = value
    return own
