import pytest

from archiver.lint.rules import lines
from tests.lint.gate.deliveries import BAD_NUMBER, NULL, OVERLAP, TAB_CHARACTER, volume


@pytest.fixture(autouse=True)
def _own_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("GITHUB_WORKSPACE", "CI_PROJECT_DIR", "NO_COLOR", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def faulty(tmp_path):
    """A volume with two errors, a warning and a note, by its name in the working folder."""
    return volume(tmp_path, OVERLAP, BAD_NUMBER, TAB_CHARACTER, NULL).name


@pytest.fixture
def broken_rule(monkeypatch):
    """Makes the rule tab-character break down wherever it finds a tab."""
    monkeypatch.delenv("ARCHIVER_DEBUG")
    monkeypatch.setattr(lines, "Problem", None)
