"""Time scales and epochs: what a column's times are counted in, and their offset from UTC."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from archiver.inputs.shapes import Array
from archiver.inputs.units import conversion

NANOSECONDS = 10**9

# TAI - UTC was 10 s from the first of these months, and one second more from each later one.
_LEAP_MONTHS = """
    1972-01 1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01
    1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07
    1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01
"""
LEAP_SECOND_STARTS = np.array(_LEAP_MONTHS.split(), "M8[s]")
LEAP_SECONDS_KNOWN_UNTIL = np.datetime64("2027-06-28", "s")  # IERS Bulletin C 72.

# Nanoseconds by which each scale is ahead of TAI. TDB also swings about TT.
_AHEAD_OF_TAI = {"TAI": 0, "TT": 32_184_000_000, "TDB": 32_184_000_000, "GPS": -19 * NANOSECONDS}
_SYNONYMS = {"TDT": "TT", "IAT": "TAI", "ET": "TDB", "GMT": "UTC", "UT": "UTC", "Z": "UTC"}
SCALES = ("UTC", *_AHEAD_OF_TAI)
_UNCONVERTED_SCALES = ("UT1", "TCB", "TCG")
_LONG_NAMES = {
    "TERRESTRIAL TIME": "TT",
    "TERRESTRIAL DYNAMICAL TIME": "TT",
    "INTERNATIONAL ATOMIC TIME": "TAI",
    "BARYCENTRIC DYNAMICAL TIME": "TDB",
    "EPHEMERIS TIME": "TDB",
    "COORDINATED UNIVERSAL TIME": "UTC",
    "UNIVERSAL TIME": "UTC",
    "GREENWICH MEAN TIME": "UTC",
    **{
        f"{zone} {season}TIME": "LOCAL"
        for zone in ("PACIFIC", "MOUNTAIN", "CENTRAL", "EASTERN")
        for season in ("", "STANDARD ", "DAYLIGHT ")
    },
}
LONG_NAMES = tuple(name.replace(" ", "[ _]") for name in _LONG_NAMES)
LOCAL = "LOCAL"
# None of these fixes an offset: several name two zones, and loggers write PST all summer.
ZONE_NAMES = (
    *("PST", "PDT", "MST", "MDT", "CST", "CDT", "EST", "EDT", "AKST", "AKDT", "HST"),
    *("BST", "CET", "CEST", "MEZ", "MESZ", "EET", "EEST", "MSK", "IST", "JST", "KST"),
    *("AEST", "AEDT", "ACST", "ACDT", "AWST", "NZST", "NZDT", "SAST", "CLT", "CLST"),
)
# In "UTC - 10 s cadence" the dash is not a minus.
OFFSET = (
    r"(?:UTC?|GMT) ?[-+\u2212](?: (?!\d+ +[^\Wh]))?(?:\d\d?:\d\d|\d{4}|\d\d?(?:\.\d\d?)?)(?![\d:])"
    r"(?: ?h(?:ours?|rs?)?\b)?"
)

# TDB - TT, to 10 microseconds from 1600 to 2200 (USNO Circular 179, equation 2.6): amplitude in
# seconds, radians a century, phase. The last term grows with time.
_TDB_TERMS = (
    (0.001657, 628.3076, 6.2401),
    (0.000022, 575.3385, 4.2970),
    (0.000014, 1256.6152, 6.1969),
    (0.000005, 606.9777, 4.0212),
    (0.000005, 52.9691, 0.4444),
    (0.000002, 21.3299, 5.5431),
)
_TDB_GROWING_TERM = (0.000010, 628.3076, 4.2490)
_J2000 = 946_728_000
DAY = 86400 * NANOSECONDS
JULIAN_EPOCH = -2440587 * DAY - DAY // 2

_SINCE = re.compile(
    r"(?P<unit>\w+) +(?:SINCE|PAST|AFTER|FROM) +(?:J2000|(?P<date>\d{1,4}-\d\d?-\d\d?)"
    r"(?:[T ]+(?P<clock>\d\d?(?::\d\d?){0,2})(?:\.(?P<fraction>\d{1,9}))?)?"
    r"(?: *(?P<east>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TimeBase:
    """A time scale and, for times given as numbers, what they count.

    `scale` is None if it is not stated, and may be a zone, such as UTC-07:00.
    `epoch` is in nanoseconds from 1970-01-01 on the scale's own calendar, and `step` is the
    nanoseconds in one count. In UTC every day counts 86,400 seconds.
    """

    scale: str | None = None
    epoch: int | None = None
    step: int = NANOSECONDS


_COUNTS = {
    "JD": TimeBase(None, JULIAN_EPOCH, DAY),
    "MJD": TimeBase(None, -40587 * DAY, DAY),
    "UNIX": TimeBase(None, 0),
    "ET": TimeBase("TDB", _J2000 * NANOSECONDS),
    "TT2000": TimeBase("TT", _J2000 * NANOSECONDS, 1),
}


@lru_cache(maxsize=1 << 10)
def scale_named(word: str) -> str | None:
    """The usual name of a time scale or a zone, whether or not it can be converted."""
    word = word.upper().replace("_", " ")
    word = _SYNONYMS.get(word) or _LONG_NAMES.get(word, word)
    if word.startswith(("UT", "GMT")) and re.fullmatch(OFFSET, word, re.IGNORECASE):
        return _offset_named(word)
    return word if word in (*SCALES, *_UNCONVERTED_SCALES, LOCAL, *ZONE_NAMES) else None


def _offset_named(text: str) -> str:
    """GMT-7, UTC-0700 and UTC-7.0 as UTC-07:00. An offset that no zone has is left as it is."""
    number = re.sub(r"[^\d.]", "", text)
    is_in_hours = "." in number or len(number) < 3
    minutes = round(float(number) * 60) if is_in_hours else int(number[:-2]) * 60 + int(number[-2:])
    if minutes > 14 * 60 or minutes % 15:
        return f"'{text}'"
    return (
        f"UTC{'+' if '+' in text else '-'}{minutes // 60:02}:{minutes % 60:02}"
        if minutes
        else "UTC"
    )


def is_zone(scale: str) -> bool:
    """Whether times in this scale are some place's civil time. An unknown name is taken for one."""
    return scale not in SCALES and scale not in _UNCONVERTED_SCALES


