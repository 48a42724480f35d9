"""Streams an array in the order of its axes, whatever order its file has."""

import tempfile
from collections.abc import Iterator
from math import prod
from pathlib import Path

import numpy as np

from archiver.inputs.rasters.model import Box, InputArray, Storage, Tile, Values, boxes, shape_of

# This much is put in order in memory. A larger array is sorted through a scratch file.
MEMORY_BYTES = 2**25


def blocks(array: InputArray, whole: int = 0, scratch: Path | None = None) -> Iterator[Tile]:
    """Consecutive parts of the array, last axis fastest. The last `whole` axes are never cut."""
    stored, axes = array.stored, array.axis_order
    if isinstance(stored, np.ndarray):
        values = stored.transpose(axes)
        yield from _in_blocks(tuple(slice(0, size) for size in array.shape), values, whole)
    elif stored.is_sequential and axes == tuple(sorted(axes)):
        yield from stored.tiles(whole)
    else:
        for box, values in _reordered(array, stored, whole, scratch):
            yield from _in_blocks(box, values, whole)


def _in_blocks(place: Box, values: Values, whole: int) -> Iterator[Tile]:
    for box in boxes(values.shape, values.dtype, whole):
        yield _moved(box, [part.start for part in place]), values[box]


def _reordered(
    array: InputArray, stored: Storage, whole: int, scratch: Path | None
) -> Iterator[Tile]:
    """Reads the file once. Each tile is cut into a piece for each part of the result."""
    axes, dtype = array.axis_order, stored.dtype
    tiles = ((tuple(box[a] for a in axes), v.transpose(axes)) for box, v in stored.tiles(0))
    parts = list(boxes(array.shape, dtype, whole, MEMORY_BYTES))
    bounds = np.array([[(edge.start, edge.stop) for edge in part] for part in parts])
    # For each part: where each of its pieces is in the spool, and the piece's start and stop.
    pieces = [bytearray() for _ in parts]
    with tempfile.SpooledTemporaryFile(
        MEMORY_BYTES, dir=str(scratch) if scratch else None
    ) as spool:
        for box, values in tiles:
            corner = [-edge.start for edge in box]
            starts = np.maximum(bounds[..., 0], [edge.start for edge in box])
            stops = np.minimum(bounds[..., 1], [edge.stop for edge in box])
            for number in np.flatnonzero((starts < stops).all(axis=1)):
                record = np.concatenate([[spool.tell()], starts[number], stops[number]])
                pieces[number] += record.astype(np.int64).tobytes()
                piece = values[_moved(tuple(map(slice, starts[number], stops[number])), corner)]
                spool.write(piece.astype(dtype, copy=False).tobytes())
        for part, records in zip(parts, pieces, strict=True):
            values, corner = np.empty(shape_of(part), dtype), [-edge.start for edge in part]
            table = np.frombuffer(records, np.int64).reshape(-1, 1 + 2 * len(axes))
            for offset, *ends in table.tolist():
                box = tuple(map(slice, ends[: len(axes)], ends[len(axes) :]))
                spool.seek(offset)
                content = spool.read(prod(shape_of(box)) * dtype.itemsize)
                values[_moved(box, corner)] = np.frombuffer(content, dtype).reshape(shape_of(box))
            yield part, values


def _moved(box: Box, by: list[int]) -> Box:
    return tuple(slice(e.start + step, e.stop + step) for e, step in zip(box, by, strict=True))
