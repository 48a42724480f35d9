"""The writers of a HISTOGRAM: of counts that the user gives, or of an image's samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from archiver.inputs.rasters import open_array
from archiver.inputs.rasters.model import Values
from archiver.writers.arrays.encoder import Encoder, StoredTypes
from archiver.writers.arrays.image import Image
from archiver.writers.arrays.qube import Qube
from archiver.writers.arrays.spec import Samples, object_keywords, type_name
from archiver.writers.protocol import Destination, LabelObject, Measured, Output

_TYPES = StoredTypes(("i4", "u4", "i2", "u2", "f4", "f8"), ("i8", "u8"))
_BINS = 256
# Up to this depth, a histogram has a bin for every value.
_MOST_BITS = 16


@dataclass(frozen=True, eq=False)
class Histogram(Samples):
    """A HISTOGRAM of counts. A bin's lower edge is its index x scaling_factor + offset."""

    def measure(self, destination: Destination) -> Measured:
        name = self.named("HISTOGRAM")
        encoder = Encoder(self, open_array(self.data), _TYPES, destination)
        if len(shape := encoder.array.shape) != 1:
            raise encoder.error(f"a histogram has one axis, not {shape}", "Give its counts.")

        if encoder.offset or encoder.scaling_factor not in (None, 1):
            encoder.warn_once("pdr applies a histogram's OFFSET and SCALING_FACTOR to its counts")

        def write(file: Output) -> list[LabelObject]:
            for _, values in encoder.stream():
                file.write(values.data)
            derived = {
                "ITEMS": shape[0],
                "DATA_TYPE": type_name(encoder.stored),
                "ITEM_BYTES": encoder.stored.itemsize,
                "SCALING_FACTOR": encoder.scaling_factor,
                "OFFSET": encoder.offset,
                "UNIT": encoder.unit,
                "MISSING_CONSTANT": encoder.missing_constant,
            }
            keywords = {"NAME": self.name} | object_keywords(self, derived)
            return [LabelObject(name, keywords, offset=0)]

        return Measured(write, "binary", "FIXED_LENGTH", encoder.stored.itemsize)


@dataclass(frozen=True)
class HistogramOf:
    """The HISTOGRAM of an image's or a qube's stored samples, without the special constants."""

    image: Image | Qube

    def measure(self, destination: Destination) -> Measured:
        encoder = self.image.encoder(replace(destination, warnings=[]))
        first, width, bins = _bins(encoder)
        counts = np.zeros(bins, np.int64)
        for values in _measurements(encoder):
            # Divided first, so that the widest range of reals does not overflow.
            indexes = (values / width - first / width).astype(np.intp)
            counts += np.bincount(np.minimum(indexes, bins - 1), minlength=bins)
        of = (self.image.object_name or type(self.image).__name__).upper()
        return Histogram(
            counts,
            object_name=f"{of}_HISTOGRAM",
            sample_type="uint32" if counts.max() < 2**32 else "uint64",
            scaling_factor=width,
            offset=first,
            description=f"The number of stored values of {of} in each bin, for all bands.",
        ).measure(destination)


def _bins(encoder: Encoder) -> tuple[float, float, int]:
    """The first bin's lower edge, the bins' width, and their number."""
    ends = [(values.min(), values.max()) for values in _measurements(encoder) if values.size]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 0.0)
    if encoder.stored.kind == "f":
        return low, (high / _BINS - low / _BINS) or 1.0, _BINS
    depth = max(encoder.spec.bit_depth or 8, int(high).bit_length())
    if low >= 0 and depth <= _MOST_BITS:
        return 0, 1, 2**depth
    # A power of two, by which division is exact.
    return int(low), 1 << (int(high - low) // _BINS).bit_length(), _BINS


def _measurements(encoder: Encoder) -> Iterator[Values]:
    for _, values, special in encoder.blocks():
        yield (values.ravel() if special is None else values[~special]).astype(np.float64)
