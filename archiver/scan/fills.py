"""Tells a fill, such as -9999 or 1.0E31, from a measurement."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from math import inf, isfinite

from archiver.odl import Block
from archiver.scan.declared_values import (
    CONSTANT_KEYS,
    PLACEHOLDER_REALS,
    Declared,
    Number,
    number_of,
)
from archiver.scan.evidence import Fill

# Where a fill may be in text: a number that starts with three nines, or has a huge exponent.
# Each begins with one known byte, and so they are found faster apart than together.
_MARKS = (rb"9(?<![0-9.]9)(?:99|9\.9|\.99)", rb"E\+?3[0-9]", rb"e\+?3[0-9]")
FILL_MARKS = tuple(map(re.compile, _MARKS))
FILL_MARK = re.compile(b"|".join(_MARKS))
# No fill is nearer to zero.
SMALLEST_FILL = 99.8

_NINES = re.compile(r"9\.99+0*e")
# Powers of ten, the largest IEEE and VAX singles, and netCDF's default fill.
_HUGE = re.compile(r"(?:1\.00000|3\.40282|1\.70141|9\.96921)e")
# The standard lets these stand for N/A, so they count only if the label declares another constant.
_LEAST_INTEGERS = (-(2**15), -(2**31))
_GAP = 10


def may_be_fill(value: Number, declared: Declared) -> bool:
    """Whether the value looks like a fill, and is not one of the declared constants."""
    if not SMALLEST_FILL < abs(value) < inf or 0 < value < 999:
        return False
    if value in _LEAST_INTEGERS:
        is_like_one = bool(declared.numbers)
    elif abs(value) >= 9.9e29 and _HUGE.match(f"{abs(value):.5e}"):
        is_like_one = True
    else:
        # In single precision, only the first seven digits are those that were meant.
        is_like_one = any(_NINES.match(f"{abs(value):.{digits}e}") for digits in (6, 12))
    constants = declared.numbers + PLACEHOLDER_REALS
    return is_like_one and all(abs(value - n) > abs(n) * 2**-19 for n in constants)


class FillTally:
    """Follows the values that may be fills, for as long as they lie far from all the others."""

    def __init__(self, suspects: Iterable[Number], declared: Declared) -> None:
        self.suspects = set(suspects)
        self.uses_constant = False
        self._constants = declared.numbers
        self._counts = Counter[Number]()
        self._least: Number = inf
        self._most: Number = -inf

    def add(self, counts: Mapping[Number, int]) -> None:
        """Take some values, each with how often it occurs. Of the others, the extremes will do."""
        others = {value for value in counts if isfinite(value)} - self.suspects
        self._counts.update({value: counts[value] for value in self.suspects & counts.keys()})
        self.uses_constant |= not others.isdisjoint(self._constants)
        others = others.difference(self._constants, PLACEHOLDER_REALS)
        while others:
            self._least, self._most = min(self._least, *others), max(self._most, *others)
            others = {value for value in self.suspects if not self._is_apart(value)}
            self.suspects -= others

    def _is_apart(self, value: Number) -> bool:
        if value < 0:
            return value < _GAP * self._least
        return value > _GAP * max(self._most, -self._least)

    def fill(self, name: str, block: Block) -> Fill | None:
        """The commonest suspect, if the evidence for it is enough."""
        value = max(sorted(self.suspects), key=self._counts.__getitem__, default=None)
        if value is None or not (count := self._counts[value]):
            return None
        keys = sorted(CONSTANT_KEYS.intersection(block.keywords), key=lambda k: "MISSING" not in k)
        stated = (key for key in keys if number_of(block.keywords[key].value) is not None)
        unused = None if self.uses_constant else next(stated, None)
        others = (self._least, self._most) if self._least <= self._most else None
        # One large count among small ones is no wonder, nor is a column that never changes.
        is_plausible = (0 < value < 1e29 and count < 2) or not others or value in _LEAST_INTEGERS
        return (
            None if is_plausible and not unused else Fill(name, block, value, count, others, unused)
        )
