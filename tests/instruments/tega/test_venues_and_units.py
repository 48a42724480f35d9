"""Cruise and test-bed products, and tables that are already in physical units."""

import pvl
import pytest

import archiver
from archiver import ArchiverError
from tests.instruments.tega.releases import (
    build,
    calorimeter,
    decode_engrdr,
    only,
    utc,
    write_release,
)

REPORT = "The oven was heated.\n"


def on(day, rows):
    return [row | {"UTC_TIME": day + row["UTC_TIME"][10:]} for row in rows]


@pytest.mark.parametrize(
    ("venue", "day", "path", "phase"),
    [
        ("cruise", "2007-09-06", "2007/CRUISE_249/1/SCRDR/TC_C_RDR__SC_2007_09_06__U1", "CRUISE"),
        ("test-bed", "2006-02-03", "2006/TEST_BED_034/1/SCRDR/TT034RDR__SC_2006_02_03__U1", "N/A"),
    ],
)
def test_products_away_from_mars(tmp_path, venue, day, path, phase):
    engineering = on(day, [{"UTC_TIME": utc(0), "TA_MAN": 5}])
    tables = {"scrdr": on(day, calorimeter()), "engrdr": engineering, "e_kernel": REPORT}
    result = build(tmp_path, activity=f'venue = "{venue}"', **tables)
    label = pvl.load(result.volume / "DATA" / f"{path}.LBL")
    assert (label["MISSION_PHASE_NAME"], label["TARGET_NAME"]) == (phase, "CALIBRATION")
    assert [f for f in result.check.findings if f.severity != "note"] == []


@pytest.mark.parametrize(
    ("venue", "day", "expected"),
    [("surface", "2007-09-06", 'venue = "cruise"'), ("cruise", "2008-06-15", "Cruise was from")],
)
def test_a_time_outside_the_venue_is_refused(tmp_path, venue, day, expected):
    with pytest.raises(ArchiverError, match=expected):
        build(tmp_path, activity=f'venue = "{venue}"', scrdr=on(day, calorimeter()))


def stored(folder, row, settings=""):
    """The value that is stored for one reading."""
    path = write_release(folder, engrdr=[{"UTC_TIME": utc(0), **row}])
    entry = f'{{ input = "engrdr.csv"{settings} }}'
    path.write_text(path.read_text().replace('"engrdr.csv"', entry))
    volume = archiver.build(path, folder / "out").volume
    return decode_engrdr(only(volume, "*.DAT"))[0]["VALUE"]


@pytest.mark.parametrize(
    ("row", "settings", "expected"),
    [
        ({"TA_MAN": 3000}, "", 3000 * 0.048121 - 101.288),
        ({"TA_MAN": 3000}, ", physical = true", 3000),
        ({"TA_MAN": 3000}, ', physical = ["TA_MANIFOLD_PRES"]', 3000),
        ({"TA_MAN (mbar)": 3000}, "", 3000),
        ({"TA_MAN (Pa)": 3000}, ", convert = true", 30),
        ({"CHANNEL": "TA_MAT", "VALUE": -20.5, "UNIT": "degC"}, "", -20.5),
    ],
)
def test_physical_values_are_not_converted_again(tmp_path, row, settings, expected):
    assert stored(tmp_path, row, settings) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("row", "settings", "expected"),
    [
        ({"TA_MAN": 7.5}, "", "physical = true"),
        ({"TA_MAN (Pa)": 700}, "", "Pa"),
        ({"TA_MAN (DN)": 700}, ", physical = true", "both as raw and"),
        ({"TA_MAN": 700}, ', physical = ["TA_MAM"]', "TA_MAM"),
    ],
)
def test_a_doubtful_unit_is_refused(tmp_path, row, settings, expected):
    with pytest.raises(ArchiverError, match=expected):
        stored(tmp_path, row, settings)
