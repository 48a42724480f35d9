import pytest

import archiver


@pytest.fixture(scope="session")
def manifest(repo):
    return repo / "volumes/viking/release.toml"


@pytest.fixture(scope="session")
def example(manifest, tmp_path_factory):
    return archiver.build(manifest, tmp_path_factory.mktemp("viking"), jobs=1).volume


@pytest.fixture(scope="session")
def flight_build(manifest, corpus, tmp_path_factory):
    out = tmp_path_factory.mktemp("viking-flight")
    return archiver.build(manifest, out, input=corpus / "viking", jobs=1)


@pytest.fixture(scope="session")
def flight(flight_build):
    return flight_build.volume
