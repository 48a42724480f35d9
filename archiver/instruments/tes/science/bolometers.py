"""Calibration of the thermal and visible bolometers, one detector and scan length at a time."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import Booleans, Floats, Integers, floats, ratio
from archiver.instruments.tes.science.temperatures import planck
from archiver.instruments.tes.science.views import (
    LAMPS,
    SCENES,
    CalibrationPool,
    Quality,
    Views,
    flagged,
    unbracketed,
)

ZERO_CELSIUS = 273.15
_LAMP_CALIBRATION_CELSIUS = 28.2
_SUN_AT_1_AU = 1.666e-2  # W cm**-2 sr**-1, over the visible bolometer's band
_KM_PER_AU = 149_597_870.7
_GREATEST_INCIDENCE = 88.0
_BAND_STEP = 2.0
_TEMPERATURES_AT_ONCE = 100


class ThermalBand:
    """The thermal bolometer's look-up table: 60 to 400 K in steps of 0.01 K, against radiance.

    It is made from the relative spectral response, which is zero outside the given wavenumbers.
    """

    def __init__(self, wavenumber: ArrayLike, response: ArrayLike) -> None:
        wavenumber, response = floats(wavenumber), floats(response)
        if not (np.diff(wavenumber) > 0).all():
            raise ArchiverError("the wavenumbers of the response do not rise")
        grid = np.arange(_BAND_STEP, 2500 + _BAND_STEP, _BAND_STEP)  # nothing is emitted at 0
        weight = np.interp(grid, wavenumber, response, left=0, right=0) * _BAND_STEP
        if not ((weight >= 0).all() and weight.any()):
            raise ArchiverError(
                "the response is negative somewhere, or zero from 0 to 2500 cm**-1",
                mend="Give the relative response against wavenumber in cm**-1.",
            )
        grid, weight = grid[weight > 0], weight[weight > 0]
        self.temperatures = floats(np.arange(6000, 40001) / 100)
        blocks = np.array_split(self.temperatures, len(self.temperatures) // _TEMPERATURES_AT_ONCE)
        self.radiances = np.concatenate(
            [np.einsum("tw,w->t", planck(grid, block[:, None]), weight) for block in blocks]
        )

    def radiance(self, temperature: ArrayLike) -> Floats:
        """W cm**-2 sr**-1; NaN outside the table."""
        found = np.interp(floats(temperature), self.temperatures, self.radiances, np.nan, np.nan)
        return floats(found)

    def temperature(self, radiance: ArrayLike) -> Floats:
        """Kelvin; NaN outside the table."""
        kelvin = np.interp(floats(radiance), self.radiances, self.temperatures, np.nan, np.nan)
        return floats(kelvin)


def _uncalibrated(scenes: Booleans) -> tuple[Floats, Integers]:
    return np.full(len(scenes), np.nan), flagged(scenes, Quality.NO_CALIBRATION)


def calibrate_thermal_bolometer(
    views: Views, voltage: ArrayLike, band: ThermalBand
) -> tuple[Floats, Integers]:
    """Brightness temperature in kelvin and quality of each planet and limb view."""
    voltage = floats(voltage)
    scenes = views.of(*SCENES) & np.isfinite(voltage)
    pool = CalibrationPool(views, np.isfinite(voltage))
    v_space = pool.of_space(voltage)
    reference = band.radiance(pool.of_reference(views.reference_temperature))
    response = ratio(pool.of_reference(voltage) - v_space, reference)
    pairs = np.abs(response) > 0
    if not pairs.any():
        return _uncalibrated(scenes)
    signal = voltage - pool.between_groups(views.clock, v_space, pairs)
    kelvin = band.temperature(ratio(signal, pool.between_pairs(views.clock, response, pairs)))
    quality = unbracketed(views.clock, pool.times[pairs])
    quality |= flagged(np.isnan(kelvin), Quality.OUTSIDE_LOOK_UP_TABLE)
    return np.where(scenes, kelvin, np.nan), np.where(scenes, quality, 0)


def _mode(values: Floats) -> float:
    """The commonest value. Of several, the lower median, since stray sunlight only adds."""
    if not len(values):
        return np.nan
    distinct, counts = np.unique(values, return_counts=True)
    commonest = distinct[counts == counts.max()]
    return float(commonest[(len(commonest) - 1) // 2])


def _backgrounds(views: Views, voltage: Floats, lamp_times: Floats) -> tuple[Floats, Floats]:
    """The background of each view, and of each lamp group: that of its nearest space view."""
    interval = np.searchsorted(lamp_times, views.clock)
    space = np.flatnonzero(views.of("SPACE") & np.isfinite(voltage))
    cuts = np.searchsorted(views.clock[space], lamp_times)
    background = floats([_mode(part) for part in np.split(voltage[space], cuts)])[interval]
    nearest = np.rint(np.interp(lamp_times, views.clock[space], np.arange(len(space))))
    return background, background[space[nearest.astype(np.int64)]]


def calibrate_visible_bolometer(
    views: Views,
    voltage: ArrayLike,
    *,
    lamps: Mapping[int, tuple[float, float]],
    coefficients: tuple[float, float, float],
) -> tuple[Floats, Integers]:
    """Radiance in W cm**-2 sr**-1 and quality of each planet and limb view.

    `lamps` gives each lamp's radiance at 28.2 C and its change per degree. `coefficients` are
    alpha, beta and chi of the response as a cubic in detector temperature (Celsius).
    """
    voltage = floats(voltage)
    measured = np.isfinite(voltage)
    scenes, lit = views.of(*SCENES) & measured, views.of(*LAMPS) & measured
    if not (lit.any() and (views.of("SPACE") & measured).any()):
        return _uncalibrated(scenes)
    groups = np.unique(views.group[lit])
    times = views.start(lit, groups)
    background, lamp_background = _backgrounds(views, voltage, times)
    lamp_voltage = views.mean(voltage, lit, groups) - lamp_background
    response = ratio(lamp_voltage, views.mean(_lamp_radiance(views, lit, lamps), lit, groups))
    celsius = views.detector_temperature - ZERO_CELSIUS
    lamp_celsius = views.mean(celsius, lit, groups)
    usable = (np.abs(response) > 0) & np.isfinite(lamp_celsius)
    if not usable.any():
        return _uncalibrated(scenes)
    baseline = np.interp(views.clock, times[usable], lamp_celsius[usable])
    alpha, beta, chi = coefficients
    slope = 3 * alpha * baseline**2 + 2 * beta * baseline + chi
    curvature = 6 * alpha * baseline + 2 * beta
    change = celsius - baseline
    corrected = np.interp(views.clock, times[usable], response[usable])
    corrected += slope * change + curvature * change**2 / 2
    radiance = np.where(scenes, ratio(voltage - background, corrected), np.nan)
    quality = unbracketed(views.clock, times[usable])
    return radiance, np.where(np.isnan(radiance), flagged(scenes, Quality.NO_CALIBRATION), quality)


def _lamp_radiance(views: Views, lit: Booleans, lamps: Mapping[int, tuple[float, float]]) -> Floats:
    warmer = views.reference_temperature - ZERO_CELSIUS - _LAMP_CALIBRATION_CELSIUS
    radiance = np.full(len(lit), np.nan)
    for number, name in enumerate(LAMPS, 1):
        if (rows := lit & views.of(name)).any():
            if number not in lamps:
                raise ArchiverError(f"lamp {number} was viewed, but its radiance is not given")
            absolute, per_degree = lamps[number]
            radiance[rows] = absolute + per_degree * warmer[rows]
    return radiance


def lambert_albedo(radiance: ArrayLike, incidence: ArrayLike, solar_distance: ArrayLike) -> Floats:
    """From W cm**-2 sr**-1, degrees and km. NaN where the incidence is above 88 degrees."""
    incidence = floats(incidence)
    sunlight = ratio(_SUN_AT_1_AU, (floats(solar_distance) / _KM_PER_AU) ** 2)
    albedo = ratio(radiance, sunlight * np.cos(np.radians(incidence)))
    return np.where(incidence <= _GREATEST_INCIDENCE, albedo, np.nan)
