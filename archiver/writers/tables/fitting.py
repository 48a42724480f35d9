"""Completes a table's spec from its data: every column's type, width, format and constant."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.copying import altered
from archiver.inputs import Cells, InputTable, Kind, name_key, open_table
from archiver.inputs.column_types import common_kind
from archiver.inputs.fills import FillWatch
from archiver.inputs.prefetch import prefetched
from archiver.writers.tables.binary_columns import BinaryColumnSurvey
from archiver.writers.tables.described import described
from archiver.writers.tables.formats import format_of
from archiver.writers.tables.members import all_members, archive_name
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

__all__ = ["archive_name", "fit", "fit_together"]

ColumnSurvey = TextColumnSurvey | BinaryColumnSurvey


def fit_together(spec: TableSpec, sources: Iterable[Any]) -> TableSpec:
    """One layout that holds the data of all these tables, so that they can share a FMT file."""
    return fit(spec, [open_table(source) for source in sources])[0]


def fit(spec: TableSpec, tables: Sequence[InputTable]) -> tuple[TableSpec, int]:
    """The spec with nothing left unset, and the number of rows."""
    members = all_members(spec, tables)
    pairs = _with_items(list(data_columns(members)), tables, spec.form)
    rows = _gather(pairs, tables)
    columns, surveys = [leaf for leaf, _ in pairs], [survey for _, survey in pairs]
    again = []
    for index, (leaf, survey) in enumerate(zip(columns, surveys, strict=True)):
        if isinstance(survey, BinaryColumnSurvey) and survey.needs_text:
            message = (
                f"no standard binary type holds every digit, so it is {TYPE_NAMES[survey.kind]},"
                " which pdr cannot read in a binary table; its setting bytes = 8 makes it binary"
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
        watches = [FillWatch() for _ in pairs]
        for length, columns in prefetched(_prepared_chunks(pairs, table)):
            count += length
            for (leaf, survey), watch, (given, cells) in zip(pairs, watches, columns, strict=True):
                survey.add(cells)
                if _may_hold_fills(leaf.column, given):
                    watch.add(given)
        for (leaf, _), watch in zip(pairs, watches, strict=True):
            watch.warn([leaf.column.missing_constant, *leaf.column.keywords.values()])
    return count


def _prepared_chunks(
    pairs: Sequence[tuple[DataColumn, ColumnSurvey]], table: InputTable
) -> Iterator[tuple[int, list[tuple[Cells, Cells]]]]:
    """Each chunk's length, and each of its columns as given and as it will be stored.

    Text is parsed here, by the thread that reads ahead, which so gives all the warnings in order.
    """
    for rows in table.chunks():
        columns = []
        for leaf, survey in pairs:
            given = leaf.cells(rows)
            columns.append((given, cells := prepared(leaf.column, given, survey.kind)))
            for used in (cells, given) if _may_hold_fills(leaf.column, given) else (cells,):
                if used.is_spelt:
                    used.spelled  # noqa: B018 (it is cached)
        yield len(rows), columns


def _may_hold_fills(column: ColumnSpec, cells: Cells) -> bool:
    """A program that lays out its own arrays in full knows what they hold."""
    is_laid_out = column.data_type and column.bytes and not cells.origin.path
    return cells.kind.is_number and not (
        is_laid_out or column.bit_columns or cells.how.number_error
    )


def _with_items(
    columns: list[DataColumn], tables: Sequence[InputTable], form: Form
) -> list[tuple[DataColumn, ColumnSurvey]]:
    """Each column with its items, unit and description set from the inputs, and its survey."""
    samples: list[list[Cells]] = [[] for _ in columns]
    for table in tables:
        rows = next(table.chunks())
        for index, leaf in enumerate(columns):
            cells = leaf.cells(rows)
            if (items := leaf.items(cells)) != leaf.column.items:
                columns[index] = replace(leaf, column=replace(leaf.column, items=items))
            # The first chunks of many tables would not fit in memory.
            samples[index].append(cells.take(np.arange(0)) if len(tables) > 1 else cells)
    taken, pairs = {name_key(leaf.column.name) for leaf in columns}, []
    for leaf, found in zip(columns, samples, strict=True):
        survey = _survey(leaf, [cells.kind for cells in found if not cells.how.is_blank], form)
        survey.column = described(leaf.column, [c.as_kind(survey.kind) for c in found], taken)
        pairs.append((altered(leaf, column=survey.column), survey))
    return pairs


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
    if column.physical or column.convert:
        return Kind.REAL
    if isinstance(constant := column.missing_constant, int | float):
        is_count = constant == constant // 1 and abs(constant) < 2**63
        if kind == Kind.INTEGER or not kinds:
            return Kind.INTEGER if is_count and kinds else Kind.REAL
    return kind


def _rebuilt(members: Sequence[Member], settled: Iterator[ColumnSpec]) -> tuple[Member, ...]:
    return tuple(
        replace(member, members=_rebuilt(member.members, settled))
        if isinstance(member, ContainerSpec)
        else member
        if member.is_spare
        else next(settled)
        for member in members
    )
