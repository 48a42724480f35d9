"""Measures a table, then writes it. The label needs the sizes before any data are written."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import InputWarning, Rows, open_table
from archiver.inputs.prefetch import prefetched
from archiver.inputs.shapes import Array, byte_matrix, right_justified
from archiver.layout.types import TYPES
from archiver.odl.values import Symbol
from archiver.writers.protocol import UNKNOWN, LabelObject
from archiver.writers.tables import row_layout
from archiver.writers.tables.binary_columns import dtype_of, encode_binary
from archiver.writers.tables.fitting import fit
from archiver.writers.tables.row_layout import Slot
from archiver.writers.tables.sources import kind_of, prepared
from archiver.writers.tables.spec import DELIMITERS, EXTENSIONS, WIDEST_ROW, TableSpec
from archiver.writers.tables.text_columns import encode_text

_BUFFER_BYTES = 8 << 20
_SAMPLING = ("SAMPLING_PARAMETER_NAME", "SAMPLING_PARAMETER_UNIT", "SAMPLING_PARAMETER_INTERVAL")


def measure_table(spec: TableSpec, source: Any) -> "MeasuredTable":
    """The table that `spec` makes of `source`, which is anything that `open_table` takes."""
    return MeasuredTable(spec, source)


class MeasuredTable:
    """A table's sizes and label objects, ready to write. Its `spec` has nothing left unset."""

    def __init__(self, spec: TableSpec, source: Any) -> None:
        self._source = open_table(source)
        try:
            self.spec, self.rows = fit(spec, [self._source])
            place = row_layout.binary_layout if spec.form == "binary" else row_layout.text_layout
            self._layout = place(self.spec)
        except ArchiverError as error:
            error.path = error.path or self._source.origin.path
            raise
        self.extension = EXTENSIONS[spec.form]
        names = self._names_row() if spec.header else b""
        self._blank = self._blank_row(len(names))
        self.row_bytes = len(self._blank)
        if spec.form == "spreadsheet":
            self._header = names and names + b"\r\n"
            self.record_type, self.header_records = "STREAM", int(spec.header)
            longest, data_bytes = self._measure_lines()
            self.record_bytes = max(longest, len(self._header), 2)
        else:
            self.record_type, self.record_bytes = "FIXED_LENGTH", self.row_bytes
            self.header_records = int(spec.header)
            self._header = names and names.ljust(self.row_bytes - 2) + b"\r\n"
            data_bytes = self.rows * self.row_bytes
        self.header_bytes = len(self._header)
        self.records = self.header_records + self.rows
        self.total_bytes = self.header_bytes + data_bytes
        self.header = self._header_object() if spec.header else None
        self.table = self._table_object()

    @property
    def warnings(self) -> list[InputWarning]:
        """Complete once the table is written."""
        return self._source.warnings

    def write(self, file: BinaryIO) -> None:
        """Streams the header and the rows. A value that does not fit raises ArchiverError."""
        file.write(self._header)
        written = self.header_bytes
        for buffer in prefetched(self._buffers()):
            data = buffer[buffer != 0] if self.spec.form == "spreadsheet" else buffer.ravel()
            file.write(data.data)
            written += data.size
        if written != self.total_bytes:
            raise self._source.origin.error(None, "the data changed while they were written")

    def _names_row(self) -> bytes:
        columns = [slot.leaf.column for slot in self._layout.slots]
        names = [
            f"{column.name}_{item + 1}" if column.items else column.name
            for column in columns
            for item in range(column.items or 1)
        ]
        for name in names:
            if '"' in name or not (name.isascii() and name.isprintable()):
                raise ArchiverError(f"the name {name!r} must be ASCII, without double quotes")
        return self.spec.delimiter.join(f'"{name}"' for name in names).encode()

    def _blank_row(self, names_bytes: int) -> bytes:
        """A row without values. In fixed records it is padded to fit the row of names too."""
        ending = b"" if self.spec.form == "binary" else b"\r\n"
        blank = self._layout.blank
        needed = max(len(blank), names_bytes * (self.spec.form == "ascii")) + len(ending)
        size = self.spec.row_bytes or needed
        if not needed <= size <= WIDEST_ROW:
            cause = f"row_bytes is {size:,}, but a row needs {needed:,}"
            raise self._source.origin.error(None, cause)
        return blank.ljust(size - len(ending), b" " if ending else b"\0") + ending

    def _measure_lines(self) -> tuple[int, int]:
        longest = total = 0
        for buffer in prefetched(self._buffers()):
            lengths = np.count_nonzero(buffer, axis=1)
            longest, total = max(longest, int(lengths.max())), total + int(lengths.sum())
        return longest, total

    def _buffers(self) -> Iterator[Array]:
        """The rows as matrices of bytes. A spreadsheet's have zeros, which are not written."""
        for chunk in filter(len, self._source.chunks()):
            if self.spec.form == "spreadsheet":
                yield self._lines(chunk)
                continue
            for rows in chunk.split(max(1, _BUFFER_BYTES // self.row_bytes)):
                buffer = _repeated(self._blank, len(rows))
                for slot in self._layout.slots:
                    values, shape = self._encode(slot, rows), (len(rows), *slot.counts)
                    strides = (self.row_bytes, *slot.strides)
                    target: Array = np.ndarray(shape, values.dtype, buffer, slot.offset, strides)
                    target[...] = values.reshape(shape)
                yield buffer

    def _lines(self, rows: Rows) -> Array:
        """A field is as wide as these rows need, so that one long cell does not slow all others."""
        fields = []
        for slot in self._layout.slots:
            text, quote = self._encode(slot, rows), b'"' * row_layout.is_quoted(slot.leaf.column)
            blank = quote + bytes(text.itemsize) + quote + self.spec.delimiter.encode()
            cells = _repeated(blank, text.size)
            cells[:, len(quote) : len(quote) + text.itemsize] = byte_matrix(text)
            fields.append(cells.reshape(len(rows), -1))
        ending = _repeated(self._blank[len(self._layout.blank) :], len(rows))
        return np.concatenate([*fields[:-1], fields[-1][:, :-1], ending], axis=1)

    def _encode(self, slot: Slot, rows: Rows) -> Array:
        column = slot.leaf.column
        stored = TYPES[column.data_type or ""]
        cells = prepared(column, slot.leaf.cells(rows), kind_of(stored))
        if not stored.is_text:
            return encode_binary(column, cells).astype(dtype_of(column), copy=False)
        text = encode_text(column, cells, quoted=self.spec.form != "binary")
        if self.spec.form == "spreadsheet":
            return text
        text = text.astype(f"S{column.bytes}", copy=False)
        if np.count_nonzero(byte_matrix(text)[:, -1]) == text.size:
            return text
        if cells.kind.is_number:
            return right_justified(text)
        return np.maximum(np.ascontiguousarray(text).view(np.uint8), 32).view(text.dtype)

    def _header_object(self) -> LabelObject:
        keywords = {
            "HEADER_TYPE": Symbol("TEXT"),
            "INTERCHANGE_FORMAT": Symbol("ASCII"),
            "BYTES": self.header_bytes,
            "RECORDS": self.header_records,
            "DESCRIPTION": "The names of the columns.",
        }
        return LabelObject("HEADER", keywords)

    def _table_object(self) -> LabelObject:
        spec, count = (
            self.spec,
            row_layout.count_columns(self._layout.members, self.spec.count_containers),
        )
        derived: dict[str, Any] = {"NAME": spec.name}
        if spec.form == "spreadsheet":
            derived |= {"ROWS": self.rows, "ROW_BYTES": self.row_bytes, "FIELDS": count}
            derived["FIELD_DELIMITER"] = DELIMITERS[spec.delimiter]
        else:
            derived["INTERCHANGE_FORMAT"] = Symbol(spec.form.upper())
            derived |= {"ROWS": self.rows, "COLUMNS": count, "ROW_BYTES": self.row_bytes}
        name = (spec.object_name or "").upper() or (
            "SPREADSHEET" if "FIELDS" in derived else "TABLE"
        )
        if name.endswith("SPREADSHEET") != (spec.form == "spreadsheet"):
            raise ArchiverError(f"an object named {name} cannot have the format {spec.form}")
        required = dict.fromkeys(_SAMPLING, UNKNOWN) if name.endswith("SERIES") else {}
        extra = {**required, **spec.keywords}
        keywords = row_layout.with_keywords(name, derived, extra, spec.description)
        return LabelObject(name, keywords, self._layout.members, spec.structure)


def _repeated(row: bytes, count: int) -> Array:
    return np.frombuffer(bytearray(row) * count, np.uint8).reshape(count, -1)
