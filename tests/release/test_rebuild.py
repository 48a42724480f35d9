"""A rebuild makes only what changed, and gives the bytes of a full build."""

import errno
import os

import pytest

from tests.release.projects import READINGS, contents, run

pytestmark = pytest.mark.usefixtures("without_pvl")

FIRST, SECOND = "input/air-sol-1.csv", "input/air-sol-2.csv"
TABLE = "DATA/SOL0001/WX_AIR_0001_V01.TAB"
EXTRA = '{% extends "pds3/product.lbl.j2" %}{% block extra %}\nNOTE = "ONE"\n{% endblock %}'


def disguised_edit(weather):
    """The file keeps its size, inode and time of change."""
    before = (weather.folder / FIRST).stat()
    weather.edit(FIRST, "191.4", "191.5")
    os.utime(weather.folder / FIRST, ns=(before.st_atime_ns, before.st_mtime_ns))


# Each change, and how many of the three products it leaves alone.
CHANGES = {
    "input": (disguised_edit, 2),
    "input added": (lambda w: w.write("input/air-sol-3.csv", (w.folder / FIRST).read_text()), 3),
    "input removed": (lambda w: (w.folder / SECOND).unlink(), 2),
    "document": (lambda w: w.edit("catalog/calibration.txt", "none", "little"), 2),
    "parameter": (lambda w: w.edit("release.toml", "RAISED", "STOWED"), 1),
    "catalog text": (lambda w: w.edit("release.toml", "Two sols", "Some sols"), 3),
    "creation time": (lambda w: w.edit("release.toml", "T12:", "T13:"), 0),
    "template": (lambda w: w.edit("profile/templates/air.lbl.j2", "ONE", "TWO"), 0),
    "template added": (lambda w: w.write("templates/air.lbl.j2", EXTRA.replace("ONE", "3")), 0),
    "profile's column": (lambda w: w.edit("profile/build.toml", "PASCAL", "MILLIBAR"), 0),
    "profile's grammar": (lambda w: w.edit("profile/names.toml", "width = 2", "width = 3"), 0),
}


@pytest.mark.parametrize(("change", "reused"), CHANGES.values(), ids=CHANGES)
def test_a_rebuild_gives_the_bytes_of_a_full_build(weather, change, reused):
    weather.write("profile/templates/air.lbl.j2", EXTRA)
    before = contents(weather.build().volume)
    change(weather)
    again, fresh = weather.build(), weather.build("fresh")
    assert (again.reused, fresh.reused) == (reused, 0)
    assert contents(again.volume) == contents(fresh.volume) != before
    assert again.check.summary | {"dictionaries": 0} == fresh.check.summary | {"dictionaries": 0}


def test_unchanged_products_are_not_made_again_unless_asked(weather, cli):
    before = contents(weather.build().volume)
    inode = (weather.volume / TABLE).stat().st_ino
    os.utime(weather.folder / FIRST)
    assert "3 products, 3 unchanged." in cli("build", weather.manifest, "-o", weather.out).stdout
    assert (weather.volume / TABLE).stat().st_ino == inode
    assert "3 products." in cli("build", weather.manifest, "-o", weather.out, "--full").stdout
    assert contents(weather.volume) == before
    assert weather.leftovers() == []


def test_a_keyword_table_outside_the_profile_is_applied_to_unchanged_products(weather):
    (weather.folder / "profile/keywords.toml").rename(weather.folder / "keywords.toml")
    weather.edit("profile/profile.toml", '"keywords.toml"', '"../keywords.toml"')
    weather.build()
    weather.edit("keywords.toml", 'required = ["', 'required = ["ORBIT_NUMBER", "')
    assert "ORBIT_NUMBER" in run("build", weather.manifest, "-o", weather.out, status=1)


def test_warnings_are_repeated_for_unchanged_products(project):
    project.write("input/run.csv", READINGS.replace("LOW", "BÀS"))
    project.edit("release.toml", '"*.csv"', '"*.csv"\nkeywords.ORBIT_NUMBR = 1')
    first, second = project.build(), project.build()
    assert second.reused == 1
    assert second.notes == first.notes != []
    assert second.check.findings == first.check.findings != []


def test_a_damaged_or_missing_file_is_made_again_and_the_edit_is_saved(weather):
    before = contents(weather.build().volume)
    (weather.volume / TABLE).write_bytes(edited := before[TABLE].replace(b"191.4", b"191.5"))
    (weather.volume / "DOCUMENT/CALIBRATION.TXT").unlink()
    result = weather.build()
    assert result.reused == 1
    assert contents(weather.volume) == before
    (saved,) = weather.out.glob(f".archiver/*/edited-*/{TABLE}")
    assert saved.read_bytes() == edited
    assert TABLE in result.notes[0].text


def test_a_rebuild_works_without_hard_links(weather, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    before = contents(weather.build().volume)
    monkeypatch.setattr(os, "link", refuse)
    assert weather.build().reused == 3
    assert contents(weather.volume) == before


def test_with_the_clock_an_unchanged_product_keeps_its_time(weather):
    weather.edit("release.toml", "creation_time", "# creation_time")
    weather.build()
    assert weather.build().reused == 3


def test_a_ledger_from_a_later_version_is_refused(project):
    project.build()
    (ledger,) = project.out.glob(".archiver/*/ledger-*")
    ledger.write_text(ledger.read_text().replace('"format_version": 1', '"format_version": 2'))
    assert "Upgrade archiver" in project.refusal()


def test_a_large_input_is_digested_while_its_job_runs(weather, monkeypatch):
    monkeypatch.setattr("archiver.release.jobs._LARGE_INPUT_BYTES", 0)
    weather.build()
    assert weather.build().reused == 3
    disguised_edit(weather)
    assert weather.build().reused == 2
