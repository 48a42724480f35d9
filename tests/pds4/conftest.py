import pytest

import archiver
from archiver.pds4.validation import Validator


@pytest.fixture(scope="session")
def schemas(corpus):
    return corpus / "pds4/schema"


@pytest.fixture(scope="session")
def assert_valid(schemas):
    """Holds every label in a folder to NASA's XML Schema and Schematron rules."""
    validator = Validator(schemas)

    def check(folder):
        labels = sorted(folder.rglob("*.xml"))
        assert labels
        assert [(path.name, fault) for path in labels for fault in validator.faults(path)] == []

    return check


@pytest.fixture
def export(tmp_path):
    def run(path, out="out", **options):
        return archiver.export_pds4(path, tmp_path / out, jobs=1, **options)

    return run
