"""A thermal model of level ground under one layer of air, with CO2 frost.

The physics is that of KRC (Kieffer 2013). It is not the mission's own model (Mellon et al. 2000).
Every array has the cases on its last axis. Units are SI unless stated.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science import seasons
from archiver.instruments.tes.science.arrays import Floats, floats
from archiver.instruments.tes.science.seasons import MEAN_PRESSURE, SOL_SECONDS
from archiver.instruments.tes.science.sunlight import DustLayer

FROST_KELVIN = 146.0

_STEFAN_BOLTZMANN = 5.670367e-8
_START_KELVIN = 200.0
_AIR_HEAT_CAPACITY = 735.9 / 3.727  # J m**-2 K**-1 for each Pa
_SCALE_HEIGHT_PER_KELVIN = 0.051284  # km
_OTHER_GASES = 30.03  # Pa at zero elevation that do not condense
_LATENT_HEAT = 589_944.0
_FROST_EMISSIVITY = 0.95
_FROST_ALBEDO = 0.65
_OPAQUE_FROST = 50.0  # kg m**-2
_LAYERS = 0.18 * 1.2 ** np.arange(21)  # thicknesses, in daily skin depths

_CASES_AT_ONCE = 1024
_FINEST_STEPS = 384
_FEWEST_SUN_POSITIONS = 24
_LIMITS = {
    "ls": (-360, 720),
    "latitude": (-90, 90),
    "hour": (-24, 48),
    "elevation": (-12, 30),
    "pressure": (0.01, 60),
    "albedo": (0, 1),
    "inertia": (1, 1e5),
    "dust": (0, 200),
}


class _Stage(NamedTuple):
    """`seasons` positions of Mars in its orbit, each held for `sols` sols of `steps` steps."""

    seasons: int
    sols: int
    steps: int


# Two years that end on the wanted sol. The distant past is remembered only as deep heat and frost,
# which follow daily means, so its steps are long.
_STAGES = (
    _Stage(1, 4, 12),
    _Stage(88, 8, 1),
    _Stage(140, 4, 4),
    _Stage(28, 2, 12),
    _Stage(10, 1, 24),
    _Stage(1, 1, 96),
    _Stage(2, 1, _FINEST_STEPS),
)


class Temperatures(NamedTuple):
    """The ground's kinetic temperature, and the brightness temperature from orbit, in kelvin."""

    surface: Floats
    brightness: Floats


class _Physics(NamedTuple):
    """`pressure_share` gives pressure over that at zero elevation, from a level and air kelvin."""

    pressure_share: Callable[[Floats, Floats], Floats]
    frost_kelvin: float


def model_temperatures(
    ls: ArrayLike,
    latitude: ArrayLike,
    hour: ArrayLike,
    elevation: ArrayLike,
    albedo: ArrayLike,
    inertia: ArrayLike,
    dust: ArrayLike,
) -> Temperatures:
    """The model's temperatures for arrays that broadcast. NaN in a case gives NaN.

    `ls` and `latitude` are in degrees, `hour` is local true solar time, `elevation` is in km,
    `inertia` in J m**-2 K**-1 s**-0.5, and `dust` is the visible optical depth at 546 Pa.
    """
    _check_limits(ls=ls, latitude=latitude, hour=hour, elevation=elevation)
    _check_limits(albedo=albedo, inertia=inertia, dust=dust)
    physics = _Physics(_hydrostatic, FROST_KELVIN)
    return _temperatures(physics, hour, ls, latitude, elevation, albedo, inertia, dust)


def temperatures_at_pressure(
    ls: ArrayLike,
    latitude: ArrayLike,
    hour: ArrayLike,
    pressure: ArrayLike,
    albedo: ArrayLike,
    inertia: ArrayLike,
    dust: ArrayLike,
    *,
    with_frost: bool = True,
) -> Temperatures:
    """`model_temperatures`, with that sol's surface pressure in millibars in place of elevation.

    Without frost, the ground goes on cooling below the frost point.
    """
    _check_limits(ls=ls, latitude=latitude, hour=hour, pressure=pressure)
    _check_limits(albedo=albedo, inertia=inertia, dust=dust)
    share = floats(pressure) / seasons.surface_pressure(0, ls)
    physics = _Physics(lambda share, _: share, FROST_KELVIN if with_frost else 0)
    return _temperatures(physics, hour, ls, latitude, share, albedo, inertia, dust)


def _hydrostatic(elevation: Floats, air: Floats) -> Floats:
    return np.exp(-elevation / (_SCALE_HEIGHT_PER_KELVIN * air))


