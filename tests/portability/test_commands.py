"""Every command gives the same files and results on a computer unlike this one. Data: simulated."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

MANIFEST = """\
creation_time = 2025-01-15T12:00:00
volume.id = "SIM_0001"
data_sets.readings.id = "LAB-M-PROBE-3-SIM-V1.0"
# Température

[[products]]
input = "*.csv"
description = "Simulated readings."
"""
# Each command and its exit status. Workers are slow to start, so each kind of task has them once.
COMMANDS = {
    "build release.toml -o out --jobs 2": 0,
    "build release.toml -o out --jobs 1": 0,
    "check out/SIM_0001 --report report.html --jobs 2": 0,
    "check damaged --strict": 1,
    "fix damaged --write --jobs 2": 0,
    "diff out/SIM_0001 other/SIM_0001 --exit-code --jobs 2": 1,
    "label frame.png": 0,
    "adopt out/SIM_0001 adopted --jobs 1": 0,
    "pds4 out/SIM_0001 -o bundle --jobs 2": 0,
}


def _prepare(folder, cli):
    for inputs, level in (("input", 1.5), ("changed", 2.5)):
        (folder / inputs).mkdir(parents=True)
        for name in "ab":
            text = f"SITE,LEVEL (µm)\nGénova,{level}\nLima,3.5\n"
            (folder / inputs / f"{name}.csv").write_bytes(text.encode())
    (folder / "release.toml").write_bytes(MANIFEST.encode())
    Image.fromarray(np.arange(12, dtype=np.uint8).reshape(3, 4)).save(folder / "frame.png")
    cli("build", folder / "release.toml", "-o", folder / "other", "--input", folder / "changed")
    (folder / "damaged").mkdir()
    for path in (folder / "other/SIM_0001/DATA").glob("A.*"):
        content = re.sub(rb"(COLUMNS *= )2", rb"\g<1>3", path.read_bytes())
        (folder / "damaged" / path.name).write_bytes(content)


def _files(folder):
    paths = (p for p in folder.rglob("*") if p.is_file() and ".archiver" not in p.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def runs(tmp_path_factory, cli, repo):
    """The files that the commands leave here and there, and all that they print there."""
    here, there = (tmp_path_factory.mktemp("computer") / "données" for _ in range(2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", "1736942400")
        for folder in (here, there):
            _prepare(folder, cli)
        patch.chdir(here)
        for command in COMMANDS:
            cli(*command.replace("--jobs 2", "--jobs 1").split())
        words = [command.split() for command in COMMANDS]
        locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        script = Path(__file__).with_name("other_computer.py")
        result = subprocess.run(
            [sys.executable, "-X", "warn_default_encoding", script, json.dumps(words)],
            cwd=there,
            env=os.environ | locale | {"PYTHONPATH": str(repo)},
            capture_output=True,
            check=False,
        )
    return _files(here), _files(there), (result.stdout + result.stderr).decode("latin-1")


def test_each_command_ends_as_it_should(runs):
    *_, printed = runs
    assert list(map(int, re.findall(r"(?m)^status (\d)", printed))) == [*COMMANDS.values()], printed
    assert "Traceback" not in printed


def test_a_rebuild_reuses_products_without_hard_links(runs):
    assert re.search(r"2 (unchanged|reused)", runs[2]), runs[2]


def test_the_files_are_the_same(runs):
    here, there, _ = runs
    assert {"report.html", "adopted/release.toml", "out/SIM_0001/DATA/A.TAB"} <= there.keys()
    assert re.search(rb"COLUMNS *= 2", there["damaged/A.LBL"])
    assert here.keys() == there.keys()
    assert [path for path in here if here[path] != there[path]] == []
