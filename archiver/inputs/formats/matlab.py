"""MATLAB files: vectors of one length, or a structure of them. Version 7.3 is HDF5 inside."""

import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.variables import Variable
from archiver.wording import shown

_NUMBER_CLASSES = re.compile("double|single|logical|u?int(8|16|32|64)")


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin, options), origin, options)


def _pieces(origin: Origin, options: ReadOptions) -> Iterator[Any]:
    needed_for = f"reading the MATLAB file {origin.path}"
    with refusing_damage(origin, "MATLAB"), Path(origin.path or "").open("rb") as file:
        if file.read(128)[124:] in (b"\0\2IM", b"\2\0MI"):
            with require("h5py", "matlab", needed_for).File(file, "r") as stored:
                found = list(_hdf5_variables(stored, "", origin))
                yield from variables.pieces(found, origin, options)
            return
        scipy = require("scipy.io", "matlab", needed_for)
        with warnings.catch_warnings(action="ignore"):
            # MATLAB stores a double in a smaller type if it can; mat_dtype gives the double back.
            # It would also drop the imaginary part of a complex array.
            plain, typed = (scipy.loadmat(file, mat_dtype=flag) for flag in (False, True))
        found = [
            variable
            for name in typed
            if not name.startswith("__")
            for variable in _variables(name, typed[name], plain[name], origin)
        ]
        yield from variables.pieces(found, origin, options)


def _as_rows(array: Array) -> Array:
    """MATLAB has no 1-D arrays: a row or a column vector is one."""
    return array.ravel() if array.ndim == 2 and min(array.shape) <= 1 else array


def _variables(path: str, array: Any, plain: Any, origin: Origin) -> Iterator[Variable]:
    if type(array) is not np.ndarray:
        raise _object_error(path, origin)
    if array.dtype.names and array.size == 1:
        for name in array.dtype.names:
            yield from _variables(f"{path}/{name}", array[name].item(), plain[name].item(), origin)
    elif array.dtype.names:
        records = plain.ravel(order="F")
        table = {name: [_cell(cell) for cell in records[name]] for name in records.dtype.names}
        yield Variable(path, records.shape, partial(_rows_of, table), 64, is_table=True)
    else:
        values = _as_rows(plain if plain.dtype.kind == "c" else array)
        if values.dtype == object:
            cells = [_cell(cell) for cell in values.flat]
            values = np.fromiter(cells, object, len(cells)).reshape(values.shape)
        elif values.dtype.kind == "U":
            values = np.strings.rstrip(values, " ")
        yield Variable(path, values.shape, partial(_with_gaps, values), values.itemsize)


def _rows_of(table: Mapping[str, list[Any]], rows: slice) -> dict[str, list[Any]]:
    return {name: cells[rows] for name, cells in table.items()}


def _cell(array: Any) -> Any:
    """One cell of a cell array or a structure array. An empty one is a gap."""
    if not isinstance(array, np.ndarray):
        return array
    return None if not array.size else array.flat[0] if array.size == 1 else _as_rows(array)


def _with_gaps(values: Array, rows: slice) -> Array:
    values = values[rows]
    return np.ma.array(values, mask=np.isnan(values)) if values.dtype.kind == "f" else values


def _object_error(path: str, origin: Origin) -> Exception:
    what = "a variable" if path == "None" else shown(path)
    cause = (
        f"{what} is a MATLAB object, such as a table, string or datetime, that only MATLAB reads"
    )
    return origin.error(None, cause, mend="Save it with writetable or parquetwrite, or as arrays.")


def _hdf5_variables(group: Any, prefix: str, origin: Origin) -> Iterator[Variable]:
    for name, item in group.items():
        if name.startswith("#"):
            continue
        kind = bytes(item.attrs.get("MATLAB_class", b"")).decode()
        if kind == "struct":
            yield from _hdf5_variables(item, f"{prefix}{name}/", origin)
        else:
            values = _hdf5_array(item, prefix + name, origin)
            yield Variable(prefix + name, values.shape, partial(_with_gaps, values))


def _hdf5_array(item: Any, path: str, origin: Origin) -> Array:
    """HDF5 lists MATLAB's axes in reverse."""
    kind = bytes(item.attrs.get("MATLAB_class", b"cell")).decode()
    if not hasattr(item, "dtype") or not (
        kind in ("char", "cell") or _NUMBER_CLASSES.fullmatch(kind)
    ):
        raise _object_error(path, origin)
    if item.attrs.get("MATLAB_empty"):
        return np.empty(0)
    values = np.asarray(item[()]).T
    if kind == "char":
        return np.array(
            [row.astype("<u2").tobytes().decode("utf-16-le").rstrip() for row in values]
        )
    if kind == "cell":
        cells = [_cell(_hdf5_array(item.file[link], path, origin)) for link in values.flat]
        values = np.fromiter(cells, object, len(cells)).reshape(values.shape)
    return _as_rows(values)
