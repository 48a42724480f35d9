"""Times calls and processes, and watches their memory."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil

ARCHIVER = str(Path(sys.executable).with_name("archiver"))


class Usage(NamedTuple):
    """`largest` is one process's peak resident size, and `total` that of all at once, in MB."""

    seconds: float
    largest: float
    total: float


def best(call, repeats=3):
    """The shortest wall time: whatever else the machine does can only add to it."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def run(*command, status=0):
    result = subprocess.run([*map(str, command)], capture_output=True, text=True, check=False)
    if result.returncode != status:
        sys.exit(f"{command} exited with {result.returncode}:\n{result.stdout}{result.stderr}")
    return result.stdout


def watch(*command):
    """Pages that forked workers share with their parent are counted in each, so sizes err high."""
    start, largest, total = time.perf_counter(), 0, 0
    process = psutil.Popen([*map(str, command)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error, OSError):
            family = [process, *process.children(recursive=True)]
            total = max(total, sum(member.memory_info().rss for member in family))
            largest = max(largest, *map(_peak, family))
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{command} exited with {process.returncode}")
    return Usage(time.perf_counter() - start, largest / 1e6, total / 1e6)


def _peak(process):
    """Linux keeps a high-water mark, which a short spike between two looks cannot escape."""
    status = Path(f"/proc/{process.pid}/status")
    for line in status.read_text().splitlines() if os.name == "posix" and status.exists() else ():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024
    return process.memory_info().rss


def compared(work, ours, baseline, theirs):
    return f"| {work} | {ours:.3g} s | {baseline} | {theirs:.3g} s | {theirs / ours:.1f}× |"  # noqa: RUF001
