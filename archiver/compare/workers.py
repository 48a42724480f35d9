"""Compares the two sides of each pair, in this process or in workers."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from archiver.compare.contents import Contents, Item, Part, open_label
from archiver.compare.pairing import Pairing
from archiver.layout import Finder, Product, Resolver
from archiver.scan.chunks import file_chunks
from archiver.work import Progress, batched, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

Result = TypeVar("Result")


class LocatedItem(NamedTuple):
    """An item with the root of its release, which is all that a worker needs to open it."""

    item: Item
    root: str
    is_volume: bool

    @property
    def path(self) -> str:
        return os.path.normpath(os.path.join(self.root, self.item.relative))


class LabelOpener:
    """Opens the labels of a batch of pairs, reading each folder and FMT file only once."""

    def __init__(self) -> None:
        self._resolvers: dict[str, Resolver] = {}
        self._same_includes: dict[tuple[str, str], bool] = {}

    def open(self, side: LocatedItem) -> Product:
        if side.root not in self._resolvers:
            self._resolvers[side.root] = Resolver(Finder(side.root, side.is_volume, True))
        return open_label(self._resolvers[side.root], side.path)

    def is_same_text(self, old: LocatedItem, new: LocatedItem) -> bool:
        """Whether the labels, and all that they include, are alike to the byte."""
        if len(old.item.includes) != len(new.item.includes):
            return False
        for pair in zip(old.item.includes, new.item.includes, strict=True):
            if pair not in self._same_includes:
                self._same_includes[pair] = is_same_data(Part("", pair[0]), Part("", pair[1]))
            if not self._same_includes[pair]:
                return False
        return _is_same(_label_chunks(old), _label_chunks(new))


def _label_chunks(side: LocatedItem) -> Iterator[bytes]:
    attached = [part.start for part in side.item.parts if part.path == side.path]
    return file_chunks(side.path, 0, attached[0] if attached else os.stat(side.path).st_size)


def _is_same(old: Iterator[bytes], new: Iterator[bytes]) -> bool:
    return all(one == other for one, other in zip_longest(old, new))


def data_size(part: Part) -> int:
    return max(os.stat(part.path).st_size - part.start, 0) if part.path else 0


def is_same_data(old: Part, new: Part) -> bool:
    if old.path is None or new.path is None:
        return old.path == new.path
    size = data_size(old)
    return size == data_size(new) and _is_same(
        file_chunks(old.path, old.start, old.start + size),
        file_chunks(new.path, new.start, new.start + size),
    )


def compare_each(
    pairing: Pairing,
    pairs: list[tuple[Item, Item]],
    compare: Callable[[LabelOpener, LocatedItem, LocatedItem], Result],
    executor: "Executor | None",
    progress: Progress | None,
) -> Iterator[Result]:
    sides = [(_located(pairing.old, old), _located(pairing.new, new)) for old, new in pairs]
    done = 0
    for results in ordered_map(executor, partial(_compare_batch, compare), batched(sides)):
        yield from results
        done += len(results)
        if progress:
            progress("comparing", done, len(sides))


def _located(contents: Contents, item: Item) -> LocatedItem:
    finder = contents.roots[item.root_number].holdings.finder
    return LocatedItem(item, finder.root, finder.is_volume)


def _compare_batch(
    compare: Callable[[LabelOpener, LocatedItem, LocatedItem], Result],
    batch: list[tuple[LocatedItem, LocatedItem]],
) -> list[Result]:
    opener = LabelOpener()
    return [compare(opener, old, new) for old, new in batch]
