"""Arrays in HDF5 and NetCDF-4 files, through h5py."""

from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs.origin import Origin
from archiver.inputs.rasters import model
from archiver.inputs.rasters.attributes import described_by
from archiver.inputs.rasters.model import InputArray, Storage, Tile, boxes, chosen, grid


def read(path: Path, wanted: str | None, origin: Origin) -> InputArray:
    h5py = require("h5py", "hdf5", f"reading the HDF5 file {path.name}")
    axes: dict[str, int] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.ndim and item.dtype.kind in "biuf":
            axes[name] = item.ndim

    with h5py.File(path, "r") as file:
        file.visititems(note)
        # Beside an image, arrays of one axis are its coordinates.
        images = [name for name in axes if axes[name] > 1]
        name = chosen(images if images and wanted is None else list(axes), wanted, origin)
        dataset = file[name]
        shape, dtype, chunk = dataset.shape, dataset.dtype, dataset.chunks
        attributes = dict(dataset.attrs)

    def tiles(whole: int) -> Iterator[Tile]:
        cuts = grid(shape, _grouped(chunk, shape, dtype)) if chunk else boxes(shape, dtype, whole)
        with h5py.File(path, "r") as file:
            dataset = file[name]
            yield from ((box, dataset[box]) for box in cuts)

    return described_by(attributes, InputArray(Storage(shape, dtype, tiles, not chunk), origin))


def _grouped(chunk: tuple[int, ...], shape: tuple[int, ...], dtype: np.dtype[Any]) -> list[int]:
    """A tile of whole chunks, about a block in size, so that no chunk is unpacked twice."""
    steps = list(chunk)
    for axis in reversed(range(len(steps))):
        times = max(1, model.BLOCK_BYTES // (prod(steps) * dtype.itemsize))
        steps[axis] = min(shape[axis], steps[axis] * times)
    return steps
