"""Thermal inertia, by finding where a thermal model predicts the observed temperature."""

from collections.abc import Mapping
from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import Floats, Integers, floats, ratio
from archiver.instruments.tes.science.views import Quality, flagged
from archiver.wording import counted, listed

_PERIODS = {"local_time": 24.0, "solar_longitude": 360.0}


class ThermalModel:
    """Predicted temperatures: a row for each combination of inertia and conditions, in any order.

    Conditions named `local_time` (hours) and `solar_longitude` (degrees) wrap around.
    """

    def __init__(
        self, inertia: ArrayLike, temperature: ArrayLike, conditions: Mapping[str, ArrayLike]
    ) -> None:
        columns = {**conditions, "thermal_inertia": inertia}
        grids = {name: np.unique(floats(c), return_inverse=True) for name, c in columns.items()}
        *axes, self.inertias = (values for values, _ in grids.values())
        self.axes = dict(zip(conditions, axes, strict=True))
        if len(self.inertias) < 2 or not (self.inertias > 0).all():
            raise ArchiverError("a thermal model needs two or more thermal inertias, above zero")
        shape = [len(values) for values, _ in grids.values()]
        temperature = floats(temperature)
        self.temperatures = np.full(shape if prod(shape) == len(temperature) else 1, np.nan)
        if self.temperatures.size > 1:
            self.temperatures[tuple(index for _, index in grids.values())] = temperature
        if np.isnan(self.temperatures).any():
            sizes = " x ".join(f"{size} {name}" for size, name in zip(shape, grids, strict=True))
            raise ArchiverError(
                f"the model's {counted(len(temperature), 'row')} do not fill its grid of {sizes}",
                mend="Give exactly one temperature for each combination of these values.",
            )

    def curves(self, count: int, conditions: Mapping[str, ArrayLike]) -> Floats:
        """Temperature at each inertia for each observation; NaN outside the grid."""
        if absent := [name for name in self.axes if name not in conditions]:
            raise ArchiverError(f"the model depends on {listed(absent)}, which must be given")
        sides = [
            _neighbours(axis, np.broadcast_to(floats(conditions[name]), count), _PERIODS.get(name))
            for name, axis in self.axes.items()
        ]
        curves = np.zeros((count, len(self.inertias)))
        for corner in product(*sides):
            weight = prod((share for _, share in corner), start=np.ones(count))
            curves += weight[:, None] * self.temperatures[tuple(index for index, _ in corner)]
        return curves


def _neighbours(axis: Floats, at: Floats, period: float | None) -> list[tuple[Integers, Floats]]:
    """The index and weight of the grid values on either side of each value."""
    nodes = np.arange(len(axis))
    if period is not None:
        axis, nodes = _around(axis, period)
        at = np.where((at >= axis[0]) & (at <= axis[-1]), at, (at - axis[0]) % period + axis[0])
    position = np.interp(at, axis, np.arange(len(axis)), np.nan, np.nan)
    position[np.isnan(at)] = np.nan
    below, above = (f(np.nan_to_num(position)).astype(np.int64) for f in (np.floor, np.ceil))
    return [(nodes[below], 1 - (position - below)), (nodes[above], position - below)]


def _around(axis: Floats, period: float) -> tuple[Floats, Integers]:
    """Lays a cyclic axis out straight. A step longer than every other is what it does not cover."""
    nodes = np.arange(len(axis))
    if axis[-1] - axis[0] >= period or len(axis) == 1:
        return axis, nodes
    steps = np.diff(axis, append=axis[0] + period)
    if np.isclose(steps, steps.max(), rtol=1e-3).sum() > 1:
        return np.append(axis, axis[0] + period), np.append(nodes, 0)
    first = (int(steps.argmax()) + 1) % len(axis)
    return np.r_[axis[first:], axis[:first] + period], np.roll(nodes, -first)


def thermal_inertia(
    model: ThermalModel, temperature: ArrayLike, conditions: Mapping[str, ArrayLike]
) -> tuple[Floats, Integers]:
    """Inertia and quality for each temperature. NaN unless exactly one inertia matches.

    Interpolation is linear in each condition and in the logarithm of inertia.
    """
    temperature = np.atleast_1d(floats(temperature))
    excess = model.curves(len(temperature), conditions) - temperature[:, None]
    excess[np.abs(excess) < 1e-9] = 0  # rounding must not push a grid value off the grid
    logs = np.log(model.inertias)
    left, right = excess[:, :-1], excess[:, 1:]
    crossings = logs[:-1] + np.diff(logs) * ratio(left, left - right)
    roots = np.c_[
        np.where(left * right < 0, crossings, np.nan), np.where(excess == 0, logs, np.nan)
    ]
    matches = np.isfinite(roots).sum(axis=1)
    quality = flagged((matches == 0) & np.isfinite(temperature), Quality.OUTSIDE_MODEL)
    quality |= flagged(matches > 1, Quality.AMBIGUOUS_INERTIA)
    return np.where(matches == 1, np.exp(np.fmax.reduce(roots, axis=1)), np.nan), quality
