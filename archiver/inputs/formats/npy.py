"""numpy's npy files: one array, which is the whole table."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.sources import (
    TableSource,
    from_pieces,
    refusing_damage,
)
from archiver.inputs.variables import rows_in_chunk


class StoredArray:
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


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin), origin, options)


def _pieces(origin: Origin) -> Iterator[Any]:
    with refusing_damage(origin, "npy"), Path(origin.path or "").open("rb") as file:
        array = StoredArray(file, None, origin)
        step = rows_in_chunk(array.row_bytes)
        for _ in range(0, max(1, array.shape[0]), step):
            yield array.next_rows(step)
