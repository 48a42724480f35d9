"""Arrays in PNG and JPEG files, through Pillow, which decodes a picture whole."""

from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs.origin import Origin
from archiver.inputs.rasters.model import InputArray, Values

# Pillow stretches greys of 2 and 4 bits to 8, by these factors.
_STRETCHED = {"L;2": 85, "L;4": 17}


def read(path: Path, wanted: str | None, origin: Origin) -> InputArray:
    pillow = require("PIL.Image", "images", f"reading the picture {path.name}")
    with pillow.open(path) as picture:
        if getattr(picture, "n_frames", 1) > 1:
            mend = "Save each frame as a file, or all of them as one TIFF."
            raise origin.error(None, "the picture has several frames", mend=mend)
        coding = picture.tile[0][3] if picture.format == "PNG" else ""
        if coding in ("RGB;16B", "RGBA;16B", "LA;16B"):
            values = _deep_colours(pillow, path, coding)
        elif picture.mode == "P":
            origin.warn("palette", None, "its palette's colours are archived, not its indexes")
            values = np.asarray(
                picture.convert("RGBA" if "transparency" in picture.info else "RGB")
            )
        else:
            values = np.asarray(picture)
    if coding in _STRETCHED:
        values = values // _STRETCHED[coding]
    return InputArray(values, origin, (2, 0, 1) if values.ndim == 3 else None)


def _deep_colours(pillow: Any, path: Path, coding: str) -> Values:
    """A PNG of several 16-bit bands, of which Pillow would keep only the high bytes."""

    def decoded(unpacking: str) -> Values:
        with pillow.open(path) as picture:
            picture.tile = [(*picture.tile[0][:3], unpacking)]
            return np.asarray(picture)

    if coding == "LA;16B":
        return np.ascontiguousarray(decoded("RGBA")).view(">u2")
    high, low = decoded(coding), decoded(coding.replace("16B", "16L"))
    return np.stack([high, low], axis=-1).view(">u2")[..., 0]
