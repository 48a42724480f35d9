"""Changes to the example's second run: modes, the choice of layout, and the mission's files."""

import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.tes import science
from volumes.tes import simulate

SECOND, CALIBRATION = 1, 2


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("observations_10002", 3, "detector_mask", 4, "line 22.*no spectrum under detector 3"),
        ("observations_10002", 3, "temporal_average_count", 3, "line 5.*1, 2 or 4 scans, not 3"),
        ("observations_10002", 4, "temporal_average_count", 1, "line 27.*scan 2, but .* has 1"),
        ("observations_10002", 4, "visual_gain", "X", "nothing for the visual gain X"),
        ("observations_10002", 4, "thermal_gain", "", "line 6.*there is no value"),
        ("observations_10002", 4, "thermal_gain", "HI", "line 6.*longer than 1 character"),
        ("observations_10002", 4, "altitude", 380_000, "line 6.*outside 0 to 65534 kilometer"),
        ("detectors_10002", 20, "spectral_mask", 0, "line 22.*mask is not that of line 20"),
        ("detectors_10002", 25, "spectrum_9", 1, "line 27.*scan 2 has a spectrum"),
        ("detectors_10002", 0, "vbol", 800, r"line 2.*800 is outside -4\.99"),
        ("detectors_10002", 20, "elevation", 1500, "line 22.*outside -12 to 30 km"),
        ("gains", 0, "sensor", "CAMERA", "line 2.*'CAMERA' is not a sensor"),
        ("pressure_levels", 1, "level", 1, "line 3.*same level as line 2"),
    ],
)
def test_a_wrong_cell_is_refused_by_its_place(draft, table, row, column, value, message):
    draft.tables[table][row][column] = value
    with pytest.raises(ArchiverError, match=message):
        draft.run(SECOND)


@pytest.mark.parametrize("key", ["gains", "pressure_levels"])
def test_calibration_values_are_never_invented(draft, key):
    draft.manifest = draft.manifest.replace(f"\n{key} =", "\n#")
    with pytest.raises(ArchiverError, match=rf"Name a table as {key} under \[calibration\]"):
        draft.run(SECOND)


def test_our_layouts_hold_the_same_results_and_the_modes(draft):
    theirs = draft.run(SECOND)
    draft.manifest = draft.manifest.replace('layout = "tsdr"', "")
    ours = draft.run(SECOND)
    assert set(theirs) - set(ours) == {"GEO10002.TAB"}
    assert ours["RAD10002.VAR"] == theirs["RAD10002.VAR"]
    assert ours["OBS10002.TAB"]["DETECTOR_MASK"] == [0, 7, 7, 7, 5, 1, 7, 7, 0]
    assert ours["BOL10002.TAB"]["TEMPORAL_SCAN"] == theirs["BOL10002.TAB"]["TIC_COUNT"]
    assert ours["ATM10002.TAB"]["DUST_OPACITY"] == [None, None]  # still as supplied


def test_a_volume_in_the_missions_layouts_alone_has_its_fmt_names(cli, draft):
    first, second = draft.manifest.index("[[run]]"), draft.manifest.rindex("[[run]]")
    run = draft.manifest[second:].replace('layout = "tsdr"', "")
    draft.manifest = f'{draft.manifest[:first]}[processing]\nlayout = "tsdr"\n{run}'
    result = cli("build", draft.save(), "-o", draft.folder / "out", "--jobs", 1)
    assert result.exit_code == 0, result.output
    names = sorted(path.stem for path in draft.folder.glob("out/*/DATA/*.FMT"))
    assert names == ["ATM", "BOL", "GEO", "OBS", "OPA", "RAD"]


def test_a_supplied_opacity_is_not_replaced_by_the_fit(draft):
    draft.tables["atmosphere_10002"][0] |= {"dust_opacity": 0.5, "atmospheric_opacity_rating": 2}
    table = draft.run(SECOND)["ATM10002.TAB"]
    assert table["NADIR_OPACITY"][0][:3] == [0.5, None, None]
    assert table["VERSION_ID"] == ["USER", "FIT", ""]
    assert table["QUALITY"][0] == 0xFF02


def test_guesses_and_losses_are_told(draft):
    draft.drop("atmosphere_10002", "water_column")
    draft.tables["detectors_10002"][0]["vbol"] = 1.00008
    for row in draft.tables["detectors_10002"][24:36]:
        del row["emission"]
    assert len(draft.run(SECOND)["OPA10002.TAB"]["DUST_OPACITY"]) == 1
    assert "no opacities for 1 temperature profile (first: clock 663300110)" in draft.notes
    assert "10 precipitable micrometres" in draft.notes
    assert "line 2: vbol is archived rounded" in draft.notes


