"""Spectra, chromatograms and divider ratios of made-up scans, and the source of constants."""

import tarfile

import numpy as np
import pvl
import pytest

import archiver
from archiver.instruments.viking.calibration import Calibration
from archiver.instruments.viking.derived_tables import chromatogram
from archiver.instruments.viking.divider import divider_columns
from tests.instruments.viking.volumes import changed, joined, says, tables_of
from volumes.viking import simulate

FILES = simulate.files()
RAW = {"SIM_RAW_1.PHYS": FILES["SIM_RAW_1.PHYS"]}
REDUCED = FILES["SIM_REDUCED_1.PHYS"]
# A sample of value y is 10**(y / 100 - 13) amperes.
PLAIN = Calibration([simulate.MASS_A, simulate.MASS_B], [[-13, 0.01, 0]] * 3, [50, 100])


def spectrum(start, values, mask=0x7FFF):
    """The sample value of each mass that is not zero, in a flat sweep with `values` at `start`."""
    samples = np.full((1, 3840), 280, np.int16)
    samples[0, start : start + len(values)] = values
    (found,) = PLAIN.spectra(samples, np.array([mask]))
    return {
        mass: -1 if current < 0 else round(100 * (np.log10(current) + 13))
        for mass, current in enumerate(found, 1)
        if current
    }


# Index 618 is m/z 18.501, the first that rounds to 19. Frame 2 is m/z 14.04 to 17.06.
@pytest.mark.parametrize(
    ("start", "values", "mask", "expected"),
    [
        (580, [290, 280, 300, 280, 285], 0x7FFF, {18: 300}),
        (615, [290, 295, 300, 310], 0x7FFF, {19: 310}),
        (617, [300, 300, 300], 0x7FFF, {18: 300}),
        (0, [300], 0x7FFF, {}),
        (3839, [300], 0x7FFF, {}),
        (580, [300], 0x5FFF, {14: -1, 15: -1, 16: -1, 17: -1, 18: 300}),
        (617, [-1, 300, 290], 0x7FFF, {18: -1}),
        (617, [300, -1], 0x7FFF, {19: -1}),
        (580, [343], 0x7FFF, {18: 343}),
        (580, [344, 280, 290], 0x7FFF, {18: 290}),
        (580, [400, 350], 0x7FFF, {18: 400}),
    ],
    ids=[
        "highest", "slope", "plateau", "first sample", "last sample", "lost frame", "after a gap",
        "before a gap", "narrow", "spike", "steep",
    ],
)  # fmt: skip
def test_a_mass_has_its_highest_peak(start, values, mask, expected):
    assert spectrum(start, values, mask) == expected


def test_each_curve_includes_its_last_value():
    curves = [[-15, 0, 0], [-14, 0, 0], [-13, 0.01, 1e-6]]
    currents = Calibration(PLAIN.time_to_mass, curves, [50, 99]).currents()
    assert np.log10(currents[[50, 51, 99, 100]]) == pytest.approx([-15, -14, -14, -11.99])


def test_a_chromatogram_leaves_out_what_is_missing():
    intensity = np.zeros((4, 250))
    intensity[:3, [17, 46, 47, 49]] = [[1, 2, 4, 8], [-1, 2, 4, -1], [1, 2, -1, -1]]
    numbers = np.array([283, 284, 286, 287])
    spectra = {"MISSION_SCAN_NUMBER": numbers, "FRAME_MASK": numbers, "INTENSITY": intensity}
    spectra["DATA_PRESENT"] = np.array([1, 1, 1, 0])
    scans = {"MISSION_SCAN_NUMBER": np.array([2, 284, 287]), "DIVIDER_STATUS": np.array([1, 2, 3])}
    found = {name: values.tolist() for name, values in chromatogram(spectra, scans, [18]).items()}
    assert found["TOTAL_CURRENT"] == [15, 6, 3, -1]
    assert found["CURRENT_ABOVE_47"] == [12, 4, -1, -1]
    assert found["CURRENT_AT_18"] == [1, -1, 1, -1]
    assert found["ELAPSED_TIME"] == [0, 10.24, 30.72, 40.96]
    assert found["DIVIDER_RATIO"] == [-1, 3, -1, 20]


@pytest.mark.parametrize(
    ("codes", "ratios", "basis"),
    [
        ([1, 2, 3, 4, 5], [0, 3, 20, 400, 8000], b"INFERRED"),
        ([34, 38, 30, 29, 27, 11], [0, 3, 20, 400, 8000, 8000], b"INFERRED"),
        ([18, 22, 14, 13], [0, 3, 20, 400], b"CONJECTURE"),
        ([6], [-1], b"CLOSED"),
        ([0, 26, 65535], [-1, -1, -1], b"UNKNOWN"),
    ],
)
def test_a_divider_ratio_comes_with_its_basis(codes, ratios, basis):
    found = divider_columns({"DIVIDER_STATUS": np.array(codes)})
    assert (found["DIVIDER_RATIO"].tolist(), set(found["DIVIDER_BASIS"])) == (ratios, {basis})


