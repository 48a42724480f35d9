"""GitLab's Code Quality report."""

import json
from functools import cache

from archiver.lint.findings import Report, Severity
from archiver.lint.identity import fingerprints
from archiver.lint.reports.common import advice, printable, project_path

_SEVERITIES = {Severity.ERROR: "major", Severity.WARNING: "minor", Severity.NOTE: "info"}


def render(report: Report) -> str:
    in_project = cache(project_path)
    findings = [finding.with_paths(in_project) for finding in report.findings]
    issues = [
        {
            "description": advice(finding, " - "),
            "check_name": finding.rule,
            "fingerprint": fingerprint,
            "severity": _SEVERITIES[finding.severity],
            "location": {"path": printable(finding.path), "lines": {"begin": finding.line or 1}},
        }
        for finding, fingerprint in zip(findings, fingerprints(findings), strict=True)
    ]
    return json.dumps(issues, indent=2) + "\n"
