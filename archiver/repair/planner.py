"""Plans all repairs: mends in memory, checks again, and drops any repair that added a finding."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

from archiver.errors import ArchiverError
from archiver.layout import Finder
from archiver.layout.products import LABEL_EXTENSIONS
from archiver.lint.findings import INTERNAL_ERROR, Edit, Finding, Severity
from archiver.repair.label_area import RefusalError, edited
from archiver.repair.labels import (
    DISPLACEMENT,
    TEXT_RULES,
    LabelJob,
    LabelResult,
    Mend,
    ProductReader,
    mend_label,
)
from archiver.repair.pending_files import Draft, Drafts, read_at
from archiver.repair.rechecks import Rechecker
from archiver.repair.regressions import SkippedRepair, added_findings, repairs_to_skip
from archiver.repair.workers import mend_in_pool

LIST_RULE = "checksum-mismatch"
RENEWAL = "checksum renewed"
SIZE_RULES = frozenset({DISPLACEMENT, "file-size", "object-extent"})
_CHECKSUM_RULES = frozenset([LIST_RULE, "md5-checksum", "object-checksum"])
# Each makes the label agree with the file, and so may hide that the file is damaged.
UNSAFE_RULES = _CHECKSUM_RULES | {"row-count"}
_EDITED_RULES = UNSAFE_RULES | {"column-count", "value-form"}
_SIGNS_OF_A_LOST_COLUMN = frozenset({"column-gap", "field-count", "undescribed-text"})
_DIGEST = re.compile(r"[0-9a-f]{32}")
_ROUNDS = 8
_DAMAGED = "the file was damaged in transfer, and its checksum will tell a whole copy"


@dataclass
class Attempt:
    """The result of mending in memory: the findings that are left, and what was done or refused.

    `unsafe` counts, by rule, the findings that --unsafe would mend.
    """

    findings: list[Finding]
    mends: list[Mend] = field(default_factory=list)
    refusals: dict[tuple[str, str], str] = field(default_factory=dict)
    unsafe: Counter[str] = field(default_factory=Counter)


@dataclass
class Planner:
    """Decides which repairs to make.

    scope            The files that may be mended.
    lists            Whether the checksums in a file may be renewed.
    wants            Whether the user's settings count a rule in a file.
    earlier_digests  For the MD5 of a file that an interrupted run mended, its MD5s before that.
    damaged          The rule and path of each finding that damage in transfer explained before
                     files were restored.
    """

    rechecker: Rechecker
    drafts: Drafts
    scope: Mapping[str, Finder]
    lists: Callable[[str], bool]
    wants: Callable[[str, str], bool]
    earlier_digests: Mapping[str, list[str]]
    unsafe: bool = False
    damaged: set[tuple[str, str]] = field(default_factory=set)
    _skipped: dict[SkippedRepair, str] = field(default_factory=dict)
    _restricted: set[str] = field(default_factory=set)
    # The rule and path of each finding that --undo-transfer would clear.
    _restorable: set[tuple[str, str]] = field(default_factory=set)
    _shows_damage: set[tuple[str, str]] = field(default_factory=set)
    # The drafts in which nothing was found to mend or to refuse.
    _finished: set[tuple[str, Draft]] = field(default_factory=set)

    def plan(self, findings: list[Finding]) -> Attempt:
        """Make every repair in the drafts, repeating until a second run would find nothing."""
        mends: list[Mend] = []
        while True:
            attempt = self._attempt_without_regressions(findings)
            mends += attempt.mends
            findings = attempt.findings
            if not (attempt.mends and self._skipped):
                attempt.mends = mends
                attempt.refusals |= {skip[:2]: reason for skip, reason in self._skipped.items()}
                return attempt

    def _attempt_without_regressions(self, findings: list[Finding]) -> Attempt:
        start, self._skipped = dict(self.drafts.by_path), {}
        while True:
            attempt, unsettled = self._attempt(findings)
            skipped = {
                SkippedRepair(m.path, m.rule): "its repairs undo one another" for m in unsettled
            }
            if not skipped and (added := added_findings(findings, attempt.findings)):
                culprits = repairs_to_skip(
                    added, [m for m in attempt.mends if m.rule != RENEWAL], self.rechecker
                )
                skipped = {
                    skip: f"it would lead to a new {finding.rule} finding: {finding.message}"
                    for skip, finding in culprits.items()
                }
            elif not skipped:
                return attempt
            self.drafts.restore(start)
            if skipped.keys() <= self._skipped.keys():
                return Attempt(findings)
            self._skipped |= skipped
            self._restricted.update(skip.path for skip in skipped)

    def _attempt(self, findings: list[Finding]) -> tuple[Attempt, list[Mend]]:
        """Mend and check in turns. Also returns the mends still being made in the last turn."""
        attempt = Attempt(findings)
        for _ in range(_ROUNDS):
            refuse_incomplete(attempt.findings)
            mends = self._round(attempt)
            if not mends:
                break
            attempt.mends += mends
            attempt.findings = self.rechecker.check()
        return attempt, mends

    def _round(self, attempt: Attempt) -> list[Mend]:
        by_path: dict[str, list[Finding]] = {}
        for finding in attempt.findings:
            by_path.setdefault(finding.path, []).append(finding)
        attempt.unsafe.clear()
        entries: dict[str, dict[Edit, str]] = {}
        values: dict[str, dict[str, set[Edit]]] = {}
        self._restorable = {pair for f in attempt.findings if f.restorations for pair in f.explains}
        # A table that lost whole rows may have been cut on purpose, and shows no damage once its
        # counts are mended.
        self._shows_damage = self.damaged | symptoms_of_damage(attempt.findings)
        attempt.refusals = {key: why for key, why in attempt.refusals.items() if why != _DAMAGED}
        for finding in attempt.findings:
            if finding.edits and finding.rule in _EDITED_RULES:
                edit, path = finding.edits[0], finding.path
                if rule := self._rule_to_mend(finding, by_path, attempt):
                    if edit.path:
                        entries.setdefault(edit.path, {})[edit] = rule
                    else:
                        values.setdefault(path, {}).setdefault(rule, set()).add(edit)
            elif finding.proposals and self._takes_proposals(finding, attempt):
                for edit in (proposal.edit for proposal in finding.proposals):
                    by_rule = values.setdefault(edit.path, {})
                    by_rule.setdefault(finding.rule, set()).add(edit._replace(path=""))
        mends = [mend for path, edits in entries.items() for mend in self._renew(path, edits)]
        jobs = []
        for path in dict.fromkeys([*by_path, *values]):
            rules = {finding.rule for finding in by_path.get(path, ())}
            has_faults = path in self.scope and rules & {*TEXT_RULES, *SIZE_RULES}
            if path in values or (
                has_faults and (path, self.drafts.get(path)) not in self._finished
            ):
                jobs.append(self._job(path, rules, values.get(path, {})))
        for job, result in zip(jobs, self._results(jobs), strict=True):
            mends += self._record(job, result, attempt)
        return mends

    def _rule_to_mend(
        self, finding: Finding, by_path: dict[str, list[Finding]], attempt: Attempt
    ) -> str | None:
        """The rule under which to report the finding's edit, or None if it is not to be made."""
        rule, path, edit = finding.rule, finding.path, finding.edits[0]
        old = read_at(edit.path or path, edit.start, edit.end).decode("latin-1")
        if rule in (LIST_RULE, "md5-checksum"):
            if not self.lists(edit.path or path) or not _DIGEST.fullmatch(old.strip('"').lower()):
                return None
            subjects = [path] if edit.path else self.rechecker.data_files.get(path, [])
            if any(self._was_mended(each, old, edit.text) for each in subjects):
                return RENEWAL
        if not self._permits(path, rule, None) and not (edit.path and self._wants_entry(finding)):
            return None
        if rule == "value-form":
            return rule if old.strip('"') == edit.text.strip('"') else None
        is_risky = rule in UNSAFE_RULES or self._may_hide_columns(
            finding, int(edit.text), old, by_path
        )
        return rule if not is_risky or self._takes_risk(finding, attempt) else None

    def _takes_proposals(self, finding: Finding, attempt: Attempt) -> bool:
        """Whether to give keywords the values that a finding proposes: all of them, or none."""
        places = [(proposal.edit.path, proposal.keyword) for proposal in finding.proposals]
        is_permitted = all(self._permits(path, finding.rule, keyword) for path, keyword in places)
        return is_permitted and self._takes_risk(finding, attempt)

    def _takes_risk(self, finding: Finding, attempt: Attempt) -> bool:
        """Whether to make an unsafe repair. None may hide damage that could be undone instead."""
        if (finding.rule, finding.path) in self._restorable:
            return False
        if finding.rule in _CHECKSUM_RULES and (finding.rule, finding.path) in self._shows_damage:
            attempt.refusals[finding.path, finding.rule] = _DAMAGED
            return False
        if not self.unsafe:
            attempt.unsafe[finding.rule] += 1
        return self.unsafe

    def _wants_entry(self, finding: Finding) -> bool:
        """Whether a checksum list may be mended, even if the file that it lists may not."""
        return self._permits(finding.edits[0].path, finding.rule, None) and (
            SkippedRepair(finding.path, finding.rule) not in self._skipped
        )

    def _was_mended(self, path: str, stated: str, actual: str) -> bool:
        """Whether the checksum was right until we mended the file."""
        own = self.drafts.digests(path)
        earlier = own.union(*(self.earlier_digests.get(digest, ()) for digest in own))
        stated, actual = (text.strip('"').lower() for text in (stated, actual))
        return stated in earlier and actual == self.drafts.digest(path)

    def _may_hide_columns(
        self, finding: Finding, defined: int, declared: str, by_path: dict[str, list[Finding]]
    ) -> bool:
        """Whether changing COLUMNS may hide a lost COLUMN, or is one of several right counts."""
        labels = [finding.path, *self.rechecker.users.get(finding.path, ())]
        near = [p for n in labels for p in (n, *self.rechecker.includes.get(n, ()))]
        near += [path for label in labels for path in self.rechecker.data_files.get(label, ())]
        signs = any(f.rule in _SIGNS_OF_A_LOST_COLUMN for p in near for f in by_path.get(p, ()))
        is_short = not declared.isdecimal() or int(declared) > defined
        return finding.severity != Severity.ERROR or (is_short and signs)

    def _permits(self, path: str, rule: str, keyword: str | None) -> bool:
        if rule == RENEWAL:
            return True
        is_skipped = (
            SkippedRepair(path, rule) in self._skipped
            or SkippedRepair(path, rule, keyword) in self._skipped
        )
        return path in self.scope and not is_skipped and self.wants(path, rule)

    def _renew(self, path: str, edits: dict[Edit, str]) -> list[Mend]:
        """Replace MD5s in a checksum list. Each keeps its length, so nothing else moves."""
        draft, end = self.drafts.get(path), max(edit.end for edit in edits)
        # To the end of the line, so that the diff shows whose entry it is.
        end += read_at(path, end, end + 1000).find(b"\n") + 1
        try:
            head = edited(read_at(path, 0, end).decode("latin-1"), edits)
        except RefusalError:
            return []
        self.drafts.put(path, draft.then(head.encode("latin-1"), end))
        return [Mend(path, rule, count) for rule, count in Counter(edits.values()).items()]

    def _job(self, path: str, found: set[str], values: dict[str, set[Edit]]) -> LabelJob:
        finder = self._finder(path)
        rules = (
            rule for rule in {*TEXT_RULES, DISPLACEMENT, *values} if self._permits(path, rule, None)
        )
        skipped = self._skipped if path in self._restricted else ()
        return LabelJob(
            path,
            (finder.root, finder.is_volume),
            self.drafts.get(path),
            values,
            bool(found & SIZE_RULES),
            frozenset(rules),
            frozenset((skip.rule, skip.keyword) for skip in skipped if skip.path == path),
        )

    def _finder(self, path: str) -> Finder:
        return self.scope.get(path) or Finder.around(os.path.dirname(path))

    def _results(self, jobs: list[LabelJob]) -> Iterator[LabelResult]:
        if pool := self.rechecker.executor():
            return mend_in_pool(pool, jobs)
        reader_for = cache(ProductReader)
        return (mend_label(job, reader_for(self._finder(job.path)), self.drafts) for job in jobs)

    def _record(self, job: LabelJob, result: LabelResult, attempt: Attempt) -> list[Mend]:
        """Keep a label's repairs, unless the file is another label's data."""
        path, (draft, mends, refusals) = job.path, result
        if not path.upper().endswith(LABEL_EXTENSIONS) and self.rechecker.is_described(path):
            reason = "another label describes this file as its data"
            draft, mends, refusals = job.draft, [], refusals | {m.rule: reason for m in mends}
        self.drafts.put(path, draft)
        if not (mends or refusals or path in self._restricted):
            self._finished.add((path, job.draft))
        for mend in mends:
            attempt.refusals.pop((path, mend.rule), None)
        attempt.refusals |= {(path, rule): why for rule, why in refusals.items()}
        return mends


def symptoms_of_damage(findings: list[Finding]) -> set[tuple[str, str]]:
    """The rule and path of each finding that damage in transfer explains."""
    return {pair for f in findings if f.rule == "transfer-damage" for pair in f.explains}


def refuse_incomplete(findings: list[Finding]) -> None:
    """Raise ArchiverError if a rule failed, as no repair can then be checked."""
    for finding in findings:
        if finding.rule == INTERNAL_ERROR:
            mend = f"Nothing was changed. {finding.hint}"
            raise ArchiverError(finding.message, path=finding.path, mend=mend)
