"""Arrays in numpy's npy and npz files."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from archiver.inputs.origin import Origin
from archiver.inputs.rasters.model import InputArray, chosen, packed


def read(path: Path, wanted: str | None, origin: Origin) -> InputArray:
    member = None
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip:
        with zipfile.ZipFile(path) as archive:
            names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        member = f"{chosen(names, wanted, origin)}.npy"

    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(path)) if member else None
            yield stack.enter_context(archive.open(member or "") if archive else path.open("rb"))

    @contextmanager
    def at_values() -> Iterator[IO[bytes]]:
        with opened() as file:
            _header(file)
            yield file

    with opened() as content:
        shape, first_axis_fastest, dtype = _header(content)
    if first_axis_fastest:
        axes = tuple(range(len(shape)))[::-1]
        return InputArray(packed(at_values, shape[::-1], dtype, origin), origin, axes)
    return InputArray(packed(at_values, shape, dtype, origin), origin)


def _header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)
