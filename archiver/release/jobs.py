"""Runs the jobs of a build, here or on workers, and skips those whose result is at hand."""

import os
import pickle
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from archiver.errors import ArchiverError
from archiver.release.conventions import Conventions
from archiver.release.digests import digest_of
from archiver.release.drafts import Job, Note
from archiver.release.fingerprints import input_stamps, inputs_digest
from archiver.release.ledger import Entry, files_of
from archiver.release.previous import Previous
from archiver.release.products import ProductWriter
from archiver.release.rendering import Templates
from archiver.release.workspace import Workspace
from archiver.version import __version__
from archiver.work import Progress, batched, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Below both of these, starting worker processes costs more than it saves.
_FEW_JOBS = 100
_FEW_BYTES = 8 * 2**20


class Task(NamedTuple):
    job: Job
    key: str | None
    position: int


@dataclass(frozen=True)
class Setup:
    """What every job of a build needs. Workers read it from the shared folder, once each."""

    conventions: Conventions
    stage: Path
    scratch: Path
    previous: Previous | None
    seen: set[object] = field(default_factory=set)
    version: str = __version__


def run_tasks(
    tasks: list[Task], setup: Setup, executor: "Executor | None", progress: Progress | None
) -> Iterator[Entry]:
    """The entry of each task, in no set order.

    After a previous release, a product that takes a new version changes the labels that cite it.
    So a job that cites other jobs' products runs again until their ids stand still.
    """
    waiting: list[tuple[Task, Entry]] = []
    for turn in range(len(tasks) + 2):
        previous, ids = setup.previous, {}
        for task, entry in zip(tasks, _run(tasks, setup, turn, executor, progress), strict=True):
            if previous:
                for product in entry["products"]:
                    product_id = product["values"].get("PRODUCT_ID", "").strip('"')
                    ids[previous.id_identity(product_id)] = product_id
            if previous and entry["cited"]:
                waiting.append((task, entry))
            else:
                yield entry
        if previous is None:
            return
        previous = replace(previous, ids=previous.ids | ids)
        setup, tasks = replace(setup, previous=previous), _outdated(waiting, previous, setup.stage)
        if not tasks:
            break
    yield from (entry for _, entry in waiting)


def _outdated(waiting: list[tuple[Task, Entry]], previous: Previous, stage: Path) -> list[Task]:
    """Take the jobs that cite an old id out of `waiting`, and their products off the stage."""
    current, outdated = [], []
    for task, entry in waiting:
        if all(previous.current_id(given) == used for given, used in entry["cited"].items()):
            current.append((task, entry))
            continue
        outdated.append(task)
        for path in (path for product in entry["products"] for path in product["files"]):
            (stage / path).unlink(missing_ok=True)
    waiting[:] = current
    return outdated


def is_small(tasks: list[Task]) -> bool:
    if len(tasks) > _FEW_JOBS:
        return False
    sizes = [_weight(task) for task in tasks]
    return sum(sizes) - max(sizes, default=0) < _FEW_BYTES


def take_over(job: Job, entry: Entry, space: Workspace) -> bool:
    """Stage the files of the job's last run, if neither its inputs nor those files have changed."""
    with _attributed_to(job):
        if entry["inputs"] != inputs_digest(input_stamps(job), space.run):
            return False
    files, volume, stage = files_of(entry), str(space.volume), str(space.stage)
    try:
        if any(digest_of(f"{volume}/{path}") != md5 for path, md5 in files.items()):
            return False
    except OSError:
        return False
    for path in files:
        _link(f"{volume}/{path}", f"{stage}/{path}")
    return True


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except FileExistsError:
        pass  # a FMT file that several jobs share
    except OSError:
        if not Path(target).parent.is_dir():
            Path(target).parent.mkdir(parents=True)
            _link(source, target)
        elif not Path(target).exists():
            shutil.copyfile(source, target)


def _run(
    tasks: list[Task],
    setup: Setup,
    turn: int,
    executor: "Executor | None",
    progress: Progress | None,
) -> Iterator[Entry]:
    path = setup.scratch / f"setup-{turn}"
    path.write_bytes(pickle.dumps(setup))
    batches = ((path, batch) for batch in batched(tasks, _weight))
    done = 0
    try:
        for entries in ordered_map(executor, _run_batch, batches):
            yield from entries
            done += len(entries)
            if progress:
                progress("building", done, len(tasks))
    finally:
        _load.cache_clear()


def _weight(task: Task) -> int:
    with _attributed_to(task.job):
        return sum(stamp[1] for _, stamp in input_stamps(task.job))


@lru_cache(1)
def _load(path: Path) -> tuple[Setup, Templates]:
    if not path.exists():
        mend = "Build into a folder that every worker has under the same path."
        raise ArchiverError("a worker cannot see the build's folder", path=path.parent, mend=mend)
    setup: Setup = pickle.loads(path.read_bytes())
    if setup.version != __version__:
        mend = f"Install archiver {setup.version} on every worker."
        raise ArchiverError(f"a worker has archiver {__version__}", mend=mend)
    return setup, Templates(setup.conventions.template_dirs)


def _run_batch(batch: tuple[Path, Iterable[Task]]) -> list[Entry]:
    path, tasks = batch
    return [_run_task(task, *_load(path)) for task in tasks]


def _run_task(task: Task, setup: Setup, templates: Templates) -> Entry:
    job, products = task.job, []
    writer = ProductWriter(
        setup.conventions, templates, setup.stage, setup.scratch, setup.previous, setup.seen
    )
    with _attributed_to(job):
        stamps = input_stamps(job)
        inputs = inputs_digest(stamps, setup.scratch.parent) if task.key else ""
        for item in job.function(**job.parameters):
            if isinstance(item, Note):
                writer.notes.append(item)
            else:
                products.append(writer.write(item))
        for path, _ in set(stamps) ^ set(input_stamps(job)):
            mend = "Build again once it is complete."
            raise ArchiverError("changed while it was being read", path=path, mend=mend)
    notes = [(note.text, note.kind) for note in dict.fromkeys(writer.notes)]
    return Entry(
        key=task.key,
        inputs=inputs,
        position=task.position,
        origin=job.origin,
        products=products,
        notes=notes,
        cited=writer.cited,
    )


@contextmanager
def _attributed_to(job: Job) -> Iterator[None]:
    """Give an error that names no file the job's origin."""
    try:
        yield
    except ArchiverError as error:
        error.path = error.path or job.origin or None
        raise
