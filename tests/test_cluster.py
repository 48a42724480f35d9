"""Check and build on a Dask cluster of two workers on loopback, one of which is killed midway."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

import archiver
from archiver.lint.engine import CheckRun
from benchmarks import samples

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        record = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", record)
        for _ in range(1200):
            if record.exists() and record.read_text().rstrip().endswith("}"):
                break
            time.sleep(0.1)
        self.address = json.loads(record.read_text())["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))
        self.workers = []

    def _start(self, *words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def fill(self):
        while len(self.workers) < 2:
            self.workers.append(self._start("worker", self.address, "--no-nanny", "--nthreads=1"))
        self.client.wait_for_workers(2, timeout=120)

    def kill_one_midway(self, stage, done, total):
        if len(self.workers) == 2 and done < total:
            victim = self.workers.pop()
            victim.kill()
            victim.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def test_a_check_gives_the_findings_of_a_serial_run(cluster, tmp_path, cli):
    root = samples.volume(tmp_path, 1000)
    for table in sorted(root.glob("DATA/*/*.TAB"))[::50]:
        table.write_bytes(table.read_bytes().replace(b"2020-01-01", b"2020-02-30", 1))
    serial = archiver.check(root, jobs=1)
    assert len(serial.errors) == 2 * 20
    cluster.fill()
    spread = CheckRun(progress=cluster.kill_one_midway).check([root], scheduler=cluster.address)
    assert (len(cluster.workers), spread.findings) == (1, serial.findings)
    outputs = [
        cli("check", root, "--format", "json", *options).stdout
        for options in (["--jobs", 1], ["--jobs", 3], ["--scheduler", cluster.address])
    ]
    assert outputs == outputs[:1] * 3


def test_a_build_gives_the_bytes_of_a_serial_run(cluster, tmp_path, monkeypatch):
    samples.release(tmp_path, 120, 20)
    monkeypatch.chdir(tmp_path)  # The workers' folder is another, so paths must not be relative.
    cluster.fill()
    where = {"scheduler": cluster.address, "progress": cluster.kill_one_midway}
    built = [
        archiver.build("release.toml", "a", jobs=1),
        archiver.build("release.toml", "b", **where),
    ]
    serial, spread = (
        {path.relative_to(one.volume): path.read_bytes() for path in one.volume.rglob("*.*")}
        for one in built
    )
    assert (len(cluster.workers), len(serial) > 240, spread) == (1, True, serial)


def test_an_address_that_is_none_is_refused(tmp_path, cli):
    result = cli("check", samples.volume(tmp_path, 1), "--scheduler", "tcp://127.0.0.1:port")
    assert result.exit_code == 2
    assert "no Dask scheduler answers at tcp://127.0.0.1:port" in result.stderr
