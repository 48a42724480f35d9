"""What the writer makes of unusual and wrong input."""

import random

import numpy as np
import pytest

import archiver
from archiver import ArchiverError
from archiver.instruments.tes.writer import plan
from archiver.release.manifest import load_release
from volumes.tes import simulate


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("observations", 2, "view", "MOON", "line 4.*'MOON' is not a view"),
        ("observations", 2, "sclk_time", 604800010, "line 4.*same sclk_time as line 3"),
        ("observations", 2, "sclk_time", 604800012.5, "line 4.*not a whole number"),
        ("observations", 2, "utc", "1999-03-01T00:00:00", "line 4.*before that of line 3"),
        ("observations", 2, "reference_temperature_2", 17, "line 4.*17 is outside 200 to 350"),
        ("observations", 2, "reference_temperature_2", "", "line 4.*there is no value"),
        ("observations", 1, "pointing_angle", "", "line 3.*there is no value"),
        ("observations", 5, "solar_distance", 1.6, "line 7.*1.6 is outside .* km"),
        ("observations", 5, "solar_distance", "", "line 7.*there is no value"),
        ("observations", 5, "detector_temperature", "", "line 7.*there is no value"),
        ("observations", 5, "spectral_mask", 9, "masks.csv.*nothing for mask 9"),
        ("observations", 5, "spectral_mask", 1, "detectors.csv.*their voltages differ"),
        ("observations", 3, "scan_length", 1, "detectors.csv.*single scan ends at sample 148"),
        ("detectors", 0, "detector", 7, "line 2.*7 is outside 1 to 6"),
        ("detectors", 0, "detector", 2, "line 3.*same sclk_time, detector as line 2"),
        ("detectors", 0, "sclk_time", 5, "line 2.*no observation has the clock 5"),
        ("detectors", 6, "spectrum_9", "inf", "line 8.*spectrum_9.*outside"),
        ("atmosphere", 0, "surface_pressure", 610, "line 2.*610 is outside 0 to 50 millibars"),
        ("masks", 1, "first_sample", 7, "line 3.*7 to 10 cannot be a band"),
        ("space_corrections", 3, "sample", 200, "detector 2 at scan length 1 needs samples 1 to"),
        ("lamps", 0, "scan_length", 2, "nothing for lamp 1 and detector 1 at scan length 1"),
        ("visible_coefficients", 0, "scan_length", 2, "nothing for detector 1 at scan length 1"),
        ("thermal_model", 0, "local_time", 1, "16 rows do not fill its grid"),
    ],
)
def test_a_wrong_cell_is_refused_by_its_place(draft, table, row, column, value, message):
    draft.tables[table][row][column] = value
    with pytest.raises(ArchiverError, match=message) as refusal:
        draft.run()
    assert refusal.value.path.endswith(".csv")


@pytest.mark.parametrize(
    "key", ["masks", "space_corrections", "lamps", "visible_coefficients", "thermal_response"]
)
def test_calibration_values_are_never_invented(draft, key):
    draft.manifest = draft.manifest.replace(f"\n{key} =", "\n#")
    with pytest.raises(ArchiverError, match=rf"Name a table as {key} under \[calibration\]"):
        draft.run()


def test_the_thermal_model_needs_its_conditions(draft):
    draft.drop("detectors", "local_time")
    with pytest.raises(ArchiverError, match="depends on local_time"):
        draft.run()


def test_two_runs_cannot_share_a_number(draft):
    draft.manifest += '[[run]]\nnumber = 10001\nobservations = "x"\ndetectors = "y"\n'
    with pytest.raises(ArchiverError, match="an earlier run has the number 10001"):
        list(plan(load_release(draft.save())))


def test_row_order_does_not_matter(draft):
    expected = draft.run()
    for rows in draft.tables.values():
        random.Random(0).shuffle(rows)
    assert draft.run() == expected


def test_arrays_padded_with_zeros_give_the_same_calibration(draft):
    expected, rows = draft.run(), draft.tables["detectors"]
    names = ("sclk_time", "detector", "vbol", "tbol", "incidence", "local_time")
    arrays = {name: [float(row.get(name, "nan")) for row in rows] for name in names}
    spectrum = [[float(row.get(f"spectrum_{i + 1}", 0)) for i in range(296)] for row in rows]
    np.savez(draft.folder / "input/detectors.npz", spectrum=spectrum, **arrays)
    draft.manifest = draft.manifest.replace("detectors.csv", "detectors.npz")
    assert draft.run() == expected


def test_only_tables_with_rows_are_written(draft):
    draft.manifest = draft.manifest.replace("\natmosphere =", "\n#")
    draft.drop("detectors", "spectrum")
    assert list(draft.run()) == ["OBS10001.TAB", "BOL10001.TAB"]


def test_a_misspelt_column_and_a_short_spectrum_are_warned_of(draft):
    draft.tables["detectors"][0]["emision"] = 3
    del draft.tables["detectors"][30]["spectrum_70"]
    draft.run()
    assert "not used, and not archived: emision" in draft.notes
    assert "line 32: samples are absent from 1 unmasked spectrum" in draft.notes


def test_oblique_views_have_no_co2_continuum(draft):
    for row in draft.tables["detectors"]:
        row["emission"] = 82 if row["sclk_time"] == simulate.START_CLOCK + 100 else 81
    kelvin = draft.run()["OBS10001.TAB"]["CO2_CONTINUUM_TEMP"]
    assert [row for row, value in enumerate(kelvin) if value] == [6, 7, 10]


def test_a_shorter_gap_parts_the_pairs(draft):
    draft.manifest += "longest_gap = 4\n"
    for row in (*draft.tables["observations"], *draft.tables["detectors"]):
        row["sclk_time"] = simulate.START_CLOCK + (row["sclk_time"] - simulate.START_CLOCK) * 3
    draft.manifest = draft.manifest.replace("\natmosphere =", "\n#")
    assert set(draft.run()["RAD10001.TAB"]["CALIBRATED_RADIANCE"]) == {-1}


def test_runs_of_any_content_share_their_fmt_files(cli, draft):
    draft.tables["second"] = [
        {"sclk_time": 5, "utc": "1998-12-31T23:59:60.5", "view": "planet", "scan_length": 1}
    ]
    draft.tables["second_detectors"] = [{"sclk_time": 5, "detector": 1, "vbol": 1, "local_time": 1}]
    draft.manifest += (
        '[[run]]\nnumber = 2\nobservations = "second.csv"\ndetectors = "second_detectors.csv"\n'
    )
    result = cli("build", draft.save(), "-o", draft.folder / "out", "--jobs", 1)
    assert result.exit_code == 0, result.output
    data = draft.folder / "out/MGSTES_0001/DATA"
    assert b"1998-12-31T23:59:60.5" in (data / "OBS00002.TAB").read_bytes()[-80:]
    assert archiver.read(data / "BOL00002.TAB")["TABLE"]["VISUAL_QUALITY"].tolist() == [1]
