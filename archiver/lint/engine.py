"""Runs a check: lists the files, checks each one, then runs the rules on each whole delivery."""

import os
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.layout.holdings import Holdings, survey
from archiver.layout.includers import with_includers
from archiver.lint.coverage import Checked, NotChecked
from archiver.lint.delivery import AllFindings, Delivery, Volume
from archiver.lint.findings import Finding, Report
from archiver.lint.folding import folded
from archiver.lint.indexes import index_listings, wanted_keywords
from archiver.lint.inspection import (
    Batch,
    DeliveryOptions,
    FileResult,
    LabelSummary,
    inspect_batch,
    inspector_for,
)
from archiver.lint.paths import with_slashes
from archiver.lint.registry import load_core_rules
from archiver.lint.rule_runner import Judge, unreadable
from archiver.lint.subjects import Entry
from archiver.profiles import Profile
from archiver.work import Progress, batched, open_executor, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

PathLike = str | os.PathLike[str]

# Below both of these, starting worker processes costs more than it saves.
_FEW_FILES = 400
_FEW_BYTES = 32 * 2**20


def as_paths(paths: PathLike | Iterable[PathLike]) -> tuple[str, ...]:
    if isinstance(paths, str | os.PathLike):
        return (os.fspath(paths),)
    return tuple(os.fspath(path) for path in paths)


@dataclass
class CheckRun:
    """One check, with its options.

    For one volume that is checked again and again, `memo` holds each clean file's result as JSON
    data by relative path, and `digests` known MD5s. The caller drops what has changed.
    `labels`, if given, receives the summary of each label.
    `cache` is a folder that keeps results between runs, and sees for itself what has changed.
    """

    profile: Profile | None = None
    dictionaries: tuple[str, ...] = ()
    progress: Progress | None = None
    memo: MutableMapping[str, Any] | None = None
    digests: Mapping[str, str] | None = None
    cache: str | None = None
    labels: MutableMapping[str, LabelSummary] | None = None

    def check(
        self, paths: Iterable[PathLike], jobs: int | None = None, scheduler: str | None = None
    ) -> Report:
        given = as_paths(paths)
        deliveries = [with_includers(holdings) for holdings in survey(given)]
        with open_executor(jobs, scheduler, small=is_small(deliveries)) as executor:
            if executor:
                load_core_rules()  # Once, before any worker is forked.
            report = self.check_surveyed(deliveries, executor)
        if not (report.labels or report.volumes or report.errors):
            raise ArchiverError(
                "there is nothing to check: no label, FMT file or volume was found",
                path=", ".join(given),
                mend="Give a label, a data file, a FMT file, or a folder that holds some.",
            )
        return report

    def check_surveyed(self, deliveries: list[Holdings], executor: "Executor | None") -> Report:
        for dictionary in self.dictionaries:
            if not os.path.isfile(dictionary):
                mend = "Give a data dictionary such as pdsdd.full."
                raise ArchiverError("no such file", path=dictionary, mend=mend)
        report = Report(dictionaries=list(self.dictionaries))
        try:
            for holdings in deliveries:
                report.findings += _DeliveryCheck(self, holdings, executor, report).findings()
        finally:
            inspector_for.cache_clear()
        report.findings = folded(set(report.findings))
        return report


def is_small(deliveries: list[Holdings]) -> bool:
    """Whether there is too little work to be worth starting worker processes."""
    count = sum(len(holdings.files) for holdings in deliveries)
    if count > _FEW_FILES:
        return False
    sizes = [_size(holdings.absolute(path)) for holdings in deliveries for path in holdings.files]
    # One large file is read by one process, however many there are.
    return sum(sizes) - max(sizes, default=0) < _FEW_BYTES


def _size(path: str) -> int:
    try:
        return os.stat(path).st_size
    except OSError:
        return 0


