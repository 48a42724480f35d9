"""Reads an object's bytes in chunks of bounded size, however it is stored."""

import os
import stat
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from struct import Struct

from archiver.layout import Column, DataObject, Table
from archiver.layout.records import variable_records
from archiver.odl.files import HELD, file_size, is_on_disk, open_regular

CHUNK_BYTES = 2**19
# A longer row or line is not held in memory: its object is counted as not checked.
LONGEST_ROW = 2**24
FILL = b" \x00\r\n\x1a"
FROM_EBCDIC = bytes(range(256)).decode("cp037").encode("latin-1")

_FEWEST_ROWS = 4096
_LARGE_BLOCK = 2**24
_OPENING = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


def file_chunks(path: str, start: int, end: int, size: int = 0) -> Iterator[bytes]:
    """The bytes from `start` to `end`, in chunks of `size`."""
    size = size or CHUNK_BYTES
    held = HELD.get(path) if type(path) is str else None
    if held is not None and len(held) <= size:
        return iter((piece,) if start < end and (piece := held[start:end]) else ())
    return _read_chunks(path, start, end, size)


def _read_chunks(path: str, start: int, end: int, size: int) -> Iterator[bytes]:
    """By descriptor: a buffered file takes longer to open than a small table takes to check."""
    if not is_on_disk(path):
        with open_regular(path) as file:
            end = min(end, file_size(path))
            file.seek(min(start, end))
            while start < end and (chunk := file.read(min(end - start, size))):
                start += len(chunk)
                yield chunk
        return
    descriptor = os.open(path, _OPENING)
    try:
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise OSError(0, "Not a regular file", path)
        end = min(end, status.st_size)  # A label may give an offset that no seek accepts.
        if 0 < start < end:
            os.lseek(descriptor, start, os.SEEK_SET)
        while (wanted := min(end - start, size)) > 0:
            chunk = os.read(descriptor, wanted)
            # Network file systems may give less than was asked for.
            while len(chunk) < wanted and (rest := os.read(descriptor, wanted - len(chunk))):
                chunk += rest
            if not chunk:
                return
            start += len(chunk)
            yield chunk
    finally:
        os.close(descriptor)


def bytes_at(path: str, start: int, length: int) -> bytes:
    return b"".join(file_chunks(path, start, start + length))


def is_plainly_stored(item: DataObject) -> bool:
    """Whether its chunks are the file's own bytes, so that a position in one is a file offset."""
    recoded = isinstance(item, Table) and (item.column_major or item.interchange == "EBCDIC")
    return item.file is not None and item.file.record_type != "VARIABLE_LENGTH" and not recoded


def object_chunks(item: DataObject, size: int = 0) -> Iterator[bytes]:
    """As much of the object as its file holds. Each chunk but the last has `size` bytes."""
    file = item.file
    if file is None:
        return iter(())
    if file.size > 4 * CHUNK_BYTES:
        _keep_freed_memory()
    if file.record_type == "VARIABLE_LENGTH":
        return _regrouped(_payloads(item, file.path), size or CHUNK_BYTES)
    return file_chunks(file.path, item.offset, min(item.end, file.size), size)


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a large block, it keeps smaller ones to use again.

    Otherwise it takes fresh pages for each chunk's arrays, which can cost more than scanning them.
    """
    bytes(_LARGE_BLOCK)


def _payloads(item: DataObject, path: str) -> Iterator[bytes]:
    wanted, end = item.size, item.end
    for offset, _, payload in variable_records(path, item.offset):
        if wanted is None:
            if offset >= end:
                return
            yield payload if payload.endswith(b"\n") else payload + b"\r\n"
        else:
            yield payload[:wanted]
            wanted -= len(payload)
            if wanted <= 0:
                return


def _regrouped(pieces: Iterator[bytes], size: int) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece
        while len(held) >= size:
            yield bytes(held[:size])
            del held[:size]
    if held:
        yield bytes(held)


def row_chunks(item: DataObject, stride: int) -> Iterator[bytes]:
    """Chunks of whole rows. A table stored by columns comes as rows, and EBCDIC as ASCII."""
    rows = max(CHUNK_BYTES // stride, min(_FEWEST_ROWS, LONGEST_ROW // 4 // stride), 1)
    table = item if isinstance(item, Table) else None
    chunks = (
        _transposed(table, rows)
        if table and table.column_major
        else object_chunks(item, rows * stride)
    )
    for chunk in chunks:
        whole = chunk[: len(chunk) - len(chunk) % stride]
        if whole:
            yield whole.translate(FROM_EBCDIC) if table and table.interchange == "EBCDIC" else whole


def _transposed(table: Table, rows: int) -> Iterator[bytes]:
    import numpy as np

    assert table.file and table.row
    for first in range(0, table.rows, rows):
        count = min(rows, table.rows - first)
        block = np.zeros((count, table.stride), np.uint8)
        for member in table.row.members:
            width = member.end - member.start
            start = table.offset + member.start * table.rows + first * width
            stored = np.frombuffer(bytes_at(table.file.path, start, count * width), np.uint8)
            block[:, member.start : member.end] = stored.reshape(count, width)
        yield block.tobytes()


def cell_chunks(table: Table) -> Iterator[Callable[[Column], list[bytes]]]:
    """For each chunk of a table, a function that gives a column's cells."""
    leaves = {leaf.column: leaf for leaf in table.row.leaves} if table.row else {}

    def cells(chunk: bytes, column: Column) -> list[bytes]:
        spans = ((at, at + column.item_size) for at in leaves[column].starts(table.prefix))
        return [cell for span in spans for cell in slices(chunk, table.stride, *span)]

    return (partial(cells, chunk) for chunk in row_chunks(table, table.stride))


def slices(rows: bytes, stride: int, start: int, end: int) -> tuple[bytes, ...]:
    """Bytes `start` to `end` of each row."""
    return _slicer(stride, start, end, len(rows) // stride).unpack(rows)


@lru_cache(maxsize=48)
def _slicer(stride: int, start: int, end: int, count: int) -> Struct:
    return Struct(f"{start}x{end - start}s{stride - end}x" * count)
