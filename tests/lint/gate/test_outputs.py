"""No output takes the place of an input, and none is cut short in silence."""

import ntpath
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from archiver.cli.wildcards import with_wildcards_expanded
from archiver.lint import paths
from archiver.lint.reports import FORMATS
from tests.lint.gate.deliveries import FMT, TAB, A


@pytest.mark.parametrize("option", ["--report=json=", "--write-baseline="])
@pytest.mark.parametrize(
    ("checked", "output"),
    [
        ("SIM_0001", f"SIM_0001/{A}"),
        ("SIM_0001", "SIM_0001/NOTES.ASC"),
        (f"SIM_0001/{A}", f"SIM_0001/{FMT}"),
        (f"SIM_0001/{A}", "SIM_0001/INDEX/INDEX.TAB"),
        ("loose/A.LBL", "loose/OTHER.TAB"),
        ("SIM_0001", "link.json"),
        ("SIM_0001", "archiver.toml"),
    ],
)
def test_an_input_is_never_overwritten(cli, faulty, option, checked, output):
    Path("SIM_0001/NOTES.ASC").write_text("Notes.")
    Path("link.json").symlink_to(f"SIM_0001/{TAB}")
    Path("archiver.toml").write_text("")
    Path("loose").mkdir()
    Path("loose/A.LBL").write_bytes(Path(faulty, A).read_bytes().replace(b"A.TAB", b"OTHER.TAB"))
    Path("loose/OTHER.TAB").write_text("")
    before = Path(output).read_bytes()
    result = cli("check", checked, f"{option}{output}")
    assert (result.exit_code, Path(output).read_bytes()) == (2, before)
    assert "would be overwritten" in result.stderr


def test_a_report_is_not_written_over_the_baseline(cli, faulty):
    assert cli("check", faulty, "--write-baseline", "k.json", "--report", "k.json").exit_code == 2
    assert cli("check", faulty, "--write-baseline", "k.json").exit_code == 0
    assert cli("check", faulty, "--baseline", "k.json", "--report", "./k.json").exit_code == 2


@pytest.mark.parametrize("selected", ["*", "empty-file"])
def test_earlier_reports_in_the_checked_folder_are_replaced(cli, faulty, selected):
    words = [f"--report={form}={form}.out" for form in FORMATS]
    words += ["--write-baseline=k.json"] if selected != "*" else []
    first, second = (cli("check", ".", "--select", selected, *words) for _ in range(2))
    assert (second.exit_code, second.stderr) == (first.exit_code, "")


LIMITED = """
import resource, sys
from archiver.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
main(sys.argv[1:])
"""


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(("word", "status"), [("--version", 0), ("--help", 2), ("rules", 2)])
def test_output_that_is_cut_short_exits_2(unbuffered, word, status):
    pytest.importorskip("resource")
    command = [sys.executable, "-B", "-c", LIMITED, word]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with Path("out").open("wb") as file:
        run = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, env=environment)
    assert (run.returncode, Path("out").stat().st_size == 100) == (status, bool(status))
    assert run.stderr.count(b"cut short") == bool(status)
    assert b"Traceback" not in run.stderr


def test_on_windows_wildcards_are_expanded_in_paths_but_not_in_rules():
    for name in ("tega-notes", "B.LBL", "A.LBL"):
        Path(name).touch()
    words = ["check", "*.LBL", "--ignore", "tega-*", "*.FMT"]
    assert with_wildcards_expanded(words) == ["check", "A.LBL", "B.LBL", *words[2:]]


def test_on_windows_paths_have_slashes_and_may_be_on_another_drive(monkeypatch):
    monkeypatch.setattr(paths, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert paths.relative_path(r"C:\v\DATA\A.LBL", r"C:\ci") == "../v/DATA/A.LBL"
    assert paths.relative_path(r"D:\v\A.LBL", r"C:\ci") == "D:/v/A.LBL"
    assert paths.path_below(r"C:\v\A.LBL", r"c:\V") == "A.LBL"


def test_a_label_elsewhere_and_a_report_that_was_archived_are_kept(cli, faulty):
    Path("B.FMT").write_bytes(Path(faulty, FMT).read_bytes())
    assert cli("check", faulty, "--report", "text=B.FMT").exit_code == 2
    assert cli("check", faulty, "--report", f"{faulty}/REVIEW.HTML").exit_code == 1
    Path(faulty, "REVIEW.LBL").write_bytes(b"PDS_VERSION_ID = PDS3\r\nEND\r\n")
    assert cli("check", faulty, "--report", f"{faulty}/REVIEW.HTML").exit_code == 2
