"""One page that needs no network. It holds the causes as data, and draws places on demand."""

import json
from base64 import b64encode
from collections.abc import Hashable
from hashlib import sha256
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from archiver.lint.causes import Cause, causes_of, files_of
from archiver.lint.excerpts import LINES_AROUND
from archiver.lint.findings import ByteMap, Finding, Report, Severity
from archiver.lint.registry import Rule
from archiver.lint.reports import review
from archiver.lint.reports.common import printable, rules_of, same_width
from archiver.lint.reports.text import conditions, finding_lines, objects_checked
from archiver.lint.verdicts import outcome_of, volume_verdicts
from archiver.resources import TEMPLATES
from archiver.version import __version__
from archiver.wording import counted

_FOLDER = TEMPLATES / "report"
# These keep the page's size in step with the number of findings, however wide the rows are.
_LINE_CHARACTERS = 160
_MAPS_FOR_A_CAUSE = 100
_MEMBERS_MAPPED = 48
_NAME_CHARACTERS = 80
_WHOLE_ROW_BYTES = 48
_BYTES_AROUND = 16


def render(report: Report) -> str:
    causes = causes_of(report.findings)
    rules = {rule.name: rule for rule in rules_of(report.findings)}
    style = (_FOLDER / "report.css").read_text("utf-8")
    script = "".join((_FOLDER / f"{n}.js").read_text("utf-8") for n in ("excerpts", "report"))
    data = json.dumps(_PageData(report).of(causes, rules), separators=(",", ":"))
    pages = Environment(
        loader=FileSystemLoader(_FOLDER), autoescape=True, undefined=StrictUndefined
    )
    pages.filters.update(printable=printable, counted=counted, thousands="{:,}".format)
    pages.globals.update(finding_lines=finding_lines, objects_checked=objects_checked)
    page = pages.get_template("report.html.j2").render(
        title=printable(", ".join(report.paths)),
        outcome=outcome_of(report),
        checked=review.what_was_checked(report),
        exceptions=review.all_exceptions(report),
        conditions=list(conditions(report)),
        counts={severity: len(report.of_severity(severity)) for severity in Severity},
        verdicts=volume_verdicts(report),
        unchecked=review.unchecked_by_reason(report),
        tallies=report.tallies(),
        causes=causes,
        headings=review.HEADINGS,
        data=data.replace("<", "\\u003c"),
        style=style,
        script=script,
        policy=f"default-src 'none'; style-src '{_hash(style)}'; script-src '{_hash(script)}'",
        version=__version__,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode() + "\n"


def _hash(text: str) -> str:
    return f"sha256-{b64encode(sha256(text.encode()).digest()).decode()}"


class _PageData:
    """What the script draws. Findings repeat themselves, so a value is stored only once."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._values: dict[Hashable, int] = {}

    def of(self, causes: list[Cause], rules: dict[str, Rule]) -> dict[str, Any]:
        includers = self._report.includers.items()
        return {
            "causes": [self._cause(cause, rules[cause.rule]) for cause in causes],
            "includers": [[self._text(p), *map(self._text, labels)] for p, labels in includers],
            "rules": {name: [rule.explanation, rule.reference] for name, rule in rules.items()},
            "headings": review.HEADINGS,
            "values": list(self._values),
        }

    def _stored(self, value: Hashable) -> int:
        return self._values.setdefault(value, len(self._values))

    def _text(self, text: str) -> int:
        return self._stored(printable(text))

    def _cause(self, cause: Cause, rule: Rule) -> dict[str, Any]:
        rows = [self._finding(f, n < _MAPS_FOR_A_CAUSE) for n, f in enumerate(cause.findings)]
        return cause._asdict() | {
            "title": printable(review.title_of(cause, rule)),
            "findings": rows,
        }

    def _finding(self, finding: Finding, with_map: bool) -> list[int]:
        skipped = finding.column - 50 if finding.column and finding.column > 100 else 0
        lines = _lines(finding, self._report.source_lines.get(finding.path, {}))
        source = tuple(
            (number, self._stored(same_width(text[skipped : skipped + _LINE_CHARACTERS])))
            for number, text in lines
        )
        picture = _byte_map(finding.byte_map) if finding.byte_map and with_map else None
        others = tuple(self._text(path) for path in files_of(finding) if path != finding.path)
        return [
            *map(self._text, (finding.root, finding.path, finding.message, finding.hint)),
            *map(self._stored, (source, picture, others)),
            *(number or 0 for number in (finding.line, finding.column, finding.length, skipped)),
        ]


def _lines(finding: Finding, known: dict[int, str]) -> list[tuple[int, str]]:
    if not finding.line:
        return []
    near = range(finding.line - LINES_AROUND, finding.line + LINES_AROUND + 1)
    lines = {number: known[number] for number in near if number in known}
    if finding.excerpt and len(finding.excerpt) > len(lines.get(finding.line, "")):
        lines[finding.line] = finding.excerpt
    return sorted(lines.items()) if finding.line in lines else []


def _byte_map(picture: ByteMap) -> tuple[Hashable, ...]:
    """The row's size, the members to draw, the bytes at fault, and the stretch of bytes to show."""
    start, end = picture.fault
    first, last = 0, max(picture.size, end, 1)
    if last > _WHOLE_ROW_BYTES:
        margin = max(_BYTES_AROUND, (end - start + 1) // 2)
        first = max(start - margin, 0)
        last = min(max(end + margin, first + 2 * _BYTES_AROUND), last)
    inside = [member for member in picture.members if member[1] < last and member[2] > first]
    nearest = sorted(inside, key=lambda m: max(m[1] - end, start - m[2]))[:_MEMBERS_MAPPED]
    nearest.sort(key=lambda member: member[1])
    members = tuple((printable(name[:_NAME_CHARACTERS]), *extent) for name, *extent in nearest)
    return picture.size, members, picture.fault, (first, last)
