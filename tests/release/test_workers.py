"""The volume does not depend on where its jobs ran."""

import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from archiver.release import job_queue
from archiver.release.drafts import Job
from tests.release.projects import READINGS, Project, contents


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("many")).describe()
    for number in range(60):
        project.write(f"input/run{number}.csv", READINGS.replace("LOW", f"BÀS {number}"))
    project.serial = project.build("serial", jobs=1)
    return project


def assert_same(result, expected):
    assert contents(result.volume) == contents(expected.volume)
    assert result.notes == expected.notes and len(result.notes) >= 60
    assert result.check.summary == expected.check.summary


def test_a_process_pool_builds_and_rebuilds_the_same(many):
    calls = []
    assert_same(many.build("pool", jobs=2, progress=lambda *call: calls.append(call)), many.serial)
    assert ("building", 60, 60) in calls
    again = many.build("pool", jobs=3)
    assert again.reused == 60
    assert_same(again, many.serial)


def test_an_error_in_a_worker_reads_as_it_does_here(project):
    project.write("input/bad.csv", "a,b\n1,2\n3,4,5\n")
    assert project.refusal(jobs=2) == project.refusal(jobs=1)
    assert "bad.csv: line 3" in project.refusal(jobs=2)


def test_only_enough_work_starts_workers(tmp_path):
    def is_small(count, size):
        with (tmp_path / "input").open("wb") as file:
            file.truncate(size)
        task = job_queue.Task(Job(print, {}), None, 0, [str(tmp_path / "input")])
        return job_queue.JobQueue([task] * count).whole.is_small

    assert is_small(10, 1000) and is_small(1, 10**9)
    assert not is_small(1000, 1000) and not is_small(2, 10**9)


def test_a_dask_cluster_that_loses_a_worker_builds_the_same(many, repo, tmp_path):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "n_workers": 0}
    with ExitStack() as stack:
        settings = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
        cluster = stack.enter_context(
            LocalCluster(**options, dashboard_address=None, scheduler_kwargs=settings)
        )
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "2", "--local-directory", tmp_path]
        environment = os.environ | {"PYTHONPATH": str(repo)}
        workers = []
        for _ in range(2):
            workers.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
            stack.callback(workers[-1].wait)
            stack.callback(workers[-1].kill)
        with Client(cluster.scheduler_address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        def kill_one(stage, done, total):
            if stage == "building" and done >= 5:
                workers[0].kill()

        result = many.build("dask", scheduler=cluster.scheduler_address, progress=kill_one)
        assert workers[0].poll() is not None
    assert_same(result, many.serial)
