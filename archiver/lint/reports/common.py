"""What the emitters share."""

import os
from collections.abc import Iterable

from archiver.lint.findings import Finding
from archiver.lint.registry import RULES, Rule, all_rules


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
    full = os.path.abspath(path)
    for root in map(os.path.abspath, (*filter(None, roots), ".")):
        if os.path.join(full, "").startswith(os.path.join(root, "")):
            return os.path.relpath(full, root).replace(os.sep, "/")
    return full.replace(os.sep, "/")


def rules_of(findings: Iterable[Finding]) -> list[Rule]:
    """The rules that were broken, by name. An instrument's may have run in a worker only."""
    names = sorted({finding.rule for finding in findings})
    known = RULES if all(name in RULES for name in names) else all_rules()
    return [known[name] for name in names]
