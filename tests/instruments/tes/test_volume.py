"""The example volume, read by independent readers and compared with the simulated scenes."""

import json
import re
import shutil
import struct

import numpy as np
import pdr
import pvl
import pytest

import archiver
from archiver.instruments.tes import science
from tests.instruments.tes.draft import TABLES
from volumes.tes import simulate
from volumes.tes.simulate import DAY, NIGHT, START_CLOCK, ground_kelvin

CLOCK = "SPACECRAFT_CLOCK_START_COUNT"
ABSENT = -9999


@pytest.fixture(scope="module")
def tables(volume):
    """Each table as pdr reads it, by seconds from the start and detector."""
    frames = {}
    for kind in ("OBS", "RAD", "BOL", "ATM"):
        frame = pdr.read(volume / "DATA" / f"{kind}10001.TAB")["TABLE"]
        frame["seconds"] = frame[CLOCK].astype(int) - START_CLOCK
        frames[kind] = frame.set_index(["seconds", "DETECTOR_NUMBER"][: 1 + (kind in "RAD BOL")])
    return frames


@pytest.fixture(scope="module")
def records(volume):
    """The VAR file walked from end to end with struct: values by byte offset."""
    data, found, at = (volume / "DATA/RAD10001.VAR").read_bytes(), {}, 0
    while at < len(data):
        length, exponent = struct.unpack_from(">Hh", data, at)
        *mantissas, again = struct.unpack_from(f">{length // 2 - 1}hH", data, at + 4)
        assert again == length
        found[at] = np.array(mantissas) * 2.0 ** (exponent - 15)
        at += length + 4
    return found


def findings(cli, *words):
    return json.loads(cli("check", "--format", "json", *words).stdout)["findings"]


def test_the_committed_input_is_what_the_simulator_writes(repo, tmp_path):
    simulate.write(tmp_path, simulate.tables())
    committed = {p.name: p.read_bytes() for p in (repo / "volumes/tes/input").iterdir()}
    assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == committed


def test_it_passes_strictly(cli, volume):
    result = cli("check", "--strict", volume)
    assert result.exit_code == 0, result.output


def test_it_has_no_error_under_the_full_dictionary(cli, volume, corpus):
    result = cli("check", volume, "--dictionary", corpus / "dictionary/pdsdd.full")
    assert result.exit_code == 0, result.output


def test_a_flight_table_has_no_error_under_the_profile(cli, corpus):
    result = cli("check", "--profile", "tes", corpus / "tes/pos10001.tab")
    assert result.exit_code == 0, result.output


def test_labels_are_attached_and_tell_their_own_span(volume):
    label = pvl.load(volume / "DATA/RAD10001.TAB")
    assert label["^TABLE"] == label["LABEL_RECORDS"] + 1
    assert label["START_TIME"].isoformat() == "1999-03-01T23:59:48+00:00"
    assert label["SPACECRAFT_CLOCK_STOP_COUNT"] == "604803508"
    assert label["TABLE"]["STOP_PRIMARY_KEY"] == [604803508, 2]
    assert (volume / "DATA" / label["TABLE"]["^STRUCTURE"]).is_file()
    assert not list(volume.glob("DATA/*.LBL"))


def test_every_record_is_pointed_at_once(tables, records):
    offsets = tables["RAD"][["RAW_RADIANCE", "CALIBRATED_RADIANCE"]].to_numpy().ravel()
    assert offsets[offsets != -1].tolist() == list(records)


def test_raw_spectra_are_the_input(tables, records):
    rows = [row for row in TABLES["detectors"] if "spectrum_20" in row]
    for row, offset in zip(rows, tables["RAD"]["RAW_RADIANCE"], strict=True):
        samples = 296 if "spectrum_296" in row else 148
        given = np.array([float(row.get(f"spectrum_{i + 1}", 0)) for i in range(samples)])
        assert records[offset] == pytest.approx(given, abs=np.abs(given).max() / 2**15)


@pytest.mark.parametrize(
    ("seconds", "detector", "scan", "view", "scene", "quality"),
    [
        *[(100, detector, 1, "PLANET", DAY, 16 * (detector == 2)) for detector in range(1, 7)],
        (104, 2, 2, "PLANET", DAY, 0),
        (2000, 2, 1, "LIMB", {}, 16),
        (3400, 5, 1, "PLANET", NIGHT, 0),
    ],
)
def test_spectra_are_the_scenes(tables, records, seconds, detector, scan, view, scene, quality):
    row = tables["RAD"].loc[seconds, detector]
    truth = simulate.scene_radiance(view, science.wavenumbers(detector, scan), 0, detector, scene)
    truth[: 5 * scan] = 0
    assert records[row["CALIBRATED_RADIANCE"]] == pytest.approx(truth, abs=1.2e-8)
    assert row["QUALITY"] == quality + science.Quality.OUTSIDE_MODEL * (scene == DAY)


def test_a_masked_spectrum_has_one_value_in_each_wide_band(tables, records):
    radiance = records[tables["RAD"].loc[102, 2]["CALIBRATED_RADIANCE"]]
    assert (np.flatnonzero(radiance) + 1).tolist() == [6, 7, 9, 12, *range(15, 96), 98, 110, 134]


