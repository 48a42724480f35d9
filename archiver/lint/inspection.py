"""Checks one file: the unit of work, which may run in another process or on another machine."""

import os
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from sys import intern
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import Array, Finder, Product, Resolver, Row, Spreadsheet, Table, Target
from archiver.layout.compressed import has_gzip_name
from archiver.layout.products import LABEL_EXTENSIONS, has_label, unzipped
from archiver.layout.rows import read_row
from archiver.lint.findings import Finding
from archiver.lint.registry import load_common_rules
from archiver.lint.rule_runner import Judge, unreadable
from archiver.lint.subjects import Context, Entry, LabelText, Scope, Unchecked
from archiver.odl import Block, Label
from archiver.odl.files import HEAD_BYTES, HELD, file_size, label_from, read_head, read_label
from archiver.odl.repeats import Repeats
from archiver.profiles import Profile, detect_profile
from archiver.scan.checksums import md5_of

_FILES_AT_ONCE = 32


@dataclass(frozen=True)
class DeliveryOptions:
    """The options that all files of one delivery are checked with. `run` is a check's random id.

    `keywords` are those whose values the volume-wide rules will want. `wants_digests` says that
    they will want the files' MD5s too.
    """

    run: bytes
    root: str
    is_volume: bool
    profile: Profile | None
    dictionaries: tuple[str, ...]
    local_dictionaries: tuple[str, ...]
    keywords: frozenset[str]
    wants_digests: bool = False


class LabelSummary(NamedTuple):
    """What the volume-wide rules need to know of a label. Paths are relative to the root.

    `values` holds keywords' text: the top level's first, then each FILE object's.
    `claims` are its data files, and `mentions` the other files that it points to. `lost` names
    those that were not found; `other_case` counts those found only in another letter case.
    `needed_search` says that some file was not in the usual places, or was named with a path.
    """

    profile: str
    values: tuple[dict[str, str], ...]
    claims: tuple[str, ...]
    includes: tuple[str, ...]
    mentions: tuple[str, ...]
    lost: tuple[str, ...]
    kinds: tuple[str, ...]
    other_case: int
    is_whole: bool
    is_damaged: bool
    objects_unchecked: int = 0
    needed_search: bool = False


class FileResult(NamedTuple):
    """The result for one file. Findings' paths are absolute.

    `unchecked` has the name of each object that was not compared in full, and the reason.
    A small file is read whole in any case, so its `digest` saves opening it again.
    """

    findings: tuple[Finding, ...]
    unchecked: tuple[tuple[str, str], ...]
    label: LabelSummary | None
    size: int | None
    digest: str | None = None


class Batch(NamedTuple):
    """Files to check in one task.

    `role` is "file", "included" (a fragment that labels include) or "orphan" (none does).
    """

    options: DeliveryOptions
    role: str
    paths: list[str]


def inspect_batch(batch: Batch) -> list[FileResult]:
    inspector, paths, results = inspector_for(batch.options), batch.paths, []
    for first in range(0, len(paths), _FILES_AT_ONCE):
        results += inspector.inspect_together(paths[first : first + _FILES_AT_ONCE], batch.role)
    return results


@lru_cache(maxsize=2)
def inspector_for(options: DeliveryOptions) -> "Inspector":
    return Inspector(options)


