import itertools

import numpy as np
import pytest
from astropy import units

from archiver.errors import ArchiverError
from archiver.inputs import ReadOptions, open_table
from archiver.inputs.units import conversion, same_unit
from archiver.writers.tables import ColumnSpec, TableSpec, fit_together


@pytest.fixture
def table(tmp_path):
    numbers = itertools.count()

    def save(content, **options):
        path = tmp_path / f"in{next(numbers)}.csv"
        path.write_text(content, "utf-8")
        return open_table(path, ReadOptions.from_mapping(options))

    return save


@pytest.mark.parametrize(
    "pair",
    [
        *("uT nT", "G T", "mbar Pa", "Torr hPa", "keV J", "deg rad", "arcsec mrad", "km/s m/h"),
        *("AU km", "Angstrom micron", "W/m2 erg/s/cm2", "mJy W/(m2*Hz)", "ml cm3", "kOhm V/A"),
    ],
)
def test_factors_agree_with_astropy(pair):
    old, new = pair.split()
    expected = units.Unit(old).to(new.replace("erg/s/cm2", "erg/(s cm2)"))
    assert conversion(old, new) == (pytest.approx(expected, rel=1e-14), 0)


def test_spellings_of_one_unit():
    same = [("K", "KELVIN"), ("m/s", "m s-1"), ("°C", "degrees Celsius"), ("KM/S", "km s**-1")]
    assert all(same_unit(*pair) for pair in [*same, ("nT", "NT"), ("µm", "microns")])
    assert not any(same_unit(*p) for p in [("mPa", "MPa"), ("K", "degC"), ("DN", "counts")])


def test_only_a_unit_in_brackets_is_one(table):
    names = "T (K),B [nT],mass (corrected),x[0],ch (A),ch (B),f [ions/cm2/s]"
    found = table(f"{names}\n1,2,3,4,5,6,7\n").units
    assert found == {"T (K)": "K", "B [nT]": "nT", "f [ions/cm2/s]": "ions/cm2/s"}


@pytest.mark.parametrize(
    ("given", "value", "unit", "expected"),
    [
        ("K", "278.15", "degC", "5"),
        ("degF", "-40", "degC", "-40"),
        ("uT", "48.5", "nT", "48500"),
        ("ns", "1700000000123456789", "s", "1700000000.123456789"),
        ("deg", "180", "rad", "3.141592653589793"),
    ],
)
def test_another_unit_is_converted_only_if_asked(given, value, unit, expected, table, written):
    source = table(f"x [{given}],n\n{value},1\n,2\n")
    column = {"source": source.names[0], "unit": unit, "missing_constant": -1}
    with pytest.raises(ArchiverError, match="convert = true"):
        written(source, "spreadsheet", ColumnSpec("X", **column))
    content, _ = written(source, "spreadsheet", ColumnSpec("X", **column, convert=True))
    first, gap = content.decode().split()
    assert (first, float(gap)) == (expected, -1)


def test_a_converted_column_does_not_keep_the_old_unit_in_its_name(table, written):
    column = ColumnSpec("T [K]", unit="degC", convert=True)
    assert written(table("t [K]\n280\n"), "ascii", column)[1].spec.members[0].name == "T [degC]"


def test_what_cannot_be_converted(table, written):
    column = ColumnSpec("X", unit="K", convert=True)
    with pytest.raises(ArchiverError, match="gives the unit m, but the label would say K"):
        written(table("x\n[m]\n1\n"), "ascii", column)
    with pytest.raises(ArchiverError, match="no unit to convert from"):
        written(table("x\n1\n"), "ascii", column)
    assert written(table("x\n[m]\n1\n", units={"x": "mK"}), "ascii", column)[0] == b"0.001\r\n"


def test_raw_counts_may_be_scaled_to_another_unit(table, written):
    column = ColumnSpec("X", unit="K", scaling_factor=0.5)
    assert written(table("x\n[DN]\n7\n"), "ascii", column)[0] == b"7\r\n"
    with pytest.raises(ArchiverError, match="gives the unit degC"):
        written(table("x\n[degC]\n7\n"), "ascii", column)


def test_units_that_disagree_within_a_table(table, written):
    with pytest.raises(ArchiverError, match="its name gives the unit K, but the file gives degC"):
        table("t (K)\n[degC]\n1\n").load()
    with pytest.raises(ArchiverError, match="v_1 is in m, but v_2 is in km"):
        written(table("v_1,v_2\nm,km\n1,2\n"), "ascii", ColumnSpec("V"))


