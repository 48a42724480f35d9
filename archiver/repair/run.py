"""`fix` from end to end: survey, plan, and write if asked to."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import Finder
from archiver.layout.finder import is_inside
from archiver.layout.holdings import Holdings, survey
from archiver.lint.archives import is_packed
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Finding, Problem, Report
from archiver.lint.registry import RULES, load_core_rules
from archiver.lint.settings import Settings
from archiver.odl import Place
from archiver.repair import writing
from archiver.repair.labels import TEXT_RULES
from archiver.repair.pending_files import Drafts, read_at
from archiver.repair.planner import (
    LIST_RULE,
    RENEWAL,
    SIZE_RULES,
    Attempt,
    Planner,
    refuse_incomplete,
)
from archiver.repair.rechecks import Rechecker
from archiver.wording import listed

_IN_DATA = frozenset({"row-terminator", "text-line-ending"})
_EXPECTED = frozenset(
    ["label-extent", "line-length", "missing-end", "unclosed-block", "unquoted-text"]
)


class MendedFile(NamedTuple):
    """One file's repair: the places mended for each rule, and its first bytes before and after."""

    path: str
    rules: Counter[str]
    old: bytes
    new: bytes


@dataclass
class Repair:
    """The result of `fix`: reports from before and after, and what was and was not mended.

    `withheld` has a file, a rule and the reason for each repair that was not made. Paths are as the
    user would write them, except in the reports, where they are absolute.
    """

    before: Report
    after: Report
    files: list[MendedFile] = field(default_factory=list)
    withheld: list[tuple[str, str, str]] = field(default_factory=list)
    unsafe: Counter[str] = field(default_factory=Counter)


@dataclass
class Repairer:
    """Runs `fix`. `waiting` is called with a folder's path if another run has locked it."""

    run: CheckRun
    settings: Settings
    unsafe: bool = False
    waiting: Callable[[str], None] = lambda folder: None

    def repair(self, paths: tuple[str, ...], write: bool) -> Repair:
        load_core_rules()
        for path in filter(is_packed, paths):
            raise ArchiverError("is packed", path=path, mend="Unpack it, and fix the folder.")
        if not all(paths):
            raise ArchiverError("a path is empty", mend="Give a label, a folder or a volume.")
        asked = survey(paths)
        roots = [holdings.finder.root for holdings in asked]
        with writing.locked(roots, self.waiting) if write else nullcontext():
            earlier_digests = {
                k: v for root in roots for k, v in writing.read_journal(root).items()
            }
            scope = _Scope(asked, self.settings)
            wide = [_with_neighbours(holdings, bool(earlier_digests)) for holdings in asked]
            with Drafts(_aliases(wide)) as drafts:
                before, attempt = self._plan(paths, scope, wide, drafts, earlier_digests)
            repair = scope.outcome(before, attempt, drafts)
            if write:
                folders = [h.absolute(f) for h in wide for f in ("", *h.whole_folders)]
                writing.tidy(folders, keep_journal=True)
                is_listed = earlier_digests or any(
                    m.rule in (RENEWAL, LIST_RULE) for m in attempt.mends
                )
                writing.write(
                    drafts, roots, earlier_digests if is_listed else None, self.run.progress
                )
                writing.tidy(roots)
        return repair

    def _plan(
        self,
        paths: tuple[str, ...],
        scope: "_Scope",
        wide: list[Holdings],
        drafts: Drafts,
        earlier_digests: writing.EarlierDigests,
    ) -> tuple[list[Finding], Attempt]:
        rechecker = Rechecker(scope.asked, self.run, drafts)
        findings = rechecker.check()
        refuse_incomplete(findings)
        if not rechecker.labels:
            raise ArchiverError(
                "there is nothing to mend: no label or FMT file was found",
                path=", ".join(paths),
                mend="Give a label, a data file, a FMT file, or a folder that holds some.",
            )
        if not earlier_digests and not any(map(_may_be_mended, findings)):
            return findings, Attempt(findings)
        if any(w is not h for w, h in zip(wide, scope.asked, strict=True)):
            rechecker = Rechecker(wide, self.run, drafts)
            findings = rechecker.check()
        planner = Planner(
            rechecker, drafts, scope.files, scope.holds, scope.wants, earlier_digests, self.unsafe
        )
        return findings, planner.plan(findings)


