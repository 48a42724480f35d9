import pytest

import archiver


@pytest.fixture(scope="session")
def example(repo, tmp_path_factory):
    """The built example volume. Tests copy what they change."""
    return archiver.build(repo / "volumes" / "tega", tmp_path_factory.mktemp("tega")).volume
