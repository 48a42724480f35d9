"""Describes a PDS3 table or spreadsheet in PDS4: where it lies, or in a converted file."""

from dataclasses import replace
from math import isclose
from typing import BinaryIO

import numpy as np

from archiver import layout
from archiver.layout import Column, Leaf, Member, Row, Spreadsheet
from archiver.pds4.columns import (
    NUMBER,
    Source,
    Tabular,
    TextSurvey,
    cell_chunks,
    sources_of,
    survey_text,
)
from archiver.pds4.data_types import binary_type, converted_type, encoded, why_converted
from archiver.pds4.keywords import (
    CONSTANT_KEYWORDS,
    field_format,
    meaning_of,
    stated,
    values_of,
    with_stored_constants,
)
from archiver.pds4.model import CR_LF, FIELD_DELIMITERS, LF, Bits, Field, Sampling, Table
from archiver.pds4.records import fixed_members, repacked
from archiver.pds4.streams import is_in_place
from archiver.scan.cell_rules import FORTRAN_EXPONENTS
from archiver.scan.chunks import row_chunks
from archiver.scan.declared_values import declared_for, number_of
from archiver.scan.decoding import Values, decode
from archiver.scan.faults import Scan
from archiver.scan.row_profile import without_blank_overlaps
from archiver.scan.spreadsheets import line_chunks


