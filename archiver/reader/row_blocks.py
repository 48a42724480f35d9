"""Reads some columns of a table or spreadsheet a block of rows at a time, in bounded memory."""

from collections.abc import Iterator
from dataclasses import replace

from archiver.layout import Member, Spreadsheet, Table
from archiver.reader.columns import Conversion, Converted
from archiver.reader.tables import read_fixed, read_sheet
from archiver.scan.faults import Scan
from archiver.scan.spreadsheets import line_chunks

BLOCK_BYTES = 1 << 22


def row_blocks(item: Table | Spreadsheet) -> Iterator[Table | Spreadsheet]:
    """Yield the object as several shorter ones. It must be stored plainly, row after row."""
    if isinstance(item, Spreadsheet):
        for chunk in line_chunks(item, Scan()):
            size = len(chunk.text) + 1
            yield replace(item, offset=item.offset + chunk.offset, rows=len(chunk.lines), size=size)
        return
    most = max(1, BLOCK_BYTES // item.stride)
    for first in range(0, item.rows, most):
        rows = min(most, item.rows - first)
        offset = item.offset + first * item.stride
        yield replace(item, offset=offset, rows=rows, size=rows * item.stride)


def read_block(block: Table | Spreadsheet, members: list[Member]) -> Converted:
    """The members' true values, and a mask of the missing ones.

    The bytes have not been scanned, so a malformed cell raises ValueError or UnreadableError.
    """
    conversion = Conversion(scaled=True, masked=True)
    if isinstance(block, Spreadsheet):
        return read_sheet(block, members, conversion)
    return read_fixed(block, members, conversion)
