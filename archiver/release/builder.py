"""A build from end to end: plan, write, check, publish."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.layout.finder import is_inside
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Report
from archiver.lint.registry import load_core_rules
from archiver.release.assembly import Assembled, assemble
from archiver.release.assumptions import assumed_settings, unknown_keys
from archiver.release.build_plan import BuildPlan, plan_build
from archiver.release.build_record import BuildRecord, JobRecord, files_of, read_entries
from archiver.release.drafts import Note
from archiver.release.final_check import CheckFailedError as CheckFailedError
from archiver.release.final_check import apply_baseline, check_stage, pass_or_reject
from archiver.release.fingerprints import common_fingerprint, job_fingerprint
from archiver.release.inventory import Inventory
from archiver.release.job_queue import JobQueue, Task
from archiver.release.jobs import Setup, run_jobs
from archiver.release.manifest import load_release
from archiver.release.numbering import refuse_to_go_back
from archiver.release.reuse import compacted, own_outcomes
from archiver.work import Progress, open_executor
from archiver.workspace import Workspace, explaining_disk_faults, workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

PathLike = str | os.PathLike[str]

# A rebuild that has fewer than these to check does so before workers could load the tables.
_FEW_FILES = 200
_BASELINE_ADVICE = (
    "If the carried files already had these errors, record them with --write-baseline FILE,"
    ' and set baseline = "FILE" in the manifest.'
)


@dataclass(frozen=True)
class BuildResult:
    """What a build made. `check` is the report of its own check.

    Of the `products`, `reused` were taken over from the last build and `carried` were copied as
    they are. `unknown` has the manifest's keys whose values are still UNK, each with the number of
    products affected (0 for a catalog). `assumed` says what the build had to guess.
    """

    volume: Path
    products: int
    reused: int
    notes: list[Note]
    check: Report
    carried: int = 0
    unknown: dict[str, int] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)


def build(
    manifest: PathLike,
    out: PathLike = "out",
    *,
    input: PathLike | None = None,
    previous: PathLike | None = None,
    full: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    carry_previous: bool = False,
    write_baseline: PathLike | None = None,
    pds4: bool = False,
) -> BuildResult:
    """Build the manifest's volume as `out`/<VOLUME_ID>, which changes only if the build succeeds.

    `previous` is the volume of the last release; with `carry_previous`, all of it that is not made
    again is copied. `full` remakes even the products that have not changed. `write_baseline` is a
    file in which to record the volume's faults, which then do not stop the build. `pds4` adds
    PDS4 labels, so that the volume is a bundle too.

    Raises ArchiverError for bad input, and if the volume fails its own check.
    """
    release = load_release(Path(manifest), None if input is None else Path(input))
    if carry_previous:
        release.settings["carry_previous"] = True
    if pds4:
        release.settings.setdefault("pds4", {})
    volume = Path(out) / release.settings["volume"]["id"]
    with explaining_disk_faults(volume):
        plan = plan_build(release, None if previous is None else Path(previous), volume)
        baselines = _baselines(plan, write_baseline, volume)
        with workspace(volume.parent.absolute(), volume.name) as space:
            run = _Build(plan, space, progress)
            refuse_to_go_back(plan.succession, run.record.successions, volume)
            queue = JobQueue(run.tasks(full))
            load_core_rules()  # Once, before any worker is forked.
            is_small = queue.whole.is_small and len(plan.carried) < _FEW_FILES
            with open_executor(jobs, scheduler, small=is_small) as executor:
                assembled = run.write(queue, executor)
                unchecked = len(run.md5s) - len(run.memo)
                is_brief = run.reused and queue.fresh.is_small and unchecked < _FEW_FILES
                report = run.check(None if is_brief else executor)
            apply_baseline(report, *baselines)
            if plan.carried and not (report.ok or any(baselines)):
                run.notes.append(Note(_BASELINE_ADVICE))
            pass_or_reject(report, space, volume, run.warnings)
            run.publish()
    clock_time = None if plan.is_time_fixed else plan.conventions.creation_time
    release_id = plan.succession.release_id
    assumed = [*assumed_settings(release, plan.conventions, plan.previous, release_id, clock_time)]
    assumed += [note.text for note in run.notes if note.kind == "assumption"]
    counts = assembled.products, run.reused
    return BuildResult(
        volume, *counts, run.warnings, report, assembled.carried, run.unknown, assumed
    )


@dataclass
class _Build:
    plan: BuildPlan
    space: Workspace
    progress: Progress | None
    notes: list[Note] = field(default_factory=list)
    reused: int = 0
    unknown: dict[str, int] = field(default_factory=dict)
    # By path on disk: what the check found in files that have not changed since, and all MD5s.
    memo: dict[str, Any] = field(default_factory=dict)
    md5s: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.record = BuildRecord(self.space)
        # Records that wait for the check's outcome, and those that have it from the last build.
        self.journal = self.space.run / "journal.jsonl"
        self.settled = self.space.run / "settled.jsonl"

    @property
    def warnings(self) -> list[Note]:
        """The notes that are neither errata nor assumptions, each once."""
        notes = dict.fromkeys([*self.plan.release.notes, *self.notes])
        return [note for note in notes if note.kind in ("note", "warning")]

    def tasks(self, full: bool) -> Iterator[Task]:
        earlier, common = {} if full else self.record.earlier, self._common_fingerprint()
        for position, item in enumerate(self.plan.jobs()):
            if isinstance(item, Note):
                self.notes.append(item)
            else:
                key, inputs = job_fingerprint(item, common or "")
                _refuse_inside(inputs, self.space.volume)
                yield Task(item, key if common else None, position, inputs, earlier.get(key))
        self.record.earlier.clear()

    def _common_fingerprint(self) -> str | None:
        """None after a previous release: versions depend on all of it, so no job is reused."""
        if self.plan.previous:
            return None
        # The clock is left out: an unchanged product keeps its time of creation.
        return common_fingerprint(
            self.plan.conventions if self.plan.is_time_fixed else self.plan.timeless()
        )

    def write(self, queue: JobQueue, executor: "Executor | None") -> Assembled:
        """Put the whole volume on the stage, under its names on disk."""
        inventory, on_disk = self._write_products(queue, executor), self.plan.on_disk
        self.notes += inventory.notes
        errata = [note.text for note in self.notes if note.kind == "erratum"]
        assembled = assemble(self.plan, inventory, errata, self.space, executor, self.progress)
        self.notes += assembled.notes
        self.unknown = unknown_keys(assembled.unknown, inventory)
        own: Any = {"key": None, "products": [], "files": assembled.md5s}
        with self.journal.open("a", encoding="ascii") as journal:
            journal.write(self._line(own))
        md5s = inventory.md5s
        self.md5s = md5s if on_disk.is_plain else {on_disk(p): md5 for p, md5 in md5s.items()}
        return assembled

    def _write_products(self, queue: JobQueue, executor: "Executor | None") -> Inventory:
        plan = self.plan
        setup = Setup(plan.conventions, self.space, plan.previous, queue.shapes)
        inventory = Inventory(plan.conventions.index_columns, plan.previous is not None)
        with (
            self.journal.open("w", encoding="ascii") as journal,
            self.settled.open("w", encoding="ascii") as settled,
        ):
            for entry, is_reused, _ in run_jobs(queue, setup, executor, self.progress):
                checked = entry.get("checked", {})
                if is_reused:
                    self.reused += len(entry["products"])
                    self.memo |= compacted(checked) if plan.on_disk.is_plain else {}
                inventory.add(entry)
                is_settled = is_reused and checked.keys() == files_of(entry).keys()
                (settled if is_settled else journal).write(self._line(entry))
        return inventory

    def _line(self, entry: JobRecord) -> str:
        entry.pop("on_disk", None)
        if not self.plan.on_disk.is_plain:
            entry["on_disk"] = {path: self.plan.on_disk(path) for path in files_of(entry)}
        return json.dumps(entry) + "\n"

    def check(self, executor: "Executor | None") -> Report:
        run = CheckRun(self.plan.release.profile, (), self.progress, self.memo, self.md5s)
        previous = self.plan.previous.root if self.plan.previous else None
        return check_stage(run, self.space.stage, previous, executor)

    def publish(self) -> None:
        def entries() -> Iterator[JobRecord]:
            for entry in read_entries(self.journal):
                entry["checked"] = own_outcomes(entry, self.memo) if entry["key"] else {}
                yield entry
            self.memo.clear()

        self.md5s.clear()
        self.notes += self.record.publish(self.plan.succession, entries(), self.settled)


def _refuse_inside(inputs: Iterable[str], volume: Path) -> None:
    """Publishing replaces the volume's folder, and so would destroy an input that lies in it."""
    for path in inputs:
        if is_inside(os.path.abspath(path), os.path.normpath(volume)):  # noqa: PTH100
            mend = "Copy it elsewhere, or build into another folder with -o."
            raise ArchiverError("is in the volume that this build replaces", path=path, mend=mend)


def _baselines(
    plan: BuildPlan, new: PathLike | None, volume: Path
) -> tuple[Path | None, Path | None]:
    """The baseline to read and the one to write. A wrong name must not cost a whole build."""
    release = plan.release
    if new is not None:
        for kept in (volume, *([plan.previous.root] if plan.previous else [])):
            if Path(new).resolve().is_relative_to(kept.resolve()):
                mend = "Name a file beside the manifest."
                raise ArchiverError(f"would lie inside the volume {kept}", path=new, mend=mend)
        return None, Path(new)
    if "baseline" not in release.settings:
        return None, None
    path = release.folder / release.settings["baseline"].replace("\\", "/")
    if not path.is_file():
        mend = f"Write it with: archiver build --write-baseline {path}"
        raise release.error(f"{path} does not exist", "baseline", mend=mend)
    return path, None
