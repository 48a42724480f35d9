"""Models of the instrument's background, one m/z at a time (sections 5.2.2 and 5.4.4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.readings import (
    Floats,
    Mask,
    Readings,
    Region,
    Rows,
    at_mass,
    channels,
    inside,
    require_apart,
    require_choice,
    steps,
)
from archiver.wording import listed

Model = Literal["constant", "exponential", "tracer"]

TRACER_WINDOW = 21
FEWEST_FOR_DECAY = 6


class _Curve(NamedTuple):
    level: Floats
    error: Floats


@dataclass(frozen=True)
class _Channel:
    """The readings at one m/z."""

    time: Floats
    rate: Floats
    measured_in: Rows  # The background region that holds each reading, or -1.
    governed_by: Rows  # The latest background region to have started, else the first.


def alternative_to(chosen: Model, main: Model, alternative: Model | None) -> Model:
    """The model that `chosen` is compared with: the alternative, or else the main model."""
    if alternative:
        return main if chosen == alternative else alternative
    return "exponential" if chosen == "constant" else "constant"


def subtract_background(
    readings: Readings,
    regions: Sequence[Region],
    model: Model = "constant",
    *,
    alternative: Model | None = None,
    by_mass: Mapping[int, Model] | None = None,
    tracer: float | Readings | None = None,
    tracer_window: int = TRACER_WINDOW,
) -> Readings:
    """The readings less the background measured in `regions`, with that background's errors.

    The difference from the `alternative` model is carried as an uncertainty. `by_mass` gives
    some whole masses, with their fractional steps, another model. `tracer` is an m/z, or its
    readings. An m/z that the regions do not measure at least twice becomes NaN.
    """
    by_mass = by_mass or {}
    wanted = {model, alternative or model, *by_mass.values()}
    for name in wanted:
        require_choice("background model", name, get_args(Model))
    if alternative == model:
        raise ArchiverError(
            f"the alternative is the {model} model itself, so it would show no uncertainty",
            mend="Choose another alternative, or leave it out.",
        )
    if absent := sorted(by_mass.keys() - set(np.unique(np.rint(readings.mass)).tolist())):
        raise ArchiverError(
            f"by_mass names m/z {listed(absent)}, which no scan measures", mend="Leave it out."
        )
    measured_in, governed_by = _assign(readings, regions)
    trace = _trace(readings, tracer, tracer_window) if "tracer" in wanted else None
    level, error, other = np.full((3, len(readings)), np.nan)

    def fit(name: Model, rows: Rows) -> _Curve:
        channel = _Channel(
            readings.time[rows], readings.rate[rows], measured_in[rows], governed_by[rows]
        )
        if name == "exponential":
            return _exponential(channel) or _scaled(channel)
        if name == "tracer" and trace:
            return _scaled(channel, _Curve(trace.level[rows], trace.error[rows]))
        return _scaled(channel)

    for rows in channels(readings):
        chosen = by_mass.get(round(readings.mass[rows[0]]), model)
        level[rows], error[rows] = fit(chosen, rows)
        other[rows] = fit(alternative_to(chosen, model, alternative), rows).level
    return replace(
        readings,
        rate=readings.rate - level,
        background=level,
        background_error=error,
        background_spread=np.where(np.isnan(other), 0 * level, level - other),
    )


def undersampled(readings: Readings, regions: Sequence[Region]) -> Mask:
    """The rows of each m/z whose background readings are too few to fit a decay."""
    _, channel = np.unique(steps(readings.mass), return_inverse=True)
    measured = np.bincount(channel, _assign(readings, regions)[0] >= 0)
    return np.asarray(measured[channel] < FEWEST_FOR_DECAY)


def _assign(readings: Readings, regions: Sequence[Region]) -> tuple[Rows, Rows]:
    if not len(regions):
        raise ArchiverError("no background region is given", mend="Give one as [start, stop].")
    ordered = sorted((start, stop) for start, stop in regions)
    measured_in = np.full(len(readings), -1, dtype=np.intp)
    for number, region in enumerate(ordered):
        measured_in[inside(readings.time, region)] = number
    require_apart(ordered)
    measured_in[np.isnan(readings.rate)] = -1
    started = np.searchsorted([start for start, _ in ordered], readings.time, side="right")
    return measured_in, np.maximum(started - 1, 0)


def _scaled(channel: _Channel, trace: _Curve | None = None) -> _Curve:
    """A trace scaled to each region's mean, until the next region. Without one, a constant."""
    shape, shape_error = trace or (np.ones_like(channel.time), 0 * channel.time)
    level, error = np.full((2, len(shape)), np.nan)
    for number in np.unique(channel.governed_by):
        sample = (channel.measured_in == number) & np.isfinite(shape)
        if sample.sum() < 2 or shape[sample].sum() <= 0:
            continue
        scale = channel.rate[sample].sum() / shape[sample].sum()
        scatter = np.std(channel.rate[sample] - scale * shape[sample], ddof=1)
        scale_error = scatter * np.sqrt(sample.sum()) / shape[sample].sum()
        rows = channel.governed_by == number
        level[rows] = scale * shape[rows]
        error[rows] = np.hypot(scale_error * shape[rows], scale * shape_error[rows])
    return _Curve(level, error)


