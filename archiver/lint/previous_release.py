"""`check --previous`: finds what a release changed or dropped without saying so."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from archiver.compare.attached import LENGTH_KEYWORDS, object_positions
from archiver.compare.contents import (
    Contents,
    Item,
    Root,
    read_contents,
    refuse_unreadable,
    survey_release,
)
from archiver.compare.errata import Errata
from archiver.compare.history import UNKNOWN, data_digest_of, read_history
from archiver.compare.keywords import DATING, KeywordChange, keyword_changes
from archiver.compare.pairing import Pairing, pair_up, paired_parts, version_change
from archiver.compare.workers import LabelOpener, LocatedItem, compare_each, is_same_data
from archiver.errors import ArchiverError
from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.lint.findings import Finding, Problem, Severity
from archiver.lint.paths import with_slashes
from archiver.lint.registry import Rule
from archiver.lint.rule_runner import unreadable
from archiver.lint.rules import releases as rules
from archiver.naming.versions import compare_versions, stated, version_key
from archiver.odl import Block, Place, read_label
from archiver.odl.equality import identifier
from archiver.profiles import Profile
from archiver.wording import counted, listed, shown
from archiver.work import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

PathLike = str | os.PathLike[str]

# These say when a label was written or how long it is, not what the product is.
_INCIDENTAL = DATING | LENGTH_KEYWORDS | {"LABEL_REVISION_NOTE"}


def check_previous(
    new: PathLike | Iterable[PathLike],
    old: PathLike,
    *,
    profile: Profile | None = None,
    executor: "Executor | None" = None,
    progress: Progress | None = None,
) -> list[Finding]:
    """The findings about `new` as the release after `old`, in a report's order."""
    paths = [new] if isinstance(new, str | os.PathLike) else list(new)
    mend = "Give --previous the folder of the last release."
    if os.path.realpath(old) in map(os.path.realpath, paths):
        raise ArchiverError("is the release that is being checked", path=old, mend=mend)
    before = read_contents(survey_release([old]), profile, executor, progress)
    refuse_unreadable(before)
    if not any(item.is_label for item in before.items):
        raise ArchiverError("holds no label to compare with", path=old, mend=mend)
    pairing = pair_up(before, read_contents(survey_release(paths), profile, executor, progress))
    return sorted(set(_ReleaseCheck(pairing).findings(executor, progress)), key=Finding.order)


def _changes(
    opener: LabelOpener, old: LocatedItem, new: LocatedItem
) -> tuple[list[str], list[KeywordChange]] | OSError:
    """What differs in the data or, if they do not, in the label."""
    data = []
    try:
        for before, after in paired_parts(old.item, new.item):
            part = after or before
            name = os.path.basename(part.path or part.identity) if part else ""
            if before is None or after is None:
                data.append(f"{name} was {'added' if after else 'dropped'}")
            elif before.path and after.path and not is_same_data(before, after):
                data.append(f"the data in {name} changed")
        if data or opener.is_same_text(old, new):
            return data, []
        was, now = opener.open(old).root, opener.open(new).root
        places_before, places_after = _object_positions(was, old), _object_positions(now, new)
        unmoved = {
            key for key, position in places_before.items() if places_after.get(key) == position
        }
        return [], [
            change
            for change in keyword_changes(was, now)
            if change.keyword not in _INCIDENTAL and (change.block or change.keyword not in unmoved)
        ]
    except OSError as error:
        return error


def _object_positions(label: Block, side: LocatedItem) -> dict[str, int]:
    starts = (part.start for part in side.item.parts if part.path == side.path)
    return object_positions(label, next(starts, 0))


