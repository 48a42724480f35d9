"""Which dates and times exist: the Gregorian calendar, and UTC's clock with its leap seconds.

Every function takes whole numbers or numpy arrays of them, and answers in kind. They use only
operators, so this module does not import numpy.
"""

from typing import Any, TypeAlias

# An int or a bool, or a numpy array of them. Integer arrays need at least 16 bits.
Numbers: TypeAlias = Any
Flags: TypeAlias = Any


def is_leap_year(year: Numbers) -> Flags:
    return (year & 3 == 0) & ((year // 100 * 100 != year) | (year & 15 == 0))


def days_in_year(year: Numbers) -> Numbers:
    return 365 + is_leap_year(year)


def days_in_month(year: Numbers, month: Numbers) -> Numbers:
    # Long and short months alternate, and start again in August.
    days = 30 + ((month + (month >> 3)) & 1)
    is_february = month == 2
    return days - is_february - is_february + (is_february & is_leap_year(year))


def is_date(year: Numbers, month: Numbers, day: Numbers) -> Flags:
    return (month >= 1) & (month <= 12) & (day >= 1) & (day <= days_in_month(year, month))


def is_day_of_year(year: Numbers, day: Numbers) -> Flags:
    return (day >= 1) & ((day <= 365) | ((day == 366) & is_leap_year(year)))


def is_clock(hour: Numbers, minute: Numbers, second: Numbers) -> Flags:
    """Whether every day has this time. `is_leap_second` covers 23:59:60."""
    return (hour < 24) & (minute < 60) & (second < 60)


def is_leap_second(
    year: Numbers, month: Numbers, day: Numbers, hour: Numbers, minute: Numbers, second: Numbers
) -> Flags:
    """Whether this is 23:59:60 UTC on the last day of a month, where a leap second may fall."""
    return (hour == 23) & (minute == 59) & (second == 60) & (day == days_in_month(year, month))


def is_time(
    year: Numbers, month: Numbers, day: Numbers, hour: Numbers, minute: Numbers, second: Numbers
) -> Flags:
    """Whether UTC has this date and time."""
    is_leap = is_leap_second(year, month, day, hour, minute, second)
    return is_date(year, month, day) & (is_clock(hour, minute, second) | is_leap)


def month_and_day(year: Numbers, day_of_year: Numbers) -> tuple[Numbers, Numbers]:
    """The date of a day of the year. If the year has no such day, `is_date` refuses the result."""
    month, day = day_of_year * 0 + 1, day_of_year
    for earlier in range(1, 12):
        days = days_in_month(year, earlier)
        is_later = (month == earlier) & (day > days)
        month, day = month + is_later, day - days * is_later
    return month, day


def _days_of_every_year() -> str:
    """A pattern for MM-DD or DDD, but for the leap day and day 366."""
    months_with = {
        days: "|".join(f"{month:02}" for month in range(1, 13) if is_date(1, month, days))
        for days in (30, 31)
    }
    return (
        rf"(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:{months_with[30]})-(?:29|30)"
        rf"|(?:{months_with[31]})-31|(?!000)[0-2][0-9][0-9]|3[0-5][0-9]|36[0-5])"
    )


# Shortcuts for text. What they match exists; what they do not match must be put to the functions.
ORDINARY_DATE = rf"[0-9]{{4}}-{_days_of_every_year()}"
ORDINARY_HOUR = r"(?:[01][0-9]|2[0-3])"
ORDINARY_MINUTE = ORDINARY_SECOND = r"[0-5][0-9]"
