"""Completes a table's spec from its data: every column's type, width, format and constant."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from archiver.inputs import InputTable, Kind, name_key, open_table, to_ascii
from archiver.inputs.column_types import common_kind
from archiver.writers.tables.binary_columns import BinaryColumnSurvey
from archiver.writers.tables.formats import format_of
from archiver.writers.tables.sources import (
    DataColumn,
    data_columns,
    declared_type,
    kind_of,
    prepared,
)
from archiver.writers.tables.spec import (
    ColumnSpec,
    ContainerSpec,
    Form,
    Member,
    TableSpec,
    spec_error,
)
from archiver.writers.tables.text_columns import TYPE_NAMES, TextColumnSurvey

ColumnSurvey = TextColumnSurvey | BinaryColumnSurvey


def fit_together(spec: TableSpec, sources: Iterable[Any]) -> TableSpec:
    """One layout that holds the data of all these tables, so that they can share a FMT file."""
    return fit(spec, [open_table(source) for source in sources])[0]


def fit(spec: TableSpec, tables: Sequence[InputTable]) -> tuple[TableSpec, int]:
    """The spec with nothing left unset, and the number of rows."""
    members = _all_members(spec, tables[0])
    _refuse_twins(members)
    found = _with_items(list(data_columns(members)), tables)
    surveys = [_survey(leaf, kinds, spec.form) for leaf, kinds in found]
    columns = [leaf for leaf, _ in found]
    rows = _gather(list(zip(columns, surveys, strict=True)), tables)
    again = []
    for index, (leaf, survey) in enumerate(zip(columns, surveys, strict=True)):
        if isinstance(survey, BinaryColumnSurvey) and survey.needs_text:
            message = (
                f"no standard binary type holds every digit, so it is {TYPE_NAMES[survey.kind]}"
            )
            tables[0].origin.warn(("as text", leaf.column.name), None, message, leaf.column.name)
            surveys[index] = TextColumnSurvey(replace(leaf.column, format=None), survey.kind)
            again.append((leaf, surveys[index]))
    if again:
        _gather(again, tables)
    settled = (survey.settled() for survey in surveys)
    return replace(spec, members=_rebuilt(members, settled), other_columns=False), rows


def _gather(pairs: Sequence[tuple[DataColumn, ColumnSurvey]], tables: Sequence[InputTable]) -> int:
    count = 0
    for table in tables:
        for rows in table.chunks():
            count += len(rows)
            for leaf, survey in pairs:
                survey.add(prepared(leaf.column, leaf.cells(rows), survey.kind))
    return count


def _with_items(
    columns: list[DataColumn], tables: Sequence[InputTable]
) -> list[tuple[DataColumn, list[Kind]]]:
    """Each column with its number of items set, and the kind that it has in each table."""
    kinds: list[list[Kind]] = [[] for _ in columns]
    for table in tables:
        rows = next(table.chunks())
        for index, leaf in enumerate(columns):
            cells = leaf.cells(rows)
            unit = leaf.column.unit or _own_unit(table, (cells.item_names or [cells.name])[0])
            column = replace(leaf.column, items=leaf.items(cells), unit=unit)
            columns[index] = replace(leaf, column=column)
            if not cells.how.is_blank:
                kinds[index].append(cells.kind)
    return list(zip(columns, kinds, strict=True))


def _own_unit(table: InputTable, name: str) -> str | None:
    unit, place = table.units.get(name), table.origin.place(None, name)
    return unit and to_ascii(unit, path=table.origin.path, place=place, warnings=table.warnings)


def _survey(leaf: DataColumn, kinds: list[Kind], form: Form) -> ColumnSurvey:
    column = leaf.column
    stored = declared_type(column, form)
    kind = kind_of(stored) if stored else _implied_kind(column, kinds, form)
    if column.bit_columns and (kind != Kind.INTEGER or (stored and stored.is_text)):
        raise spec_error(column.name, "only a binary integer or bit string has bit columns")
    if form == "binary" and (not stored.is_text if stored else kind.is_number):
        return BinaryColumnSurvey(column, kind, stored)
    return TextColumnSurvey(column, kind, is_aligned=form == "ascii")


def _implied_kind(column: ColumnSpec, kinds: list[Kind], form: Form) -> Kind:
    """The data's own kind, unless the column's other settings call for another."""
    kind = common_kind(kinds)
    if (style := format_of(column)) and form != "binary":
        letters = {"I": Kind.INTEGER, "A": kind if kind.is_moment else Kind.TEXT}
        return letters.get(style.letter, Kind.REAL)
    if column.physical:
        return Kind.REAL
    if isinstance(constant := column.missing_constant, int | float):
        is_count = constant == constant // 1 and abs(constant) < 2**63
        if kind == Kind.INTEGER or not kinds:
            return Kind.INTEGER if is_count and kinds else Kind.REAL
    return kind


def _all_members(spec: TableSpec, table: InputTable) -> list[Member]:
    if spec.members and not spec.other_columns:
        return list(spec.members)
    owners = {name: member for member in spec.members for name in _inputs(member, table)}
    members: dict[int, Member] = {}
    for name in table.names:
        member = owners.get(name) or ColumnSpec(archive_name(name, table), source=name)
        members[id(member)] = member
    return [*members.values(), *(member for member in spec.members if id(member) not in members)]


def _inputs(member: Member, table: InputTable) -> Iterator[str]:
    for leaf in data_columns([member]):
        source = leaf.column.source or leaf.column.name
        wanted = [source] if isinstance(source, str) else list(source)
        for name in (*wanted, *(bit.source or bit.name for bit in leaf.column.bit_columns)):
            own = table.find(*leaf.names_for(name))
            yield from [own] if own else table.numbered(name)


def archive_name(name: str, table: InputTable) -> str:
    """An input column's NAME: in capitals, except in brackets, where mPa is not MPA."""
    place = table.origin.place(None, name)
    plain = to_ascii(name, path=table.origin.path, place=place, warnings=table.warnings)
    pieces = re.split(r"(\(.*?\)|\[.*?\])", plain.replace('"', "'"))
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


def _rebuilt(members: Sequence[Member], settled: Iterator[ColumnSpec]) -> tuple[Member, ...]:
    return tuple(
        replace(member, members=_rebuilt(member.members, settled))
        if isinstance(member, ContainerSpec)
        else member
        if member.is_spare
        else next(settled)
        for member in members
    )
