"""The writer of a QUBE or a SPECTRAL_QUBE, with its suffix planes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from archiver.inputs.rasters import open_array
from archiver.inputs.rasters.model import Values
from archiver.odl import Symbol
from archiver.wording import shown
from archiver.writers.arrays.band_bins import band_bin_group
from archiver.writers.arrays.encoder import Encoder, StoredTypes, as_bands
from archiver.writers.arrays.spec import (
    AXIS_NAMES,
    STORAGE_AXES,
    Samples,
    object_keywords,
    storage_name,
    type_name,
)
from archiver.writers.protocol import Destination, LabelObject, Measured, Output

_ITEM_BYTES = 4
# pdr and GDAL misread a core of 32-bit integers. GDAL takes a SPECTRAL_QUBE's 16 bits as signed.
_QUBE_TYPES = StoredTypes(("u1", "i2", "u2", "f4"), ("i4", "u4"))
_SPECTRAL_TYPES = StoredTypes(("u1", "i2", "f4"), ("i4", "u4"))
_SUFFIX_TYPES = StoredTypes(("i4", "u4", "f4"))
# A QUBE must state these. No value is set aside for them unless the user gives one.
_SPECIAL = dict.fromkeys(
    ["CORE_VALID_MINIMUM"]
    + [f"CORE_{end}_{cause}_SATURATION" for end in ("LOW", "HIGH") for cause in ("REPR", "INSTR")],
    "N/A",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SuffixPlane(Samples):
    """A plane that follows the core along `axis`. Its shape is the core's without that axis."""

    axis: str = "BAND"


class _Plane(NamedTuple):
    """`items` are its bytes: the qube's two other axes, slowest first, then those of one item."""

    name: str
    encoder: Encoder
    items: Values


@dataclass(frozen=True, eq=False, kw_only=True)
class Qube(Samples):
    """A QUBE of (bands, lines, samples), or with that `object_name` a SPECTRAL_QUBE.

    `band_bin` holds the bands' center, width and unit, and any other BAND_BIN_ keyword.
    """

    band_storage: str = "BAND_SEQUENTIAL"
    band_bin: Mapping[str, Any] | None = None
    suffixes: Sequence[SuffixPlane] = field(default_factory=tuple)

    @property
    def _is_spectral(self) -> bool:
        return self.named("QUBE", "SPECTRAL_QUBE").endswith("SPECTRAL_QUBE")

    def encoder(self, destination: Destination) -> Encoder:
        types = _SPECTRAL_TYPES if self._is_spectral else _QUBE_TYPES
        encoder = Encoder(self, as_bands(self, "a qube"), types, destination)
        if encoder.stored.itemsize > _ITEM_BYTES:
            mend = 'Choose a narrower sample_type, or use format = "image".'
            raise encoder.error(f"a qube's items have at most {_ITEM_BYTES} bytes", mend)
        return encoder

    def measure(self, destination: Destination) -> Measured:
        encoder, axes = self.encoder(destination), STORAGE_AXES[storage_name(self.band_storage)]
        shape = encoder.array.shape
        bins = band_bin_group(self.band_bin, shape[0], self._is_spectral, destination)
        # The planes of each axis, from the slowest axis to the fastest.
        planes: list[list[_Plane]] = [[], [], []]
        for suffix in self.suffixes:
            axis = _axis_of(suffix, encoder)
            planes[axes.index(axis)].append(_plane(suffix, axis, axes, shape, destination))
        if planes[1] or planes[2] or axes != (0, 1, 2):
            encoder.warn_once("GDAL reads few qubes that are interleaved or have side planes")

        def write(file: Output) -> list[LabelObject]:
            for piece in _pieces(encoder, axes, planes):
                file.write(np.ascontiguousarray(piece).data)
            keywords, groups = self._keywords(encoder, axes, planes), []
            for axis, own in zip(axes[::-1], planes[::-1], strict=True):
                title, facts = f"{AXIS_NAMES[axis]}_SUFFIX", _suffix_keywords(own)
                if own and self._is_spectral:
                    grouped = {f"SUFFIX_{key}": value for key, value in facts.items()}
                    groups.append(LabelObject(title, grouped, kind="GROUP"))
                elif own:
                    keywords |= {f"{title}_{key}": value for key, value in facts.items()}
            name = self.named("QUBE", "SPECTRAL_QUBE")
            return [LabelObject(name, keywords, [*groups, *bins], offset=0)]

        row = shape[axes[2]] * encoder.stored.itemsize + len(planes[2]) * _ITEM_BYTES
        return Measured(write, "binary", "FIXED_LENGTH", row)

    def _keywords(
        self, encoder: Encoder, axes: Sequence[int], planes: list[list[_Plane]]
    ) -> dict[str, Any]:
        constant, statistics = encoder.missing_constant, encoder.statistic_keywords()
        if self._is_spectral:  # Its definition has no place for the others.
            statistics = {"CHECKSUM": statistics.get("CHECKSUM")}
        derived = {
            "AXES": 3,
            "AXIS_NAME": tuple(Symbol(AXIS_NAMES[axis]) for axis in axes[::-1]),
            "CORE_ITEMS": tuple(encoder.array.shape[axis] for axis in axes[::-1]),
            "CORE_ITEM_BYTES": encoder.stored.itemsize,
            # GDAL knows a qube's little-endian integers only by this name.
            "CORE_ITEM_TYPE": type_name(encoder.stored, little="PC"),
            "CORE_BASE": float(encoder.offset or 0),
            "CORE_MULTIPLIER": float(encoder.scaling_factor or 1),
            "CORE_UNIT": encoder.unit,
            "CORE_NULL": "N/A" if constant is None and not self._is_spectral else constant,
            "SUFFIX_ITEMS": tuple(len(own) for own in planes[::-1]),
            "SUFFIX_BYTES": _ITEM_BYTES,
            **statistics,
            **({"CHECKSUM": None} if any(planes) else {}),
        }
        defaults = {"CORE_NAME": self.name} | ({} if self._is_spectral else _SPECIAL)
        return object_keywords(self, derived, defaults)


