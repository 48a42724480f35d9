"""`fix --write` killed, out of room, interrupted, and run twice at once."""

import errno
import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import sys

import pytest

from archiver.cli.main import main
from tests.lint.sample_volume import SampleVolume
from tests.repair.support import edit, snapshot, stale_entries

CHANGES = {"os.chmod", "os.mkdir", "os.remove", "os.rename", "os.rmdir"}
FORK = multiprocessing.get_context("fork")
# Many failures leave the same files behind, and one further run shows that those can be finished.
FINISHED = set()


@pytest.fixture(scope="module")
def states(tmp_path_factory, cli):
    """A faulty volume, and its files before and after a repair. Names sort both sides of INDEX."""
    volume = SampleVolume(tmp_path_factory.mktemp("faulty"))
    volume.replace("DATA/D.IMG", '"N/A"', "N/A")
    volume.replace("LABEL/B.FMT", '"Simulated."', "Simulated.")
    root = volume.write()
    cli("fix", root)  # Loads the rules once, for all the forks.
    return root, snapshot(root), snapshot(SampleVolume(tmp_path_factory.mktemp("sound")).write())


def start(root, log, prepare):
    def run():
        sys.stdout = sys.stderr = log.open("w", buffering=1)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        prepare()
        main(["fix", str(root), "--write"])

    process = FORK.Process(target=run)
    process.start()
    return process


def finished(process):
    process.join(60)
    process.kill()
    return process.exitcode


def at_step(number, act, events=CHANGES):
    """Act just before the process's nth change to the file system. Exit 77 if it makes fewer."""
    steps = itertools.count(1)

    def hook(event, arguments):
        if event in events and arguments[0] != "" and next(steps) == number:
            act()

    def prepare():
        sys.addaudithook(hook)
        real_exit = sys.exit
        sys.exit = lambda status: real_exit(77 if next(steps) <= number else status)

    return prepare


def visible(root):
    return {path: content for path, content in snapshot(root).items() if ".archiver" not in path}


def each_failure(states, tmp_path, act, events=CHANGES):
    """The volume, exit status and output of a run that meets the fault, for each of its steps."""
    for number in itertools.count(1):
        root = shutil.copytree(states[0], tmp_path / str(number) / "SIM_0001")
        status = finished(start(root, tmp_path / "log", at_step(number, act, events)))
        if status == 77:
            return
        yield root, status, (tmp_path / "log").read_text()


def assert_whole_and_then_finished(cli, root, states):
    _, before, after = states
    found = visible(root)
    assert found.keys() == before.keys()
    assert all(content in (before[path], after[path]) for path, content in found.items())
    if (left := frozenset(snapshot(root).items())) not in FINISHED:
        assert cli("fix", root, "--write").exit_code == 0
        assert snapshot(root) == after
        FINISHED.add(left)


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def test_killed_at_every_step(cli, states, tmp_path):
    stale = []
    for root, status, _ in each_failure(states, tmp_path, kill):
        assert status == -signal.SIGKILL
        stale.append(stale_entries(root))
        assert_whole_and_then_finished(cli, root, states)
    # A label was ahead of its entry, and an entry ahead of its label.
    assert ["DATA/D.IMG"] in stale
    assert ["LABEL/B.FMT"] in stale


def test_after_a_kill_only_our_own_entries_are_completed(cli, states, tmp_path):
    root = shutil.copytree(states[0], tmp_path / "SIM_0001")
    finished(start(root, tmp_path / "log", at_step(3, kill, {"os.rename"})))
    edit(root / "DATA/A.TAB", b"101", b"102")
    assert stale_entries(root) == ["DATA/A.TAB", "DATA/D.IMG"]
    cli("fix", root / "DATA/E.LBL", "--write")
    assert stale_entries(root) == ["DATA/A.TAB"]


def test_no_room_at_every_step(cli, states, tmp_path):
    def refuse():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    failures = list(each_failure(states, tmp_path, refuse, {"os.chmod", "os.mkdir", "os.rename"}))
    for root, status, said in failures:
        # Making a folder that is there already cannot fail.
        assert status == 2 or snapshot(root) == states[2]
        assert status == 0 or "cannot be written: No space left on device" in said
        assert "Nothing was changed" not in said or snapshot(root) == states[1]
        assert_whole_and_then_finished(cli, root, states)
    assert sum(status == 2 for _, status, _ in failures) > 8


def test_a_write_that_the_system_cuts_short_changes_nothing(cli, states, tmp_path):
    root = shutil.copytree(states[0], tmp_path / "SIM_0001")
    limit = len(states[1]["DATA/D.IMG"]) - 100

    def prepare():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    assert finished(start(root, tmp_path / "log", prepare)) == 2
    assert "D.IMG: cannot be written" in (tmp_path / "log").read_text()
    assert snapshot(root) == states[1]
    assert_whole_and_then_finished(cli, root, states)


def test_ctrl_c_leaves_all_done_or_nothing(cli, states, tmp_path):
    outcomes = set()
    for root, status, said in each_failure(
        states, tmp_path, lambda: signal.raise_signal(signal.SIGINT), {"os.chmod", "os.rename"}
    ):
        assert (status, said) == (2, "archiver: interrupted\n")
        outcomes.add(states.index(snapshot(root)))
        assert_whole_and_then_finished(cli, root, states)
    assert outcomes == {1, 2}


def paused(root, log, events):
    """A run that has stopped at the first of the events, and the switch that lets it go on."""
    arrived, go_on = FORK.Event(), FORK.Event()
    process = start(root, log, at_step(1, lambda: (arrived.set(), go_on.wait(60)), events))
    assert arrived.wait(60)
    return process, go_on


@pytest.mark.parametrize("second_path", [".", "..", "DATA/D.IMG"])
def test_a_second_run_waits_for_the_first(states, tmp_path, second_path):
    root = shutil.copytree(states[0], tmp_path / "out/SIM_0001")
    first, go_on = paused(root, tmp_path / "first", {"os.rename"})
    (log := tmp_path / "second").touch()
    second = start(root / second_path, log, lambda: None)
    while second.is_alive() and "Waiting" not in log.read_text():
        second.join(0.02)
    assert visible(root) == states[1]
    go_on.set()
    assert (finished(first), finished(second)) == (0, 0)
    assert "Nothing to mend" in log.read_text()
    assert snapshot(root) == states[2]


def test_a_file_that_someone_saves_meanwhile_is_not_overwritten(states, tmp_path):
    root = shutil.copytree(states[0], tmp_path / "SIM_0001")
    process, go_on = paused(root, tmp_path / "log", {"os.chmod"})
    edit(root / "LABEL/B.FMT", b"NAME = TAG", b"NAME = MARK")
    saved = visible(root)
    go_on.set()
    assert finished(process) == 2
    assert "B.FMT: changed while it was being mended" in (tmp_path / "log").read_text()
    assert snapshot(root) == saved


@pytest.mark.parametrize(
    ("journal", "cause"), [("[", "is not the journal"), ('{"format_version": 2}', "later archiver")]
)
def test_a_journal_that_cannot_be_read(cli, states, tmp_path, journal, cause):
    root = shutil.copytree(states[0], tmp_path / "SIM_0001")
    (root / ".archiver-fix").mkdir()
    (root / ".archiver-fix/journal.json").write_text(journal)
    result = cli("fix", root, "--write")
    assert (result.exit_code, cause in result.stderr, visible(root)) == (2, True, states[1])
