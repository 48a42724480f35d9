"""Isotope ratios, by either method of section 5.4.3. In both, a changing pressure cancels."""

import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.levels import levels
from archiver.instruments.sam.qms.readings import (
    PEAK_HALF_WIDTH,
    Floats,
    Readings,
    Region,
    Rows,
    Scan,
    require_choice,
    scan_kind,
    signals,
)
from archiver.instruments.sam.qms.statistics import (
    FEWEST_VALUES,
    REJECTION,
    Estimate,
    Trend,
    average,
    missing_estimate,
    propagate,
)

IsotopeMethod = Literal["scans", "levels"]

_MOST_EMPTY_SCANS = 0.1
# In standard errors. A smaller denominator makes the ratio's error too lopsided to state.
_CLEAR_SIGNAL = 3


def isotope_ratio(
    readings: Readings,
    region: Region,
    numerator: int,
    denominator: int,
    *,
    scan: Scan | None = None,
    rejection: float | None = REJECTION,
    half_width: float = PEAK_HALF_WIDTH,
    method: IsotopeMethod = "scans",
    trend: Trend = "linear",
) -> Estimate:
    """The ratio of the signals at two masses in a region.

    "scans" takes the mean of each scan's ratio. "levels" divides the levels of a `trend` fitted
    to each mass, which a weak denominator does not bias. `readings` are corrected and
    background-subtracted. The result is NaN if a signal is saturated or not above its background.
    """
    require_choice("isotope method", method, get_args(IsotopeMethod))
    scan = scan or scan_kind(readings, region)
    top, bottom = _paired(readings, region, numerator, denominator, scan, half_width)
    known = np.isfinite(top.rate) & np.isfinite(bottom.rate)
    usable = known & (bottom.rate > 0) if method == "scans" else known
    scans = f"m/z {numerator} and {denominator} give a ratio in {usable.sum()} of {len(top)} scans"
    if known.sum() < FEWEST_VALUES:
        return missing_estimate(f"{scans}, and an average needs {FEWEST_VALUES}")
    if usable.sum() < max((1 - _MOST_EMPTY_SCANS) * known.sum(), FEWEST_VALUES):
        return missing_estimate(f"{scans}: {_no_signal(denominator)}")
    top, bottom = top._take(known), bottom._take(known)
    if method == "scans":
        ratio = _mean_of_ratios(top, bottom, rejection)
    else:
        over, under = levels([top, bottom], region, trend, rejection)
        if not under.value > _CLEAR_SIGNAL * under.statistical:
            return missing_estimate(_no_signal(denominator))
        ratio = propagate({"over": over, "under": under}, lambda x: {"": x["over"] / x["under"]})[
            ""
        ]
    if not ratio.value > 0:
        return missing_estimate(_no_signal(numerator))
    notes = "" if usable.all() else scans, ratio.note
    return replace(ratio, note="; ".join(filter(None, notes)))


def _no_signal(mass: int) -> str:
    return f"the signal at m/z {mass} is not above its background"


def _mean_of_ratios(top: Readings, bottom: Readings, rejection: float | None) -> Estimate:
    """The mean of each scan's ratio, with the bias of that method in its systematic error."""
    usable = bottom.rate > 0
    under = bottom.rate[usable]
    # Under a weaker denominator the high tail is itself the bias, and cutting it does good.
    is_top_weaker = bool(top.rate.sum() < bottom.rate.sum())
    mean = average(top.rate[usable] / under, rejection=rejection, protect_counts=is_top_weaker)

    def carried(over_error: Floats, under_error: Floats) -> float:
        over_part, under_part = (np.mean(e[usable] / under) for e in (over_error, under_error))
        return math.hypot(over_part, mean.value * under_part)

    noise = math.hypot(mean.statistical, carried(top.background_error, bottom.background_error))
    bias = abs(mean.value) * _noise_bias(under)
    if bias > 0.2 * noise:
        # The estimate holds only for small noise. The ratio of the sums has no such bias.
        bias = abs(mean.value - top.rate.sum() / bottom.rate.sum())
    note = ""
    if bias > noise and bias > 0.01 * mean.value > 0:
        note = (
            f"a mean of ratios is biased by about {bias / mean.value:.0%} here, as m/z"
            f" {bottom.mass[0]:g} is weak; the uncertainty includes that, and the method of"
            " levels avoids it"
        )
    systematic = math.hypot(
        carried(top.detector_error, bottom.detector_error),
        carried(top.background_spread, bottom.background_spread),
        # A bias has one sign, so it adds to the noise more than in quadrature.
        math.sqrt(bias * (bias + noise)),
    )
    return Estimate(mean.value, noise, systematic, note)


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