def test_a_spectrum_without_calibration_views_is_flagged_and_reported(example, tables):
    row = tables["RAD"].loc[104, 5]
    assert row[["CALIBRATED_RADIANCE", "QUALITY", "SURFACE_TEMPERATURE"]].tolist() == [
        -1,
        1,
        ABSENT,
    ]
    assert "the spectrometer lacks calibration views for 1 row" in " ".join(example[1].split())


def test_derived_quantities_are_the_scenes(tables):
    rad, bol, obs = (tables[kind] for kind in ("RAD", "BOL", "OBS"))
    for seconds, scene in ((100, DAY), (3400, NIGHT)):
        kelvin = ground_kelvin(scene["inertia"], scene["local_time"])
        assert np.allclose(rad.loc[seconds]["SURFACE_TEMPERATURE"], kelvin, atol=0.1)
        assert np.allclose(bol.loc[seconds]["BOLOMETRIC_BRIGHTNESS_TEMP"], kelvin - 3, atol=0.02)
        grey = science.brightness_temperature(667, 0.97 * simulate.blackbody(667, kelvin))
        assert obs.loc[seconds]["CO2_CONTINUUM_TEMP"] == pytest.approx(grey, abs=0.15)
    assert np.allclose(bol.loc[100]["LAMBERT_ALBEDO"], DAY["albedo"], rtol=0.005)
    assert (bol.loc[3400]["LAMBERT_ALBEDO"] == ABSENT).all()
    assert np.allclose(rad.loc[3400]["SPECTRAL_THERMAL_INERTIA"], NIGHT["inertia"], rtol=0.01)
    assert np.allclose(bol.loc[3400]["BOLOMETRIC_THERMAL_INERTIA"], NIGHT["inertia"], rtol=0.002)
    assert rad.loc[2000, 2]["SURFACE_TEMPERATURE"] == ABSENT  # the limb has no surface
    assert obs.loc[2000]["CO2_CONTINUUM_TEMP"] == ABSENT


def test_atmospheric_results_are_as_supplied(tables):
    atm = tables["ATM"]
    assert atm["DUST_OPACITY"].tolist() == pytest.approx([0.12, ABSENT])
    assert atm.loc[100].filter(like="NADIR_TEMPERATURE").tolist() == list(range(230, 155, -2))


def test_calibration_tables_are_archived(volume):
    found = {p.stem: pdr.read(p)["TABLE"] for p in volume.glob("CALIB/*.LBL")}
    assert len(found) == 12
    assert found["SAMPLES"].iloc[148].tolist() == [1, 2, 1, 148.57, 12.48]
    assert found["LAMPS"]["RADIANCE"].tolist() == [4.0e-3, 3.6e-3] * 6
    kelvin, radiance = found["TBOLLUT"].iloc[14000]
    assert (kelvin, radiance) == pytest.approx((200, simulate.band_radiance(200.0)), rel=1e-4)


def test_read_gives_the_spectra(volume, tables, records):
    table = archiver.read(volume / "DATA/RAD10001.TAB")["TABLE"]
    for name in ("RAW_RADIANCE", "CALIBRATED_RADIANCE"):
        expected = [list(records.get(offset, [])) for offset in tables["RAD"][name]]
        assert [list(spectrum) for spectrum in table[name]] == expected


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: None,
        lambda data: data[:-1],
        lambda data: data[:302],
        lambda data: b"\0\0" + data,
        lambda data: data[:301] + b"\0" + data[302:],
    ],
    ids=["absent", "cut by a byte", "cut after a record", "shifted", "unequal lengths"],
)
def test_a_damaged_var_file_gives_one_error(cli, volume, tmp_path, damage):
    for name in ("RAD10001.TAB", "RAD.FMT"):
        shutil.copy(volume / "DATA" / name, tmp_path)
    if data := damage((volume / "DATA/RAD10001.VAR").read_bytes()):
        (tmp_path / "RAD10001.VAR").write_bytes(data)
    errors = [f for f in findings(cli, tmp_path / "RAD10001.TAB") if f["severity"] == "error"]
    assert len(errors) == 1
    assert "RAD10001.VAR" in errors[0]["path"] + errors[0]["message"]
    with pytest.raises(archiver.ArchiverError, match=r"RAD10001\.VAR"):
        archiver.read(tmp_path / "RAD10001.TAB")


def test_the_manual_runs(cli, repo, tmp_path, monkeypatch, capsys):
    page = (repo / "docs/tes.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    exec(blocks["python"])
    assert capsys.readouterr().out == "260.0\n"
    pages = "".join(path.read_text(encoding="utf-8") for path in repo.glob("docs/tes*.md"))
    assert all(f"`{name}" in pages for name in science.__all__)
    assert all(f"| {flag.value} | `{flag.name}` |" in page for flag in science.Quality)
    monkeypatch.chdir(tmp_path)
    for line in blocks["console"].splitlines():
        assert cli(*line.split()[2:]).exit_code == 0, line
    (tmp_path / "my-release/short.toml").write_text(blocks["toml"])
    assert cli("build", "my-release/short.toml", "-o", "short", "--jobs", 1).exit_code == 0
