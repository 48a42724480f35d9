"""Works out where the columns of an ASCII table lie, from the bytes of its rows."""

import re
from bisect import bisect
from collections import Counter
from typing import NamedTuple

from archiver.layout import Column, Member, Row
from archiver.scan.row_profile import SIGN, VALUE
from archiver.scan.unusable_layouts import unusable_columns

_QUOTED = re.compile(rb'(?<![^ ,])"([^"\n]*)"(?![^ ,\n])')
_TAKEN = b"|"


class _Field(NamedTuple):
    """Values run from `start` to `end`, with blanks out to `first` and `limit`."""

    first: int
    start: int
    end: int
    limit: int


def supported_places(
    row: Row, profile: bytes, with_neighbours: bool
) -> dict[Column, tuple[int, int]]:
    """A new (start, end) for each column that is off its values, where only one place fits.

    `with_neighbours` also frees the columns whose values run on into one that is off its own.
    """
    is_delimited = b"," in _QUOTED.sub(b"", profile)
    signs = {at for at, kind in enumerate(profile) if kind == SIGN}
    covered = bytearray(len(profile) + 1)
    for member in row.members:
        covered[member.start : member.end] = b"\1" * len(covered[member.start : member.end])
    # A hyphen that follows a value in every row, as in 2020-01-05, parts two columns.
    profile = re.sub(rb"(?<=x)~", lambda at: b"x" if covered[at.start()] else _TAKEN, profile)
    profile = profile.replace(b"-", b"x").replace(b"~", b"x")
    # Between quotes, a comma is part of the value.
    profile = _QUOTED.sub(lambda found: found[0].replace(b",", b"x"), profile)
    astray = [m for m in row.members if _is_astray(m, row, profile, covered)]
    moving, plain = set(astray), list(filter(_is_plain, row.members))
    ending_at, starting_at = {m.end: m for m in plain}, {m.start: m for m in plain}
    for member in astray if with_neighbours else ():
        for edge, neighbours in ((member.start, ending_at), (member.end, starting_at)):
            other = neighbours.get(edge)
            if other and other not in moving and profile[edge - 1 : edge + 1] == b"xx":
                astray.append(other)
                moving.add(other)
    placed = [member for member in row.members if member not in moving]
    free = bytearray(profile)
    for member in placed:
        free[member.start : member.end] = _TAKEN * len(free[member.start : member.end])
    places, reach = {}, 0
    pairs = _paired(astray, _fields(bytes(free), is_delimited), placed, row.members)
    for column, field in sorted(pairs, key=lambda pair: pair[1]):
        field = field._replace(first=max(field.first, reach))
        start, reach = _place(column, field, is_delimited)
        if (start, reach) != (column.start, column.end):
            places[column] = start, reach
    # Where wide values run into each other there are no fields to find, but a sign is plain.
    for member in astray:
        if isinstance(member, Column) and member not in places and _is_number(member):
            lacks_sign = member.start - 1 in signs and not covered[member.start - 1]
            places |= {member: (member.start - 1, member.end)} if lacks_sign else {}
    return places


def _is_number(column: Column) -> bool:
    return column.type is not None and column.type.family.startswith("ascii")


def _is_plain(member: Member) -> bool:
    if not isinstance(member, Column) or not member.type:
        return False
    return not member.items and member.type.family != "spare"


def _is_astray(member: Member, row: Row, profile: bytes, covered: bytearray) -> bool:
    """Whether a plain column overlaps another, cuts a value, takes in a delimiter or is blank."""
    if not _is_plain(member):
        return False
    own = profile[member.start : member.end]
    if member in unusable_columns(row) or own.strip(b" x") or VALUE not in own:
        return True
    edges = ((member.start, member.start - 1), (member.end - 1, member.end))
    return any(
        profile[inside] == VALUE == profile[outside] and not covered[outside]
        for inside, outside in edges
        if 0 <= outside < len(profile) and inside < len(profile)
    )


def _fields(free: bytes, is_delimited: bool) -> list[_Field]:
    """The runs of values that no well-placed column has."""
    fields = []
    for room in re.finditer(rb"[ x]+", free):
        is_one = is_delimited or free[room.start() - 1 : room.start()] == b'"'
        for run in re.compile(rb"x(?:[ x]*x)?" if is_one else rb"x+").finditer(free, *room.span()):
            first = room.start() + len(free[room.start() : run.start()].rstrip(b" "))
            limit = room.end() - len(free[run.end() : room.end()].lstrip(b" "))
            fields.append(_Field(first, *run.span(), limit))
    return fields


def _paired(
    astray: list[Member], fields: list[_Field], placed: list[Member], members: list[Member]
) -> list[tuple[Column, _Field]]:
    """Pairs columns with fields, in each stretch between the columns that are well placed."""
    starts = sorted(member.start for member in placed)
    is_in_order = starts == [member.start for member in placed]
    by_stretch: dict[int, list[Column]] = {}
    passed, wanted = 0, set(astray)
    for member in members:
        if member in wanted and isinstance(member, Column):
            stretch = passed if is_in_order else bisect(starts, member.start)
            by_stretch.setdefault(stretch, []).append(member)
        else:
            passed += 1
    pairs: list[tuple[Column, _Field]] = []
    fields_in: dict[int, list[_Field]] = {}
    for field in fields:
        fields_in.setdefault(bisect(starts, field.start), []).append(field)
    for stretch, columns in by_stretch.items():
        own = fields_in.get(stretch, [])
        if len(own) == len(columns):
            pairs += zip(columns, own, strict=True)
            continue
        touched = {c: [f for f in own if c.start < f.end and f.start < c.end] for c in columns}
        claims = Counter(field for each in touched.values() for field in each)
        pairs += [(c, f[0]) for c, f in touched.items() if len(f) == 1 and claims[f[0]] == 1]
    return pairs


def _place(column: Column, field: _Field, is_delimited: bool) -> tuple[int, int]:
    """Of the places that give the field's values, the one that changes the label least."""
    moved = field.end - column.size if _is_number(column) else field.start
    whole, tight = (field.first, field.limit), (field.start, field.end)
    choices = [(column.start, column.end)]
    if is_delimited and (column.size == field.limit - field.first or column.start == field.first):
        choices.append(whole)
    choices += [(moved, moved + column.size), (column.start, field.end), (field.start, column.end)]
    fitting = (
        (start, end)
        for start, end in choices
        if field.first <= start <= field.start and field.end <= end <= field.limit
    )
    return next(fitting, whole if is_delimited else tight)
