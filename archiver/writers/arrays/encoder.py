"""Turns an input array into stored samples: their type, scaling, gaps and special constants."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import InputWarning, to_ascii
from archiver.inputs.prefetch import prefetched
from archiver.inputs.rasters import InputArray, open_array
from archiver.inputs.rasters.blocks import blocks
from archiver.inputs.rasters.model import Box, Tile, Values
from archiver.inputs.units import same_unit
from archiver.odl import Based
from archiver.scan.declared_values import CONSTANT_KEYS
from archiver.writers.arrays.casting import always_holds, cast, holds
from archiver.writers.arrays.spec import AXIS_NAMES, Samples
from archiver.writers.arrays.statistics import Statistics
from archiver.writers.protocol import Destination

_MISSING_REAL = -1e32
_LIKELY_FILLS = (-999, -9999, -99999, -32768)
_LEAST_HUGE_FILL = 1e30


class StoredTypes(NamedTuple):
    """The types for a class of object, as numpy codes, best first.

    Other programs read the `usual` ones correctly. A `last_resort` is taken if none of those
    holds the values.
    """

    usual: Sequence[str]
    last_resort: Sequence[str] = ()


class Block(NamedTuple):
    """Stored values in this machine's byte order. `special` marks those that are constants."""

    box: Box
    values: Values
    special: Values | None


def as_bands(spec: Samples, noun: str) -> InputArray:
    """The data as (bands, lines, samples)."""
    array = open_array(spec.data)
    if len(array.shape) not in (2, 3):
        cause = f"{noun} is (lines, samples) or (bands, lines, samples), not {array.shape}"
        raise array.origin.error(None, cause, mend='Reshape it, or use format = "array".')
    if len(array.shape) == 2:
        return array.with_band_axis()
    if array.axes is None and array.shape[2] in (3, 4) and min(array.shape[:2]) > 16:
        message = (
            f"it is taken as {array.shape[0]} bands of lines that are {array.shape[2]} samples"
            ' long; if its last axis is the colours, set axes = "lines,samples,bands"'
        )
        array.origin.warn("axes", None, message, is_assumption=True)
    return array


