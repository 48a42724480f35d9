import csv
import re
from datetime import datetime, timedelta

import marstime
import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.marstime import (
    MSL,
    PHOENIX,
    clock_text,
    days_since_j2000,
    local_time,
    solar_longitude,
)


def timed_rows(path):
    with path.open() as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if row["START_TIME"]]


def seconds_ahead(hours, text):
    hour, minute, second = map(float, text.split("M")[-1].split(":"))
    return hours * 3600 - (hour * 3600 + minute * 60 + second)


@pytest.mark.parametrize("site", [PHOENIX, MSL])
def test_agrees_with_the_marstime_package(site):
    # That package knows no leap second after 2012, and its older constants differ by 0.3 s.
    millis = np.random.default_rng(1).integers(200 * 10**9, 1430 * 10**9, 2000)
    days = marstime.j2000_offset_tt(marstime.julian_tt(marstime.julian(millis)))
    utc = millis.astype("datetime64[ms]")
    ours = local_time(utc, site)
    for hours, theirs in [
        (ours.mean_hours, marstime.Local_Mean_Solar_Time(site.mean_longitude, days)),
        (ours.true_hours, marstime.Local_True_Solar_Time(site.true_longitude, days)),
    ]:
        assert np.abs((hours - theirs + 12) % 24 - 12).max() * 3600 < 0.6
    sol_date = marstime.Mars_Solar_Date(days) - site.mean_longitude / 360
    assert (ours.sol == np.floor(sol_date) - site.sol_zero).all()
    assert np.abs((solar_longitude(utc) - marstime.Mars_Ls(days) + 180) % 360 - 180).max() < 0.003


def test_archived_phoenix_times(corpus):
    rows = timed_rows(corpus / "phoenix" / "times.tsv")
    assert sum(bool(row["LTST"]) for row in rows) == 3
    for row in rows:
        sol, mean, true = local_time(row["START_TIME"], PHOENIX)
        assert sol == int(row["SOL"])
        if row["LTST"]:
            assert abs(seconds_ahead(mean, row["LMST"])) < 2
            assert abs(seconds_ahead(true, row["LTST"])) < 2


def test_archived_msl_times(corpus):
    rows = timed_rows(corpus / "sam" / "times.tsv")
    assert len(rows) > 8
    for row in rows:
        utc = row["START_TIME"].rstrip("Z")
        sol, mean, true = local_time(utc, MSL)
        assert sol == int(row["PLANET_DAY_NUMBER"])
        # The mission's own clock runs a few seconds behind Mars24.
        if text := row["LOCAL_MEAN_SOLAR_TIME"]:
            assert 4 < seconds_ahead(mean, text) < 8
        if text := row["LOCAL_TRUE_SOLAR_TIME"]:
            assert 0 < seconds_ahead(true, text) < 12
        if text := row["SOLAR_LONGITUDE"]:
            assert solar_longitude(utc) == pytest.approx(float(text), abs=0.02)


def test_every_leap_second_of_the_naif_kernel(corpus):
    kernel = next((corpus / "sam" / "kernels").glob("*.tls")).read_text()
    leaps = re.findall(r"(\d+),\s+@(\d{4}-\w{3}-1)", kernel)
    assert len(leaps) == 28
    for count, day in leaps[1:]:
        midnight = datetime.strptime(day, "%Y-%b-%d")
        before, after = days_since_j2000([midnight - timedelta(seconds=1), midnight]) * 86400
        calendar = (midnight - datetime(2000, 1, 1, 12)).total_seconds()
        assert after - calendar == pytest.approx(int(count) + 32.184, abs=1e-3)
        assert after - before == pytest.approx(2, abs=1e-3)


def test_landing_days_are_sol_zero():
    assert local_time(["2008-05-24T23:38", "2008-05-25T23:38"], PHOENIX).sol.tolist() == [-1, 0]
    assert local_time("2012-08-06T05:17:57", MSL).sol == 0


def test_clock_text():
    hours = [0, 12 + 1 / 60 + 29 / 3600, 23.99999999999]
    assert clock_text(hours).tolist() == ["00:00:00", "12:01:29", "23:59:59"]
    assert clock_text(1.5 + 0.1239 / 3600, 3).item() == "01:30:00.123"
    assert clock_text([]).tolist() == []


@pytest.mark.parametrize("utc", ["NaT", "1971-12-31T23:59:59"])
def test_times_without_a_known_offset_are_refused(utc):
    with pytest.raises(ArchiverError, match="missing or before 1972"):
        local_time(["2008-06-01", utc], PHOENIX)
