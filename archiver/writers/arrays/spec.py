"""The settings that images, qubes and arrays share, and the types of their samples."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.layout import object_class
from archiver.layout.types import data_type
from archiver.odl import Symbol
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.protocol import Keywords

# For each BAND_STORAGE_TYPE, the axes of (bands, lines, samples) from the slowest to the fastest.
STORAGE_AXES = {
    "BAND_SEQUENTIAL": (0, 1, 2),
    "LINE_INTERLEAVED": (1, 0, 2),
    "SAMPLE_INTERLEAVED": (1, 2, 0),
}
AXIS_NAMES = ("BAND", "LINE", "SAMPLE")

_SHORT_STORAGES = dict(zip(("BSQ", "BIL", "BIP"), STORAGE_AXES, strict=True))
_NUMPY_TYPES = (
    "uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64",
)  # fmt: skip
_KINDS = {"signed": "i", "unsigned": "u", "real": "f"}


@dataclass(frozen=True, eq=False)
class Samples:
    """An array and how to store it. `data` is anything that `open_array` takes.

    Whatever is left unset comes from the data. docs/images.md lists the settings.
    """

    data: Any
    _: KW_ONLY
    object_name: str | None = None
    name: str | None = None
    description: str | None = None
    sample_type: str | None = None
    sample_bits: int | None = None
    bit_depth: int | None = None
    unit: str | None = None
    scaling_factor: float | None = None
    offset: float | None = None
    physical: bool = False
    rounded: bool = False
    missing_constant: float | None = None
    statistics: bool = True
    keywords: Keywords = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in ("scaling_factor", "offset", "missing_constant", "sample_bits", "bit_depth"):
            value, is_count = getattr(self, key), "bit" in key
            is_number = isinstance(value, Integral if is_count else Real) and isfinite(value)
            if value is not None and not (is_number and (value > 0 or not is_count)):
                kind = "a whole number of bits" if is_count else "a finite number"
                raise ArchiverError(f"{key} must be {kind}, not {shown(repr(value))}")
        if self.scaling_factor == 0:
            raise ArchiverError("scaling_factor cannot be zero")
        if self.physical and not self.sample_type:
            mend = 'Give the type to scale the values to, such as sample_type = "int16".'
            raise ArchiverError("physical values need a sample_type", mend=mend)

    def named(self, *classes: str) -> str:
        """The object's name, which must end in one of these classes. The first is the default."""
        name = (self.object_name or classes[0]).upper()
        if object_class(name) not in classes:
            mend = f"End the name in {' or '.join(classes)}."
            raise ArchiverError(f"an object named {shown(name)} is no {classes[0]}", mend=mend)
        return name

    def declared_type(self, own: np.dtype[Any]) -> np.dtype[Any] | None:
        """The stored type that the settings ask for, given that of the input."""
        if self.sample_type is None and self.sample_bits is None:
            return None
        word = str(self.sample_type or "")
        kind, order, bits = own.kind.replace("b", "u"), ">", 8 * own.itemsize
        if word.lower() in _NUMPY_TYPES:
            kind, bits = np.dtype(word.lower()).kind, 8 * np.dtype(word.lower()).itemsize
            if self.sample_bits not in (None, bits):
                raise ArchiverError(f"sample_bits is {self.sample_bits}, but {word} has {bits}")
        elif word:
            known = data_type(word)
            if not known or known.family not in _KINDS or known.encoding not in ("", "ieee"):
                mend = f"Use a PDS3 integer or IEEE type, or one of: {listed(_NUMPY_TYPES, 10)}."
                mend = f"{did_you_mean(word, _NUMPY_TYPES)} {mend}".strip()
                raise ArchiverError(f"cannot write samples of type {shown(word)}", mend=mend)
            kind, order = _KINDS[known.family], known.order
            bits = max(bits, 32) if kind == "f" else bits
        bits = self.sample_bits or bits
        if bits not in ((32, 64) if kind == "f" else (8, 16, 32, 64)):
            mend = "Integers have 8, 16, 32 or 64, and reals 32 or 64. For fewer, set bit_depth."
            raise ArchiverError(f"a sample cannot have {bits} bits", mend=mend)
        return np.dtype(f"{order}{kind}{bits // 8}")


def type_name(stored: np.dtype[Any], little: str = "LSB") -> Symbol:
    """The PDS3 name of a type. `little` starts the name of a little-endian integer."""
    is_little = stored.str[0] == "<"
    if stored.kind == "f":
        return Symbol("PC_REAL" if is_little else "IEEE_REAL")
    sign = "UNSIGNED_" if stored.kind == "u" else ""
    return Symbol(f"{little if is_little else 'MSB'}_{sign}INTEGER")


def storage_name(band_storage: str) -> str:
    """The BAND_STORAGE_TYPE for its name or its usual three letters, in any case."""
    word = str(band_storage).upper().replace(" ", "_").replace("-", "_")
    word = _SHORT_STORAGES.get(word, word)
    if word not in STORAGE_AXES:
        mend = f"Use one of: {listed([*STORAGE_AXES, *_SHORT_STORAGES])}."
        raise ArchiverError(f"there is no band storage {shown(str(band_storage))}", mend=mend)
    return word


def object_keywords(
    spec: Samples, derived: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """What is derived, then the user's own keywords over their defaults, then the description."""
    own = {key.upper(): value for key, value in spec.keywords.items()}
    for key in sorted(own.keys() & derived.keys()):
        mend = "Remove it from the object's keywords, and use the setting if there is one."
        raise ArchiverError(f"{key} follows from the data and the settings", mend=mend)
    description = {"DESCRIPTION": spec.description} if spec.description else {}
    return {**derived, **(defaults or {}), **own, **description}
