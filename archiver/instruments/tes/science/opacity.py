"""Dust and water-ice optical depth from a nadir spectrum and a temperature profile (section 7.2).

The document gives the assumptions and not the equations. These are the plainest that meet them:
emission from the ground and from layers of air that absorb and do not scatter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import Floats, floats
from archiver.instruments.tes.science.temperatures import brightness_temperature, planck

HOT_BAND_OPACITY = 0.025
USUAL_WATER_COLUMN = 10.0  # precipitable micrometres

_CO2_BAND = (530.0, 800.0)  # between the shoulders of section 7.1
_GRAVITY = 3.727
_AIR_PER_WATER_MASS = 43.3 / 18.015
_FEWEST_SAMPLES = 10
_LEAST_NOISE = 5e-9  # the noise of section 2.3, in the mean of six detectors
_MOST_STEPS = 30
# For dust, ice and kelvin: the longest step of the search, and the step at which it has ended.
_LONGEST_STEP = np.array([0.5, 0.5, 20.0])
_LAST_STEP = np.array([1e-5, 1e-5, 1e-3])


@dataclass(frozen=True)
class SpectralShapes:
    """Optical depth against wavenumber, for an amplitude of 1; and the ground's emissivity.

    Only samples within the range of `wavenumber`, which must rise, are fitted.
    """

    wavenumber: ArrayLike
    dust: ArrayLike
    ice: ArrayLike
    hot_bands: ArrayLike = 0.0
    emissivity: ArrayLike = 1.0

    def __post_init__(self) -> None:
        if not (np.diff(floats(self.wavenumber)) > 0).all():
            raise ArchiverError("the wavenumbers of the spectral shapes do not rise")
        if np.linalg.matrix_rank(self.at(floats(self.wavenumber))[:2]) < 2:
            mend = "Give two shapes that differ, and are not zero everywhere."
            raise ArchiverError("the shapes of dust and ice cannot be told apart", mend=mend)

    def at(self, wavenumber: Floats) -> Floats:
        """Rows of dust, ice, hot bands and emissivity; NaN outside the given range."""
        own = floats(self.wavenumber)
        shapes = np.broadcast_arrays(own, self.dust, self.ice, self.hot_bands, self.emissivity)[1:]
        return np.stack([np.interp(wavenumber, own, shape, np.nan, np.nan) for shape in shapes])


class Opacities(NamedTuple):
    """The fit of one spectrum. Errors are one standard deviation, from noise alone.

    `residual` is the root mean square misfit in radiance. Ice lies above `condensation_pressure`.
    """

    dust: float = np.nan
    ice: float = np.nan
    surface_temperature: float = np.nan
    dust_error: float = np.nan
    ice_error: float = np.nan
    residual: float = np.nan
    condensation_pressure: float = np.nan


def fit_opacities(
    wavenumber: ArrayLike,
    radiance: ArrayLike,
    shapes: SpectralShapes,
    *,
    pressures: ArrayLike,
    temperatures: ArrayLike,
    surface_pressure: float,
    emission: float = 0.0,
    water_column: float = USUAL_WATER_COLUMN,
    surface_amplitude: float = 1.0,
) -> Opacities:
    """The least-squares fit of dust, ice and surface temperature. All NaN if there is none.

    The profile is `temperatures` at `pressures` (millibars, in any order). `water_column`, in
    precipitable micrometres, sets the condensation level. `surface_amplitude` scales the depth of
    the emissivity's features.
    """
    wavenumber, radiance = floats(wavenumber), floats(radiance)
    pressures, temperatures = floats(pressures), floats(temperatures)
    sampled = shapes.at(wavenumber)
    in_co2 = (wavenumber > _CO2_BAND[0]) & (wavenumber < _CO2_BAND[1])
    used = np.isfinite(radiance + sampled[0]) & (radiance != 0) & ~in_co2
    levels = np.flatnonzero(np.isfinite(temperatures) & (pressures <= surface_pressure))
    is_usable = used.sum() >= _FEWEST_SAMPLES and (radiance[used] > 0).any()
    if not (is_usable and len(levels) and abs(emission) < 90):
        return Opacities()
    levels = levels[np.argsort(pressures[levels])]
    air = _Air(pressures[levels], temperatures[levels], surface_pressure, water_column)
    sampled[3] = 1 - surface_amplitude * (1 - sampled[3])
    return _fit(_Scene(wavenumber[used], sampled[:, used], air, emission), radiance[used])


class _Air:
    """Layers from the top of the air to the ground. The profile is held beyond both its ends."""

    def __init__(self, pressures: Floats, kelvin: Floats, ground: float, water: float) -> None:
        edges = np.r_[0, pressures, ground]
        at_edges = np.r_[kelvin[0], kelvin, kelvin[-1]]
        self.kelvin = (at_edges[:-1] + at_edges[1:]) / 2
        self.ice_base = _condensation_pressure(edges[1:], at_edges[1:], water)
        # The share of each absorber that lies above each edge.
        self.mixed_above = edges / ground
        self.ice_above = np.minimum(edges / self.ice_base, 1)


def _condensation_pressure(pressures: Floats, kelvin: Floats, water: float) -> float:
    """The lowest level at which evenly mixed vapour saturates; or that at which it comes nearest.

    The last level is the ground.
    """
    vapour = water * 1e-3 * _GRAVITY * _AIR_PER_WATER_MASS * pressures / pressures[-1]
    # Over ice, in Pa: Murphy and Koop (2005).
    saturated = np.exp(
        9.550426 - 5723.265 / kelvin + 3.53068 * np.log(kelvin) - 0.00728332 * kelvin
    )
    humidity = np.minimum(vapour / saturated, 1)
    return float(pressures[humidity == humidity.max()][-1])


class _Scene:
    """The radiance that leaves the top of the air, as a function of the three unknowns."""

    def __init__(self, wavenumber: Floats, shapes: Floats, air: _Air, emission: float) -> None:
        self.wavenumber, self.air = wavenumber, air
        dust, ice, hot_bands = shapes[:3] / np.cos(np.radians(emission))
        self._emissivity = shapes[3]
        self._dust, self._ice = np.outer(air.mixed_above, dust), np.outer(air.ice_above, ice)
        self._gas = HOT_BAND_OPACITY * np.outer(air.mixed_above, hot_bands)
        self._layers = planck(wavenumber, air.kelvin[:, None])

    def radiance(self, dust: float, ice: float, kelvin: float) -> tuple[Floats, Floats]:
        """The spectrum, and its derivative by each unknown as a column."""
        clear = np.exp(-(dust * self._dust + ice * self._ice + self._gas))
        ground, warmer = self._emissivity * planck(self.wavenumber, [[kelvin], [kelvin + 0.01]])
        # Summed by parts: each edge adds the change of source across it, dimmed by what is above.
        seen = clear * np.diff(self._layers, axis=0, prepend=0, append=ground[None])
        slopes = [-(seen * depth).sum(axis=0) for depth in (self._dust, self._ice)]
        return seen.sum(axis=0), np.stack([*slopes, (warmer - ground) / 0.01 * clear[-1]], axis=1)


def _fit(scene: _Scene, radiance: Floats) -> Opacities:
    """Gauss-Newton steps from clear air. An opacity may be negative, so noise averages out."""
    unknowns = np.array([0, 0, np.nanmedian(brightness_temperature(scene.wavenumber, radiance))])
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            predicted, slopes = scene.radiance(*unknowns)
        if not np.isfinite(slopes).all() or np.linalg.matrix_rank(slopes) < len(unknowns):
            break
        inverse = np.linalg.pinv(slopes)
        step = inverse @ (radiance - predicted)
        if (np.abs(step) < _LAST_STEP).all():
            residual = float(np.sqrt(np.mean((radiance - predicted) ** 2)))
            errors = max(residual, _LEAST_NOISE) * np.linalg.norm(inverse[:2], axis=1)
            found = [*unknowns.tolist(), *errors.tolist(), residual, scene.air.ice_base]
            return Opacities(*found)
        unknowns += step / max(1, np.abs(step / _LONGEST_STEP).max())
    return Opacities()
