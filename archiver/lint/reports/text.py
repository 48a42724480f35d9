"""The findings and the summary, for people."""

from collections import Counter
from collections.abc import Callable, Iterator

from archiver.lint.causes import kind_of
from archiver.lint.findings import Finding, Report, Severity
from archiver.lint.reports.common import printable, same_width
from archiver.wording import counted, listed

_PLACES_SHOWN = 3
_EXCERPT_WIDTH = 100
_LINE_CHARACTERS = 1000
_MANY_FINDINGS = 20
_STYLES = {"error": "1;31", "warning": "1;33", "note": "1;36", "good": "1;32", "bold": "1"}

_Paint = Callable[[str, str], str]


def _plain(text: str, style: str) -> str:
    return text


def _coloured(text: str, style: str) -> str:
    return f"\x1b[{_STYLES.get(style, '2')}m{text}\x1b[0m"


def render(
    report: Report, *, colour: bool = False, statistics: bool = False, verbose: bool = False
) -> str:
    paint = _coloured if colour else _plain
    if statistics:
        lines = [*_statistics(report, paint)]
    else:
        lines = [*_findings(report.findings, paint, verbose), *_most_frequent(report)]
    return "".join(f"{line}\n" for line in (*lines, *summary_lines(report, colour=colour)))


def _safe(text: str) -> str:
    """The text, changed so that neither a terminal nor a CI runner takes it for a command."""
    if len(text) > _LINE_CHARACTERS:
        text = text[: _LINE_CHARACTERS - 3] + "..."
    text = printable(text).replace("##[", "#?[").replace("##vso[", "#?vso[")
    return text.replace("::", ":?", 1) if text.lstrip().startswith("::") else text


def _findings(findings: list[Finding], paint: _Paint, verbose: bool) -> Iterator[str]:
    """The lines of the findings. Repeats of one message are shown a few times, then counted."""
    keys = [_repeat_key(finding) for finding in findings]
    totals, seen = Counter(keys), Counter[tuple[str, ...]]()
    for finding, key in zip(findings, keys, strict=True):
        seen[key] += 1
        if verbose or seen[key] <= _PLACES_SHOWN:
            yield from finding_lines(finding, paint)
            if not verbose and seen[key] == _PLACES_SHOWN < totals[key]:
                more = counted(totals[key] - _PLACES_SHOWN, "more place")
                yield paint(f"  ... and the same in {more} (check --verbose shows all)", "faint")
            yield ""


def _repeat_key(finding: Finding) -> tuple[str, ...]:
    """What repeats have in common. Warnings and notes may differ in their values; errors not."""
    if finding.severity == Severity.ERROR:
        return finding.rule, finding.message
    return kind_of(finding)


def finding_lines(finding: Finding, paint: _Paint = _plain) -> Iterator[str]:
    place = ":".join(str(part) for part in (finding.path, finding.line, finding.column) if part)
    severity, hint = finding.severity, _safe(finding.hint)
    yield f"{paint(_safe(place), 'bold')} {paint(f'{severity} {finding.rule}', severity)}"
    yield f"  {_safe(finding.message)}"
    if finding.excerpt and finding.line and finding.column:
        skipped = max(finding.column - _EXCERPT_WIDTH + 20, 0)
        line = _safe(same_width(finding.excerpt[skipped : skipped + _EXCERPT_WIDTH]))
        gutter = " " * len(str(finding.line))
        marks = paint("^" * min(max(finding.length, 1), 60), severity)
        indent = " " * (finding.column - 1 - skipped)
        yield f"  {paint(f'{finding.line} |', 'faint')} {line}"
        yield f"  {paint(f'{gutter} |', 'faint')} {indent}{marks} {hint}".rstrip()
    elif hint:
        yield f"  {hint}"


def _statistics(report: Report, paint: _Paint) -> Iterator[str]:
    if tallies := report.tallies():
        yield paint(f"{'findings':>9} {'files':>8}  {'severity':8}  rule", "bold")
        for rule, severity, findings, files in tallies:
            yield f"{findings:9,} {files:8,}  {paint(f'{severity:8}', severity)}  {rule}"
        yield ""


def _most_frequent(report: Report) -> Iterator[str]:
    """A count by rule for the end of a long report, whose start has scrolled away."""
    if len(report.findings) > _MANY_FINDINGS:
        tallies = report.tallies()
        gravest = tallies[0].severity
        counts = (f"{t.rule} ({t.findings:,})" for t in tallies if t.severity == gravest)
        yield f"{gravest.capitalize()}s by rule: {listed(counts, 4)}."


def remarks(report: Report) -> Iterator[str]:
    """What a reader must know to trust the counts: what was left out, and why."""
    yield from omissions(report)
    yield from conditions(report)
    yield from exceptions(report)


def omissions(report: Report) -> Iterator[str]:
    nouns = {item.reason: "object" if item.name else "file" for item in report.unchecked}
    for reason, count in sorted(report.not_checked.items()):
        line = f"Not checked: {counted(count, nouns[reason])} ({reason})"
        for first in report.not_checked_in.get(reason, [])[:1]:
            line += f"{', first' if count > 1 else ''} in {first}"
        yield _safe(line)


def conditions(report: Report) -> Iterator[str]:
    if not report.dictionaries:
        yield "Keywords were checked against the core tables only; --dictionary adds pdsdd.full."
    if report.settings:
        yield f"Settings from {_safe(report.settings)}."
    if report.unused_settings:
        file = _safe(report.unused_settings)
        yield f"{file} was not used, as it lies inside the volume; name it with --config to use it."
    left_out = {"ignored": report.ignored, "in the baseline": report.baselined}
    if parts := [f"{counted(count, 'finding')} {why}" for why, count in left_out.items() if count]:
        yield f"Not shown: {', '.join(parts)}."
    if report.outdated:
        gone = counted(report.outdated, "finding")
        yield f"The baseline holds {gone} that this run did not find; --write-baseline renews it."


def exceptions(report: Report, most: int = 8) -> Iterator[str]:
    """Why a pass may not mean that there are no errors."""
    if hidden := report.hidden_errors.total():
        yield f"The settings or the baseline hide {counted(hidden, 'error')}."
    all_but, everywhere, for_paths = report.rules_off
    if all_but:
        yield f"Rules off: all but {listed(all_but, most)}."
    if everywhere:
        yield f"Rules off: {listed(everywhere, most)}."
    if for_paths:
        yield _safe(f"Some rules are off for {listed(for_paths, most)}.")


def objects_checked(checked: int, objects: int) -> str:
    """'13 objects', or '11 of 13 objects'."""
    return (f"{checked:,} of " if checked < objects else "") + counted(objects, "object")


def scope(report: Report) -> str:
    objects = objects_checked(report.objects_checked, report.objects)
    parts = [counted(report.labels, "label"), objects]
    return ", ".join([counted(report.volumes, "volume")] * bool(report.volumes) + parts)


def summary_lines(report: Report, *, colour: bool = False) -> Iterator[str]:
    paint = _coloured if colour else _plain
    yield from (paint(remark, "faint") for remark in remarks(report))
    counts = Counter(finding.severity for finding in report.findings)
    found = [(paint if counts[s] else _plain)(counted(counts[s], s), s) for s in Severity]
    checked = paint("Checked", "good" if report.ok else "error")
    yield f"{checked} {scope(report)}: {', '.join(found)}."
