"""A whole volume or loose folder, for the rules that compare its files with each other."""

import os
import posixpath
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.layout.holdings import Holdings
from archiver.layout.products import unzipped
from archiver.lint.findings import Finding
from archiver.lint.indexes import IndexTable
from archiver.lint.inspection import LabelSummary
from archiver.lint.pds4_labels import PDS4_EXTENSIONS, files_in_pds4_label
from archiver.odl import Label, Place, parse, read_label
from archiver.scan.checksums import md5_of
from archiver.scan.chunks import file_chunks
from archiver.work import Progress, batched, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

_LABELS_KEPT = 64
_NAMING_RULES = ("file-name", "directory-name")


@dataclass
class RecordedChecksums:
    """What a delivery's checksum lists say of its files, once they have been compared.

    changed     The recorded MD5 of each file that no longer has it.
    absent      The recorded MD5 of each file that is not there, by its path in upper case.
    listed      The files that each list names.
    lower_case  The files that a list itself names in lower case.
    """

    changed: dict[str, str] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)
    listed: list[set[str]] = field(default_factory=list)
    lower_case: set[str] = field(default_factory=set)

    def is_intact(self, path: str) -> bool:
        """Whether the file has a recorded MD5, and still matches it."""
        return path not in self.changed and any(path in files for files in self.listed)


@dataclass
class Delivery:
    """A volume or a loose folder whose files have each been checked.

    Paths are relative to its root. `sizes` has every file that could be read.
    """

    holdings: Holdings
    listings: list[IndexTable]
    executor: "Executor | None" = None
    progress: Progress | None = None
    known_digests: Mapping[str, str] = field(default_factory=dict)
    labels: dict[str, LabelSummary] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    recorded: RecordedChecksums = field(default_factory=RecordedChecksums)
    _parsed: dict[str, Label] = field(default_factory=dict)

    def spelt(self, relative: str) -> str | None:
        """The delivery's own spelling of a file's path, or None if it has no such file."""
        files = self.holdings.files
        if relative in files:
            return relative
        return upper if (upper := relative.upper()) in files else self._by_upper.get(upper)

    @cached_property
    def _by_upper(self) -> dict[str, str]:
        others = [path for path in self.holdings.files if path != path.upper()]
        return {path.upper(): path for path in (*others, *self.holdings.outside_links)}

    @cached_property
    def owners(self) -> dict[str, list[str]]:
        """For each data file, the detached labels that describe it."""
        owners: dict[str, list[str]] = {}
        for path, label in self.labels.items():
            for claimed in label.claims:
                owners.setdefault(claimed, []).append(path)
        return owners

    @cached_property
    def products(self) -> dict[str, LabelSummary]:
        """The labels of data products, leaving out catalogs, indexes, documents and the like."""
        in_volume = self.holdings.finder.is_volume
        return {
            path: label
            for path, label in self.labels.items()
            if not path.upper().endswith((".CAT", ".FMT"))
            and not (in_volume and top_folder(path) in SUPPORT_FOLDERS | {""})
            and (label.claims or any("PRODUCT_ID" in values for values in label.values))
        }

    @cached_property
    def lost_names(self) -> set[str]:
        """The names, in upper case, of the files that labels point to and that were not found."""
        labels = (label for path, label in self.labels.items() if top_folder(path) != "EXTRAS")
        return {name.upper() for label in labels for name in label.lost}

    @cached_property
    def pds4_files(self) -> set[str]:
        """The PDS4 labels of a hybrid volume, and the files and folders that only they use."""
        found: set[str] = set()
        for path in self.sizes:
            is_xml = path[-5:].upper().endswith(PDS4_EXTENSIONS)
            named = files_in_pds4_label(self.holdings.absolute(path)) if is_xml else None
            if named is not None:
                folder = posixpath.dirname(path)
                paths = (posixpath.normpath(posixpath.join(folder, name)) for name in named)
                found.update([path], filter(None, map(self.spelt, paths)))
        if not found:
            return found
        used = (p for label in self.labels.values() for p in (*label.includes, *label.mentions))
        found = found.difference(self.labels, self.owners, used)
        return found | (_folders_of(found) - _folders_of(self.sizes.keys() - found))

    def is_exempt(self, finding: Finding) -> bool:
        """Whether a finding holds a PDS4 file or folder to the PDS3 rules for names."""
        relative = self.holdings.relative
        return finding.rule in _NAMING_RULES and relative(finding.path) in self.pds4_files

    def absolute_paths(self, relatives: Iterable[str]) -> tuple[str, ...]:
        """The paths in the form that a Problem's `files` takes."""
        return tuple(map(self.holdings.absolute, sorted(relatives)))

    def label(self, relative: str) -> Label:
        """A label read again, for its places or its objects; empty if it has since vanished."""
        if relative not in self._parsed:
            if len(self._parsed) >= _LABELS_KEPT:
                self._parsed.clear()
            path = self.holdings.absolute(relative)
            try:
                self._parsed[relative] = read_label(unzipped(path))
            except OSError:
                self._parsed[relative] = parse("", path=path)
        return self._parsed[relative]

    def place(self, relative: str, keyword: str | None = None) -> Place:
        """The place of a file, or of a keyword's first value in that label."""
        for block in self.label(relative).walk() if keyword else ():
            if keyword in block.keywords:
                return block.where(keyword)
        return Place(self.holdings.absolute(relative))

    def digests(
        self, paths: Iterable[str], before: int = 0, after: int = 0
    ) -> dict[str, str | None]:
        """The MD5 of each file, or None for one that cannot be read.

        For showing progress, `before` and `after` count the files of earlier and later calls.
        """
        found: dict[str, str | None] = {path: self.known_digests.get(path) for path in paths}
        wanted = [path for path, digest in found.items() if digest is None]
        groups = list(batched(wanted, lambda path: self.sizes.get(path, 0)))
        tasks = ((self.holdings.finder.root, group) for group in groups)
        done, total = before, before + len(wanted) + after
        for group, digests in zip(groups, ordered_map(self.executor, _md5s, tasks), strict=True):
            found.update(zip(group, digests, strict=True))
            done += len(group)
            if self.progress:
                self.progress("checksums", done, total)
        return found


class Volume(Delivery):
    """A delivery that is a whole volume."""

    @cached_property
    def volume_id(self) -> str | None:
        """The VOLUME_ID in VOLDESC.CAT, in upper case."""
        path = self.spelt("VOLDESC.CAT")
        blocks = self.label(path).blocks if path in self.labels else []
        given = next((block.text("VOLUME_ID") for block in blocks if block.name == "VOLUME"), None)
        return given and given.upper()


class AllFindings(NamedTuple):
    """A delivery and all that was found in it, for the rules that look for a common cause."""

    delivery: Delivery
    findings: list[Finding]


def _folders_of(paths: Iterable[str]) -> set[str]:
    """Every folder that holds one of the paths, at any depth."""
    folders: set[str] = set()
    for path in paths:
        while (path := posixpath.dirname(path)) and path not in folders:
            folders.add(path)
    return folders


def _md5s(task: tuple[str, list[str]]) -> list[str | None]:
    root, paths = task
    digests: list[str | None] = []
    for path in paths:
        try:
            digests.append(md5_of(file_chunks(os.path.join(root, path), 0, sys.maxsize)))
        except OSError:
            digests.append(None)
    return digests
