"""Planck's law, and the temperatures that are read off a calibrated spectrum."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import Booleans, Floats, floats, mean_of_known, ratio
from archiver.instruments.tes.science.samples import SAMPLES

_C1 = 1.191042972e-12  # 2hc**2, W cm**2 / sr
_C2 = 1.438776877  # hc/k, cm K
_LONG_WAVE_EMISSIVITY = 0.97
_FILTER_SAMPLES = 7
_COLD, _WARM = 215.0, 225.0
_CO2_CENTRE = 667.0
# The published limits, 507.89-529.05 and 804-825.31 cm**-1, are the ideal positions of these
# samples. Compared with true positions they would take other samples for each detector.
_CO2_SHOULDERS = {
    SAMPLES[1]: (slice(34, 37), slice(62, 65)),
    SAMPLES[2]: (slice(68, 73), slice(124, 129)),
}


def planck(wavenumber: ArrayLike, temperature: ArrayLike) -> Floats:
    """Blackbody radiance in W cm**-2 sr**-1 / cm**-1, from cm**-1 and kelvin."""
    wavenumber = floats(wavenumber)
    with np.errstate(over="ignore"):
        return floats(_C1 * wavenumber**3 / np.expm1(_C2 * wavenumber / floats(temperature)))


def brightness_temperature(wavenumber: ArrayLike, radiance: ArrayLike) -> Floats:
    """The inverse of `planck`; NaN for a radiance that is not above zero."""
    wavenumber, radiance = floats(wavenumber), floats(radiance)
    positive = np.where(radiance > 0, radiance, np.nan)
    return ratio(_C2 * wavenumber, np.log1p(ratio(_C1 * wavenumber**3, positive)))


def _warmest(wavenumber: Floats, radiance: Floats, window: Booleans) -> Floats:
    """The highest brightness temperature in the window, after a running mean of 7 samples."""
    temperature = brightness_temperature(wavenumber, radiance)
    edges = [(0, 0)] * (temperature.ndim - 1) + [(_FILTER_SAMPLES // 2,) * 2]
    sums, counts = (
        sliding_window_view(np.pad(part, edges), _FILTER_SAMPLES, axis=-1).sum(axis=-1)
        for part in (np.nan_to_num(temperature), np.isfinite(temperature))
    )
    candidates = np.where(window & np.isfinite(temperature), ratio(sums, counts), np.nan)
    return floats(np.fmax.reduce(candidates, axis=-1))


def long_wave_temperature(wavenumber: Floats, radiance: Floats) -> Floats:
    """Surface temperature from 300 to 500 cm**-1 alone, where cold ground gives most signal."""
    window = (wavenumber >= 300) & (wavenumber <= 500)
    return _warmest(wavenumber, radiance / _LONG_WAVE_EMISSIVITY, window)


def surface_temperature(wavenumber: ArrayLike, radiance: ArrayLike) -> Floats:
    """A first estimate of kinetic temperature for each spectrum (the last axis), in kelvin."""
    wavenumber, radiance = floats(wavenumber), floats(radiance)
    in_co2 = (wavenumber > 500) & (wavenumber < 800)
    warm = _warmest(wavenumber, radiance, (wavenumber >= 300) & (wavenumber <= 1350) & ~in_co2)
    cold = long_wave_temperature(wavenumber, radiance)
    warm_weight = np.maximum(1 - (_WARM - warm) / (_WARM - _COLD), 0)
    cold_weight = np.maximum(1 - (cold - _COLD) / (_WARM - _COLD), 0)
    blend = ratio(warm * warm_weight + cold * cold_weight, warm_weight + cold_weight)
    return np.select([warm >= _WARM, cold <= _COLD], [warm, cold], blend)


def co2_continuum_temperature(wavenumber: ArrayLike, radiance: ArrayLike) -> Floats:
    """The brightness temperature at 667 cm**-1 of a line across the shoulders of the CO2 band."""
    temperature = brightness_temperature(wavenumber, radiance)
    if temperature.shape[-1] not in _CO2_SHOULDERS:
        raise ArchiverError(f"a TES spectrum has 148 or 296 samples, not {temperature.shape[-1]}")
    position = np.where(np.isfinite(temperature), floats(wavenumber), np.nan)
    (left, left_at), (right, right_at) = (
        (mean_of_known(temperature[..., shoulder]), mean_of_known(position[..., shoulder]))
        for shoulder in _CO2_SHOULDERS[temperature.shape[-1]]
    )
    return left + (right - left) * (_CO2_CENTRE - left_at) / (right_at - left_at)
