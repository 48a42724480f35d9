"""Users' images, cubes and other arrays. Each file format has a module, and a line in _FORMATS.

A format's module has one function, `read(path, wanted, origin) -> InputArray`, where `wanted`
names one of the file's arrays.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs.origin import Origin
from archiver.inputs.rasters.attributes import described_by
from archiver.inputs.rasters.model import InputArray, Storage, Tile
from archiver.inputs.text import readable
from archiver.wording import shown

__all__ = ["ARRAY_READ_SETTINGS", "InputArray", "open_array"]

ARRAY_READ_SETTINGS: dict[str, Any] = {
    "array": {
        "type": ["string", "integer"],
        "description": "Which array of a file: a FITS extension, an HDF5 dataset or an npz member.",
    },
    "axes": {
        "type": "string",
        "description": "The order of the input's axes, if not bands,lines,samples.",
    },
}

# A module's name, and the ways in which its files start.
_FORMATS = {
    "npy": (b"\x93NUMPY", b"PK\x03\x04"),
    "fits": (b"SIMPLE  =", b"\x1f\x8b"),
    "hdf5": (b"\x89HDF",),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "pictures": (b"\x89PNG", b"\xff\xd8\xff"),
}
_AXES = ("bands", "lines", "samples")


def open_array(source: Any, read: Mapping[str, Any] | None = None) -> InputArray:
    """Open a file, or take a numpy array, a masked array, a Quantity or a DataArray.

    `read` holds the settings in ARRAY_READ_SETTINGS.
    """
    if isinstance(source, InputArray):
        return source
    read = read or {}
    for key in read.keys() - ARRAY_READ_SETTINGS.keys():
        mend = f"An array's read settings are {' and '.join(ARRAY_READ_SETTINGS)}."
        raise ArchiverError(f"the read setting {shown(key)} does not apply to an array", mend=mend)
    if isinstance(source, str | os.PathLike):
        array = _from_file(readable(source), None if "array" not in read else str(read["array"]))
    else:
        array = _from_memory(source)
    if array.dtype.kind not in "biuf":
        mend = "Give integers or reals. Archive records as a table, and complex parts as bands."
        raise array.origin.error(None, f"the array's values are of type {array.dtype}", mend=mend)
    if not array.shape or 0 in array.shape:
        cause = f"the array's shape is {array.shape}, so there is nothing to archive"
        raise array.origin.error(None, cause, mend="Give an array with values along each axis.")
    return _with_axes(array, read["axes"]) if "axes" in read else array


def _from_memory(source: Any) -> InputArray:
    try:
        values = np.asarray(source)
    except (ValueError, TypeError) as error:
        raise ArchiverError(f"the data are not an array: {shown(str(error), 120)}") from None
    if isinstance(attributes := getattr(source, "attrs", None), Mapping):
        return described_by(attributes, InputArray(values))
    # numpy's masked arrays, astropy's and its NDData all have one.
    if (mask := getattr(source, "mask", None)) is not None:
        values = np.ma.MaskedArray(values, mask)
    return InputArray(values, unit=str(getattr(source, "unit", None) or "") or None)


def _from_file(path: Path, wanted: str | None) -> InputArray:
    origin = Origin(os.fspath(path))
    with path.open("rb") as file:
        start = file.read(16)
    name = next((name for name, starts in _FORMATS.items() if start.startswith(starts)), None)
    if name is None:
        mend = "Save it as npy, npz, FITS, HDF5, TIFF or PNG; or archive it as it is, with keep."
        raise origin.error(None, "the file is in no format that holds an array", mend=mend)
    with _explaining_damage(origin):
        array: InputArray = import_module(f"{__name__}.{name}").read(path, wanted, origin)
    if not isinstance(stored := array.stored, Storage):
        return array

    def tiles(whole: int) -> Iterator[Tile]:
        with _explaining_damage(origin):
            yield from stored.tiles(whole)

    return replace(array, stored=replace(stored, tiles=tiles))


@contextmanager
def _explaining_damage(origin: Origin) -> Iterator[None]:
    try:
        yield
    except (ArchiverError, MemoryError):
        raise
    except Exception as error:  # The libraries raise errors of every class for a damaged file.
        cause = f"the array cannot be read: {shown(str(error) or type(error).__name__, 160)}"
        raise origin.error(None, cause, mend="Copy the file again, or save it anew.") from None


def _with_axes(array: InputArray, spelt: object) -> InputArray:
    given = [word.removesuffix("s") + "s" for word in re.findall(r"[a-z]+", str(spelt).lower())]
    wanted = _AXES[-len(array.shape) :]
    if sorted(given) != list(wanted) or len(wanted) != len(array.shape):
        cause = f"axes is '{shown(str(spelt))}', but the array's shape is {array.shape}"
        raise array.origin.error(
            None, cause, mend=f"List {', '.join(wanted)} in the input's order."
        )
    return array.transposed([given.index(name) for name in wanted])
