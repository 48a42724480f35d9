"""Arrays in TIFF files, through tifffile. Pages of one size, or a pixel's samples, are bands."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs.origin import Origin
from archiver.inputs.rasters import model
from archiver.inputs.rasters.model import InputArray, Storage, Tile, chosen, packed

_PALETTE = 3
_GDAL_NODATA = 42113


def read(path: Path, wanted: str | None, origin: Origin) -> InputArray:
    tifffile = require("tifffile", "images", f"reading the TIFF file {path.name}")
    with _raising_logged_errors(), tifffile.TiffFile(path) as file:
        number = int(chosen([str(n) for n in range(len(file.series))], wanted, origin))
        series = file.series[number]
        page, start = series.keyframe, series.dataoffset
        dtype = np.dtype(series.dtype).newbyteorder(file.byteorder)
        planes, _, lines, samples, interleaved = page.shaped
        pages = prod(series.shape) // (planes * lines * samples * interleaved)
        fill = _no_data(page)
        if page.photometric == _PALETTE:
            origin.warn("palette", None, "its palette is left out, and its indexes are archived")
    if sorted((pages, planes, interleaved))[1] > 1 or page.imagedepth > 1:
        mend = "Save it with one page for each band, or as one page with all the bands."
        raise origin.error(None, "the picture has more than three axes", mend=mend)
    # All four, of which either the first or the last is the bands.
    shape = (pages * planes, lines, samples, interleaved)
    kept = [axis for axis, size in enumerate(shape) if size > 1 or axis in (1, 2)]
    stored_shape = tuple(shape[axis] for axis in kept)

    def at_values() -> Any:
        content = path.open("rb")
        content.seek(start)
        return content

    def tiles(_: int) -> Iterator[Tile]:
        with tifffile.TiffFile(path) as file:
            for index, page in enumerate(file.series[number].pages):
                for box, values in _segments(page, index * planes, shape, dtype, fill):
                    own = tuple(box[axis] for axis in kept)
                    yield own, values.reshape(model.shape_of(own))

    stored = Storage(stored_shape, dtype, tiles, is_sequential=False)
    if start is not None:
        stored = packed(at_values, stored_shape, dtype, origin)
    return InputArray(stored, origin, (2, 0, 1) if interleaved > 1 else None, fill=fill)


def _segments(
    page: Any, first_band: int, shape: tuple[int, ...], dtype: np.dtype[Any], fill: float | None
) -> Iterator[Tile]:
    """A page's strips or tiles. Those at the edges are stored padded, and some may be left out."""
    segments = page.segments(maxworkers=1, buffersize=model.BLOCK_BYTES)
    for values, (plane, _, line, sample, _), size in segments:
        lines, samples = min(size[1], shape[1] - line), min(size[2], shape[2] - sample)
        values = np.full(size, fill or 0, dtype) if values is None else values
        starts, counts = (first_band + plane, line, sample, 0), (1, lines, samples, shape[3])
        box = tuple(slice(start, start + n) for start, n in zip(starts, counts, strict=True))
        yield box, values[:, :lines, :samples]


@contextmanager
def _raising_logged_errors() -> Iterator[None]:
    """Of a damaged file, tifffile only logs an error, and gives the pages that it can find."""
    thread, errors = threading.get_ident(), []

    def is_passed_on(record: logging.LogRecord) -> bool:
        if is_ours := record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return not is_ours

    logger = logging.getLogger("tifffile")
    logger.addFilter(is_passed_on)
    try:
        yield
    finally:
        logger.removeFilter(is_passed_on)
    if errors:
        raise ValueError(errors[0].rpartition("> ")[2])


def _no_data(page: Any) -> float | None:
    text = str(page.tags.valueof(_GDAL_NODATA, "")).strip()
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return None
