"""A PDS3 table's columns and their cells, a chunk of rows at a time, and what text cells hold."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from archiver.layout import Array, Column, DataType, Leaf, Spreadsheet, Table
from archiver.layout.types import TYPES
from archiver.pds4.model import UndescribableError
from archiver.reader.conversion import Conversion, Converted
from archiver.reader.text_values import as_cells, from_text
from archiver.scan.cell_rules import FORTRAN_EXPONENTS
from archiver.scan.chunks import FROM_EBCDIC, row_chunks
from archiver.scan.declared_values import Declared, declared_for, shared_constants
from archiver.scan.decoding import Values, stored_cells
from archiver.scan.faults import Scan
from archiver.scan.spreadsheets import Splitter, line_chunks

Tabular: TypeAlias = Table | Spreadsheet | Array

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_INTEGER = re.compile(rb"[+-]?0+")
NUMBER = re.compile(rb"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([Ee][+-]?[0-9]+)?")
_CLOCK = r"00(:00(:00(\.0+)?)?)?"
_TIME_TYPES = {
    "ASCII_Date_YMD": r"0000-00(-00)?Z?",
    "ASCII_Date_DOY": r"0000-000Z?",
    "ASCII_Date_Time_YMD_UTC": rf"0000-00-00(T{_CLOCK})?Z",
    "ASCII_Date_Time_DOY_UTC": rf"0000-000(T{_CLOCK})?Z",
    "ASCII_Date_Time_YMD": rf"0000-00-00(T{_CLOCK})?Z?",
    "ASCII_Date_Time_DOY": rf"0000-000(T{_CLOCK})?Z?",
    "ASCII_Time": r"00:00(:00(\.0+)?)?Z?",
}
_MAY_OVERFLOW = re.compile(rb"0{19}|[DEde]\+?000")


class Source(NamedTuple):
    """A column that holds values. `column` is the layout's own; `leaf` says how to cut it."""

    column: Column
    leaf: Leaf
    stored: DataType
    declared: Declared
    in_text_table: bool

    @property
    def is_text(self) -> bool:
        return self.stored.is_text or self.stored.family == "ebcdic"

    @property
    def has_bits(self) -> bool:
        return bool(self.column.bits) and not self.is_text

    def words(self, cells: Values) -> Values:
        """Text cells without their padding and quotes."""
        plain = Conversion()
        return from_text(cells, TYPES["CHARACTER"], Declared(), plain, self.in_text_table).values

    def numbers(self, cells: Values) -> Converted:
        """Text cells as `archiver.read` returns them, with gaps and constants masked."""
        masked = Conversion(masked=True)
        return from_text(cells, self.stored, self.declared, masked, self.in_text_table)


def sources_of(item: Tabular) -> list[Source]:
    """The columns in the label's order, without spares."""
    assert item.row
    shared = () if isinstance(item, Array) else shared_constants(item.block)
    found = []
    for leaf in item.row.leaves:
        column, stored = leaf.column, leaf.column.type
        if stored and (stored.family != "spare" or column.bits):
            stored = TYPES["MSB_BIT_STRING"] if stored.family == "spare" else stored
            declared = declared_for(column.block, stored, column.item_size, shared)
            found.append(Source(column, _whole(leaf), stored, declared, bool(item.row.ascii)))
    return found


def _whole(leaf: Leaf) -> Leaf:
    """A column whose bits are counted through all of its items is one string of bits."""
    column = leaf.column
    if all(bits.end <= 8 * column.item_size for bits in column.bits):
        return leaf
    is_swapped = column.type and column.type.order == "<" and column.item_size > 1
    if is_swapped or column.item_step != column.item_size:
        raise UndescribableError(f"the bit columns of {column.name} run across its items")
    size = column.end - column.start
    whole = replace(column, items=None, size=size, item_size=size, item_step=size)
    return leaf._replace(column=whole, axes=leaf.axes[:-1])


def cell_chunks(item: Tabular, sources: list[Source]) -> Iterator[list[Values]]:
    """For some rows, each column's cells: text as byte strings, and binary values as bytes."""
    if isinstance(item, Spreadsheet):
        yield from _delimited_cells(item, sources)
        return
    base, stride = (item.prefix, item.stride) if isinstance(item, Table) else (0, item.size or 1)
    for rows in row_chunks(item, stride):
        yield [_cells(stored_cells(rows, stride, each.leaf, base), each) for each in sources]


def _cells(raw: Values, source: Source) -> Values:
    if source.stored.family == "ebcdic":
        raw = np.frombuffer(FROM_EBCDIC, np.uint8)[raw]
    return as_cells(raw) if source.is_text else raw


def _delimited_cells(sheet: Spreadsheet, sources: list[Source]) -> Iterator[list[Values]]:
    splitter = Splitter(sheet)
    width = len(splitter.slots)
    firsts = {column: slot for slot, column in reversed(list(enumerate(splitter.slots)))}
    for chunk in line_chunks(sheet, Scan()):
        cells, found = splitter.split(chunk).cells, []
        for column in (source.column for source in sources):
            slots = range(firsts[column], firsts[column] + (column.items or 1))
            items = [np.array(cells[slot::width], "S") for slot in slots]
            found.append(np.stack(items, axis=-1) if column.items else items[0])
        yield found


