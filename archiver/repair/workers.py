"""Runs the checks and repairs of many labels in other processes, which must see the drafts too."""

import os
from collections.abc import Callable, Container, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from archiver.layout import Finder
from archiver.lint.inspection import Batch
from archiver.odl.files import STAND_INS
from archiver.repair.labels import LabelJob, LabelResult, ProductReader, mend_label
from archiver.repair.pending_files import Draft, Drafts
from archiver.work import batched, ordered_map


class DraftExecutor(Executor):
    """Sends each task to a pool together with the drafts of the files that it may read.

    Those are its own files, and the `shared` ones that labels include or describe.
    """

    def __init__(self, pool: Executor, drafts: Drafts, shared: Container[str]) -> None:
        self._pool, self._drafts = pool, drafts.names()
        self._shared = {path: draft for path, draft in self._drafts.items() if path in shared}

    def submit(self, function: Callable[..., Any], /, *tasks: Any, **_: Any) -> "Future[Any]":
        (task,) = tasks
        if isinstance(task, Batch):
            paths = [os.path.normpath(os.path.join(task.options.root, p)) for p in task.paths]
        else:
            # A label's job holds its own draft.
            paths = [] if function is _mend_labels else list(self._drafts)
        own = {path: self._drafts[path] for path in paths if path in self._drafts}
        return self._pool.submit(_run_with_drafts, function, task, self._shared | own)


def _run_with_drafts(function: Callable[..., Any], task: Any, drafts: dict[str, Draft]) -> Any:
    STAND_INS.clear()  # Those of the last task, or of the parent when this worker was forked.
    Drafts({}).restore(drafts)
    return function(task)


def mend_in_pool(pool: DraftExecutor, jobs: list[LabelJob]) -> Iterator[LabelResult]:
    """The result of each job, in order. The drafts of this process are not changed."""
    for results in ordered_map(pool, _mend_labels, batched(jobs)):
        yield from results


def _mend_labels(jobs: list[LabelJob]) -> list[LabelResult]:
    readers = {root: ProductReader(Finder(*root)) for root in {job.root for job in jobs}}
    with Drafts({}) as drafts:
        drafts.restore({job.path: job.draft for job in jobs})
        return [mend_label(job, readers[job.root], drafts) for job in jobs]