class Inspector:
    """Checks the files of one delivery, and keeps the folders and FMT files that it has read."""

    def __init__(self, options: DeliveryOptions) -> None:
        load_common_rules()
        self.options = options
        self.finder = Finder(options.root, options.is_volume)
        self.resolver = Resolver(self.finder)
        self._prefix = os.path.join(options.root, "")
        self._repeats = Repeats()

    def context(self, relative: str) -> Context:
        return self._context(self._absolute(relative), relative, None)

    def _absolute(self, relative: str) -> str:
        return os.path.normpath(self._prefix + relative)

    def _context(self, path: str, relative: str, label: Label | None) -> Context:
        options, name = self.options, relative.rpartition("/")[2]
        profile = options.profile or (
            detect_profile(name, label.text) if label else detect_profile(name)
        )
        dictionaries = options.dictionaries, options.local_dictionaries
        return Context(path, relative, profile, self.finder, *dictionaries)

    def inspect_together(self, relatives: list[str], role: str) -> list[FileResult]:
        """Check neighbouring files. A small one is read once, for itself and for its label."""
        paths = list(map(self._absolute, relatives))
        heads = list(map(_head_or_error, paths))
        whole = {
            path: head
            for path, head in zip(paths, heads, strict=True)
            if isinstance(head, bytes) and len(head) < HEAD_BYTES
        }
        try:
            HELD.update(whole)
            return list(map(self.inspect, paths, relatives, heads, repeat(role)))
        finally:
            HELD.clear()

    def inspect(self, path: str, relative: str, head: bytes | OSError, role: str) -> FileResult:
        """Check one file, given its first HEAD_BYTES or the failure to read them."""
        try:
            if isinstance(head, OSError):
                raise head
            size = len(head) if len(head) < HEAD_BYTES else file_size(path)
            is_label = role != "file" or has_label(path, head)
            label = label_from(head, path, role != "file", self._repeats) if is_label else None
            is_zipped = not label and _holds_zipped_label(path, head)
            label = read_label(unzipped(path)) if is_zipped else label
        except OSError as error:
            return FileResult((unreadable(error, path),), (), None, None)
        judge = Judge(self._context(path, relative, label))
        summary = None
        if label or self.options.is_volume:
            judge.visit(Entry(path, relative.rpartition("/")[2], False))
        try:
            summary = self._inspect_label(judge, label, role) if label else None
        except ArchiverError:
            raise
        except Exception as error:
            judge.failed(error)
        if is_zipped:  # Offsets in the unpacked label are of no use for editing the file.
            judge.findings = [
                f.with_paths(str)._replace(edits=(), proposals=()) for f in judge.findings
            ]
        unchecked = tuple([(n, why) for n, why in judge.unchecked]) if judge.unchecked else ()
        digest = md5_of([head]) if self.options.wants_digests and len(head) < HEAD_BYTES else None
        return FileResult(tuple(judge.findings), unchecked, summary, size, digest)

    def _inspect_label(self, judge: Judge, label: Label, role: str) -> LabelSummary | None:
        is_attached = role == "file" and not label.source.path.upper().endswith(LABEL_EXTENSIONS)
        judge.visit(LabelText(label, role != "file", is_attached))
        if role == "included":
            return None
        product = self.resolver.resolve(label, judge.context.profile.name)
        for pointer in product.pointers:
            if role == "file" or pointer.role != "data":
                judge.visit(pointer)
        if role == "orphan":
            _inspect_orphan(judge, product)
            return self._summarise(product, judge.context.profile, len(product.objects))
        judge.context.product = product
        self._inspect_product(judge, product)
        return self._summarise(product, judge.context.profile, _inspect_objects(judge, product))

    def _inspect_product(self, judge: Judge, product: Product) -> None:
        rows = {
            item.block: item.row
            for item in product.objects
            if isinstance(item, Table | Spreadsheet | Array) and item.row
        }
        self._inspect_block(judge, product.root, None, rows)
        for block, row in rows.items():  # Objects that only an included file defines.
            self._inspect_row(judge, block, row)
        judge.visit(product)
        for file in product.files:
            judge.visit(file)

    def _inspect_block(
        self, judge: Judge, block: Block, parent: Block | None, rows: dict[Block, Row]
    ) -> None:
        judge.visit(Scope(block, parent))
        if row := rows.pop(block, None):
            self._inspect_row(judge, block, row)
            return
        for child in block.blocks:
            self._inspect_block(judge, child, block, rows)

    def _inspect_row(self, judge: Judge, block: Block, row: Row) -> None:
        """Check the columns once for all the labels that define them alike."""
        if "findings" in row.cache:
            judge.findings += row.cache["findings"]
            return
        known = len(judge.findings)
        for child in block.blocks:
            self._inspect_block(judge, child, block, {})
        judge.visit(row)
        found = judge.findings[known:]
        # Findings in this label's own text would have the wrong place in another's.
        if all(finding.path != judge.context.path for finding in found):
            row.cache["findings"] = found
            self.resolver.share(row)

    def _summarise(self, product: Product, profile: Profile, unchecked: int) -> LabelSummary:
        wanted = _wanted_keywords(self.options.keywords, profile)
        relative, label, included = self._relative, product.label, product.expansion.included
        values = [
            {
                intern(key): intern(statement.raw)
                for key, statement in block.keywords.items()
                if key in wanted and not statement.faulty
            }
            for block in product.file_blocks
        ]
        targets, mentions, kinds = [], [], []
        for pointer in product.pointers:
            targets += pointer.targets
            if pointer.role != "data":
                mentions += [relative(target.path) for target in pointer.targets if target.path]
        targets += [target for _, target in product.named_files]
        unusual = [target for target in targets if target.state != "found"]
        for item in product.objects:
            kinds.append(item.kind)
            if isinstance(item, Table) and item.overflow:
                targets.append(item.overflow)
        return LabelSummary(
            profile.name,
            tuple(values),
            tuple(map(relative, product.claims())),
            tuple(map(relative, dict.fromkeys(included))) if included else (),
            tuple(mentions),
            tuple(target.name for target in unusual if not target.path) if unusual else (),
            tuple(kinds),
            sum(target.state == "other-case" for target in unusual) if unusual else 0,
            "PDS_VERSION_ID" in label.keywords,
            _is_damaged(product),
            unchecked,
            any(map(_needed_search, targets)),
        )

    def _relative(self, path: str) -> str:
        inside = path.startswith(self._prefix)
        relative = path[len(self._prefix) :] if inside else os.path.relpath(path, self.options.root)
        return intern(relative.replace(os.sep, "/"))


