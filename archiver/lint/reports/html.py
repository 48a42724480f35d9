"""One page that needs no network. It holds the findings as data, and draws a few at a time."""

import json
from base64 import b64encode
from collections.abc import Hashable
from hashlib import sha256
from itertools import chain, islice
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from archiver.lint.excerpts import LINES_AROUND
from archiver.lint.findings import ByteMap, Finding, Report, Severity
from archiver.lint.reports.common import printable, rules_of, same_width
from archiver.lint.reports.text import conditions, finding_lines, omissions, scope
from archiver.resources import TEMPLATES
from archiver.version import __version__

_FOLDER = TEMPLATES / "report"
_VERDICTS = ("Passed", "Failed", "Incomplete")
# For viewers that forbid scripts, as some CI servers do.
_PLAIN_FINDINGS = 200


def render(report: Report) -> str:
    findings = list(chain.from_iterable(map(report.of_severity, Severity)))
    style, script = ((_FOLDER / f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    pages = Environment(
        loader=FileSystemLoader(_FOLDER), autoescape=True, undefined=StrictUndefined
    )
    page = pages.get_template("report.html.j2").render(
        title=printable(", ".join(report.paths)),
        verdict=_VERDICTS[report.exit_status()],
        strict=report.strict,
        scope=scope(report),
        counts={severity: len(report.of_severity(severity)) for severity in Severity},
        omissions=list(omissions(report)),
        not_checked=report.not_checked.total(),
        conditions=list(conditions(report)),
        tallies=report.tallies(),
        profiles=[printable(name) for name in sorted(report.profiles)],
        total=len(findings),
        plain=["\n".join(finding_lines(f)) for f in islice(findings, _PLAIN_FINDINGS)],
        data=json.dumps(_data(report, findings), separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        policy=f"default-src 'none'; style-src '{_hash(style)}'; script-src '{_hash(script)}'",
        version=__version__,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode() + "\n"


def _hash(text: str) -> str:
    return f"sha256-{b64encode(sha256(text.encode()).digest()).decode()}"


def _data(report: Report, findings: list[Finding]) -> dict[str, Any]:
    """Findings repeat themselves, so each value is stored once and referred to by its number."""
    values: dict[Hashable, int] = {}

    def stored(value: Hashable) -> int:
        return values.setdefault(value, len(values))

    rows = []
    for finding in findings:
        texts = finding.rule, finding.severity, finding.path, finding.message, finding.hint
        lines = _lines(finding, report.source_lines.get(finding.path, {}))
        source = tuple((number, stored(same_width(text))) for number, text in lines)
        rows.append(
            [
                *(stored(printable(text)) for text in texts),
                stored(source),
                stored(finding.byte_map and _byte_map(finding.byte_map)),
                *(number or 0 for number in (finding.line, finding.column, finding.length)),
            ]
        )
    rules = {rule.name: [rule.explanation, rule.reference] for rule in rules_of(findings)}
    return {"values": list(values), "findings": rows, "rules": rules}


def _lines(finding: Finding, known: dict[int, str]) -> list[tuple[int, str]]:
    if not finding.line:
        return []
    near = range(finding.line - LINES_AROUND, finding.line + LINES_AROUND + 1)
    lines = {number: known[number] for number in near if number in known}
    if finding.excerpt and len(finding.excerpt) > len(lines.get(finding.line, "")):
        lines[finding.line] = finding.excerpt
    return sorted(lines.items()) if finding.line in lines else []


def _byte_map(picture: ByteMap) -> ByteMap:
    members = tuple((printable(name), start, end) for name, start, end in picture.members)
    return picture._replace(members=members)
