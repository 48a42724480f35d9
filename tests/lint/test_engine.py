"""How a check runs: what a path may be, what is said once, and what happens when things fail."""

import json
import re
from pathlib import Path

import pytest

import archiver
from archiver.lint import registry
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Severity
from archiver.lint.subjects import LabelText
from tests.lint.sample_volume import SampleVolume, complaints


@pytest.fixture
def volume(tmp_path):
    return SampleVolume(tmp_path)


def overlapping(volume):
    volume.replace("LABEL/B.FMT", "START_BYTE = 5", "START_BYTE = 4")
    return volume.write()


def test_a_bad_fmt_is_reported_once_at_its_own_line(volume):
    root = overlapping(volume)
    (finding,) = archiver.check(root).errors
    lines = (root / "LABEL/B.FMT").read_text().splitlines()
    assert finding.path == str(root / "LABEL/B.FMT")
    assert lines[finding.line - 1][finding.column - 1 :] == "4"
    assert (
        finding.message == "SAMPLES starts at byte 4, inside TAG (3-4); 2 labels include this file"
    )


@pytest.mark.parametrize("path", ["", "DATA", "DATA/B.LBL", "DATA/B.DAT", "LABEL/B.FMT", ".."])
def test_any_kind_of_path_leads_to_the_fault(volume, path):
    assert complaints(overlapping(volume) / path) == [("column-overlap", "error")]


def test_a_fault_in_shared_columns_is_placed_in_each_label(volume):
    volume.replace("DATA/A.LBL", '"I3"', '"I4"')
    volume.files["DATA/F.LBL"] = (
        volume.files["DATA/A.LBL"].replace("A_1", "F_1").replace("A.TAB", "F.TAB")
    )
    volume.replace("DATA/F.LBL", "TARGET", "/* One more line. */\nTARGET")
    volume.files["DATA/F.TAB"] = volume.files["DATA/A.TAB"]
    first, second = archiver.check(volume.write() / "DATA").warnings
    assert (first.path[-5:], second.path[-5:], second.line) == ("A.LBL", "F.LBL", first.line + 1)


def test_paths_are_shown_as_they_were_given(volume, monkeypatch):
    monkeypatch.chdir(overlapping(volume) / "DATA")
    assert archiver.check("B.LBL").errors[0].path == str(Path("../LABEL/B.FMT"))


def test_a_folder_of_volumes_is_checked_volume_by_volume(tmp_path):
    SampleVolume(tmp_path / "one").write()
    overlapping(SampleVolume(tmp_path / "two"))
    report = archiver.check(tmp_path)
    assert (report.volumes, [f.rule for f in report.errors]) == (2, ["column-overlap"])


def test_findings_do_not_depend_on_jobs(volume):
    volume.replace("DATA/A.LBL", "ROWS = 3", "ROWS = 4")
    root = overlapping(volume)
    serial, parallel = archiver.check(root, jobs=1), archiver.check(root, jobs=2)
    assert len(serial.errors) == 2
    assert (parallel.findings, parallel.summary) == (serial.findings, serial.summary)


def test_remembered_outcomes_give_the_same_report(volume):
    root, memo = overlapping(volume), {}
    first = CheckRun(memo=memo).check([root])
    assert "DATA/A.LBL" in memo
    second = CheckRun(memo=json.loads(json.dumps(memo))).check([root])
    assert (second.findings, second.summary) == (first.findings, first.summary)


def test_what_could_not_be_checked_is_counted(volume, cli):
    volume.replace("DATA/D.IMG", "LINES", "ENCODING_TYPE = HUFFMAN_FIRST_DIFFERENCE\n  LINES")
    result = cli("check", volume.write(), "--format", "json")
    summary, reason = (
        json.loads(result.stdout)["summary"],
        "it is encoded as HUFFMAN_FIRST_DIFFERENCE",
    )
    assert (result.exit_code, summary["not_checked"]) == (0, {reason: 1})
    assert summary["not_checked_in"] == {reason: [str(volume.root / "DATA/D.IMG")]}


def test_a_zip_file_in_a_folder_is_counted_as_not_checked(volume, tmp_path, cli):
    volume.write()
    (tmp_path / "late.zip").write_bytes(b"PK")
    assert re.search(
        r"^Not checked: 1 file \(a zip .*late.zip$", cli("check", tmp_path).stdout, re.M
    )


def test_a_checksum_table_that_lost_its_carriage_returns_is_still_used(volume):
    table = volume.write() / "INDEX/CHECKSUM.TAB"
    table.write_bytes(table.read_bytes().replace(b"\r", b""))
    (volume.root / "DATA/C.DAT").write_bytes(volume.stored("DATA/C.DAT").replace(b"OK", b"NO"))
    assert complaints(volume.root) == [("checksum-mismatch", "error"), ("file-size", "error")]


@pytest.mark.parametrize("lines_at_once", [1, 2, 5])
def test_every_part_of_a_long_checksum_table_is_compared(volume, monkeypatch, lines_at_once):
    monkeypatch.setattr("archiver.lint.rules.checksums._LINES_AT_ONCE", lines_at_once)
    assert complaints(volume.write()) == []
    changed = [volume.root / "AAREADME.TXT", volume.root / "VOLDESC.CAT"]
    for path in changed:
        path.write_bytes(path.read_bytes() + b"\r\n")
    found = [(f.rule, Path(f.path)) for f in archiver.check(volume.root).errors]
    assert found == [("checksum-mismatch", path) for path in changed]


