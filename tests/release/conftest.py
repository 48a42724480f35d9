import pytest

from archiver.release import products, standard_files
from tests.release.projects import READINGS, Project
from tests.release.series import Series


@pytest.fixture
def project(tmp_path):
    """One input, and a manifest that archives it as an ASCII table."""
    project = Project(tmp_path / "project").describe()
    project.write("input/run.csv", READINGS)
    return project


@pytest.fixture
def weather(tmp_path):
    """A copy of the example that has a profile of its own."""
    return Project.weather(tmp_path / "weather")


@pytest.fixture
def without_pvl(monkeypatch):
    """Having pvl read labels back takes most of a small build's time."""
    for module in (products, standard_files):
        monkeypatch.setattr(module, "read_back", lambda *_: None)


@pytest.fixture
def series(tmp_path, without_pvl):
    """Releases that follow one another."""
    return Series(tmp_path / "series")
