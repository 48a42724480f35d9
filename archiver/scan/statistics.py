"""Compares MEAN, MEDIAN, STANDARD_DEVIATION, MINIMUM and MAXIMUM with the values, in one pass.

Missions differ on whether special constants and zeros are counted, and on whether statistics are of
stored or of scaled values. A statistic is wrong only if none of these ways gives it.
"""

from collections.abc import Iterator
from math import ceil, floor, inf, sqrt
from typing import NamedTuple

import numpy as np

from archiver.odl import Based, Block
from archiver.scan.declared_values import MOMENT_KEYS, Declared, Number, number_of, rounding_of
from archiver.scan.decoding import Flags, Values
from archiver.scan.evidence import WrongStatistic

_EXTREME_KEYS = ("MINIMUM", "MAXIMUM", "DERIVED_MINIMUM", "DERIVED_MAXIMUM")
# Old software summed in single precision, or left out edges: so much of the spread is allowed.
_SLACK = 0.02
_AT_ONCE = 2**13
_ONES = np.ones(_AT_ONCE)


class _Stated(NamedTuple):
    """A statistic in stored terms, with what rounding or cutting its digits may have changed."""

    value: float
    rounding: float


class _Sums(NamedTuple):
    """Sums of values less an origin. `sides` counts those below and above each stated median."""

    size: int = 0
    total: float = 0.0
    squares: float = 0.0
    least: float = inf
    most: float = -inf
    sides: tuple[int, ...] = (0, 0, 0, 0)

    def plus(self, other: "_Sums", sign: int = 1) -> "_Sums":
        return _Sums(
            self.size + sign * other.size,
            self.total + sign * other.total,
            self.squares + sign * other.squares,
            min(self.least, other.least),
            max(self.most, other.most),
            tuple(a + sign * b for a, b in zip(self.sides, other.sides, strict=True)),
        )

    @property
    def deviation(self) -> float:
        mean = self.total / self.size
        return sqrt(max(self.squares / self.size - mean * mean, 0))


