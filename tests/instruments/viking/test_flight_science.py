"""What is derived from the flight files, against the reduction of 1976 and published figures."""

import re
import tomllib

import numpy as np
import pvl
import pytest

from tests.instruments.viking.volumes import PAIRS, joined, says, tables_of

WHOLE = 0x7FFF
RAW_10015, REDUCED_10015, _ = PAIRS[3]


def label(flight, name):
    return pvl.load(next(flight.glob(f"DATA/*/*/{name}.LBL")))


def spectra_of_both(flight, raw, reduced):
    """The derived and the reduced SPECTRA, cut to the scans that they share."""
    tables = [tables_of(flight, source)["SPECTRA"] for source in (raw, reduced)]
    return [
        {name: values[rows] for name, values in table.items()}
        for table, rows in zip(tables, joined(*tables), strict=True)
    ]


@pytest.mark.parametrize(("raw", "reduced", "run"), PAIRS)
def test_raw_samples_give_the_spectra_of_1976(flight, raw, reduced, run):
    ours, theirs = spectra_of_both(flight, raw, reduced)
    assert np.array_equal(ours["SCAN_NUMBER"], theirs["SCAN_NUMBER"])
    whole = (ours["FRAME_MASK"] == WHOLE) & (theirs["FRAME_MASK"] == WHOLE)
    found, expected = ours["INTENSITY"][whole], theirs["INTENSITY"][whole]
    agrees = np.isclose(found, expected, rtol=3e-5, atol=0)
    assert (expected > 0).sum() > 7500
    assert agrees[expected > 0].all()
    assert (~agrees).sum() <= 1  # Currents too small for the IBM 1800 are zero there.

    same_frames = (ours["FRAME_MASK"] == theirs["FRAME_MASK"]) & (theirs["DATA_PRESENT"] == 1)
    missing = [table["INTENSITY"][same_frames] == -1 for table in (ours, theirs)]
    assert np.array_equal(*missing)


def test_the_profile_has_the_constants_of_every_reduced_file(flight, repo):
    gcms = tomllib.loads((repo / "schemas/viking/build.toml").read_text())["gcms"]
    labels = list(flight.glob("DATA/*/REDUCED/*_RUN.LBL"))
    assert len(labels) == 13
    for path in labels:
        table = tables_of(flight, path.stem.removesuffix("_RUN"))["RUN"]
        run, host = {name: values[0] for name, values in table.items()}, path.parts[-3]
        listed = gcms["observations"][host][str(run["RUN_NUMBER"])]["time_to_mass"]
        assert listed == pytest.approx([run[f"TIME_TO_MASS_{c}"] for c in "AB"], rel=1e-8)
        curves = [[run.get(f"VOLTS_TO_AMPS_{n}_{c}", 0) for c in "ABC"] for n in (1, 2, 3)]
        assert np.allclose(gcms["calibration"][host]["volts_to_amps"], curves, rtol=1e-8, atol=0)
        ends = [run["LAST_RIC_CURVE_1"], run["LAST_RIC_CURVE_2"]]
        assert gcms["calibration"][host]["last_values"] == ends


def test_a_raw_file_alone_gives_the_same_spectra(build, flight, corpus):
    name = f"{RAW_10015}.PHYS"
    status, output, volume = build({name: (corpus / "viking" / name).read_bytes()})
    assert (status, "usual constants" in output) == (0, False)
    spectra = f"DATA/VL1/RAW/{RAW_10015}_SPECTRA.DAT"
    assert (volume / spectra).read_bytes() == (flight / spectra).read_bytes()


def test_the_mass_and_current_of_the_saturated_water_peak(flight):
    tables = tables_of(flight, RAW_10015)
    value = tables["SAMPLES"]["SAMPLES"][22 - 1, 554 - 1]
    assert value == 511
    assert tables["MASSES"]["MASS"][554 - 1] == pytest.approx(17.9445, abs=5e-5)
    assert tables["CURRENTS"]["CURRENT"][value] == pytest.approx(1.008629e-6, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("source", "frames"),
    [
        ("DR005289_F00001", ["283/6", "481/6"]),
        ("DR005289_F00003", ["283/6", *(f"693/{n}" for n in range(7, 16))]),
        ("DR005289_F00004", ["282/8", "389/14", "389/15", *(f"693/{n}" for n in range(4, 16))]),
        ("DR005289_F00005", ["283/6", "429/7", "587/14", "587/15"]),
    ],
)
def test_corrupt_frames_are_errata_and_not_valid(flight, source, frames):
    erratum = re.search(rf"{source}.PHYS: \d+ corrupt [^:]*: (.*?)\)", says(flight / "ERRATA.TXT"))
    assert erratum[1].split(", ") == frames
    samples = tables_of(flight, source)["SAMPLES"]
    masks = dict(zip(samples["MISSION_SCAN_NUMBER"], samples["FRAME_MASK"], strict=True))
    for scan, frame in (map(int, name.split("/")) for name in frames):
        assert not masks[scan] >> (15 - frame) & 1


