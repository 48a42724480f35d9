"""A build never deletes what it did not make."""

import shutil

import pytest

from tests.release.projects import contents

pytestmark = pytest.mark.usefixtures("without_pvl")


def test_a_folder_of_the_users_is_left_alone(project):
    project.write("out/LAB_0001/AAREADME.TXT", "mine")
    assert "holds what no build here made: AAREADME.TXT" in project.refusal()
    assert contents(project.volume) == {"AAREADME.TXT": b"mine"}


def test_a_copy_of_a_built_volume_is_the_users(project):
    before = contents(project.build("elsewhere").volume)
    shutil.copytree(project.folder / "elsewhere/LAB_0001", project.volume)
    assert "no build here made" in project.refusal()
    assert contents(project.volume) == before


@pytest.mark.parametrize("kind", ["file", "link"])
def test_a_file_or_link_in_the_volumes_place_is_left_alone(project, kind):
    project.out.mkdir()
    if kind == "file":
        project.volume.write_text("mine")
    else:
        project.volume.symlink_to(project.folder / "input")
    assert "is in the way" in project.refusal()
    assert project.volume.is_file() if kind == "file" else (project.volume / "run.csv").is_file()


def test_what_was_added_to_a_built_volume_stops_the_next_build(project):
    project.build()
    (project.volume / "DATA/MINE").mkdir()
    assert "DATA/MINE/" in project.refusal()
    (project.volume / "DATA/MINE").rmdir()

    (project.volume / "DATA/RUN.TAB").unlink()
    (project.volume / "DATA/RUN.TAB").symlink_to(project.folder / "input/run.csv")
    assert "DATA/RUN.TAB (not a plain file)" in project.refusal()
    (project.volume / "DATA/RUN.TAB").unlink()

    late = project.volume / "DATA/NOTES.TXT"
    assert "DATA/NOTES.TXT" in project.refusal(progress=lambda *_: late.write_text("mine"))
    assert late.read_text() == "mine"
    late.unlink()

    (project.volume / ".DS_Store").touch()
    project.build()


def test_a_damaged_ledger_makes_the_volume_the_users(project):
    before = contents(project.build().volume)
    (ledger,) = project.out.glob(".archiver/*/ledger-*")
    ledger.write_bytes(ledger.read_bytes()[:100])
    assert "no build here made" in project.refusal()
    assert contents(project.volume) == before


def test_the_volumes_neighbours_are_untouched(project):
    neighbour = project.write("out/LAB_0002/DATA/X.TAB", "mine")
    project.build()
    assert neighbour.read_text() == "mine"


def test_an_output_folder_that_is_a_file_is_explained(project):
    project.write("out", "mine")
    assert "cannot build here" in project.refusal()


def test_an_input_inside_the_volume_is_not_overwritten(project):
    before = contents(project.build().volume)
    project.edit("release.toml", "*.csv", "RUN.TAB")
    assert "this build replaces" in project.refusal(input=project.volume / "DATA")
    assert contents(project.volume) == before
