"""The look-up table that the built-in thermal model makes for a set of observations."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from archiver.instruments.tes.science.arrays import Booleans, Floats, Integers, floats
from archiver.instruments.tes.science.inertia import EMISSION_POWER, matching_inertia
from archiver.instruments.tes.science.interpolation import PERIODS, corners, stencil, straightened
from archiver.instruments.tes.science.thermal_model import FROST_KELVIN, temperatures_at_pressure
from archiver.instruments.tes.science.views import Quality

PREDICTIONS = ("surface_temperature", "bolometer_temperature")
INERTIAS = floats([20, 30, 45, 70, 100, 150, 220, 330, 500, 750, 1200, 2000])
GRID = {
    "local_time": np.arange(96) / 4,
    "solar_longitude": np.arange(0.0, 360, 5),
    "latitude": np.arange(-90.0, 91, 5),
    "albedo": np.arange(11) / 10,
    "surface_pressure": floats([0.1, 0.5, 1, 2, 3.5, 5, 7, 10, 14, 20, 30, 50]),
    "dust_opacity": floats([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5]),
}
VISIBLE_PER_INFRARED_OPACITY = 3.58  # visible at 546 Pa, for infrared at 6.1 millibars

_FROST_MARGIN = 1.0  # K; nearer to the frost point, noise hides whether the ground is bare


class ModelTable:
    """Predictions at each of INERTIAS, for the grid points that the observations lie between.

    If the observations' own conditions take fewer runs of the model, those are the points.
    `points` has a row for each, in the order of GRID's names. `predictions` are to 0.01 K.
    Where the model `has_frost`, they are those of a run without it, which has no kink at 146 K.
    """

    def __init__(self, conditions: Mapping[str, Floats]) -> None:
        given = np.stack([conditions[name] for name in GRID], axis=1)
        self._count = len(given)
        self._axes = [_axis(name, conditions[name]) for name in GRID]
        self._stencils = [
            stencil(
                straightened(name, axis), straightened(name, conditions[name]), PERIODS.get(name)
            )
            for name, axis in zip(GRID, self._axes, strict=True)
        ]
        self._shape = [len(axis) for axis in self._axes]
        self._covered = np.flatnonzero(np.isfinite(sum(one[0][1] for one in self._stencils)))
        self._indices = np.empty(0, dtype=np.int64)
        for _, index, _ in corners(self._stencils, self._shape, self._count):
            self._indices = np.union1d(self._indices, index)
        places = np.unravel_index(self._indices, self._shape)
        nodes = np.stack([axis[at] for axis, at in zip(self._axes, places, strict=True)], axis=1)
        own, self._own_point = np.unique(given[self._covered], axis=0, return_inverse=True)
        self.is_interpolated = _runs(nodes) < _runs(own)
        self.points = nodes if self.is_interpolated else own
        found, self.has_frost = _predicted(self.points.tobytes())
        self.predictions = dict(zip(PREDICTIONS, found, strict=True))

    def inertia(self, prediction: str, temperature: Floats) -> tuple[Floats, Integers]:
        """Inertia and quality of each observation. Frosted ground has no inertia."""
        surface = self._curves(PREDICTIONS[0])
        curves = surface if prediction == PREDICTIONS[0] else self._curves(prediction)
        inertia, quality = matching_inertia(INERTIAS, curves, temperature)
        found = np.flatnonzero(np.isfinite(inertia))
        beside = stencil(np.log(INERTIAS), np.log(inertia[found]), None, is_linear=True)
        ground = np.sum([surface[found, index] * weight for index, weight in beside], axis=0)
        frosted = found[ground < FROST_KELVIN + _FROST_MARGIN]
        inertia[frosted], quality[frosted] = np.nan, Quality.OUTSIDE_MODEL
        return inertia, quality

    def _curves(self, prediction: str) -> Floats:
        """Temperature at each inertia for each observation."""
        # Frost that lingers on ground which would be warm without it breaks every curve.
        lingers = self.has_frost & (self.predictions[PREDICTIONS[0]] > FROST_KELVIN)
        table = np.where(lingers, np.nan, self.predictions[prediction])
        curves = np.full((self._count, len(INERTIAS)), np.nan)
        if not self.is_interpolated:
            curves[self._covered] = table[self._own_point]
            return curves
        sums, emission = np.zeros_like(curves), table**EMISSION_POWER
        for rows, index, weight in corners(self._stencils, self._shape, self._count):
            sums[rows] += weight[:, None] * emission[np.searchsorted(self._indices, index)]
        return floats(np.where(sums > 0, sums, np.nan) ** (1 / EMISSION_POWER))

    def columns(self) -> dict[str, Floats | Integers]:
        """The table, with a row for each point and inertia."""
        conditions = np.repeat(self.points, len(INERTIAS), axis=0).T
        return {
            **dict(zip(GRID, conditions, strict=True)),
            "thermal_inertia": np.tile(INERTIAS, len(self.points)),
            **{name: kelvin.ravel() for name, kelvin in self.predictions.items()},
            "frost": self.has_frost.ravel().astype(np.int64),
        }


@lru_cache(maxsize=1)  # a program may build one release many times
def _predicted(points: bytes) -> tuple[Floats, Booleans]:
    """Surface and brightness temperature by point and inertia, and where frost was left out."""
    conditions = np.frombuffer(points).reshape(-1, len(GRID))
    hour, ls, latitude, albedo, pressure, dust = conditions.T[..., None]
    visible = dust * VISIBLE_PER_INFRARED_OPACITY
    cases = np.broadcast_arrays(ls, latitude, hour, pressure, albedo, INERTIAS, visible)
    kelvin = np.array(temperatures_at_pressure(*cases))
    has_frost = kelvin[0] <= FROST_KELVIN
    frosted = (values[has_frost] for values in cases)
    kelvin[:, has_frost] = temperatures_at_pressure(*frosted, with_frost=False)
    return kelvin.round(2), has_frost


def _axis(name: str, values: Floats) -> Floats:
    """A condition's grid values. One that never varies needs only its own value."""
    grid, distinct = GRID[name], np.unique(values[np.isfinite(values)])
    return distinct if len(distinct) == 1 and grid[0] <= distinct[0] <= grid[-1] else grid


def _runs(points: Floats) -> int:
    """How many runs of the model the points take for each inertia. One run gives every hour."""
    return len(np.unique(points[:, 1:], axis=0))
