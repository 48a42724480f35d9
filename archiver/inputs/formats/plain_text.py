"""CSV, TSV, blank-separated and fixed-width text.

A block of regular rows is cut up by numpy. Any other block goes through the csv module.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows
from archiver.inputs.shapes import Array, cells_at
from archiver.inputs.sources import TableSource
from archiver.inputs.text import open_blocks
from archiver.inputs.text_tables import not_tables
from archiver.inputs.text_tables.chunks import (
    CHUNK_BYTES,
    refuse_extra_cells,
    rows_from_records,
    text_rows,
    text_source,
)
from archiver.inputs.text_tables.comments import comment_marks, is_comment, with_hashes
from archiver.inputs.text_tables.dialect import dialect_of
from archiver.inputs.text_tables.heading import SAMPLE_RECORDS, Record, is_rule, is_value
from archiver.inputs.text_tables.short_rows import refuse_wrapped_rows, short_row_error
from archiver.inputs.text_tables.split_block import cut
from archiver.inputs.text_tables.split_lines import OpenQuoteError, lines_of, records

BLOCK_BYTES = 1 << 20


_MOST_SAMPLE_LINES = 100_000


def read(origin: Origin, options: ReadOptions) -> TableSource:
    not_tables.refuse_by_signature(origin)
    origin.counts = "line"
    reader = TextTable(origin, options)
    heading, rows = reader.dialect.heading, reader.chunks
    if options.header_row is None and not (options.names or options.delimiter):
        data = reader.dialect.data
        not_tables.refuse_touching_numbers(heading, data, origin)
        not_tables.refuse_prose(heading.names, data, origin)
        if (
            len(heading.names) == 1
            and len(data) >= SAMPLE_RECORDS - 1
            and not any(is_value(row[0]) for row in data)
        ):
            rows = reader.chunks_of_one_column
    return text_source(heading, rows, origin, reader.delimiter)


class TextTable:
    """A text file whose first lines have been judged, ready to yield its rows."""

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin, self.options = origin, options
        lines = self._first_lines()
        self.marks = comment_marks(lines, options)
        self.dialect = dialect_of(with_hashes(lines, self.marks), options, origin)
        is_guessed = options.header_row is None and not (options.names or options.delimiter)
        if not self.dialect.is_whole or (is_guessed and len(self.dialect.heading.names) == 1):
            refuse_wrapped_rows(lines, origin)
        self.delimiter = self.dialect.delimiter
        self._above = self.dialect.lines_above_data
        origin.adopt(self.dialect.origin)

    @cached_property
    def _starts_with_values(self) -> bool:
        data = self.dialect.data
        return bool(data) and all(is_value(row[0]) for row in data[-20:])

    def _first_lines(self) -> list[str]:
        """Up to SAMPLE_RECORDS rows. Comments, and lines above `header_row`, do not count."""
        lines: list[str] = []
        rows, marks = 0, ("#", "%", "; ", "!", "//", self.options.comment or "#")
        for _, block in open_blocks(self.origin, self.options.encoding, 1 << 16):
            for line in lines_of(block):
                lines.append(line)
                if len(lines) >= (self.options.header_row or 0):
                    rows += bool(line.strip()) and not line.startswith(marks)
                    if rows >= SAMPLE_RECORDS or len(lines) > _MOST_SAMPLE_LINES:
                        return lines
        return lines

    def chunks_of_one_column(self, names: Sequence[str]) -> Iterator[Rows]:
        return map(not_tables.refuse_table_below_text, self.chunks(names))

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
        marks = b"#" + bytes(mark.encode()[0] for mark in self.marks)
        edges = None if has_lone_gap else cut(block, self.delimiter, len(names), marks)
        if edges and self._lines_up(block, *edges):
            yield from self._gather(block, *edges, line, names)
            return
        lines, split = with_hashes(lines_of(block), self.marks), self.dialect.splitter(self.origin)
        found = list(records(lines, line, self.delimiter, self.origin, True, split))
        kept = [record for record in found if self._is_data(record, len(names))]
        yield from rows_from_records(kept, names, self.origin)

    def _lines_up(self, block: bytes, starts: Array, lengths: Array) -> bool:
        """Whether each cell lies in its own field, if the table has fixed ones."""
        if not self.dialect.fields:
            return True
        line_ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        places = starts - np.concatenate([[0], line_ends[:-1] + 1])
        edges = np.array(self.dialect.fields.starts)[:, None]
        return bool((places >= edges).all() and ((places + lengths)[:-1] <= edges[1:]).all())

    def _is_data(self, record: Record, width: int) -> bool:
        line, cells = record
        if width > 1 and not any(cells):
            return False
        if self._is_comment(cells, width) or (self._starts_with_values and is_rule(cells)):
            self.origin.warn("comment", line, "passed over as a comment, as are others like it")
            return False
        mend = "Put text that holds the delimiter in quotes, or set delimiter or header_row."
        refuse_extra_cells(record, width, self.origin, mend)
        if len(cells) < width:
            raise short_row_error(record, width, self.delimiter, self.origin)
        return True

    def _is_comment(self, cells: list[str], width: int) -> bool:
        """#1 may be a value, in a full row whose first column is text."""
        if not is_comment(cells):
            return False
        is_marked = re.match(r"#+\s", cells[0]) or self._starts_with_values
        return bool(
            is_marked or len(cells) < width or (any(cells[width:]) and cells[0][1:2].isalpha())
        )

    def _gather(
        self, block: bytes, starts: Array, lengths: Array, line: int, names: Sequence[str]
    ) -> Iterator[Rows]:
        lines = np.arange(line, line + starts.shape[1])
        if np.count_nonzero(lengths[0]) < len(lines) and not (filled := lengths.any(axis=0)).all():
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
