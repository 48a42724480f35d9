"""CSV, TSV and blank-separated text.

A block of regular rows is cut up by numpy. Any other block goes through the csv module.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows
from archiver.inputs.shapes import Array
from archiver.inputs.sources import TableSource
from archiver.inputs.text import open_blocks
from archiver.inputs.text_tables import heading
from archiver.inputs.text_tables.chunks import (
    CHUNK_BYTES,
    refuse_extra_cells,
    rows_from_records,
    text_rows,
    text_source,
)
from archiver.inputs.text_tables.dialect import dialect_of
from archiver.inputs.text_tables.heading import Record
from archiver.inputs.text_tables.split_block import cells_at, cut
from archiver.inputs.text_tables.split_lines import OpenQuoteError, lines_of, records
from archiver.wording import counted

BLOCK_BYTES = 1 << 20


_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or encrypted workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"SIMPLE  =": "a FITS file",
    b"PK\x03\x04": "a zip archive, but neither xlsx nor npz",
}


def _refuse_other_formats(origin: Origin) -> None:
    with Path(origin.path or "").open("rb") as file:
        start = file.read(16)
    if what := next((name for mark, name in _FOREIGN.items() if start.startswith(mark)), None):
        mend = "Save the table as CSV, xlsx, npy, npz or Parquet."
        raise origin.error(None, f"the file is {what}", mend=mend)


def read(origin: Origin, options: ReadOptions) -> TableSource:
    _refuse_other_formats(origin)
    origin.counts = "line"
    reader = DelimitedText(origin, options)
    return text_source(reader.heading, reader.chunks, origin, reader.delimiter)


class DelimitedText:
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin, self.options = origin, options
        dialect = dialect_of(self._first_lines(), options, origin)
        self.delimiter, self.heading = dialect.delimiter, dialect.heading
        self._above = dialect.lines_above_data
        origin.warnings += dialect.origin.warnings

    def _first_lines(self) -> list[str]:
        lines: list[str] = []
        for _, block in open_blocks(self.origin, self.options.encoding, 1 << 16):
            lines += lines_of(block)
            if len(lines) > heading.SAMPLE_RECORDS:
                break
        return lines[: 2 * heading.SAMPLE_RECORDS]

    def chunks(self, names: Sequence[str]) -> Iterator[Rows]:
        size = min(max(BLOCK_BYTES, len(names) * BLOCK_BYTES // 128), 8 * BLOCK_BYTES)
        pending, pending_line, unclosed = b"", 0, None
        for line, block in open_blocks(self.origin, self.options.encoding, size):
            if pending:
                line, block = pending_line, pending + block
            elif line <= self._above:
                *above, block = block.split(b"\n", self._above - line + 1)
                line += len(above)
            try:
                yield from self._block_rows(block, line, names)
                pending, unclosed = b"", None
            except OpenQuoteError as error:
                pending, pending_line, unclosed = block, line, error
        if unclosed:
            raise unclosed

    def _block_rows(self, block: bytes, line: int, names: Sequence[str]) -> Iterator[Rows]:
        if not block:
            return
        # Programs write a lone empty cell as "", to tell it from a blank line.
        has_lone_gap = len(names) == 1 and b'""' in block
        if not has_lone_gap and (edges := cut(block, self.delimiter, len(names))):
            yield from self._gather(block, *edges, line, names)
            return
        found = list(records(lines_of(block), line, self.delimiter, self.origin, strict=True))
        kept = [record for record in found if self._is_data(record, len(names))]
        yield from rows_from_records(kept, names, self.origin)

    def _is_data(self, record: Record, width: int) -> bool:
        line, cells = record
        if width > 1 and not any(cells):
            return False
        if heading.is_comment(cells) and (len(cells) < width or cells[0].startswith("# ")):
            self.origin.warn("comment", line, "passed over as a comment, as are others like it")
            return False
        mend = "Put text that holds the delimiter in quotes, or set delimiter or header_row."
        refuse_extra_cells(record, width, self.origin, mend)
        if len(cells) < width:
            cause = f"the row has {counted(len(cells), 'cell')}, but {width} columns are named"
            raise self.origin.error(line, cause, mend="Complete the row, or remove it.")
        return True

    def _gather(
        self, block: bytes, starts: Array, lengths: Array, line: int, names: Sequence[str]
    ) -> Iterator[Rows]:
        lines = np.arange(line, line + starts.shape[1])
        if not (filled := lengths.any(axis=0)).all():
            starts, lengths, lines = starts[:, filled], lengths[:, filled], lines[filled]
        widths = lengths.max(axis=1, initial=1)
        padded = block + bytes(int(widths.max()) + 8)
        step = max(1, CHUNK_BYTES // int(widths.sum()))
        for at in range(0, len(lines), step):
            part = slice(at, at + step)
            arrays = [
                cells_at(padded, s[part], n[part]) for s, n in zip(starts, lengths, strict=True)
            ]
            yield text_rows(names, arrays, self.origin, lines[part])
