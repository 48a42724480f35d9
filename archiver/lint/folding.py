"""Folds the findings that share one cause into one finding, and takes them apart again."""

from collections.abc import Container, Iterable, Iterator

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


def following_symptoms(
    before: list[Finding], after: list[Finding], always_kept: Container[str] = ()
) -> list[Finding]:
    """`after`, with each cause made as severe as what is left of the symptoms it had `before`.

    Whoever accepted every symptom has accepted their cause, unless its rule is `always_kept`.
    """
    if not any(finding.explains for finding in after):
        return after
    had, left = _worst_ranks(before), _worst_ranks(after)
    kept = []
    for finding in after:
        was, now = ([r[pair] for pair in finding.explains if pair in r] for r in (had, left))
        if not was or finding.rule in always_kept or (now and min(now) <= min(was)):
            kept.append(finding)
        elif now:
            rank = max(min(now), _SEVERITIES.index(finding.severity))
            kept.append(finding._replace(severity=_SEVERITIES[rank]))
    return kept


def graver_than_symptoms(findings: list[Finding]) -> set[str]:
    """The rules of causes that are more severe than any of their symptoms.

    Such a cause says something new, so ignoring a warning that it explains must not hide it.
    """
    causes = [finding for finding in findings if finding.explains]
    ranks = _worst_ranks(findings) if causes else {}
    return {
        cause.rule
        for cause in causes
        if _SEVERITIES.index(cause.severity)
        < min((ranks[pair] for pair in cause.explains if pair in ranks), default=0)
    }


def _worst_ranks(findings: list[Finding]) -> dict[tuple[str, str], int]:
    """By rule and path, the worst severity of the findings that may be symptoms: 0 for an error."""
    ranks = ((_SEVERITIES.index(f.severity), f.rule, f.path) for f in findings if not f.explains)
    return {(rule, path): rank for rank, rule, path in sorted(ranks, reverse=True)}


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
