"""Splits a block of regular rows into cells with numpy. This is the fast path."""

import re

import numpy as np

from archiver.inputs.shapes import Array

_QUOTE, _NEWLINE = ord('"'), ord("\n")


def cut(block: bytes, delimiter: str, width: int, marks: bytes) -> tuple[Array, Array] | None:
    """Each cell's start and length, a column to a row; None unless all rows are regular.

    A row that starts with one of the bytes in `marks` may be a comment, and is not regular.
    """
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
    if any(mark in block and (data[starts[0]] == mark).any() for mark in marks):
        return None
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
