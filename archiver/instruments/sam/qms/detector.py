"""Counts to rates, and the correction for the electron multiplier's dead time and loss of gain."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.dropouts import dropouts
from archiver.instruments.sam.qms.readings import Floats, Mask, Readings, refuse

INTEGRATION_PERIOD = 0.017
SATURATION = 4.3e6  # The highest observed rate that the paper corrects.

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
    return not_negative(counts, "count") / seconds


def not_negative(values: ArrayLike, what: str) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    refuse(array < 0, f"the {what} is negative", "Correct it, or mark it as missing.")
    return array


@dataclass(frozen=True)
class Detector:
    """A dead time of a * exp(b * r) seconds at the observed rate r (equation 2).

    `uncertainty_equation` is 4 for coefficients from calibration gas, 5 for those from flight.
    `covariance` is that of fitted coefficients: the variance of a, the covariance, that of b.
    """

    a: float
    b: float
    saturation: float = SATURATION
    uncertainty_equation: Literal[4, 5] = 4
    covariance: tuple[float, float, float] = (0.0, 0.0, 0.0)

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
        rate = not_negative(observed, "count rate")
        return true_rate(np.where(rate > self.saturation, np.nan, rate), self.a, self.b)

    def uncertainty(self, observed: ArrayLike) -> Floats:
        """The error of `correct` in counts per second: the paper's worst case, and the fit's."""
        rate = np.where(np.isnan(self.correct(observed)), np.nan, observed)
        worst = np.polyval(_UNCERTAINTY[self.uncertainty_equation], rate)
        return np.asarray(np.hypot(worst, self.fit_error(rate)) if any(self.covariance) else worst)

    def fit_error(self, observed: ArrayLike) -> Floats:
        """The standard error that noise in the fitted coefficients gives to `correct`."""
        rate, true = np.asarray(observed, dtype=np.float64), self.correct(observed)
        growth = np.exp(self.b * rate)
        by_dead_time = true**2 / (1 - true * self.a * growth)
        aa, ab, bb = self.covariance
        variance = aa + 2 * ab * self.a * rate + bb * (self.a * rate) ** 2
        return np.asarray(by_dead_time * growth * np.sqrt(np.abs(variance)))


EM1 = Detector(2.799e-8, 1.969e-8)
EM2 = Detector(5.444e-9, 5.189e-7)


def true_rate(observed: Floats, a: float, b: float) -> Floats:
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


def correct_readings(readings: Readings, detector: Detector) -> Readings:
    """The readings with true rates and their errors. Saturated ones become NaN."""
    return correct_except(readings, detector, dropouts(readings, detector.saturation))


def correct_except(readings: Readings, detector: Detector, swamped: Mask) -> Readings:
    """As `correct_readings`, for readings whose false zeros have been found already."""
    observed = np.where(swamped, np.nan, readings.rate)
    return replace(
        readings, rate=detector.correct(observed), detector_error=detector.uncertainty(observed)
    )
