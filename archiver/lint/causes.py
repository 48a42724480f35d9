"""Groups a report's findings by cause, as a reviewer would. Each cause is one lien."""

import re
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import NamedTuple

from archiver.lint.findings import Finding, Harm, Severity

# A rule with more kinds of message than this is reported by its kinds of mend.
_MOST_KINDS = 5
_QUOTED = re.compile(r"""(?<!\w)(?:'.*?'|".*?")(?!\w)""")
_FILE_STEM = re.compile(r"[^\s,(]+(?=\.[A-Za-z]\w{1,3}\b)")
_WORD_WITH_DIGIT = re.compile(r"(?<![^\s(])[^\s\d]*\d\S*")
_UPPER_CASE = re.compile(r"[A-Z_]{2,}")
_LIST = re.compile(r"(\S+)(?:, \1)+(?: and \* more)?")


class Cause(NamedTuple):
    """Findings of one rule that one kind of change mends. `number` counts from 1, worst first."""

    number: int
    rule: str
    severity: Severity
    harm: Harm
    findings: list[Finding]

    @property
    def message(self) -> str | None:
        """What all of its findings say, if they say the same."""
        return _only(finding.message for finding in self.findings)

    @property
    def hint(self) -> str | None:
        """The mend for all of its findings, if it is the same."""
        return _only(finding.hint for finding in self.findings)

    @property
    def files(self) -> list[str]:
        """Every file that it concerns."""
        return sorted({path for finding in self.findings for path in files_of(finding)})


def files_of(finding: Finding) -> list[str]:
    """The finding's own file, those that it lists, and those of its symptoms.

    A volume's own folder is left out if there are others.
    """
    paths = dict.fromkeys([finding.path, *finding.files, *(s.path for s in finding.symptoms)])
    return [path for path in paths if path != finding.root] or [finding.path]


def causes_of(findings: Iterable[Finding]) -> list[Cause]:
    """The causes by harm, then by severity, then by the number of files that they touch."""
    causes = [
        Cause(0, kind[0].rule, kind[0].severity, kind[0].harm, sorted(kind, key=Finding.order))
        for of_rule in _grouped(findings, lambda f: (f.rule, f.severity, f.harm))
        for kind in _kinds(of_rule)
    ]
    harms, severities = list(Harm), list(Severity)
    causes.sort(key=lambda c: (harms.index(c.harm), severities.index(c.severity), -len(c.files)))
    return [cause._replace(number=number) for number, cause in enumerate(causes, 1)]


def kind_of(finding: Finding) -> tuple[str, ...]:
    """What findings with one cause share: the message with its keywords, but without its values."""
    gist = finding.message if finding.symptoms else _masked(finding.message.partition(";")[0])
    return finding.rule, finding.severity, gist


def _kinds(findings: list[Finding]) -> list[list[Finding]]:
    """One rule's findings, in few enough groups to read."""
    kinds = _joined_by_files(_grouped(findings, kind_of))
    if len(kinds) <= _MOST_KINDS:
        return kinds
    kinds.sort(key=lambda kind: -sum(len(finding.symptoms) for finding in kind))
    apart = [kind for kind in kinds[:_MOST_KINDS] if kind[0].symptoms]
    rest = [finding for kind in kinds[len(apart) :] for finding in kind]
    by_mend = _grouped(rest, lambda finding: _UPPER_CASE.sub("*", _masked(finding.hint)))
    return apart + (by_mend if len(by_mend) <= _MOST_KINDS else [rest])


def _joined_by_files(kinds: list[list[Finding]]) -> list[list[Finding]]:
    """Kinds that ask the same of the same whole files are one, as two checksum lists' are."""
    joined: dict[Hashable, list[Finding]] = {}
    for number, kind in enumerate(kinds):
        is_on_files = len(kinds) > 1 and not any(f.line or f.files or f.symptoms for f in kind)
        key = frozenset((f.path, _masked(f.hint)) for f in kind) if is_on_files else number
        joined.setdefault(key, []).extend(kind)
    return list(joined.values())


@lru_cache(maxsize=4096)
def _masked(text: str) -> str:
    text = _WORD_WITH_DIGIT.sub("*", _FILE_STEM.sub("*", _QUOTED.sub("*", text[:500])))
    return _LIST.sub(r"\1", text)


def _grouped(
    findings: Iterable[Finding], key: Callable[[Finding], Hashable]
) -> list[list[Finding]]:
    groups: dict[Hashable, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(key(finding), []).append(finding)
    return list(groups.values())


def _only(texts: Iterable[str]) -> str | None:
    different = set(texts)
    return different.pop() if len(different) == 1 else None
