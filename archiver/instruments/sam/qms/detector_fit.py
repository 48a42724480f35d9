"""Fits the detector's coefficients to a pair of isotopologues (sections 4.1.3 and 4.2.1)."""

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.detector import SATURATION, Detector, not_negative, true_rate
from archiver.instruments.sam.qms.least_squares import least_squares, slopes_of
from archiver.instruments.sam.qms.readings import Floats

LINEAR_BELOW = 5e5

# The fit is made in the dead times at no rate and at the highest, in units of this many seconds.
_USUAL_DEAD_TIME = 1e-8


def fit_detector(
    major: ArrayLike,
    minor: ArrayLike,
    *,
    ratio: float | None = None,
    linear_below: float = LINEAR_BELOW,
    saturation: float = SATURATION,
) -> Detector:
    """The detector that makes two isotopologues' ratio the same at all rates up to `saturation`.

    `major` and `minor` are observed rates, pair by pair. Their true `ratio`, if not given, is
    that of the corrected pairs whose major rate is under `linear_below`.
    """
    high, low = _usable_pairs(major, minor, saturation)
    linear = high < linear_below
    if (~linear).sum() < 3 or (ratio is None and not low[linear].any()):
        raise ArchiverError(
            f"of the usable pairs, {linear.sum()} lie under {linear_below:g} counts per second "
            f"and {(~linear).sum()} over",
            mend="Give three or more pairs between that rate and saturation, and either some"
            " under it or the ratio.",
        )
    top = float(high.max())

    def coefficients(logs: Floats) -> tuple[float, float]:
        return _USUAL_DEAD_TIME * float(np.exp(logs[0])), float(logs[1] - logs[0]) / top

    def misfit(logs: Floats) -> Floats:
        a, b = coefficients(logs)
        true_high, true_low = true_rate(high, a, b), true_rate(low, a, b)
        target = ratio or true_high[linear].sum() / true_low[linear].sum()
        return np.asarray((true_low - true_high / target) / np.sqrt(high))

    logs = least_squares(misfit, np.zeros(2))
    a, b = coefficients(logs)
    if not _USUAL_DEAD_TIME * np.exp(logs.max()) * top > 1e-4:
        raise ArchiverError(
            "the ratio of the two rates does not fall as they rise, so no dead time fits",
            mend="Give uncorrected rates, the abundant isotopologue first.",
        )
    # How the noise of each pair moves the fit, also through a ratio that was taken from the pairs.
    pull = np.linalg.pinv(np.nan_to_num(slopes_of(misfit, logs)))
    if ratio is None:
        pull -= np.outer(pull @ np.sqrt(high), linear * np.sqrt(high) / high[linear].sum())
    pull = np.array([[a, 0], [-1 / top, 1 / top]]) @ pull
    noise = np.square(misfit(logs)).sum() / max(len(high) - 2 - (ratio is None), 1)
    (aa, ab), (_, bb) = (noise * pull @ pull.T).tolist()
    # Equation 4 turns negative just above 6e6.
    return Detector(a, b, saturation, 4 if saturation <= 6e6 else 5, (aa, ab, bb))


def _usable_pairs(major: ArrayLike, minor: ArrayLike, saturation: float) -> tuple[Floats, Floats]:
    high, low = not_negative(major, "major rate"), not_negative(minor, "minor rate")
    if high.ndim != 1 or high.shape != low.shape:
        raise ArchiverError(
            f"there are {high.size} major rates and {low.size} minor ones",
            mend="Give two lists with one value for each scan.",
        )
    usable = (high > 0) & (high <= saturation) & (low <= saturation)
    return high[usable], low[usable]
