"""What users stored with a release opens whole: manifests, profiles, templates, volumes, gates."""

import json
import shutil
from pathlib import Path

import pytest

import archiver
from tests.released.interface import run

VOLUMES = {
    "lab": "BENCH_0001",
    "pds3": "LAB_0001",
    "weather": "DEMOWX_0001",
    "sam": "MSLSAM_9001",
    "tega": "PHXTEG_1001",
    "tes": "MGSTES_0001",
    "viking": "VLGCMS_0001",
}
# An instrument's products change when its science is corrected.
WITHOUT_SCIENCE = ("lab", "pds3", "weather")


def products(volume):
    paths = (path for path in Path(volume, "DATA").rglob("*") if path.is_file())
    return {path.relative_to(volume).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("project", VOLUMES)
def test_a_volume_is_checked_and_read(project, stored):
    volume = Path("out", VOLUMES[project])
    report = archiver.check(volume, profile="weather/profile" if project == "weather" else None)
    assert [(f.rule, f.message) for f in report if f.severity == "error"] == []
    index = archiver.read(volume / "INDEX/INDEX.LBL")["INDEX_TABLE"]
    labels = set(index["FILE_SPECIFICATION_NAME"].tolist())
    assert sum(len(archiver.read(volume / label)) for label in labels) >= len(labels) > 0


def test_the_values_read_are_those_archived(stored):
    table = archiver.read("out/BENCH_0001/DATA/RUNS/PACKED.DAT", masked=True)["TABLE"]
    assert table["LEVEL"].tolist() == [1.5, -2.25]
    assert table["COUNT"].tolist() == [12, None]
    sheet = archiver.read("out/BENCH_0001/DATA/SHEET.LBL", masked=True)["SPREADSHEET"]
    assert sheet["MASS"].tolist() == [12.25, None]


@pytest.mark.parametrize("project", VOLUMES)
def test_a_volume_is_rebuilt_in_place(project, stored, tmp_path):
    for folder in (VOLUMES[project], f".archiver/{VOLUMES[project]}"):
        shutil.copytree(Path("out", folder), tmp_path / folder)
    before = products(tmp_path / VOLUMES[project])
    built = archiver.build(f"{project}/release.toml", tmp_path, jobs=1)
    after = products(built.volume)
    assert after == before if project in WITHOUT_SCIENCE else after.keys() >= before.keys()
    assert list(tmp_path.glob(".archiver/*/edited-*")) == []


@pytest.mark.parametrize("project", VOLUMES)
def test_a_volume_serves_as_the_previous_release(project, stored, tmp_path):
    old = Path("out", VOLUMES[project])
    manifest = Path(project, "next.toml")
    manifest.write_text(Path(project, "release.toml").read_text().replace("release = 1", ""))
    built = archiver.build(manifest, tmp_path, previous=old, jobs=1)
    assert built.check.ok
    assert (built.volume / "INDEX/CUMINDEX.TAB").exists()
    if project in WITHOUT_SCIENCE:
        assert products(built.volume) == products(old)


def test_a_baseline_accepts_what_it_recorded_and_no_more(stored, tmp_path):
    volume = shutil.copytree("damaged", tmp_path / "moved")
    assert not archiver.check(volume).ok
    assert list(archiver.check(volume, baseline="baseline.json")) == []
    table = volume / "DATA/RUNS/RUN_1.TAB"
    table.write_bytes(table.read_bytes().replace(b"2.25", b"2,25"))
    new = archiver.check(volume, baseline="baseline.json")
    assert "RUN_1.TAB" in {Path(f.path).name for f in new if f.severity == "error"}


def test_settings_still_select_and_grade(stored):
    def found(*words):
        output = run("check", "damaged", "--format", "json", *words).stdout
        return {(f["rule"], f["severity"]) for f in json.loads(output)["findings"]}

    plain = found()
    assert ("checksum-mismatch", "error") in plain
    expected = {(rule, "warning") for rule, _ in plain if not rule.startswith("checksum-")}
    assert found("--config", "settings.toml") == expected
