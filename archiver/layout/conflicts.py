"""Where a row's members collide, overrun their parent, or leave bytes undescribed."""

from collections.abc import Iterator
from typing import NamedTuple

from archiver.layout.objects import DataObject, Image, Table
from archiver.layout.rows import Column, Level, Member, Row

_ITEMS_COMPARED = 100_000


class Overlap(NamedTuple):
    """Two columns or containers that share bytes: `right` starts inside `left`.

    The members of `level` are in byte order.
    """

    level: Level
    left: Member
    right: Member


def in_byte_order(level: Level) -> Level:
    """The level with its members sorted by their first bytes."""
    return level._replace(members=sorted(level.members, key=lambda member: member.start))


def overlaps(row: Row) -> Iterator[Overlap]:
    """The overlaps in a row: one for each member that another starts inside."""
    for level in map(in_byte_order, row.levels):
        reach: Member | None = None
        reported = None
        for member in level.members:
            if reach and reach is not reported and _collide(reach, member):
                reported = reach
                yield Overlap(level, reach, member)
            if reach is None or member.end > reach.end:
                reach = member


def overruns(row: Row) -> Iterator[tuple[Level, Member]]:
    """For each parent that is too small, the member that reaches furthest past it."""
    for level in row.levels:
        last = max(level.members, key=lambda member: member.end, default=None)
        if last and level.size is not None and last.end > level.size:
            yield level, last


def gaps(level: Level) -> Iterator[tuple[int, int]]:
    """Runs of bytes (start, end) that lie outside every member."""
    covered = 0
    for member in sorted(level.members, key=lambda member: member.start):
        if member.start > covered:
            yield covered, member.start
        declared = member.start + member.size if isinstance(member, Column) else 0
        covered = max(covered, member.end, declared)
    if level.size is not None and level.size > covered:
        yield covered, level.size


def items_disagree(column: Column) -> bool:
    """Whether ITEMS, ITEM_BYTES and ITEM_OFFSET contradict each other or BYTES."""
    if not column.items:
        return False
    spanned = column.end - column.start
    return column.item_step < column.item_size or column.size not in (
        spanned,
        column.items * column.item_step,
        column.items * column.item_size,
        column.item_size,
    )


def _collide(left: Member, right: Member) -> bool:
    if right.start >= left.end:
        return False
    if not isinstance(left, Column) or left.item_step <= left.item_size:
        return True
    # Columns with spaced items may be interleaved.
    pieces = [(right.start, right.end)]
    if isinstance(right, Column) and right.items:
        starts = range(right.start, right.end, right.item_step)[:_ITEMS_COMPARED]
        pieces = [(start, start + right.item_size) for start in starts]
    for start, end in pieces:
        phase = (start - left.start) % left.item_step
        next_item = start - phase + left.item_step
        if start < left.end and (phase < left.item_size or next_item < min(end, left.end)):
            return True
    return False


def interleave(first: DataObject, second: DataObject) -> bool:
    """Whether two objects share their rows, each within the prefix or suffix of the other."""
    if not isinstance(first, Table | Image) or not isinstance(second, Table | Image):
        return False
    stride = first.stride
    if stride != second.stride:
        return bool(first.prefix or first.suffix) and bool(second.prefix or second.suffix)
    start = (second.offset + second.prefix - first.offset - first.prefix) % stride
    used = [stride - item.prefix - item.suffix for item in (first, second)]
    return used[0] <= start <= stride - used[1]
