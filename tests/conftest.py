import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from archiver.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

CORPUS = os.environ.get("ARCHIVER_CORPUS")


@pytest.fixture(scope="session", autouse=True)
def _isolated_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("ARCHIVER_DEBUG", "1")
        patch.delenv("SOURCE_DATE_EPOCH", raising=False)
        yield


@pytest.fixture(scope="session")
def corpus():
    """Real archive data. The `cases` and `specs` folders lie beside it."""
    if not CORPUS:
        pytest.skip("ARCHIVER_CORPUS does not name the folder of real archive data")
    return Path(CORPUS)


@pytest.fixture(scope="session")
def repo():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def cli():
    """Runs the command line in this process: cli("check", path).exit_code, .stdout, .stderr."""
    return lambda *words: CliRunner().invoke(main, [str(w) for w in words], catch_exceptions=False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if CORPUS and report.skipped:
        report.outcome = "failed"
        report.longrepr = f"no test may skip when ARCHIVER_CORPUS is set: {report.longrepr}"
    return report