@dataclass
class TextSurvey:
    """What all the cells of a text column have shown. A shape is a cell with every digit as 0."""

    source: Source
    is_delimited: bool
    shapes: set[bytes] = field(default_factory=set)
    longest: int = 1
    is_ascii: bool = True
    is_utf8: bool = True
    is_bare: bool = True
    is_enclosed: bool = True
    has_blank_cells: bool = False
    has_constant_times: bool = False
    fits_csv: bool = True
    # numpy's kinds for the chunks that hold long numbers.
    number_kinds: set[str] = field(default_factory=set)

    def add(self, cells: Values) -> None:
        family = self.source.stored.family
        self.longest = max(self.longest, cells.itemsize)
        if not cells.tobytes().isascii():
            self.is_ascii = False
            self.is_utf8 &= _is_utf8(cells)
        words = np.strings.encode(self.source.words(cells), "utf-8")
        is_bare = np.strings.strip(cells, b"\0 \r\n") == words
        is_enclosed = np.strings.startswith(cells, b'"') & np.strings.endswith(cells, b'"')
        is_enclosed &= np.strings.count(cells, b'"') == 2
        if self.is_delimited:
            is_bare = is_enclosed | (is_bare & (np.strings.count(cells, b'"') == 0))
            self.has_blank_cells |= bool(((words == b"") & (cells != b"")).any())
        self.is_bare &= bool(is_bare.all())
        self.is_enclosed &= bool(is_enclosed.all()) and self.source.in_text_table
        text = words.tobytes()
        self.fits_csv &= not any(mark in text for mark in (b'"', b"\r", b"\n"))
        if family in ("ascii_integer", "ascii_real", "date", "time"):
            self.shapes.update(np.frombuffer(text.translate(_DIGITS_AS_ZERO), words.dtype).tolist())
        if family in ("date", "time"):
            self.has_constant_times |= bool(self.source.numbers(cells).mask.any())
        if family in ("ascii_integer", "ascii_real") and any(
            map(_MAY_OVERFLOW.search, self.shapes)
        ):
            self.number_kinds.add(self.source.numbers(cells).values.dtype.kind)

    @property
    def is_number(self) -> bool:
        return self.data_type.endswith(("Integer", "Real"))

    @property
    def data_type(self) -> str:
        """The narrowest PDS4 type that is true of every cell, once gaps are left empty."""
        family = self.source.stored.family
        numbers = [s for s in self.shapes if NUMBER.fullmatch(s.translate(FORTRAN_EXPONENTS))]
        is_signed = any(shape.startswith(b"-") for shape in numbers)
        if "O" in self.number_kinds or ("u" in self.number_kinds and is_signed):
            return "ASCII_String"  # PDS4's numbers have at most 64 bits.
        if family == "ascii_integer" and all(map(_INTEGER.fullmatch, numbers)):
            return "ASCII_NonNegative_Integer" if "u" in self.number_kinds else "ASCII_Integer"
        if family in ("ascii_integer", "ascii_real"):
            return "ASCII_Real"
        if family in ("date", "time") and not self.has_constant_times:
            for name, pattern in _TIME_TYPES.items():
                if all(re.fullmatch(pattern.encode(), shape) for shape in self.shapes):
                    return name
        if self.is_utf8:
            return "ASCII_String" if self.is_ascii else "UTF8_String"
        if self.source.in_text_table:
            raise UndescribableError(f"{self.source.column.name} is neither ASCII nor UTF-8")
        return "UnsignedBitString"

    @property
    def inset(self) -> int:
        """1 if the column takes in the quotes around its cells, which a field must leave out."""
        return int(self.is_enclosed and not self.is_delimited and self.longest > 2)

    def obstacle(self) -> str | None:
        """Why PDS4 cannot describe the cells as they are written."""
        name = self.source.column.name
        if self.source.stored.family == "ebcdic":
            return f"{name} is EBCDIC"
        if not self.is_bare and not self.inset and self.data_type != "UnsignedBitString":
            return f"{name} has quotes that PDS4 would read as part of the value"
        odd = {shape for shape in self.shapes if not NUMBER.fullmatch(shape)}
        if self.is_delimited and not self.has_blank_cells:
            odd.discard(b"")
        if self.is_number and odd:
            return f"{name} has blanks, words or D exponents, which PDS4 does not read as numbers"
        return None


def _is_utf8(cells: Values) -> bool:
    try:
        np.strings.decode(cells, "utf-8")
    except UnicodeDecodeError:
        return False
    return True


def survey_text(item: Tabular, sources: list[Source]) -> dict[Column, TextSurvey]:
    """One pass over the table's text columns."""
    texts = [source for source in sources if source.is_text]
    surveys = {each.column: TextSurvey(each, isinstance(item, Spreadsheet)) for each in texts}
    for chunk in cell_chunks(item, texts) if texts else ():
        for survey, cells in zip(surveys.values(), chunk, strict=True):
            survey.add(cells)
    return surveys
