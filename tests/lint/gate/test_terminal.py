"""What a person at a terminal sees, and what a script must not."""

import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from archiver.cli.main import COMMANDS, main
from archiver.lint.reports import FORMATS
from tests.lint.gate.deliveries import BAD_NUMBER, FMT, A, verdicts, volume

COLOUR = re.compile(r"\x1b\[[0-9;]+m")
# Every run counts as long, so that the test need not be.
RUN = """
from archiver.cli import main, terminal
terminal._QUIET_SECONDS = {}
main.main()
"""


def at_terminal(*words, stdout=None, patience=60, **variables):
    """What appears on a terminal that has the standard error and, unless it is given, output."""
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", RUN.format(patience), *words]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"} | variables
    with subprocess.Popen(command, stdout=stdout or theirs, stderr=theirs, env=environment):
        os.close(theirs)
        seen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                seen += chunk
    os.close(ours)
    return seen.decode().replace("\r\n", "\n")


def test_colour_is_for_terminals_and_respects_no_color(cli, faulty, monkeypatch):
    plain, coloured = cli("check", faulty).stdout, at_terminal("check", faulty)
    assert "\x1b" not in plain
    assert "\x1b[1;31merror data-number" in coloured
    assert COLOUR.sub("", coloured) == plain == at_terminal("check", faulty, NO_COLOR="1")
    assert plain.endswith("17 labels, 11 of 13 objects: 2 errors, 1 warning, 1 note.\n")
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert cli("check", faulty, "--report", "text=r.txt").stdout == coloured
    assert Path("r.txt").read_text() == plain


def test_progress_and_the_summary_stay_out_of_redirected_output(cli, faulty, monkeypatch):
    with Path("r.json").open("w") as file:
        seen = at_terminal("check", faulty, "--format", "json", stdout=file, patience=0)
    assert re.search(r"checking .*\d+%", seen)
    assert COLOUR.sub("", seen).endswith("2 errors, 1 warning, 1 note.\n")
    monkeypatch.setattr("archiver.cli.terminal._QUIET_SECONDS", 0)
    piped = cli("check", faulty, "--format", "json")
    assert (piped.stdout, piped.stderr) == (Path("r.json").read_text(), "")


@pytest.mark.parametrize("form", FORMATS)
def test_control_characters_are_never_printed(cli, form, monkeypatch):
    codes = b"\x1b]0;title\x07\x1b[8m\x9b2J\x08\x7f"
    text = b'PDS_VERSION_ID = PDS3\r\nSTART_TIME = "%b"\r\n^TABLE = "%b"\r\n%b\r\nEND\r\n'
    Path(os.fsdecode(b"A\xe2\x80\xae" + codes + b".LBL")).write_bytes(text % ((codes,) * 3))
    monkeypatch.setenv("FORCE_COLOR", "1")
    result = cli("check", ".", "--format", form)
    assert result.exit_code == 1
    assert "title" in result.stdout and "\x1b[8m" not in result.stdout
    assert COLOUR.sub("", result.stdout).replace("\n", "").isprintable()


def test_a_files_name_in_a_failure_is_escaped():
    seen = at_terminal("check", "A\x1b]0;title\x07.LBL")
    assert r"A\x1b]0;title\x07.LBL" in seen


def test_a_name_that_the_output_cannot_encode():
    Path("火星.LBL").write_text("?")
    assert r"\u706b\u661f.LBL" in CliRunner(charset="cp1252").invoke(main, ["check", "."]).stdout


