"""NetCDF files, classic and NetCDF-4: the variables that share a first dimension."""

from collections.abc import Generator, Iterator, Mapping
from functools import partial
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.attributes import Attributes, column_from
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.variables import Variable

# The NetCDF library may be used by one thread at a time.
_library = RLock()


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(lambda: _locked(_pieces(origin, options)), origin, options)


def _locked(pieces: Generator[Any, None, None]) -> Iterator[Any]:
    try:
        while True:
            with _library:
                piece = next(pieces, None)
            if piece is None:
                return
            yield piece
    finally:
        with _library:
            pieces.close()


def _pieces(origin: Origin, options: ReadOptions) -> Generator[Any, None, None]:
    netcdf = require("netCDF4", "netcdf", f"reading the NetCDF file {origin.path}")
    path = Path(origin.path or "").absolute()
    with refusing_damage(origin, "NetCDF"), netcdf.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        if file.data_model.startswith("NETCDF3"):
            _refuse_cut_file(file, path)
        found = list(_variables(file, "", netcdf.default_fillvals, ()))
        yield from variables.pieces(found, origin, options)


def _refuse_cut_file(file: Any, path: Path) -> None:
    """The library reads zeros past the end of a classic file, so its size is checked here."""
    count = 8 if file.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def named(name: str) -> int:
        return count + padded(len(name.encode()))

    def attributes(owner: Any) -> int:
        values = {key: owner.getncattr(key) for key in owner.ncattrs()}
        sizes = (len(v) if isinstance(v, str) else np.asarray(v).nbytes for v in values.values())
        return 4 + count + sum(named(key) + 4 + count for key in values) + sum(map(padded, sizes))

    least = 4 + count + 2 * (4 + count) + attributes(file)
    least += sum(named(name) + count for name in file.dimensions)
    for name, stored in file.variables.items():
        least += named(name) + count * (2 + stored.ndim) + attributes(stored) + 4 + offset
        least += stored.size * stored.dtype.itemsize
    if path.stat().st_size < least:
        raise ValueError("it is cut short")


def _variables(
    group: Any, prefix: str, default_fills: Mapping[str, Any], scales: tuple[str, ...]
) -> Iterator[Variable]:
    scales = (
        Attributes({key: group.getncattr(key) for key in group.ncattrs()}).table_scales or scales
    )
    for name, stored in group.variables.items():
        dtype = np.dtype(object if stored.dtype is str else stored.dtype)
        attributes = {key: stored.getncattr(key) for key in stored.ncattrs()}
        if dtype.kind in "iuf" and dtype.itemsize > 1 and not _has_fill_or_none(stored, attributes):
            attributes["_FillValue"] = dtype.type(default_fills[dtype.str[1:]])
        # Text is stored as characters along the last dimension.
        axes = len(stored.shape) - (dtype == "S1" and len(stored.shape) > 0)
        read = partial(_column, stored, attributes)
        shape, dimensions = stored.shape[:axes], stored.dimensions[:axes]
        yield Variable(
            prefix + name, shape, read, dtype.itemsize, dimensions, bool(dtype.names), scales
        )
    for name, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{name}/", default_fills, scales)


def _has_fill_or_none(stored: Any, attributes: Mapping[str, Any]) -> bool:
    """Otherwise the library's default fill stands for values that were never written."""
    return "_FillValue" in attributes or stored.get_fill_value() is None


def _column(stored: Any, attributes: Mapping[str, Any], rows: slice) -> Any:
    values = np.ascontiguousarray(stored[rows])
    if values.dtype == "S1" and values.shape[-1]:
        values = values.view(f"S{values.shape[-1]}")[..., 0]
    return values if values.dtype.names else column_from(values, attributes)
