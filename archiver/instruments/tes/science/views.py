"""What the instrument looked at and when, and how those views group for calibration."""

from copy import copy
from enum import IntFlag
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import (
    Booleans,
    Floats,
    Integers,
    floats,
    interpolate,
    mean_by,
)
from archiver.wording import listed

SCENES = ("PLANET", "LIMB")
LAMPS = ("LAMP1", "LAMP2")
TARGETS = (*SCENES, "SPACE", "REFERENCE", *LAMPS)
USUAL_SPACE_ANGLE = -90.0
LONGEST_GAP = 60.0


class Quality(IntFlag):
    """Quality bits: why a result is absent, or a caution about it. Zero means a good result."""

    NO_CALIBRATION = 1
    UNBRACKETED = 2
    REPAIRED = 4
    SAMPLES_UNCALIBRATED = 8
    OFF_ANGLE_SPACE = 16
    OUTSIDE_LOOK_UP_TABLE = 32
    OUTSIDE_MODEL = 64
    AMBIGUOUS_INERTIA = 128


def flagged(where: Booleans, flag: Quality) -> Integers:
    return np.where(where, int(flag), 0)


class Views:
    """A run of observations in clock order. Temperatures are in kelvin, angles in degrees.

    Make it from every observation, then index it for the rows of one detector and scan length:
    views that were not consecutive stay apart when the rows between them are left out.
    `scans` is how many scans were averaged into each, and is its weight in a group's mean.
    """

    def __init__(
        self,
        clock: ArrayLike,
        target: ArrayLike,
        *,
        reference_temperature: ArrayLike = np.nan,
        detector_temperature: ArrayLike = np.nan,
        pointing_angle: ArrayLike = USUAL_SPACE_ANGLE,
        mask: ArrayLike = 0,
        scans: ArrayLike = 1,
        longest_gap: float = LONGEST_GAP,
    ) -> None:
        self.clock = floats(clock)
        shape = self.clock.shape
        self.target = np.broadcast_to(np.asarray(target, dtype=str), shape)
        self.reference_temperature = np.broadcast_to(floats(reference_temperature), shape)
        self.detector_temperature = np.broadcast_to(floats(detector_temperature), shape)
        self.pointing_angle = np.broadcast_to(floats(pointing_angle), shape)
        self.mask = np.broadcast_to(np.asarray(mask, dtype=np.int64), shape)
        self.scans = np.broadcast_to(floats(scans), shape)
        if not (np.diff(self.clock) > 0).all():
            raise ArchiverError("the clock does not rise", mend="Sort the observations by clock.")
        if unknown := sorted(set(np.unique(self.target)) - set(TARGETS)):
            raise ArchiverError(f"no such view: {listed(unknown)}", mend=f"Use {listed(TARGETS)}.")
        kind = np.where(self.target == "REFERENCE", "SPACE", self.target)
        self.group = np.zeros(shape, dtype=np.int64)
        self.group[1:] = np.cumsum((kind[1:] != kind[:-1]) | (np.diff(self.clock) > longest_gap))

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        part = copy(self)
        vars(part).update({name: values[rows] for name, values in vars(self).items()})
        return part

    def replaced(self, **values: Floats | Integers) -> Self:
        """A copy with other values of these attributes, and the same groups."""
        changed = copy(self)
        vars(changed).update(values)
        return changed

    def of(self, *targets: str) -> Booleans:
        """Which views are of any of these targets."""
        return np.isin(self.target, targets)

    @property
    def off_angle(self) -> Booleans:
        """Which views are of space at a mirror angle other than -90 degrees."""
        turn = (self.pointing_angle - USUAL_SPACE_ANGLE + 180) % 360 - 180
        return self.of("SPACE") & (np.abs(turn) > 0.5)

    def mean(self, values: Floats, rows: Booleans, groups: Integers) -> Floats:
        """For each of `groups`, the mean of its values among `rows`."""
        return mean_by(self.group[rows], values[rows], groups, self.scans[rows])

    def start(self, rows: Booleans, groups: Integers) -> Floats:
        """For each of `groups`, the clock of its first view among `rows`."""
        return floats(self.clock[rows][np.searchsorted(self.group[rows], groups)])


class CalibrationPool:
    """The groups of space views, some of which are paired with views of the reference surface."""

    def __init__(self, views: Views, measured: Booleans) -> None:
        self._views = views
        self._space = measured & views.of("SPACE")
        self._reference = (
            measured & views.of("REFERENCE") & np.isfinite(views.reference_temperature)
        )
        self._groups = np.unique(views.group[self._space])
        self.times = views.start(self._space | self._reference, self._groups)

    def of_space(self, values: Floats) -> Floats:
        """Each group's mean over its space views."""
        return self._views.mean(values, self._space, self._groups)

    def of_reference(self, values: Floats) -> Floats:
        """Each group's mean over its reference views; NaN if it has none."""
        return self._views.mean(values, self._reference, self._groups)

    def between_pairs(self, at: Floats, values: Floats, pairs: Booleans) -> Floats:
        """Interpolates over the groups that are pairs."""
        return interpolate(at, self.times[pairs], values[pairs])

    def between_groups(self, at: Floats, values: Floats, pairs: Booleans) -> Floats:
        """Interpolates over every group, with the outer pairs repeated at the ends of the run."""
        first, last = np.flatnonzero(pairs)[[0, -1]]
        times, kept = np.unique(np.r_[self.times, self._views.clock[[0, -1]]], return_index=True)
        return interpolate(at, times, values[np.r_[np.arange(len(values)), first, last][kept]])


def unbracketed(at: Floats, times: Floats) -> Integers:
    return flagged((at < times[0]) | (at > times[-1]), Quality.UNBRACKETED)