def test_repeats_are_counted_unless_all_are_asked_for(cli):
    for number in range(25):
        Path(f"A{number}.LBL").write_bytes(
            b"PDS_VERSION_ID = PDS3\r\nSTART_TIME = 2020-13-01\r\nEND\r\n"
        )
    output = cli("check", ".", "--select", "invalid-date").stdout
    assert output.count("error invalid-date") == 3
    assert "22 more places" in output and "Errors by rule: invalid-date (25)." in output
    assert cli("check", ".", "--verbose").stdout.count("error invalid-date") == 25


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("che", ["check"]),
        ("check --write", ["--write-baseline"]),
        ("check --format gi", ["github", "gitlab"]),
        ("check --profile teg", ["tega"]),
        ("check --ignore null-value,column-overl", ["null-value,column-overlap"]),
    ],
)
def test_completion(typed, expected):
    words = {"COMP_WORDS": f"archiver {typed}", "COMP_CWORD": str(len(typed.split()))}
    result = CliRunner().invoke(main, env=words | {"_ARCHIVER_COMPLETE": "bash_complete"})
    assert [line.removeprefix("plain,") for line in result.stdout.split()] == expected


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_with_real_options(cli, name):
    text = cli(name, "--help").stdout
    examples = re.findall(rf"^ +archiver {name}\b(.*)", text.partition("Examples:")[2], re.M)
    used = {option for example in examples for option in re.findall(r" (--[\w-]+)", example)}
    assert examples
    assert used <= set(re.findall(r"--[\w-]+", text.partition("Options:")[2]))


def test_checking_one_label_imports_nothing_that_it_does_not_use(tmp_path):
    Path("archiver.toml").write_text('ignore = ["line-length"]')
    command = [sys.executable, "-X", "importtime", "-m", "archiver", "check"]
    done = subprocess.run(
        [*command, volume(tmp_path) / "VOLDESC.CAT"], capture_output=True, text=True
    )
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert done.returncode == 0 and "click" in imported
    assert not imported & {"rich", "jinja2", "jsonschema", "numpy", "zipfile", "tarfile", "xml"}


def test_the_pre_commit_hooks(cli, repo, tmp_path):
    mend, changed, whole = yaml.safe_load((repo / ".pre-commit-hooks.yaml").read_text())
    names = [f"SIM_0001/{name}" for name in (A, FMT)]
    assert [n for n in (*names, "a.lbl", "notes.md") if re.search(changed["files"], n)] == [
        *names,
        "a.lbl",
    ]
    for faults, status in (((), 0), ((BAD_NUMBER,), 1)):
        volume(tmp_path, *faults)
        assert cli(*changed["entry"].split()[1:], *names).exit_code == status
        assert cli(*whole["entry"].split()[1:], *whole["args"]).exit_code == status
    good = volume(tmp_path).joinpath(A).read_bytes()
    Path(names[0]).write_bytes(good.replace(b"\r\n", b"\n"))
    cli(*mend["entry"].split()[1:], names[0])
    assert Path(names[0]).read_bytes() == good


def test_the_manuals_examples_run(cli, repo, tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (repo / "docs/ci.md").read_text("utf-8"), re.S)
    github, gitlab, hooks = (yaml.safe_load(text) for kind, text in blocks if kind == "yaml")
    volume(tmp_path / "volumes", BAD_NUMBER)
    steps = github["jobs"]["check"]["steps"]
    for line in (*(step.get("run", "") for step in steps), *gitlab["check"]["script"]):
        if line.startswith("archiver"):
            assert cli(*shlex.split(line)[1:]).exit_code == 1
    uploads = [step.get("with", {}).get(key) for step in steps for key in ("sarif_file", "path")]
    artifacts = gitlab["check"]["artifacts"]
    for file in filter(None, (*uploads, *artifacts["paths"], *artifacts["reports"].values())):
        assert "data-number" in Path(file).read_text()
    shipped = yaml.safe_load((repo / ".pre-commit-hooks.yaml").read_text())
    assert [hook["id"] for hook in hooks["repos"][0]["hooks"]] == [hook["id"] for hook in shipped]
    (settings,) = (text for kind, text in blocks if kind == "toml")
    Path("archiver.toml").write_text(settings)
    assert verdicts(cli, "volumes") == {"data-number": "error"}
