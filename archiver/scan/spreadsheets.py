"""Splits a spreadsheet into cells, a chunk of rows at a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

from archiver.layout import Spreadsheet
from archiver.layout.objects import DELIMITERS
from archiver.scan.chunks import FILL, LONGEST_ROW, object_chunks
from archiver.scan.faults import Fault, Kind, Scan
from archiver.scan.fixed_width import BULK_BYTES

if TYPE_CHECKING:
    from archiver.scan.aligned_sheets import AlignedRows

# Wide rows are taken in longer chunks, so that a chunk has enough of them for numpy.
_FEWEST_ROWS = 1024
_WIDE_CHUNK_BYTES = 2**19


@dataclass
class Lines:
    """`count` rows, without the last one's LF. `before` rows and `offset` bytes precede them."""

    text: bytes
    count: int
    before: int
    offset: int

    @cached_property
    def lines(self) -> list[bytes]:
        return self.text.split(b"\n")


class Split(NamedTuple):
    """The cells of the lines at `kept`, row after row. The others have too many or few."""

    cells: list[bytes]
    kept: Sequence[int]


def line_chunks(sheet: Spreadsheet, scan: Scan) -> Iterator[Lines]:
    """All rows that end in LF. Blank lines after the last row that ROWS counts are left out."""
    held, before, offset = b"", 0, 0
    size = min(sheet.row_bytes * _FEWEST_ROWS, LONGEST_ROW // 8)
    is_large = sheet.end - sheet.offset >= BULK_BYTES
    for chunk in object_chunks(sheet, size if size > _WIDE_CHUNK_BYTES else 0):
        text, mark, held = (held + chunk).rpartition(b"\n")
        count, passed = _line_feeds(text, is_large) + len(mark), len(text) + len(mark)
        end = len(text)
        while count and before + count > sheet.rows:
            line_start = text.rfind(b"\n", 0, end) + 1
            if text[line_start:end].strip(FILL):
                break
            count, end = count - 1, max(line_start - 1, 0)
        if count:
            yield Lines(text[:end], count, before, offset)
        before, offset = before + count, offset + passed
        if len(held) > LONGEST_ROW:
            break
    if held.strip(FILL):
        is_mac = b"\r" in held[:-1]
        cause = "it ends in CR, not CR LF" if is_mac else "the data end inside it, before its CR LF"
        scan.add(Fault(Kind.WRONG_LENGTH, None, cause, [before + 1], at=sheet.offset + offset))
        scan.unchecked = "a row has no line end"
    elif before != sheet.rows:
        cause = f"ROWS is {sheet.rows:,}, but there {'is' if before == 1 else 'are'} {before:,}"
        scan.add(Fault(Kind.ROW_COUNT, None, cause, [], actual=before))


def _line_feeds(text: bytes, with_numpy: bool) -> int:
    if not with_numpy:
        return text.count(b"\n")
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


class Splitter:
    """Splits rows into cells. `slots` has each cell's field; a field with ITEMS has several."""

    def __init__(self, sheet: Spreadsheet) -> None:
        assert sheet.row
        self.delimiter = sheet.delimiter
        self.fields = [leaf.column for leaf in sheet.row.leaves]
        self.slots = [field for field in self.fields for _ in range(field.items or 1)]
        own = (DELIMITERS.get(f.block.text("FIELD_DELIMITER") or "") for f in self.fields)
        self._inner = [None if mark == self.delimiter else mark for mark in own]

    def split(self, chunk: Lines) -> Split:
        mark, lines = self.delimiter, chunk.lines
        quotations = b"".join(chunk.text.split(b'"')[1::2])
        is_simple = mark not in quotations and b"\n" not in quotations and not any(self._inner)
        if is_simple and set(map(bytes.count, lines, repeat(mark))) == {len(self.slots) - 1}:
            text = chunk.text.removesuffix(b"\r").replace(b"\r\n", mark).replace(b"\n", mark)
            return Split(text.split(mark), range(len(lines)))
        rows = list(map(self.cells_of, lines))
        kept = [at for at, cells in enumerate(rows) if len(cells) == len(self.slots)]
        return Split([cell for at in kept for cell in rows[at]], kept)

    def aligned(self, chunk: Lines) -> "AlignedRows | None":
        """The rows at fixed widths, if they are regular enough for that. It imports numpy."""
        from archiver.scan.aligned_sheets import aligned_rows

        return None if any(self._inner) else aligned_rows(chunk.text, self.delimiter, self.slots)

    def cells_of(self, line: bytes) -> list[bytes]:
        cells = divide(line.removesuffix(b"\r"), self.delimiter)
        at = 0
        for field, mark in zip(self.fields, self._inner, strict=True) if any(self._inner) else ():
            if mark and field.items and at < len(cells):
                cells[at : at + 1] = divide(cells[at], mark)
            at += field.items or 1
        return cells


def divide(text: bytes, mark: bytes) -> list[bytes]:
    if b'"' not in text or text.count(b'"') % 2:
        return text.split(mark)
    cells: list[bytes] = re.findall(rb'((?:"[^"]*+"|[^"%b])*+)[%b]' % (mark, mark), text + mark)
    return cells


def unquoted(cell: bytes) -> bytes:
    text = cell.strip(b" ")
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == 34 else text
