"""numpy's npz files: a zip archive with one array for each column."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from archiver.inputs.formats.npy import StoredArray
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import (
    TableSource,
    from_pieces,
    refusing_damage,
)
from archiver.inputs.variables import rows_in_chunk, same_length


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin), origin, options)


def _pieces(origin: Origin) -> Iterator[Any]:
    with refusing_damage(origin, "npz"), ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(origin.path or ""))
        arrays = {
            member[:-4]: StoredArray(stack.enter_context(archive.open(member)), member[:-4], origin)
            for member in archive.namelist()
        }
        rows = same_length({name: array.shape[0] for name, array in arrays.items()}, origin)
        step = rows_in_chunk(sum(array.row_bytes for array in arrays.values()))
        for _ in range(0, max(1, rows), step):
            piece = {name: array.next_rows(step) for name, array in arrays.items()}
            first = next(iter(piece.values()))
            # One structured or unnamed array is the table itself, not a column of it.
            yield first if len(piece) == 1 and (first.dtype.names or "arr_0" in piece) else piece