def _check_limits(**arguments: ArrayLike) -> None:
    for name, given in arguments.items():
        values, (low, high) = floats(given), _LIMITS[name]
        for value in values[(values < low) | (values > high)][:1]:
            raise ArchiverError(
                f"the thermal model takes {name} from {low:g} to {high:g}, not {value:g}",
                mend="Check its unit: degrees, hours, km, millibars, and SI for inertia.",
            )


def _temperatures(physics: _Physics, *arguments: ArrayLike) -> Temperatures:
    """Runs each distinct case once, and reads its last sol at the hours (the first argument)."""
    arrays = np.broadcast_arrays(*map(floats, arguments))
    cases = np.stack(arrays, axis=-1).reshape(-1, len(arrays))
    known = np.flatnonzero(np.isfinite(cases).all(axis=1))
    distinct, run_of = np.unique(cases[known, 1:], axis=0, return_inverse=True)
    found = np.full((2, len(cases)), np.nan)
    for start in range(0, len(distinct), _CASES_AT_ONCE):
        last_sol = _Ground(physics, *distinct[start : start + _CASES_AT_ONCE].T.copy()).run()
        own = (run_of >= start) & (run_of < start + _CASES_AT_ONCE)
        found[:, known[own]] = _at_hours(last_sol, cases[known[own], 0], run_of[own] - start)
    return Temperatures(*found.reshape(2, *arrays[0].shape))


def _at_hours(sol: Floats, hour: Floats, case: ArrayLike) -> Floats:
    """Values at these hours, from those at even steps from one midnight to the next."""
    steps = sol.shape[1] - 1
    position = hour % 24 / 24 * steps
    before = np.minimum(position.astype(np.int64), steps - 1)
    early, late = sol[:, before, np.asarray(case)], sol[:, before + 1, np.asarray(case)]
    return floats(early + (late - early) * (position - before))


@cache
def _conduction_modes() -> tuple[Floats, Floats]:
    """The rate (a sol) and heat capacity (at unit inertia) of each mode of the ground's layers.

    In skin depths the layers are the same for every inertia. Each mode relaxes toward the surface
    temperature at its own rate, apart from the others, so a step of any length is stable.
    """
    links = np.pi / np.diff(np.cumsum(_LAYERS) - _LAYERS / 2, prepend=0)
    flow = np.diag(links + np.r_[links[1:], 0]) - np.diag(links[1:], 1) - np.diag(links[1:], -1)
    roots = np.sqrt(_LAYERS)
    rates, shapes = np.linalg.eigh(flow / np.outer(roots, roots))
    return rates, (roots @ shapes) ** 2 * np.sqrt(SOL_SECONDS / np.pi)


