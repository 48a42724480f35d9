import io

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers

from archiver.errors import ArchiverError
from archiver.writers.tables import ColumnSpec, TableSpec, measure_table, time_range

iers.conf.auto_download = False


@pytest.mark.parametrize(("scale", "nanoseconds"), [("tt", 1), ("tai", 1), ("tdb", 10_000)])
def test_scales_agree_with_astropy(scale, nanoseconds, read):
    random = Time(np.random.default_rng(3).uniform(41318, 61000, 300), format="mjd")
    leaps = [f"{day}T23:59:{s}" for day in ("1972-06-30", "2016-12-31") for s in (59.5, 60.5)]
    utc = Time([*random.isot, *leaps, "2017-01-01T00:00:00.5"], precision=9)
    kind, found = read({"t": getattr(utc, scale).isot}, times={"t": scale})["t"]
    assert kind == "time"
    assert abs(Time(found) - utc).to_value("ns").max() <= nanoseconds


@pytest.mark.parametrize(
    ("cell", "how", "expected"),
    [
        ("2451545.0", "JD", "2000-01-01T12:00:00"),
        ("2451545.00001", "JD", "2000-01-01T12:00:00.864"),
        (repr(2451545 + 1 / 24), "JD", "2000-01-01T13:00:00"),
        ("5.15445E4", "MJD", "2000-01-01T12:00:00"),
        ("-0.25", "MJD", "1858-11-16T18:00:00"),
        ("51544.5", "MJD TT", "2000-01-01T11:58:55.816"),
        ("1700000000.123456789", "unix", "2023-11-14T22:13:20.123456789"),
        ("0", "TT2000", "2000-01-01T11:58:55.816"),
        ("1500", "ms since 2001-02-03T04:05:06.25Z", "2001-02-03T04:05:07.750"),
        ("2020-01-01T00:00:18", "GPS", "2020-01-01T00:00:00"),
    ],
)
def test_counted_times(cell, how, expected, read):
    assert read(f"t,n\n{cell},1\n,2\n", times={"T": how})["t"] == ("time", [expected, ""])


def test_a_real_gives_only_the_decimals_that_it_holds(read):
    found = read({"t": np.array([2451545 + 1 / 24, np.nan])}, times={"t": "JD"})
    assert found["t"][1] == ["2000-01-01T13:00:00", ""]


@pytest.mark.parametrize(
    "heading", ["t (TAI),n", "epoch_tai,n", "t,n\nTAI,-", "# Time scale: TAI\nt,n"]
)
def test_a_text_table_may_name_its_scale(heading, table):
    measured = measure_table(TableSpec(), table(f"{heading}\n2020-01-01T00:00:37,1\n"))
    column = measured.spec.members[0]
    assert ("TAI" in column.name, column.unit) == (False, None)
    rows = table(f"{heading}\n2020-01-01T00:00:37,1\n").load()
    assert rows[rows.names[0]].text().tolist() == ["2020-01-01T00:00:37"]
    assert rows[rows.names[0]].spelled.tolist() == [b"2020-01-01T00:00:00"]


@pytest.mark.parametrize(
    ("content", "times", "message"),
    [
        ("gps_time\n2020-01-01T00:00:18", {}, 'times = { "gps_time" = "GPS" } or'),
        ("t_tt\n2020-01-01T00:00:18Z", {}, "marked as UTC"),
        (
            "t\n1971-12-31T23:00:00",
            {"t": "TT"},
            "line 2, column t: '1971-12-31T23:00:00' TT is before",
        ),
        ("t\n2016-12-31T23:59:60", {"t": "TT"}, "which TT does not have"),
        ("t\n5", {"t": "TT"}, "does not say what they count"),
        ("t\n-9999", {"t": "JD"}, "is no time in the years 1 to 9999"),
        ("t\n5", {"t": "stardate"}, "times cannot be"),
        ("t\n5", {"u": "JD"}, "no column u"),
        ("t\n2008-05-25T23:59:60", {}, "no such date or time"),
    ],
)
def test_refusals(content, times, message, refusal):
    assert message in refusal(content + "\n", times=times)


def test_a_julian_date_stays_a_number_but_dates_the_product(table):
    opened = table("mjd,n\n51544.5,1\n51545.75,2\n")
    assert opened.load()["mjd"].kind == "real"
    assert time_range(opened, "mjd") == ["2000-01-01T12:00:00", "2000-01-02T18:00:00"]


@pytest.mark.parametrize(
    "cell", ["2008:060:01:02", "2008 060 01:02", "2008-060/01:02", "2008060T0102"]
)
def test_days_of_the_year(cell, read):
    assert read(f"t,n\n{cell},1\n")["t"] == ("time", ["2008-02-29T01:02:00"])


def test_a_day_of_the_year_alone_may_be_a_code(read):
    found = read("launch,date\n1997-061,1997-061\n")
    assert (found["launch"], found["date"]) == (("text", ["1997-061"]), ("date", ["1997-03-02"]))


def test_a_date_and_a_clock_in_two_columns(table):
    opened = table("date,time\n2008-05-26,1:00 AM\n2008-05-25,23:38:24\n2008-05-27,\n")
    assert time_range(opened, "time") == ["2008-05-25T23:38:24", "2008-05-26T01:00:00"]
    spec = TableSpec(members=[ColumnSpec("UTC", "time", source=["date", "time"])])
    assert measure_table(spec, opened).row_bytes == 21
    with pytest.raises(ArchiverError, match="no column holds dates"):
        time_range(table("n,time\n1,10:00\n"), "time")


def test_converted_times_keep_one_width_and_a_name_of_their_own(table, small_chunks):
    rows = "2020-01-01T00:00:00,2020-01-01T00:00:37\n" * 30
    opened = table(f"t_utc,t_tai\n{rows}2020-01-01T00:00:00,2020-01-01T00:00:37.5\n")
    measured, file = measure_table(TableSpec(), opened), io.BytesIO()
    measured.write(file)
    assert [column.name for column in measured.spec.members] == ["T_UTC", "T_TAI_AS_UTC"]
    assert file.getvalue().startswith(b"2020-01-01T00:00:00,2020-01-01T00:00:00.000\r\n")
