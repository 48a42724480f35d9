"""FITS, HDF5, NetCDF, CDF, MATLAB and IDL files, and astropy and xarray objects. All simulated."""

import sys

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray
from astropy import units
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time
from cdflib.cdfwrite import CDF
from scipy.io import savemat

from tests.inputs import science_files as files

NEW_YEAR = ("time", ["2020-01-01T00:00:00"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.dat"


@pytest.mark.parametrize(
    ("save", "module", "extra", "name"),
    [
        (files.save_fits, "astropy.io.fits", "fits", "FITS"),
        (files.save_hdf5, "h5py", "hdf5", "HDF5"),
        (files.save_netcdf, "netCDF4", "netcdf", "NetCDF"),
        (files.save_cdf, "cdflib", "cdf", "CDF"),
        (files.save_matlab, "scipy.io", "matlab", "MATLAB"),
        (files.save_idl, "scipy.io", "matlab", "IDL"),
    ],
)
def test_chunks_damage_and_extras(
    save, module, extra, name, path, read, refusal, monkeypatch, small_chunks
):
    values = np.random.default_rng(1).integers(1000, 2**31, 2000, "i4")
    save(path, {"n": np.ma.array(values)}, {})
    monkeypatch.setattr("archiver.inputs.variables.CHUNK_BYTES", 10_000)
    assert read(path) == {"n": ("integer", values.astype(str).tolist())}
    assert f"the {name} " in refusal(path.read_bytes()[:-3000])
    monkeypatch.setitem(sys.modules, module, None)
    assert f"the {name} " in refusal(path)
    assert f"[{extra}]" in refusal(path)


def test_fits_columns_of_each_kind(path, read, table):
    columns = [
        fits.Column("u", "K", bzero=2**63, array=np.array([0, 2**64 - 1], "u8")),
        fits.Column("null", "I", null=-1, array=[-1, 5]),
        fits.Column("flag", "L", array=[True, False]),
        fits.Column("bits", "3X", array=np.array([[1, 0, 1], [0, 1, 1]], bool)),
        fits.Column("word", "6A", array=["007", "12"]),
        fits.Column("list", "PJ()", array=np.array([[1, 2], [3, 4]])),
        fits.Column("packed", "I", unit="V", array=[3, 7]),
    ]
    hdu = fits.BinTableHDU.from_columns(columns)
    hdu.writeto(path)
    fits.setval(path, "TSCAL7", value=0.1, ext=1)
    assert read(path) == {
        "u": ("integer", ["0", "18446744073709551615"]),
        "null": ("integer", ["", "5"]),
        "flag": ("integer", ["1", "0"]),
        "bits": ("integer", [["1", "0", "1"], ["0", "1", "1"]]),
        "word": ("text", ["007", "12"]),
        "list": ("integer", [["1", "2"], ["3", "4"]]),
        "packed": ("real", ["0.3", "0.7"]),
    }
    assert table(path).units == {"packed": "V"}


def test_a_blank_or_null_in_a_fits_ascii_table_is_not_zero(path, read):
    columns = [
        fits.Column("n", "I4", null="-99", array=[1234, -99, 5678]),
        fits.Column("x", "D12.3", array=[1.5, 2.25, 1234]),
    ]
    fits.TableHDU.from_columns(columns).writeto(path)
    assert read(path.read_bytes().replace(b"5678", b"    ")) == {
        "n": ("integer", ["1234", "", ""]),
        "x": ("real", ["1.500E+00", "2.250E+00", "1.234E+03"]),
    }


def test_one_of_several_fits_tables(path, read, refusal):
    hdus = [fits.BinTableHDU(Table({"n": [n]}), name=name) for n, name in enumerate(["HK", "SCI"])]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path)
    assert 'table_name = "2" (SCI)' in refusal(path)
    assert read(path, table_name="sci") == read(path, table_name="2") == {"n": ("integer", ["1"])}
    fits.writeto(path, np.zeros((2, 2)), overwrite=True)
    assert "holds no table" in refusal(path)


def test_fits_time_keywords(path, table):
    hdu = fits.BinTableHDU(Table({"TIME": [69.184], "START": ["2020-01-01T00:01:09.184"]}))
    hdu.header.update(TIMESYS="TT", MJDREFI=58849, MJDREFF=0.0)
    hdu.writeto(path)
    rows = table(path).load()
    assert rows["TIME"].reals().tolist() == [69.184]
    for name in rows.names:
        assert rows.times(name).spelled.tolist() == [b"2020-01-01T00:00:00"]


@pytest.mark.parametrize("form", [None, "fits", "ascii.ecsv", "hdf5", "parquet"])
@pytest.mark.parametrize("with_time", [False, True])
def test_astropy_tables_however_saved(form, with_time, path, read, table):
    source = QTable({"oven": [278.5] * units.K})
    if with_time:
        source["t"] = Time(["2020-01-01T00:01:09.184"], scale="tt")
    if form:
        more = {"path": "data", "serialize_meta": True} if form == "hdf5" else {}
        source.write(path, format=form, **more)
        source = path
    assert read(source) == {"oven": ("real", ["278.5"])} | ({"t": NEW_YEAR} if with_time else {})
    assert table(source).units == {"oven": "K"}


def test_ecsv_types_are_kept(path, read):
    Table({"id": ["12", "13"], "x": np.array([1, 2.5])}).write(path, format="ascii.ecsv")
    assert read(path)["id"] == ("text", ["12", "13"])


def test_what_astropy_has_no_column_for(refusal):
    from astropy.coordinates import SkyCoord

    assert "column p: it holds an astropy SkyCoord" in refusal(
        {"p": SkyCoord([1], [2], unit="deg")}
    )
    assert "quantities" in refusal({"q": [1 * units.m, 1 * units.km]})
    assert "UT1, which cannot be converted" in refusal({"t": Time(["2020-01-01"], scale="ut1")})


def test_hdf5_tables_are_chosen_and_the_rest_is_named(path, read, refusal, warned):
    with h5py.File(path, "w") as file:
        file["sci/t"], file["sci/counts"] = np.arange(3), np.ones((3, 2), int)
        file["sci/energy"], file["sci/gain"] = [5, 6], 2.5
    assert list(read(path)) == ["counts", "t"]
    assert "left out: sci/energy, sci/gain" in warned(path)
    with h5py.File(path, "a") as file:
        file["hk"] = np.array([(1, 2.5)], [("n", "i2"), ("volts", "f4")])
        file["sci/other"] = np.arange(7)
    assert 'table_name = "hk" (1 row)' in refusal(path)
    assert 'variables = ["sci/other"] (7 rows)' in refusal(path)
    assert read(path, table_name="/hk")["volts"] == ("real", ["2.5"])
    assert list(read(path, variables=["t", "sci/counts"])) == ["t", "counts"]
    assert "has 7 rows, but sci/t has 3" in refusal(path, variables=["t", "other"])
    assert "no variable tt" in refusal(path, variables=["tt"])


@pytest.mark.parametrize("model", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_netcdf_conventions(model, path, read, table, refusal):
    with netCDF4.Dataset(path, "w", format=model) as file:
        file.createDimension("time", 2), file.createDimension("letters", 3)
        file.createVariable("time", "f8", "time")[:] = [0.5, 36]
        file["time"].units = "hours since 2020-1-1 00:00:00 +01:00"
        file.createVariable("site", "S1", ("time", "letters"))[:] = [list("ab\0"), list("cde")]
        file.createVariable("unwritten", "f4", "time")[0] = 1
        file.createVariable("oven", "i2", "time", fill_value=-1)[:] = [3, -1]
        file["oven"].setncatts({"scale_factor": 0.1, "add_offset": 270, "units": "K"})
    assert read(path) == {
        "time": ("time", ["2019-12-31T23:30:00", "2020-01-02T11:00:00"]),
        "site": ("text", ["ab", "cde"]),
        "unwritten": ("real", ["1.0", ""]),
        "oven": ("real", ["270.3", ""]),
    }
    assert table(path).units["oven"] == "K"
    assert "NetCDF file is damaged" in refusal(path.read_bytes()[:-4])


def test_another_calendar_is_not_taken_for_ours(read):
    attributes = {"units": "days since 2000-01-01", "calendar": "360_day"}
    assert read(xarray.Dataset({"t": ("n", [400], attributes)}))["t"] == ("integer", ["400"])


def test_xarray(read, table):
    data = xarray.Dataset(
        {"b": (("time", "axis"), [[1, np.nan], [3, 4], [5, 6]], {"units": "nT"})},
        {"time": pd.date_range("2020-01-01", periods=3), "axis": ["x", "y"]},
    )
    assert read(data)["b"][1][0] == ["1.0", ""]
    assert read(data)["time"][1][0] == "2020-01-01T00:00:00"
    assert table(data).units == table(data["b"]).units == {"b": "nT"}


def test_cdf_epochs(tmp_path, read):
    from cdflib import cdfepoch

    leap, noon = [2016, 12, 31, 23, 59, 60, 1, 2, 3], [2020, 1, 1, 12, 0, 0, 250]
    epochs = {
        "tt2000": (33, [cdfepoch.compute_tt2000(leap), -(2**63)], "2016-12-31T23:59:60.001002003"),
        "epoch": (31, [cdfepoch.compute_epoch(noon), -1e31], "2020-01-01T12:00:00.250"),
    }
    for name, (code, values, expected) in epochs.items():
        spec = {"Num_Elements": 1, "Rec_Vary": True, "Dim_Sizes": []}
        with CDF(tmp_path / f"{name}.cdf") as file:
            file.write_var(spec | {"Variable": "Epoch", "Data_Type": code}, {}, np.array(values))
            vector = spec | {"Variable": "B", "Data_Type": 2, "Dim_Sizes": [2]}
            file.write_var(vector, {"DEPEND_0": "Epoch"}, np.array([[1, 2], [3, 4]]))
        assert read(tmp_path / f"{name}.cdf") == {
            "Epoch": ("time", [expected, ""]),
            "B": ("integer", [["1", "2"], ["3", "4"]]),
        }


def test_matlab_structures_cells_and_complex_numbers(path, read, refusal):
    expected = {"x": ("real", ["1.5", "2.5"]), "site": ("text", ["a", "bc"])}
    of_arrays = {"x": [1.5, 2.5], "site": np.array(["a", "bc"], object), "gain": 3}
    records = np.array([(1.5, "a"), (2.5, "bc")], [("x", "O"), ("site", "O")])
    for content in ({"run": of_arrays}, {"run": records}, of_arrays):
        savemat(path, content, appendmat=False)
        assert read(path) == expected
    savemat(path, {"z": [1j, 2]}, appendmat=False)
    assert "column z: it holds complex128" in refusal(path)


def test_a_lone_matrix_is_named_by_the_user(path, read):
    savemat(path, {"data": [[1, 2], [3, 4], [5, 6]]}, appendmat=False)
    assert read(path, names=["a", "b"])["b"] == ("integer", ["2", "4", "6"])


def test_matlab_7_3_has_its_axes_reversed(path, read):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["m"], file["t"] = np.array([[1.0, 2, 3], [4, 5, 6]]), [[7.0, 8, 9]]
        for array in file.values():
            array.attrs["MATLAB_class"] = np.bytes_("double")
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"
    found = read(header + path.read_bytes()[128:])
    assert found["m"][1] == [["1.0", "4.0"], ["2.0", "5.0"], ["3.0", "6.0"]]


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (pa.array([0, None], pa.date32()), ("date", ["1970-01-01", ""])),
        (
            pa.array([1, -(10**12)], pa.duration("ns")),
            ("text", ["00:00:00.000000001", "-00:16:40"]),
        ),
        (pa.array([1500, None], pa.time32("ms")), ("text", ["00:00:01.500", ""])),
        (pa.array([None, [0.1, 2]], pa.list_(pa.float32())), ("real", [["", ""], ["0.1", "2.0"]])),
        (pa.array(["7", None]).dictionary_encode(), ("text", ["7", ""])),
        (pa.array([10**30, 5], pa.decimal128(33, 2)), ("real", [f"{10**30}.00", "5.00"])),
    ],
)
def test_parquet_types(array, expected, path, read):
    pq.write_table(pa.table({"v": array}), path)
    assert read(path)["v"] == expected


