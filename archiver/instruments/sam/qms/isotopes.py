"""Isotope ratios, taken scan by scan so that a changing pressure cancels (section 5.4.3)."""

import math

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.readings import (
    PEAK_HALF_WIDTH,
    Floats,
    Readings,
    Region,
    Rows,
    Scan,
    scan_kind,
    signals,
)
from archiver.instruments.sam.qms.statistics import (
    FEWEST_VALUES,
    REJECTION,
    Estimate,
    average,
    flagged,
)

_MOST_EMPTY_SCANS = 0.1


def isotope_ratio(
    readings: Readings,
    region: Region,
    numerator: int,
    denominator: int,
    *,
    scan: Scan | None = None,
    rejection: float | None = REJECTION,
    half_width: float = PEAK_HALF_WIDTH,
) -> Estimate:
    """The mean, over the scans of a region, of the ratio of the signals at two masses.

    `readings` are corrected and background-subtracted. The result is flagged if either signal
    is saturated or does not stand above its background.
    """
    if numerator == denominator or min(numerator, denominator) < 1:
        raise ArchiverError(
            f"m/z {numerator} over m/z {denominator} is no isotope ratio",
            mend="Give two different masses above zero.",
        )
    scan = scan or scan_kind(readings, region)
    top, bottom = signals(readings, region, (numerator, denominator), scan, half_width)
    if numerator < denominator:
        top_rows, bottom_rows = _same_scan(top.time, bottom.time)
    else:
        bottom_rows, top_rows = _same_scan(bottom.time, top.time)
    over, under = top.rate[top_rows], bottom.rate[bottom_rows]
    known = np.isfinite(over) & np.isfinite(under)
    usable = known & (under > 0)
    scans = f"m/z {numerator} and {denominator} give a ratio in {usable.sum()} of {len(over)} scans"
    if known.sum() < FEWEST_VALUES:
        return flagged(f"{scans}, and an average needs {FEWEST_VALUES}")
    if usable.sum() < max((1 - _MOST_EMPTY_SCANS) * known.sum(), FEWEST_VALUES):
        return flagged(f"{scans}: the signal at m/z {denominator} is not above its background")
    top, bottom = top._take(top_rows[usable]), bottom._take(bottom_rows[usable])
    ratio = average(top.rate / bottom.rate, rejection=rejection)
    if not ratio.value > 0:
        return flagged(f"the signal at m/z {numerator} is not above its background")

    def carried(over_error: Floats, under_error: Floats) -> float:
        return math.hypot(
            np.mean(over_error / bottom.rate), ratio.value * np.mean(under_error / bottom.rate)
        )

    return Estimate(
        ratio.value,
        math.hypot(ratio.statistical, carried(top.background_error, bottom.background_error)),
        math.hypot(
            carried(top.detector_error, bottom.detector_error),
            carried(top.background_spread, bottom.background_spread),
            ratio.value * _noise_bias(bottom.rate),
        ),
        "" if usable.all() else scans,
    )


def _same_scan(lighter: Floats, heavier: Floats) -> tuple[Rows, Rows]:
    """Pairs each reading of the lighter mass with the next of the heavier, as scans ascend."""
    following = np.searchsorted(heavier, lighter)
    rows = np.flatnonzero(np.diff(following, append=len(heavier)) > 0)
    return rows, following[rows]


def _noise_bias(denominator: Floats) -> float:
    """A mean of ratios runs high by the denominator's relative variance, which no average cures."""
    change = np.diff(denominator) / (denominator[1:] + denominator[:-1])
    return float(2 * np.mean(np.square(change)))
