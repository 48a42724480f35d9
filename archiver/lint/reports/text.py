"""The findings and the summary, for people."""

from collections import Counter
from collections.abc import Iterator

from archiver.lint.findings import Finding, Report
from archiver.wording import counted, shown

_FILES_SHOWN = 3
_EXCERPT_WIDTH = 100


def render(report: Report) -> str:
    return "".join(f"{line}\n" for line in (*_findings(report.findings), *summary_lines(report)))


def _findings(findings: list[Finding]) -> Iterator[str]:
    """The same thing said of many files is said a few times, and then counted."""
    totals = Counter((finding.rule, finding.message) for finding in findings)
    seen: Counter[tuple[str, str]] = Counter()
    for finding in findings:
        key = finding.rule, finding.message
        seen[key] += 1
        if seen[key] <= _FILES_SHOWN:
            yield from finding_lines(finding)
            if seen[key] == _FILES_SHOWN < totals[key]:
                yield f"  ... and the same in {counted(totals[key] - _FILES_SHOWN, 'more place')}"
            yield ""


def finding_lines(finding: Finding) -> Iterator[str]:
    place = ":".join(str(part) for part in (finding.path, finding.line, finding.column) if part)
    yield f"{shown(place, 1000)} {finding.severity} {finding.rule}"
    yield f"  {shown(finding.message, 1000)}"
    hint = shown(finding.hint, 1000)
    if finding.excerpt and finding.line and finding.column:
        skipped = max(finding.column - _EXCERPT_WIDTH + 20, 0)
        line = "".join(c if " " <= c <= "~" else "?" for c in finding.excerpt.replace("\t", " "))
        gutter = " " * len(str(finding.line))
        marks = " " * (finding.column - 1 - skipped) + "^" * min(max(finding.length, 1), 60)
        yield f"  {finding.line} | {line[skipped : skipped + _EXCERPT_WIDTH]}"
        yield f"  {gutter} | {marks} {hint}".rstrip()
    elif hint:
        yield f"  {hint}"


def summary_lines(report: Report) -> Iterator[str]:
    summary = report.summary
    for reason, count in summary["not_checked"].items():
        yield f"Not checked: {counted(count, 'object')} ({shown(reason, 200)})"
    if not report.dictionaries:
        yield "Keywords were checked against the core tables only; --dictionary adds pdsdd.full."
    scope = [counted(report.labels, "label"), counted(report.objects, "object")]
    scope = [counted(report.volumes, "volume")] * bool(report.volumes) + scope
    found = [counted(summary[f"{kind}s"], kind) for kind in ("error", "warning", "note")]
    yield f"Checked {', '.join(scope)}: {', '.join(found)}."