def test_parquet_structs_maps_and_index(path, read, refusal, small_chunks):
    pq.write_table(pa.table({"p": [{"x": 1}, None]}), path)
    assert read(path) == {"p.x": ("integer", ["1", ""])}
    pq.write_table(pa.table({"m": pa.array([[(1, 2)]], pa.map_(pa.int8(), pa.int8()))}), path)
    assert "column m: it holds the Arrow type map" in refusal(path)
    pd.DataFrame({"v": 1}, pd.RangeIndex(5, 105, 2, name="sol")).to_parquet(path)
    assert read(path)["sol"][1] == [str(n) for n in range(5, 105, 2)]


def test_a_slice_of_an_arrow_table(read):
    whole = pa.table(
        {"n": [1, None, 3] * 4, "b": [True, False, None] * 4, "s": ["a", "", "bc"] * 4}
    )
    found = {name: cells for name, (_, cells) in read(whole.to_batches()[0].slice(10)).items()}
    assert found == {"n": ["", "3"], "b": ["0", ""], "s": ["", "bc"]}


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_arrow_spells_reals_as_python_does(kind, read, monkeypatch):
    random = np.random.default_rng(2)
    values = random.integers(-999, 999, 3000) * 10.0 ** random.integers(-12, 25, 3000)
    bits = np.frombuffer(random.bytes(8000), kind)
    data = {"x": np.concatenate([values.astype(kind), bits, np.array([0, -0.0, np.inf], kind)])}
    by_arrow = read(data)
    monkeypatch.delitem(sys.modules, "pyarrow")
    assert by_arrow == read(data)


def test_a_wide_array_without_names(read, refusal):
    spectra = np.zeros((2, 100), int)
    assert "may be 100 columns, or one with 100 items" in refusal(spectra)
    assert list(read(spectra, names=["counts"])) == ["counts"]
    assert len(read(spectra, header_row=0)) == 100


@pytest.mark.parametrize("value", [{"a": 1}, object(), {1}, 1j])
def test_an_unknown_object_is_not_printed(value, refusal):
    assert "column x: it holds" in refusal({"x": [value, None]})
