"""Matches a table's spec to its inputs' columns, so that none is left out unnoticed."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from archiver.inputs import InputTable, name_key, to_ascii
from archiver.limits import LABEL_STATEMENTS
from archiver.wording import listed, shown
from archiver.writers.tables.sources import data_columns
from archiver.writers.tables.spec import ColumnSpec, ContainerSpec, Member, TableSpec, spec_error

# A column takes up to eight statements, and a label with more than the limit cannot be checked.
MOST_COLUMNS = LABEL_STATEMENTS // 8


def all_members(spec: TableSpec, tables: Sequence[InputTable]) -> list[Member]:
    """The columns to write. An input column that is not among them is named in a warning."""
    first = tables[0]
    is_listed = bool(spec.members) and not spec.other_columns
    members = list(spec.members) if is_listed else _with_other_columns(spec, first)
    _refuse_twins(members)
    for table in tables[0 if is_listed else 1 :]:
        used = {name for member in members for name in _inputs(member, table)}
        if unused := [shown(name) for name in table.names if name not in used]:
            if not is_listed:
                cause = (
                    f"it has {listed(unused)}, but {first.origin.path or 'another table'} does not"
                )
                mend = "Tables that share a structure need the same columns. Give it its own entry."
                raise table.origin.error(None, cause, mend=mend)
            message = f"not among the product's columns, so left out: {listed(unused, 50)}"
            table.origin.warn(message, None, message)
    return members


def refuse_too_many_columns(spec: TableSpec, table: InputTable) -> None:
    """Reads no rows, so that the refusal comes at once."""
    if len(table.names) > MOST_COLUMNS and (spec.other_columns or not spec.members):
        used = {name for member in spec.members for name in _inputs(member, table)}
        if (count := len(table.names) - len(used)) > MOST_COLUMNS:
            cause = f"the table has {count:,} columns, and a label can describe {MOST_COLUMNS:,}"
            mend = "Name them V_1, V_2... and give V a setting, to make one column with ITEMS."
            raise table.origin.error(None, cause, mend=mend)


def _with_other_columns(spec: TableSpec, table: InputTable) -> list[Member]:
    refuse_too_many_columns(spec, table)
    owners = {name: member for member in spec.members for name in _inputs(member, table)}
    members: dict[int, Member] = {}
    for name in table.names:
        member = owners.get(name) or _unset_column(archive_name(name, table), name)
        members[id(member)] = member
    return [*members.values(), *(member for member in spec.members if id(member) not in members)]


@lru_cache(1 << 10)
def _unset_column(name: str, source: str) -> ColumnSpec:
    return ColumnSpec(name, source=source)


def _inputs(member: Member, table: InputTable) -> Iterator[str]:
    for leaf in data_columns([member]):
        source = leaf.column.source or leaf.column.name
        wanted = [source] if isinstance(source, str) else list(source)
        for name in (*wanted, *(bit.source or bit.name for bit in leaf.column.bit_columns)):
            own = table.find(*leaf.names_for(name))
            yield from [own] if own else table.numbered(name)


def archive_name(name: str, table: InputTable) -> str:
    """An input column's NAME: in capitals, except in brackets, where mPa is not MPA."""
    if not name.isascii():
        place = table.origin.place(None, name)
        name = to_ascii(name, path=table.origin.path, place=place, warnings=table.warnings)
    return _in_capitals(name)


@lru_cache(1 << 10)
def _in_capitals(name: str) -> str:
    pieces = re.split(r"(\(.*?\)|\[.*?\])", name.replace('"', "'"))
    return "".join(piece if index % 2 else piece.upper() for index, piece in enumerate(pieces))


def _refuse_twins(members: Sequence[Member]) -> None:
    seen = set()
    for member in members:
        if isinstance(member, ContainerSpec):
            _refuse_twins(member.members)
        elif member.is_spare:
            continue
        if name_key(member.name) in seen:
            raise spec_error(member.name, "two columns have this name", "Rename one.")
        seen.add(name_key(member.name))
