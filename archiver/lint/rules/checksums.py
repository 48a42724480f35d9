"""Rules that compare checksum tables and md5sum lists with the files that they list."""

import os
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from sys import intern
from typing import NamedTuple

from archiver.lint.delivery import Delivery, Volume
from archiver.lint.findings import Edit, Harm, Problem, Severity
from archiver.lint.indexes import IndexTable, clean_path
from archiver.lint.registry import derives, rule
from archiver.lint.rules.volume import CHAPTER_19
from archiver.lint.subjects import Unchecked
from archiver.odl import Place
from archiver.odl.files import open_regular
from archiver.wording import counted, listed, shown

_LIST_NAME = re.compile(r".*\.MD5|(?:.*_)?(?:MD5|MD5SUMS?|CHECKSUMS?)(?:\.TXT|\.TAB|\.ASC)?")
_DIGEST = re.compile(r"[0-9a-fA-F]{32}")
_MD5SUM_LINE = re.compile(r"([0-9a-fA-F]{32})[ \t]++\*?(.+)")
_TAGGED_LINE = re.compile(r"MD5 ?\((.+)\) ?= ([0-9a-fA-F]{32})")
_LONGEST_LINE = 8192
_LINES_AT_ONCE = 50_000


class Line(NamedTuple):
    """One entry of a checksum list. `digest` is empty if the line has none."""

    number: int
    digest: str
    name: str
    # Where the digest starts in the list's file.
    offset: int = 0


@dataclass
class ChecksumList:
    """A checksum list at `path`, after comparison with the files. `label` is its label's path."""

    delivery: Delivery
    path: str
    label: str | None = None
    listed: set[str] = field(default_factory=set)
    wrong: list[tuple[Line, str, str]] = field(default_factory=list)
    absent: list[Line] = field(default_factory=list)
    malformed: list[Line] = field(default_factory=list)
    is_complete: bool = True

    def place(self, line: Line) -> Place:
        return Place(self.delivery.holdings.absolute(self.path), line.number)


@derives
def read_checksum_lists(delivery: Delivery) -> Iterator[ChecksumList | Unchecked]:
    for listing in delivery.listings:
        if listing.digest_column and listing.file_column:
            path = delivery.holdings.relative(listing.path)
            found = ChecksumList(delivery, path, listing.label)
            count = _compare(found, _table_lines(listing), listing.table.rows)
            found.is_complete = count == listing.table.rows
            yield found
            if not found.is_complete:
                yield Unchecked(
                    path, "some files' MD5s: their checksum table is cut or out of step"
                )
    tables = {path for path, owners in delivery.owners.items() if _is_table(delivery, owners)}
    for path in delivery.sizes:
        upper = path.upper()
        if ("MD5" in upper or "CHECKSUM" in upper) and path not in tables:
            lines = _text_lines(delivery, path) if _is_list_name(upper) else ()
            if entries := sum(bool(line.digest) or upper.endswith(".MD5") for line in lines):
                found = ChecksumList(delivery, path, delivery.owners.get(path, [None])[0])
                _compare(found, _text_lines(delivery, path), entries)
                yield found


def _is_list_name(upper: str) -> bool:
    return bool(_LIST_NAME.fullmatch(posixpath.basename(upper)))


def _is_table(delivery: Delivery, owners: list[str]) -> bool:
    read = {listing.label for listing in delivery.listings if listing.digest_column}
    return not read.isdisjoint(owners)


def _table_lines(listing: IndexTable) -> Iterator[Line]:
    cell = listing.columns[listing.digest_column or ""]
    for number, row in enumerate(listing.rows(), 1):
        digest, start = row[cell].strip(' "'), listing.table.offset + (number - 1) * len(row)
        yield Line(number, digest, listing.path_in(row), start + row.find(digest, cell.start))


def _text_lines(delivery: Delivery, path: str) -> Iterator[Line]:
    label = delivery.label(path) if path in delivery.labels else None
    skipped = label.source.text.count("\n", 0, label.end) + 1 if label else 0
    offset = 0
    with open_regular(delivery.holdings.absolute(path)) as file:
        for number, raw in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
            text = os.fsdecode(raw.removeprefix(b"\xef\xbb\xbf")).strip()
            if entry := _MD5SUM_LINE.fullmatch(text):
                yield Line(
                    number, entry[1], clean_path(entry[2]), offset + raw.find(entry[1].encode())
                )
            elif entry := _TAGGED_LINE.fullmatch(text):
                start = offset + raw.rfind(entry[2].encode())
                yield Line(number, entry[2], clean_path(entry[1]), start)
            elif path[-4:].upper() == ".MD5" and _DIGEST.fullmatch(text):
                yield Line(number, text, path[:-4], offset + raw.find(text.encode()))
            elif number > skipped and text and text[0] not in "#;":
                yield Line(number, "", text)
            offset += len(raw)


