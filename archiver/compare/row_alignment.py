"""Lines up two streams of rows, holding only a window of each."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import islice, zip_longest
from typing import Generic, NamedTuple, TypeVar

Row = TypeVar("Row", bound=Hashable)


class Difference(NamedTuple, Generic[Row]):
    """A row with its number (from 1) on each side; None on the side that lacks it."""

    old: tuple[int, Row] | None
    new: tuple[int, Row] | None


class _Window(Generic[Row]):
    def __init__(self, rows: Iterable[Row], size: int) -> None:
        self._source, self._size = iter(rows), size
        self.rows: list[Row] = []
        self.at = 0
        self._passed = 0

    def ahead(self) -> int:
        """How many rows are in view, after reading on if need be."""
        if len(self.rows) - self.at < self._size and (more := [*islice(self._source, self._size)]):
            self._passed += self.at
            self.rows, self.at = self.rows[self.at :] + more, 0
        return min(len(self.rows) - self.at, self._size)

    def take(self, count: int) -> Iterator[tuple[int, Row]]:
        first, self.at = self.at, self.at + count
        return enumerate(self.rows[first : self.at], self._passed + first + 1)


def by_position(old: Iterable[Row], new: Iterable[Row]) -> Iterator[Difference[Row]]:
    for number, (before, after) in enumerate(zip_longest(old, new), 1):
        if before != after:
            yield Difference(
                None if before is None else (number, before),
                None if after is None else (number, after),
            )


def aligned(old: Iterable[Row], new: Iterable[Row], window: int) -> Iterator[Difference[Row]]:
    """A run of up to `window` rows that came or went does not make the later ones differ."""
    left, right = _Window(old, window), _Window(new, window)
    while True:
        in_view = left.ahead(), right.ahead()
        if not any(in_view):
            return
        if alike := _alike(left, right, min(in_view)):
            left.at += alike
            right.at += alike
            continue
        gaps = _nearest_match(left, right, *in_view) or in_view
        for before, after in zip_longest(left.take(gaps[0]), right.take(gaps[1])):
            yield Difference(before, after)


def _alike(left: _Window[Row], right: _Window[Row], most: int) -> int:
    """The length of a run of equal rows, found in doubling steps; not always the whole run."""
    done, step = 0, 1
    while step := min(step, most - done):
        one, other = left.at + done, right.at + done
        if left.rows[one : one + step] != right.rows[other : other + step]:
            break
        done, step = done + step, step * 2
    return done


def _nearest_match(
    left: _Window[Row], right: _Window[Row], olds: int, news: int
) -> tuple[int, int] | None:
    """How many rows to pass on each side to reach two that are equal."""
    seen_old: dict[Row, int] = {}
    seen_new: dict[Row, int] = {}
    for ahead in range(max(olds, news)):
        before = left.rows[left.at + ahead] if ahead < olds else None
        after = right.rows[right.at + ahead] if ahead < news else None
        if before == after:
            return ahead, ahead
        if before is not None:
            if before in seen_new:
                return ahead, seen_new[before]
            seen_old.setdefault(before, ahead)
        if after is not None:
            if after in seen_old:
                return seen_old[after], ahead
            seen_new.setdefault(after, ahead)
    return None