class _Ground:
    """The state of the ground, its frost and the air above it, for a batch of cases."""

    def __init__(
        self,
        physics: _Physics,
        ls: Floats,
        latitude: Floats,
        level: Floats,
        albedo: Floats,
        inertia: Floats,
        dust: Floats,
    ) -> None:
        self.physics, self.level, self.latitude = physics, level, np.radians(latitude)
        self.albedo, self.inertia, self.dust = albedo, inertia, dust
        self.last_anomaly = seasons.mean_anomaly(ls)
        self.modes = np.full((len(_LAYERS), len(ls)), _START_KELVIN)
        self.air = self.mean_air = np.full(len(ls), _START_KELVIN)
        self.frost = np.zeros(len(ls))

    def run(self) -> Floats:
        """Surface and brightness temperature before the last sol, and after each of its steps."""
        record = np.empty((3, 0, len(self.air)))
        sols_left = sum(stage.seasons * stage.sols for stage in _STAGES)
        for stage in _STAGES:
            for _ in range(stage.seasons):
                sols_to_middle = sols_left - (stage.sols + 1) / 2
                anomaly = self.last_anomaly - 2 * np.pi * sols_to_middle / seasons.YEAR_SOLS
                season = _Season(self, anomaly, stage.steps)
                for _ in range(stage.sols):
                    midnight, record = record[:, -1:], self._run_sol(season)
                sols_left -= stage.sols
            if stage is _STAGES[0]:
                self.modes[:] = record[0].mean(axis=0)
        surface, emitted, air = np.concatenate([midnight, record], axis=1)
        clear = np.exp(-season.infrared_opacity)
        radiated = emitted / _STEFAN_BOLTZMANN * clear + air**4 * (1 - clear)
        return np.stack([surface, radiated**0.25])

    def _run_sol(self, season: "_Season") -> Floats:
        """Advances one sol. Returns the ground's kelvin, its emission, and the air's kelvin."""
        steps = len(season.in_ground)
        seconds, record = SOL_SECONDS / steps, np.empty((3, steps, len(self.air)))
        rates, capacities = _conduction_modes()
        # Short steps are explicit, as those of the published cases are. Longer ones must be exact.
        relaxed = rates / steps if steps == _FINEST_STEPS else -np.expm1(-rates / steps)
        uptake, relaxed = capacities * relaxed / seconds, relaxed[:, None]
        conductance = self.inertia * uptake.sum()
        air, frost = np.maximum(self.air, season.coldest_air), self.frost
        frost_point = self.physics.frost_kelvin
        for step in range(steps):
            in_ground, in_air = season.in_ground[step], season.in_air[step]
            emissivity: Floats | float = 1.0
            gain = self.inertia * (uptake @ self.modes)
            if has_frost := frost.any():
                emissivity = np.where(frost > 0, _FROST_EMISSIVITY, 1.0)
                showing = np.exp(frost / -_OPAQUE_FROST)
                albedo = _FROST_ALBEDO + (self.albedo - _FROST_ALBEDO) * showing
                in_ground, in_air = season.absorbed(step, albedo)
                gain -= frost * (_LATENT_HEAT / seconds)
            air_squared = air * air
            sky = season.air_radiance * air_squared * air_squared
            gain += in_ground + emissivity * sky
            # The gain is what is left if all the frost goes. Whatever it lacks of holding the
            # surface at the frost point is made up by frost that stays or forms.
            radiance = emissivity * _STEFAN_BOLTZMANN
            least = radiance * frost_point**4 + conductance * frost_point
            if has_frost or (gain < least).any():
                frost = np.maximum(least - gain, 0) * (seconds / _LATENT_HEAT)
                bare = _balanced(np.maximum(gain, least), radiance, conductance)
                surface = np.where(frost > 0, frost_point, bare)
            else:
                surface = _balanced(gain, radiance, conductance)
            self.modes += relaxed * (surface - self.modes)
            fourth = np.square(surface * surface)
            heating = in_air + season.air_radiance * fourth - 2 * sky
            warming = heating / (season.air_capacity + 4 * sky / air)
            record[:, step] = surface, radiance * fourth, air + warming
            air = air + warming
        self.air, self.frost, self.mean_air = air, frost, record[2].mean(axis=0)
        return record


def _balanced(gain: Floats, radiance: Floats | float, conductance: Floats) -> Floats:
    """The temperature T at which radiance * T**4 + conductance * T equals the gain."""
    kelvin = 1 / np.sqrt(np.sqrt(radiance / gain) + np.square(conductance / gain))  # within 6%
    for _ in range(2):
        radiative = radiance * kelvin * kelvin * kelvin
        kelvin = (gain + 3 * radiative * kelvin) / (4 * radiative + conductance)
    return floats(kelvin)


class _Season:
    """The air's properties, and the sunlight in each step of a sol, at one place in the orbit."""

    def __init__(self, ground: _Ground, anomaly: Floats, steps: int) -> None:
        datum = seasons.datum_pressure(anomaly)
        share = ground.physics.pressure_share(ground.level, ground.mean_air)
        column = datum * share / MEAN_PRESSURE
        self.infrared_opacity = (0.11 + 0.25 * ground.dust) * column
        self.air_radiance = -np.expm1(-2 * self.infrared_opacity) * _STEFAN_BOLTZMANN
        self.air_capacity = _AIR_HEAT_CAPACITY * datum * share * steps / SOL_SECONDS
        self.coldest_air = 3182.48 / (28.9546 - np.log((datum - _OTHER_GASES) * share))
        flux, declination = seasons.sun(anomaly)
        positions = max(steps, _FEWEST_SUN_POSITIONS)
        hour_angle = (np.arange(positions)[:, None] + 0.5) * 2 * np.pi / positions
        swing = np.cos(ground.latitude) * np.cos(declination)
        cosine = np.sin(ground.latitude) * np.sin(declination) - swing * np.cos(hour_angle)
        self._layer = DustLayer.of(ground.dust * column)
        self._reaching, self._in_dust = (
            flux * part.reshape(steps, -1, len(flux)).mean(axis=1)
            for part in self._layer.over_black_ground(cosine)
        )
        self.in_ground, self.in_air = self.absorbed(slice(None), ground.albedo)

    def absorbed(self, steps: int | slice, albedo: Floats) -> tuple[Floats, Floats]:
        """The sunlight that ground of this albedo absorbs, and that the air does."""
        return self._layer.absorbed(self._reaching[steps], self._in_dust[steps], albedo)
