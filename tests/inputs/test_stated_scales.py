"""A scale or a zone that an input states is kept, or the times are refused."""

import cdflib
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.io import fits
from astropy.table import Table

from archiver.errors import ArchiverError
from archiver.writers.tables import TableSpec, measure_table, time_range

NOON = "2020-01-01T12:00:00"
# In 2020, TT was 69.184 s ahead of UTC, and TAI 37 s.
FROM_TT, FROM_TAI = "2020-01-01T11:58:50.816", "2020-01-01T11:59:23"


def first_time(found):
    return next(cells[0] for kind, cells in found.values() if kind == "time")


@pytest.mark.parametrize(
    ("heading", "cell", "setting", "expected"),
    [
        ("t_TT,n", "2458850.0", "JD", FROM_TT),
        ("# TIMESYS = TAI\nt_,n", "58849.5", "MJD", FROM_TAI),
        ("t_,n\nTAI,m", "1577880000", "UNIX", FROM_TAI),
        ("t_,n\nMJD,m", "58849.5", "TT", FROM_TT),
        ("t_TT,n", "58849.5", "MJD UTC", NOON),
        ("t_,n", "1850", "JD - 2457000 TT", FROM_TT),
        ("t_local,n", NOON, "UTC+5:30", "2020-01-01T06:30:00"),
    ],
)
def test_a_setting_is_completed_by_the_input(heading, cell, setting, expected, read):
    name = heading.split(",")[0].split("\n")[-1]
    assert first_time(read(f"{heading}\n{cell},1\n", times={name: setting})) == expected


def test_a_setting_does_not_overrule_the_input_in_silence(warned):
    assert "the input says TT" in warned("jd_tt\n2458850.0\n", times={"jd_tt": "JD UTC"})
    assert "another epoch" in warned("MJD-50000\n8849.5\n", times={"MJD-50000": "MJD"})


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ('"Logged, GMT-08:00",n', "2020-01-01T20:00:00"),
        ("Local time (UTC+0545),n", "2020-01-01T06:15:00"),
        ("t,n\nUTC+9.5,K", "2020-01-01T02:30:00"),
        ("# Time zone: UTC-7\ntime_local,n", "2020-01-01T19:00:00"),
        ("t,n\n# UTC offset: -3", "2020-01-01T15:00:00"),
        ("# Time zone: UTC-7\nutc,n", NOON),
        ("obsTAI,n", FROM_TAI),
        ("tttime,n", FROM_TT),
        ("# Time: International Atomic Time\nt,n", FROM_TAI),
        ("# Times are UTC - 10 s cadence\nt,n", NOON),
        ("# time scale: 10 s\n# time source: GPS\nt,n", NOON),
        ("# Time zone: LMST\nstarttime,n", NOON),
        ("attempt_details_latest,n", NOON),
    ],
)
def test_headings(heading, expected, read):
    assert first_time(read(f"{heading}\n{NOON},1\n")) == expected


def test_a_title_above_header_row_still_counts(read):
    found = read(f"Time zone,UTC+1\nSite,Pit 2\nt,n\n{NOON},1\n", header_row=3)
    assert first_time(found) == "2020-01-01T11:00:00"


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("t (CEST),n", "in CEST time, whose offset"),
        ("# timezone: Etc/GMT+7\nt,n", "in Etc/GMT+7 time"),
        ("t (UTC+25),n", "whose offset"),
        ("gpstime,n", '"GPS" } or'),
        ("t_tt,n\nTAI,m", "may be in TAI or in TT"),
        ("# time system: TT\n# time zone: UTC+1\nt,n", "may be in TT or in UTC+01:00"),
        ("# times are GPS disciplined\nt,n", "may be in GPS or in UTC"),
    ],
)
def test_unclear_headings(heading, message, refusal):
    assert message in refusal(f"{heading}\n{NOON},1\n")


def test_an_offset_in_the_cells_is_applied_once(read, refusal):
    text = f"t (UTC+2),n\n{NOON}+02:00,1\n"
    assert first_time(read(text)) == "2020-01-01T10:00:00"
    assert "only some" in refusal(f"{text}{NOON},2\n")
    aware = pd.DataFrame({"local_time": pd.to_datetime([f"{NOON}+02:00"])})
    assert first_time(read(aware)) == "2020-01-01T10:00:00"


def test_times_left_in_their_scale_say_so_but_mars_times_do_not(table):
    opened = table("# Times are TT\ndate,time,LMST time,mjd\n2020-01-01,12:00:00,09:30:00,5.5\n")
    described = [c.description for c in measure_table(TableSpec(), opened).spec.members]
    assert ["in TT" in (text or "") for text in described] == [False, True, False, True]
    assert time_range(opened, "time") == [FROM_TT] * 2
    assert "the column stays in TT" in str(opened.warnings[-1])


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [("date,t", {"t": "TAI"}, FROM_TAI), ("# Times are TT\ndate,t_utc", {}, NOON)],
)
def test_the_scale_of_a_column_of_clocks(heading, times, expected, table):
    opened = table(f"{heading}\n2020-01-01,12:00:00\n", times=times)
    assert time_range(opened, opened.names[1]) == [expected] * 2


