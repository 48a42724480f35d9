"""The shape that docs/architecture.md describes."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import archiver
from tests.lint.sample_volume import SampleVolume


def imports_of(root):
    """For each module of the package at `root`, those of the package that it imports."""
    paths = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path
        for path in root.rglob("*.py")
    }
    known = {name.removesuffix(".__init__") for name in paths}
    return {
        name.removesuffix(".__init__"): {
            next(prefix for prefix in prefixes(target) if prefix in known)
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            for target in targets(node, name)
            if target.partition(".")[0] == root.name
        }
        for name, path in paths.items()
    }


def targets(node, importer):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        base = importer.split(".")[: -node.level] if node.level else []
        return [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
    is_dynamic = isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module")
    named = re.findall(r"^f?'(archiver[\w.]*\w)", ast.unparse(node.args[0])) if is_dynamic else []
    # A package that loads its own modules by name does not import itself.
    return [name for name in named if not importer.startswith(f"{name}.")]


def prefixes(name):
    parts = name.split(".")
    return (".".join(parts[:count]) for count in range(len(parts), 0, -1))


def against_the_layers(imports, layers):
    """The imports of a later layer. Modules outside every package come before all layers."""

    def rank(module):
        name = [*module.split("."), ""][1]
        # These two gather the layers for users.
        if name in ("", "__main__"):
            return len(layers)
        return layers.index(name) if name in layers else -1

    return [(a, b) for a, imported in imports.items() for b in imported if rank(b) > rank(a)]


def circle(imports):
    """Modules that import each other in a ring, late or for types too; None if none do."""
    try:
        graphlib.TopologicalSorter({a: b - {a} for a, b in imports.items()}).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.fixture(scope="module")
def layers(repo):
    return re.findall(r"^\| `(\w+)` \|", (repo / "docs/architecture.md").read_text("utf-8"), re.M)


@pytest.fixture(scope="module")
def imports(repo):
    return imports_of(repo / "archiver")


def test_every_package_is_a_layer(repo, layers):
    assert sorted(layers) == sorted(p.parent.name for p in repo.glob("archiver/*/__init__.py"))


def test_a_package_imports_only_from_those_above_it(imports, layers):
    assert "archiver.odl" in imports["archiver.layout.rows"]
    assert against_the_layers(imports, layers) == []


def test_no_modules_import_each_other(imports):
    assert circle(imports) is None


@pytest.mark.parametrize(
    ("module", "statement"),
    [
        ("odl/tree", "from archiver.lint.engine import run"),
        ("odl/tree", "import archiver.lint.engine as engine"),
        ("odl/tree", "from archiver import lint"),
        ("odl/tree", "from archiver import check"),
        ("odl/tree", "from ..lint import engine"),
        ("odl/tree", "def late():\n    from archiver.lint import engine"),
        ("odl/tree", "import_module(f'archiver.lint.{name}')"),
        ("errors", "from archiver.odl import tree"),
    ],
)
def test_a_planted_import_is_found(module, statement, tmp_path):
    root = tmp_path / "archiver"
    for name in ("__init__", "errors", "odl/__init__", "odl/tree", "lint/__init__"):
        (root / name).parent.mkdir(exist_ok=True)
        (root / f"{name}.py").touch()
    (root / "lint/engine.py").write_text("from archiver.odl import tree")
    assert against_the_layers(imports_of(root), ["odl", "lint"]) == []
    (root / f"{module}.py").write_text(statement)
    ((importer, _),) = against_the_layers(imports_of(root), ["odl", "lint"])
    assert Path(*importer.split(".")) == Path("archiver", module)


def test_a_planted_circle_is_found():
    assert set(circle({"a": {"b"}, "b": {"c"}, "c": {"a"}, "d": {"a"}})) == {"a", "b", "c"}


def test_the_core_imports_no_instrument(imports):
    core = {a: b for a, b in imports.items() if not a.startswith("archiver.instruments")}
    assert [a for a, b in core.items() if any("instruments." in name for name in b)] == []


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
