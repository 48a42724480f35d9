"""CSV, TSV and blank-separated text.

A block of regular rows is cut up by numpy. Any other block goes through the csv module.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import heading
from archiver.inputs.heading import Heading, Record
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows
from archiver.inputs.shapes import Array
from archiver.inputs.text import open_blocks
from archiver.wording import counted

BLOCK_BYTES = 1 << 20

_NO_DELIMITER = "\x1f"
_QUOTE, _NEWLINE = ord('"'), ord("\n")
_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+)')
_BLANKS_AFTER_QUOTE = r'(?<=[^"]")[ ]+(?={}|$)'
# Clears all but the first n bytes of a word.
_KEEP = np.frombuffer(b"".join((b"\xff" * n).ljust(8, b"\0") for n in range(9)), np.uint64)


class _OpenQuoteError(ArchiverError):
    """The text ends inside quotes."""


class DelimitedText:
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin, self.options = origin, options
        lines = self._first_lines()
        declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
        if declared:
            lines[0] = "\n"
        self.delimiter = options.delimiter or (declared[1] if declared else self._detect(lines))
        self.heading = self._heading(lines, self.delimiter, origin)

    def _first_lines(self) -> list[str]:
        lines: list[str] = []
        for _, block in open_blocks(self.origin, self.options.encoding, 1 << 16):
            lines += _lines(block)
            if len(lines) > heading.SAMPLE_RECORDS:
                break
        return lines[: 2 * heading.SAMPLE_RECORDS]

    def _sample(self, lines: list[str], delimiter: str) -> list[Record]:
        records = _records(lines, 1, delimiter, self.origin, strict=False)
        return list(islice(records, heading.SAMPLE_RECORDS))

    def _heading(self, lines: list[str], delimiter: str, origin: Origin) -> Heading:
        return heading.find_heading(self._sample(lines, delimiter), self.options, origin)

    def _detect(self, lines: list[str]) -> str:
        """The delimiter that cuts most rows alike. A comma, maybe a decimal mark, loses ties."""
        body = [line for line in lines if line.strip() and not line.startswith("#")]
        scores = {}
        for delimiter in "\t;|,":
            if any(delimiter in line for line in body):
                counts = Counter(len(cells) for _, cells in self._sample(body, delimiter))
                counts.pop(1, None)
                scores[delimiter] = max(counts.values(), default=0) / max(1, counts.total())
                scores[delimiter] *= counts.total() / min(len(body), heading.SAMPLE_RECORDS)
        ranked = [d for d in sorted(scores, key=lambda d: -scores[d]) if scores[d] > 0]
        likely = [delimiter for delimiter in ranked if scores[delimiter] > 0.25]
        if likely and (likely[0] != "," or self._has_heading(lines, ",")):
            return likely[0]
        if self._is_blank_separated(body) and (not likely or self._has_heading(lines, " ")):
            return " " if self._has_heading(lines, " ") or body[0].split()[1:] else _NO_DELIMITER
        if likely and "," not in body[0] and all(heading.is_value(b.strip()) for b in body[1:]):
            return _NO_DELIMITER
        return ranked[0] if ranked else _NO_DELIMITER

    def _is_blank_separated(self, body: list[str]) -> bool:
        """One column of times or of prose has blanks too, but no numbers between them."""
        rows = [line.strip() for line in body[len(body) // 2 :][:50]]
        cut = [row.split() for row in rows if not heading.is_value(row) or _all_numbers(row)]
        cut = [cells for cells in cut if len(cells) > 1 and any(map(heading.is_value, cells))]
        return 2 * len(cut) > len(rows)

    def _has_heading(self, lines: list[str], delimiter: str) -> bool:
        try:
            self._heading(lines, delimiter, Origin())
        except ArchiverError:
            return False
        return True

    def chunks(self, names: Sequence[str]) -> Iterator[Rows]:
        size = min(max(BLOCK_BYTES, len(names) * BLOCK_BYTES // 128), 8 * BLOCK_BYTES)
        pending, pending_line, unclosed = b"", 0, None
        for line, block in open_blocks(self.origin, self.options.encoding, size):
            if pending:
                line, block = pending_line, pending + block
            elif line <= self.heading.last_line:
                skipped = self.heading.last_line - line + 1
                *above, block = block.split(b"\n", skipped)
                line += len(above)
            try:
                yield from self._block_rows(block, line, names)
                pending, unclosed = b"", None
            except _OpenQuoteError as error:
                pending, pending_line, unclosed = block, line, error
        if unclosed:
            raise unclosed

    def _block_rows(self, block: bytes, line: int, names: Sequence[str]) -> Iterator[Rows]:
        if not block:
            return
        if cut := _cut(block, self.delimiter, len(names)):
            yield from self._gather(block, *cut, line, names)
            return
        records = list(_records(_lines(block), line, self.delimiter, self.origin, strict=True))
        kept = [record for record in records if self._is_data(record, len(names))]
        yield from heading.rows_from_records(kept, names, self.origin)

    def _is_data(self, record: Record, width: int) -> bool:
        line, cells = record
        if heading.is_comment(cells) and (len(cells) < width or cells[0].startswith("# ")):
            self.origin.warn("comment", line, "passed over as a comment, as are others like it")
            return False
        mend = "Put text that holds the delimiter in quotes, or set delimiter or header_row."
        heading.refuse_extra_cells(record, width, self.origin, mend)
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
        step = max(1, heading.CHUNK_BYTES // int(widths.sum()))
        for at in range(0, len(lines), step):
            part = slice(at, at + step)
            arrays = [
                _cells(padded, s[part], n[part]) for s, n in zip(starts, lengths, strict=True)
            ]
            yield heading.text_rows(names, arrays, self.origin, lines[part])


def _all_numbers(row: str) -> bool:
    return all(map(heading.is_value, row.split()))


def _lines(block: bytes) -> list[str]:
    return [line + "\n" for line in block.decode().split("\n")[:-1]]


def _records(
    lines: list[str], first: int, delimiter: str, origin: Origin, strict: bool
) -> Iterator[Record]:
    """The rows that are not blank, each with the number of its first line."""
    if delimiter == " ":
        for number, line in enumerate(lines, first):
            tokens = _TOKEN.findall(line)
            if tokens:
                yield number, [bare or quoted.replace('""', '"').strip() for quoted, bare in tokens]
        return
    tidy = re.compile(_BLANKS_AFTER_QUOTE.format(re.escape(delimiter)))
    source = (tidy.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            cells = [_unformula(cell.strip()) for cell in cells]
            if any(cells):
                yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        if not strict:
            return
        mend = 'Close the quotes, and write a quote inside them twice ("").'
        fault = _OpenQuoteError if "end of data" in str(error) else ArchiverError
        cause = "a cell's quotes do not close where the cell ends"
        raise fault(cause, path=origin.path, place=origin.place(number), mend=mend) from None


def _unformula(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _cut(block: bytes, delimiter: str, width: int) -> tuple[Array, Array] | None:
    """Each cell's start and length, a column to a row; None unless all rows are regular."""
    if b"#" in block and re.search(rb'(?m)^[ \t"]*#', block):
        return None
    data = np.frombuffer(block, np.uint8)
    quotes = int(np.count_nonzero(data == _QUOTE)) if b'"' in block else 0
    edges = (_between_blanks if delimiter == " " else _between_delimiters)(
        data, delimiter, width, quotes
    )
    if edges is None:
        return None
    starts, ends = (np.ascontiguousarray(edge.T, np.int32) for edge in edges)
    has_blanks = b" " in block or (delimiter != "\t" and b"\t" in block)
    if has_blanks:
        _strip(data, starts, ends)
    if quotes:
        quoted = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)
        if 2 * np.count_nonzero(quoted) != quotes:
            return None
        starts += quoted
        ends -= quoted
        if has_blanks:
            _strip(data, starts, ends)
    if not block.isascii() and _UNUSUAL_BLANK.search(block):
        return None
    return starts, ends - starts