@pytest.mark.parametrize("size", [2**16 - 1, 2**16, 2**16 + 1, 2**19 + 1])
def test_a_checksum_covers_a_large_file_to_its_last_byte(volume, size):
    volume.files["DATA/BIG.BIN"] = content = (bytes(range(251)) * 5000)[:size]
    assert archiver.check(volume.write()).errors == []
    (volume.root / "DATA/BIG.BIN").write_bytes(content[:-1] + b"\xff")
    assert [f.rule for f in archiver.check(volume.root).errors] == ["checksum-mismatch"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("PDS_VERSION_ID = PDS3\nOBJECT = A\nOBJECT = B\nC = 1\n", "the label stops inside"),
        ("<html>Not found</html>\n", "this is no label: it begins <html>"),
    ],
)
def test_what_is_left_of_a_label_is_one_error(tmp_path, text, said):
    (tmp_path / "A.LBL").write_text(text, newline="\r\n")
    (finding,) = archiver.check(tmp_path).errors
    assert finding.message.startswith(said)


@pytest.mark.parametrize(
    ("value", "meant"),
    [("1.5D-3", "1.5E-3"), ("2 km", "2 <km>"), ("2020-01-01 12:00", "2020-01-01T12:00")],
)
def test_a_near_number_is_not_mended_into_text(value, meant):
    (fault,) = archiver.parse(f"A = {value}\r\nEND\r\n").faults
    assert (fault.hint.startswith(f"Write {meant};"), fault.replacement) == (True, None)


def test_warnings_that_differ_in_their_numbers_are_counted(tmp_path, cli):
    for n in range(6):
        text = f'PDS_VERSION_ID = PDS3\nNOTE = "{"x" * (80 + n)}"\nEND\n'
        (tmp_path / f"A{n}.LBL").write_text(text, newline="\r\n")
    shown = cli("check", tmp_path).stdout
    assert (shown.count("warning line-length"), "3 more places" in shown) == (3, True)


def test_json_and_exit_statuses(volume, cli, tmp_path):
    volume.replace("DATA/A.LBL", '"I3"', '"I4"')
    root = volume.write()
    assert [cli("check", root, *flags).exit_code for flags in ([], ["--strict"])] == [0, 1]
    result = cli("check", overlapping(volume), "--format", "json")
    contract = [
        "rule",
        "severity",
        "path",
        "line",
        "column",
        "message",
        "hint",
        "reference",
        "row",
        "column_name",
    ]
    assert result.exit_code == 1
    assert set(json.loads(result.stdout)["findings"][0]) >= set(contract)
    (tmp_path / "empty").mkdir()
    for nothing in ("empty", "absent"):
        result = cli("check", tmp_path / nothing)
        assert (result.exit_code, result.stdout) == (2, "")
        assert nothing in result.stderr


def test_a_file_that_vanishes_is_a_finding_and_the_rest_is_checked(volume):
    root = overlapping(volume)

    def remove_a_later_file(stage, done, total):
        (root / "DATA/D.IMG").unlink(missing_ok=True)

    report = CheckRun(progress=remove_a_later_file).check([root])
    assert {f.rule for f in report.errors} == {"unreadable-file", "column-overlap"}


def test_a_rule_that_fails_is_our_bug_and_never_a_pass(volume, cli, monkeypatch):
    monkeypatch.delenv("ARCHIVER_DEBUG")
    registry.load_core_rules()
    monkeypatch.setattr(registry, "_STEPS", list(registry._STEPS))
    monkeypatch.setattr(registry, "RULES", dict(registry.RULES))

    @registry.rule("faulty", Severity.NOTE, reference="")
    def faulty(text: LabelText):
        yield {}["nothing"]

    try:
        result = cli("check", volume.write() / "DATA/A.LBL", "--format", "json")
    finally:
        registry.steps_for.cache_clear()
    (finding,) = (f for f in json.loads(result.stdout)["findings"] if f["severity"] == "error")
    assert (result.exit_code, finding["rule"]) == (2, "internal-error")
    assert "a bug in archiver: faulty" in finding["message"]


def test_rules_are_listed_and_explained(cli):
    assert re.search(r"^column-overlap +error ", cli("rules").stdout, re.M)
    assert "Two columns claim the same bytes" in cli("rules", "column-overlap").stdout
    misspelt = cli("rules", "colum-overlap")
    assert (misspelt.exit_code, "Did you mean column-overlap?" in misspelt.stderr) == (2, True)


def test_the_manual_has_the_rules_as_they_are(cli, repo):
    expected = cli("rules", "--format", "markdown").stdout
    assert (repo / "docs/rules.md").read_text("utf-8") == expected, "run: make docs"


def test_every_rule_is_named_by_a_test(repo):
    tests = "".join(path.read_text("utf-8") for path in (repo / "tests").rglob("*.py"))
    assert [name for name in registry.all_rules() if f'"{name}"' not in tests] == []


@pytest.mark.parametrize(
    ("path", "old", "new", "rule"),
    [
        ("INDEX/INDEX.TAB", "2020-01-02", "2020-02-30", "data-time"),
        ("DATA/A.TAB", '"SCAN",102', '"SCAN",1020', "file-size"),
    ],
)
def test_one_cause_gives_one_finding(volume, path, old, new, rule):
    volume.replace(path, old, new)
    assert complaints(volume.write()) == [(rule, "error")]


def test_rows_longer_than_declared_are_not_also_undescribed_bytes(volume):
    volume.replace("DATA/A.LBL", "ROW_BYTES = 38", "ROW_BYTES = 37")
    assert complaints(volume.write()) == [("row-length", "error")]
