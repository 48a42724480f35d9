"""UTC to sol and local solar time, by the Mars24 algorithm (Allison and McEwen 2000).

Every function takes one time or an array of them: datetime64, or anything numpy turns into it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archiver.errors import ArchiverError
from archiver.inputs.time_scales import LEAP_SECOND_STARTS

Floats = NDArray[np.float64]

_J2000 = np.datetime64("2000-01-01T12:00:00", "us")
_TT_MINUS_TAI = 32.184
_DAYS_PER_SOL = 1.0274912517

# How the other planets disturb the orbit: amplitude (degrees), period (years), phase (degrees).
_PERTURBERS = (
    (0.0071, 2.2353, 49.409),
    (0.0057, 2.7543, 168.173),
    (0.0039, 1.1177, 191.837),
    (0.0037, 15.7866, 21.736),
    (0.0021, 2.1354, 15.704),
    (0.0020, 2.4694, 95.528),
    (0.0018, 32.8493, 49.095),
)


@dataclass(frozen=True)
class Site:
    """A lander's clock. Longitudes are in degrees west, negative for east.

    A mission fixes its mean time before landing, so the two longitudes can differ.
    """

    sol_zero: int
    mean_longitude: float
    true_longitude: float


PHOENIX = Site(sol_zero=47776, mean_longitude=126.65, true_longitude=125.75)
MSL = Site(sol_zero=49269, mean_longitude=-137.4417, true_longitude=-137.4417)


class LocalTime(NamedTuple):
    """The sol, which turns at mean midnight, and the time of day in Mars hours (0 to 24)."""

    sol: NDArray[np.int64]
    mean_hours: Floats
    true_hours: Floats


def local_time(utc: Any, site: Site) -> LocalTime:
    """The sol and the mean and true solar time at a site. Sols before landing are negative."""
    days = days_since_j2000(utc)
    sol_date = (days - 4.5) / _DAYS_PER_SOL + 44796.0 - 0.0009626
    sol, mean = np.divmod(sol_date - site.mean_longitude / 360, 1)
    true = (sol_date + (_equation_of_time(days) - site.true_longitude) / 360) % 1
    return LocalTime(sol.astype(np.int64) - site.sol_zero, mean * 24, true * 24)


def solar_longitude(utc: Any) -> Floats:
    """The season, Ls, in degrees from the northern spring equinox."""
    days = days_since_j2000(utc)
    return (_mean_sun(days) + _equation_of_centre(days)) % 360


def clock_text(hours: Any, decimals: int = 0) -> NDArray[np.str_]:
    """Hours as 'hh:mm:ss[.fff]', cut short as a clock does, so never '24:00:00'."""
    # Rounding to the microsecond first keeps 12:01:29 from showing as 12:01:28.
    micros = np.clip(np.rint(np.asarray(hours) * 3.6e9), 0, 86_400_000_000 - 1).astype(np.int64)
    stamps = np.datetime_as_string(micros.astype("datetime64[us]")).astype("U26")
    width = 9 + min(decimals, 6) if decimals else 8
    letters = stamps.reshape(-1).view("U1").reshape(-1, 26)[:, 11 : 11 + width]
    return np.ascontiguousarray(letters).view(f"U{width}").reshape(micros.shape)


def days_since_j2000(utc: Any) -> Floats:
    """Days of Terrestrial Time, which has no leap seconds, since noon on 1 January 2000."""
    times = np.asarray(utc, dtype="datetime64[us]")
    if not np.all(times >= LEAP_SECOND_STARTS[0]):
        raise ArchiverError(
            "Mars time cannot be worked out for a time that is missing or before 1972",
            mend="Give a UTC time such as 2008-06-27T16:00:06.680.",
        )
    tai_minus_utc = 9 + np.searchsorted(LEAP_SECOND_STARTS, times, side="right")
    seconds = (times - _J2000) / np.timedelta64(1, "s") + tai_minus_utc + _TT_MINUS_TAI
    return np.asarray(seconds / 86400, dtype=np.float64)


def _mean_sun(days: Floats) -> Floats:
    return 270.3871 + 0.524038496 * days


def _equation_of_centre(days: Floats) -> Floats:
    anomaly = np.radians(19.3871 + 0.52402073 * days)
    degrees: Floats = (10.691 + 3.0e-7 * days) * np.sin(anomaly)
    for multiple, amplitude in enumerate((0.623, 0.050, 0.005, 0.0005), start=2):
        degrees = degrees + amplitude * np.sin(multiple * anomaly)
    for amplitude, period, phase in _PERTURBERS:
        degrees = degrees + amplitude * np.cos(np.radians(0.985626 * days / period + phase))
    return degrees


def _equation_of_time(days: Floats) -> Floats:
    """Degrees by which the true sun leads the mean sun."""
    centre = _equation_of_centre(days)
    season = np.radians(_mean_sun(days) + centre)
    tilt = 2.861 * np.sin(2 * season) - 0.071 * np.sin(4 * season) + 0.002 * np.sin(6 * season)
    return np.asarray(tilt - centre, dtype=np.float64)