def test_an_average_lacks_calibration_if_one_of_its_detectors_does(draft):
    rows = draft.tables["detectors_10002"]
    rows[:] = [row for row in rows if row["detector"] != 4 or "emission" in row]
    table = draft.run(SECOND)["RAD10002.TAB"]
    keys = zip(table["SPACECRAFT_CLOCK_START_COUNT"], table["DETECTOR_NUMBER"], strict=True)
    lacking = [(c % 10_000, d) for (c, d), q in zip(keys, table["QUALITY"], strict=True) if q & 1]
    assert lacking == [(100, 4), (110, 1), (3400, 1)]


def test_views_under_two_spectral_masks_do_not_calibrate_their_average(draft):
    for row in draft.tables["detectors_10002"]:
        if "spectrum_6" in row and "emission" not in row and row["detector"] in (2, 5):
            row["spectral_mask"] = 2
            row["spectrum_7"] = row["spectrum_6"]
    band = {"spectral_mask": 2, "scan_length": 1, "first_sample": 6, "last_sample": 7}
    draft.tables["masks"].append(band)
    table = draft.run(SECOND)["RAD10002.TAB"]
    dawn = table["SPACECRAFT_CLOCK_START_COUNT"].index(simulate.SECOND_CLOCK + 3400)
    assert table["QUALITY"][dawn] == science.Quality.NO_CALIBRATION


def test_averaged_scans_cannot_run_into_the_next_observation(draft):
    for row in (*draft.tables["observations_10002"], *draft.tables["detectors_10002"]):
        row["sclk_time"] += 95 * (row["sclk_time"] == simulate.SECOND_CLOCK + 3400)
    with pytest.raises(ArchiverError, match="scan 4 starts at clock 663303501, in the next"):
        draft.run(SECOND)


def test_an_averaged_view_weighs_as_its_scans():
    at, targets = science.wavenumbers(2, 1), ["SPACE", "SPACE", "REFERENCE", "PLANET"]
    seen = science.planck(at, [[3], [3], [290], [260]])
    voltage = (seen - science.planck(at, 283) + np.c_[[4e-8, -1e-8, 0, 0]]) * 4e5
    views = science.Views([0, 2, 10, 12], targets, reference_temperature=290, scans=[1, 4, 1, 1])
    found = science.calibrate_spectra(views, voltage, detector=2, scan_length=1).radiance[3]
    assert found == pytest.approx(seen[3], abs=1e-13)


def missions_correction(scan, positions):
    """The rows of S74CORSS.TAB or S74CORDS.TAB, labelled by these wavenumbers."""
    excess = {d: simulate.space_excess(science.wavenumbers(d, scan), d) for d in range(1, 7)}
    return [
        {"wavenumber": f"{positions[i]:.2f}"}
        | {f"detector_{d}": f"{excess[d][i]:.3e}" for d in excess}
        for i in range(5 * scan, 148 * scan)
    ]


IDEAL_EDGE = (14 + np.arange(148)) / (0.7032e-4 * 1350)


@pytest.mark.parametrize("positions", [None, science.wavenumbers(1, 1), IDEAL_EDGE])
def test_a_space_correction_of_143_rows_calibrates_as_the_whole_one(draft, positions):
    expected = draft.run()
    rows = draft.tables["space_corrections"]
    rows[:] = rows[5:] if positions is None else missions_correction(1, positions)
    assert draft.run() == expected


def test_corrections_of_both_scans_are_archived_by_sample(draft):
    draft.tables["space_corrections"] = missions_correction(1, IDEAL_EDGE)
    draft.tables["double"] = missions_correction(2, science.wavenumbers(2, 2))
    draft.manifest = draft.manifest.replace(
        '"space_corrections.csv"', '["space_corrections.csv", "double.csv"]'
    )
    table = draft.run(CALIBRATION)["SPACECOR.TAB"]
    assert table["sample"] == [*range(6, 149)] * 6 + [*range(11, 297)] * 6


def test_a_space_correction_with_a_row_left_out_is_refused(draft):
    rows = missions_correction(1, IDEAL_EDGE)
    rows[130:131] = []
    draft.tables["space_corrections"] = [rows[0] | {"wavenumber": 189.6}, *rows]
    with pytest.raises(ArchiverError, match=r"line 133.*is not at sample 136"):
        draft.run()
