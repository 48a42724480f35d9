"""The calendar against the standard library's, for numbers, arrays and text."""

import calendar as stdlib
import re
from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

from archiver.odl import Moment, calendar

YEARS = (1, 1600, 1900, 1999, 2000, 2004, 2100, 9996)


def exists(year, month, day):
    return 1 <= month <= 12 and 1 <= day <= stdlib.monthrange(year, month)[1]


def test_leap_years():
    years = np.arange(1, 10_000, dtype=np.int16)
    assert calendar.is_leap_year(years).tolist() == [stdlib.isleap(y) for y in range(1, 10_000)]


@pytest.mark.parametrize("dtype", ["i2", "u2", "i8"])
def test_dates_as_numbers_arrays_and_text(dtype):
    dates = list(product(YEARS, range(14), range(33)))
    expected = [exists(*each) for each in dates]
    assert calendar.is_date(*np.array(dates, dtype).T).tolist() == expected
    assert [calendar.is_date(*each) for each in dates] == expected
    texts = ["{:04}-{:02}-{:02}".format(*each) for each in dates]
    assert [Moment(text).impossibility() is None for text in texts] == expected
    ordinary = [bool(re.fullmatch(calendar.ORDINARY_DATE, text)) for text in texts]
    assert ordinary == [exists(1999, month, day) for _, month, day in dates]


@pytest.mark.parametrize("year", [1900, 2000, 2003])
def test_days_of_the_year(year):
    days = np.arange(400, dtype="i2")
    real = [1 <= day <= 365 + stdlib.isleap(year) for day in range(400)]
    months, days_of_month = calendar.month_and_day(np.full(400, year, "i2"), days)
    assert calendar.is_day_of_year(year, days).tolist() == real
    assert calendar.is_date(year, months, days_of_month).tolist() == real
    for day in np.flatnonzero(real).tolist():
        expected = date(year, 1, 1) + timedelta(day - 1)
        assert (months[day], days_of_month[day]) == (expected.month, expected.day)
        assert calendar.month_and_day(year, day) == (expected.month, expected.day)


def test_a_leap_second_ends_a_month():
    times = {
        (2016, 12, 31, 23, 59, 60): True,
        (2015, 6, 30, 23, 59, 60): True,
        (2016, 12, 30, 23, 59, 60): False,
        (2016, 12, 31, 22, 59, 60): False,
        (2016, 12, 31, 23, 58, 60): False,
        (2016, 12, 31, 23, 59, 61): False,
        (2016, 12, 31, 23, 60, 0): False,
        (2016, 12, 31, 24, 0, 1): False,
        (2016, 12, 30, 23, 59, 59): True,
    }
    assert calendar.is_time(*np.array(list(times)).T).tolist() == list(times.values())
    for time, is_real in times.items():
        text = "{}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*time)
        assert (Moment(text).impossibility() is None) == is_real