@pytest.mark.parametrize(("raw", "reduced", "run"), PAIRS)
def test_the_valid_frames_are_those_that_the_reduction_took(flight, raw, reduced, run):
    ours, theirs = spectra_of_both(flight, raw, reduced)
    differing = ours["MISSION_SCAN_NUMBER"][ours["FRAME_MASK"] != theirs["FRAME_MASK"]]
    # The reduction accepted the fill of 389 and 693, and had frames that these raw files lack.
    expected = {"10008": [292, 293, 389, 693], "10015": [361, 494]}
    assert differing.tolist() == expected.get(run, [])
    assert not (ours["FRAME_MASK"] & ~theirs["FRAME_MASK"]).any()


def test_the_misnumbered_frame_of_run_10025_gives_the_reduced_scan(flight):
    ours, theirs = spectra_of_both(flight, *PAIRS[1][:2])
    row = ours["MISSION_SCAN_NUMBER"] == 675
    assert ours["FRAME_MASK"][row].tolist() == [WHOLE]
    assert np.allclose(ours["INTENSITY"][row], theirs["INTENSITY"][row], rtol=3e-5, atol=0)


def test_the_warnings(flight_build):
    misnumbered, garbled = (note.text for note in flight_build.notes)
    assert "DR005289_F00003.PHYS: a packet is misnumbered (mission scan 675, frame 6" in misnumbered
    assert "DR005967_F00004.PHYS: 2 frames may be corrupt" in garbled
    assert "283/6, 339/11" in garbled


@pytest.mark.parametrize("source", [RAW_10015, REDUCED_10015])
def test_the_chromatogram_of_m_z_50_is_that_of_biemann_s_figure_4(flight, source):
    table = tables_of(flight, source)["CHROMATOGRAM"]
    current = table["CURRENT_AT_50"]
    extremes = [current[current > 0].min(), current.max()]
    assert extremes == pytest.approx([6.618e-12, 7.492e-10], rel=1e-4, abs=0)
    peak = current.argmax()
    assert (table["SCAN_NUMBER"][peak], table["ELAPSED_TIME"][peak]) == (28, 276.48)


@pytest.mark.parametrize(("raw", "reduced", "run"), PAIRS[:4])
def test_frame_0_of_lander_1_gives_the_divider_ratio_of_the_reduction(flight, raw, reduced, run):
    ours, theirs = (tables_of(flight, source)["SCANS"] for source in (raw, reduced))
    left, right = joined(ours, theirs)
    for name in ("DIVIDER_RATIO", "ELAPSED_TIME"):
        assert np.array_equal(ours[name][left], theirs[name][right])
    assert set(ours["DIVIDER_RATIO"][left]) >= {0, 3, 20, 400, 8000}
    bits = ours["UNKNOWN_STATUS"][left, 0] >> 5
    assert set(theirs["DIVIDER_STATUS"][right] - bits) == {7, 23}


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        (f"{RAW_10015}_SPECTRA", ("VL1 SAMPLE 1", 17, 200, "13CO2", "HYDROUS")),
        ("DR005631_F00003_RUN", ("VL1 SAMPLE 1", 23, 500, "13CO2", "ANHYDROUS")),
        ("DR005631_F00006_SCANS", ("VL1 SAMPLE 2", 43, 500, "13CO2", "HYDROUS")),
        ("DR005967_F00008_SAMPLES", ("VL2 SAMPLE 1", 26, 350, "H2", "HYDROUS")),
        ("DR005388_F00010_CHROMATOGRAM", ("VL2 SAMPLE 2", 61, 500, "13CO2", "HYDROUS")),
    ],
)
def test_labels_have_the_conditions_of_biemann_s_table_1(flight, name, facts):
    found = label(flight, name)
    assert facts == (
        found["VIKING:SAMPLE_ID"],
        found["PLANET_DAY_NUMBER"],
        found["VIKING:OVEN_TEMPERATURE"].value,
        found["VIKING:PURGE_GAS"],
        found["VIKING:DIVIDER_MODE"],
    )


def test_the_manual_plots_run_10015(cli, flight, repo, tmp_path, monkeypatch):
    page = (repo / "docs/viking.md").read_text(encoding="utf-8").replace("\\\n", "")
    commands = re.findall(r"\$ archiver (read flight/.*)", page)
    monkeypatch.chdir(tmp_path)
    for command in commands:
        words = [word.replace("flight/VLGCMS_0001", str(flight)) for word in command.split()]
        assert cli(*words).exit_code == 0, command
    assert len(list(tmp_path.glob("*.png"))) == len(commands) == 2