def _may_be_mended(finding: Finding) -> bool:
    return bool(finding.edits) or finding.rule in (*TEXT_RULES, *SIZE_RULES)


def _reasons(
    left: list[Finding], refusals: dict[tuple[str, str], str]
) -> dict[tuple[str, str], str]:
    """Why each fault of a kind that users expect to be mended is still there."""
    places: dict[tuple[str, str], list[int]] = {}
    reasons = dict(refusals)
    for finding in left:
        key = finding.path, finding.rule
        if finding.rule in _IN_DATA:
            reasons[key] = "it is in the data, which are never changed. Convert them yourself"
        elif finding.rule in _EXPECTED and finding.line:
            places.setdefault(key, []).append(finding.line)
    for key, lines in places.items():
        where = f"line{'s' * (len(lines) > 1)} {listed(lines)}"
        if key not in reasons:
            reasons[key] = f"it has no single answer ({where})"
        elif len(lines) > 1:
            reasons[key] += f". Each on {where} is such a case, or has no single answer"
    return reasons


def _with_neighbours(holdings: Holdings, is_unfinished: bool) -> Holdings:
    """All the files that a repair may affect: the whole volume, or else the whole folder."""
    root = holdings.finder.root
    if "" in holdings.whole_folders:
        return holdings
    if holdings.finder.is_volume or is_unfinished:
        return next(each for each in survey([root]) if each.finder.root == root)
    listing = holdings.finder.listing(root)
    names = [name for name in listing.files if not holdings.finder.leads_outside(f"{root}/{name}")]
    return replace(holdings, files=dict.fromkeys(sorted({*holdings.files, *names})))


def _aliases(deliveries: list[Holdings]) -> dict[str, list[str]]:
    aliases: dict[str, list[str]] = {}
    for holdings in deliveries:
        root = os.path.realpath(holdings.finder.root)
        for path in filter(os.path.islink, map(holdings.absolute, holdings.files)):
            target = holdings.absolute(os.path.relpath(os.path.realpath(path), root))
            aliases.setdefault(target, []).append(path)
    return aliases


class _Scope:
    """The files and rules that the user asked to mend. Links are left; their targets are mended."""

    def __init__(self, asked: list[Holdings], settings: Settings) -> None:
        self.asked, self._settings = asked, settings
        self._by_root = {holdings.finder.root: holdings for holdings in asked}
        self._named = {h.absolute(path): h.finder for h in asked for path in h.files}
        self.files: dict[str, Finder] = {
            path: finder for path, finder in self._named.items() if not os.path.islink(path)
        }

    def _around(self, path: str) -> Holdings:
        while path not in self._by_root and (folder := os.path.dirname(path)) != path:
            path = folder
        return self._by_root.get(path, self.asked[0])

    def holds(self, path: str) -> bool:
        return is_inside(path, self._around(path).finder.root) and not os.path.islink(path)

    def wants(self, path: str, rule: str) -> bool:
        return bool(self._counted([RULES[rule].finding(Problem(Place(path), ""))]))

    def _counted(self, findings: list[Finding]) -> list[Finding]:
        rooted = (f._replace(root=self._around(f.path).finder.root) for f in findings)
        return self._settings.applied(rooted, str)

    def _report(self, findings: list[Finding]) -> Report:
        wholes = [h.absolute(f) for h in self.asked for f in h.whole_folders if not f]
        own = (
            f
            for f in findings
            if f.path in self._named or any(is_inside(f.path, w) for w in wholes)
        )
        return Report(self._counted(list(own)))

    def outcome(self, before: list[Finding], attempt: Attempt, drafts: Drafts) -> Repair:
        def shown(path: str) -> str:
            return self._around(path).shown(path)

        rules: dict[str, Counter[str]] = {}
        for mend in attempt.mends:
            rules.setdefault(mend.path, Counter())[mend.rule] += mend.places
        files = [
            MendedFile(shown(path), rules[path], read_at(path, 0, draft.replaced), draft.head)
            for path, draft in sorted(drafts.by_path.items())
        ]
        reports = self._report(before), self._report(attempt.findings)
        reasons = _reasons(reports[1].findings, attempt.refusals)
        withheld = [(shown(path), rule, why) for (path, rule), why in sorted(reasons.items())]
        return Repair(*reports, files, withheld, attempt.unsafe)
