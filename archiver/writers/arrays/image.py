"""The writer of an IMAGE."""

import io
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from archiver.inputs.rasters.model import Values
from archiver.odl import Symbol
from archiver.writers.arrays.encoder import Encoder, StoredTypes, as_bands
from archiver.writers.arrays.spec import (
    STORAGE_AXES,
    Samples,
    object_keywords,
    storage_name,
    type_name,
)
from archiver.writers.protocol import Destination, LabelObject, Measured, Output
from archiver.writers.table import Table

# GDAL takes every sample of 8 bits as unsigned, and every one of 32 or 64 as a real.
_TYPES = StoredTypes(("u1", "i2", "u2", "f4", "f8"), ("i8", "u8"))
_UPWARD = {"LINE_DISPLAY_DIRECTION": Symbol("UP"), "SAMPLE_DISPLAY_DIRECTION": Symbol("RIGHT")}


class _Margin(NamedTuple):
    """The bytes before or after each stored line, and the table that describes them, if any."""

    rows: Values
    table: LabelObject | None = None

    @property
    def width(self) -> int:
        return int(self.rows.shape[1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Image(Samples):
    """An IMAGE of (lines, samples) or (bands, lines, samples).

    `line_prefix` and `line_suffix` have a row for each stored line. Each is a binary Table, which
    the label describes, or an array of bytes.
    """

    band_storage: str = "BAND_SEQUENTIAL"
    line_prefix: Any = None
    line_suffix: Any = None

    def encoder(self, destination: Destination) -> Encoder:
        return Encoder(self, as_bands(self, "an image"), _TYPES, destination)

    def measure(self, destination: Destination) -> Measured:
        name, encoder = self.named("IMAGE"), self.encoder(destination)
        bands, lines, samples = encoder.array.shape
        storage = storage_name(self.band_storage)
        storage = storage if bands > 1 else "BAND_SEQUENTIAL"
        # An interleaved line holds all bands, and has one prefix: pdr and GDAL both read it so.
        whole, count = (1, bands * lines) if storage == "BAND_SEQUENTIAL" else (2, lines)
        line_bytes = bands * lines * samples * encoder.stored.itemsize // count
        prefix = _margin(self.line_prefix, "LINE_PREFIX", count, encoder, destination)
        suffix = _margin(self.line_suffix, "LINE_SUFFIX", count, encoder, destination)
        stride = prefix.width + line_bytes + suffix.width
        if storage == "SAMPLE_INTERLEAVED" or suffix.width:
            encoder.warn_once("GDAL misreads images with interleaved samples or line suffixes")

        def write(file: Output) -> list[LabelObject]:
            done = 0
            for _, values in encoder.stream(STORAGE_AXES[storage], whole):
                rows = values.reshape(-1).view(np.uint8).reshape(-1, line_bytes)
                if stride > line_bytes:
                    own = slice(done, done + len(rows))
                    rows = np.hstack([prefix.rows[own], rows, suffix.rows[own]])
                file.write(rows.data)
                done += len(rows)
            keywords = self._keywords(encoder, storage, prefix.width, suffix.width)
            tables = _placed(prefix, 0, stride) + _placed(suffix, stride - suffix.width, stride)
            return [LabelObject(name, keywords, offset=0), *tables]

        return Measured(write, "binary", "FIXED_LENGTH", stride, count)

    def _keywords(self, encoder: Encoder, storage: str, prefix: int, suffix: int) -> dict[str, Any]:
        bands, lines, samples = encoder.array.shape
        derived = {
            "LINES": lines,
            "LINE_SAMPLES": samples,
            "BANDS": bands if bands > 1 else None,
            "BAND_STORAGE_TYPE": Symbol(storage) if bands > 1 else None,
            "SAMPLE_TYPE": type_name(encoder.stored),
            "SAMPLE_BITS": 8 * encoder.stored.itemsize,
            "SAMPLE_BIT_MASK": encoder.bit_mask,
            "LINE_PREFIX_BYTES": prefix or None,
            "LINE_SUFFIX_BYTES": suffix or None,
            "UNIT": encoder.unit,
            "SCALING_FACTOR": encoder.scaling_factor,
            "OFFSET": encoder.offset,
            "MISSING_CONSTANT": encoder.missing_constant,
            **encoder.statistic_keywords(),
        }
        directions = _UPWARD if encoder.array.first_line_at_bottom else {}
        return {"NAME": self.name} | object_keywords(self, derived, directions)


def _margin(
    given: Any, name: str, count: int, encoder: Encoder, destination: Destination
) -> _Margin:
    if given is None:
        return _Margin(np.empty((count, 0), np.uint8))
    if isinstance(given, Table):
        margin = _table_margin(given, name, encoder, destination)
    elif (rows := np.asarray(given)).dtype == np.uint8 and rows.ndim == 2:
        margin = _Margin(rows)
    else:
        mend = "Give a binary Table, or an array of uint8 with a row for each line."
        raise encoder.error(f"{name.lower()} is neither a table nor rows of bytes", mend)
    if len(margin.rows) != count:
        cause = f"{name.lower()} has {len(margin.rows):,} rows, but {count:,} lines are stored"
        raise encoder.error(cause, "Bands that are stored in sequence each need their own rows.")
    return margin


def _table_margin(given: Table, name: str, encoder: Encoder, destination: Destination) -> _Margin:
    spec = replace(given.spec, form="binary", object_name=given.spec.object_name or f"{name}_TABLE")
    content = io.BytesIO()
    [table] = replace(given, spec=spec).measure(destination).write(content)
    rows = np.frombuffer(content.getvalue(), np.uint8).reshape(-1, table.keywords["ROW_BYTES"])
    # pdr reads a prefix or suffix only if it is a whole number of samples long.
    return _Margin(np.pad(rows, [(0, 0), (0, -rows.shape[1] % encoder.stored.itemsize)]), table)


def _placed(margin: _Margin, start: int, stride: int) -> list[LabelObject]:
    """The margin's table, whose own prefix and suffix are the rest of each line."""
    if margin.table is None:
        return []
    keywords = margin.table.keywords
    after = stride - start - keywords["ROW_BYTES"]
    around = {"ROW_PREFIX_BYTES": start or None, "ROW_SUFFIX_BYTES": after or None}
    return [replace(margin.table, keywords={**keywords, **around}, offset=0)]
