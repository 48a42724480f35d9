import pytest

from tests.instruments.tes.draft import Draft


@pytest.fixture(scope="session")
def example(cli, repo, tmp_path_factory):
    """The example volume's folder, and what its build printed."""
    out = tmp_path_factory.mktemp("tes")
    result = cli("build", repo / "volumes/tes/release.toml", "-o", out, "--jobs", 1)
    assert result.exit_code == 0, result.output
    return out / "MGSTES_0001", result.output


@pytest.fixture(scope="session")
def volume(example):
    return example[0]


@pytest.fixture
def draft(repo, tmp_path):
    return Draft(tmp_path, (repo / "volumes/tes/release.toml").read_text())
