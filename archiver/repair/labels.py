"""Mends one label, a rule at a time, and checks that each step changed no other value."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from archiver.layout import Finder, Product, Resolver, Spreadsheet, Table
from archiver.lint.findings import Edit
from archiver.lint.rules.lines import PLAIN_LINES
from archiver.odl import Label, Statement
from archiver.odl.equality import same_statements
from archiver.odl.files import HEAD_BYTES, file_size, label_from, read_head
from archiver.odl.repeats import Repeats
from archiver.repair import spelling
from archiver.repair.displaced_data import true_label_area
from archiver.repair.label_area import LabelArea, RefusalError, attached_pointers, edited
from archiver.repair.pending_files import Draft, Drafts
from archiver.repair.wrapping import long_lines

# Gives one rule's edits, from a label and the offset at which its text ends.
Editor = Callable[[Label, int], Iterable[Edit]]

DISPLACEMENT = "label-extent"
_REPLACED = (
    "pvl-syntax",
    "keyword-spelling",
    "unmatched-block-end",
    "unquoted-text",
    "invalid-date",
    "old-syntax",
)
TEXT_RULES = (
    "non-ascii",
    "line-ending",
    *_REPLACED,
    "unclosed-block",
    "missing-end",
    "line-length",
)
_PASSES = 4


class Mend(NamedTuple):
    """One rule's edits to one file. `keywords` are those of the statements that were edited."""

    path: str
    rule: str
    places: int
    keywords: frozenset[str] = frozenset()


class LabelJob(NamedTuple):
    """What to mend in one label. It may be sent to another process.

    root      The delivery's root, and whether that is a volume.
    draft     The label's unwritten changes so far.
    values    By rule, the edits of values that a check found.
    realigns  Whether its data may be displaced.
    rules     The rules that may be mended.
    skipped   The (rule, keyword) pairs that may not be mended all the same.
    """

    path: str
    root: tuple[str, bool]
    draft: Draft
    values: dict[str, set[Edit]]
    realigns: bool
    rules: frozenset[str]
    skipped: frozenset[tuple[str, str | None]]

    def permits(self, rule: str, keyword: str | None) -> bool:
        return rule in self.rules and (rule, keyword) not in self.skipped


class LabelResult(NamedTuple):
    """A label's new draft, its repairs, and by rule the reason for each one that was refused."""

    draft: Draft
    mends: list[Mend]
    refusals: dict[str, str]


class ProductReader:
    """Reads the labels of one round of repairs, and what they have in common only once."""

    def __init__(self, finder: Finder) -> None:
        self._resolver, self._repeats = Resolver(finder), Repeats()

    def read(self, path: str) -> Product:
        head = read_head(path, HEAD_BYTES)
        is_fragment = not path.upper().endswith((".LBL", ".CAT"))
        label = label_from(head, path, is_fragment, self._repeats)
        if is_fragment and not path.upper().endswith(".FMT") and _is_whole(label):
            label = label if label.closer else label_from(head, path, False)
        product = self._resolver.resolve(label)
        for item in product.objects:
            if isinstance(item, Table | Spreadsheet) and item.row:
                self._resolver.share(item.row)
        return product


def mend_label(job: LabelJob, reader: ProductReader, drafts: Drafts) -> LabelResult:
    """Do one job, leaving the result in `drafts` too."""
    mender = LabelMender(job.path, reader, drafts, job.permits)
    if not (job.realigns and mender.realign()):
        mender.mend_values(job.values)
    mender.mend_text()
    return LabelResult(drafts.get(job.path), mender.mends, mender.refusals)


