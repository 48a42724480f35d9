"""Reads values through a PDS4 label that we wrote. It uses nothing that describes PDS3 data."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from archiver.pds4.model import CR_LF, FIELD_DELIMITERS

NAMESPACE = "{http://pds.nasa.gov/pds4/pds/v1}"
_Values: TypeAlias = NDArray[Any]
_BINARY = re.compile(r"(Signed|Unsigned|IEEE754|Complex)(MSB|LSB|)(Byte|Single|Double|[0-9]+)")
_KINDS = {"Signed": "i", "Unsigned": "u", "IEEE754": "f", "Complex": "c"}
_SIZES = {"Byte": "1", "Single": "4", "Double": "8"}
_TEXT_NUMBERS = {"ASCII_Integer": "i8", "ASCII_NonNegative_Integer": "u8", "ASCII_Real": "f8"}


def text(element: Element, *path: str) -> str:
    return (element.findtext("/".join(NAMESPACE + name for name in path)) or "").strip()


def children(element: Element, prefix: str | tuple[str, ...]) -> list[Element]:
    return [each for each in element if each.tag.removeprefix(NAMESPACE).startswith(prefix)]


def _dtype(data_type: str) -> np.dtype[Any] | None:
    if found := _BINARY.fullmatch(data_type):
        order = "<" if found[2] == "LSB" else ">"
        return np.dtype(order + _KINDS[found[1]] + _SIZES.get(found[3], found[3]))
    return None


class ArrayReader:
    """An Array's values, some at a time."""

    def __init__(self, array: Element, file: BinaryIO) -> None:
        axes = sorted(children(array, "Axis_Array"), key=lambda a: int(text(a, "sequence_number")))
        self.axes = [(text(axis, "axis_name"), int(text(axis, "elements"))) for axis in axes]
        self._dtype = _dtype(text(array, "Element_Array", "data_type")) or np.dtype("u1")
        self._file = file
        file.seek(int(text(array, "offset")))

    def take(self, count: int) -> _Values:
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)


class PlacedField(NamedTuple):
    """A field's element, and where each repetition starts: a byte of the record, or a cell."""

    element: Element
    starts: _Values


class TableReader:
    """A table's fields, some records at a time. An empty cell is masked."""

    def __init__(self, table: Element, file: BinaryIO) -> None:
        (record,) = children(table, "Record_")
        self.records = int(text(table, "records"))
        self._file, self._line_end = file, text(table, "record_delimiter")
        marks = {name: mark for mark, name in FIELD_DELIMITERS.items()}
        self._delimiter = marks.get(text(table, "field_delimiter"))
        if self._delimiter:
            self.fields, self._length = list(_delimited(record, np.asarray(0))), _cells_in(record)
        else:
            self.fields = list(_fixed(record, np.asarray(0)))
            self._length = int(text(record, "record_length"))
        file.seek(int(text(table, "offset")))

    def take(self, count: int) -> list[_Values]:
        if self._delimiter:
            return self._take_delimited(count, self._delimiter)
        rows = np.frombuffer(self._file.read(count * self._length), np.uint8)
        rows = rows.reshape(count, self._length)
        ending = b"\r\n" if self._line_end == CR_LF else b"\n"
        if self._line_end and (rows[:, -len(ending) :] != list(ending)).any():
            raise ValueError("a record does not end in its delimiter")
        found = []
        for element, starts in self.fields:
            places = starts[..., None] + np.arange(int(text(element, "field_length")))
            found.append(
                _decoded(np.ascontiguousarray(rows[:, places]), text(element, "data_type"))
            )
        return found

    def _take_delimited(self, count: int, mark: bytes) -> list[_Values]:
        cell = re.compile(rb'(?:"([^"]*)"|([^"%b]*))[%b]' % (mark, mark))
        ending = b"\r\n" if self._line_end == CR_LF else b"\n"
        lines = (line.removesuffix(ending) for line in islice(self._file, count))
        split = [
            [quoted or bare for quoted, bare in cell.findall(line + mark)]
            if b'"' in line
            else line.split(mark)
            for line in lines
        ]
        rows = np.array(split, object).reshape(count, self._length)
        return [_parsed(rows[:, at].astype("S"), text(e, "data_type")) for e, at in self.fields]


def _fixed(parent: Element, starts: _Values) -> Iterator[PlacedField]:
    for member in children(parent, ("Field_", "Group_")):
        if count := int(text(member, "repetitions") or 0):
            first = starts + int(text(member, "group_location")) - 1
            step = int(text(member, "group_length")) // count
            yield from _fixed(member, np.asarray(first)[..., None] + step * np.arange(count))
        else:
            yield PlacedField(member, np.asarray(starts + int(text(member, "field_location")) - 1))


def _cells_in(parent: Element) -> int:
    groups = children(parent, "Group_")
    repeated = sum(int(text(group, "repetitions")) * _cells_in(group) for group in groups)
    return len(children(parent, "Field_")) + repeated


def _delimited(parent: Element, starts: _Values) -> Iterator[PlacedField]:
    for member in children(parent, ("Field_", "Group_")):
        if count := int(text(member, "repetitions") or 0):
            step = _cells_in(member)
            yield from _delimited(member, starts[..., None] + step * np.arange(count))
            starts = np.asarray(starts + count * step)
        else:
            yield PlacedField(member, starts)
            starts = np.asarray(starts + 1)


def _decoded(raw: _Values, data_type: str) -> _Values:
    """A bit string stays bytes."""
    if data_type.endswith("BitString"):
        return raw
    if dtype := _dtype(data_type):
        return raw.view(dtype).reshape(raw.shape[:-1])
    return _parsed(raw.view(f"S{raw.shape[-1]}")[..., 0], data_type)


def _parsed(cells: _Values, data_type: str) -> _Values:
    words = np.strings.strip(cells, b"\0 \r\n")
    if data_type not in _TEXT_NUMBERS:
        return np.strings.decode(words, "utf-8" if data_type == "UTF8_String" else "ascii")
    gaps = cells == b""
    return np.ma.MaskedArray(np.where(gaps, b"0", words).astype(_TEXT_NUMBERS[data_type]), gaps)


def bit_field(raw: _Values, element: Element) -> _Values:
    """The bits of one Field_Bit in each cell, as 0 and 1 along the last axis."""
    first, last = (int(text(element, f"{end}_bit_location")) for end in ("start", "stop"))
    return np.unpackbits(raw, axis=-1)[..., first - 1 : last]
