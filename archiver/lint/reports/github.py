"""Workflow commands, which GitHub Actions shows as annotations on the files."""

from archiver.lint.findings import Finding, Report, Severity
from archiver.lint.reports.common import advice, printable, project_path
from archiver.lint.reports.text import summary_lines

_COMMANDS = {Severity.ERROR: "error", Severity.WARNING: "warning", Severity.NOTE: "notice"}
_IN_MESSAGE = str.maketrans({"%": "%25", "\n": "%0A"})
_IN_PROPERTY = str.maketrans({"%": "%25", ":": "%3A", ",": "%2C"})


def render(report: Report) -> str:
    lines = (*map(_command, report.findings), *summary_lines(report))
    return "".join(f"{line}\n" for line in lines)


def _command(finding: Finding) -> str:
    path, line, column = printable(project_path(finding.path)), finding.line, finding.column
    end = column and column + max(finding.length, 1) - 1
    values = {"file": path, "line": line, "col": column, "endColumn": end, "title": finding.rule}
    properties = (f"{k}={str(v).translate(_IN_PROPERTY)}" for k, v in values.items() if v)
    # The job's log shows the message alone, so that names the place too.
    place = ":".join(str(part) for part in (path, line, column) if part)
    message = f"{place} {finding.rule}: {advice(finding)}".translate(_IN_MESSAGE)
    return f"::{_COMMANDS[finding.severity]} {','.join(properties)}::{message}"
