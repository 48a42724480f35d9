"""Whatever stops a build, the last volume stays whole and the next build succeeds."""

import errno
import multiprocessing.connection
import os
import resource
import shutil
import signal
import sys
import threading

import psutil
import pytest

from archiver import workspace
from archiver.cli.main import main
from archiver.release import builder
from tests.release.projects import READINGS, contents

FORK = multiprocessing.get_context("fork")
CHANGING = {"os.rename", "os.link", "os.mkdir", "os.remove", "os.rmdir", "ctypes.dlopen"}
WAIT = 120

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def start(project, prepare, *options):
    """Run `archiver build` in a child process, after `prepare` has run there."""

    def child():
        with (project.folder / "log").open("w") as log:
            sys.stdout = sys.stderr = log
            signal.signal(signal.SIGINT, signal.default_int_handler)  # ignored in a background job
            prepare()
            main(["build", str(project.manifest), "-o", str(project.out), *options])

    process = FORK.Process(target=child)
    process.start()
    return process


def outcome(project, process):
    process.join(WAIT)
    return process.exitcode, (project.folder / "log").read_text()


def on_each_change(action):
    """Calls `action(number, event)` before each step that changes the file system."""
    count = 0

    def hook(event, arguments):
        nonlocal count
        if event in CHANGING or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            count += 1
            action(count, event)

    sys.dont_write_bytecode = True
    sys.addaudithook(hook)


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture
def pending(project):
    """A published volume, and a change to one of its two inputs that is yet to be built."""
    project.write("input/other.csv", READINGS)
    project.old = contents(project.build().volume)
    shutil.copytree(project.out, project.folder / "saved")
    project.edit("input/run.csv", "70000", "70001")
    project.new = contents(project.build("fresh").volume)
    return project


def restore(project):
    shutil.rmtree(project.out)
    shutil.copytree(project.folder / "saved", project.out)


def steps_of_a_build(project):
    process = start(project, lambda: on_each_change(lambda number, event: print(event)))
    steps = [line for line in outcome(project, process)[1].splitlines() if " " not in line]
    restore(project)
    return steps


def assert_recovers(project):
    project.build()
    assert contents(project.volume) == project.new
    assert project.leftovers() == []


@pytest.mark.parametrize(
    ("fault", "stride", "status", "message"),
    [
        (kill, 5, -signal.SIGKILL, ""),
        (fill_disk, 11, 2, "No space left on device"),
        (press_ctrl_c, 13, 2, "interrupted"),
    ],
)
def test_a_fault_at_any_step_leaves_a_whole_volume(pending, fault, stride, status, message):
    steps = steps_of_a_build(pending)
    swap = steps.index("ctypes.dlopen") + 1
    # Every step around the swap, and a spread of the others.
    points = sorted({*range(1, len(steps), stride), *range(swap - 2, swap + 3)})
    assert len(steps) > 60
    for point in points:

        def strike(number, _, point=point):
            if number == point:
                fault()

        code, log = outcome(pending, start(pending, lambda: on_each_change(strike)))
        found = contents(pending.volume)
        if code == 0:  # The step was one that a build can do without, such as tidying up.
            assert fault is fill_disk and found == pending.new, point
        else:
            assert (code, message in log) == (status, True), (point, log)
            assert found == (pending.old if point <= swap else pending.new), point
        assert_recovers(pending)
        restore(pending)


def test_a_first_build_that_is_killed_publishes_nothing(pending):
    shutil.rmtree(pending.out)

    def prepare():
        workspace.Workspace.publish = lambda self: kill()

    assert outcome(pending, start(pending, prepare))[0] == -signal.SIGKILL
    assert not pending.volume.exists()
    assert_recovers(pending)


def test_a_swap_in_two_steps_that_is_cut_short_is_undone(pending, monkeypatch):
    monkeypatch.setattr(workspace, "exchange", lambda one, other: False)

    def prepare():
        on_each_change(lambda *_: pending.volume.exists() or kill())

    assert outcome(pending, start(pending, prepare))[0] == -signal.SIGKILL
    pending.write("input/bad.csv", b"\x1f\x8b")
    pending.refusal()
    assert contents(pending.volume) == pending.old
    (pending.folder / "input/bad.csv").unlink()
    assert_recovers(pending)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_write_that_the_system_refuses_midway(pending, jobs):
    pending.write("input/large.csv", "count\n" + "123456\n" * 5000)

    def prepare():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    code, log = outcome(pending, start(pending, prepare, "--jobs", jobs))
    assert code == 2 and "not built" in log and "Free some space" in log
    assert contents(pending.volume) == pending.old
    assert pending.leftovers() == []
    (pending.folder / "input/large.csv").unlink()
    assert_recovers(pending)


def paused_build(project, *options):
    """A build that has staged its volume, and waits to check it until it is released."""
    near, far = FORK.Pipe()

    def prepare():
        check = builder._Build.check

        def wait_and_check(*arguments):
            far.send("staged")
            far.poll(WAIT)
            return check(*arguments)

        os.setpgrp()
        builder._Build.check = wait_and_check

    process = start(project, prepare, *options)
    assert near.poll(WAIT)
    return process, lambda: near.send("go on")


def test_a_second_build_into_the_folder_is_refused(pending):
    first, release = paused_build(pending)
    try:
        assert "another build is writing this volume" in pending.refusal()
        assert contents(pending.volume) == pending.old
    finally:
        release()
    assert outcome(pending, first)[0] == 0
    assert contents(pending.volume) == pending.new
    assert_recovers(pending)


def test_a_second_build_in_another_thread_is_refused(pending):
    messages = []

    def try_another(*_):
        thread = threading.Thread(target=lambda: messages.append(pending.refusal()))
        thread.start()
        thread.join()

    pending.build(progress=try_another)
    assert messages and all("another build is writing" in text for text in messages)
    assert contents(pending.volume) == pending.new


@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_workers_end_with_their_build(pending, stop):
    process, _ = paused_build(pending, "--jobs", "2")
    workers = psutil.Process(process.pid).children()
    assert len(workers) >= 2
    if stop == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert outcome(pending, process) == (2, "archiver: interrupted\n")
    else:
        process.kill()
    # The workers hold the pipe that `join` waits on.
    assert multiprocessing.connection.wait([process.sentinel], WAIT)
    process.join()
    assert contents(pending.volume) == pending.old
    assert_recovers(pending)


def test_a_volume_that_fails_its_check_is_not_published(pending, cli):
    pending.edit("release.toml", '"*.csv"', '"*.csv"\nkeywords.START_TIME = "noon"')
    result = cli("build", pending.manifest, "-o", pending.out)
    assert result.exit_code == 1 and "was not published" in result.stdout
    assert contents(pending.volume) == pending.old
    rejected = pending.out / ".archiver/LAB_0001/rejected/DATA/RUN.LBL"
    assert "noon" in rejected.read_text() and "rejected/DATA/RUN.LBL" in result.stdout
    pending.describe()
    assert_recovers(pending)


def test_an_input_that_changes_during_the_build_is_refused(pending, monkeypatch):
    from archiver.release.products import ProductWriter

    write = ProductWriter.write

    def write_and_append(*arguments):
        summary = write(*arguments)
        pending.write("input/run.csv", READINGS + READINGS.splitlines(True)[1])
        return summary

    monkeypatch.setattr(ProductWriter, "write", write_and_append)
    assert "run.csv: changed while it was being read" in pending.refusal()
    assert contents(pending.volume) == pending.old
