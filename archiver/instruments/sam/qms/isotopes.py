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
    missing_estimate,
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
    scan = scan or scan_kind(readings, region)
    top, bottom = _paired(readings, region, numerator, denominator, scan, half_width)
    over, under = top.rate, bottom.rate
    known = np.isfinite(over) & np.isfinite(under)
    usable = known & (under > 0)
    scans = f"m/z {numerator} and {denominator} give a ratio in {usable.sum()} of {len(over)} scans"
    if known.sum() < FEWEST_VALUES:
        return missing_estimate(f"{scans}, and an average needs {FEWEST_VALUES}")
    if usable.sum() < max((1 - _MOST_EMPTY_SCANS) * known.sum(), FEWEST_VALUES):
        return missing_estimate(
            f"{scans}: the signal at m/z {denominator} is not above its background"
        )
    top, bottom = top._take(usable), bottom._take(usable)
    ratio = average(top.rate / bottom.rate, rejection=rejection)
    if not ratio.value > 0:
        return missing_estimate(f"the signal at m/z {numerator} is not above its background")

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


def paired_rates(
    readings: Readings, region: Region, major: int, minor: int
) -> tuple[Floats, Floats]:
    """The rates at two whole masses, scan by scan, as `fit_detector` takes them."""
    high, low = _paired(readings, region, major, minor, "unit", PEAK_HALF_WIDTH)
    return high.rate, low.rate


def _paired(
    readings: Readings, region: Region, first: int, second: int, scan: Scan, half_width: float
) -> tuple[Readings, Readings]:
    if first == second or min(first, second) < 1:
        raise ArchiverError(
            f"m/z {first} over m/z {second} is not an isotope ratio",
            mend="Give two different masses above zero.",
        )
    one, other = signals(readings, region, (first, second), scan, half_width)
    if first < second:
        one_rows, other_rows = _same_scan(one.time, other.time)
    else:
        other_rows, one_rows = _same_scan(other.time, one.time)
    return one._take(one_rows), other._take(other_rows)


def _same_scan(lighter: Floats, heavier: Floats) -> tuple[Rows, Rows]:
    """Pairs each reading of the lighter mass with the next of the heavier, as scans ascend."""
    following = np.searchsorted(heavier, lighter)
    rows = np.flatnonzero(np.diff(following, append=len(heavier)) > 0)
    return rows, following[rows]


def _noise_bias(denominator: Floats) -> float:
    """The fraction by which a mean of ratios runs high: the denominator's relative variance."""
    change = np.diff(denominator) / (denominator[1:] + denominator[:-1])
    return float(2 * np.mean(np.square(change)))
