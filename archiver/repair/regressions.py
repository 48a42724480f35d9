"""Which findings a set of repairs added, and which repairs to give up for that."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from archiver.lint.findings import Finding
from archiver.repair.labels import Mend
from archiver.repair.rechecks import Trials

# The likeliest to uncover a further fault come first; any other rule comes before all of these.
_SUSPICION = (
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


class Ban(NamedTuple):
    """A rule is not to be mended in a file or, with a keyword, in that keyword's statements."""

    path: str
    rule: str
    keyword: str | None = None


def added_findings(before: list[Finding], after: list[Finding]) -> list[Finding]:
    """Places and wording move with any edit, so findings are counted by file and rule."""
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


def blame(added: list[Finding], mends: list[Mend], trials: Trials) -> dict[Ban, Finding]:
    by_path: dict[str, list[Mend]] = {}
    by_name: dict[str, list[str]] = {}
    for mend in mends:
        by_path.setdefault(mend.path, []).append(mend)
    for path in by_path:
        by_name.setdefault(os.path.basename(path).upper(), []).append(path)
    bans: dict[Ban, Finding] = {}
    unexplained = None
    for finding in added:
        words = set(_WORD.findall(f"{finding.excerpt} {finding.message} {finding.hint}".upper()))
        related = [finding.path, *trials.includes.get(finding.path, ())]
        related += trials.users.get(finding.path, ())
        related += [path for word in words for path in by_name.get(word, ())]
        if suspects := [mend for path in related for mend in by_path.get(path, ())]:
            bans.update((ban, finding) for ban in _likeliest(suspects, words) if ban not in bans)
        unexplained = unexplained or finding
    if unexplained and not bans:
        return dict.fromkeys(_likeliest(mends, set()), unexplained)
    return bans


def _likeliest(suspects: list[Mend], words: set[str]) -> Iterator[Ban]:
    named = [Ban(m.path, m.rule, key) for m in suspects for key in m.keywords & words]
    first = min(map(_rank, suspects), default=0)
    return iter(named or [Ban(m.path, m.rule) for m in suspects if _rank(m) == first])


def _rank(mend: Mend) -> int:
    return _SUSPICION.index(mend.rule) if mend.rule in _SUSPICION else -1
