"""The check that a staged volume must pass before it is published."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from archiver.errors import ArchiverError
from archiver.layout.holdings import survey
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Finding, Report
from archiver.release.drafts import Note
from archiver.wording import counted
from archiver.workspace import Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor


class CheckFailedError(ArchiverError):
    """The new volume has errors, which `report` lists, so it was not published."""

    report: Report
    notes: list[Note]


def check_stage(
    run: CheckRun, stage: Path, previous: Path | None, executor: "Executor | None"
) -> Report:
    """The findings about the staged volume, by itself and as the release after `previous`."""
    report = run.check_surveyed(survey([stage]), executor)
    if previous:
        report.findings += _against_previous(run, stage, previous, executor)
    return report


def apply_baseline(report: Report, baseline: Path | None, new_baseline: Path | None) -> None:
    """Leave out the findings that a baseline accepts, after recording all in a new one if asked."""
    if new_baseline or baseline:
        from archiver.lint.baseline import accept_known, record_known

        if new_baseline:
            record_known(report, str(new_baseline))
        accept_known(report, str(new_baseline or baseline), any_volume=True)
        # Each release holds other files, so only `check --baseline` can tell a stale entry.
        report.outdated = 0


def pass_or_reject(report: Report, space: Workspace, volume: Path, notes: list[Note]) -> None:
    """Give the report the paths that the user can open. Raises if it has errors."""
    stage = str(space.stage)
    rejected = (
        {} if report.ok else {f.path: os.path.relpath(f.path, stage) for f in report.findings}
    )
    folder = space.keep_rejected(rejected.values()) if rejected else volume
    copies = {path: folder / own for path, own in rejected.items() if (folder / own).is_file()}
    report.rename_paths(lambda text: str(copies.get(text) or text.replace(stage, str(volume))))
    if not report.ok:
        error = CheckFailedError(
            f"not published: its check found {counted(len(report.errors), 'error')}",
            path=volume,
            mend=f"The first is in {report.errors[0].path}: {report.errors[0].message}",
        )
        error.report, error.notes = report, notes
        raise error


def _against_previous(
    run: CheckRun, stage: Path, previous: Path, executor: "Executor | None"
) -> Iterator[Finding]:
    from archiver.lint.previous_release import check_previous

    for finding in check_previous(
        stage, previous, profile=run.profile, executor=executor, progress=run.progress
    ):
        if finding.rule == "product-vanished":
            hint = (
                "Restore its input, or keep it with carry_previous = true. To drop it, name it in"
                " [withdrawn] or in the manifest's errata, and say why."
            )
            finding = finding._replace(hint=hint)
        yield finding
