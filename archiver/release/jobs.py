"""Runs the jobs of a build, here or on workers, and skips those whose files can be reused."""

import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.release.build_record import JobRecord
from archiver.release.conventions import Conventions
from archiver.release.drafts import Note
from archiver.release.fingerprints import Stamp, input_stamps, inputs_digest
from archiver.release.job_queue import JobQueue, Task, attributed_to, stamps_digest
from archiver.release.previous import Previous
from archiver.release.products import ProductWriter
from archiver.release.rendering import Templates
from archiver.release.reuse import reuse_files
from archiver.version import __version__
from archiver.work import Progress, ordered_map
from archiver.workspace import Workspace

_LARGE_INPUT_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Setup:
    """What every job of a build needs. Workers read it from the shared folder, once each."""

    conventions: Conventions
    space: Workspace
    previous: Previous | None
    seen: set[object] = field(default_factory=set)


class JobResult(NamedTuple):
    """A job's record. `task` is set only if the job may have to run again."""

    entry: JobRecord
    is_reused: bool = False
    task: Task | None = None


def run_jobs(
    queue: JobQueue, setup: Setup, executor: Executor | None, progress: Progress | None
) -> Iterator[JobResult]:
    """The result of each task.

    After a previous release, a product that takes a new version changes the labels that cite it.
    So a job that cites other jobs' products runs again until their ids stand still.
    """
    waiting: list[JobResult] = []
    for turn in range(queue.count + 2):
        previous, ids = setup.previous, {}
        for done in _run(queue, setup, turn, executor, progress):
            if previous:
                for product in done.entry["products"]:
                    product_id = product["values"].get("PRODUCT_ID", "").strip('"')
                    ids[previous.id_identity(product_id)] = product_id
            if done.task:
                waiting.append(done)
            else:
                yield done
        if previous is None:
            return
        previous = replace(previous, ids=previous.ids | ids)
        setup = replace(setup, previous=previous)
        queue = JobQueue(_outdated(waiting, previous, setup.space.stage))
        if not queue.count:
            yield from waiting
            return
    raise ArchiverError("products cite each other, and their versions do not settle")


def _outdated(waiting: list[JobResult], previous: Previous, stage: Path) -> list[Task]:
    """Take the jobs that cite an old id out of `waiting`, and their products off the stage."""
    current, outdated = [], []
    for done in waiting:
        cited = done.entry["cited"].items()
        if done.task and any(previous.current_id(given) != used for given, used in cited):
            outdated.append(done.task)
            for path in (path for product in done.entry["products"] for path in product["files"]):
                (stage / path).unlink(missing_ok=True)
        else:
            current.append(done)
    waiting[:] = current
    return outdated


def _run(
    queue: JobQueue,
    setup: Setup,
    turn: int,
    executor: Executor | None,
    progress: Progress | None,
) -> Iterator[JobResult]:
    path = setup.space.scratch / f"setup-{turn}"
    path.write_bytes(pickle.dumps(setup))
    batches = ((__version__, path, batch) for batch in queue.drain())
    count = 0
    try:
        for results in ordered_map(executor, _run_batch, batches):
            yield from results
            count += len(results)
            if progress:
                progress("building", count, queue.count)
    finally:
        _load.cache_clear()


@lru_cache(1)
def _load(path: Path) -> tuple[Setup, Templates]:
    if not path.exists():
        mend = "Build into a folder that every worker has under the same path."
        raise ArchiverError("a worker cannot see the build's folder", path=path.parent, mend=mend)
    setup: Setup = pickle.loads(path.read_bytes())
    return setup, Templates(setup.conventions.template_dirs)


def _run_batch(batch: tuple[str, Path, bytes]) -> list[JobResult]:
    version, path, tasks = batch
    if version != __version__:
        mend = f"Install archiver {version} on every worker."
        raise ArchiverError(f"a worker has archiver {__version__}", mend=mend)
    setup, templates = _load(path)
    results = []
    for task in pickle.loads(tasks):
        with attributed_to(task.job):
            results.append(_run_task(task, setup, templates))
    return results


def _begin_digest(stamps: list[Stamp], run: Path) -> Callable[[], str]:
    """A function that returns the inputs' digest. Large ones are read in a thread meanwhile."""
    if sum(stamp.size for stamp in stamps) < _LARGE_INPUT_BYTES:
        digest = inputs_digest(stamps, run)
        return lambda: digest
    found: Future[str] = Future()

    def work() -> None:
        try:
            found.set_result(inputs_digest(stamps, run))
        except Exception as error:
            found.set_exception(error)

    # A daemon, so that a job that fails or is interrupted does not wait for it.
    threading.Thread(target=work, daemon=True).start()
    return found.result


def _run_task(task: Task, setup: Setup, templates: Templates) -> JobResult:
    job, space, stamps = task.job, setup.space, input_stamps(task.inputs)
    content = _begin_digest(stamps, space.run) if task.key else str
    entry = task.earlier.read() if task.earlier else None
    if entry and entry["inputs"] == content() and reuse_files(entry, space):
        entry.update({"position": task.position, "stamps": stamps_digest(stamps)})
        return JobResult(entry, is_reused=True)
    writer = ProductWriter(
        setup.conventions, templates, space.stage, space.scratch, setup.previous, setup.seen
    )
    products = []
    for item in job.function(**job.parameters):
        if isinstance(item, Note):
            writer.notes.append(item)
        else:
            products.append(writer.write(item))
    inputs = content()
    for stamp in set(stamps) ^ set(input_stamps(task.inputs)):
        mend = "Build again once it is complete."
        raise ArchiverError("changed while it was being read", path=stamp.path, mend=mend)
    entry = JobRecord(
        key=task.key,
        inputs=inputs,
        stamps=stamps_digest(stamps),
        position=task.position,
        origin=job.origin,
        products=products,
        notes=[(note.text, note.kind) for note in dict.fromkeys(writer.notes)],
        cited=writer.cited,
    )
    return JobResult(entry, task=task if setup.previous and writer.cited else None)
