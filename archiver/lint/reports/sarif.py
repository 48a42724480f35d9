"""SARIF 2.1.0, with the properties that GitHub code scanning asks for."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from archiver.lint.findings import Finding, Report
from archiver.lint.identity import fingerprints, wording_fingerprints
from archiver.lint.registry import Rule
from archiver.lint.reports.common import (
    advice,
    counted_by_severity,
    first_sentence,
    printable,
    project_path,
    rules_of,
    worst_first,
)
from archiver.lint.reports.text import remarks
from archiver.version import __version__

# GitHub rejects an upload whole if a run has more.
MOST_RESULTS = 25_000

_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
_LONGEST_DESCRIPTION = 1024


def render(report: Report) -> str:
    in_project = cache(project_path)
    rules = rules_of(report.findings)
    indexes = {rule.name: index for index, rule in enumerate(rules)}
    findings = [finding.with_paths(in_project) for finding in report.findings]
    driver = {"name": "archiver", "version": __version__, "rules": list(map(_descriptor, rules))}
    notices = [{"level": "note", "message": _message(remark)} for remark in remarks(report)]
    both = zip(findings, wording_fingerprints(findings), fingerprints(findings), strict=True)
    identities = {id(f): {"archiver/v1": old, "archiver/v2": new} for f, old, new in both}
    if len(findings) > MOST_RESULTS:
        ranked = worst_first(findings)
        findings, left_out = ranked[:MOST_RESULTS], counted_by_severity(ranked[MOST_RESULTS:])
        remark = f"GitHub takes {MOST_RESULTS:,} results, so these are the worst. Left out: "
        notices.append({"level": "warning", "message": _message(f"{remark}{left_out}.")})
    is_complete = report.exit_status() != 2
    run = {
        "tool": {"driver": driver},
        "invocations": [
            {"executionSuccessful": is_complete, "toolExecutionNotifications": notices}
        ],
        "columnKind": "unicodeCodePoints",
        "results": [_result(f, indexes[f.rule], identities[id(f)]) for f in findings],
    }
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _message(text: str) -> dict[str, str]:
    """In a message {0} is a placeholder and [text](target) a link (sections 3.11.5 and 3.11.6)."""
    if "](" in text:
        text = text.replace("\\", "\\\\").replace("[", "\\[").replace("]", "\\]")
    return {"text": text.replace("{", "{{").replace("}", "}}")}


def _descriptor(rule: Rule) -> dict[str, Any]:
    explanation = rule.explanation or rule.name
    reference = f"\n\nReference: {rule.reference}" if rule.reference else ""
    return {
        "id": rule.name,
        "shortDescription": _message(first_sentence(rule)[:_LONGEST_DESCRIPTION]),
        "fullDescription": _message(explanation[:_LONGEST_DESCRIPTION]),
        "help": _message(explanation + reference),
        "defaultConfiguration": {"level": rule.severity},
    }


def _result(finding: Finding, rule_index: int, identities: dict[str, str]) -> dict[str, Any]:
    path = finding.path
    uri = Path(path).as_uri() if os.path.isabs(path) else quote(os.fsencode(path))
    # Code scanning wants a line even for a finding about a whole file.
    region = {"startLine": finding.line or 1}
    if finding.line and finding.column:
        end = finding.column + max(finding.length, 1)
        region |= {"startColumn": finding.column, "endLine": finding.line, "endColumn": end}
    details = {
        "row": finding.row,
        "columnName": finding.column_name and printable(finding.column_name),
    }
    return {
        "ruleId": finding.rule,
        "ruleIndex": rule_index,
        "level": finding.severity,
        "message": _message(advice(finding)),
        "locations": [{"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}],
        "partialFingerprints": identities,
        "occurrenceCount": max(finding.occurrences, 1),
        "properties": {name: value for name, value in details.items() if value},
    }
