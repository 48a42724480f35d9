"""A build from end to end: plan, write, check, publish."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.layout.holdings import survey
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Finding, Report
from archiver.lint.registry import load_core_rules
from archiver.odl import Moment
from archiver.plugins import instrument_module
from archiver.release import manifest_products
from archiver.release.build_record import BuildRecord, JobRecord, files_of, read_entries
from archiver.release.catalogs import refuse_unknown_references, volume_facts
from archiver.release.conventions import Conventions, conventions_of
from archiver.release.drafts import Job, Note
from archiver.release.fingerprints import common_fingerprint, job_fingerprint
from archiver.release.index import REQUIRED_COLUMNS
from archiver.release.inventory import Inventory
from archiver.release.job_queue import JobQueue, Task
from archiver.release.jobs import Setup, run_jobs
from archiver.release.manifest import Release, creation_time, load_release
from archiver.release.previous import Previous, load_previous
from archiver.release.reuse import compacted, own_outcomes
from archiver.release.volume import VolumeWriter, unused_templates
from archiver.wording import counted
from archiver.work import Progress, open_executor
from archiver.workspace import Workspace, workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

PathLike = str | os.PathLike[str]

_OWN_COLUMNS = ("VOLUME_ID", "FILE_SPECIFICATION_NAME")
# A rebuild that has fewer than these to check does so before workers could load the tables.
_FEW_FILES = 200


@dataclass(frozen=True)
class BuildResult:
    """`reused` of the `products` were taken over from the last build. `check` is its own check."""

    volume: Path
    products: int
    reused: int
    notes: list[Note]
    check: Report


class CheckFailedError(ArchiverError):
    """The new volume has errors, which `report` lists, so it was not published."""

    report: Report
    notes: list[Note]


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
) -> BuildResult:
    """Build the manifest's volume as `out`/<VOLUME_ID>, which changes only if the build succeeds.

    `previous` is the volume of the last release. `full` remakes even the products that have not
    changed. Raises ArchiverError for bad input, and if the volume fails its own check.
    """
    release = load_release(Path(manifest), None if input is None else Path(input))
    refuse_unknown_references(release)
    volume = Path(out) / release.settings["volume"]["id"]
    old = None if previous is None else _previous(Path(previous), volume, release)
    release_id = _release_id(release, old)
    created, is_fixed = creation_time(release)
    conventions = conventions_of(release, created, release_id)
    with _explaining_disk_faults(volume), workspace(volume.parent.absolute(), volume.name) as space:
        run = _Build(release, conventions, space, old, progress)
        # The clock is left out of the fingerprint: an unchanged product keeps its time of creation.
        timeless = conventions if is_fixed else conventions_of(release, Moment(""), release_id)
        # A product's version depends on all of the previous release, which no fingerprint covers.
        queue = JobQueue(run.plan(None if old else common_fingerprint(timeless), full))
        load_core_rules()  # Once, before any worker is forked.
        with open_executor(jobs, scheduler, small=queue.whole.is_small) as executor:
            run.write_volume(run.write_products(queue, executor), release_id)
            is_brief = queue.fresh.is_small and len(run.md5s) - len(run.memo) < _FEW_FILES
            report = run.check(None if is_brief and run.reused else executor, volume)
        run.publish()
    return BuildResult(volume, run.products, run.reused, run.notes, report)


@dataclass
class _Build:
    release: Release
    conventions: Conventions
    space: Workspace
    previous: Previous | None
    progress: Progress | None
    notes: list[Note] = field(default_factory=list)
    products: int = 0
    reused: int = 0
    # What the check found out about files that have not changed since.
    memo: dict[str, Any] = field(default_factory=dict)
    md5s: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.record = BuildRecord(self.space)
        # Entries that wait for the check's outcome, and those that have it from the last build.
        self.journal = self.space.run / "journal.jsonl"
        self.settled = self.space.run / "settled.jsonl"
        self.notes += self.release.notes

    def plan(self, common: str | None, full: bool) -> Iterator[Task]:
        earlier = {} if full else self.record.earlier
        for position, item in enumerate(_planned(self.release)):
            if isinstance(item, Note):
                self.notes.append(item)
            else:
                key, inputs = job_fingerprint(item, common or "")
                yield Task(item, key if common else None, position, inputs, earlier.get(key))
        self.record.earlier.clear()

    def write_products(self, queue: JobQueue, executor: "Executor | None") -> Inventory:
        setup = Setup(self.conventions, self.space, self.previous, queue.shapes)
        columns = dict.fromkeys(REQUIRED_COLUMNS + self.conventions.index_columns)
        inventory = Inventory(tuple(name for name in columns if name not in _OWN_COLUMNS))
        with (
            self.journal.open("w", encoding="ascii") as journal,
            self.settled.open("w", encoding="ascii") as settled,
        ):
            for entry, is_reused, _ in run_jobs(queue, setup, executor, self.progress):
                checked = entry.get("checked", {})
                if is_reused:
                    self.reused += len(entry["products"])
                    self.memo |= compacted(checked)
                inventory.add(entry)
                is_settled = is_reused and checked.keys() == files_of(entry).keys()
                (settled if is_settled else journal).write(json.dumps(entry) + "\n")
        if not inventory.rows:
            mend = 'Add a [[products]] table with input = "*.csv".'
            raise self.release.error("the release has no data products", mend=mend)
        return inventory

    def write_volume(self, inventory: Inventory, release_id: str) -> None:
        notes = self.notes + inventory.notes
        errata = self.release.settings["errata"] + [n.text for n in notes if n.kind == "erratum"]
        self.notes = list(dict.fromkeys(note for note in notes if note.kind != "erratum"))
        facts = volume_facts(self.release, self.conventions, inventory.data_set_facts, release_id)
        writer = VolumeWriter(self.conventions, facts, inventory, self.space, self.previous)
        try:
            writer.write(errata)
        except ArchiverError as error:
            error.path = error.path or str(self.release.manifest.path)
            raise
        self.notes += unused_templates(self.conventions, inventory.md5s)
        asked = self.release.manifest.data.get("index", {}).get("columns", ())
        for name in (name for name in inventory.empty_columns if name in asked):
            cause = f"no label has {name}, so the index has only N/A for it"
            self.notes.append(Note(str(self.release.error(cause, "index", "columns")), "warning"))
        self.products, self.md5s = inventory.products, inventory.md5s
        own: dict[str, Any] = {"key": None, "products": [], "files": writer.files}
        with self.journal.open("a", encoding="ascii") as journal:
            journal.write(json.dumps(own) + "\n")

    def check(self, executor: "Executor | None", volume: Path) -> Report:
        stage = str(self.space.stage)
        run = CheckRun(self.release.profile, (), self.progress, self.memo, self.md5s)
        report = run.check_surveyed(survey([stage]), executor)
        if self.previous:
            report.findings += self._succession(self.previous.root, executor)
        paths = [os.path.relpath(finding.path, stage) for finding in report.findings]
        root = volume if report.ok else self.space.keep_rejected(set(paths))
        report.findings = [
            finding._replace(
                path=str((root if (root / path).exists() else volume) / path), root=str(root)
            )
            for finding, path in zip(report.findings, paths, strict=True)
        ]
        report.dictionaries = [path.replace(stage, str(volume)) for path in report.dictionaries]
        for places in report.not_checked_in.values():
            places[:] = [path.replace(stage, str(volume)) for path in places]
        if not report.ok:
            error = CheckFailedError(
                f"not published: its check found {counted(len(report.errors), 'error')}",
                path=volume,
                mend=f"The first is in {report.errors[0].path}: {report.errors[0].message}",
            )
            error.report, error.notes = report, self.notes
            raise error
        return report

    def publish(self) -> None:
        def entries() -> Iterator[JobRecord]:
            for entry in read_entries(self.journal):
                entry["checked"] = own_outcomes(entry, self.memo) if entry["key"] else {}
                yield entry
            self.memo.clear()

        self.md5s.clear()
        self.notes += self.record.publish(entries(), self.settled)

    def _succession(self, old: Path, executor: "Executor | None") -> Iterator[Finding]:
        from archiver.lint.previous_release import check_previous

        options: Any = {"executor": executor, "progress": self.progress}
        for finding in check_previous(
            self.space.stage, old, profile=self.release.profile, **options
        ):
            if finding.rule == "product-vanished":
                hint = "Restore its input, or name it in the manifest's errata and say why it went."
                finding = finding._replace(hint=hint)
            yield finding


def _planned(release: Release) -> Iterator[Job | Note]:
    instrument = release.profile.instrument
    if instrument and (writer := instrument_module(instrument, "writer")):
        yield from writer.plan(release)
    yield from manifest_products.plan(release)


def _previous(root: Path, volume: Path, release: Release) -> Previous:
    if not root.is_dir():
        raise ArchiverError("is not a folder", path=root, mend="Give the last release's volume.")
    if volume.exists() and root.samefile(volume):
        mend = "Keep it: build the new release into another folder with -o."
        raise ArchiverError("the build would replace the previous release", path=root, mend=mend)
    return load_previous(root, release.profile)


def _release_id(release: Release, previous: Previous | None) -> str:
    last = previous.release if previous else 0
    number = int(release.settings["volume"].get("release", last + 1))
    if previous and number <= last:
        cause = f"release {number} cannot follow release {last}"
        mend = f"Set it to {last + 1}, or leave it out to count on from the previous release."
        raise release.error(cause, "volume", "release", mend=mend)
    return f"{number:04}"


@contextmanager
def _explaining_disk_faults(volume: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            mend = "Free some space: a build needs room for the new volume beside the old one."
            raise ArchiverError(f"not built: {error.strerror}", path=volume, mend=mend) from error
        cause = error.strerror or str(error)
        raise ArchiverError(cause, path=error.filename or volume) from error