_UNUSUAL_BLANK = re.compile(rb"\xc2[\x85\xa0]|\xe2\x80[\x80-\x8a\xa8\xa9\xaf]|\xe3\x80\x80")


def _outside_quotes(data: Array) -> Array:
    inside: Array = np.logical_xor.accumulate(data == _QUOTE)
    return ~inside


def _between_delimiters(
    data: Array, delimiter: str, width: int, quotes: int
) -> tuple[Array, Array] | None:
    if not delimiter.isascii():
        return None
    newlines, delimiters = data == _NEWLINE, data == ord(delimiter)
    rows = np.count_nonzero(newlines)
    if quotes and np.count_nonzero(delimiters) != rows * (width - 1):
        delimiters &= _outside_quotes(data)
    ends: Array = np.flatnonzero(newlines | delimiters)
    count = ends.size // rows
    if ends.size % rows or count < width or not newlines[ends[count - 1 :: count]].all():
        return None
    starts = np.concatenate([[0], ends[:-1] + 1]).reshape(rows, count)
    ends = ends.reshape(rows, count)
    if (ends[:, width:] > starts[:, width:]).any():
        return None
    return starts[:, :width], ends[:, :width]


def _between_blanks(data: Array, _: str, width: int, quotes: int) -> tuple[Array, Array] | None:
    newlines = data == _NEWLINE
    blank = (data == ord(" ")) | (data == ord("\t"))
    if quotes:
        blank &= _outside_quotes(data)
    edges = np.flatnonzero(np.diff(blank | newlines, prepend=True))
    line_ends = np.flatnonzero(newlines)
    if edges.size != 2 * width * line_ends.size:
        return None
    starts, ends = edges[::2].reshape(-1, width), edges[1::2].reshape(-1, width)
    regular = (ends[:, -1] <= line_ends).all() and (starts[1:, 0] > line_ends[:-1]).all()
    return (starts, ends) if regular else None


def _strip(data: Array, starts: Array, ends: Array) -> None:
    """Moves the cells' edges past blanks, in place."""
    starts, ends = starts.ravel(), ends.ravel()
    for edge, look, step in ((starts, 0, 1), (ends, -1, -1)):
        byte = data.take(edge + look)
        moving = np.flatnonzero(((byte == 32) | (byte == 9)) & (starts < ends))
        while moving.size:
            edge[moving] += step
            byte = data.take(edge[moving] + look)
            moving = moving[((byte == 32) | (byte == 9)) & (starts[moving] < ends[moving])]


def _cells(padded: bytes, starts: Array, lengths: Array) -> Array:
    """Copies whole words from each start, then clears what lies past the cell's end."""
    longest = int(lengths.max(initial=1))
    size = -(-longest // 8) * 8
    windows: Array = np.ndarray(len(padded) - size + 1, f"S{size}", padded, strides=(1,))
    cells: Array = windows[starts]
    words = cells.view(np.uint64).reshape(len(cells), -1)
    for index in range(int(lengths.min()) // 8, size // 8):
        words[:, index] &= _KEEP.take(lengths - 8 * index, mode="clip")
    return cells
