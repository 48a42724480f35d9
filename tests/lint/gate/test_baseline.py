import json
import shutil
from pathlib import Path

import pytest

import archiver
from archiver.lint.baseline import accept_known, record_known
from tests.lint.gate.deliveries import (
    BAD_NUMBER,
    NULL,
    OVERLAP,
    TAB,
    TAB_CHARACTER,
    A,
    document,
    volume,
)
from tests.lint.sample_volume import SampleVolume

REPEATED = A, "TARGET_NAME = MARS\n", "TARGET_NAME = MARS\nTARGET_NAME = MARS\n"
LOOSE = b"PDS_VERSION_ID = PDS3\r\nRECORD_TYPE = STREAM\r\nSTART_TIME = 2020-13-01\r\nEND\r\n"


def accept(cli, *paths):
    result = cli("check", *paths, "--write-baseline", "known.json")
    assert result.exit_code == 0, result.output
    assert json.loads(Path("known.json").read_text())["findings"]


def news(cli, *paths):
    found = document(cli, *paths, "--baseline", "known.json")["findings"]
    return [(finding["rule"], Path(finding["path"]).name) for finding in found]


def loose(*paths):
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(LOOSE)


def test_an_old_archive_passes_and_says_what_was_left_out(cli, faulty):
    accept(cli, faulty)
    result = cli("check", faulty, "--baseline", "known.json", "--strict")
    assert result.exit_code == 0
    assert "Not shown: 4 findings in the baseline." in result.stdout
    assert archiver.check(faulty, baseline="known.json").findings == []
    assert news(cli, f"{faulty}/{A}", f"{faulty}/DATA/B.LBL") == []


def test_it_survives_moved_lines_and_a_moved_volume(cli, tmp_path):
    faults = OVERLAP, TAB_CHARACTER, NULL, ("DATA/B.LBL", *REPEATED[1:])
    accept(cli, volume(tmp_path / "old", *faults))
    shifts = [(f"DATA/{name}.LBL", "PDS3\n", "PDS3\n/* New. */\n\n") for name in "ABE"]
    root = volume(tmp_path / "new", *faults, *shifts, (OVERLAP[0], "OBJECT", "\n\nOBJECT"))
    assert news(cli, root.rename(tmp_path / "renamed")) == []
    assert news(cli, shutil.make_archive("packed", "zip", "renamed")) == []


def test_it_survives_moved_rows(cli, tmp_path):
    accept(cli, volume(tmp_path, BAD_NUMBER))
    sample = SampleVolume(tmp_path)
    sample.replace(*BAD_NUMBER)
    first, second, third = sample.files[TAB].splitlines(keepends=True)
    sample.files[TAB] = first + third + second
    assert news(cli, sample.write()) == []


def null_in(column):
    return A, f"NAME = {column}\n", f"NAME = {column}\n    UNIT = NULL\n"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ([TAB_CHARACTER], [TAB_CHARACTER, BAD_NUMBER], ("data-number", "A.TAB")),
        ([BAD_NUMBER], [BAD_NUMBER, (TAB, "103", "1O3")], ("data-number", "A.TAB")),
        ([BAD_NUMBER], [(TAB, "103", "1O2")], ("data-number", "A.TAB")),
        ([TAB_CHARACTER], [("DATA/B.LBL", *TAB_CHARACTER[1:])], ("tab-character", "B.LBL")),
        ([TAB_CHARACTER], [(A, "STOP_TIME =", "STOP_TIME\t=")], ("tab-character", "A.LBL")),
        ([null_in("COUNT")], [null_in("LEVEL")], ("null-value", "A.LBL")),
        ([REPEATED], [REPEATED, REPEATED], ("duplicate-keyword", "A.LBL")),
    ],
    ids=["rule", "one more row", "row", "file", "line", "object", "the same again"],
)
def test_a_new_finding_is_never_hidden(cli, tmp_path, old, new, expected):
    accept(cli, volume(tmp_path, *old))
    assert news(cli, volume(tmp_path, *new)) == [expected]


def test_another_volumes_findings_are_new(cli, tmp_path):
    accept(cli, volume(tmp_path / "one", BAD_NUMBER))
    other = volume(tmp_path / "two", BAD_NUMBER, ("VOLDESC.CAT", "= SIM_0001", "= SIM_0002"))
    assert ("data-number", "A.TAB") in news(cli, other)


