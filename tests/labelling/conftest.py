import pytest

import archiver


@pytest.fixture
def labelled(cli):
    """Labels a file on the command line, sees that it is unchanged and passes, gives the label."""

    def run(path, *words):
        before = path.read_bytes()
        result = cli("label", path, *words)
        assert result.exit_code == 0, result.stderr
        label = path.with_suffix(".LBL")
        assert (result.stdout, path.read_bytes()) == (f"{label}\n", before)
        assert archiver.check(label).errors == []
        return label

    return run


@pytest.fixture
def refused(cli):
    """Sees that a file is refused and nothing is written, and gives the message."""

    def run(path, *words):
        before = {file: file.read_bytes() for file in path.parent.iterdir() if file.is_file()}
        result = cli("label", path, *words)
        assert result.exit_code == 2, result.stdout
        assert {f: f.read_bytes() for f in path.parent.iterdir() if f.is_file()} == before
        return result.stderr

    return run