def _exponential(channel: _Channel) -> _Curve | None:
    """floor + height * exp(-k t) through every region, or None if they hold too few readings."""
    sample = channel.measured_in >= 0
    y, span = channel.rate[sample], np.ptp(channel.time[sample]) if sample.any() else 0
    if len(y) < FEWEST_FOR_DECAY or not span:
        return None
    # Not extended back before the first region, where it would grow without limit.
    t = np.maximum(channel.time - channel.time[sample][0], 0) / span
    k, floor, height = _best_decay(t[sample], y)
    shape = np.exp(-k * t)
    level = floor + height * shape
    residual = y - level[sample]
    slopes = np.stack([np.ones_like(t), shape, t * shape], axis=1)
    # Each residual stands for its own noise, which falls as the background does.
    pull = np.linalg.pinv(slopes[sample]) * residual
    covariance = pull @ pull.T * len(y) / (len(y) - 3)
    variance = ((slopes @ covariance) * slopes).sum(axis=1)
    return _Curve(level, np.sqrt(np.abs(variance)))


def _best_decay(t: Floats, y: Floats) -> tuple[float, float, float]:
    """The least-squares rate, floor and height of a decay. Floor and height are not negative."""
    centre, reach = 0.0, 4.0
    for _ in range(5):
        rates = np.exp(centre + np.linspace(-reach, reach, 17))
        shapes = np.exp(-rates[:, None] * t)
        mean = shapes.mean(axis=1)
        height = np.maximum(shapes @ (y - y.mean()) / (len(y) * shapes.var(axis=1)), 0)
        floor = y.mean() - height * mean
        height = np.where(floor < 0, shapes @ y / np.square(shapes).sum(axis=1), height)
        floor = np.maximum(floor, 0)
        best = np.square(y - floor[:, None] - height[:, None] * shapes).sum(axis=1).argmin()
        centre, reach = np.log(rates[best]), reach / 8
    return rates[best], floor[best], height[best]


def _trace(readings: Readings, tracer: float | Readings | None, window: int) -> _Curve:
    """The tracer, smoothed by a straight line through the `window` readings about each one."""
    if tracer is None:
        raise ArchiverError("the tracer model has no tracer", mend="Name its m/z: tracer = 39.")
    source = tracer if isinstance(tracer, Readings) else at_mass(readings, tracer)
    known = np.isfinite(source.rate)
    time, rate = source.time[known], source.rate[known]
    window = min(window, len(time))
    if window < 3 or not rate.sum() > 0 or not np.ptp(time):
        name = "" if isinstance(tracer, Readings) else f" at m/z {tracer:g}"
        raise ArchiverError(
            f"the tracer{name} has too few counts to smooth",
            mend="Choose a strong m/z that every scan measures, and a window of 3 or more.",
        )
    first = np.clip(np.arange(len(time)) - window // 2, 0, len(time) - window)
    near = first[:, None] + np.arange(window)
    lines = np.stack([np.ones(near.shape), time[near] - time[:, None]], axis=2)
    weights = np.linalg.pinv(lines)
    terms = weights @ rate[near][:, :, None]
    scatter = np.std(rate[near] - (lines @ terms)[:, :, 0], axis=1, ddof=2)
    # Further than one window's time from the tracer's ends, nothing is known of it.
    margin = window * np.median(np.diff(time))
    covered = (readings.time >= time[0] - margin) & (readings.time <= time[-1] + margin)
    level = np.interp(readings.time, time, np.maximum(terms[:, 0, 0], 0))
    error = np.interp(readings.time, time, scatter * np.linalg.norm(weights[:, 0], axis=1))
    return _Curve(np.where(covered, level, np.nan), error)
