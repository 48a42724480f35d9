import pytest

import archiver


@pytest.fixture(scope="session")
def manifest(repo):
    return repo / "volumes/viking/release.toml"


@pytest.fixture(scope="session")
def example(manifest, tmp_path_factory):
    return archiver.build(manifest, tmp_path_factory.mktemp("viking"), jobs=1).volume


@pytest.fixture
def build(cli, manifest, tmp_path):
    """Builds the example's manifest, with `more` added, from other files into tmp_path/out."""

    def run(files, more=""):
        folder = tmp_path / "input"
        folder.mkdir(exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        (tmp_path / "release.toml").write_text(manifest.read_text() + more)
        result = cli("build", tmp_path / "release.toml", "-o", tmp_path / "out", "--jobs", 1)
        return result.exit_code, " ".join(result.output.split()), tmp_path / "out/VLGCMS_0001"

    return run


@pytest.fixture(scope="session")
def flight_build(manifest, corpus, tmp_path_factory):
    out = tmp_path_factory.mktemp("viking-flight")
    return archiver.build(manifest, out, input=corpus / "viking", jobs=1)


@pytest.fixture(scope="session")
def flight(flight_build):
    return flight_build.volume