def test_files_outside_a_volume(cli):
    loose("labels/A.LBL", "labels/old/B.LBL")
    accept(cli, "labels")
    assert news(cli, "labels/old/B.LBL") == news(cli, ".") == []
    Path("labels").rename("moved")
    assert news(cli, "moved") == []
    loose("moved/old/A.LBL")
    assert {name for _, name in news(cli, "moved")} == {"A.LBL"}


def test_a_fault_that_went_to_another_folder_is_new(cli):
    loose("one/A.LBL", "one/C.LBL", "two/B.LBL")
    accept(cli, "one", "two")
    Path("one/A.LBL").rename("two/A.LBL")
    assert {name for _, name in news(cli, "one", "two")} == {"A.LBL"}
    assert ("invalid-date", "A.LBL") in news(cli, "two/A.LBL")


def test_several_folders_are_known_by_name_after_a_move(cli):
    loose("old/one/A.LBL", "old/two/B.LBL")
    accept(cli, "old/one", "old/two")
    Path("old").rename("new")
    assert news(cli, "new/two", "new/one") == []


def test_mended_findings_are_pointed_out(cli, faulty, tmp_path):
    accept(cli, faulty)
    result = cli("check", volume(tmp_path, OVERLAP), "--baseline", "known.json")
    assert "holds 3 findings that this run did not find" in result.stdout
    assert result.exit_code == 0


def test_the_file_is_the_same_wherever_the_volume_lies(cli, faulty):
    accept(cli, faulty)
    first = Path("known.json").read_bytes()
    accept(cli, Path(faulty).rename("elsewhere").absolute())
    assert Path("known.json").read_bytes() == first
    assert json.loads(first)["format_version"] == 2


def test_an_internal_error_is_never_accepted(cli, faulty, broken_rule):
    result = cli("check", faulty, "--write-baseline", "known.json")
    assert (result.exit_code, Path("known.json").exists()) == (2, False)
    found = json.loads(cli("check", faulty, "--format", "json").stdout)["findings"]
    (failure,) = (finding for finding in found if finding["rule"] == "internal-error")
    entry = failure | {"volume": "SIM_0001", "path": A, "within": "", "source": "", "count": 1}
    Path("known.json").write_text(
        json.dumps({"format_version": 1, "folders": [], "findings": [entry]})
    )
    result = cli("check", faulty, "--baseline", "known.json")
    assert (result.exit_code, result.stderr) == (2, "")
    assert "error internal-error" in result.stdout


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "--write-baseline"),
        ("{\n<<<<<<< HEAD", "line 2: is not a baseline"),
        ("[]", "is not a baseline"),
        ('{"format_version": 1, "folders": [], "findings": [{"rule": 1}]}', "is not a baseline"),
        ('{"format_version": 3}', "Upgrade"),
    ],
)
def test_a_bad_baseline_stops_the_run(cli, content, complaint):
    if content:
        Path("known.json").write_text(content)
    result = cli("check", ".", "--baseline", "known.json")
    assert result.exit_code == 2
    assert "known.json" in result.stderr and complaint in result.stderr


def test_writing_a_baseline_never_costs_a_label(cli):
    loose("A.LBL", "B.LBL")
    assert cli("check", "--write-baseline", "A.LBL", "B.LBL").exit_code == 2
    assert Path("A.LBL").read_bytes() == LOOSE


def test_real_volumes_pass_their_own_baseline_from_another_place(cli, corpus, tmp_path):
    source = corpus / "volumes/vega1-c-mischa-3-rdr-halley-v1.0"
    accept(cli, source)
    assert news(cli, shutil.copytree(source, tmp_path / "copy")) == []


def test_a_builds_baseline_may_hold_for_the_next_volume_of_a_set(tmp_path):
    record_known(archiver.check(volume(tmp_path / "one", BAD_NUMBER)), "known.json")
    other = volume(tmp_path / "two", BAD_NUMBER, ("VOLDESC.CAT", "= SIM_0001", "= SIM_0002"))
    for any_volume in (False, True):
        accept_known(report := archiver.check(other), "known.json", any_volume)
        assert report.baselined == any_volume
        assert ("data-number" in {finding.rule for finding in report}) != any_volume
