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
from archiver.instruments.sam.qms.tracer import TRACER_WINDOW, Tracer, smooth_tracer
from archiver.wording import listed

Model = Literal["constant", "exponential", "tracer"]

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
    background = Background(regions, model, alternative, by_mass or {})
    background.require_masses(np.unique(readings.mass))
    for region in regions:
        inside(readings.time, region)
    if not background.needs_tracer:
        return background.subtract(readings, None)
    if tracer is None:
        raise ArchiverError("the tracer model has no tracer", mend="Name its m/z: tracer = 39.")
    if isinstance(tracer, Readings):
        return background.subtract(readings, smooth_tracer(tracer, tracer_window))
    return background.subtract(
        readings, smooth_tracer(at_mass(readings, tracer), tracer_window, tracer)
    )


@dataclass(frozen=True)
class Background:
    """The settings of `subtract_background`. Masses are independent, so any may be done at once."""

    regions: Sequence[Region]
    model: Model
    alternative: Model | None
    by_mass: Mapping[int, Model]

    def __post_init__(self) -> None:
        for name in self._models:
            require_choice("background model", name, get_args(Model))
        if self.alternative == self.model:
            raise ArchiverError(
                f"the alternative is the {self.model} model itself, so it shows no uncertainty",
                mend="Choose another alternative, or leave it out.",
            )
        if not len(self.regions):
            raise ArchiverError("no background region is given", mend="Give one as [start, stop].")
        require_apart([(start, stop) for start, stop in self.regions])

    @property
    def _models(self) -> set[Model]:
        return {self.model, self.alternative or self.model, *self.by_mass.values()}

    @property
    def needs_tracer(self) -> bool:
        return "tracer" in self._models

    def require_masses(self, scanned: Floats) -> None:
        """Refuse a mass in `by_mass` that is not among those scanned."""
        if absent := sorted(self.by_mass.keys() - set(np.rint(scanned).tolist())):
            raise ArchiverError(
                f"by_mass names m/z {listed(absent)}, which no scan measures", mend="Leave it out."
            )

    def subtract(self, readings: Readings, tracer: Tracer | None) -> Readings:
        """The readings less their background. They must be all that there are of their masses."""
        measured_in, governed_by = _assign(readings, self.regions)
        level, error, other = np.full((3, len(readings)), np.nan)

        def fit(name: Model, rows: Rows) -> _Curve:
            channel = _Channel(
                readings.time[rows], readings.rate[rows], measured_in[rows], governed_by[rows]
            )
            if name == "exponential":
                return _exponential(channel) or _scaled(channel)
            if name == "tracer" and tracer:
                return _scaled(channel, _Curve(*tracer.at(channel.time)))
            return _scaled(channel)

        for rows in channels(readings):
            chosen = self.by_mass.get(round(readings.mass[rows[0]]), self.model)
            level[rows], error[rows] = fit(chosen, rows)
            other[rows] = fit(alternative_to(chosen, self.model, self.alternative), rows).level
        return replace(
            readings,
            rate=readings.rate - level,
            background=level,
            background_error=error,
            background_spread=np.where(np.isnan(other), 0 * level, level - other),
        )

    def undersampled(self, readings: Readings) -> Mask:
        """The rows that were to have a decay, but whose background readings are too few for one."""
        decays = np.full(len(readings), self.model == "exponential")
        for mass, own in self.by_mass.items():
            decays[np.rint(readings.mass) == mass] = own == "exponential"
        _, channel = np.unique(steps(readings.mass), return_inverse=True)
        measured = np.bincount(channel, _assign(readings, self.regions)[0] >= 0)
        return np.asarray(decays & (measured[channel] < FEWEST_FOR_DECAY))


def _assign(readings: Readings, regions: Sequence[Region]) -> tuple[Rows, Rows]:
    ordered = sorted((start, stop) for start, stop in regions)
    measured_in = np.full(len(readings), -1, dtype=np.intp)
    for number, (start, stop) in enumerate(ordered):
        measured_in[(readings.time >= start) & (readings.time <= stop)] = number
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