@pytest.mark.parametrize("lander", [1, 2])
def test_the_example_s_raw_files_give_its_reduced_ones(example, lander):
    ours, theirs = (tables_of(example, f"SIM_{kind}_{lander}") for kind in ("RAW", "REDUCED"))
    for table, name in [("SPECTRA", "INTENSITY"), ("CHROMATOGRAM", "DIVIDER_RATIO")]:
        left, right = joined(ours[table], theirs[table])
        has_data = theirs[table]["FRAME_MASK"][right] != 0
        found, expected = ours[table][name][left], theirs[table][name][right]
        assert has_data.sum() == 4
        assert np.allclose(found[has_data], expected[has_data], rtol=1e-6, atol=0)
    highest = ours["MASSES"]["HIGHEST_CURRENT"][simulate.position(44)]
    assert highest == pytest.approx(simulate.current(44, 2, lander), rel=1e-6, abs=0)
    assert ours["CURRENTS"]["OCCURRENCES"].sum() == (4 * 15 - 1) * 256


def test_a_derived_label_names_its_source_and_its_constants(example):
    path = example / "DATA/VL1/RAW/SIM_RAW_1_SPECTRA.LBL"
    label = pvl.load(path)
    assert "SIM_RAW_1_SAMPLES" in label["SOURCE_PRODUCT_ID"]
    assert "-5-DDR-" in label["DATA_SET_ID"]
    assert label["VIKING:OVEN_TEMPERATURE"] == (200, "DEGC")
    assert "those in the reduced file of run 101" in says(path)
    assert "A, B = 0.000330924988, 1.0625" in says(path)


@pytest.mark.parametrize(
    ("files", "why"),
    [
        (RAW, "the input has no reduced file of run 101"),
        ({"OTHER.PHYS": FILES["SIM_RAW_1.PHYS"]}, "its run is not known"),
        (RAW | {"R.PHYS": changed(REDUCED, 0x4A0, bytes(4))}, "from m/z 11.55 to 11.55"),
    ],
)
def test_constants_that_are_not_the_run_s_own_are_an_assumption(build, files, why):
    status, output, volume = build(files)
    assert status == 0, output
    assert why in output.partition("Assumed:")[2]
    (label,) = volume.glob("DATA/VL1/RAW/*_SPECTRA.LBL")
    assert "The constants are assumed" in says(label)


def test_the_manifest_s_constants_and_masses_are_used(build, manifest, tmp_path):
    text = manifest.read_text().replace("sol = 10", "time_to_mass = [0.00025, 1]")
    (tmp_path / "own.toml").write_text(text.replace("[gcms]", "[gcms]\nchromatogram_masses = [7]"))
    volume = archiver.build(tmp_path / "own.toml", tmp_path, input=manifest.parent / "input").volume
    tables = tables_of(volume, "SIM_RAW_1")
    assert tables["MASSES"]["MASS"][2000 - 1] == pytest.approx(10**1.5)
    assert [name for name in tables["CHROMATOGRAM"] if "_AT_" in name] == ["CURRENT_AT_7"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("time_to_mass = [1.06, 3.3e-4]", "the sweep runs from m/z 11.49 to inf"),
        ("time_to_mass = [nan, 1]", "nan"),
        ("[gcms.calibration.VL1]\nlast_values = [112, 60]", "ends after the second"),
        ("[gcms.calibration.VL2]\nvolts_to_amps = [[1, 0, 0], [1, 0, 0], [1, 0, 0]]", "1 A"),
        ("[gcms.observations.VL1.first]\nsol = 1", "the run's number"),
        ('[gcms.observations.VL1.7]\nsol = "10"', "without quotes"),
    ],
)
def test_bad_settings_are_refused_in_the_manifest(build, more, cause):
    status, output, _ = build(RAW, more)
    assert status == 2
    assert "release.toml" in output and cause in output


def test_a_volume_of_the_first_release_takes_a_further_file(repo, tmp_path):
    with tarfile.open(repo / "tests/released/a55ebf9/stored.tar.xz") as archive:
        wanted = [m for m in archive if m.name.startswith(("viking/", "out/VLGCMS_0001/"))]
        archive.extractall(tmp_path, wanted, filter="data")
    for path in list(tmp_path.glob("viking/input/*")):
        path.rename(path.with_name(f"NEW_{path.name}"))
    old, manifest = tmp_path / "out/VLGCMS_0001", tmp_path / "viking/release.toml"
    manifest.write_text("carry_previous = true\n" + manifest.read_text())
    built = archiver.build(manifest, tmp_path / "next", previous=old, jobs=1)
    assert built.check.ok
    before, after = tables_of(old, "SIM_RAW_1"), tables_of(built.volume, "NEW_SIM_RAW_1")
    assert np.array_equal(before["SAMPLES"]["SAMPLES"], after["SAMPLES"]["SAMPLES"])
    assert "SPECTRA" in after
