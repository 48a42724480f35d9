"""Where work runs: in this process, in a process pool, or on a Dask cluster."""

import gc
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from archiver.errors import ArchiverError
from archiver.extras import require

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future, ProcessPoolExecutor

Task = TypeVar("Task")
Result = TypeVar("Result")

# Called with the stage's name, the units done and the units in all.
Progress = Callable[[str, int, int], None]

_TASKS_IN_FLIGHT = 256
# Windows waits on at most 63 handles, and the pool keeps two for itself.
_MOST_ON_WINDOWS = 61
_CONNECT_SECONDS = 10


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_executor(
    jobs: int | None = None, scheduler: str | None = None, *, small: bool = False
) -> Iterator["Executor | None"]:
    """The executor for `--jobs` and `--scheduler`, or None to work in this process.

    With neither given, `small` work stays here, as starting processes would take longer.
    """
    if scheduler:
        with _dask_executor(scheduler) as cluster:
            yield cluster
    elif (count := jobs or (1 if small else cores())) == 1 or not (pool := _process_pool(count)):
        yield None
    else:
        from concurrent.futures.process import BrokenProcessPool

        try:
            yield pool
        except BrokenProcessPool as error:
            mend = "It may have run out of memory; try again with --jobs 1."
            raise ArchiverError("a worker process died", mend=mend) from error
        except KeyboardInterrupt:
            # A task may have minutes to go. Python 3.14 has a public way to do this.
            for process in list((pool._processes or {}).values()):
                process.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _process_pool(workers: int) -> "ProcessPoolExecutor | None":
    """None where processes cannot share a lock, as in a container without /dev/shm."""
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    try:
        return ProcessPoolExecutor(workers, initializer=_start_worker)
    except (NotImplementedError, OSError):
        return None


def ordered_map(
    executor: "Executor | None", function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Iterator[Result]:
    """`map`, with few enough tasks in flight that memory does not grow with their number."""
    if executor is None:
        yield from map(function, tasks)
        return
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, task))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def collect_garbage_seldom() -> None:
    """For a process of our own. Label trees are many small objects, and they hold no cycles."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


def _start_worker() -> None:
    """The parent handles Ctrl-C. If it is killed, its workers must not stay behind."""
    import multiprocessing
    import threading

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    collect_garbage_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def _dask_executor(address: str) -> Iterator["Executor"]:
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Start one with `dask scheduler`, and give the address that it prints."
        raise ArchiverError(f"no Dask scheduler answers at {address}", mend=mend) from error
    with client:
        yield client.get_executor(pure=False)


def batched(
    items: list[Task], weight: Callable[[Task], int] = lambda item: 0
) -> Iterator[list[Task]]:
    """Runs of items: enough of them to keep workers busy, each long enough to be worth sending.

    A run also ends once its items' weight, in bytes to read, makes it a long task.
    """
    length = max(1, min(len(items) // 32, 500))
    run: list[Task] = []
    total = 0
    for item in items:
        run.append(item)
        total += weight(item)
        if len(run) >= length or total > 2**25:
            yield run
            run, total = [], 0
    if run:
        yield run
