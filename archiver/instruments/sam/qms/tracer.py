"""A background tracer: one m/z, smoothed, whose course the other masses follow (section 5.2.2)."""

from typing import NamedTuple

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.readings import Floats, Readings

TRACER_WINDOW = 21

_CELLS_AT_ONCE = 200_000


class Tracer(NamedTuple):
    """A smoothed rate and its error. Beyond `margin` seconds from its ends, nothing is known."""

    time: Floats
    level: Floats
    error: Floats
    margin: float

    def at(self, time: Floats) -> tuple[Floats, Floats]:
        """The level and its error at other times. The level is NaN where it is not known."""
        covered = (time >= self.time[0] - self.margin) & (time <= self.time[-1] + self.margin)
        level = np.where(covered, np.interp(time, self.time, self.level), np.nan)
        return level, np.interp(time, self.time, self.error)


def smooth_tracer(source: Readings, window: int, mass: float | None = None) -> Tracer:
    """The readings smoothed by a straight line through the `window` readings about each one."""
    known = np.isfinite(source.rate)
    time, rate = source.time[known], source.rate[known]
    window = min(window, len(time))
    if window < 3 or not rate.sum() > 0 or not np.ptp(time):
        name = "" if mass is None else f" at m/z {mass:g}"
        raise ArchiverError(
            f"the tracer{name} has too few counts to smooth",
            mend="Choose a strong m/z that every scan measures, and a window of 3 or more.",
        )
    level, error = np.empty((2, len(time)))
    for rows in np.array_split(np.arange(len(time)), 1 + len(time) * window // _CELLS_AT_ONCE):
        near = np.clip(rows - window // 2, 0, len(time) - window)[:, None] + np.arange(window)
        lines = np.stack([np.ones(near.shape), time[near] - time[rows, None]], axis=2)
        weights = np.linalg.pinv(lines)
        terms = weights @ rate[near][:, :, None]
        scatter = np.std(rate[near] - (lines @ terms)[:, :, 0], axis=1, ddof=2)
        level[rows] = np.maximum(terms[:, 0, 0], 0)
        error[rows] = scatter * np.linalg.norm(weights[:, 0], axis=1)
    return Tracer(time, level, error, window * float(np.median(np.diff(time))))