def _compare(found: ChecksumList, lines: Iterator[Line], expected: int) -> int:
    """Compare each line with its file, in batches to bound memory. Returns the number of lines."""
    count = 0
    found.delivery.recorded.listed.append(found.listed)
    while part := list(islice(lines, _LINES_AT_ONCE)):
        is_last = len(part) < _LINES_AT_ONCE
        _compare_part(found, part, count, 0 if is_last else max(expected - count - len(part), 0))
        count += len(part)
    return count


def _compare_part(found: ChecksumList, lines: list[Line], before: int, after: int) -> None:
    delivery, located = found.delivery, []
    for line in lines:
        path = _locate(delivery, found.path, line.name) if line.digest else None
        found.listed.add(intern(path or ""))
        if not _DIGEST.fullmatch(line.digest):
            found.malformed.append(line)
        elif path is None:
            found.absent.append(line)
            delivery.recorded.absent[line.name.upper()] = line.digest.lower()
        elif path != found.path and path not in delivery.holdings.outside_links:
            located.append((line, path))
        if path and path != path.upper() and line.name.endswith(posixpath.basename(path)):
            delivery.recorded.lower_case.add(path)
    digests = delivery.digests((path for _, path in located), before, after)
    for line, path in located:
        # A file that cannot be read is reported as that.
        if digests[path] not in (None, line.digest.lower()):
            found.wrong.append((line, path, digests[path] or ""))
            delivery.recorded.changed[path] = line.digest.lower()


def _locate(delivery: Delivery, list_path: str, name: str) -> str | None:
    """The file that a list names: from the root, the list's folder, or the root's parent."""
    if path := delivery.spelt(name):
        return path
    holdings = delivery.holdings
    folder = holdings.absolute(posixpath.dirname(list_path))
    for attempt in (name, name.partition("/")[2]):
        target = holdings.finder.find(f"./{attempt}", folder)
        if target.path:
            return holdings.relative(target.path)
    return None


@rule("checksum-mismatch", Severity.ERROR, reference=CHAPTER_19, harm=Harm.WRONG_VALUES)
def checksum_mismatch(found: ChecksumList) -> Iterator[Problem]:
    """A file's MD5 is not the one in the checksum table or md5sum list: it changed after the list
    was made.
    """
    for line, path, digest in found.wrong:
        hint = f"Line {line.number} has {line.digest}. Restore the file, or make the list again."
        message = f"the file's MD5 is not the one in {found.path}"
        spelt = digest.upper() if line.digest.isupper() else digest
        edit = Edit(line.offset, line.offset + len(digest), spelt, found.place(line).path)
        yield Problem(found.delivery.place(path), message, hint, edits=(edit,), evidence=digest)


@rule("checksum-entry", Severity.ERROR, reference=CHAPTER_19)
def checksum_entry(found: ChecksumList) -> Iterator[Problem]:
    """A checksum list names a file that is not in the delivery, or has a line with no MD5.

    In a list that has no label, such a line is a warning.
    """
    lost = found.delivery.lost_names
    if absent := [e for e in found.absent if posixpath.basename(e.name).upper() not in lost]:
        names = listed((shown(line.name, 99) for line in absent), 3)
        message = f"the list names {counted(len(absent), 'file')} that the delivery lacks: {names}"
        hint = "Restore what is missing, or make the list again."
        yield Problem(
            found.place(absent[0]),
            message,
            hint,
            occurrences=len(absent),
            files=found.delivery.absolute_paths(line.name for line in absent),
        )
    if malformed := found.malformed:
        first = malformed[0]
        message = f"{shown(first.digest or first.name)} is not an MD5 of 32 hexadecimal digits"
        severity = None if found.label else Severity.WARNING
        hint = "Make the list again."
        yield Problem(found.place(first), message, hint, severity, occurrences=len(malformed))


@rule("checksum-coverage", Severity.WARNING, reference=CHAPTER_19)
def checksum_coverage(found: ChecksumList) -> Iterator[Problem]:
    """A volume's checksum list leaves files out, so damage to them would go unseen."""
    delivery = found.delivery
    is_for_volume = found.path.upper().startswith("INDEX/") or "/" not in found.path
    if not isinstance(delivery, Volume) or not is_for_volume or not found.is_complete:
        return
    own = (found.path, found.label)
    # A file with no label is reported as unlabelled-file.
    known = (p for p in delivery.sizes if p in delivery.labels or p in delivery.owners)
    formats = (p for p in delivery.sizes if p.upper().endswith(".FMT"))
    left_out = sorted({p for p in chain(known, formats) if p not in found.listed and p not in own})
    if left_out and not found.malformed:
        message = (
            f"the checksum list leaves out {counted(len(left_out), 'file')}: {listed(left_out, 3)}"
        )
        hint = "List every file but the list and its label."
        yield Problem(
            delivery.place(found.path),
            message,
            hint,
            occurrences=len(left_out),
            files=delivery.absolute_paths(left_out),
        )