class _DeliveryCheck:
    def __init__(
        self, run: CheckRun, holdings: Holdings, executor: "Executor | None", report: Report
    ) -> None:
        self.run, self.holdings, self.executor, self.report = run, holdings, executor, report
        kind = Volume if holdings.is_whole_volume else Delivery
        self.digests: dict[str, str] = {}
        listings = index_listings(holdings)
        self.delivery = kind(
            holdings, listings, executor, run.progress, run.digests or self.digests
        )
        has_checksum_table = any(listing.digest_column for listing in listings)
        self.options = DeliveryOptions(
            os.urandom(8),
            holdings.finder.root,
            holdings.finder.is_volume,
            run.profile,
            tuple(map(os.path.abspath, run.dictionaries)),
            _local_dictionaries(holdings),
            wanted_keywords(listings),
            not run.digests and (has_checksum_table or bool(run.cache and _has_md5_list(holdings))),
        )
        self.results: dict[str, FileResult] = {}

    def findings(self) -> list[Finding]:
        holdings = self.holdings
        formats = [path for path in holdings.files if path.upper().endswith(".FMT")]
        others = [path for path in holdings.files if not path.upper().endswith(".FMT")]
        if self.run.cache:
            self._inspect_with_cache(others, self.run.cache)
        else:
            self._inspect(others, "file")
        includers = self._includers()
        self._inspect([path for path in formats if path not in includers], "orphan")
        fragments = [path for path in self._includers() if self._is_fragment(path)]
        self._inspect(fragments, "included")
        found = self._gather() + self._check_whole_delivery()
        found = [finding for finding in found if not self.delivery.is_exempt(finding)]
        found += self._common_causes(found)
        for path in sorted({holdings.relative(f.path) for f in found} & includers.keys()):
            self.report.includers[self._shown_path(path)] = [
                *map(self._shown_path, sorted(includers[path]))
            ]
        return [self._shown(finding, includers) for finding in dict.fromkeys(found)]

    def _includers(self) -> dict[str, list[str]]:
        """For each included file, the labels that include it."""
        includers: dict[str, list[str]] = {}
        for path, result in self.results.items():
            for included in result.label.includes if result.label else ():
                includers.setdefault(included, []).append(path)
        return includers

    def _is_fragment(self, path: str) -> bool:
        """Whether an included file is only part of a label, and not a whole label too."""
        result = self.results.get(path)
        return not (result and result.label and result.label.is_whole)

    def _inspect_with_cache(self, paths: list[str], folder: str) -> None:
        from archiver.lint.cache import ResultCache

        cache = ResultCache(folder, self.options, self.holdings.files)
        self.results = {path: cache.results[path] for path in paths if path in cache.results}
        stale = [path for path in paths if path not in self.results]
        if is_small([replace(self.holdings, files=dict.fromkeys(stale))]):
            self.executor = None
        self._inspect(stale, "file")
        large = [p for p in stale if self.options.wants_digests and not self.results[p].digest]
        for path, digest in self.delivery.digests(large).items():
            self.results[path] = self.results[path]._replace(digest=digest)
        for path in stale:
            cache.add(path, self.results[path])
        cache.save()

    def _inspect(self, paths: list[str], role: str) -> None:
        memo = self.run.memo if role == "file" else None
        if memo:
            self.results.update((path, _from_memo(memo[path])) for path in paths if path in memo)
            paths = [path for path in paths if path not in memo]
        batches = [Batch(self.options, role, group) for group in batched(paths)]
        done = 0
        for batch, results in zip(
            batches, ordered_map(self.executor, inspect_batch, batches), strict=True
        ):
            for path, result in zip(batch.paths, results, strict=True):
                self.results[path] = result
                if memo is not None and not result.findings:
                    memo[path] = result.unchecked, result.label, result.size
            done += len(results)
            if self.run.progress and role == "file":
                self.run.progress("checking", done, len(paths))

    def _gather(self) -> list[Finding]:
        report, delivery = self.report, self.delivery
        found = [unreadable(error, self.options.root) for error in self.holdings.failures]
        # Remembered results come first; the report must not depend on which those are.
        for path in sorted(self.results):
            findings, unchecked, label, size, digest = self.results[path]
            found += findings
            for name, reason in unchecked:
                self._add_unchecked(path, name, reason)
            if size is not None:
                delivery.sizes[path] = size
            if digest:
                self.digests[path] = digest
            if label:
                delivery.labels[path] = label
                report.profiles.add(label.profile)
        report.files += len(self.results) + sum(p not in self.results for p in delivery.owners)
        self.results.clear()
        if self.run.labels is not None:
            self.run.labels.update(delivery.labels)
        self._count_checked()
        for path in self.options.local_dictionaries:
            report.dictionaries.append(self._shown_path(self.holdings.relative(path)))
        return found

    def _count_checked(self) -> None:
        report, labels = self.report, self.delivery.labels.values()
        objects = sum(len(label.kinds) for label in labels)
        checked = objects - sum(label.objects_unchecked for label in labels)
        root, is_volume = self._shown_path(""), self.holdings.is_whole_volume
        report.deliveries.append(Checked(root, is_volume, len(labels), objects, checked))
        report.volumes += is_volume
        report.labels += len(labels)
        report.objects += objects

    def _add_unchecked(self, path: str, name: str | None, reason: str) -> None:
        root = self._shown_path("")
        self.report.add_unchecked(NotChecked(root, self._shown_path(path), name, reason))

    def _check_whole_delivery(self) -> list[Finding]:
        inspector, found = inspector_for(self.options), []
        for folder in self.holdings.folders if self.options.is_volume else ():
            judge = Judge(inspector.context(folder))
            judge.visit(Entry(judge.context.path, folder.rpartition("/")[2], True))
            found += judge.findings
        judge = Judge(inspector.context(""))
        judge.visit(self.delivery)
        for path, reason in judge.unchecked:
            self._add_unchecked(path, None, reason)
        return found + judge.findings

    def _common_causes(self, found: list[Finding]) -> list[Finding]:
        judge = Judge(inspector_for(self.options).context(""))
        judge.visit(AllFindings(self.delivery, found))
        return judge.findings

    def _shown_path(self, relative: str) -> str:
        return with_slashes(os.path.normpath(os.path.join(self.holdings.shown_root, relative)))

    def _shown(self, finding: Finding, includers: dict[str, list[str]]) -> Finding:
        holdings, message = self.holdings, finding.message
        if (count := len(includers.get(holdings.relative(finding.path), ()))) > 1:
            message += f"; {count:,} labels include this file"
        finding = finding.with_paths(lambda path: with_slashes(holdings.shown(path)))
        return finding._replace(root=self._shown_path(""), message=message)


def _has_md5_list(holdings: Holdings) -> bool:
    return any("MD5" in name or "CHECKSUM" in name for name in map(str.upper, holdings.files))


def _local_dictionaries(holdings: Holdings) -> tuple[str, ...]:
    finder = holdings.finder
    name = finder.listing(finder.root).folder("DOCUMENT") if finder.is_volume else None
    if name is None:
        return ()
    folder = os.path.join(finder.root, name)
    names = [name for name in finder.listing(folder).files if name.upper().endswith(".FUL")]
    paths = [os.path.join(folder, name) for name in sorted(names)]
    return tuple(path for path in paths if os.path.isfile(path) and not finder.leads_outside(path))


def _from_memo(stored: Any) -> FileResult:
    unchecked, label, size = stored
    return FileResult((), unchecked, label and LabelSummary(*label), size)