class TableDescriber:
    """One table. `obstacle` says why it must be converted, and is None if it need not be."""

    def __init__(self, item: Tabular, name: str) -> None:
        assert item.file
        self._others = [each for each in item.file.objects if each is not item]
        if isinstance(item, layout.Table) and item.interchange == "ASCII":
            item = without_blank_overlaps(item)  # PDS4's fields may not share even blanks.
        assert item.row
        self.item, self.name, self.row = item, name, item.row
        self.rows = 1 if isinstance(item, layout.Array) else item.rows
        self.sources = sources_of(item)
        self.surveys = survey_text(item, self.sources)
        self._line_end, self._length = _line_ends(item)
        self.obstacle = self._find_obstacle()
        self._is_csv = bool(self.row.ascii) and all(s.fits_csv for s in self.surveys.values())
        self.extension = "CSV" if self._is_csv else "DAT"

    def _find_obstacle(self) -> str | None:
        item = self.item
        if not is_in_place(item):
            return "it is stored by columns, in EBCDIC, compressed or in variable-length records"
        if any(o.size and o.offset < item.end and item.offset < o.end for o in self._others):
            return "its rows are interleaved with another object's"
        if isinstance(item, Spreadsheet):
            if self._line_end is None:
                return "its rows end in different ways"
            if any("FIELD_DELIMITER" in leaf.column.block.keywords for leaf in self.row.leaves):
                return "a field has a delimiter of its own"
            if len(self.sources) < len(self.row.leaves):
                return "it has spare fields"
        return next(filter(None, map(self._column_obstacle, self.sources)), None)

    def _column_obstacle(self, source: Source) -> str | None:
        width = source.leaf.column.item_size
        if source.is_text:
            return self.surveys[source.column].obstacle()
        if not source.has_bits:
            is_known = binary_type(source.stored, width)
            return None if is_known else why_converted(source.stored, width)
        if source.stored.order == "<" and width > 1:
            return f"PDS4 cannot number the bits of {source.column.name} in its byte order"
        return None

    def in_place(self) -> Table:
        item = self.item
        fields = {s.column: self._stored_field(n, s) for n, s in enumerate(self.sources)}
        if isinstance(item, Spreadsheet):
            members, fields, size, _ = self._repacked(fields, dict.fromkeys(fields, 1))
            table = self._table("Delimited", item.offset, members, fields, size)
            return replace(
                table,
                object_length=self._length,
                record_delimiter=self._line_end,
                field_delimiter=FIELD_DELIMITERS[item.delimiter],
            )
        is_table = isinstance(item, layout.Table)
        size, base = (item.stride, item.prefix) if is_table else (item.size or 0, 0)  # type: ignore[union-attr]
        # Text with no line ends is a binary table whose fields are text.
        kind = "Character" if self._line_end else "Binary"
        table = self._table(kind, item.offset, self.row.members, fields, size, base)
        return replace(table, record_delimiter=self._line_end)

    def convert(self, file: BinaryIO) -> Table:
        """Write the same values in a form that PDS4 has, and describe that."""
        fields = {s.column: self._converted_field(n, s) for n, s in enumerate(self.sources)}
        widths = {column: 1 if self._is_csv else each.length for column, each in fields.items()}
        members, placed, size, leaves = self._repacked(fields, widths)
        places = list(map(_places, leaves))
        for chunk in cell_chunks(self.item, self.sources):
            rows = np.empty((len(chunk[0]), size), object if self._is_csv else np.uint8)
            for source, at, cells in zip(self.sources, places, chunk, strict=True):
                if self._is_csv:
                    rows[:, at[..., 0]] = _csv_cells(cells, self.surveys[source.column])
                else:
                    rows[:, at] = self._binary_cells(cells, source, widths[source.column])
            lines = (b",".join(row) + b"\r\n" for row in rows.tolist())
            file.write(b"".join(lines) if self._is_csv else rows.tobytes())
        if not self._is_csv:
            return self._table("Binary", 0, members, placed, size)
        table = self._table("Delimited", 0, members, placed, size)
        return replace(
            table, object_length=file.tell(), record_delimiter=CR_LF, field_delimiter="Comma"
        )

    def _repacked(
        self, fields: dict[Column, Field], widths: dict[Column, int]
    ) -> tuple[list[Member], dict[Column, Field], int, list[Leaf]]:
        """The columns end to end, their fields, the size of a row, and each column's place."""
        new: dict[Column, Column] = {}
        shapes = {s.column: (widths[s.column], bool(s.leaf.column.items)) for s in self.sources}
        members = repacked(self.row.members, shapes, new)
        placed = {new[c]: replace(f, location=1, length=widths[c]) for c, f in fields.items()}
        size = members[-1].end
        return members, placed, size, Row(self.row.block, members, size, None).leaves

    def _table(
        self,
        kind: str,
        offset: int,
        members: list[Member],
        fields: dict[Column, Field],
        size: int,
        base: int = 0,
    ) -> Table:
        return Table(
            kind,
            self.name,
            offset,
            self.rows,
            fixed_members(members, fields, size, base),
            record_length=None if kind == "Delimited" else size,
            description=stated(self.item.block, "DESCRIPTION", "NOTE"),
            sampling=self._sampling(),
        )

    def _stored_field(self, number: int, source: Source) -> Field:
        column, width = source.column, source.leaf.column.item_size
        own = values_of(self.item.block).items() if not isinstance(self.item, layout.Array) else ()
        shared = {k: v for k, v in own if k in CONSTANT_KEYWORDS and not k.startswith("VALID")}
        meaning = meaning_of(
            shared | values_of(column.block), source.declared, source.stored, width
        )
        field = Field(column.name, "UnsignedBitString", meaning, number, 1, width)
        if survey := self.surveys.get(column):
            length = width - 2 * survey.inset
            is_fixed = source.in_text_table and not self.row.delimited
            form = field_format(column.block, length if is_fixed else None)
            if (form or "s").endswith("s") == survey.is_number or self.row.delimited:
                form = None
            return replace(
                field,
                data_type=survey.data_type,
                location=1 + survey.inset,
                length=length,
                format=form,
            )
        if source.has_bits:
            return replace(field, bits=_bit_fields(column))
        values = (decode(cells, source.stored) for (cells,) in cell_chunks(self.item, [source]))
        meaning = with_stored_constants(meaning, source.declared, source.stored, width, values)
        return replace(field, data_type=binary_type(source.stored, width) or "", meaning=meaning)

    def _converted_field(self, number: int, source: Source) -> Field:
        field = replace(self._stored_field(number, source), format=None)
        if survey := self.surveys.get(source.column):
            if survey.is_number and survey.obstacle() and not self._is_csv:
                return replace(field, data_type="IEEE754MSBDouble", length=8)
            return replace(field, length=survey.longest)
        if source.has_bits:
            return field
        converted, width = converted_type(source.stored, field.length)
        return replace(field, data_type=binary_type(converted, width) or "", length=width)

    def _binary_cells(self, cells: Values, source: Source, width: int) -> Values:
        if survey := self.surveys.get(source.column):
            if survey.is_number and survey.obstacle():
                text = _csv_cells(cells, survey)
                numbers = np.where(text == b"", b"nan", text).astype(">f8")
                return np.ascontiguousarray(numbers)[..., None].view(np.uint8)
            if survey.data_type != "UnsignedBitString":
                cells = np.strings.ljust(np.strings.encode(source.words(cells), "utf-8"), width)
            return np.ascontiguousarray(cells.astype(f"S{width}"))[..., None].view(np.uint8)
        if source.has_bits:
            return cells if source.stored.order == ">" else cells[..., ::-1]
        converted, _ = converted_type(source.stored, cells.shape[-1])
        return encoded(decode(cells, source.stored), converted, width)

    def _sampling(self) -> Sampling | None:
        """Only if the first and last values show that there is one sample to a row."""
        block, prefix = self.item.block, "SAMPLING_PARAMETER"
        name, unit = stated(block, f"{prefix}_NAME"), stated(block, f"{prefix}_UNIT")
        keys = f"{prefix}_INTERVAL", f"MINIMUM_{prefix}", f"MAXIMUM_{prefix}"
        step, first, last = (number_of(block.get(key)) for key in keys)
        if not (name and unit and step) or first is None or last is None:
            return None
        is_a_column = any(source.column.name.upper() == name.upper() for source in self.sources)
        is_even = isclose(first + (self.rows - 1) * step, last, abs_tol=abs(step) / 1000)
        return Sampling(name, step, unit, first, last) if is_even and not is_a_column else None


