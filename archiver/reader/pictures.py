"""Decodes an IMAGE that is stored as PNG, JPEG, GIF, TIFF or JPEG 2000, with Pillow or tifffile."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.headers import Raster, read_header
from archiver.layout import Image
from archiver.odl.files import open_regular
from archiver.reader.conversion import Conversion, Converted, UnreadableError
from archiver.reader.images import band_index, converted_samples
from archiver.scan.decoding import Values
from archiver.wording import counted

_RESTORE = "Restore the file from its source."


def read_picture(
    image: Image, path: str, conversion: Conversion, band: int | None, notes: list[str] | None
) -> Converted:
    """The stored samples, shaped as those of any image. `notes` is given for a lenient read."""
    offset = image.offset if image.file else 0
    header = read_header(path, offset)
    assert header
    if header.damage or not header.rasters:
        reason = header.damage or (header.obstacle or ("it holds no picture",))[0]
        raise UnreadableError(f"its {header.format} file cannot be decoded: {reason}", _RESTORE)
    raster, block = header.rasters[0], image.block
    with open_regular(path) as file:
        file.seek(offset)
        data = file.read()
    in_colour = raster.has_palette and block.integer("BANDS") == 3
    values = _decoded(data, header.format, raster, in_colour)
    found = values.shape
    stated = block.integer("BANDS") or 1, block.integer("LINES"), block.integer("LINE_SAMPLES")
    if any(want not in (None, have) for want, have in zip(stated, found, strict=True)):
        sizes = ", ".join(map(counted, found, ("band", "line", "sample")))
        cause = f"its {header.format} picture has {sizes}, which is not what the label says"
        if notes is None:
            raise UnreadableError(cause, "Mend the label, or read the picture with --lenient.")
        notes.append(cause)
    values = (
        values[band_index(band, len(values))]
        if band is not None
        else values[0]
        if len(values) == 1
        else values
    )
    described = replace(image, bands=found[0], type=raster.type)
    return converted_samples(values, described, values.itemsize, conversion, band)


def count_pictures(path: str, offset: int) -> int:
    """How many pictures a file holds, as a TIFF file of several pages does."""
    header = read_header(path, offset)
    return len(header.rasters) if header else 0


def _decoded(data: bytes, form: str, raster: Raster, in_colour: bool) -> Values:
    """Shaped (bands, lines, samples), in native byte order."""
    values, needed_for = None, f"reading a {form} picture"
    if form == "TIFF" and not in_colour:
        tifffile = require("tifffile", "images", needed_for)
        # Without a further package, tifffile lacks some of the compressions that Pillow has.
        with suppress(Exception), tifffile.TiffFile(io.BytesIO(data)) as tiff:
            page = tiff.pages[0]
            values = (
                page.asarray().reshape(page.shaped).swapaxes(1, 4).reshape(-1, *page.shaped[2:4])
            )
    if values is None:
        values = _by_pillow(
            require("PIL.Image", "images", needed_for), data, form, raster, in_colour
        )
    dtype = np.dtype(np.uint8) if values.dtype == bool else values.dtype.newbyteorder("=")
    return np.ascontiguousarray(values, dtype)


def _by_pillow(pillow: Any, data: bytes, form: str, raster: Raster, in_colour: bool) -> Values:
    def pixels(raw_mode: str | None = None) -> Values:
        with pillow.open(io.BytesIO(data)) as picture:
            if raw_mode:
                picture.tile = [
                    type(t)(*t[:3], raw_mode) if hasattr(t, "args") else (*t[:3], raw_mode)
                    for t in picture.tile
                ]
            values = np.asarray(picture.convert("RGB") if in_colour else picture)
        return np.atleast_3d(values != 0 if values.dtype == bool else values).transpose(2, 0, 1)

    # Pillow takes a large picture for an attack, but those of planets are large.
    limit, pillow.MAX_IMAGE_PIXELS = pillow.MAX_IMAGE_PIXELS, None
    try:
        values = pixels()
        if form == "PNG" and raster.bits == 16 and raster.bands > 2:
            # Pillow keeps only the high byte of a colour, so it is asked again for the other one.
            values = values.astype(np.uint16) << 8 | pixels(f"{'RGBA'[: raster.bands]};16L")
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise UnreadableError(f"its {form} file cannot be decoded: {error}", _RESTORE) from None
    finally:
        pillow.MAX_IMAGE_PIXELS = limit
    return values if in_colour or raster.has_palette else _as_stored(values, form, raster)


def _as_stored(values: Values, form: str, raster: Raster) -> Values:
    """Undoes what Pillow does to samples in order to show them."""
    spare = 8 * values.itemsize - raster.bits
    if spare < 0 or len(values) != raster.bands:
        cause = (
            f"Pillow cannot give {counted(raster.bands, 'band')} of {raster.bits} bits from {form}"
        )
        raise UnreadableError(cause, "Convert the picture with GDAL.")
    if form == "JP2":
        values = values >> spare
        if raster.type.family == "signed":
            values = (values.astype(np.int32) - 2 ** (raster.bits - 1)).astype(
                f"i{values.itemsize}"
            )
    elif raster.bits in (2, 4):
        values = values // (255 // (2**raster.bits - 1))
    return (
        values.astype(np.uint16)
        if raster.bits == 16 and raster.type.family == "unsigned"
        else values
    )
