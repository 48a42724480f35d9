"""The example's second run, read with struct by the archive's row layouts and not by its labels."""

import struct

import numpy as np
import pdr
import pvl
import pytest

import archiver
from archiver.instruments.tes import science
from volumes.tes import simulate
from volumes.tes.simulate import AEROSOLS, DAWN, NOON, SECOND_CLOCK

ROWS = {
    "OBS": (42, ">IHHIBhB7sBBII4HB"),
    "RAD": (32, ">IBBHiiHHf4sI"),
    "BOL": (30, ">IBBhhfffH2s2sH"),
    "GEO": (43, ">IBHhHHHHHHhHh6H4s"),
    "ATM": (130, ">IH38HHHf9hfffHi4s"),
}


@pytest.fixture(scope="module")
def rows(volume):
    """Each table's rows, by seconds from the start."""
    found = {}
    for kind, (size, form) in ROWS.items():
        path = volume / f"DATA/{kind}10002.TAB"
        label = pvl.load(path)
        assert label["TABLE"]["ROW_BYTES"] == struct.calcsize(form) == size
        for row in struct.iter_unpack(form, path.read_bytes()[(label["^TABLE"] - 1) * size :]):
            found.setdefault((kind, row[0] - SECOND_CLOCK), []).append(row[1:])
    return found


def spectrum_at(volume, offset):
    _, exponent, *words = struct.unpack_from(
        ">150h", (volume / "DATA/RAD10002.VAR").read_bytes(), offset
    )
    return np.array(words) * 2.0 ** (exponent - 15)


def test_obs_has_the_state_of_the_instrument(rows):
    (space,), (planet,) = rows["OBS", 10], rows["OBS", 110]
    assert space[:7] == (8200, 65535, 2**32 - 1, 1, -1920, 255, b"S1  LLL")
    assert (planet[3], planet[6], planet[8], planet[11]) == (2, b"P1  HHH", 5, 28315)


@pytest.mark.parametrize(
    ("seconds", "scene", "groups"),
    [(110, NOON, [(1, 4), (2, 5), (3, 6)]), (3400, DAWN, [range(1, 7)])],
)
def test_averaged_detectors_at_another_gain_give_the_scene(volume, rows, seconds, scene, groups):
    for row, group in zip(rows["RAD", seconds], groups, strict=True):
        at = np.mean([science.wavenumbers(detector, 1) for detector in group], axis=0)
        truth = simulate.second_radiance("PLANET", at, scene)
        assert row[0] == group[0]
        assert spectrum_at(volume, row[4])[5:] == pytest.approx(truth[5:], abs=1.2e-8)
        assert row[6] / 100 == pytest.approx(scene["kelvin"], abs=0.2)


def test_edge_and_centre_detectors_have_their_own_spectral_masks(volume, rows):
    assert [row[1] for row in rows["RAD", 100]] == [1, 0, 1, 1, 0, 1]
    counts = [np.count_nonzero(spectrum_at(volume, row[4])) for row in rows["RAD", 100]]
    assert counts == [88, 143, 88, 88, 143, 88]


def test_each_averaged_scan_has_its_bolometers(rows):
    scans = [(detector, scan) for detector in range(1, 7) for scan in range(1, 5)]
    assert [row[:2] for row in rows["BOL", 3400]] == scans
    assert [row[5] for row in rows["BOL", 110]] == pytest.approx([0.25] * 12, rel=0.001)
    assert [row[7] / 100 for row in rows["BOL", 3400]] == pytest.approx([174.18] * 24, abs=0.03)


def test_krcs_temperatures_give_back_its_inertia(rows):
    found = [row[6] for seconds in (100, 110, 3400) for row in rows["BOL", seconds]]
    assert found == pytest.approx([200] * 42, rel=0.02)
    assert rows["RAD", 3400][0][7] == pytest.approx(200, rel=0.02)


def test_the_model_is_archived_and_named_for_what_it_is(volume):
    label = pvl.load(volume / "DATA/BOL10002.TAB")
    assert label["SOURCE_PRODUCT_ID"] == {"THERMMOD_10002"}
    assert "not the mission's own model" in label["DESCRIPTION"]
    table = pdr.read(volume / "CALIB/THERMMOD_10002.LBL")["TABLE"]
    dawn = table[table["LOCAL_TIME"] == 6]
    kelvin = np.interp(np.log(200), np.log(dawn["THERMAL_INERTIA"]), dawn["SURFACE_TEMPERATURE"])
    assert kelvin == pytest.approx(DAWN["kelvin"], abs=0.5)


def test_geo_has_a_row_for_each_detector_of_a_scene(rows):
    assert sorted(seconds for kind, seconds in rows if kind == "GEO") == [100, 110, 3400]
    assert len(rows["GEO", 110]) == 6
    assert rows["GEO", 110][0][:6] == (1, 14000, 0, 65535, 1000, 2870)
    assert rows["GEO", 110][0][14:17] == (380, 13000, 24300)


def test_atm_has_the_fit_and_the_pressure_from_elevation(volume, rows):
    for seconds in (100, 110):
        (row,) = rows["ATM", seconds]
        assert row[0] == 5186
        assert row[1:39] == pytest.approx(100 * simulate.air_kelvin(simulate.LEVELS), abs=0.5)
        assert row[40] / 100 == pytest.approx(NOON["kelvin"], abs=0.05)
        assert row[42:45] == pytest.approx(
            [1000 * AEROSOLS["dust"], 1000 * AEROSOLS["ice"], 25], abs=2
        )
        assert row[-1] == b"FIT "
    assert rows["ATM", 3400][0][42] == -32768
    fits = archiver.read(volume / "DATA/OPA10002.TAB")["TABLE"]
    assert fits["DUST_OPACITY"] == pytest.approx(AEROSOLS["dust"], abs=0.002)
