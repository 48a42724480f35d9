"""A program written against a release keeps working. Anything may be added; nothing may go."""

import re
import struct
from pathlib import Path

import pytest

from tests.release.projects import run
from tests.released import interface


def test_every_command_and_option_takes_what_it_took(promised):
    today, broken = interface.commands(), []
    for command, parameters in promised["commands"].items():
        for name, then in parameters.items():
            now = today[command][name]
            if (
                now["flag"] != then["flag"]
                or now["many"] < then["many"]
                or (now["choices"] and not set(now["choices"]) >= set(then["choices"] or [None]))
            ):
                broken.append((command, name))
        required = {name for name, now in today[command].items() if now["required"]}
        broken += [(command, n) for n in required if not parameters.get(n, {}).get("required")]
    assert broken == []


def test_every_rule_keeps_its_name(promised):
    assert set(promised["rules"]) - set(interface.rule_names()) == set()


def test_every_call_in_python_still_binds(promised):
    today = interface.python_names()
    for name, then in promised["python"].items():
        if then is None:
            continue
        now = today[name]
        in_order = [each for each, kind, _ in then if kind.startswith("POSITIONAL")]
        now_in_order = [each for each, kind, _ in now if kind.startswith("POSITIONAL")]
        assert now_in_order[: len(in_order)] == in_order, name
        assert {each for each, *_ in then} <= {each for each, *_ in now}, name
        assert required(now) <= required(then), name


def required(parameters):
    return {name for name, kind, default in parameters if not default and "VAR_" not in kind}


@pytest.mark.parametrize("line", interface.COMMAND_LINES)
def test_exit_statuses_and_json_fields(line, promised, stored):
    then, now = promised["outcomes"][line], interface.outcome(line)
    assert now["status"] == then["status"]
    assert set(then["fields"]) - set(now["fields"]) == set()


def examples(page):
    return re.findall(r"```python\n(.*?)```", Path("docs", page).read_text("utf-8"), re.S)


def test_the_python_page(stored):
    names = {}
    for example in examples("python.md"):
        exec(example, names)
    report = names["report"]
    assert (report.errors, report.exit_status(strict=True)) == ([], bool(report.warnings))
    assert (len(report.findings), report.summary["labels"]) == (len(list(report)), 1)
    assert [block.name for block in names["label"].blocks] == ["IMAGE"]


def test_the_sam_page(stored, monkeypatch):
    (example,) = examples("sam.md")
    exec(example.replace("input/mass.csv", "sam/input/60001/mass.csv"), names := {})
    argon = names["argon"]
    # The simulation's argon is 1.93%.
    assert argon.value == pytest.approx(0.0193, abs=3 * argon.uncertainty)
    assert (argon.statistical > 0, argon.systematic > 0, argon.note) == (True, True, "")


def test_the_tes_page(stored, capsys):
    (example,) = examples("tes.md")
    exec(example, names := {})
    assert capsys.readouterr().out == "260.0\n"
    for member in ("radiance", "wavenumber", "instrument_temperature", "quality"):
        assert len(getattr(names["spectra"], member))
    flags = "NO_CALIBRATION UNBRACKETED REPAIRED SAMPLES_UNCALIBRATED OFF_ANGLE_SPACE"
    flags += " OUTSIDE_LOOK_UP_TABLE OUTSIDE_MODEL AMBIGUOUS_INERTIA"
    assert [names["science"].Quality[flag] for flag in flags.split()] == [2**n for n in range(8)]


def test_a_writer_in_another_package(stored, repo, tmp_path):
    page = Path("docs/extending.md").read_text("utf-8")
    files = dict(re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", page, re.S)) | {
        "counter_archive/__init__.py": "",
        "counter_archive-1.dist-info/METADATA": "Name: counter-archive\nVersion: 1\n",
        "counter_archive-1.dist-info/entry_points.txt": (
            "[archiver.instruments]\ncounter = counter_archive\n"
        ),
        "input/day1.bin": "\2\0\1\2",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    run("build", tmp_path / "release.toml", "-o", tmp_path, PYTHONPATH=f"{repo}:{tmp_path}")
    assert (tmp_path / "COUNT_0001/DATA/DAY1_RAW.DAT").read_bytes() == struct.pack(">2H", 2, 513)
