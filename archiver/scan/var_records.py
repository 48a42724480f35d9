"""Variable-length records that a table's column points to, in the .VAR file beside it.

A record is a 16-bit length, that many bytes, and the length again. In a Q15 record the bytes are an
exponent and mantissas, all 16-bit integers: each value is mantissa x 2^(exponent - 15).
"""

from typing import BinaryIO, Literal, NamedTuple

import numpy as np

from archiver.layout import Column, DataType, data_type
from archiver.scan.cell_rules import Flaw
from archiver.scan.decoding import Values, decode
from archiver.scan.faults import Kind
from archiver.wording import counted


class RecordForm(NamedTuple):
    is_q15: bool
    type: DataType
    width: int

    @property
    def order(self) -> Literal["big", "little"]:
        return "big" if self.type.order == ">" else "little"

    def fetch(self, file: BinaryIO, size: int, offset: int) -> bytes | Flaw:
        """The bytes between a record's two lengths."""
        if not 0 <= offset <= size - 4:
            return Flaw(Kind.RECORD, f"offset {offset:,} is outside the {size:,} bytes of {{}}")
        file.seek(offset)
        mark = file.read(2)
        length = int.from_bytes(mark, self.order)
        body, subject = file.read(length + 2), f"the record at offset {offset:,} of {{}}"
        if len(body) < length + 2:
            return Flaw(
                Kind.RECORD, f"{subject} has {counted(length, 'byte')}, and runs past its end"
            )
        if body[-2:] != mark:
            closing = int.from_bytes(body[-2:], self.order)
            return Flaw(
                Kind.RECORD, f"{subject} opens with length {length} and closes with {closing}"
            )
        if length % self.width or (self.is_q15 and not length):
            return Flaw(Kind.RECORD, f"{subject} has {counted(length, 'byte')}: not whole values")
        return body[:-2]

    def values(self, body: bytes) -> Values:
        if self.type.is_text:
            return np.array([body.decode("utf-8", "backslashreplace")] if body else [], str)
        values = decode(np.frombuffer(body, np.uint8).reshape(-1, self.width), self.type)
        if not self.is_q15:
            return values
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(values[1:].astype(float), values[:1].astype(np.int32) - 15))


def record_form(column: Column) -> RecordForm | None:
    """How a column's records are stored. None if the label does not say it in a known way."""
    block = column.block
    kind, stored = block.text("VAR_RECORD_TYPE"), data_type(block.text("VAR_DATA_TYPE"))
    width = block.integer("VAR_ITEM_BYTES") or 0
    if not stored or not column.type or column.type.family not in ("signed", "unsigned"):
        return None
    if kind == "Q15" and stored.family == "signed" and width == 2:
        return RecordForm(True, stored, 2)
    is_known = stored.family in ("signed", "unsigned", "real", "character") and stored.holds(width)
    is_usable = kind == "VAX_VARIABLE_LENGTH" and is_known and width > 0
    return RecordForm(False, stored, width) if is_usable else None


def has_record(offsets: Values) -> Values:
    """Which offsets point to a record. All bits set, which is -1, stands for none."""
    return np.asarray(offsets != (-1 if offsets.dtype.kind == "i" else np.iinfo(offsets.dtype).max))
