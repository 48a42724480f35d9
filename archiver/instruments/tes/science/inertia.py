"""Thermal inertia: the value at which a look-up table predicts the observed temperature."""

from collections.abc import Mapping
from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import (
    Booleans,
    Floats,
    Integers,
    any_in_row,
    floats,
    ratio,
)
from archiver.instruments.tes.science.interpolation import (
    PERIODS,
    corners,
    spline_weights,
    stencil,
    straightened,
)
from archiver.instruments.tes.science.thermal_model import FROST_KELVIN
from archiver.instruments.tes.science.views import Quality, flagged
from archiver.wording import counted, listed

# What the ground emits is nearly linear in what it absorbs, and its temperature is not.
EMISSION_POWER = 4

_SAME_KELVIN = 1e-9
_FROST_TOLERANCE = 0.005
_FROST_REACH = 2  # grid steps into the frost that are estimated: as far as a parabola reaches
_SPLINE_PIECES = 16
_ROWS_AT_ONCE = 8192


def frost_plateau(surface: Floats) -> Booleans:
    """Which surface temperatures are held at the frost point: none, if any is below it."""
    is_floor = not (surface < FROST_KELVIN - _FROST_TOLERANCE).any()
    return (surface <= FROST_KELVIN + _FROST_TOLERANCE) & is_floor


class ThermalModel:
    """Predicted temperatures: a row for each combination of inertia and conditions, in any order.

    Conditions named `local_time` (hours) and `solar_longitude` (degrees) wrap around. `frosted`
    marks the rows whose ground has frost; by default, those of a plateau at 146 K. `from_orbit`
    says that the temperatures are brightness temperatures, seen through the dust.
    """

    def __init__(
        self,
        inertia: ArrayLike,
        temperature: ArrayLike,
        conditions: Mapping[str, ArrayLike],
        *,
        frosted: ArrayLike | None = None,
        from_orbit: bool = False,
    ) -> None:
        columns = {**conditions, "thermal_inertia": inertia}
        grids = {name: np.unique(floats(c), return_inverse=True) for name, c in columns.items()}
        *axes, self.inertias = (values for values, _ in grids.values())
        self.axes = dict(zip(conditions, axes, strict=True))
        if len(self.inertias) < 2 or not (self.inertias > 0).all():
            raise ArchiverError("a thermal model needs two or more thermal inertias, above zero")
        shape = [len(values) for values, _ in grids.values()]
        temperature, places = floats(temperature), tuple(index for _, index in grids.values())
        self.temperatures = np.full(shape if prod(shape) == len(temperature) else 1, np.nan)
        if self.temperatures.size > 1:
            self.temperatures[places] = temperature
        if np.isnan(self.temperatures).any():
            sizes = " x ".join(f"{size} {name}" for size, name in zip(shape, grids, strict=True))
            raise ArchiverError(
                f"the model's {counted(len(temperature), 'row')} do not fill its grid of {sizes}",
                mend="Give exactly one temperature for each combination of these values.",
            )
        self.has_plateau = bool(frost_plateau(temperature).any())
        has_frost = np.zeros(shape, dtype=bool)
        has_frost[places] = frost_plateau(temperature) if frosted is None else frosted
        is_straight = _is_straight(self.temperatures, axes)
        self._power = 1 if is_straight else EMISSION_POWER
        self._saturates = from_orbit and not is_straight
        self._powers = _without_frost(self.temperatures, has_frost) ** self._power

    def curves(self, count: int, conditions: Mapping[str, ArrayLike]) -> Floats:
        """Temperature at each inertia for each observation; NaN outside the grid or in frost."""
        if absent := [name for name in self.axes if name not in conditions]:
            raise ArchiverError(f"the model depends on {listed(absent)}, which must be given")
        points = [np.broadcast_to(floats(conditions[name]), count) for name in self.axes]
        curves = self._interpolated(count, points, is_linear=False)
        # A parabola reaches further than a line, and so into frost sooner.
        gaps = np.flatnonzero(any_in_row(np.isnan(curves)))
        lines = self._interpolated(len(gaps), [at[gaps] for at in points], is_linear=True)
        curves[gaps] = np.where(np.isnan(curves[gaps]), lines, curves[gaps])
        return curves

    def _scaled(self, name: str, values: Floats) -> Floats:
        return straightened(name, values) if self._saturates else values

    def _interpolated(self, count: int, points: list[Floats], *, is_linear: bool) -> Floats:
        stencils = [
            stencil(self._scaled(name, axis), self._scaled(name, at), PERIODS.get(name), is_linear)
            for (name, axis), at in zip(self.axes.items(), points, strict=True)
        ]
        table = self._powers.reshape(-1, len(self.inertias))
        sums = np.zeros((count, len(self.inertias)))
        for rows, index, weight in corners(stencils, self._powers.shape[:-1], count):
            sums[rows] += weight[:, None] * table[index]
        return floats(np.where(sums > 0, sums, np.nan) ** (1 / self._power))


def _is_straight(table: Floats, axes: list[Floats]) -> bool:
    """Whether temperature is linear along every condition, so that it interpolates exactly."""
    slopes = (np.diff(np.moveaxis(table, at, -1)) / np.diff(axis) for at, axis in enumerate(axes))
    return all(np.allclose(slope, slope[..., :1]) for slope in slopes)


