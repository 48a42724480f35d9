"""The writer of an ARRAY of numbers."""

from dataclasses import dataclass

from archiver.inputs.rasters import open_array
from archiver.odl import Symbol
from archiver.writers.arrays.encoder import Encoder, StoredTypes
from archiver.writers.arrays.spec import Samples, object_keywords, type_name
from archiver.writers.protocol import Destination, LabelObject, Measured, Output

_TYPES = StoredTypes(("u1", "i1", "i4", "u4", "i2", "u2", "f4", "f8"), ("i8", "u8"))
_MOST_AXES = 6


@dataclass(frozen=True, eq=False)
class Array(Samples):
    """An ARRAY of one to six axes, last axis fastest, with an ELEMENT for its numbers."""

    def measure(self, destination: Destination) -> Measured:
        name, encoder = (
            self.named("ARRAY"),
            Encoder(self, open_array(self.data), _TYPES, destination),
        )
        shape, width = encoder.array.shape, encoder.stored.itemsize
        if len(shape) > _MOST_AXES:
            cause = f"the array has {len(shape)} axes, and PDS3 allows {_MOST_AXES}"
            raise encoder.error(cause, "Join some axes, or make several products.")
        derived = {
            "INTERCHANGE_FORMAT": Symbol("BINARY"),
            "AXES": len(shape),
            "AXIS_ITEMS": shape if len(shape) > 1 else shape[0],
            "AXIS_ORDER_TYPE": None,
        }
        keywords = {"NAME": self.name or name} | object_keywords(self, derived)

        def write(file: Output) -> list[LabelObject]:
            for _, values in encoder.stream():
                file.write(values.data)
            statistics = encoder.statistic_keywords()
            element = {
                "NAME": self.name or "VALUE",
                "DATA_TYPE": type_name(encoder.stored),
                "BYTES": width,
                "BIT_MASK": encoder.bit_mask,
                "UNIT": encoder.unit,
                "SCALING_FACTOR": encoder.scaling_factor,
                "OFFSET": encoder.offset,
                "MISSING_CONSTANT": encoder.missing_constant,
                **{key: value for key, value in statistics.items() if key != "CHECKSUM"},
            }
            return [LabelObject(name, keywords, [LabelObject("ELEMENT", element)], offset=0)]

        record = width * (shape[-1] if len(shape) > 1 else 1)
        return Measured(write, "binary", "FIXED_LENGTH", record)
