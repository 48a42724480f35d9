"""Folds the findings that share one cause into one finding, and takes them apart again."""

from collections.abc import Iterable, Iterator

from archiver.lint.findings import INTERNAL_ERROR, Finding, Severity
from archiver.wording import counted

_SEVERITIES = list(Severity)


def folded(findings: Iterable[Finding]) -> list[Finding]:
    """One finding for each cause, in the order of a report, with the others as its `symptoms`."""
    alike: dict[tuple[str, ...], list[Finding]] = {}
    kept = []
    for finding in _without_explained(sorted(findings, key=Finding.order)):
        if finding.cause and not finding.explains:
            key = finding.root, finding.rule, finding.severity, finding.cause
            alike.setdefault(key, []).append(finding)
        else:
            kept.append(finding)
    return sorted(kept + [_merged(group) for group in alike.values()], key=Finding.order)


def unfolded(findings: Iterable[Finding]) -> Iterator[Finding]:
    """The findings as the rules gave them. Settings and baselines are applied to these."""
    for finding in findings:
        if finding.explains or not finding.symptoms:
            yield finding._replace(symptoms=())
        yield from finding.symptoms


def without_spent_causes(before: list[Finding], after: list[Finding]) -> list[Finding]:
    """`after`, less each finding that had symptoms in `before` and has none left.

    Whoever accepted every symptom has accepted their cause.
    """
    had, left = ({(f.rule, f.path) for f in findings} for findings in (before, after))
    return [f for f in after if f.explains.isdisjoint(had) or not f.explains.isdisjoint(left)]


def _without_explained(findings: list[Finding]) -> Iterator[Finding]:
    causes = [finding for finding in findings if finding.explains]
    symptoms: list[list[Finding]] = [[] for _ in causes]
    cause_of = {pair: number for number, cause in enumerate(causes) for pair in cause.explains}
    for finding in findings:
        number = cause_of.get((finding.rule, finding.path))
        if finding.explains:
            continue
        if number is not None and _may_stand_for(causes[number], finding):
            symptoms[number].append(finding)
        else:
            yield finding
    for cause, own in zip(causes, symptoms, strict=True):
        yield cause._replace(symptoms=tuple(own))


def _may_stand_for(cause: Finding, symptom: Finding) -> bool:
    """Folding must not change the exit status, so a warning never hides an error."""
    is_as_grave = _SEVERITIES.index(cause.severity) <= _SEVERITIES.index(symptom.severity)
    return is_as_grave and symptom.rule != INTERNAL_ERROR


def _merged(group: list[Finding]) -> Finding:
    first = group[0]
    if not group[1:]:
        return first
    others = len({finding.path for finding in group}) - 1
    more = counted(others, "more file") if others else counted(len(group) - 1, "more place")
    return first._replace(
        message=f"{first.message}; the same in {more}",
        occurrences=sum(finding.occurrences for finding in group),
        files=tuple(sorted({path for f in group for path in (f.path, *f.files)})),
        symptoms=tuple(group),
    )
