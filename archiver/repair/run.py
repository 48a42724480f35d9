"""`fix` from end to end: survey, plan, and write if asked to."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.layout.holdings import survey
from archiver.layout.includers import with_includers
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Finding, Report
from archiver.lint.folding import unfolded
from archiver.lint.packed import is_packed
from archiver.lint.registry import load_core_rules
from archiver.lint.restorations import Restoration
from archiver.lint.settings import Settings
from archiver.repair import transfer, writing
from archiver.repair.labels import TEXT_RULES
from archiver.repair.pending_files import Drafts, read_at
from archiver.repair.planner import (
    LIST_RULE,
    RENEWAL,
    SIZE_RULES,
    Attempt,
    Planner,
    refuse_incomplete,
    symptoms_of_damage,
)
from archiver.repair.rechecks import Rechecker
from archiver.repair.scope import Scope, links_by_target, with_neighbours
from archiver.wording import listed
from archiver.work import open_executor

# Below this, starting worker processes costs more than it saves.
_FEW_FILES = 200
_RESTORING_ROUNDS = 3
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
    restored: list[Restoration] = field(default_factory=list)
    # How many files and folders --undo-transfer would restore.
    restorable: int = 0


@dataclass
class Repairer:
    """Runs `fix`. `waiting` is called with a folder's path if another run has locked it."""

    run: CheckRun
    settings: Settings
    unsafe: bool = False
    waiting: Callable[[str], None] = lambda folder: None
    undoes_transfer: bool = False
    jobs: int | None = None
    _pool: Executor | None = field(default=None, init=False)
    # Once the rest is restored, nothing may show any more why these files changed.
    _damaged: set[tuple[str, str]] = field(default_factory=set, init=False)

    def repair(self, paths: tuple[str, ...], write: bool) -> Repair:
        """Plan the repairs of these paths, and make them if `write` is set."""
        load_core_rules()
        for path in filter(is_packed, paths):
            raise ArchiverError("is packed", path=path, mend="Unpack it, and fix the folder.")
        if not all(paths):
            raise ArchiverError("a path is empty", mend="Give a label, a folder or a volume.")
        scope = Scope(survey(paths), self.settings)
        roots = [holdings.finder.root for holdings in scope.asked]
        restored: list[Restoration] = []
        is_small = sum(len(holdings.files) for holdings in scope.asked) < _FEW_FILES
        lock = writing.locked(roots, self.waiting) if write else nullcontext()
        with lock, open_executor(self.jobs, small=is_small) as self._pool:
            # A file that has its name again may turn out to need more.
            for _ in range(_RESTORING_ROUNDS if self.undoes_transfer else 0):
                found = self._restorations(scope)
                restored += [each._replace(path=scope.shown(each.path)) for each in found]
                if not (found and write):
                    break
                transfer.restore(found)
                paths = tuple(transfer.renamed(path, found) for path in paths)
                scope = Scope(survey(paths), self.settings)
            if restored and not write:
                report = scope.report(self._checker(scope, Drafts({})).check())
                return Repair(report, report, restored=restored)
            return replace(self._mend(paths, scope, write), restored=restored)

    def _checker(self, scope: Scope, drafts: Drafts) -> Rechecker:
        """Checks just what `archiver check` would, given the same paths."""
        return Rechecker(
            [with_includers(holdings) for holdings in scope.asked], self.run, drafts, self._pool
        )

    def _restorations(self, scope: Scope) -> list[Restoration]:
        wide = [with_neighbours(holdings, False) for holdings in scope.asked]
        checker = Rechecker(wide, self.run, Drafts({}), self._pool)
        findings = checker.check()
        refuse_incomplete(findings)
        self._damaged |= {(rule, path.upper()) for rule, path in symptoms_of_damage(findings)}

        def may_change(path: str) -> bool:
            is_named = path in scope.files or scope.is_in_named_folder(path)
            is_asked = is_named or any(p in scope.files for p in checker.users.get(path, ()))
            return is_asked and scope.holds(path)

        wanted = (f for f in findings if f.restorations and scope.wants(f.path, f.rule))
        return transfer.restorations_in(wanted, may_change)

    def _mend(self, paths: tuple[str, ...], scope: Scope, write: bool) -> Repair:
        roots = [holdings.finder.root for holdings in scope.asked]
        earlier = {k: v for root in roots for k, v in writing.read_journal(root).items()}
        wide = [with_neighbours(holdings, bool(earlier)) for holdings in scope.asked]
        with Drafts(links_by_target(wide)) as drafts:
            checker = self._checker(scope, drafts)
            before = checker.check()
            refuse_incomplete(before)
            if not checker.labels:
                raise ArchiverError(
                    "there is nothing to mend: no label or FMT file was found",
                    path=", ".join(paths),
                    mend="Give a label, a data file, a FMT file, or a folder that holds some.",
                )
            attempt = Attempt(before)
            if earlier or any(map(_may_be_mended, before)):
                is_wider = any(w is not h for w, h in zip(wide, scope.asked, strict=True))
                whole = Rechecker(wide, self.run, drafts, self._pool) if is_wider else checker
                planner = Planner(
                    whole, drafts, scope.files, scope.holds, scope.wants, earlier, self.unsafe
                )
                found = whole.check()
                # Restoring may have changed the letter case of any part of a path.
                places = ((finding.rule, finding.path) for finding in found)
                planner.damaged = {(r, p) for r, p in places if (r, p.upper()) in self._damaged}
                attempt = planner.plan(found)
            after = checker.check()
        repair = _outcome(scope, scope.report(before), scope.report(after), attempt, drafts)
        if write:
            folders = [h.absolute(f) for h in wide for f in ("", *h.whole_folders)]
            writing.tidy(folders, keep_journal=True)
            is_listed = earlier or any(m.rule in (RENEWAL, LIST_RULE) for m in attempt.mends)
            writing.write(drafts, roots, earlier if is_listed else None, self.run.progress)
            writing.tidy(roots)
        return repair


def _may_be_mended(finding: Finding) -> bool:
    return bool(finding.edits or finding.proposals) or finding.rule in (*TEXT_RULES, *SIZE_RULES)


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


def _outcome(
    scope: Scope, before: Report, after: Report, attempt: Attempt, drafts: Drafts
) -> Repair:
    rules: dict[str, Counter[str]] = {}
    for mend in attempt.mends:
        rules.setdefault(mend.path, Counter())[mend.rule] += mend.places
    files = [
        MendedFile(scope.shown(path), rules[path], read_at(path, 0, draft.replaced), draft.head)
        for path, draft in sorted(drafts.by_path.items())
    ]
    # The data files that a transfer damaged are folded into one finding, which says what to do.
    left = [each for finding in after if not finding.explains for each in unfolded([finding])]
    reasons = _reasons(left, attempt.refusals)
    withheld = [(scope.shown(path), rule, why) for (path, rule), why in sorted(reasons.items())]
    restorable = {each.path for finding in after for each in finding.restorations}
    return Repair(before, after, files, withheld, attempt.unsafe, restorable=len(restorable))
