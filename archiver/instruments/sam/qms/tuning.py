"""The centres and widths of mass peaks, by Gaussian fits to fractional scans (section 4.1.1)."""

import math
from typing import NamedTuple

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.least_squares import least_squares, slopes_of
from archiver.instruments.sam.qms.readings import (
    PEAK_HALF_WIDTH,
    STEPS_PER_MASS,
    Floats,
    Readings,
    Region,
    describe,
    inside,
    peak_passes,
)
from archiver.instruments.sam.qms.statistics import FEWEST_VALUES, Estimate, missing_estimate

# Below this m/z peaks have flat tops, which a Gaussian does not describe.
GAUSSIAN_FROM = 20
WELL_TUNED = 0.1

_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
# In standard errors of the peak's area.
_CLEAR_PEAK = 10


class PeakShape(NamedTuple):
    """A peak's centre in m/z, and its full width at half maximum. NaN has its reason in `note`."""

    centre: Estimate
    width: Estimate


def peak_shape(readings: Readings, region: Region, mass: int) -> PeakShape:
    """The Gaussian that fits the steps within 0.4 of a whole mass, over the scans of a region.

    `readings` are corrected, and should be background-subtracted. The errors come from the
    scatter between scans.
    """
    if mass < GAUSSIAN_FROM:
        raise ArchiverError(
            f"the peak at m/z {mass} has a flat top, which a Gaussian does not fit",
            mend=f"Choose masses from {GAUSSIAN_FROM} up.",
        )
    part = readings._take(inside(readings.time, region) & (np.abs(readings.mass - mass) < 0.45))
    rows = peak_passes(part, PEAK_HALF_WIDTH)
    if not len(rows):
        raise ArchiverError(
            f"the region {describe(region)} has no whole peak at m/z {mass}",
            mend="Choose a region whose fractional scans cover it.",
        )
    rows = rows[np.isfinite(part.rate[rows]).all(axis=1)]
    if len(rows) < FEWEST_VALUES:
        return _no_shape(
            f"m/z {mass} is whole in {len(rows)} scans, and a fit needs {FEWEST_VALUES}"
        )
    passes, background_error = part.rate[rows], part.background_error[rows].mean(axis=0)
    # The differences between scans give the noise even while the pressure changes.
    noise = np.std(np.diff(passes.sum(axis=1))) / math.sqrt(2 * len(rows))
    if not passes.mean(axis=0).sum() > _CLEAR_PEAK * math.hypot(noise, *background_error):
        return _no_shape(f"the peak at m/z {mass} is too weak to fit")
    return _fit(mass, passes, part.background[rows].mean(axis=0), background_error)


def _no_shape(note: str) -> PeakShape:
    return PeakShape(missing_estimate(note), missing_estimate(note))


def _fit(mass: int, passes: Floats, background: Floats, background_error: Floats) -> PeakShape:
    profile = passes.mean(axis=0)
    offsets = (np.arange(len(profile)) - len(profile) // 2) / STEPS_PER_MASS
    # Weighted as counting noise is, with a floor so that an empty step cannot decide the fit.
    weight = 1 / np.sqrt(np.maximum(profile + background, 0) + 0.02 * profile.max())

    def misfit(parameters: Floats) -> Floats:
        log_height, centre, log_sigma = parameters
        exponent = log_height - 0.5 * ((offsets - centre) / np.exp(log_sigma)) ** 2
        return np.asarray((profile.max() * np.exp(exponent) - profile) * weight)

    best = least_squares(misfit, np.array([0.0, offsets[profile.argmax()], math.log(0.2)]))
    centre, width = float(best[1]), _FWHM_PER_SIGMA * math.exp(best[2])
    if abs(centre) > PEAK_HALF_WIDTH or not 0.1 < width < 1.5:
        return _no_shape(f"the signal about m/z {mass} does not have the shape of a peak")
    pull = np.linalg.pinv(slopes_of(misfit, best)) * weight
    scatter = np.var(passes @ pull.T, axis=0, ddof=1) / len(passes)
    errors = np.sqrt(scatter + np.square(pull) @ np.square(background_error)).tolist()
    return PeakShape(Estimate(mass + centre, errors[1]), Estimate(width, width * errors[2]))
