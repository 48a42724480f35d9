"""Every shipped example, and `archiver init`."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

import archiver
from archiver.profiles import built_in_profiles
from archiver.resources import VOLUMES
from tests.release.projects import contents

EXAMPLES = sorted(path.parent.name for path in VOLUMES.glob("*/release.toml"))


@pytest.fixture(scope="module", params=EXAMPLES)
def example(request, tmp_path_factory):
    """The example's folder, and its volume."""
    folder = VOLUMES / request.param
    return folder, archiver.build(folder, tmp_path_factory.mktemp(request.param)).volume


def test_the_example_passes_strictly(example, cli):
    result = cli("check", "--strict", example[1])
    assert result.exit_code == 0, result.stdout


def test_the_example_has_no_error_under_nasas_dictionary(example, corpus):
    report = archiver.check(example[1], dictionary=corpus / "dictionary/pdsdd.full")
    assert report.errors == [] and report.labels > 10


def test_the_example_is_dated_and_called_simulated(example):
    folder, volume = example
    assert "creation_time" in tomllib.loads((folder / "release.toml").read_text())
    assert b"SIMULATED" in b"".join(contents(volume).values()).upper()


def test_init_of_its_profile_builds_the_same_volume(example, cli, tmp_path):
    folder, volume = example
    assert cli("init", folder.name, tmp_path / "new").exit_code == 0
    assert cli("build", tmp_path / "new/release.toml", "-o", tmp_path / "out").exit_code == 0
    assert contents(tmp_path / "out" / volume.name) == contents(volume)
    assert not list((tmp_path / "new").rglob("*.py"))


def test_a_next_release_of_the_same_input_keeps_every_products_bytes(example, tmp_path):
    folder, volume = example
    manifest = shutil.copytree(folder, tmp_path / "copy") / "release.toml"
    later = re.sub(r"(?m)^creation_time = \d{4}", "creation_time = 2030", manifest.read_text())
    manifest.write_text(re.sub(r"(?m)^release = .*", "", later))
    result = archiver.build(manifest, tmp_path / "out", previous=volume)
    assert not result.check.warnings
    assert contents(result.volume / "DATA") == contents(volume / "DATA") != {}
    assert b"release 0002" in (result.volume / "ERRATA.TXT").read_bytes()


@pytest.mark.parametrize("name", [*sorted({*built_in_profiles()} - {*EXAMPLES}), "my-radar"])
def test_init_prints_a_command_that_builds(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = cli("init", name, "new").stdout.splitlines()[-1].split()
    assert command[0] == "archiver"
    result = cli(*command[1:])
    assert result.exit_code == 0 and "0 errors, 0 warnings" in result.stdout


def test_a_new_profile_bears_its_name_and_a_near_miss_is_pointed_out(cli, tmp_path):
    assert "not the built-in viking" in cli("init", "Vikng", tmp_path).stdout
    assert tomllib.loads((tmp_path / "profile/profile.toml").read_text())["name"] == "vikng"


@pytest.mark.parametrize(
    ("name", "expected"),
    [("pds3", "already exists"), ("my radar", "cannot be a profile's name"), ("./", "set profile")],
)
def test_init_overwrites_nothing(cli, tmp_path, name, expected):
    (tmp_path / "release.toml").write_text("mine")
    result = cli("init", name, tmp_path)
    assert result.exit_code == 2 and re.search(expected, result.stderr)
    assert contents(tmp_path) == {"release.toml": b"mine"}


def test_a_build_names_what_it_did_not_check_by_its_published_path(tmp_path):
    built = archiver.build(VOLUMES / "sam", tmp_path)
    named = [Path(path) for paths in built.check.not_checked_in.values() for path in paths]
    assert named
    assert all(path.is_file() and path.is_relative_to(built.volume) for path in named)
