"""Makes a browse picture: a small PNG or JPEG of an image or a qube, with stretched contrast."""

import io
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from archiver.extras import require
from archiver.inputs.rasters.model import Values
from archiver.writers.arrays.encoder import Encoder
from archiver.writers.arrays.image import Image
from archiver.writers.arrays.qube import Qube
from archiver.writers.protocol import Destination

# The share of the pixels, in percent, that becomes black, and the same share white.
_CLIPPED = 0.5
_JPEG_QUALITY = 90


def browse_picture(
    source: Image | Qube, form: str, size: int, bands: Sequence[int] | None
) -> tuple[bytes, str]:
    """The picture's file, and a description. `size` is the most pixels on a side.

    `bands` count from 1: one for grey, or red, green and blue. By default three bands are colours,
    and of any other number the middle one is shown.
    """
    encoder = source.encoder(Destination("browse"))
    count, lines, samples = encoder.array.shape
    bands = list(bands or ([1, 2, 3] if count == 3 else [(count + 1) // 2]))
    if len(bands) not in (1, 3) or not all(1 <= band <= count for band in bands):
        mend = f"Give one band or three, each from 1 to {count}."
        raise encoder.error(f"a browse picture cannot show the bands {bands}", mend)
    step = -(-max(lines, samples) // size)
    means = _block_means(encoder, [band - 1 for band in bands], step)
    pixels = _as_displayed(
        _stretched(means * np.sign(encoder.scaling_factor or 1)), source, encoder
    )
    description = f"It shows band{'s' * (len(bands) > 1)} {', '.join(map(str, bands))}, " * (
        count > 1
    )
    description += f"{'at' if description else 'It is at'} 1/{step} of full size, " * (step > 1)
    description += f"{'with' if description else 'It has'} stretched contrast. Gaps are black."
    return (_png if form == "png" else _jpeg)(pixels), description


def _block_means(encoder: Encoder, bands: list[int], step: int) -> Values:
    """The mean of each square of `step` samples, as (lines, samples, bands). NaN if it has none."""
    _, lines, samples = encoder.array.shape
    sums = np.zeros((len(bands), -(-lines // step), -(-samples // step)))
    counts = np.zeros_like(sums)
    columns = np.arange(0, samples, step)
    for (in_block, own_lines, _), values, special in encoder.blocks(whole=1):
        if in_block.start > max(bands):
            break
        rows = np.arange(own_lines.start, own_lines.stop) // step
        for number, band in enumerate(bands):
            if in_block.start <= band < in_block.stop:
                plane = values[band - in_block.start]
                good = (
                    np.ones(plane.shape, bool)
                    if special is None
                    else ~special[band - in_block.start]
                )
                for totals, terms in ((sums, np.where(good, plane, 0)), (counts, good)):
                    np.add.at(totals[number], rows, np.add.reduceat(terms, columns, 1, np.float64))
    with np.errstate(invalid="ignore"):
        return np.moveaxis(sums / counts, 0, -1)


def _stretched(means: Values) -> Values:
    """One stretch for all bands, so that the colours keep their balance."""
    known = means[np.isfinite(means)]
    low, high = np.percentile(known, [_CLIPPED, 100 - _CLIPPED]) if known.size else (0, 0)
    if low == high and known.size:
        low, high = known.min(), known.max()
    with np.errstate(invalid="ignore", over="ignore"):
        shares = (means - low) / (high - low) if high > low else means * 0 + 0.5
    pixels: Values = np.rint(255 * np.clip(np.nan_to_num(shares), 0, 1)).astype(np.uint8)
    return pixels


def _as_displayed(pixels: Values, source: Image | Qube, encoder: Encoder) -> Values:
    """Turned as the label's display directions say."""
    keywords = {key.upper(): str(value).upper() for key, value in source.keywords.items()}
    line = keywords.get("LINE_DISPLAY_DIRECTION", "UP" * encoder.array.first_line_at_bottom)
    sample = keywords.get("SAMPLE_DISPLAY_DIRECTION")
    pixels = pixels[
        :: -1 if line in ("UP", "LEFT") else 1, :: -1 if sample in ("UP", "LEFT") else 1
    ]
    return pixels.swapaxes(0, 1) if line in ("LEFT", "RIGHT") else pixels


def _png(pixels: Values) -> bytes:
    """Written here, so that a plain install can make one."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        checksum = zlib.crc32(kind + content)
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)

    height, width, bands = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 8, 2 if bands == 3 else 0, 0, 0, 0)
    # Each row starts with the number of its filter, and 0 is none.
    rows = np.pad(pixels.reshape(height, -1), [(0, 0), (1, 0)])
    parts = (b"IHDR", header), (b"IDAT", zlib.compress(rows.tobytes())), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def _jpeg(pixels: Values) -> bytes:
    pillow, file = require("PIL.Image", "images", "a JPEG browse picture"), io.BytesIO()
    plain = np.ascontiguousarray(pixels if pixels.shape[2] == 3 else pixels[..., 0])
    pillow.fromarray(plain).save(file, "JPEG", quality=_JPEG_QUALITY)
    return file.getvalue()
