"""The shape that docs/architecture.md describes."""

import ast
import re
import subprocess
import sys

import archiver
from tests.lint.sample_volume import SampleVolume


def test_a_package_imports_only_from_those_above_it(repo):
    layers = re.findall(r"^\| `([a-z]+)` \|", (repo / "docs/architecture.md").read_text(), re.M)
    assert len(layers) == 10
    upward = []
    for rank, layer in enumerate(layers):
        for path in (repo / "archiver" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
                if parts[:1] == ["archiver"] and set(parts[1:2]) & set(layers[rank + 1 :]):
                    upward.append((path.name, node.module))
    assert upward == []


def test_a_small_check_loads_no_heavy_library(tmp_path):
    label = SampleVolume(tmp_path).write() / "DATA/A.LBL"
    command = [sys.executable, "-X", "importtime", "-m", "archiver", "check", label]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "archiver.scan.ascii_tables" in loaded
    assert {"numpy", "jsonschema", "jinja2", "rich", "pvl"}.isdisjoint(loaded)


def test_the_manual_lists_each_public_name(repo):
    manual = (repo / "docs/python.md").read_text("utf-8")
    assert [name for name in archiver.__all__ if f"archiver.{name}" not in manual] == []
    assert all(getattr(archiver, name) for name in archiver.__all__)
