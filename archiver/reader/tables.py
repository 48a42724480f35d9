"""Reads tables, spreadsheets and arrays into structured arrays. Their bytes have been scanned."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from archiver.layout import Array, Column, Container, Leaf, Member, Spreadsheet, Table
from archiver.odl.files import open_regular
from archiver.reader.batches import joined
from archiver.reader.conversion import (
    Conversion,
    Converted,
    UnreadableError,
    convert,
)
from archiver.reader.text_values import as_cells, from_text
from archiver.scan.ascii_tables import in_pairs
from archiver.scan.chunks import FROM_EBCDIC, row_chunks
from archiver.scan.declared_values import Declared, declared_for, shared_constants
from archiver.scan.decoding import Values, bit_values, decode, stored_cells
from archiver.scan.faults import Scan
from archiver.scan.spreadsheets import Splitter, line_chunks
from archiver.scan.var_records import has_record, record_form

# Cells are padded to the longest in their batch, so a batch with a long row has few rows.
_PADDED_BYTES = 2**21

Fields: TypeAlias = list[tuple[str, Converted]]


def distinct(names: Iterable[str]) -> list[str]:
    """The second SPARE becomes SPARE_2."""
    given = list(names)
    taken, counts, found = set(given), dict.fromkeys(given, 0), []
    for name in given:
        counts[name] += 1
        while counts[name] > 1 and f"{name}_{counts[name]}" in taken:
            counts[name] += 1
        found.append(name if counts[name] == 1 else f"{name}_{counts[name]}")
    return found


def _structured(fields: Fields, shape: tuple[int, ...]) -> Converted:
    named = dict(zip(distinct(name for name, _ in fields), (f for _, f in fields), strict=True))
    types = (
        [
            (name, field[part].dtype, field[part].shape[len(shape) :])
            for name, field in named.items()
        ]
        for part in (0, 1)
    )
    values, mask = np.empty(shape, next(types)), np.zeros(shape, next(types))
    for name, field in named.items():
        values[name] = field.values
        if field.mask.dtype.names or field.mask.any():
            mask[name] = field.mask
    return Converted(values, mask)


class _Assembler:
    """Builds the fields of a row's members from a function that gives each column's."""

    def __init__(self, fields_of: Callable[[Column], Iterable[tuple[str, Converted]]]) -> None:
        self._fields_of = fields_of

    def fields(self, members: list[Member], shape: tuple[int, ...]) -> Fields:
        found: Fields = []
        for member in members:
            if isinstance(member, Container):
                found += self._container(member, shape + member.shape)
            elif member.type and (member.type.family != "spare" or member.bits):
                try:
                    found += self._fields_of(member)
                except UnreadableError as error:
                    error.column = member.name
                    raise
        return found

    def _container(self, container: Container, shape: tuple[int, ...]) -> Fields:
        inner = self.fields(container.members, shape)
        if len(inner) == 1 and container.block.name.endswith("ARRAY"):
            return [(container.name, inner[0][1])]
        return [(container.name, _structured(inner, shape))] if inner else []


def read_fixed(item: Table | Array, members: list[Member], conversion: Conversion) -> Converted:
    """These members of a table, a row to an element; or all of an array."""
    if isinstance(item, Table):
        return joined(table_batches(item, members, conversion), conversion.masked, item.rows)
    data = b"".join(row_chunks(item, item.size or 1))
    fields = _fixed_fields(item, data, members, conversion)
    if not fields or not data:
        return Converted(np.zeros(0, np.uint8), np.zeros(0, bool))
    values, mask = fields[0][1]
    return Converted(values[0, ...], mask[0, ...])


def read_sheet(sheet: Spreadsheet, members: list[Member], conversion: Conversion) -> Converted:
    """These fields of a spreadsheet, a row to an element."""
    return joined(table_batches(sheet, members, conversion), conversion.masked)


def table_batches(
    item: Table | Spreadsheet, members: list[Member], conversion: Conversion
) -> Iterator[Converted]:
    """These members, some rows at a time. A table without rows gives one empty batch."""
    done = 0
    batches = (
        _sheet_batches(item, members, conversion)
        if isinstance(item, Spreadsheet)
        else _fixed_batches(item, members, conversion)
    )
    try:
        for rows, fields in batches:
            yield _structured(fields, (rows,))
            done += rows
    except UnreadableError as error:
        error.row = error.row and done + error.row
        raise


def _fixed_batches(
    table: Table, members: list[Member], conversion: Conversion
) -> Iterator[tuple[int, Fields]]:
    chunks = row_chunks(table, table.stride) if table.rows else iter([b""])
    for chunk in in_pairs(chunks) if table.interchange == "ASCII" else chunks:
        yield len(chunk) // table.stride, _fixed_fields(table, chunk, members, conversion)


def _fixed_fields(
    item: Table | Array, data: bytes, members: list[Member], conversion: Conversion
) -> Fields:
    assert item.row
    base, stride = (item.prefix, item.stride) if isinstance(item, Table) else (0, item.size or 1)
    leaves = {leaf.column: leaf for leaf in item.row.leaves}

    def fields_of(column: Column) -> Iterator[tuple[str, Converted]]:
        raw = stored_cells(data, stride, leaves[column], base)
        return _column_fields(item, leaves[column], raw, conversion)

    return _Assembler(fields_of).fields(members, (len(data) // stride,))


def _declared(item: Table | Array | Spreadsheet, column: Column) -> Declared:
    assert item.row
    shared = () if isinstance(item, Array) else shared_constants(item.block)
    if (key := ("declared", column, shared)) not in item.row.cache:
        item.row.cache[key] = declared_for(column.block, column.type, column.item_size, shared)
    declared: Declared = item.row.cache[key]
    return declared


def _column_fields(
    item: Table | Array, leaf: Leaf, raw: Values, conversion: Conversion
) -> Iterator[tuple[str, Converted]]:
    column, stored = leaf.column, leaf.column.type
    assert stored and item.row
    declared = _declared(item, column)
    if stored.family == "ebcdic":
        raw = np.frombuffer(FROM_EBCDIC, np.uint8)[raw]
    if (
        isinstance(item, Table)
        and "VAR_RECORD_TYPE" in column.block.keywords
        and not item.row.ascii
    ):
        yield column.name, _records(item, column, raw, conversion)
    elif stored.is_text or stored.family == "ebcdic":
        yield (
            column.name,
            from_text(as_cells(raw), stored, declared, conversion, bool(item.row.ascii)),
        )
    elif stored.family != "spare":
        yield (
            column.name,
            convert(decode(raw, stored), declared, stored, column.item_size, conversion),
        )
    for bits in column.bits if not item.row.ascii else ():
        if bits.type is None:
            raise UnreadableError(f"{bits.name} has no usable BIT_DATA_TYPE", "Mend the label.")
        if bits.type.family != "spare":
            own, values = declared_for(bits.block, bits.type, 0), bit_values(raw, stored, bits)
            yield f"{column.name}.{bits.name}", convert(values, own, None, 0, conversion)


def _records(table: Table, column: Column, raw: Values, conversion: Conversion) -> Converted:
    form = record_form(column)
    if form is None or column.type is None:
        raise UnreadableError(
            "its variable-length records are of no known form", "Leave the column out."
        )
    offsets = decode(raw, column.type)
    present = has_record(offsets)
    declared = declared_for(column.block, form.type, form.width)
    records = np.empty(offsets.shape, object)
    records.fill(form.values(b""))
    if table.overflow and table.overflow.path:
        with open_regular(table.overflow.path) as file:
            size = os.fstat(file.fileno()).st_size
            for at in zip(*np.nonzero(present), strict=True):
                body = form.fetch(file, size, int(offsets[at]))
                if not isinstance(body, bytes):
                    raise UnreadableError(
                        "its .VAR file changed while it was read", "Read it again."
                    )
                values, mask = convert(form.values(body), declared, None, 0, conversion)
                records[at] = np.ma.MaskedArray(values, mask) if conversion.masked else values
    return Converted(records, ~present)


def _sheet_batches(
    sheet: Spreadsheet, members: list[Member], conversion: Conversion
) -> Iterator[tuple[int, Fields]]:
    splitter = Splitter(sheet)
    firsts: dict[Column, int] = {}
    for slot, field in enumerate(splitter.slots):
        firsts.setdefault(field, slot)

    def fields_of(cells_of: Callable[[int], Values], field: Column) -> Fields:
        assert field.type
        items = [cells_of(firsts[field] + item) for item in range(field.items or 1)]
        cells = np.stack(items, axis=-1) if field.items else np.ascontiguousarray(items[0])
        return [
            (field.name, from_text(cells, field.type, _declared(sheet, field), conversion, True))
        ]

    for rows, cells_of in _cell_batches(sheet, splitter):
        yield rows, _Assembler(partial(fields_of, cells_of)).fields(members, (rows,))


def _cell_batches(
    sheet: Spreadsheet, splitter: Splitter
) -> Iterator[tuple[int, Callable[[int], Values]]]:
    """For each batch, its number of rows and a function that gives the cells of a slot."""
    width = len(splitter.slots)

    def cells_of(cells: list[bytes], slot: int) -> Values:
        return np.array(cells[slot::width], "S")

    if not sheet.rows:
        yield 0, partial(cells_of, [])
    for chunk in line_chunks(sheet, Scan()) if sheet.rows else ():
        if aligned := splitter.aligned(chunk):
            yield chunk.count, aligned.cells
            continue
        cells = splitter.split(chunk).cells
        step = max(_PADDED_BYTES // (max(map(len, chunk.lines)) + 1), 1) * width
        for start in range(0, len(cells), step):
            batch = cells[start : start + step]
            yield len(batch) // width, partial(cells_of, batch)
