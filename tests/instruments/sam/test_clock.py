import csv
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spiceypy

from archiver import ArchiverError
from archiver.instruments.sam.clock import Clock, mars_time


@pytest.fixture(scope="module")
def kernels(corpus):
    return corpus / "sam" / "kernels"


@pytest.fixture(scope="module")
def clock(kernels):
    return Clock([kernels / "naif0012.tls", kernels / "MSL_76_SCLKSCET.00019.tsc"])


@pytest.fixture(scope="module")
def archived(corpus):
    rows = csv.DictReader((corpus / "sam" / "times.tsv").read_text().splitlines(), delimiter="\t")
    return [row | {"UTC": row["START_TIME"].rstrip("Z")} for row in rows if row["START_TIME"]]


def seconds(text):
    return np.dot([float(part) for part in text.split(":")], [3600, 60, 1])


def test_threads_do_not_unload_each_other_s_kernels(clock):
    counts = [401_500_000 + 1000.0 * step for step in range(24)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(clock.utc, counts)) == [clock.utc(count) for count in counts]


def test_archived_times(clock, archived):
    """Labels are made with the kernel of their day; those made with this one agree exactly."""
    counts = np.array([float(row["SPACECRAFT_CLOCK_START_COUNT"]) for row in archived])
    times = np.array([row["UTC"] for row in archived], "datetime64[ms]")
    gaps = (np.array([clock.utc(count) for count in counts], times.dtype) - times).astype(int)
    assert (len(gaps), (gaps == 0).sum()) == (14, 5)
    assert abs(gaps).max() < 1500
    back = np.array([clock.count(row["UTC"]) for row in archived])
    assert counts - back == pytest.approx(gaps / 1000, abs=0.002)


def test_archived_sols_and_local_times(archived):
    for row in archived:
        sol, local = mars_time(row["UTC"])
        assert sol == int(row["PLANET_DAY_NUMBER"])
        if row["LOCAL_MEAN_SOLAR_TIME"]:
            assert 0 < seconds(local) - seconds(row["LOCAL_MEAN_SOLAR_TIME"][10:]) < 8


def test_a_fraction_is_decimal(clock):
    # The kernel's source pairs 434590485 with 2013-282T11:42:41.345.
    assert clock.utc(434590485) == "2013-10-09T11:42:41.345"
    assert clock.utc(434590485.5) == "2013-10-09T11:42:41.845"
    assert spiceypy.ktotal("ALL") == 0


def test_a_leap_second_has_a_local_time():
    assert mars_time("2016-12-31T23:59:60.500")[0] == mars_time("2017-01-01T00:00:00")[0]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["naif0012.tls", "msl_lmst_gc120806_v3.tsc"], "MSL's clock kernel"),
        (["MSL_76_SCLKSCET.00019.tsc"], "leap-seconds"),
        (["absent.tls"], "no such kernel"),
    ],
)
def test_wrong_kernels(kernels, names, words):
    with pytest.raises(ArchiverError, match=words):
        Clock([kernels / name for name in names]).utc(4e8)


@pytest.mark.parametrize("count", [-1, 1e12])
def test_a_count_outside_the_clock(clock, count):
    with pytest.raises(ArchiverError, match="clock count"):
        clock.utc(count)


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "spiceypy", None)
    with pytest.raises(ArchiverError, match="'spice' extra"):
        Clock([]).utc(4e8)