def test_tables_that_share_a_layout_must_agree(table, written):
    far, near = table("x\n[km]\n1.5\n"), table("x\n[m]\n2500\n")
    with pytest.raises(ArchiverError, match=r"in1.csv: column x: its unit is m, but .*in0.csv"):
        fit_together(TableSpec(), [far, near])
    spec = fit_together(TableSpec(members=[ColumnSpec("X", unit="km", convert=True)]), [far, near])
    assert written(near, "ascii", *spec.members)[0] == b"2.5\r\n"
    with pytest.raises(ArchiverError, match="it has p, but"):
        fit_together(TableSpec(), [far, table("x,p\n1,2\n")])


def test_a_column_that_is_left_out_is_named(table, written):
    _, measured = written(table("a,b,c\n1,2,3\n"), "ascii", ColumnSpec("B"))
    assert "left out: a, c" in str(measured.warnings[0])


def test_too_many_columns_are_refused_before_a_row_is_read(table, written, monkeypatch):
    monkeypatch.setattr("archiver.writers.tables.members.MOST_COLUMNS", 2)
    with pytest.raises(ArchiverError, match="has 3 columns, and a label can describe 2"):
        written(table("a,b,c\n1,2,3\n1,2,3\n1,2,3\n1,2,3\n1,2,3,4\n"))


@pytest.mark.parametrize(
    ("cells", "fill", "gaps"),
    [
        ("-999 -999.000 -9.99e2 -999.5", -999, [1, 1, 1, 0]),
        ('"999,000" "1,250,000" 999', 999, [0, 0, 1]),
        ("9007199254740993 9007199254740992", 2**53, [0, 1]),
        ("1E+31 1.0D31 1e31 1.1e31", "1e31", [1, 1, 1, 0]),
        (np.array([1e31, 0, 1], "f4"), 1e31, [1, 0, 0]),
        (np.array([0, np.inf], "f4"), 1e-60, [0, 0]),
        (np.array([2**53 + 1, 2**53]), float(2**53), [0, 1]),
    ],
)
def test_a_fill_matches_exactly_and_in_its_own_column(cells, fill, gaps, table):
    options = {"missing_in": {"A": [fill]}}
    if isinstance(cells, str):
        source = table("a,b\n" + "".join(f"{c},{c}\n" for c in cells.split()), **options)
    else:
        source = open_table({"a": cells, "b": cells}, ReadOptions.from_mapping(options))
    rows = source.load()
    assert rows["a"].missing.tolist() == gaps
    assert not rows["b"].missing.any()


@pytest.mark.parametrize("form", ["ascii", "binary"])
def test_a_columns_own_constant_marks_its_gaps(form, column):
    assert column("-999.0 5", form, missing_constant=-999) == column(
        "_ 5.0", form, missing_constant=-999
    )


@pytest.mark.parametrize(
    ("values", "warns"),
    [
        ("278 -9999 279", True),
        ("278 -999.9 -99999", True),
        ("1.5 9.96921e36", True),
        ("12 65535", True),
        (np.array([1, -1e31], "f4"), True),
        (np.array([1, -32768], "i2"), True),
        ("9998 9999 10000", False),
        ("1.9e30 4e31 6e33", False),
        ("278 -9998", False),
    ],
)
def test_likely_fills(values, warns, table, written):
    source = table("x\n" + values.replace(" ", "\n")) if isinstance(values, str) else {"x": values}
    said = [w for w in written(source)[1].warnings if 'set missing_in = { "x" = [' in w.message]
    assert [w.is_assumption for w in said] == [True] * warns


def test_a_declared_constant_is_not_a_likely_fill(written):
    for settings in ({"missing_constant": -9999}, {"keywords": {"INVALID_CONSTANT": -9999}}):
        assert not written({"x": [1, -9999]}, "ascii", ColumnSpec("X", **settings))[1].warnings


@pytest.mark.parametrize(("kind", "expected"), [("integer", "61728395"), ("real", "61728394.75")])
def test_a_large_offset_loses_no_digit(kind, expected, column):
    settings = {"offset": 17 * 10**17, "scaling_factor": 2, "physical": True, "data_type": kind}
    assert column("1700000000123456789.5", **settings)[0] == [expected]
