"""Workflow commands, which GitHub Actions shows as annotations on the files."""

from archiver.lint.findings import Finding, Report, Severity
from archiver.lint.reports.common import (
    advice,
    counted_by_severity,
    printable,
    project_path,
    worst_first,
)
from archiver.lint.reports.text import finding_lines, summary_lines
from archiver.wording import counted

# Of each level, for one step of a job. GitHub drops the rest without a word.
MOST_ANNOTATIONS = 10
_COMMANDS = {Severity.ERROR: "error", Severity.WARNING: "warning", Severity.NOTE: "notice"}
_IN_MESSAGE = str.maketrans({"%": "%25", "\n": "%0A"})
_IN_PROPERTY = str.maketrans({"%": "%25", ":": "%3A", ",": "%2C"})


def render(report: Report) -> str:
    ranked, lines, left_out = worst_first(report.findings), [], []
    for severity in Severity:
        own = [finding for finding in ranked if finding.severity == severity]
        shown, rest = own[:MOST_ANNOTATIONS], own[MOST_ANNOTATIONS:]
        more = f"\nThe job's log has {counted(len(rest), f'more {severity}')}." if rest else ""
        lines += [_command(finding, more if finding is shown[-1] else "") for finding in shown]
        left_out += rest
    if left_out:
        lines += [line for finding in left_out for line in finding_lines(finding)]
        lines.append(
            f"GitHub shows {MOST_ANNOTATIONS} annotations of each level. Left out of them, "
            f"and listed above: {counted_by_severity(left_out)}."
        )
    return "".join(f"{line}\n" for line in (*lines, *summary_lines(report)))


def _command(finding: Finding, remark: str) -> str:
    path, line, column = printable(project_path(finding.path)), finding.line, finding.column
    end = column and column + max(finding.length, 1) - 1
    values = {"file": path, "line": line, "col": column, "endColumn": end, "title": finding.rule}
    properties = (f"{k}={str(v).translate(_IN_PROPERTY)}" for k, v in values.items() if v)
    # The job's log shows the message alone, so that names the place too.
    place = ":".join(str(part) for part in (path, line, column) if part)
    message = f"{place} {finding.rule}: {advice(finding)}{remark}".translate(_IN_MESSAGE)
    return f"::{_COMMANDS[finding.severity]} {','.join(properties)}::{message}"
