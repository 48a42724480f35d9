"""What makes a finding the same finding in a later run, when lines have moved."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from archiver.lint.findings import Finding

_INCLUDERS = re.compile(r"; [\d,]+ labels include this file\Z")
_NUMBER = r"\d{1,18}(?:,\d{3}){0,6}"
_POSITIONS = re.compile(rf"\b(lines?|rows?) ({_NUMBER}(?:, {_NUMBER})*)\b")


def steady_message(finding: Finding) -> str:
    """The message without the numbers that change as other lines or labels come and go.

    A row of binary data has no text to be known by, so it keeps its number.
    """
    message = _INCLUDERS.sub("", finding.message)

    def from_own_row(match: re.Match[str]) -> str:
        numbers = (int(number.replace(",", "")) for number in match[2].split(", "))
        distances = (f"N{number - finding.row:+}" if finding.row else "N" for number in numbers)
        return f"{match[1]} {', '.join(distances).replace('N+0', 'N')}"

    return _POSITIONS.sub(from_own_row, message) if finding.line else message


def steady_text(line: str | None) -> str:
    return " ".join((line or "").split())


def fingerprints(findings: Iterable[Finding]) -> Iterator[str]:
    """One for each finding, all different, for services that follow findings across commits."""
    from hashlib import sha256

    seen: Counter[str] = Counter()
    for finding in findings:
        parts = finding.path, finding.rule, steady_message(finding), steady_text(finding.excerpt)
        key = ascii(parts)
        seen[key] += 1
        yield sha256(f"{key}{seen[key]}".encode()).hexdigest()[:32]
