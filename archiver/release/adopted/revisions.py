"""Compares a product, as its template and row now give it, with the one that was released."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from archiver.layout import Finder, Resolver
from archiver.odl import Label, read_label
from archiver.odl.equality import same_statements, same_value
from archiver.release.adopted.measuring import Source, attached_data
from archiver.release.adopted.styled_label import StyledLabel
from archiver.release.digests import digest_of

# These move when an attached label is given more room.
_PLACING = ("LABEL_RECORDS", "FILE_RECORDS")


class FileTree:
    """The files of a release or an input folder, found by their paths in any letter case."""

    def __init__(self, root: str) -> None:
        self._finder = Finder(root, True)

    def find(self, path: str) -> Path | None:
        found = self._finder.find(f"./{path}", self._finder.root).path
        return Path(found) if found else None

    def source(self, path: str, is_attached: bool) -> Source | None:
        """A file's data, without any attached label."""
        found = self.find(path)
        if found and is_attached:
            return attached_data(Resolver(self._finder).resolve(read_label(os.fspath(found))))
        return Source(found) if found else None


def same_data(one: Source, other: Source | None) -> bool:
    if other is None or one.size != other.size:
        return False
    return one == other or len({digest_of(own.path, start=own.start) for own in (one, other)}) == 1


def says_the_same(new: StyledLabel, old: Label, ignoring: Collection[str] = ()) -> bool:
    return same_statements(new.label, old, {*ignoring, *_movable(new, old)})


def changed_keywords(new: StyledLabel, old: Label, ignoring: Collection[str] = ()) -> list[str]:
    """The keywords whose values differ, or that only one of the labels has."""
    changed = []
    for ours, theirs in zip(new.label.walk(), old.walk(), strict=False):
        for key in {**ours.keywords, **theirs.keywords}:
            one, other = ours.keywords.get(key), theirs.keywords.get(key)
            changed += [key] * (not (one and other and same_value(one.raw, other.raw)))
    return [key for key in dict.fromkeys(changed) if key not in {*ignoring, *_movable(new, old)}]


def _movable(new: StyledLabel, old: Label) -> Iterator[str]:
    """What differs only because the released label had to be given more room."""
    has_grown = (old.integer("LABEL_RECORDS") or 0) > (new.label.integer("LABEL_RECORDS") or 0)
    if new.style.attached and has_grown:
        yield from _PLACING
        pointers = new.data.product.pointers
        yield from (p.statement.key for p in pointers if p.role == "data" and not p.targets)
