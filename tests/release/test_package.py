"""A wheel and a git URL each install outside the checkout, and build a volume from there."""

import shutil
import subprocess

import pytest

import archiver
from tests.release.projects import contents, run

SOURCES = ("archiver", "schemas", "templates", "volumes")
PIP = ("-m", "pip", "--disable-pip-version-check", "--no-cache-dir")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--no-compile")
# Starts the installed script, and says afterwards which of our files the process opened.
SPY = """
import atexit, os, runpy, sys
opened = set()
sys.addaudithook(lambda event, given: event == "open" and opened.add(str(given[0])))
atexit.register(lambda: print(*("opened " + os.path.abspath(path) for path in opened), sep="\\n"))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


@pytest.fixture(scope="module")
def clone(repo, tmp_path_factory):
    """A repository of the sources as they are now, with what .gitignore lets in."""
    folder = tmp_path_factory.mktemp("clone")
    for name in SOURCES:
        shutil.copytree(repo / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in filter(lambda path: path.is_file() and path.name != ".git", repo.iterdir()):
        shutil.copy(path, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in ("init -q", "add -A", "commit -q --no-verify --no-gpg-sign -m sources"):
        subprocess.run([*git, *words.split()], cwd=folder, check=True, capture_output=True)
    return folder


def from_wheel(clone, scratch):
    run("--wheel", "--no-isolation", "--outdir", scratch, clone, python=("-m", "build"))
    (wheel,) = scratch.glob("*.whl")
    return wheel


def from_git(clone, scratch):
    return f"git+{clone.as_uri()}"


@pytest.mark.parametrize(("source", "profile"), [(from_wheel, "tes"), (from_git, "weather")])
def test_the_installed_copy_builds_a_volume(source, profile, clone, repo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site = tmp_path / "site"
    run("install", *OFFLINE, "--target", site, source(clone, tmp_path), python=PIP)

    def installed(*words):
        return run(site / "bin/archiver", *words, python=("-c", SPY), PYTHONPATH=str(site))

    log = installed("init", profile, "new") + installed("build", "new/release.toml", "-o", "out")
    opened = [line[7:] for line in log.splitlines() if line.startswith("opened ")]
    outside = tuple(str(root / name) for root in (repo, clone) for name in SOURCES)
    assert [path for path in opened if path.startswith(outside)] == []
    for name in ("release/builder.py", "manifest.schema.json", "product.lbl.j2", "release.toml"):
        assert any(path.startswith(str(site)) and path.endswith(name) for path in opened), name
    expected = archiver.build(repo / "volumes" / profile, tmp_path / "expected").volume
    assert contents(tmp_path / "out" / expected.name) == contents(expected)
    for name in SOURCES[1:]:
        assert contents(site / "archiver/_shipped" / name).keys() == contents(clone / name).keys()
