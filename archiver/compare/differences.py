"""What was added, removed and changed from one release to another."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Literal

from archiver.compare.contents import (
    Contents,
    Item,
    Part,
    read_contents,
    refuse_unreadable,
    survey_release,
)
from archiver.compare.keywords import KeywordChange, keyword_changes
from archiver.compare.objects import DataChange, object_change, stream_change
from archiver.compare.pairing import Pairing, pair_up, paired_parts
from archiver.compare.workers import LabelOpener, LocatedItem, compare_each, data_size, is_same_data
from archiver.errors import ArchiverError
from archiver.layout import DataObject, Product
from archiver.profiles import Profile
from archiver.scan.chunks import file_chunks
from archiver.work import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

Status = Literal["added", "removed", "changed"]


@dataclass
class Change:
    """An item that differs, with its path in each release. A catalog or index is no product."""

    status: Status
    is_product: bool
    old: str | None
    new: str | None
    keywords: list[KeywordChange] = field(default_factory=list)
    data: list[DataChange] = field(default_factory=list)


@dataclass
class Diff:
    """`not_compared` has each folder that was not looked into, with the reason."""

    changes: list[Change]
    unchanged_products: int
    not_compared: list[tuple[str, str]] = field(default_factory=list)


def diff(
    old: str,
    new: str,
    *,
    limit: int,
    profile: Profile | None = None,
    executor: "Executor | None" = None,
    progress: Progress | None = None,
) -> Diff:
    """The differences between two releases. `limit` rows of each object are kept as examples."""
    before, after = (_contents(path, profile, executor, progress) for path in (old, new))
    pairing = pair_up(before, after)
    if not (os.path.isdir(old) or os.path.isdir(new)):
        pairing = Pairing(before, after, [(before.items[0], after.items[0])])
    lost = _labelled_in_other(pairing.added, after, before)
    found = _labelled_in_other(pairing.removed, before, after)
    pairing.pairs += [*((was, now) for now, was in lost.items()), *found.items()]
    removed = pairing.in_compared_folders([item for item in pairing.removed if item not in found])
    added = Pairing(after, before).in_compared_folders(
        [item for item in pairing.added if item not in lost]
    )
    changes = [Change("removed", i.is_product, _path(before, i), None) for i in removed]
    changes += [Change("added", i.is_product, None, _path(after, i)) for i in added]
    unchanged = 0
    results = compare_each(pairing, pairing.pairs, partial(_compare, limit), executor, progress)
    for (was, now), result in zip(pairing.pairs, results, strict=True):
        if result or was.relative.upper() != now.relative.upper():
            paths = _path(before, was), _path(after, now)
            changes.append(Change("changed", now.is_product, *paths, *(result or ([], []))))
        else:
            unchanged += now.is_product
    changes.sort(key=lambda change: (not change.is_product, change.new or change.old))
    unseen = [
        (root.holdings.shown(root.holdings.absolute(path)), reason)
        for root in (*before.roots, *after.roots)
        for path, reason in root.not_compared
    ]
    return Diff(changes, unchanged, unseen)


def _contents(
    path: str, profile: Profile | None, executor: "Executor | None", progress: Progress | None
) -> Contents:
    contents = read_contents(survey_release([path]), profile, executor, progress)
    refuse_unreadable(contents)
    if not any(item.is_label for item in contents.items):
        mend = "Give two volumes, two folders or two labels."
        raise ArchiverError("holds no label to compare", path=path, mend=mend)
    return contents


def _labelled_in_other(single: list[Item], own: Contents, other: Contents) -> dict[Item, Item]:
    """Pairs each file that has no label here with its copy there, if a label describes that."""
    strays = {(own.key(item), item.relative.upper()): item for item in single if not item.is_label}
    twins = {}
    for item in other.items if strays else ():
        for path in (part.path for part in item.parts if part.path and not part.start):
            relative = other.roots[item.root_number].holdings.relative(path)
            if stray := strays.get((other.key(item), relative.upper())):
                twins[stray] = Item(item.root_number, relative, stray.name, (Part("", path),))
    return twins


def _path(contents: Contents, item: Item) -> str:
    """The path to show. In a release of several volumes it starts with the volume's name."""
    is_one = len({each.key for each in contents.roots} - {""}) <= 1
    return item.relative if is_one else f"{contents.key(item)}/{item.relative}".lstrip("/")


def _compare(
    limit: int, opener: LabelOpener, old: LocatedItem, new: LocatedItem
) -> tuple[list[KeywordChange], list[DataChange]] | None:
    """The keywords and data that differ, or None if the two are the same byte for byte."""
    parts = [
        (before, after)
        for before, after in paired_parts(old.item, new.item)
        if not (before and after and is_same_data(before, after))
    ]
    if not (old.item.is_label and new.item.is_label):
        return ([], [_file_change(*pair, limit) for pair in parts]) if parts else None
    if not parts and opener.is_same_text(old, new):
        return None
    was, now = opener.open(old), opener.open(new)
    data = [change for pair in parts for change in _data(was, now, *pair, limit)]
    return list(keyword_changes(was.root, now.root)), data


def _data(
    was: Product, now: Product, old: Part | None, new: Part | None, limit: int
) -> Iterator[DataChange]:
    olds, news = _objects_in(was, old), _objects_in(now, new)
    prefix = f"{os.path.basename(new.path or '')}:" if new and now.files[1:] else ""
    is_explained = False
    for name in (name for name in news if name in olds):
        change = object_change(prefix + name, olds[name], news[name], limit)
        # A table in a new layout may hold the same values in other bytes.
        is_relaid = any(keyword_changes(olds[name].block, news[name].block))
        if change.total or (change.unit == "row" and is_relaid):
            is_explained = True
            yield change
    if not is_explained:
        yield _file_change(old, new, limit)


def _objects_in(product: Product, part: Part | None) -> dict[str, DataObject]:
    items = (each for item in product.objects for each in item.in_each_file())
    return {item.name: item for item in items if part and item.file and item.file.path == part.path}


def _file_change(old: Part | None, new: Part | None, limit: int) -> DataChange:
    paths = [part.path for part in (new, old) if part and part.path]
    name = os.path.basename(paths[0]) if paths else (new or old or Part("", None)).identity
    if not (old and new and old.path and new.path):
        added, removed = (data_size(part) if part else 0 for part in (new, old))
        return DataChange(name, "byte", added=added, removed=removed)
    before = partial(file_chunks, old.path, old.start, old.start + data_size(old))
    after = partial(file_chunks, new.path, new.start, new.start + data_size(new))
    return stream_change(name, before, after, limit)
