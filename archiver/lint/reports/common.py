"""What the output formats share."""

import os
from collections import Counter
from collections.abc import Iterable

from archiver.lint.findings import Finding, Harm, Severity
from archiver.lint.paths import path_below, with_slashes
from archiver.lint.registry import RULES, Rule, all_rules
from archiver.wording import counted

_SEVERITIES, _HARMS = list(Severity), list(Harm)


def printable(text: str) -> str:
    """The text on one line, with control and invisible characters spelt out, as in \\x1b."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def same_width(line: str) -> str:
    """A source line with one plain character for each byte, so that a mark under it is true."""
    if line.isascii() and line.isprintable():
        return line
    return "".join(c if " " <= c <= "~" else "?" for c in line.replace("\t", " "))


def advice(finding: Finding, separator: str = "\n") -> str:
    """The message, and after it the hint."""
    return separator.join(printable(part) for part in (finding.message, finding.hint) if part)


def project_path(path: str) -> str:
    """As CI services want it: from the checkout's root, with slashes. Absolute if outside it."""
    roots = (os.environ.get(name) for name in ("GITHUB_WORKSPACE", "CI_PROJECT_DIR"))
    inside = (path_below(path, root) for root in (*filter(None, roots), "."))
    return next(filter(None, inside), None) or with_slashes(os.path.abspath(path))


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """By severity and then harm, with each rule's first finding before any rule's second.

    A service that shows only some findings then shows every kind of fault.
    """
    seen: Counter[tuple[str, str]] = Counter()

    def rank(finding: Finding) -> tuple[int, ...]:
        seen[finding.rule, finding.severity] += 1
        turn = seen[finding.rule, finding.severity]
        return _SEVERITIES.index(finding.severity), turn, _HARMS.index(finding.harm)

    return sorted(findings, key=rank)


def counted_by_severity(findings: Iterable[Finding]) -> str:
    """'2 errors, 1 note'."""
    counts = Counter(finding.severity for finding in findings)
    return ", ".join(counted(counts[s], s) for s in Severity if counts[s])


def first_sentence(rule: Rule) -> str:
    """What a rule finds, in one sentence."""
    paragraph = (rule.explanation or rule.name).partition("\n")[0]
    return paragraph.partition(". ")[0].removesuffix(".") + "."


def rules_of(findings: Iterable[Finding]) -> list[Rule]:
    """The rules that were broken, by name. An instrument's may have run in a worker only."""
    names = sorted({finding.rule for finding in findings})
    known = RULES if all(name in RULES for name in names) else all_rules()
    return [known[name] for name in names]
