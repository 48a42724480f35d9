"""Counts to rates, and the correction for the electron multiplier's dead time and loss of gain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.readings import (
    STEPS_PER_MASS,
    Floats,
    Mask,
    Readings,
    refuse,
    steps,
)

INTEGRATION_PERIOD = 0.017
SATURATION = 4.3e6  # The highest observed rate that the paper corrects.
DROPOUT_NEIGHBOURS = 1e5
LINEAR_BELOW = 5e5

# Highest power first.
_UNCERTAINTY = {
    4: (-2.09e-22, 1.37e-15, -7.41e-10, 6.78e-4, 0.0),
    5: (1.677e-15, 2.397e-10, 2.064e-3, 0.0),
}


def count_rates(counts: ArrayLike, period: ArrayLike = INTEGRATION_PERIOD) -> Floats:
    """Counts in one integration period (in seconds), as counts per second."""
    seconds = np.asarray(period, dtype=np.float64)
    if not (np.isfinite(seconds) & (seconds > 0)).all():
        raise ArchiverError(
            "the integration period is not a positive number", mend="Give it in seconds: 0.017."
        )
    return _not_negative(counts, "count") / seconds


def _not_negative(values: ArrayLike, what: str) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    refuse(array < 0, f"the {what} is negative", "Correct it, or mark it as missing.")
    return array


@dataclass(frozen=True)
class Detector:
    """A dead time of a * exp(b * r) seconds at the observed rate r (equation 2).

    `uncertainty_equation` is 4 for coefficients from calibration gas, 5 for those from flight.
    """

    a: float
    b: float
    saturation: float = SATURATION
    uncertainty_equation: Literal[4, 5] = 4

    def __post_init__(self) -> None:
        if not (0 <= self.a < np.inf and np.isfinite(self.b) and 0 < self.saturation < np.inf):
            raise ArchiverError(
                f"a = {self.a:g}, b = {self.b:g} and saturation = {self.saturation:g} are not"
                " valid detector settings",
                mend="Give finite numbers, with a and the saturation limit above zero.",
            )
        if self.uncertainty_equation not in _UNCERTAINTY:
            raise ArchiverError(
                f"there is no uncertainty equation {self.uncertainty_equation}", mend="Use 4 or 5."
            )
        if np.polyval(_UNCERTAINTY[self.uncertainty_equation], self.saturation) < 0:
            raise ArchiverError(
                f"equation 4 gives a negative uncertainty at {self.saturation:g} counts per second",
                mend="Use a saturation limit of 6e6 or less, or equation 5.",
            )

    def correct(self, observed: ArrayLike) -> Floats:
        """True rates (equation 1). NaN above the saturation limit, or where none exists."""
        rate = _not_negative(observed, "count rate")
        return _true_rate(np.where(rate > self.saturation, np.nan, rate), self.a, self.b)

    def uncertainty(self, observed: ArrayLike) -> Floats:
        """The worst-case error of `correct`, in counts per second."""
        rate = np.where(np.isnan(self.correct(observed)), np.nan, observed)
        return np.asarray(np.polyval(_UNCERTAINTY[self.uncertainty_equation], rate))


EM1 = Detector(2.799e-8, 1.969e-8)
EM2 = Detector(5.444e-9, 5.189e-7)


def _true_rate(observed: Floats, a: float, b: float) -> Floats:
    """Solves r = n exp(-n tau) on the lower branch: with x = n tau, x = r tau exp(x)."""
    with np.errstate(over="ignore", invalid="ignore"):
        load = observed * a * np.exp(b * observed)
    load = np.where(load < 1 / np.e, load, np.nan)
    x = load
    for _ in range(60):  # Newton's method climbs to the root without overshooting.
        grown = load * np.exp(x)
        step = (grown - x) / (1 - grown)
        x = x + step
        if not (step > 1e-13).any():
            break
    return observed * np.exp(x)


def dropouts(readings: Readings) -> Mask:
    """Zeros whose neighbouring masses are both strong: a swamped detector counts nothing."""
    rate, rows = readings.rate, np.arange(len(readings))
    zero = rate == 0
    before = np.maximum.accumulate(np.where(zero, 0, rows))
    after = np.minimum.accumulate(np.where(zero, len(rows) - 1, rows)[::-1])[::-1]
    gap = steps(readings.mass[after] - readings.mass[before])
    # One mass of a unit scan, or part of one peak of a fractional scan.
    one_peak = np.where(after - before == 2, gap <= 2 * STEPS_PER_MASS, gap <= STEPS_PER_MASS)
    strong = np.minimum(rate[before], rate[after]) >= DROPOUT_NEIGHBOURS
    found: Mask = zero & strong & one_peak & (gap > 0)
    return found


def correct_readings(readings: Readings, detector: Detector) -> Readings:
    """The readings with true rates and their errors. Saturated ones become NaN."""
    observed = np.where(dropouts(readings), np.nan, readings.rate)
    return replace(
        readings, rate=detector.correct(observed), detector_error=detector.uncertainty(observed)
    )


def fit_detector(
    major: ArrayLike,
    minor: ArrayLike,
    *,
    ratio: float | None = None,
    linear_below: float = LINEAR_BELOW,
) -> Detector:
    """The coefficients that make two isotopologues' ratio the same at all rates (section 4.1.3).

    `major` and `minor` are observed rates, pair by pair. Their true `ratio`, if not given, is
    that of the corrected pairs whose major rate is under `linear_below`.
    """
    high, low = _usable_pairs(major, minor)
    linear = high < linear_below
    if (~linear).sum() < 3 or (ratio is None and not low[linear].any()):
        raise ArchiverError(
            f"of the usable pairs, {linear.sum()} lie under {linear_below:g} counts per second "
            f"and {(~linear).sum()} over",
            mend="Give three or more pairs over that rate, and either some under it or the ratio.",
        )

    def misfit(scaled: Floats) -> Floats:
        a, b = np.exp(scaled[0]), scaled[1] / SATURATION
        true_high, true_low = _true_rate(high, a, b), _true_rate(low, a, b)
        target = ratio or true_high[linear].sum() / true_low[linear].sum()
        return np.asarray((true_low - true_high / target) / np.sqrt(high))

    log_a, scaled_b = _least_squares(misfit, np.array([np.log(1e-8), 0.0]))
    if not np.exp(log_a + max(scaled_b, 0)) * high.max() > 1e-4:
        raise ArchiverError(
            "the ratio of the two rates does not fall as they rise, so no dead time fits",
            mend="Give uncorrected rates, the abundant isotopologue first.",
        )
    return Detector(float(np.exp(log_a)), float(scaled_b / SATURATION))


def _usable_pairs(major: ArrayLike, minor: ArrayLike) -> tuple[Floats, Floats]:
    high, low = _not_negative(major, "major rate"), _not_negative(minor, "minor rate")
    if high.ndim != 1 or high.shape != low.shape:
        raise ArchiverError(
            f"there are {high.size} major rates and {low.size} minor ones",
            mend="Give two lists with one value for each scan.",
        )
    usable = (high > 0) & (high <= SATURATION) & (low <= SATURATION)
    return high[usable], low[usable]


def _least_squares(misfit: Callable[[Floats], Floats], guess: Floats) -> Floats:
    """Gauss-Newton, halving any step that makes the fit worse or leaves it undefined."""
    nudge = 1e-6
    for _ in range(200):
        residual = misfit(guess)
        slopes = np.stack([misfit(guess + move) - residual for move in nudge * np.eye(2)], axis=1)
        if not np.isfinite(slopes).all():
            break
        step = np.linalg.lstsq(slopes / nudge, -residual)[0]
        step /= max(1, np.abs(step).max())
        while not np.square(misfit(guess + step)).sum() < residual @ residual:
            step /= 2
            if np.abs(step).max() < 1e-10:
                return guess
        guess = guess + step
    return guess