def _line_ends(item: Tabular) -> tuple[str | None, int]:
    """The line end that every row has, if any, and the bytes of all the rows."""
    rows = returns = length = 0
    if isinstance(item, Spreadsheet):
        for chunk in line_chunks(item, Scan()):
            rows, length = rows + len(chunk.lines), chunk.offset + len(chunk.text) + 1
            returns += chunk.text.count(b"\r\n") + chunk.text.endswith(b"\r")
    elif isinstance(item, layout.Table) and item.interchange == "ASCII" and item.stride > 1:
        for text in row_chunks(item, item.stride):
            if text[item.stride - 1 :: item.stride].strip(b"\n"):
                return None, 0
            rows += len(text) // item.stride
            returns += text[item.stride - 2 :: item.stride].count(b"\r")
    return ({0: LF, rows: CR_LF}.get(returns) if rows else None), length


def _places(leaf: Leaf) -> Values:
    """The index in a row of each byte of a column, shaped as its cells are."""
    places = np.asarray(leaf.start)
    for count, step in (*leaf.axes, (leaf.column.item_size, 1)):
        places = places[..., None] + step * np.arange(count)
    return places


def _csv_cells(cells: Values, survey: TextSurvey) -> Values:
    """Numbers keep their digits, and a cell that holds none is left empty."""
    words = np.strings.encode(survey.source.words(cells), "utf-8")
    if not survey.is_number:
        return np.strings.add(np.strings.add(b'"', words), b'"')
    distinct, places = np.unique(words, return_inverse=True)
    plain = (word.translate(FORTRAN_EXPONENTS) for word in distinct.tolist())
    numbers = np.array([word if NUMBER.fullmatch(word) else b"" for word in plain], "S")
    return numbers[places].reshape(words.shape)


def _bit_fields(column: Column) -> tuple[Bits, ...]:
    found = []
    for bits in (each for each in column.bits if each.type and each.type.family != "spare"):
        assert bits.type
        meaning = meaning_of(values_of(bits.block), declared_for(bits.block, bits.type, 0), None, 0)
        data_type = "SignedBitString" if bits.type.family == "signed" else "UnsignedBitString"
        for item in range(bits.items or 1):
            name = f"{bits.name}_{item + 1}" if bits.items else bits.name
            start = bits.start + item * bits.item_step
            found.append(Bits(name, start + 1, start + bits.item_size, data_type, meaning))
    return tuple(sorted(found, key=lambda each: each.start))
