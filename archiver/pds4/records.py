"""Arranges a PDS3 row's columns and containers as the fields and groups of a PDS4 record."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from math import prod

from archiver.layout import Column, Container, Member
from archiver.pds4.keywords import stated
from archiver.pds4.model import Field, Group, RecordMember


def fixed_members(
    members: list[Member], fields: Mapping[Column, Field], size: int, base: int = 0
) -> list[RecordMember]:
    """The members of `size` bytes in order of place, moved on by `base` bytes.

    `fields` has each column that holds values, located from the start of one item.
    """
    kept = sorted((m for m in members if _holds_values(m, fields)), key=lambda m: m.start)
    found: list[RecordMember] = []
    free = 0
    for member, later in zip_longest(kept, kept[1:]):
        start = base + member.start
        if isinstance(member, Container):
            found += _container(member, fields, start)
        elif member.items:
            limit = base + later.start if later else size
            found += _items(member, fields[member], start, free, limit)
        else:
            found.append(_moved(fields[member], start))
        free = max(free, base + member.end, *(m.location - 1 + m.length for m in found[-1:]))
    return sorted(found, key=lambda each: each.location)


def _holds_values(member: Member, fields: Mapping[Column, Field]) -> bool:
    if isinstance(member, Column):
        return member in fields
    return prod(member.shape) > 0 and any(_holds_values(m, fields) for m in member.members)


def _moved(field: Field, start: int) -> Field:
    return replace(field, location=field.location + start)


def _container(
    container: Container, fields: Mapping[Column, Field], start: int
) -> list[RecordMember]:
    """A group for each axis. A COLLECTION does not repeat, so its members stand for it."""
    if not container.shape:
        return fixed_members(container.members, fields, start + container.step, start)
    inner, length = fixed_members(container.members, fields, container.step), container.step
    for axis, count in reversed(list(enumerate(container.shape))):
        length *= count
        location = 1 if axis else start + 1
        description = None if axis else stated(container.block, "DESCRIPTION")
        inner = [Group(container.name, count, location, length, inner, description)]
    return inner


def _items(column: Column, field: Field, start: int, free: int, limit: int) -> list[RecordMember]:
    """A group, if one fits between `free` and `limit`, or else a field for each item.

    PDS4 repeats the space between items too, so a group is longer than the PDS3 column. It may
    take that space before each item instead of after it.
    """
    assert column.items
    if field.length > column.item_size:
        return [_moved(field, start)]
    length = column.items * column.item_step
    lead = max(0, start + length - limit)
    if lead <= column.item_step - column.item_size and start - lead >= free:
        return [Group(field.name, column.items, start - lead + 1, length, [_moved(field, lead)])]
    return [
        replace(_moved(field, start + n * column.item_step), name=f"{field.name}_{n + 1}", item=n)
        for n in range(column.items)
    ]


def repacked(
    members: list[Member], widths: Mapping[Column, tuple[int, bool]], new: dict[Column, Column]
) -> list[Member]:
    """The members that hold values, end to end. `new` gains each column's counterpart.

    `widths` has the new width of each column's values, and whether it keeps its items.
    """
    found: list[Member] = []
    for member in members:
        start = found[-1].end if found else 0
        if isinstance(member, Container):
            if inner := repacked(member.members, widths, new):
                found.append(replace(member, start=start, step=inner[-1].end, members=inner))
        elif member in widths:
            width, has_items = widths[member]
            items = member.items if has_items else None
            sizes = {"size": width * (items or 1), "item_size": width, "item_step": width}
            new[member] = replace(member, start=start, items=items, **sizes)  # type: ignore[arg-type]
            found.append(new[member])
    return found