def zone_offset(scale: str) -> int | None:
    """The seconds by which a zone such as UTC-07:00 is ahead of UTC."""
    match = re.fullmatch(r"UTC([+-])(\d\d):(\d\d)", scale)
    return int(f"{match[1]}60") * (int(match[2]) * 60 + int(match[3])) if match else None


@lru_cache(maxsize=1 << 10)
def time_base(text: str) -> TimeBase | None:
    """Reads 'TT', 'UTC+2', 'MJD', 'JD - 2457000 TDB', 'ET' or 'seconds since 2000-01-01 TAI'."""
    text = re.sub(r"(?<=\d)Z$", " Z", text.strip())
    if text.upper() in _COUNTS:
        return _COUNTS[text.upper()]
    if scale := scale_named(text):
        return TimeBase(scale)
    count, _, last = text.rpartition(" ")
    scale = scale_named(last)
    count = count.strip() if scale else text
    base = _COUNTS.get(count.upper()) or _reduced_julian_date(count) or _counted_since(count)
    if not base or (not scale and "J2000" in count.upper()):
        return None
    return TimeBase(scale or base.scale, base.epoch, base.step)


def _reduced_julian_date(text: str) -> TimeBase | None:
    match = re.fullmatch(r"(M?JD) *- *(\d{5,7}(?:\.\d{1,9})?)", text.upper())
    if not match:
        return None
    return TimeBase(None, (_COUNTS[match[1]].epoch or 0) + round(Fraction(match[2]) * DAY), DAY)


def _counted_since(text: str) -> TimeBase | None:
    match = _SINCE.fullmatch(text)
    step = match and conversion(match["unit"], "ns")
    if not (match and step) or step[0].denominator != 1:
        return None
    if int(step[0]) % NANOSECONDS and NANOSECONDS % int(step[0]):
        return None
    if not match["date"]:
        return TimeBase(None, _J2000 * NANOSECONDS, int(step[0]))
    date = map(int, match["date"].split("-"))
    clock = map(int, f"{match['clock'] or 0}:0:0".split(":")[:3])
    try:
        seconds = np.datetime64("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*date, *clock), "s")
    except ValueError:
        return None
    zone = int(match["hours"] or 0) * 3600 + int(match["minutes"] or 0) * 60
    whole = int(seconds.astype(np.int64)) + (zone if match["east"] == "-" else -zone)
    fraction = int((match["fraction"] or "").ljust(9, "0"))
    return TimeBase("UTC" if match["east"] else None, whole * NANOSECONDS + fraction, int(step[0]))


def to_utc(seconds: Array, nanoseconds: Array, scale: str) -> tuple[Array, Array, Array]:
    """Seconds and nanoseconds from 1970 in UTC, and a mask of the times within a leap second.

    Those are given as the second before. The result is right only from 1972.
    """
    nanoseconds = nanoseconds - _AHEAD_OF_TAI[scale]
    if scale == "TDB":
        nanoseconds -= _tdb_minus_tt(seconds)
    carry, nanoseconds = np.divmod(nanoseconds, NANOSECONDS)
    tai = seconds + carry
    offsets = 10 + np.arange(len(LEAP_SECOND_STARTS))
    starts = LEAP_SECOND_STARTS.astype(np.int64) + offsets
    era = np.maximum(np.searchsorted(starts - 1, tai, side="right") - 1, 0)
    return tai - offsets[era], nanoseconds, tai == starts[era] - 1


def _tdb_minus_tt(seconds: Array) -> Array:
    """In nanoseconds, rounded to the microsecond."""
    centuries = (seconds - _J2000) / (36525 * 86400)
    size, rate, phase = _TDB_GROWING_TERM
    swing = size * centuries * np.sin(rate * centuries + phase)
    for size, rate, phase in _TDB_TERMS:
        swing += size * np.sin(rate * centuries + phase)
    return np.asarray(np.rint(swing * 1e6), np.int64) * 1000