def _axis_of(suffix: SuffixPlane, core: Encoder) -> int:
    word = str(suffix.axis).upper()
    if word not in AXIS_NAMES or not suffix.name:
        mend = "Give it a name, and the axis BAND, LINE or SAMPLE."
        raise core.error(
            f"a suffix plane has the name {suffix.name!r} and the axis {shown(word)}", mend
        )
    return AXIS_NAMES.index(word)


def _plane(
    suffix: SuffixPlane,
    axis: int,
    axes: Sequence[int],
    core_shape: Sequence[int],
    destination: Destination,
) -> _Plane:
    encoder = Encoder(suffix, open_array(suffix.data), _SUFFIX_TYPES, destination)
    others = [other for other in range(3) if other != axis]
    shape = tuple(core_shape[other] for other in others)
    if encoder.array.shape != shape or encoder.stored.itemsize != _ITEM_BYTES:
        found = f"{encoder.array.shape} of {encoder.stored.name}"
        cause = f"the suffix plane {shown(str(suffix.name))} is {found}"
        raise encoder.error(cause, f"It must be {shape}, with items of {_ITEM_BYTES} bytes.")
    order = [others.index(other) for other in axes if other != axis]
    rows = [values.view(np.uint8) for _, values in encoder.stream(order, whole=1)]
    items = np.concatenate(rows).reshape(shape[order[0]], shape[order[1]], _ITEM_BYTES)
    return _Plane(str(suffix.name), encoder, items)


def _pieces(core: Encoder, axes: Sequence[int], planes: list[list[_Plane]]) -> Iterator[Values]:
    """The qube's bytes in order. Where two suffixes meet, the corner is zeros."""
    outer, middle, inner = planes
    rows_in_slab = core.array.shape[axes[1]]
    corner = (0, len(inner) * _ITEM_BYTES)
    for (slabs, rows, _), values in core.stream(axes, whole=1):
        block = values.view(np.uint8)
        if inner:
            block = np.concatenate([block, *(plane.items[slabs, rows] for plane in inner)], axis=2)
        block = block.reshape(len(block), -1)
        if middle and rows.stop == rows_in_slab:
            ends = [plane.items[slabs].reshape(len(block), -1) for plane in middle]
            block = np.hstack([block, *(np.pad(end, [(0, 0), corner]) for end in ends)])
        yield block
    for plane in outer:
        yield np.pad(plane.items.reshape(rows_in_slab, -1), [(0, len(middle)), corner])


def _suffix_keywords(planes: list[_Plane]) -> dict[str, Any]:
    """Each keyword has a value for each plane. One that no plane has is left out."""

    def each(values: list[Any], default: Any) -> Any:
        if all(value is None for value in values):
            return None
        filled = tuple(default if value is None else value for value in values)
        return filled if len(filled) > 1 else filled[0]

    encoders = [plane.encoder for plane in planes]
    return {
        "NAME": each([plane.name for plane in planes], None),
        "ITEM_BYTES": each([_ITEM_BYTES for _ in planes], None),
        "ITEM_TYPE": each([type_name(one.stored, little="PC") for one in encoders], None),
        "UNIT": each([one.unit for one in encoders], "N/A"),
        "BASE": each([one.offset for one in encoders], 0.0),
        "MULTIPLIER": each([one.scaling_factor for one in encoders], 1.0),
        "NULL": each([one.missing_constant for one in encoders], "N/A"),
    }
