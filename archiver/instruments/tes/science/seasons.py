"""The orbit of Mars, and its yearly cycle of surface pressure."""

import numpy as np
from numpy.typing import ArrayLike

from archiver.instruments.tes.science.arrays import Floats, floats

SOL_SECONDS = 88_775.0
YEAR_SOLS = 686.9929 * 86_400 / SOL_SECONDS
MEAN_PRESSURE = 546.0  # Pa at zero elevation, over a year
PASCALS_PER_MILLIBAR = 100.0

_ECCENTRICITY = 0.093402
_SEMI_MAJOR_AXIS = 1.523712  # AU
_PERIHELION = np.radians(250.99)  # as a solar longitude
_OBLIQUITY = np.radians(25.19)
_SOLAR_CONSTANT = 1368.0  # W m**-2 at 1 AU
_ANOMALY_RATIO = np.sqrt((1 + _ECCENTRICITY) / (1 - _ECCENTRICITY))
_SCALE_HEIGHT = 10.0  # km, section 7.1

# Five harmonics of the year at the Viking landers, averaged from Tillman et al. (1993).
_PRESSURE_EPOCH = 330.2
_PRESSURE_AMPLITUDES = np.array([0.0861, 0.0711, 0.0132, 0.0075, 0.0019])
_PRESSURE_PHASES = np.radians([92.3, -130.8, -69.8, -10.0, 49.6])


def mean_anomaly(ls: ArrayLike) -> Floats:
    """The mean anomaly in radians, which grows evenly with time, at a solar longitude."""
    half = (np.radians(floats(ls)) - _PERIHELION) / 2
    eccentric = 2 * np.arctan2(np.sin(half), _ANOMALY_RATIO * np.cos(half))
    return floats(eccentric - _ECCENTRICITY * np.sin(eccentric))


def sun(anomaly: Floats) -> tuple[Floats, Floats]:
    """The Sun's flux at Mars in W m**-2, and its declination in radians, at a mean anomaly."""
    eccentric = anomaly + _ECCENTRICITY * np.sin(anomaly)
    for _ in range(2):  # Newton's method for Kepler's equation
        misfit = eccentric - _ECCENTRICITY * np.sin(eccentric) - anomaly
        eccentric -= misfit / (1 - _ECCENTRICITY * np.cos(eccentric))
    distance = _SEMI_MAJOR_AXIS * (1 - _ECCENTRICITY * np.cos(eccentric))
    true = 2 * np.arctan2(_ANOMALY_RATIO * np.sin(eccentric / 2), np.cos(eccentric / 2))
    return _SOLAR_CONSTANT / distance**2, np.arcsin(np.sin(_OBLIQUITY) * np.sin(true + _PERIHELION))


_EPOCH_ANOMALY = mean_anomaly(_PRESSURE_EPOCH)


def datum_pressure(anomaly: Floats) -> Floats:
    """The pressure in Pa at zero elevation, at a mean anomaly."""
    angles = (anomaly - _EPOCH_ANOMALY)[..., None] * np.arange(1, 6) + _PRESSURE_PHASES
    return floats(MEAN_PRESSURE * (1 + (_PRESSURE_AMPLITUDES * np.sin(angles)).sum(axis=-1)))


def surface_pressure(elevation: ArrayLike, ls: ArrayLike) -> Floats:
    """Surface pressure in millibars, from elevation in km and solar longitude in degrees.

    The scale height is 10 km. The season counts, and the time of day does not.
    """
    pascals = datum_pressure(mean_anomaly(ls)) * np.exp(-floats(elevation) / _SCALE_HEIGHT)
    return floats(pascals / PASCALS_PER_MILLIBAR)