def fits_primary(path):
    primary = fits.PrimaryHDU(header=fits.Header({"TIMESYS": "TT"}))
    fits.HDUList([primary, fits.table_to_hdu(Table({"t": [NOON]}))]).writeto(path)


def hdf5_root(path):
    with h5py.File(path, "w") as file:
        file.attrs["TimeSystem"] = np.bytes_("TT")
        file["run/t"] = np.array([NOON], "S")


def dataset(**attributes):
    time = ("t", [12], {"units": "hours since 2020-01-01", **attributes})
    return xr.Dataset({"n": ("t", [1])}, {"t": time}, {"time_system": "TT"})


def astropy_table():
    return Table({"t": [NOON]}, meta={"TIMESYS": "TT"})


@pytest.mark.parametrize(
    "save",
    [
        fits_primary,
        hdf5_root,
        lambda path: dataset().to_netcdf(path, engine="netcdf4"),
        lambda path: astropy_table().write(path, format="ascii.ecsv"),
        lambda path: astropy_table().write(path, format="parquet"),
        lambda path: astropy_table().write(path, format="hdf5", path="d"),
    ],
    ids=["FITS", "HDF5", "NetCDF", "ECSV", "Parquet", "astropy HDF5"],
)
def test_a_whole_file_may_state_the_scale(save, tmp_path, read):
    save(tmp_path / "table")
    assert first_time(read(tmp_path / "table")) == FROM_TT


def test_objects_in_memory_may_state_the_scale(read, refusal):
    assert first_time(read(astropy_table())) == FROM_TT
    assert first_time(read(xr.decode_cf(dataset()))) == FROM_TT
    assert first_time(read(dataset(time_system="TAI"))) == FROM_TAI
    assert "may be in TT or in TAI" in refusal(dataset(long_name="TAI time"))
    assert "may be in UTC or in TT" in refusal(dataset(units="hours since 2020-01-01T00:00Z"))


def test_a_cdf_epoch_in_another_scale_needs_a_setting(tmp_path, read, refusal):
    path = tmp_path / "table.cdf"
    with cdflib.cdfwrite.CDF(path) as file:
        file.write_globalattrs({"TIMESYS": {0: "TT"}})
        about = {"Variable": "t", "Data_Type": 31, "Num_Elements": 1, "Rec_Vary": True}
        noon = cdflib.cdfepoch.compute_epoch([2020, 1, 1, 12, 0, 0, 0])
        file.write_var({**about, "Dim_Sizes": []}, {}, np.array([noon]))
    assert "may be in UTC or in TT" in refusal(path)
    assert first_time(read(path, times={"t": "TT"})) == FROM_TT


def test_the_advice_for_barycentric_dates_can_be_followed(table):
    text = "BJD_TT-2457000,n\n1850,1\n"
    with pytest.raises(ArchiverError) as caught:
        time_range(table(text), "BJD_TT-2457000")
    assert '= "JD - 2457000" }' in str(caught.value)
    opened = table(text, times={"BJD_TT-2457000": "JD - 2457000"})
    assert time_range(opened, "BJD_TT-2457000") == [FROM_TT] * 2
    assert "light time" in str(opened.warnings[0])


@pytest.mark.parametrize(
    ("cells", "count", "message"),
    [
        ("58849.5 -9999 58850", "MJD", "line 3, column t: -9999 is a usual fill"),
        ("1577836800 4294967295", "UNIX", 'missing_in = { "t" = ["4294967295"] }'),
        ("58849.5 2458850.5", "MJD", "is a whole Julian date"),
        ("1577836800000", "UNIX", "Say what it counts"),
    ],
)
def test_counts_that_are_no_times(cells, count, message, refusal):
    assert message in refusal("\n".join(["t", *cells.split(), ""]), times={"t": count})


def test_a_fill_near_the_other_times_gets_a_warning(warned):
    since = {"t": "seconds since 2020-01-01"}
    assert "-999 is read as a time" in warned("t\n5\n-999\n7\n", times=since)
    assert "0 is read as a time" in warned("t\n1577836800\n0\n", times={"t": "UNIX"})
    assert not warned("t\n0\n998\n999\n1000\n", times=since)


@pytest.mark.parametrize("dtype", [str, "M8[ms]"])
def test_the_last_day_is_no_stop_time(dtype, table, warned):
    fill = "9999-12-31T23:59:59.999"
    data = {"t": np.array([f"{NOON}.500", fill], dtype)}
    assert "if it is a fill" in warned(data)
    with pytest.raises(ArchiverError, match="is a fill"):
        time_range(table(data), "t")
    assert time_range(table(data, missing_in={"t": [fill]}), "t") == [f"{NOON}.500"] * 2
