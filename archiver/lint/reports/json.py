"""The findings and the summary, for programs."""

import json
from typing import Any

from archiver.lint.findings import Report


def render(report: Report, *, statistics: bool = False) -> str:
    findings = [finding.as_json() for finding in report.findings]
    document: dict[str, Any] = {"findings": findings, "summary": report.summary}
    if statistics:
        document["statistics"] = [tally._asdict() for tally in report.tallies()]
    return json.dumps(document, indent=2) + "\n"
