"""Finds, for each item of the old release, what it has become in the new one."""

import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from archiver.compare.contents import Contents, Item, Part
from archiver.naming.versions import compare_versions, version_key

Key = Callable[[Contents, Item], Hashable]


class VersionChange(NamedTuple):
    """How a product's version moved: 1 forwards, -1 backwards. No keyword means its file name."""

    direction: int
    keyword: str | None = None
    old: str | None = None
    new: str | None = None


@dataclass
class Pairing:
    """The items of two releases: those that both have, and those that only one has."""

    old: Contents
    new: Contents
    pairs: list[tuple[Item, Item]] = field(default_factory=list)
    removed: list[Item] = field(default_factory=list)
    added: list[Item] = field(default_factory=list)

    def match(self, key: Key) -> None:
        """Pair the unpaired items that share a key, the latest versions first."""
        waiting: dict[Hashable, list[Item]] = {}
        for item in sorted(self.added, key=_version_order):
            waiting.setdefault(key(self.new, item), []).append(item)
        single = waiting.pop(None, [])
        olds, self.removed = sorted(self.removed, key=_version_order, reverse=True), []
        for item in olds:
            if candidates := waiting.get(key(self.old, item)):
                self.pairs.append((item, candidates.pop()))
            else:
                self.removed.append(item)
        self.added = single + [item for items in waiting.values() for item in items]

    def superseded(self) -> dict[Item, Item | None]:
        """The removed items of which the new release has a later version.

        With each comes that version if the old release had it too, so that it replaces nothing.
        """
        found: dict[Item, Item | None] = {}
        released = {new for old, new in self.pairs if old.name == new.name} if self.removed else ()
        for key in (_by_name, _by_identifier) if self.removed else ():
            kin: dict[Hashable, list[Item]] = {}
            for item in self.new.items:
                kin.setdefault(key(self.new, item), []).append(item)
            kin.pop(None, None)
            for old in self.removed:
                for new in kin.get(key(self.old, old), ()):
                    if version_change(old, new).direction > 0 and found.get(old, new):
                        found[old] = new if new in released else None
        return found

    def in_compared_folders(self, items: list[Item]) -> Iterator[Item]:
        """The old items whose folder is among those that were given whole for the new release."""
        folders: dict[str, set[str]] = {}
        for root in self.new.roots:
            folders[root.key] = {folder.upper() for folder in root.holdings.whole_folders}
        for item in items:
            whole, folder = folders.get(self.old.key(item), {""}), item.folder
            while folder and folder not in whole:
                folder = folder.rpartition("/")[0]
            if folder in whole:
                yield item


def pair_up(old: Contents, new: Contents) -> Pairing:
    _name_roots(old, new)
    pairing = Pairing(old, new, [], list(old.items), list(new.items))
    for key in (
        _by_exact_path,
        _by_path,
        _by_exact_identifier,
        _by_name,
        _by_identifier,
        _by_name_in_any_folder,
    ):
        pairing.match(key)
    if len(old.roots) == len(new.roots) == 1:
        pairing.match(lambda _, item: None if item.is_product else item.relative.upper())
    pairing.pairs.sort(key=lambda pair: (pair[1].root_number, pair[1].relative))
    for items in (pairing.removed, pairing.added):
        items.sort(key=lambda item: (item.root_number, item.relative))
    return pairing


def _name_roots(old: Contents, new: Contents) -> None:
    """Give each volume a key: its VOLUME_ID, or its folder's name if that is absent or shared."""
    roots = old.roots + new.roots
    if len(roots) == 2 and not all(root.volume_id for root in roots):
        return
    for contents in (old, new):
        counts = Counter(root.volume_id for root in contents.roots)
        for root in contents.roots:
            finder = root.holdings.finder
            if root.volume_id and counts[root.volume_id] == 1:
                root.key = root.volume_id
            elif finder.is_volume:
                root.key = os.path.basename(finder.root).upper()


def _by_exact_path(contents: Contents, item: Item) -> Hashable:
    return contents.key(item), item.relative


def _by_path(contents: Contents, item: Item) -> Hashable:
    return contents.key(item), item.relative.upper()


def _by_exact_identifier(_: Contents, item: Item) -> Hashable:
    is_identified = item.is_product and item.product_id
    return (item.data_set_id, item.product_id, item.file_name.upper()) if is_identified else None


def _by_name(contents: Contents, item: Item) -> Hashable:
    return (contents.key(item), item.folder, item.name.identity) if item.name.version else None


def _by_identifier(_: Contents, item: Item) -> Hashable:
    is_identified = item.is_product and item.product_id
    return (item.data_set.identity, item.identifier.identity) if is_identified else None


def _by_name_in_any_folder(contents: Contents, item: Item) -> Hashable:
    """A key for a product with no PRODUCT_ID. Only a name with a version is taken to be unique."""
    is_named = item.is_product and not item.product_id and item.name.version
    return (contents.key(item), item.name.identity) if is_named else None


def _versions(item: Item) -> tuple[str | None, ...]:
    return item.data_set.version, item.name.version, item.identifier.version, item.version_id


def _version_order(item: Item) -> tuple[object, ...]:
    return *map(version_key, _versions(item)), item.relative


def version_change(old: Item, new: Item) -> VersionChange:
    """How the version moved: by the first to differ of the data set's, name's and label's."""
    places = (
        ("DATA_SET_ID", old.data_set_id, new.data_set_id),
        (None, old.file_name, new.file_name),
        ("PRODUCT_ID", old.product_id, new.product_id),
        ("PRODUCT_VERSION_ID", old.version_id, new.version_id),
    )
    for place, before, after in zip(places, _versions(old), _versions(new), strict=True):
        is_other_set = place[0] == "DATA_SET_ID" and old.data_set.identity != new.data_set.identity
        if not is_other_set and (direction := compare_versions(before, after)):
            return VersionChange(direction, *place)
    return VersionChange(0)


def paired_parts(old: Item, new: Item) -> Iterator[tuple[Part | None, Part | None]]:
    """The data files of two items in pairs: by name, unless each item has just one."""
    if len(old.parts) == len(new.parts) == 1:
        yield old.parts[0], new.parts[0]
        return
    after = {part.identity: part for part in new.parts}
    for part in old.parts:
        yield part, after.pop(part.identity, None)
    yield from ((None, part) for part in after.values())