@lru_cache(maxsize=16)
def _wanted_keywords(of_delivery: frozenset[str], profile: Profile) -> frozenset[str]:
    return of_delivery | profile.requirements.compared_keywords


def _head_or_error(path: str) -> bytes | OSError:
    try:
        return read_head(path, HEAD_BYTES)
    except OSError as error:
        return error


def _inspect_objects(judge: Judge, product: Product) -> int:
    """Check each object's bytes. Returns the number of objects that were not checked in full."""
    named, count = {each.name for each in judge.unchecked}, 0
    for item in product.objects:
        before = len(judge.unchecked)
        judge.visit(item)
        if item.unresolved:
            judge.visit(Unchecked(item.name, item.unresolved))
        if len(judge.unchecked) > before:  # An object in many files gives its reason for each.
            judge.unchecked[before:] = dict.fromkeys(judge.unchecked[before:])
        count += len(judge.unchecked) > before or item.name in named
    return count


def _needed_search(target: Target) -> bool:
    """Whether a file was sought in more places than the label's folder and a standard one."""
    has_path = "/" in target.name or "\\" in target.name or "[" in target.name
    return has_path or target.state not in ("found", "other-case")


def _holds_zipped_label(path: str, head: bytes) -> bool:
    """Whether a whole gzip file starts with a label. Others are not unpacked past their start."""
    if not has_gzip_name(path):
        return False
    import zlib

    try:
        start = zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES)
    except zlib.error:
        return False
    return has_label(path, start) and unzipped(path) is not path


def _is_damaged(product: Product) -> bool:
    """Whether the label may have been meant to describe more files than it does."""
    for pointer in product.pointers:
        if pointer.statement.faulty or pointer.malformed:
            return True
    for item in product.objects:
        if not item.pointer and not item.file:
            return True
    return product.label.damaged


def _inspect_orphan(judge: Judge, product: Product) -> None:
    """Check what can be checked of a FMT file that no label includes."""
    root = product.root
    judge.visit(Scope(root, None, in_fragment=True))
    for parent in root.walk():
        for block in parent.blocks:
            judge.visit(Scope(block, parent, in_fragment=True))
    ascii = {"ASCII": True, "BINARY": False}.get(root.text("INTERCHANGE_FORMAT") or "")
    delimited = any(block.name == "FIELD" for block in root.blocks)
    judge.visit(read_row(root, root.integer("ROW_BYTES"), ascii, delimited))
