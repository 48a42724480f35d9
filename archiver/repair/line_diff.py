"""A unified diff of two versions of a label, in time proportional to their length.

difflib looks for the longest match, which takes quadratic time on labels: they repeat most of their
lines. Repairs are local and keep lines in order, so the nearest match is enough.
"""

from collections.abc import Iterator
from typing import NamedTuple

_LOOK_AHEAD = (4, 16, 64, 256)


class _Change(NamedTuple):
    old: range
    new: range


def unified_diff(old: list[str], new: list[str], path: str) -> Iterator[str]:
    """The diff's lines, with one line of context. There are none if the versions are the same."""
    hunks: list[list[_Change]] = []
    for change in _changes(old, new):
        if hunks and change.old.start - hunks[-1][-1].old.stop <= 2:
            hunks[-1].append(change)
        else:
            hunks.append([change])
    yield from (f"--- {path}", f"+++ {path}") if hunks else ()
    for hunk in hunks:
        first, last = hunk[0], hunk[-1]
        before, after = int(first.old.start > 0), int(last.old.stop < len(old))
        ours = _span(first.old.start - before, last.old.stop + after)
        yield f"@@ -{ours} +{_span(first.new.start - before, last.new.stop + after)} @@"
        position = first.old.start - before
        for change in hunk:
            yield from (f" {line}" for line in old[position : change.old.start])
            yield from (f"-{old[at]}" for at in change.old)
            yield from (f"+{new[at]}" for at in change.new)
            position = change.old.stop
        yield from (f" {line}" for line in old[position : position + after])


def _span(start: int, end: int) -> str:
    return str(end) if end - start == 1 else f"{start + (end > start)},{end - start}"


def _changes(old: list[str], new: list[str]) -> Iterator[_Change]:
    ours = theirs = 0
    while ours < len(old) or theirs < len(new):
        if old[ours : ours + 1] == new[theirs : theirs + 1]:
            ours, theirs = ours + 1, theirs + 1
            continue
        removed, added = _distance_to_match(old, ours, new, theirs)
        yield _Change(range(ours, ours + removed), range(theirs, theirs + added))
        ours, theirs = ours + removed, theirs + added


def _distance_to_match(old: list[str], ours: int, new: list[str], theirs: int) -> tuple[int, int]:
    """How many lines of each version lie before the nearest line that both have."""
    for reach in _LOOK_AHEAD:
        left, right = old[ours : ours + reach], new[theirs : theirs + reach]
        places = {line: at for at, line in reversed(list(enumerate(right)))}
        matches = [(at, places[line]) for at, line in enumerate(left) if line in places]
        nearest = min(matches, key=sum, default=None)
        if nearest and (sum(nearest) <= reach or reach == _LOOK_AHEAD[-1]):
            return nearest
    return len(left), len(right)
