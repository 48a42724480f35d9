"""The findings and the summary, for programs."""

import json

from archiver.lint.findings import Report


def render(report: Report) -> str:
    findings = [finding.as_json() for finding in report.findings]
    return json.dumps({"findings": findings, "summary": report.summary}, indent=2) + "\n"
