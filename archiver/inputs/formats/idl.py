"""IDL save files, read with scipy: arrays of one length, or a structure or an array of them."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.variables import Variable


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin, options), origin, options)


def _pieces(origin: Origin, options: ReadOptions) -> Iterator[Any]:
    scipy = require("scipy.io", "matlab", f"reading the IDL save file {origin.path}")
    with refusing_damage(origin, "IDL save"):
        with warnings.catch_warnings(action="ignore"):
            saved = scipy.readsav(origin.path, python_dict=True)
        found = [one for name, value in saved.items() for one in _variables(name, value)]
        yield from variables.pieces(found, origin, options)


def _variables(path: str, value: Any) -> Iterator[Variable]:
    array = np.asarray(value)
    if array.dtype.names and array.size == 1:
        for name in array.dtype.names:
            yield from _variables(f"{path}/{name}", array[name].flat[0])
    elif array.dtype.names:
        yield Variable(path, array.shape, partial(_fields, array), array.itemsize, is_table=True)
    else:
        yield Variable(path, array.shape, array.__getitem__, array.itemsize)


def _fields(records: Array, rows: slice) -> dict[str, Any]:
    """scipy gives an inner structure as one array of a single record for each row."""
    columns: dict[str, Any] = {}
    for name in records.dtype.names or ():
        values = records[name][rows]
        if values.dtype == object and len(values) and np.asarray(values[0]).dtype.names:
            inner = np.stack([cell[0] if len(cell) == 1 else cell for cell in values])
            columns |= {f"{name}.{key}": own for key, own in _fields(inner, slice(None)).items()}
        else:
            columns[name] = values
    return columns
