"""A small release in a scratch folder, and ways to look at what it builds."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import archiver
from archiver.resources import VOLUMES

HEAD = """\
creation_time = 2025-01-15T12:00:00
{top}
[volume]
id = "LAB_0001"

[host]
id = "LAB"

[instrument]
id = "SPEC"

[data_sets.spectra]
id = "LAB-X-SPEC-3-SPECTRA-V1.0"

"""
ALL_TABLES = '[[products]]\ninput = "*.csv"\n'
READINGS = (
    "time,mode,count,level\n"
    "2024-03-01T00:00:05.004,LOW,-3,0.125\n"
    "2024-03-01T06:00:00.000,HIGH GAIN,70000,-1234.5\n"
)


def contents(root):
    """Every file's bytes, by its path below the folder."""
    files = (path for path in Path(root).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


def run(*words, status=0, python=("-m", "archiver"), **environment):
    """The output of a new process, which has this checkout on its path unless told otherwise."""
    environment = os.environ | {"PYTHONPATH": str(VOLUMES.parent)} | environment
    command = [sys.executable, *python, *map(str, words)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


class Project:
    def __init__(self, folder, volume_id="LAB_0001"):
        self.folder = folder
        self.manifest = folder / "release.toml"
        self.out = folder / "out"
        self.volume = self.out / volume_id

    @classmethod
    def weather(cls, folder):
        shutil.copytree(VOLUMES / "weather", folder, ignore=shutil.ignore_patterns("out"))
        return cls(folder, "DEMOWX_0001")

    def describe(self, tables=ALL_TABLES, top=""):
        self.write("release.toml", HEAD.format(top=top) + tables)
        return self

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def build(self, out=None, **options):
        return archiver.build(self.manifest, self.folder / (out or "out"), **options)

    def refusal(self, out=None, **options):
        with pytest.raises(archiver.ArchiverError) as caught:
            self.build(out, **options)
        return str(caught.value)

    def text(self, name):
        return (self.volume / name).read_bytes().decode("ascii")

    def label(self, name):
        """As pvl reads it."""
        import pvl

        return pvl.load(self.volume / name)

    def leftovers(self):
        home = self.out / ".archiver" / self.volume.name
        return sorted(p.name for p in home.iterdir() if p.name != "lock" and p.suffix != ".jsonl")
