"""What is done where the system lacks something, or has a file in use."""

import concurrent.futures
import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from archiver import atomic, work
from archiver import workspace as workspaces
from archiver.errors import ArchiverError
from archiver.workspace import workspace


@pytest.mark.parametrize(("platform", "workers"), [("win32", 61), ("linux", 128)])
def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch, platform, workers):
    def pool(count, **_):
        return SimpleNamespace(count=count, shutdown=lambda **_: None)

    monkeypatch.setattr(work, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", pool)
    with work.open_executor(128) as executor:
        assert executor.count == workers


def test_without_semaphores_the_work_stays_in_this_process(monkeypatch):
    def pool(*_, **__):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", pool)
    with work.open_executor(2) as executor:
        assert list(work.ordered_map(executor, abs, [-1, 2])) == [1, 2]


def test_without_locks_a_marker_keeps_a_second_build_out(monkeypatch, tmp_path):
    monkeypatch.setattr(workspaces, "_take", lambda _: None)
    with workspace(tmp_path, "V") as space:
        monkeypatch.setattr(workspaces, "_locked_here", set())  # as in another process
        with pytest.raises(ArchiverError, match=r"delete .*building"), workspace(tmp_path, "V"):
            pass
        assert space.stage.is_dir()
    with workspace(tmp_path, "V") as space:
        assert space.stage.is_dir()


def _refusing(monkeypatch, times):
    real, left = os.replace, iter(range(times))

    def replace(source, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))
    monkeypatch.setattr(os, "replace", replace)


def test_a_file_that_is_open_for_a_moment_is_waited_for(monkeypatch, tmp_path):
    _refusing(monkeypatch, 2)
    atomic.write_atomically(tmp_path / "report", b"new")
    assert (tmp_path / "report").read_bytes() == b"new"


def test_a_file_that_stays_open_is_kept(monkeypatch, tmp_path):
    (tmp_path / "report").write_bytes(b"old")
    _refusing(monkeypatch, 3)
    with pytest.raises(ArchiverError, match="Close any program"):
        atomic.write_atomically(tmp_path / "report", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_volume_that_stays_open_is_kept(monkeypatch, tmp_path):
    (tmp_path / "V").mkdir()
    (tmp_path / "V/A.TAB").write_bytes(b"old")
    monkeypatch.setattr(workspaces, "exchange", lambda *_: False)
    _refusing(monkeypatch, 3)
    with pytest.raises(ArchiverError, match="Close any"), workspace(tmp_path, "V") as space:
        space.publish()
    assert (tmp_path / "V/A.TAB").read_bytes() == b"old"


def test_the_list_of_commands_needs_no_numpy(repo):
    script = "import sys; sys.modules['numpy'] = None; from archiver.cli.main import main; main()"
    command = [sys.executable, "-c", script, "--help"]
    assert b"product" in subprocess.run(command, cwd=repo, capture_output=True, check=True).stdout
