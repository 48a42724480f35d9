"""Arrays in memory, and in npy, npz and Parquet files, a chunk at a time."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from archiver.errors import missing_extra
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.wording import counted, shown

CHUNK_BYTES = 2 << 20


class _StoredArray:
    """Reads an array in the npy format from its first row to its last."""

    def __init__(self, file: IO[bytes], name: str | None, origin: Origin) -> None:
        npy = np.lib.format
        version = npy.read_magic(file)[0]
        read = npy.read_array_header_1_0 if version == 1 else npy.read_array_header_2_0
        self.shape, by_column, self.dtype = read(file)
        if version == 3 and self.dtype.names:
            # It differs from version 2 only in that its names are UTF-8.
            self.dtype.names = tuple(n.encode("latin-1").decode() for n in self.dtype.names)
        if self.dtype.hasobject or not self.shape:
            what = "Python objects, which are not safe to load" if self.shape else "a single value"
            mend = "Save arrays of numbers, text or datetime64, with one entry a row."
            raise origin.error(None, f"it holds {what}", name, mend)
        self.file, self.done = file, 0
        self.row_bytes = self.dtype.itemsize * math.prod(self.shape[1:])
        self.whole = self._read(self.shape[0], "F") if by_column else None

    def _read(self, rows: int, order: Any = "C") -> Array:
        data = bytearray()
        while (wanted := rows * self.row_bytes - len(data)) > 0:
            if not (piece := self.file.read(min(wanted, 1 << 24))):
                raise ValueError("it is cut short")
            data += piece
        return np.frombuffer(data, self.dtype).reshape((rows, *self.shape[1:]), order=order)

    def next_rows(self, most: int) -> Array:
        start, self.done = self.done, min(self.done + most, self.shape[0])
        return (
            self._read(self.done - start) if self.whole is None else self.whole[start : self.done]
        )


@contextmanager
def _refusing_damage(origin: Origin, *more: type[Exception]) -> Iterator[None]:
    faults: tuple[type[Exception], ...] = (ValueError, EOFError, zipfile.BadZipFile, zlib.error)
    faults += more
    try:
        yield
    except faults as error:
        cause = f"the file is damaged: {shown(str(error), 100)}"
        raise origin.error(None, cause, mend="Save or copy it again.") from None


def _step(row_bytes: int) -> int:
    return max(1, CHUNK_BYTES // max(16, row_bytes))


def npy_pieces(origin: Origin) -> Iterator[Any]:
    with _refusing_damage(origin), Path(origin.path or "").open("rb") as file:
        array = _StoredArray(file, None, origin)
        step = _step(array.row_bytes)
        for _ in range(0, max(1, array.shape[0]), step):
            yield array.next_rows(step)


def npz_pieces(origin: Origin) -> Iterator[Any]:
    with _refusing_damage(origin), ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(origin.path or ""))
        arrays = {
            member[:-4]: _StoredArray(
                stack.enter_context(archive.open(member)), member[:-4], origin
            )
            for member in archive.namelist()
        }
        rows = same_length({name: array.shape[0] for name, array in arrays.items()}, origin)
        step = _step(sum(array.row_bytes for array in arrays.values()))
        for _ in range(0, max(1, rows), step):
            piece = {name: array.next_rows(step) for name, array in arrays.items()}
            first = next(iter(piece.values()))
            # One structured or unnamed array is the table itself, not a column of it.
            yield first if len(piece) == 1 and (first.dtype.names or "arr_0" in piece) else piece


def parquet_pieces(origin: Origin) -> Iterator[Any]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", f"reading {origin.path}") from None
    with (
        _refusing_damage(origin, pyarrow.ArrowException, OSError),
        Path(origin.path or "").open("rb") as file,
    ):
        stored = pyarrow.parquet.ParquetFile(file)
        # pandas stores unnamed row numbers under such names.
        wanted = [
            field.name
            for field in stored.schema_arrow
            if not (
                field.name.startswith("__index_level_") and pyarrow.types.is_integer(field.type)
            )
        ]
        if stored.metadata.num_rows:
            yield from stored.iter_batches(_step(16 * len(wanted)), columns=wanted)
        else:
            yield stored.read(wanted)


PIECES: dict[str, Callable[[Origin], Iterator[Any]]] = {
    "npy": npy_pieces,
    "npz": npz_pieces,
    "parquet": parquet_pieces,
}


def same_length(lengths: dict[str, int], origin: Origin) -> int:
    if not lengths:
        raise origin.error(None, "the table has no columns")
    (first, rows), *others = lengths.items()
    for name, length in others:
        if length != rows:
            cause = f"it has {counted(length, 'row')}, but {shown(first)} has {rows:,}"
            raise origin.error(None, cause, name, "Give every column one entry a row.")
    return rows