class LabelMender:
    """Mends one label in memory, and records its `mends` and its `refusals` (rule -> reason).

    `permits(rule, keyword)` says whether a rule may be mended, in that keyword if one is given.
    """

    def __init__(
        self,
        path: str,
        reader: ProductReader,
        drafts: Drafts,
        permits: Callable[[str, str | None], bool],
    ) -> None:
        self.path, self.drafts, self.permits = path, drafts, permits
        self.mends: list[Mend] = []
        self.refusals: dict[str, str] = {}
        self._reader = reader
        drafts.get(path)
        self.product = reader.read(path)

    def realign(self) -> bool:
        """Put displaced data back where the pointers say. Returns whether they were displaced."""
        try:
            area = true_label_area(LabelArea.of(self.product))
        except RefusalError:
            return False
        if area and self.permits(DISPLACEMENT, None):
            self._attempt(Mend(self.path, DISPLACEMENT, 1), lambda: self._install(area, area.text))
        return area is not None

    def mend_values(self, by_rule: dict[str, set[Edit]]) -> None:
        """Apply the edits that a check found, each of which replaces one statement's value."""
        spans = {(s.value_start, s.end): s for s in _statements(self.product.label)}
        chosen: dict[Statement, set[str]] = {}
        mends = []
        for rule, edits in by_rule.items():
            pairs = [(spans[e.start, e.end], e.text) for e in edits if (e.start, e.end) in spans]
            pairs = [(s, text) for s, text in pairs if self.permits(rule, s.key)]
            for statement, text in pairs:
                chosen.setdefault(statement, set()).add(text)
            if pairs:
                mends.append(Mend(self.path, rule, len(pairs), frozenset(s.key for s, _ in pairs)))
        if any(len(texts) > 1 for texts in chosen.values()):
            reason = "the labels that include this file need different values"
            self.refusals.update({mend.rule: reason for mend in mends})
        elif mends:
            values = [Edit(s.value_start, s.end, texts.pop()) for s, texts in chosen.items()]
            free = {key for mend in mends if mend.rule != "value-form" for key in mend.keywords}
            if self._attempt(mends[0], partial(self._apply, values, free)):
                self.mends += mends[1:]
            else:
                self.refusals.update({mend.rule: self.refusals[mends[0].rule] for mend in mends})

    def mend_text(self) -> None:
        """Mend syntax, line ends and long lines, until a pass finds nothing more to do."""
        editors: dict[str, Editor] = {
            **{rule: partial(spelling.replacements, rule) for rule in _REPLACED},
            "non-ascii": spelling.byte_order_mark,
            "line-ending": spelling.line_ends,
            "unclosed-block": spelling.block_ends,
            "missing-end": spelling.missing_end,
            "line-length": partial(long_lines, not self.product.is_detached),
        }
        for _ in range(_PASSES):
            done = len(self.mends)
            for rule in self._rules_to_try():
                self._mend_rule(rule, editors[rule])
            if len(self.mends) == done:
                return

    def _rules_to_try(self) -> Iterator[str]:
        """The rules on text, in turn, for as long as the label has a fault or an odd line."""
        seen = None
        for rule in TEXT_RULES:
            if (label := self.product.label) is not seen:
                seen, end = label, spelling.text_end(label)
                if not label.faults and PLAIN_LINES.fullmatch(label.source.text, 0, end):
                    return
            yield rule

    def _mend_rule(self, rule: str, editor: Editor) -> None:
        label = self.product.label
        edits = list(editor(label, spelling.text_end(label)))
        if not edits:
            return
        keys = _keys_at(label, edits) if rule in _REPLACED else {}
        allowed = {key for key in set(map(keys.get, edits)) if self.permits(rule, key)}
        edits = [edit for edit in edits if keys.get(edit) in allowed]
        if edits:
            keywords = frozenset(keys[edit] for edit in edits if edit in keys)
            mend = Mend(self.path, rule, len(edits), keywords)
            self._attempt(mend, partial(self._apply, edits, set(), rule))

    def _attempt(self, mend: Mend, work: Callable[[], None]) -> bool:
        draft = self.drafts.get(self.path)
        try:
            work()
        except RefusalError as refusal:
            self.drafts.put(self.path, draft)
            self.refusals[mend.rule] = str(refusal)
            return False
        self.refusals.pop(mend.rule, None)
        self.mends.append(mend)
        return True

    def _apply(self, edits: list[Edit], free: set[str], rule: str = "") -> None:
        area, label = LabelArea.of(self.product), self.product.label
        if rule == "missing-end" and label.damaged and not (area.offsets and area.padding):
            raise RefusalError("it is not certain where the label ends")
        text = edited(area.text, edits)
        if (reason := area.why_data_may_be_elsewhere()) and (
            len(text) > len(area.text) or not area.padding
        ):
            raise RefusalError(reason)
        self._install(area, text, free)

    def _install(self, area: LabelArea, text: str, free: Iterable[str] = ()) -> None:
        """Make `text` the label. Raises RefusalError if a keyword not in `free` would change."""
        head, shift = area.head(text)
        if any(shift) and (obstacle := area.why_data_cannot_move()):
            raise RefusalError(obstacle)
        distances = _distances_from_end(
            self.path, [at + area.length - area.room for at in area.offsets]
        )
        draft = self.drafts.get(self.path).then(head.encode("latin-1"), area.length)
        self.drafts.put(self.path, draft)
        old, new = self.product.label, (product := self._reader.read(self.path)).label
        if distances and _distances_from_end(self.path, LabelArea.of(product).offsets) != distances:
            raise RefusalError("a pointer would lead to other bytes")
        moving = [p.statement.key for p in attached_pointers(self.product)] if area.offsets else []
        free = {*free, *moving, *area.counts}
        if not same_statements(old, new, ignoring=free):
            raise RefusalError("it would change what the label says")
        for kind in Counter(f.kind for f in new.faults) - Counter(f.kind for f in old.faults):
            raise RefusalError(f"it would lead to a new {kind} finding")
        self.product = product


def _is_whole(label: Label) -> bool:
    return "PDS_VERSION_ID" in label.keywords or label.sfdu is not None


def _distances_from_end(path: str, offsets: list[int]) -> list[int]:
    """Each offset counted from the file's end, which no edit of the label should change."""
    return [file_size(path) - offset for offset in offsets]


def _statements(label: Label) -> list[Statement]:
    return [statement for block in label.walk() for statement in block.statements]


def _keys_at(label: Label, edits: list[Edit]) -> dict[Edit, str]:
    """The keyword of the statement that each edit lies in, for those that lie in one."""
    statements = sorted(_statements(label), key=lambda s: s.start) if edits else []
    starts = [statement.start for statement in statements]
    before = {edit: bisect_right(starts, edit.start) for edit in edits}
    return {
        edit: statements[at - 1].key
        for edit, at in before.items()
        if at and edit.start < statements[at - 1].end
    }
