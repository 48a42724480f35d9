import pytest

from tests.compare.support import Releases


@pytest.fixture
def releases(tmp_path):
    return Releases(tmp_path)
