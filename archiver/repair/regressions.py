"""Which findings a set of repairs added, and which repairs to give up for that."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from archiver.lint.findings import Finding
from archiver.repair.labels import Mend
from archiver.repair.rechecks import Rechecker

# The likeliest to uncover a further fault come first; any other rule comes before all of these.
_LIKELY_CULPRITS = (
    "unclosed-block",
    "missing-end",
    "unmatched-block-end",
    "unquoted-text",
    "value-form",
    "invalid-date",
    "keyword-spelling",
    "old-syntax",
    "pvl-syntax",
    "non-ascii",
    "line-length",
    "line-ending",
)
_WORD = re.compile(r"\^?[A-Za-z0-9_:]+(?:\.[A-Za-z0-9]+)?")


class SkippedRepair(NamedTuple):
    """A repair to skip because it added a finding: a file, a rule and optionally a keyword."""

    path: str
    rule: str
    keyword: str | None = None


def added_findings(before: list[Finding], after: list[Finding]) -> list[Finding]:
    """The findings of `after` that are new.

    Lines and wording change with any edit, so findings are compared by their count for each file
    and rule.
    """
    # A cause comes and goes with its symptoms, which are counted themselves.
    before, after = ([f for f in findings if not f.explains] for findings in (before, after))
    grown: set[tuple[str, ...]] = set()
    for weighed in (False, True):
        tally: Counter[tuple[str, ...]] = Counter()
        for sign, findings in ((1, after), (-1, before)):
            for f in findings:
                tally[f.path, f.rule, f.severity] += sign * (f.occurrences if weighed else 1)
        grown.update(+tally)
    found = [f for f in after if (f.path, f.rule, f.severity) in grown]
    known = {(f.path, f.rule, f.message) for f in before}
    return [f for f in found if (f.path, f.rule, f.message) not in known] or found


def repairs_to_skip(
    added: list[Finding], mends: list[Mend], rechecker: Rechecker
) -> dict[SkippedRepair, Finding]:
    """The repairs most likely to have caused the added findings, each with one of those."""
    by_path: dict[str, list[Mend]] = {}
    by_name: dict[str, list[str]] = {}
    for mend in mends:
        by_path.setdefault(mend.path, []).append(mend)
    for path in by_path:
        by_name.setdefault(os.path.basename(path).upper(), []).append(path)
    skipped: dict[SkippedRepair, Finding] = {}
    unexplained = None
    for finding in added:
        words = set(_WORD.findall(f"{finding.excerpt} {finding.message} {finding.hint}".upper()))
        related = [finding.path, *rechecker.includes.get(finding.path, ())]
        related += rechecker.users.get(finding.path, ())
        related += [path for word in words for path in by_name.get(word, ())]
        if suspects := [mend for path in related for mend in by_path.get(path, ())]:
            skipped.update(
                (skip, finding) for skip in _likeliest(suspects, words) if skip not in skipped
            )
        unexplained = unexplained or finding
    if unexplained and not skipped:
        return dict.fromkeys(_likeliest(mends, set()), unexplained)
    return skipped


def _likeliest(suspects: list[Mend], words: set[str]) -> Iterator[SkippedRepair]:
    named = [SkippedRepair(m.path, m.rule, key) for m in suspects for key in m.keywords & words]
    first = min(map(_rank, suspects), default=0)
    return iter(named or [SkippedRepair(m.path, m.rule) for m in suspects if _rank(m) == first])


def _rank(mend: Mend) -> int:
    return _LIKELY_CULPRITS.index(mend.rule) if mend.rule in _LIKELY_CULPRITS else -1
