"""Finds NaNs, infinities and likely fills among binary numbers, in images and tables alike."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from archiver.layout import DataObject, DataType
from archiver.odl import Block
from archiver.scan.declared_values import PLACEHOLDER_REALS, Declared, Number
from archiver.scan.decoding import Flags, Values, specials
from archiver.scan.evidence import (
    Evidence,
    Fill,
    NotFinite,
    UndeclaredFills,
)
from archiver.scan.fills import FillTally, may_be_fill

NUMBER_FAMILIES = ("signed", "unsigned", "real")
# Byte order and the match of lines are judged on a run of values from the middle of an object.
WINDOW_VALUES = 2**14


class Series(NamedTuple):
    """The numbers of one column, or of an image, and what its label says of them."""

    name: str
    block: Block
    type: DataType
    width: int
    declared: Declared

    def specials(self, values: Values) -> Flags:
        """Which values are special constants, declared or standard."""
        numbers = self.declared.numbers + PLACEHOLDER_REALS * (values.dtype.kind == "f")
        return specials(values, self.declared._replace(numbers=numbers), self.type, self.width)


class Oddities:
    """The NaNs, infinities and possible fills among an object's series."""

    def __init__(self) -> None:
        self.not_finite: dict[str, list[int]] = {}
        self.suspects: dict[Series, set[Number]] = {}

    def add(self, series: Series, values: Values, least: Number, most: Number) -> None:
        """`least` and `most` are the extremes of the values, and NaN if one of them is."""
        if not -np.inf < least <= most < np.inf:
            is_finite = np.isfinite(values)
            odd, values = values[~is_finite], values[is_finite]
            odd = odd[~series.specials(odd)]
            nans = int(np.count_nonzero(np.isnan(odd)))
            counts = self.not_finite.setdefault(series.name, [0, 0])
            counts[:] = counts[0] + nans, counts[1] + odd.size - nans
            least, most = (values.min().item(), values.max().item()) if values.size else (0, 0)
        for value in (least, most):
            is_suspect = may_be_fill(value, series.declared)
            if is_suspect and not series.specials(np.array([value], values.dtype))[0]:
                self.suspects.setdefault(series, set()).add(value)

    def conclude(
        self, item: DataObject, again: Iterable[Mapping[Series, Values]]
    ) -> Iterator[Evidence]:
        """`again` reads the object a second time, which only a possible fill calls for."""
        if found := {name: counts for name, counts in self.not_finite.items() if any(counts)}:
            nans, infinities = map(sum, zip(*found.values(), strict=True))
            yield NotFinite(item, nans, infinities, list(found))
        tallies = {each: FillTally(values, each.declared) for each, values in self.suspects.items()}
        for chunk in again if tallies else ():
            for series, tally in tallies.items():
                _tally(tally, series, chunk[series])
            if not (tallies := {each: tally for each, tally in tallies.items() if tally.suspects}):
                return
        fills: list[Fill | None] = [tally.fill(s.name, s.block) for s, tally in tallies.items()]
        if any(fills):
            yield UndeclaredFills(item, list(filter(None, fills)))


def _tally(tally: FillTally, series: Series, values: Values) -> None:
    is_other = ~series.specials(values)
    tally.uses_constant |= not is_other.all()
    counts: dict[Number, int] = {}
    for suspect in tally.suspects:
        counts[suspect] = int(np.count_nonzero(is_suspect := values == suspect))
        is_other &= ~is_suspect
    if (others := values[is_other & np.isfinite(values)]).size:
        counts |= {others.min().item(): 1, others.max().item(): 1}
    tally.add(counts)
