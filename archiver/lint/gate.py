"""A check as users ask for it: unpack, run the rules, then apply the settings and the baseline."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from archiver.errors import ArchiverError
from archiver.layout.finder import Listing
from archiver.layout.products import has_label
from archiver.lint.engine import CheckRun, PathLike, as_paths
from archiver.lint.findings import Finding, Report, Severity
from archiver.lint.folding import folded, following_symptoms, graver_than_symptoms, unfolded
from archiver.lint.packed import Unpacker
from archiver.lint.paths import path_below
from archiver.lint.settings import Settings, load_settings
from archiver.profiles import Profile, load_profile
from archiver.work import Progress, open_executor

if TYPE_CHECKING:
    from archiver.lint.baseline_file import Recorded


def check(
    path: PathLike | Iterable[PathLike],
    *,
    profile: PathLike | None = None,
    dictionary: PathLike | Iterable[PathLike] = (),
    config: PathLike | None = None,
    baseline: PathLike | None = None,
    previous: PathLike | None = None,
    max_unpacked: int | None = None,
    cache: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Check labels, data files, FMT files, folders, volumes, or zip and tar files of them.

    The profile is detected for each product unless it is named. `config` is a settings file; none
    is searched for. Findings that `baseline` records are left out. `previous` is the last release
    of the volume, to compare it with. `max_unpacked` bounds a packed delivery, in bytes.
    `cache` is a folder in which to remember results, so that only what changed is checked again.

    Raises ArchiverError if the check cannot be run, or there is nothing to check.
    """
    gate = Gate(
        load_settings(config) if config is not None else Settings(),
        load_profile(profile) if profile else None,
        as_paths(dictionary),
        baseline=None if baseline is None else os.fspath(baseline),
        previous=None if previous is None else os.fspath(previous),
        max_unpacked=max_unpacked,
        cache=None if cache is None else os.fspath(cache),
    )
    return gate.check(as_paths(path), jobs, scheduler)


