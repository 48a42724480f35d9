"""Labels that ask too much get a finding, from a process with 2 GB to live in."""

import json
import resource
import subprocess
import sys
from pathlib import Path

import pytest

import archiver
from benchmarks import oversized
from tests.lint.sample_volume import block, label


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))


def test_the_answer_is_a_finding(tmp_path):
    """One process checks them all, which spares many starts and leaves each less memory."""
    expected = {}
    for number, case in enumerate(oversized.CASES):
        (folder := tmp_path / str(number)).mkdir()
        expected[case] = oversized.write(case, folder)
    labels = [path for path, _ in expected.values()]
    command = [sys.executable, "-m", "archiver", "check", *labels, "--format", "json", "--jobs=1"]
    result = subprocess.run(command, capture_output=True, preexec_fn=cap_memory, check=False)
    assert (result.returncode, result.stderr) == (1, b"")
    findings = json.loads(result.stdout)["findings"]
    found = {(Path(f["path"]).parent, f["rule"]) for f in findings if f["severity"] != "note"}
    assert [
        case for case, (path, rule) in expected.items() if (path.parent, rule) not in found
    ] == []


@pytest.mark.parametrize(
    ("files", "rule"),
    [
        (oversized.includes(14, 1), "include-limit"),
        (oversized.table(oversized.column(), rows=2**62 - 1), "size-limit"),
    ],
)
def test_just_inside_a_limit_is_read(files, rule, tmp_path, cli):
    oversized.store(files, tmp_path)
    findings = json.loads(cli("check", tmp_path / "A.LBL", "--format", "json").stdout)["findings"]
    assert findings
    assert rule not in {finding["rule"] for finding in findings}


def test_a_fault_in_the_deepest_allowed_object_is_found(tmp_path, cli):
    text = "OBJECT = A\n" * 64 + "START_TIME = 2001-02-30\n" + "END_OBJECT\n" * 64
    oversized.store(oversized.label(text), tmp_path)
    findings = json.loads(cli("check", tmp_path / "A.LBL", "--format", "json").stdout)["findings"]
    assert [finding["rule"] for finding in findings] == ["invalid-date"]


@pytest.mark.parametrize("record_type", ["FIXED_LENGTH", "VARIABLE_LENGTH", "STREAM", "UNDEFINED"])
@pytest.mark.parametrize("unit", ["", " <BYTES>"])
@pytest.mark.parametrize("kind", ["IMAGE", "TEXT", "HEADER"])
def test_a_pointer_past_any_possible_file_is_a_finding(record_type, unit, kind, tmp_path):
    records = f"RECORD_TYPE = {record_type}\nRECORD_BYTES = 24\nFILE_RECORDS = 2\n"
    image = {"LINES": 2, "LINE_SAMPLES": 2, "SAMPLE_BITS": 8, "SAMPLE_TYPE": "MSB_INTEGER"}
    described = block(kind, **{"IMAGE": image, "TEXT": {}, "HEADER": {"BYTES": 4}}[kind])
    text = label(records, f"^{kind} = {10**30}{unit}\n", described)
    (path := tmp_path / "A.IMG").write_text(text, newline="\r\n")
    report = archiver.check(path)
    assert "internal-error" not in {finding.rule for finding in report}
    assert any(kind in finding.message and "past" in finding.message for finding in report.errors)
    with pytest.raises(archiver.ArchiverError):
        archiver.read(path, kind)
