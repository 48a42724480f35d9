"""Works out which change of START_BYTE or BYTES would make a binary row's columns fit it."""

from collections.abc import Iterator
from dataclasses import replace

from archiver.layout import Column, Member, Row
from archiver.layout.conflicts import Overlap, gaps, overlaps, overruns
from archiver.layout.rows import Level
from archiver.lint.findings import Proposal

_Change = tuple[Member, str, int]


def for_overlap(overlap: Overlap) -> tuple[Proposal, ...]:
    """The one change that parts two columns and leaves no byte over; none if several or none do."""
    level, left, right = overlap
    shared = left.end - right.start
    changes = [
        (right, "START_BYTE", left.end + 1),
        (left, "START_BYTE", left.start - shared + 1),
        (left, "BYTES", right.start - left.start),
    ]
    return _only_fit(level, changes)


def for_overrun(level: Level, member: Member) -> tuple[Proposal, ...]:
    """Moving the column back, if that fills a gap. Shortening it proves nothing: it always fits."""
    start = member.start - (member.end - (level.size or 0))
    return _only_fit(level, [(member, "START_BYTE", start + 1)])


def has_no_conflict(row: Row) -> bool:
    """Whether the columns neither overlap nor overrun, and fill the row if it is binary."""
    has_gap = row.ascii is False and any(gap for level in row.levels for gap in gaps(level))
    return not (has_gap or any(overlaps(row)) or any(overruns(row)))


def _only_fit(level: Level, changes: list[_Change]) -> tuple[Proposal, ...]:
    fitting = tuple(_fitting(level, changes))
    return fitting if len(fitting) == 1 else ()


def _fitting(level: Level, changes: list[_Change]) -> Iterator[Proposal]:
    for member, keyword, value in changes:
        changed = _changed(member, keyword, value) if value > 0 else None
        if changed and keyword in member.block.keywords:
            members = [changed if each is member else each for each in level.members]
            if _fills(Level(members, level.size, level.parent), member):
                yield Proposal.replacing(member.block.keywords[keyword], value)


def _changed(member: Member, keyword: str, value: int) -> Member | None:
    if keyword == "START_BYTE":
        return replace(member, start=value - 1)
    if isinstance(member, Column) and not member.items and member.type and member.type.holds(value):
        return replace(member, size=value, item_size=value, item_step=value)
    return None


def _fills(level: Level, member: Member) -> bool:
    """Whether the members cover their parent exactly. Those inside containers are not looked at."""
    row = Row(member.block, level.members, level.size, ascii=False)
    row.levels[1:] = []
    return has_no_conflict(row)