class Encoder:
    """The stored form of one array. Its constant and `statistics` are complete once written."""

    def __init__(
        self, spec: Samples, array: InputArray, types: StoredTypes, destination: Destination
    ) -> None:
        self.spec, self.array, self._destination = spec, array, destination
        self.unit = self._agreed("unit")
        if self.unit:
            path, warnings = array.origin.path, destination.warnings
            self.unit = to_ascii(self.unit, path=path, place="unit", warnings=warnings)
        self.scaling_factor, self.offset = self._agreed("scaling_factor"), self._agreed("offset")
        if spec.physical and (array.scaling_factor or array.offset):
            raise self.error("the input is scaled already", "Leave out physical = true.")
        self.stored = spec.declared_type(array.dtype) or self._choose(types).newbyteorder(">")
        self._native = self.stored.newbyteorder("=")
        self._highest = self._highest_in_depth()
        self._constant, self._is_declared = self._choose_constant()
        self._others = _special_values(spec.keywords, self._native)
        self._has_gaps = self._meets_constant = False
        self.statistics = Statistics()

    @property
    def missing_constant(self) -> float | None:
        """With all the digits of the stored value: pdr compares a 32-bit real in 64 bits."""
        is_used = self._is_declared or self._has_gaps
        return self._native.type(self._constant).item() if is_used else None

    @property
    def bit_mask(self) -> Based | None:
        if self._highest is None:
            return None
        return Based(f"2#{self._highest:0{8 * self.stored.itemsize}b}#")

    def statistic_keywords(self) -> dict[str, Any]:
        return self.statistics.keywords() if self.spec.statistics else {}

    def error(self, cause: str, mend: str | None = None) -> ArchiverError:
        return self.array.origin.error(None, cause, mend=mend)

    def warn_once(self, message: str) -> None:
        """A warning that names no file, so that a thousand like products give it once."""
        self._destination.warnings.append(InputWarning(message))

    def blocks(self, axes: Sequence[int] | None = None, whole: int = 0) -> Iterator[Block]:
        """The values in the order of these axes, of which the last `whole` are never cut."""
        axes = axes or range(len(self.array.shape))
        for box, given in blocks(self.array.transposed(axes), whole, self._destination.scratch):
            yield self._encode(box, given, axes)

    def stream(self, axes: Sequence[int] | None = None, whole: int = 0) -> Iterator[Tile]:
        """The same blocks as they are written. It gathers the statistics."""

        def packed() -> Iterator[Tile]:
            for box, values, special in self.blocks(axes, whole):
                self.statistics.add(values, special)
                yield box, np.ascontiguousarray(values, self.stored)

        yield from prefetched(packed())
        self._warn_of_likely_fill()
        self._destination.warnings.extend(self.array.origin.warnings)

    def _agreed(self, key: str) -> Any:
        given, own = getattr(self.spec, key), getattr(self.array, key)
        is_same = same_unit if key == "unit" else operator.eq
        if given is not None and own is not None and not is_same(given, own):
            cause = f"{key} is set to {given}, but the input says {own}"
            raise self.error(cause, f"Leave out {key}, or change the input. Nothing is converted.")
        return own if given is None else given

    def _choose(self, types: StoredTypes) -> np.dtype[Any]:
        """The input's own type if it is a usual one, else the first that holds all its values."""
        own, constant = self.array.dtype, self.spec.missing_constant
        if own.str[1:] in types.usual:
            return own
        left = [
            one
            for one in map(np.dtype, (*types.usual, *types.last_resort))
            if (one.kind == "f" or own.kind != "f") and (one.itemsize > 1 or own.kind == "b")
            if constant is None or holds(one, constant)
        ]
        for _, given in blocks(self.array, 0, self._destination.scratch):
            if not left or always_holds(left[0], own):
                break
            values = self._without_gaps(given)[0]
            left = [one for one in left if cast(values, one, self.spec.rounded)[1] is None]
        if not left:
            mend = 'Set rounded = true to keep the nearest values, or use format = "image".'
            raise self.error(f"no type of this object holds its {own} values exactly", mend)
        if left[0].str[1:] in types.last_resort:
            self.warn_once(f"pdr or GDAL misreads {left[0]} samples, but no other type holds them")
        elif own.kind != "b" and not self.spec.rounded:
            self.warn_once(
                f"{own} samples are stored as {left[0]} with the same values, so that other"
                " programs read them correctly; sample_type chooses another type"
            )
        return left[0]

    def _highest_in_depth(self) -> int | None:
        depth, bits = self.spec.bit_depth, 8 * self.stored.itemsize - (self.stored.kind == "i")
        if depth is not None and (self.stored.kind == "f" or depth > bits):
            mend = 'Give an integer type that is wide enough, such as sample_type = "uint16".'
            raise self.error(f"{self.stored.name} samples have no bit_depth of {depth}", mend)
        return None if depth is None else 2**depth - 1

    def _choose_constant(self) -> tuple[Any, bool]:
        """The value for gaps, and whether the user or the input declares it."""
        for given in (self.spec.missing_constant, None if self.spec.physical else self.array.fill):
            if given is None:
                continue
            if holds(self.stored, given) and not (
                self._highest and not 0 <= given <= self._highest
            ):
                return (float(given) if self.stored.kind == "f" else int(given)), True
            if given is self.spec.missing_constant:
                cause = f"missing_constant is {given}, which {self._capacity} cannot hold"
                raise self.error(cause, "Choose another constant, or another sample_type.")
        if self.stored.kind == "f":
            return _MISSING_REAL, False
        limits = np.iinfo(self.stored)
        return self._highest or (limits.min if self.stored.kind == "i" else limits.max), False

    @property
    def _capacity(self) -> str:
        return f"{self.spec.bit_depth} bits" if self._highest else self.stored.name

    def _without_gaps(self, given: Values) -> tuple[Values, Values | None]:
        """The input's values with zero in each gap, and a mask of the gaps if there are any."""
        values = np.ascontiguousarray(np.ma.getdata(given), self.array.dtype)
        gaps = np.ma.getmask(given)
        if values.dtype.kind == "f":
            # Infinity is a gap only for a user who has named a constant.
            gaps = gaps | (
                np.isnan(values) if self.spec.missing_constant is None else ~np.isfinite(values)
            )
        if (fill := self.array.fill) is not None and holds(values.dtype, fill):
            gaps = gaps | (values == fill)
        if not gaps.any():
            return values, None
        return np.where(gaps, values.dtype.type(0), values), np.asarray(gaps)

    def _encode(self, box: Box, given: Values, axes: Sequence[int]) -> Block:
        def refuse(wrong: Values | None, cause: str, mend: str) -> None:
            if wrong is not None and (wrong := wrong if gaps is None else wrong & ~gaps).any():
                index = np.unravel_index(wrong.argmax(), wrong.shape)
                place = self._place(
                    [int(i) + e.start for i, e in zip(index, box, strict=True)], axes
                )
                path = self.array.origin.path
                raise ArchiverError(f"{given[index]} {cause}", path=path, place=place, mend=mend)

        spec, (values, gaps) = self.spec, self._without_gaps(given)
        if values.dtype.kind == "f":
            mend = "Set missing_constant, and it is written in its place."
            refuse(np.isinf(values), "cannot be archived as a number", mend)
        if spec.physical:
            with np.errstate(over="ignore"):
                values = (values.astype(np.float64) - (self.offset or 0)) / (
                    self.scaling_factor or 1
                )
        values, lost = cast(values, self._native, spec.rounded or spec.physical)
        mend = "Choose a wider sample_type. To keep the nearest value, set rounded = true."
        refuse(lost, f"does not fit in {self.stored.name}", mend)
        if self._highest:
            outside = (values < 0) | (values > self._highest)
            refuse(
                outside, f"does not fit in {self._capacity}", "Raise bit_depth, or leave it out."
            )
        special = self._special(values, gaps)
        if spec.physical and self._is_declared:
            cause = "would be stored as the missing constant"
            refuse(values == self._constant, cause, "Choose another missing_constant.")
        if gaps is not None:
            values = np.where(gaps, self._native.type(self._constant), values)
        return Block(box, values, special)

    def _special(self, values: Values, gaps: Values | None) -> Values | None:
        """Where the values are gaps or constants. A true value must not pass for a gap."""
        equal = values == self._constant
        self._has_gaps |= gaps is not None
        self._meets_constant |= bool((equal if gaps is None else equal & ~gaps).any())
        if self._has_gaps and self._meets_constant and not self._is_declared:
            cause = f"it has gaps, and also the value {self._constant} that would stand for them"
            raise self.error(cause, "Set missing_constant to a value that the data do not have.")
        masks = [values == other for other in self._others]
        masks += [equal] if self._is_declared else []
        masks += [] if gaps is None else [gaps]
        return np.logical_or.reduce(masks) if masks else None

    def _place(self, index: list[int], axes: Sequence[int]) -> str:
        by_axis = sorted(zip(axes, index, strict=True))
        if len(axes) != len(AXIS_NAMES):
            return f"index {tuple(position for _, position in by_axis)}"
        named = [f"{AXIS_NAMES[axis].lower()} {position + 1}" for axis, position in by_axis]
        return ", ".join(named[self.array.shape[0] == 1 :])

    def _warn_of_likely_fill(self) -> None:
        for value in (self.statistics.minimum, self.statistics.maximum):
            if value is not None and (value in _LIKELY_FILLS or abs(value) >= _LEAST_HUGE_FILL):
                message = (
                    f"{value!s} may stand for no value; if so, set missing_constant = {value!s}"
                )
                self.array.origin.warn("fill", None, message)


def _special_values(keywords: Mapping[str, Any], native: np.dtype[Any]) -> list[Any]:
    """The constants among the user's keywords, such as INVALID_CONSTANT, as stored values."""
    values = []
    for value in (value for key, value in keywords.items() if key.upper() in CONSTANT_KEYS):
        is_pattern = isinstance(value, Based) or (isinstance(value, Mapping) and "base" in value)
        number = value.get("value") if isinstance(value, Mapping) else value
        if is_pattern and isinstance(number, int) and 0 <= number < 256**native.itemsize:
            values.append(np.array(number, f"u{native.itemsize}").view(native)[()])
        elif isinstance(number, int | float | np.number) and holds(native, float(number)):
            values.append(native.type(number))
    return values
