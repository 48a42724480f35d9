"""The jobs of a build, packed into batches as they are planned."""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.release.build_record import RecordPlace
from archiver.release.drafts import Job
from archiver.release.fingerprints import Stamp, digest, input_stamps

# Below both of these, starting worker processes costs more than it saves.
_FEW_JOBS = 40
_FEW_BYTES = 8 * 2**20
# Reusing a job's files costs about this share of running it.
_REUSE_COST = 1 / 16

_LONGEST_BATCH = 200
# Counted in whole jobs. With less work in a batch, workers mostly wait for the next batch.
_LIGHTEST_BATCH = 3
_HEAVIEST_BATCH = 8 * 2**20


class Task(NamedTuple):
    """One job to run. `earlier` is its record from the last build, if any."""

    job: Job
    key: str | None
    position: int
    inputs: list[str]
    earlier: RecordPlace | None = None


@dataclass
class _Workload:
    jobs: float = 0
    size: float = 0
    largest: float = 0

    def add(self, share: float, size: int) -> None:
        self.jobs += share
        self.size += share * size
        self.largest = max(self.largest, share * size)

    @property
    def is_small(self) -> bool:
        # One large job runs in one process, however many there are.
        return self.jobs <= _FEW_JOBS and self.size - self.largest < _FEW_BYTES


class JobQueue:
    """The tasks of a build, in pickled batches: small, and ready to send to workers.

    `whole` is all the work foreseen, and `fresh` that of the jobs which look new or changed.
    `shapes` are those of the other jobs' labels, which pvl has read in an earlier build.
    """

    def __init__(self, tasks: Iterable[Task]) -> None:
        self.count = 0
        self._batches: deque[bytes] = deque()
        self.whole, self.fresh = _Workload(), _Workload()
        self.shapes: set[object] = set()
        batch: list[Task] = []
        load = _Workload()
        for task in tasks:
            batch.append(task)
            load.add(*self._weigh(task))
            # Batches grow with the work, so that there are always enough to keep workers busy.
            is_long = len(batch) >= min(self.count // 32, _LONGEST_BATCH)
            is_worth_sending = batch[-1].earlier is None or load.jobs >= _LIGHTEST_BATCH
            if (is_long and is_worth_sending) or load.size > _HEAVIEST_BATCH:
                self._batches.append(pickle.dumps(batch))
                batch, load = [], _Workload()
        if batch:
            self._batches.append(pickle.dumps(batch))

    def _weigh(self, task: Task) -> tuple[float, int]:
        """The share of a job's usual work that the task will take, and its inputs' size."""
        with attributed_to(task.job):
            stamps = input_stamps(task.inputs)
        size, share = sum(stamp.size for stamp in stamps), 1.0
        if task.earlier and task.earlier.stamps == stamps_digest(stamps):
            self.shapes.update(task.earlier.shapes)
            share = _REUSE_COST
        else:
            self.fresh.add(share, size)
        self.whole.add(share, size)
        self.count += 1
        return share, size

    def drain(self) -> Iterator[bytes]:
        while self._batches:
            yield self._batches.popleft()


def stamps_digest(stamps: list[Stamp]) -> str:
    return digest(repr(stamps))[:8]


@contextmanager
def attributed_to(job: Job) -> Iterator[None]:
    """Give an error that names no file the job's origin."""
    try:
        yield
    except ArchiverError as error:
        error.path = error.path or job.origin or None
        raise
