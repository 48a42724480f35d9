import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver.errors import ArchiverError


def column(*cells):
    return "t\tn\n" + "".join(f"{cell}\t1\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "kind", "spelt"),
    [
        (["2008-02-29", "2008/3/1", "4 March 2008"], "date", "2008-02-29 2008-03-01 2008-03-04"),
        (["03/04/2008", "25/04/2008"], "date", "2008-04-03 2008-04-25"),
        (["03/04/2008", "04/25/2008"], "date", "2008-03-04 2008-04-25"),
        (["03.04.2008"], "date", "2008-04-03"),
        (["2008-05-25", "2008-05-25 1:02"], "time", "2008-05-25T00:00:00 2008-05-25T01:02:00"),
        (["2008-366T00:00:00,5"], "time", "2008-12-31T00:00:00.5"),
        (["2008-05-25T01:02:03.123456789012"], "time", "2008-05-25T01:02:03.123456789012"),
        (["2008-12-31T23:59:60.5Z"], "time", "2008-12-31T23:59:60.5"),
        (["2009-01-01T00:59:60+01:00"], "time", "2008-12-31T23:59:60"),
        (["2008-02-28 20:00 -05"], "time", "2008-02-29T01:00:00"),
        (["May 5, 2008 12:15 AM"], "time", "2008-05-05T00:15:00"),
        (["May 5, 2008 12:15 p.m."], "time", "2008-05-05T12:15:00"),
        (["20080525"], "integer", "20080525"),
        (["2008-146"], "text", "2008-146"),
        (["1.2.33"], "text", "1.2.33"),
        (["12:30:00"], "text", "12:30:00"),
    ],
)
def test_spellings(cells, kind, spelt, read):
    assert read(column(*cells))["t"] == (kind, spelt.split())


def test_a_zone_known_only_by_name_is_not_taken_for_utc(read):
    assert read(column("2008-05-25 10:00 EST"))["t"] == ("text", ["2008-05-25 10:00 EST"])


def test_an_ambiguous_date_names_the_setting_that_settles_it(read, refusal):
    content = column("01/01/2008", "03/04/2008")
    assert "line 3, column t: '03/04/2008' is ambiguous" in refusal(content)
    assert 'date_order = "DMY" or date_order = "MDY"' in refusal(content)
    assert read(content, date_order="DMY")["t"][1][1] == "2008-04-03"
    assert read(content, date_order="MDY")["t"][1][1] == "2008-03-04"
    assert "ends in its year" in refusal(content, date_order="YMD")


def test_a_short_year_needs_its_century_and_order(read, refusal):
    assert "century = 1900" in refusal(column("03/04/08"))
    assert "date_order" in refusal(column("03/04/08"), century=2000)
    assert read(column("03/04/08"), century=2000, date_order="YMD")["t"][1] == ["2003-04-08"]
    assert read(column("20-Jul-76"), century=1900)["t"][1] == ["1976-07-20"]


def test_dates_of_both_orders_are_refused(refusal):
    assert "has the month first" in refusal(column("25/04/2008", "04/25/2008"))


@pytest.mark.parametrize(
    "cell",
    [
        "2007-02-29",
        "1900-02-29",
        "2008-04-31",
        "2008-13-01",
        "2008-00-10",
        "2008-01-00",
        "2007-366T00:00",
        "2008-05-25T25:00",
        "2008-05-25T12:60",
        "2008-05-25T12:00:60",
        "2008-05-25 13:00 PM",
        "2008-05-25T12:00+15:00",
        "9999-12-31T23:00-05:00",
    ],
)
def test_impossible_times_are_refused(cell, refusal):
    assert f"line 2, column t: there is no such date or time as '{cell}'" in refusal(column(cell))


def test_declared_types_read_what_detection_leaves_alone(read, refusal):
    assert read(column("20080525", "2008-146"), types={"t": "date"})["t"][1] == ["2008-05-25"] * 2
    assert "has a time of day" in refusal(column("2008-05-25T00:00:01"), types={"t": "date"})


def test_datetime64_neither_shifts_a_leap_second_nor_drops_decimals(table):
    with pytest.raises(ArchiverError, match=r"line 2, column t: .* is a leap second"):
        table(column("2008-12-31T23:59:60")).load()["t"].times()
    cells = table(column("2008-12-31T23:59:59.0000001")).load()["t"]
    assert cells.times()[0] == np.datetime64("2008-12-31T23:59:59.0000001")
    with pytest.raises(ArchiverError, match="more than 3 decimals"):
        cells.times("ms")


def test_a_year_of_five_digits_is_refused(refusal):
    assert "row 1, column t" in refusal({"t": np.array(["10000-01-01"], "M8[s]")})


MOMENTS = st.datetimes(datetime.datetime(1000, 1, 2), datetime.datetime(9999, 12, 30))


@given(st.lists(st.tuples(MOMENTS, st.integers(-14 * 60, 14 * 60)), min_size=1))
def test_times_agree_with_the_standard_library(read, pairs):
    expected = [moment.isoformat(timespec="microseconds") for moment, _ in pairs]
    local = [
        moment.replace(tzinfo=datetime.UTC)
        .astimezone(datetime.timezone(datetime.timedelta(minutes=offset)))
        .isoformat(" ", "microseconds")
        for moment, offset in pairs
    ]
    assert read(column(*local))["t"] == ("time", expected)
    _, spelt = read({"t": np.array(expected, "M8[us]")})["t"]
    assert list(map(datetime.datetime.fromisoformat, spelt)) == [moment for moment, _ in pairs]
