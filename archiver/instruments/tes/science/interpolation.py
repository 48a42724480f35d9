"""Interpolation in a look-up table: parabolas along each condition, and a cubic spline."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

import numpy as np

from archiver.instruments.tes.science.arrays import Floats, Integers

PERIODS = {"local_time": 24.0, "solar_longitude": 360.0}

Stencil = list[tuple[Integers, Floats]]
"""For each of a few grid values around every point: its index on the axis, and its weight."""


def straightened(name: str, values: Floats) -> Floats:
    """A condition on a scale that suits the view from orbit, which thickening dust saturates."""
    return values / (1 + np.abs(values)) if name == "dust_opacity" else values


def stencil(axis: Floats, at: Floats, period: float | None, is_linear: bool = False) -> Stencil:
    """The two grid values around each point and, unless `is_linear`, the nearer of the next two.

    Weights are NaN for a point outside the axis.
    """
    nodes = np.arange(len(axis))
    if period is not None:
        axis, nodes = _unwrapped(axis, period)
        at = np.where((at >= axis[0]) & (at <= axis[-1]), at, (at - axis[0]) % period + axis[0])
    inside = np.where((at >= axis[0]) & (at <= axis[-1]), 1.0, np.nan)
    count = min(2 if is_linear else 3, len(axis))
    first = np.searchsorted(axis, at, side="right") - 1
    if count == 3:
        padded = np.r_[-np.inf, -np.inf, axis, np.inf, np.inf]
        first -= at - padded[first + 1] < padded[first + 4] - at
    first = np.clip(first, 0, len(axis) - count)
    near = [axis[first + step] for step in range(count)]
    return [
        (
            nodes[first + step],
            prod(((at - x) / (own - x) for x in near if x is not own), start=inside),
        )
        for step, own in enumerate(near)
    ]


def _unwrapped(axis: Floats, period: float) -> tuple[Floats, Integers]:
    """A cyclic axis as a straight one, and the index of each of its values in the original.

    A step that is longer than every other is the part of the cycle that the axis does not cover.
    """
    nodes = np.arange(len(axis))
    if axis[-1] - axis[0] >= period or len(axis) == 1:
        return axis, nodes
    steps = np.diff(axis, append=axis[0] + period)
    if np.isclose(steps, steps.max(), rtol=1e-3).sum() > 1:
        return np.append(axis, axis[0] + period), np.append(nodes, 0)
    first = (int(steps.argmax()) + 1) % len(axis)
    return np.r_[axis[first:], axis[:first] + period], np.roll(nodes, -first)


def corners(
    stencils: Sequence[Stencil], shape: Sequence[int], count: int
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Each corner of the points' grid cells: the points it bears on, its flat index and weight."""
    used = [[node for node in one if node[1].any()] for one in stencils]
    for corner in product(*used):
        weight = prod((share for _, share in corner), start=np.ones(count))
        flat = np.zeros(count, dtype=np.int64)
        for size, (index, _) in zip(shape, corner, strict=True):
            flat = flat * size + index
        points = np.flatnonzero(np.abs(weight) > 0)
        yield points, flat[points], weight[points]


def spline_weights(nodes: Floats, pieces: int) -> Floats:
    """The matrix that takes values at the nodes to a cubic spline's, at `pieces` steps in each gap.

    The ends are not-a-knot, so three nodes give a parabola and two a line.
    """
    count, gaps = len(nodes), np.diff(nodes)
    slopes = np.diff(np.eye(count), axis=0) / gaps[:, None]
    system, right = np.eye(count), np.zeros((count, count))
    for i in range(1, count - 1):
        system[i, i - 1 : i + 2] = gaps[i - 1], 2 * (gaps[i - 1] + gaps[i]), gaps[i]
        right[i] = 6 * (slopes[i] - slopes[i - 1])
    if count == 3:
        system[[0, 2], 1] = -1
    elif count > 3:
        system[0, :3] = gaps[1], -gaps[0] - gaps[1], gaps[0]
        system[-1, -3:] = gaps[-1], -gaps[-2] - gaps[-1], gaps[-2]
    curvature, values = np.linalg.solve(system, right), np.eye(count)
    far = (np.arange(pieces) / pieces)[:, None, None]
    near = 1 - far
    bend = (near**3 - near) * curvature[:-1] + (far**3 - far) * curvature[1:]
    within = near * values[:-1] + far * values[1:] + bend * gaps[:, None] ** 2 / 6
    return np.vstack([within.swapaxes(0, 1).reshape(-1, count), values[-1]]).T
