"""The verdict on a whole check, and on each volume or loose folder in it."""

from collections import Counter
from enum import StrEnum
from typing import NamedTuple

from archiver.lint.coverage import Checked
from archiver.lint.findings import Finding, Report, Severity


class Outcome(StrEnum):
    """Worst first. A pass has exceptions if rules were off or errors are hidden."""

    INCOMPLETE = "Incomplete"
    FAILED = "Failed"
    EXCEPTIONS = "Passed with exceptions"
    PASSED = "Passed"


class VolumeVerdict(NamedTuple):
    checked: Checked
    outcome: Outcome
    counts: Counter[Severity]
    hidden_errors: int


def outcome_of(report: Report) -> Outcome:
    return _outcome(report, report.findings, report.hidden_errors.total())


def volume_verdicts(report: Report) -> list[VolumeVerdict]:
    """Worst first. A folder that only holds volumes has none of its own."""
    by_root: dict[str, list[Finding]] = {}
    for finding in report.findings:
        by_root.setdefault(finding.root, []).append(finding)
    verdicts = []
    for checked in report.deliveries:
        findings, hidden = by_root.get(checked.root, []), report.hidden_errors[checked.root]
        if checked.is_volume or checked.labels or findings or hidden:
            counts = Counter(finding.severity for finding in findings)
            outcome = _outcome(report, findings, hidden)
            verdicts.append(VolumeVerdict(checked, outcome, counts, hidden))
    return sorted(verdicts, key=lambda v: (list(Outcome).index(v.outcome), v.checked.root))


def _outcome(report: Report, findings: list[Finding], hidden_errors: int) -> Outcome:
    if status := Report(findings).exit_status(report.strict):
        return Outcome.FAILED if status == 1 else Outcome.INCOMPLETE
    return Outcome.EXCEPTIONS if hidden_errors or any(report.rules_off) else Outcome.PASSED
