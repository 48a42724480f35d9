import sys

import pytest

import archiver


@pytest.fixture(scope="session")
def example(repo, tmp_path_factory):
    """The result of building the example volume. A test that changes it puts it back."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "spiceypy", None)  # The example needs no extra.
        return archiver.build(repo / "volumes" / "sam", tmp_path_factory.mktemp("sam"), jobs=1)