class Statistics:
    """The statistics that a block states, and the sums that it takes to check them."""

    def __init__(self, block: Block, declared: Declared, with_extremes: bool) -> None:
        self._declared = declared
        keys = [*MOMENT_KEYS, *_EXTREME_KEYS * with_extremes]
        self.stated = {key: ways for key in keys if (ways := self._as_stored(block, key))}
        if self._states_full_scale(block):
            self.stated = {k: v for k, v in self.stated.items() if k not in _EXTREME_KEYS}
        self._needs_sums = "MEAN" in self.stated or "STANDARD_DEVIATION" in self.stated
        self._origin: float | None = None
        self._ordinary = self._special = _Sums()
        self._zeros = 0

    def _as_stored(self, block: Block, key: str) -> list[_Stated]:
        statement, declared = block.keywords.get(key), self._declared
        number = number_of(statement.value) if statement and not statement.faulty else None
        if not statement or number is None or isinstance(statement.value, Based):
            return []
        if abs(number) >= 1e32 or declared.unusable_scaling:
            return []
        rounding = 2 * rounding_of(statement.raw) or 0.999
        ways = [_Stated(number, rounding)]
        if declared.is_scaled and declared.factor:
            offset = 0 if key == "STANDARD_DEVIATION" else declared.offset
            factor = abs(declared.factor) if key == "STANDARD_DEVIATION" else declared.factor
            ways.append(_Stated((number - offset) / factor, rounding / abs(factor)))
        return ways

    def _states_full_scale(self, block: Block) -> bool:
        """Whether MINIMUM and MAXIMUM give what a sample could be, as 0 and 4095 do."""
        most = number_of(block.get("MAXIMUM", block.get("DERIVED_MAXIMUM")))
        return isinstance(most, int) and most >= 127 and most & (most + 1) == 0

    @np.errstate(all="ignore")
    def add(self, values: Values, is_special: Flags | None) -> None:
        """Take some values. `is_special` must mark at least those that are not finite."""
        values = values.ravel()
        if is_special is not None and (is_special := is_special.ravel()).any():
            special, values = values[is_special], values[~is_special]
            self._set_origin(values)
            self._special = self._special.plus(self._sums(special[np.isfinite(special)]))
        self._set_origin(values)
        self._ordinary = self._ordinary.plus(self._sums(values))
        if not self.stated.keys().isdisjoint(MOMENT_KEYS):
            self._zeros += values.size - int(np.count_nonzero(values))

    def _set_origin(self, values: Values) -> None:
        # Sums around a typical value keep their digits. Short integers lose none in any case.
        if self._origin is None:
            self._origin = float(values[0]) if values.size and values.itemsize > 2 else 0.0

    def _sums(self, values: Values) -> _Sums:
        if not values.size:
            return _Sums()
        total = squares = 0.0
        for start in range(0, values.size if self._needs_sums else 0, _AT_ONCE):
            piece = values[start : start + _AT_ONCE].astype(np.float64)
            if self._origin:
                piece -= self._origin
            total += float(piece @ _ONES[: piece.size])
            squares += float(piece @ piece)
        sides = [0, 0, 0, 0]
        for way, (value, rounding) in enumerate(self.stated.get("MEDIAN", ())):
            low, high = value - rounding, value + rounding
            if values.dtype.kind in "iu":
                low, high = ceil(max(low, -1e19)), floor(min(high, 1e20))
            sides[2 * way] = int(np.count_nonzero(values < low))
            sides[2 * way + 1] = int(np.count_nonzero(values > high))
        extremes = values.min().item(), values.max().item()
        return _Sums(values.size, total, squares, *extremes, tuple(sides))

    def wrong(self) -> Iterator[WrongStatistic]:
        """The statistics that no way of counting gives."""
        ordinary, zero = self._ordinary, self._sums(np.zeros(1))
        countings = [ordinary, ordinary.plus(self._special), ordinary.plus(zero, -self._zeros)]
        countings = [sums for sums in countings if sums.size and sums.squares < inf]
        for key, ways in self.stated.items() if ordinary in countings else ():
            fits = (
                self._fits(key, way, stated, sums)
                for way, stated in enumerate(ways)
                for sums in countings
            )
            if not any(fits):
                yield self._actual(key)

    def _measured(self, key: str, sums: _Sums) -> float:
        if key == "MEAN":
            return (self._origin or 0) + sums.total / sums.size
        if key == "STANDARD_DEVIATION":
            return sums.deviation
        return sums.least if key.endswith("MINIMUM") else sums.most

    def _fits(self, key: str, way: int, stated: _Stated, sums: _Sums) -> bool:
        if key == "MEDIAN":
            return max(sums.sides[2 * way : 2 * way + 2]) <= sums.size * (0.5 + _SLACK)
        if key in _EXTREME_KEYS:
            # A negative factor makes the least stored value the greatest scaled one.
            is_flipped = bool(way) and self._declared.factor < 0
            actual = sums.least if key.endswith("MINIMUM") != is_flipped else sums.most
            slack = (
                _SLACK * (self._ordinary.most - self._ordinary.least)
                if self._declared.is_scaled
                else 0
            )
        else:
            actual, slack = self._measured(key, sums), _SLACK * self._ordinary.deviation
        if key == "STANDARD_DEVIATION":
            slack += actual / sums.size  # It may have been divided by one less.
        return abs(actual - stated.value) <= stated.rounding + slack + 1e-5 * abs(actual)

    def _actual(self, key: str) -> WrongStatistic:
        sums, declared = self._ordinary, self._declared
        if key == "MEDIAN":
            below, above = sums.sides[:2]
            share = f"{max(below, above) / sums.size:.0%}"
            side = "below" if below > above else "above"
            return WrongStatistic(key, None, f"{share} of the values lie {side} it")
        stored: Number = self._measured(key, sums)
        found = f"the values give {stored:.7g}"
        if not declared.is_scaled:
            return WrongStatistic(key, stored, found)
        if key == "STANDARD_DEVIATION":
            scaled = abs(declared.factor) * stored
        else:
            scaled = declared.offset + declared.factor * stored
        return WrongStatistic(key, None, f"{found} ({scaled:.7g} when scaled)")
