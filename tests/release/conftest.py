import pytest

from tests.release.projects import READINGS, Project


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
