"""Gathers evidence from the samples of an image or a qube."""

from collections.abc import Callable, Iterable, Iterator
from math import prod

import numpy as np

from archiver.layout import Image, Qube
from archiver.scan.binary_evidence import WINDOW_VALUES, Oddities, Series
from archiver.scan.byte_order import can_be_reversed, reversed_series, suspect_series
from archiver.scan.decoding import Values
from archiver.scan.evidence import (
    Evidence,
    OtherByteOrder,
    OtherType,
    Reversed,
    StrayBits,
    SwappedAxes,
    UndeclaredFills,
    WrongStatistics,
)
from archiver.scan.other_types import other_type
from archiver.scan.statistics import Statistics
from archiver.scan.swapped_axes import could_be_swapped, swapped_axes


class SampleEvidence:
    """Is shown the samples of an image or a qube, a few lines at a time."""

    def __init__(self, item: Image | Qube, series: Series) -> None:
        total = prod(
            item.core if isinstance(item, Qube) else (item.bands, item.lines, item.samples)
        )
        self._item, self._series, self._middle = item, series, total // 2
        self._seen = 0
        self._oddities = Oddities()
        self._statistics = Statistics(item.block, series.declared, with_extremes=True)
        self._reversed: Reversed | None = None
        self._other_type: OtherType | None = None
        self._swapped: SwappedAxes | None = None
        self._stray: StrayBits | None = None

    def add(self, values: Values) -> None:
        series, declared, values = self._series, self._series.declared, values.ravel()
        if self._seen <= self._middle < self._seen + values.size:
            self._judge_window(values)
        self._seen += values.size
        is_ordinary = not (declared.numbers or declared.patterns or declared.floor is not None)
        if series.width > 1:
            least, most = values.min().item(), values.max().item()
            self._oddities.add(series, values, least, most)
            is_ordinary &= -1e31 < least <= most < 1e31
        if declared.mask and values.dtype.kind in "iu":
            self._add_stray_bits(values, declared.mask)
        if self._statistics.stated:
            is_special = None if is_ordinary else series.specials(values) | ~np.isfinite(values)
            self._statistics.add(values, is_special)

    def _judge_window(self, values: Values) -> None:
        item, series = self._item, self._series
        length = max(
            WINDOW_VALUES, 6 * max(item.lines, item.samples) if isinstance(item, Image) else 0
        )
        start = max(min(self._middle - self._seen - length // 2, values.size - length), 0)
        window = values[start : start + length]
        is_whole = not isinstance(item, Image) or item.bits == 8 * values.itemsize
        if is_whole and can_be_reversed(series.type, series.width) and suspect_series(window):
            keyword = "SAMPLE_TYPE" if isinstance(item, Image) else "CORE_ITEM_TYPE"
            name, block, stored, _, declared = series
            self._reversed = reversed_series(window, name, block, keyword, stored, declared)
        if isinstance(item, Image) and not self._reversed:
            self._other_type = other_type(item, series, window)
        if isinstance(item, Image) and could_be_swapped(item):
            is_known = np.isfinite(window) & ~series.specials(window)
            known = np.where(is_known, window, np.nan).astype(np.float64)
            self._swapped = swapped_axes(item, known, self._seen + start)

    def _add_stray_bits(self, values: Values, mask: int) -> None:
        bits = self._item.bits if isinstance(self._item, Image) else 8 * self._series.width
        outside = (2**bits - 1) & ~mask
        unsigned = values.view(f"u{values.itemsize}")
        if not int(np.bitwise_or.reduce(unsigned)) & outside:
            return
        is_stray = (unsigned & outside != 0) & ~self._series.specials(values)
        # A negative number has its sign in all the bits above the mask.
        above = (2**bits - 1) >> mask.bit_length() << mask.bit_length()
        is_stray &= (values >= 0) | (unsigned & outside != above)
        if is_stray.any():
            known = self._stray or StrayBits(self._item, 0, 0, int(values[is_stray][0]))
            found = int(np.bitwise_or.reduce(unsigned[is_stray])) & outside
            count = known.samples + int(np.count_nonzero(is_stray))
            self._stray = known._replace(samples=count, bits=known.bits | found)

    def conclude(
        self, again: Callable[[], Iterable[Values]], is_in_range: bool
    ) -> Iterator[Evidence]:
        """What the samples have shown, less what only follows from something else."""
        item = self._item
        if self._other_type:
            yield self._other_type
            return
        if self._reversed:
            yield OtherByteOrder(item, [self._reversed])
            if not self._reversed.is_ambiguous:
                return
        oddities = self._oddities.conclude(item, ({self._series: each} for each in again()))
        found: list[Evidence] = [each for each in (self._swapped, self._stray) if each]
        found += oddities
        yield from found
        is_explained = any(isinstance(each, UndeclaredFills | StrayBits) for each in found)
        wrong = [w for w in self._statistics.wrong() if is_in_range or "IMUM" not in w.keyword]
        if wrong and not is_explained:
            yield WrongStatistics(item.name, item.block, wrong)
