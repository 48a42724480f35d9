"""Arrays in FITS files, tile-compressed or gzipped ones too, through astropy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs.origin import Origin
from archiver.inputs.rasters.model import InputArray, Storage, Tile, boxes, chosen, shape_of

_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
# FITS has no such types. It stores their values less this BZERO.
_SHIFTED = {("u1", -128): "i1", ("i2", 2**15): "u2", ("i4", 2**31): "u4", ("i8", 2**63): "u8"}


def read(path: Path, wanted: str | None, origin: Origin) -> InputArray:
    with _opened(path) as units:
        images = [number for number, unit in enumerate(units) if unit.is_image and unit.shape]
        names = [units[number].name for number in images]
        if not all(names) or len(set(names)) < len(names) or str(wanted).isdecimal():
            names = list(map(str, images))
        number = images[names.index(chosen(names, wanted, origin))]
        header, shape = units[number].header, tuple(units[number].shape)
    stored, scale, zero = _TYPES[header["BITPIX"]], header.get("BSCALE", 1), header.get("BZERO", 0)
    shifted = _SHIFTED.get((stored, zero)) if scale == 1 else None
    dtype = np.dtype(shifted or stored)
    blank = header.get("BLANK") if dtype.kind != "f" else None

    def tiles(whole: int) -> Iterator[Tile]:
        with _opened(path) as units:
            section = units[number].section
            for box in boxes(shape, dtype, whole):
                # Given whole numbers for the leading axes, astropy reads the box in one piece.
                index = tuple(e.start if e.stop - e.start == 1 else e for e in box[:-1])
                values = np.asarray(section[(*index, box[-1])]).reshape(shape_of(box))
                if shifted:
                    values = values.astype(stored).view(dtype) ^ dtype.type(zero)
                yield box, values

    return InputArray(
        Storage(shape, dtype, tiles),
        origin,
        unit=str(header.get("BUNIT", "")).strip() or None,
        fill=blank + (int(zero) if shifted else 0) if isinstance(blank, int) else None,
        scaling_factor=None if scale == 1 else scale,
        offset=None if shifted or zero == 0 else zero,
        first_line_at_bottom=True,
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    fits = require("astropy.io.fits", "fits", f"reading the FITS file {path.name}")
    with warnings.catch_warnings():
        # Astropy warns of cards that we do not use. Data that are cut short raise an error later.
        warnings.simplefilter("ignore")
        units = fits.open(path, memmap=False, do_not_scale_image_data=True, lazy_load_hdus=False)
    with units:
        yield units