@dataclass
class Gate:
    """A check with settings and a baseline. Options given here override the settings.

    `reports` are the files that the caller will write, which must not be inputs.
    """

    settings: Settings = field(default_factory=Settings)
    profile: Profile | None = None
    dictionaries: tuple[str, ...] = ()
    baseline: str | None = None
    new_baseline: str | None = None
    previous: str | None = None
    max_unpacked: int | None = None
    cache: str | None = None
    reports: tuple[str, ...] = ()
    wants_source_lines: bool = False
    progress: Progress | None = None

    def check(
        self, paths: tuple[str, ...], jobs: int | None = None, scheduler: str | None = None
    ) -> Report:
        settings = self.settings
        dictionaries = (*settings.dictionaries, *self.dictionaries)
        run = CheckRun(self.profile or settings.profile, dictionaries, self.progress)
        self._refuse_empty_paths(paths)
        self._protect_inputs(paths, run)
        recorded = self._read_baseline()
        with Unpacker(self.max_unpacked, self.progress) as unpacker:
            opened = [unpacker.open(path) for path in paths]
            for folder in filter(os.path.isdir, opened if opened[1:] else ()):
                _refuse_if_nothing_to_check(folder)
            changes = []
            if self.previous is not None:
                changes = _changes(run, opened, unpacker.open(self.previous), jobs, scheduler)
            # What is unpacked is new each time.
            run.cache = self.cache if tuple(opened) == paths else None
            report = run.check(opened, jobs, scheduler)
            report.rules_off = settings.rules_off()
            found = sorted(unfolded(report.findings + changes), key=Finding.order)
            kept = settings.applied(found, unpacker.shown)
            always_kept = {*report.rules_off.all_but, *graver_than_symptoms(found)}
            report.findings = following_symptoms(found, kept, always_kept)
            report.ignored = len(found) - len(report.findings)
            if recorded or self.new_baseline is not None:
                self._apply_baseline(report, recorded, opened, unpacker)
            report.hidden_errors = _hidden_errors(found, report.findings)
            report.findings = folded(report.findings)
            if self.wants_source_lines:
                _add_source_lines(report, unpacker)
            if tuple(opened) != paths or self.previous:
                report.rename_paths(unpacker.shown)
        report.paths, report.settings, report.strict = paths, settings.file, settings.strict
        report.unused_settings = settings.passed_over
        return report

    def _refuse_empty_paths(self, paths: tuple[str, ...]) -> None:
        # An unset variable in a CI script must not come to mean the working folder, or no option.
        if "" in (*paths, self.previous, self.baseline, self.new_baseline, self.cache):
            raise ArchiverError("a path is empty", mend="If it comes from a variable, set that.")

    def _protect_inputs(self, paths: tuple[str, ...], run: CheckRun) -> None:
        if not (self.reports or self.new_baseline or self.cache):
            return
        from archiver.lint.outputs import refuse_cache_in_delivery, refuse_to_overwrite

        checked = [*paths, *filter(None, [self.previous])]
        if self.cache:
            refuse_cache_in_delivery(self.cache, checked)
        lineage = run.profile.lineage if run.profile else ()
        checked += [str(profile.folder) for profile in lineage]
        others = [*run.dictionaries, *filter(None, [self.settings.file])]
        if self.new_baseline:
            refuse_to_overwrite(self.new_baseline, checked, others)
        for file in self.reports:
            if self._baseline_file and path_below(file, self._baseline_file):
                raise ArchiverError("is the baseline", path=file, mend="Write to another name.")
            refuse_to_overwrite(file, checked, others)

    @property
    def _baseline_file(self) -> str | None:
        return self.new_baseline or self.baseline or self.settings.baseline

    def _read_baseline(self) -> "Recorded | None":
        """The baseline to compare with. It is read first, so a wrong name wastes no long check."""
        if not self._baseline_file:
            return None
        from archiver.lint.baseline_file import read_baseline, refuse_to_replace

        if self.new_baseline:
            refuse_to_replace(self.new_baseline)
            return None
        return read_baseline(self._baseline_file)

    def _apply_baseline(
        self, report: Report, recorded: "Recorded | None", opened: list[str], unpacker: Unpacker
    ) -> None:
        from archiver.lint.baseline import Baseline

        folders = [path if os.path.isdir(path) else os.path.dirname(path) for path in opened]
        baseline = Baseline(self._baseline_file or "", unpacker.shown, folders)
        count = len(report.findings)
        if recorded:
            report.findings, outdated = baseline.sift(report.findings, recorded)
            report.outdated = outdated if folders == opened else 0
        elif report.exit_status() != 2:
            baseline.record(report.findings)
            report.findings = []
        report.baselined = count - len(report.findings)


def _refuse_if_nothing_to_check(top: str) -> None:
    """Raise if a folder has no label, FMT file or volume, even when the other paths have some."""
    failures: list[OSError] = []
    for folder, below, names in os.walk(top, onerror=failures.append):
        below[:] = [name for name in below if name[0] != "."]
        try:
            paths = (os.path.join(folder, name) for name in names)
            if Listing(folder).is_volume or any(map(_is_checked, paths)):
                return
        except OSError as error:
            failures.append(error)
    if not failures:  # What cannot be read is reported as a finding.
        cause = "there is nothing to check: no label, FMT file or volume was found"
        raise ArchiverError(cause, path=top, mend="Leave this path out, or correct it.")


def _is_checked(path: str) -> bool:
    return path.upper().endswith(".FMT") or has_label(path)


def _changes(
    run: CheckRun, new: list[str], old: str, jobs: int | None, scheduler: str | None
) -> list[Finding]:
    from archiver.lint.previous_release import check_previous

    with open_executor(jobs, scheduler) as pool:
        return check_previous(new, old, profile=run.profile, executor=pool, progress=run.progress)


def _add_source_lines(report: Report, unpacker: Unpacker) -> None:
    from archiver.lint.excerpts import by_path, lines_around

    for path, findings in by_path(report.findings).items():
        report.source_lines[unpacker.shown(path)] = lines_around(path, findings)


def _hidden_errors(found: list[Finding], reported: list[Finding]) -> Counter[str]:
    """By root, the errors that settings or a baseline took out or made less severe."""
    shown = {finding.order() for finding in reported}
    hidden = (f for f in found if f.severity == Severity.ERROR and f.order() not in shown)
    return Counter(finding.root for finding in folded(hidden))