def _without_frost(table: Floats, has_frost: Booleans) -> Floats:
    """The table with each frosted value lowered to where bare ground would be, or NaN.

    The kink at the frost point would spoil interpolation beside it. The estimate is the value at
    the next inertia, less the step between those two inertias at the most similar neighbour.
    """
    bare = np.where(has_frost, np.nan, table)
    for _ in range(_FROST_REACH if has_frost.any() else 0):
        upper, steps = bare[..., 1:], np.diff(bare)
        step, least = np.full_like(steps, np.nan), np.full_like(steps, np.inf)
        for axis, side in product(range(table.ndim - 1), (-1, 1)):
            warmer, its_step = _beside(upper, axis, side) - upper, _beside(steps, axis, side)
            is_nearer = (warmer > 0) & (warmer < least) & np.isfinite(its_step)
            step[is_nearer], least[is_nearer] = its_step[is_nearer], warmer[is_nearer]
        estimate = np.minimum(upper - step, table[..., :-1])
        bare[..., :-1] = np.where(has_frost[..., :-1], estimate, bare[..., :-1])
    return bare


def _beside(values: Floats, axis: int, side: int) -> Floats:
    """Each value's neighbour along an axis, before it (1) or after it (-1); NaN at the end."""
    shifted = np.roll(values, side, axis)
    np.moveaxis(shifted, axis, 0)[0 if side == 1 else -1] = np.nan
    return shifted


def thermal_inertia(
    model: ThermalModel, temperature: ArrayLike, conditions: Mapping[str, ArrayLike]
) -> tuple[Floats, Integers]:
    """Inertia and quality for each temperature. NaN unless exactly one inertia matches."""
    temperature = np.atleast_1d(floats(temperature))
    curves = model.curves(len(temperature), conditions)
    inertia, quality = matching_inertia(model.inertias, curves, temperature)
    if model.has_plateau:
        inertia[temperature <= FROST_KELVIN] = np.nan
        quality[temperature < FROST_KELVIN] = Quality.OUTSIDE_MODEL
        quality[temperature == FROST_KELVIN] = Quality.AMBIGUOUS_INERTIA
    return inertia, quality


def matching_inertia(
    inertias: Floats, curves: Floats, temperature: Floats
) -> tuple[Floats, Integers]:
    """Where each row's curve, a cubic spline in log inertia, has that row's temperature."""
    logs = np.log(inertias)
    steps = np.arange((len(logs) - 1) * _SPLINE_PIECES + 1) / _SPLINE_PIECES
    fine = np.interp(steps, np.arange(len(logs)), logs)
    root, matches = np.full(len(curves), np.nan), np.zeros(len(curves), dtype=np.int64)
    for start in range(0, len(curves), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        excess = _splined(logs, curves[rows] - temperature[rows, None])
        excess[np.abs(excess) < _SAME_KELVIN] = 0  # rounding must not lose a grid value
        left, right = excess[:, :-1], excess[:, 1:]
        crossings = fine[:-1] + np.diff(fine) * ratio(left, left - right)
        roots = np.c_[
            np.where(left * right < 0, crossings, np.nan), np.where(excess == 0, fine, np.nan)
        ]
        root[rows], matches[rows] = np.fmax.reduce(roots, axis=1), np.isfinite(roots).sum(axis=1)
    quality = flagged((matches == 0) & np.isfinite(temperature), Quality.OUTSIDE_MODEL)
    quality |= flagged(matches > 1, Quality.AMBIGUOUS_INERTIA)
    return np.where(matches == 1, np.exp(root), np.nan), quality


def _splined(nodes: Floats, curves: Floats) -> Floats:
    """The curves at finer steps. Each unbroken stretch of known values has its own spline."""
    fine = np.full((len(curves), (len(nodes) - 1) * _SPLINE_PIECES + 1), np.nan)
    patterns, pattern_of = np.unique(np.isfinite(curves), axis=0, return_inverse=True)
    for number, known in enumerate(patterns):
        rows = pattern_of == number
        for first, end in np.flatnonzero(np.diff(np.r_[False, known, False])).reshape(-1, 2):
            weights = spline_weights(nodes[first:end], _SPLINE_PIECES)
            span = slice(first * _SPLINE_PIECES, (end - 1) * _SPLINE_PIECES + 1)
            fine[rows, span] = _without_false_turns(curves[rows, first:end], weights)
    return fine


def _without_false_turns(curves: Floats, weights: Floats) -> Floats:
    """The splines; but straight lines for a curve whose nodes do not bear out its spline's turn.

    That is a curve whose nodes never turn, or are too few to say where.
    """
    fine = curves @ weights
    rows = _turns(fine) & (~_turns(curves) | (curves.shape[1] <= 3))
    lines = np.linspace(curves[rows, :-1], curves[rows, 1:], _SPLINE_PIECES, False, axis=-1)
    fine[rows, :-1] = lines.reshape(fine[rows, :-1].shape)
    return fine


def _turns(curves: Floats) -> Booleans:
    steps = np.diff(curves)
    return any_in_row(steps > 0) & any_in_row(steps < 0)