class _ReleaseCheck:
    def __init__(self, pairing: Pairing) -> None:
        self.pairing, self.old, self.new = pairing, pairing.old, pairing.new
        self.products = [pair for pair in pairing.pairs if pair[0].is_product]
        self._errata: dict[int, Errata] = {}

    def findings(self, executor: "Executor | None", progress: Progress | None) -> Iterator[Finding]:
        same = [(old, new) for old, new in self.products if version_change(old, new).direction == 0]
        results = compare_each(self.pairing, same, _changes, executor, progress)
        for (old, new), result in zip(same, results, strict=True):
            if isinstance(result, OSError):
                yield self._shown(unreadable(result, self.new.absolute(new)), new.root_number)
            else:
                yield from self._changed(old, new, *result)
        yield from self._incomplete(same)
        for old, new in self.products:
            yield from self._backwards(old, new)
        yield from self._volume_versions()
        yield from self._reused_ids()
        yield from self._not_compared()
        gone = [
            item
            for item in self.pairing.in_compared_folders(self.pairing.removed)
            if item.is_product
        ]
        superseded = self.pairing.superseded()
        yield from self._gone([item for item in gone if superseded.get(item, item)], superseded)

    def _changed(
        self, old: Item, new: Item, data: list[str], keywords: list[KeywordChange]
    ) -> Iterator[Finding]:
        if data:
            message = f"{listed(map(shown, data), 3)}, under the same name and version"
            hint = "Restore the released data, or give the product its next version."
            yield self._at(rules.DATA_CHANGED, new, "PRODUCT_VERSION_ID", message, hint)
        elif keywords and not self.errata(new.root_number).names(old):
            names = dict.fromkeys(shown(change.keyword or change.block) for change in keywords)
            message = f"{listed(names, 4)} changed, under the same name and version"
            hint = "Give the product its next version, or name it in ERRATA.TXT."
            keyword = None if keywords[0].block else keywords[0].keyword
            yield self._at(rules.LABEL_CHANGED, new, keyword, message, hint)

    def _incomplete(self, pairs: list[tuple[Item, Item]]) -> Iterator[Finding]:
        lacking = [
            new
            for old, new in pairs
            if any(a and b and b.path and not a.path for a, b in paired_parts(old, new))
        ]
        if lacking:
            names = listed((shown(item.relative, 99) for item in lacking), 3)
            message = f"the previous release lacks data of {counted(len(lacking), 'product')}"
            hint = "Their data were not compared. Give --previous a whole copy."
            where = Place(self.new.roots[lacking[0].root_number].holdings.finder.root)
            files = tuple(map(self.new.absolute, lacking))
            problem = Problem(where, f"{message}: {names}", hint, files=files)
            yield self._shown(rules.COVERAGE.finding(problem), lacking[0].root_number)

    def _backwards(self, old: Item, new: Item) -> Iterator[Finding]:
        direction, keyword, before, after = version_change(old, new)
        if direction < 0:
            message = _went_back(keyword or "the version in the name", before, after)
            hint = "Restore the released version, or make a later one."
            yield self._at(rules.VERSION_BACKWARDS, new, keyword, message, hint)
        # A data set's new version counts its releases afresh.
        elif keyword != "DATA_SET_ID" and compare_versions(old.release_id, new.release_id) < 0:
            message = _went_back("RELEASE_ID", old.release_id, new.release_id)
            hint = f"Write {shown(old.release_id or '')}, or a later release."
            yield self._at(rules.RELEASE_BACKWARDS, new, "RELEASE_ID", message, hint)

    def _reused_ids(self) -> Iterator[Finding]:
        """New products that have the id of one on an earlier volume, or of a withdrawn one."""
        rows = (row for root in self.old.roots for row in read_history(root))
        latest = {
            (identifier(row.data_set_id), identifier(row.product_id)): row
            for row in sorted(rows, key=lambda row: version_key(stated(row.product_version_id)))
        }
        for item in self.pairing.added if latest else ():
            row = latest.get(
                (identifier(item.data_set_id or "N/A"), identifier(item.product_id or ""))
            )
            if row is None or not item.is_product or row.data_digest == UNKNOWN:
                continue
            folders = {top_folder(item.relative), top_folder(row.file_specification_name)}
            if len(folders) > 1 and folders & SUPPORT_FOLDERS:
                continue  # A browse image may share its product's id.
            direction = compare_versions(stated(row.product_version_id), item.version_id)
            hint = f"Give the product a later version than it had on {shown(row.volume_id)}."
            if direction < 0:
                message = _went_back("PRODUCT_VERSION_ID", row.product_version_id, item.version_id)
                yield self._at(rules.VERSION_BACKWARDS, item, "PRODUCT_VERSION_ID", message, hint)
            elif direction == 0 and data_digest_of(item) not in (UNKNOWN, row.data_digest):
                message = f"{shown(row.product_id)} was released with other data, as this version"
                yield self._at(rules.DATA_CHANGED, item, "PRODUCT_ID", message, hint)

    def _not_compared(self) -> Iterator[Finding]:
        """The old release's hidden folders. The new one's are named by its own check."""
        for root in self.old.roots:
            for path, reason in root.not_compared:
                message = f"{shown(path, 99)} of the previous release was not compared: {reason}"
                yield self._at_root(rules.COVERAGE, 0, message, "Rename it if it was released.")

    def _volume_versions(self) -> Iterator[Finding]:
        for number, root in enumerate(self.new.roots):
            old, path = _root_of(self.old, root.key), root.root_file("VOLDESC.CAT")
            if path and old and compare_versions(old.volume_version, root.volume_version) < 0:
                message = _went_back("VOLUME_VERSION_ID", old.volume_version, root.volume_version)
                problem = Problem(_place(path, "VOLUME_VERSION_ID"), message, "Make it later.")
                yield self._shown(rules.VERSION_BACKWARDS.finding(problem), number)

    def _gone(self, items: list[Item], beside: Mapping[Item, Item | None]) -> Iterator[Finding]:
        """`beside` has, for some of the items, a later version that was released with them."""
        numbers = {root.key: number for number, root in enumerate(self.new.roots)}
        held = {(self.new.key(item), f) for item in self.new.items for f in _folders(item)}
        elsewhere = []
        for item in items:
            key = self.old.key(item)
            if key not in numbers:
                elsewhere.append(item)
                continue
            errata, emptied = self.errata(numbers[key]), _folders(item)
            if errata.names(item) or any(
                (key, folder) not in held and errata.names_folder(folder) for folder in emptied
            ):
                continue
            where = Place(self.new.roots[numbers[key]].holdings.absolute(item.relative))
            message = "it was released, and is gone with no later version or erratum"
            hint = f"Restore it, or say in ERRATA.TXT why {shown(item.file_name)} was withdrawn."
            problem = Problem(where, message, hint)
            # It may have been tidied away, or the two may only look like versions of one product.
            if later := beside.get(item):
                message = (
                    f"it was released beside {shown(later.file_name)}, and is gone with no erratum"
                )
                problem = Problem(where, message, hint, Severity.WARNING)
            yield self._shown(rules.VANISHED.finding(problem), numbers[key])
        if elsewhere:
            yield from self._other_volume(elsewhere)

    def _other_volume(self, left: list[Item]) -> Iterator[Finding]:
        volumes = listed(sorted({self.old.key(item) or "no volume" for item in left}), 3)
        before, after = _last_releases(left), _last_releases(self.new.items)
        sets = [{item.data_set.identity for item in side.values()} for side in (before, after)]
        if not sets[0] & sets[1] and not self.products:
            message = (
                f"the previous release ({shown(volumes)}) has no data set in common with this one"
            )
            yield self._at_root(rules.COVERAGE, 0, message, "Give --previous the right folder.")
            return
        message = f"{counted(len(left), 'product')} of {shown(volumes)} assumed to remain there"
        hint = "This release has another VOLUME_ID, so it does not replace that volume."
        yield self._at_root(rules.COVERAGE, 0, message, hint, Severity.NOTE)
        released = {root.key for root in self.old.roots}
        # A product that is repeated from the last volume keeps the RELEASE_ID that it had there.
        repeated = {new for old, new in self.products if old.release_id == new.release_id}
        fresh = [item for item in self.new.items if item not in repeated]
        for data_set, new in _last_releases(fresh).items():
            old, is_further = before.get(data_set), self.new.key(new) not in released
            if old and is_further and compare_versions(old.release_id, new.release_id) < 0:
                message = _went_back("the latest RELEASE_ID", old.release_id, new.release_id)
                hint = "Count on from the previous release."
                yield self._at(rules.RELEASE_BACKWARDS, new, "RELEASE_ID", message, hint)

    def errata(self, number: int) -> Errata:
        if number not in self._errata:
            root = self.new.roots[number]
            only = self.old.roots[0] if len(self.old.roots) == 1 else None
            self._errata[number] = Errata(_root_of(self.old, root.key) or only, root)
        return self._errata[number]

    def _at(self, rule: Rule, item: Item, keyword: str | None, message: str, hint: str) -> Finding:
        where = _place(self.new.absolute(item), keyword)
        return self._shown(rule.finding(Problem(where, message, hint)), item.root_number)

    def _at_root(
        self,
        rule: Rule,
        root_number: int,
        message: str,
        hint: str,
        severity: Severity | None = None,
    ) -> Finding:
        where = Place(self.new.roots[root_number].holdings.finder.root)
        return self._shown(rule.finding(Problem(where, message, hint, severity)), root_number)

    def _shown(self, finding: Finding, root_number: int) -> Finding:
        holdings = self.new.roots[root_number].holdings
        renamed = finding.with_paths(lambda path: with_slashes(holdings.shown(path)))
        return renamed._replace(root=with_slashes(holdings.shown_root))


def _went_back(what: str, old: str | None, new: str | None) -> str:
    return f"{what} went back: was {shown(old or '')}, is {shown(new or '')}"


def _root_of(contents: Contents, key: str) -> Root | None:
    return next((root for root in contents.roots if root.key == key), None)


def _folders(item: Item) -> list[str]:
    steps = item.folder.split("/")
    return ["/".join(steps[:count]) for count in range(1, len(steps) + 1)]


def _last_releases(items: list[Item]) -> dict[str | None, Item]:
    """For each data set, a product of its latest release."""
    products = (item for item in items if item.is_product)
    return {i.data_set_id: i for i in sorted(products, key=lambda i: version_key(i.release_id))}


def _place(path: str, keyword: str | None) -> Place:
    blocks = read_label(path).walk() if keyword else ()
    return next((b.where(keyword) for b in blocks if keyword in b.keywords), Place(path))
