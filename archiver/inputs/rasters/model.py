"""An array in a user's file or in memory, which is read a few megabytes at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs.origin import Origin
from archiver.wording import did_you_mean, listed, shown

Values = np.ndarray[Any, np.dtype[Any]]
Box = tuple[slice, ...]
"""A part of an array: a start and a stop on each axis."""
Tile = tuple[Box, Values]

# Small enough that the steps of encoding one block find it in the processor's cache.
BLOCK_BYTES = 2**21


@dataclass(frozen=True)
class Storage:
    """An array as its file holds it. `tiles(whole)` yields every value once.

    If `is_sequential`, the tiles are those of `boxes(shape, dtype, whole)`. Otherwise they are the
    file's own, such as compressed chunks, in any order.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    tiles: Callable[[int], Iterator[Tile]]
    is_sequential: bool = True


@dataclass(frozen=True)
class InputArray:
    """An array, and what its file says of it. It is `stored` transposed by `axes`.

    True value = offset + scaling_factor x value. A value equal to `fill` stands for no value.
    """

    stored: Storage | Values
    origin: Origin = field(default_factory=Origin)
    axes: tuple[int, ...] | None = None
    unit: str | None = None
    fill: float | None = None
    scaling_factor: float | None = None
    offset: float | None = None
    first_line_at_bottom: bool = False

    @property
    def axis_order(self) -> tuple[int, ...]:
        return self.axes or tuple(range(len(self.stored.shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape[axis] for axis in self.axis_order)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored.dtype.newbyteorder("=")

    def transposed(self, axes: Sequence[int]) -> "InputArray":
        return replace(self, axes=tuple(self.axis_order[axis] for axis in axes))

    def with_band_axis(self) -> "InputArray":
        """An array of (lines, samples) as (1, lines, samples)."""
        stored, axes = self.stored, (0, *(axis + 1 for axis in self.axis_order))
        if isinstance(stored, np.ndarray):
            return replace(self, stored=stored[np.newaxis], axes=axes)

        def tiles(whole: int) -> Iterator[Tile]:
            for box, values in stored.tiles(whole):
                yield (slice(0, 1), *box), values[np.newaxis]

        return replace(
            self, stored=replace(stored, shape=(1, *stored.shape), tiles=tiles), axes=axes
        )


def boxes(
    shape: Sequence[int], dtype: np.dtype[Any], whole: int = 0, most_bytes: int | None = None
) -> Iterator[Box]:
    """Consecutive runs of an array's values, as boxes. The last `whole` axes are never cut."""
    count = (most_bytes or BLOCK_BYTES) // dtype.itemsize
    cut = 0
    while cut < len(shape) - whole - 1 and prod(shape[cut + 1 :]) > count:
        cut += 1
    step = shape[0] if whole >= len(shape) else max(1, count // prod(shape[cut + 1 :]))
    return grid(shape, [*[1] * cut, step, *shape[cut + 1 :]])


def grid(shape: Sequence[int], steps: Sequence[int]) -> Iterator[Box]:
    """The boxes of one size that cover an array, last axis fastest."""
    return product(
        *(
            [slice(start, min(start + step, size)) for start in range(0, size, step)]
            for size, step in zip(shape, steps, strict=True)
        )
    )


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def packed(
    open_file: Callable[[], Any], shape: Sequence[int], dtype: np.dtype[Any], origin: Origin
) -> Storage:
    """Plain values, last axis fastest. `open_file` gives a binary file that is at the first."""

    def tiles(whole: int) -> Iterator[Tile]:
        with open_file() as file:
            for box in boxes(shape, dtype, whole):
                size = prod(shape_of(box)) * dtype.itemsize
                if len(content := file.read(size)) < size:
                    raise origin.error(None, "the file is cut short", mend="Copy it again.")
                yield box, np.frombuffer(content, dtype).reshape(shape_of(box))

    return Storage(tuple(shape), dtype, tiles)


def chosen(names: Sequence[str], wanted: str | None, origin: Origin) -> str:
    """The name of the array to read: the one wanted, or the only one that the file has."""
    if not names:
        raise origin.error(None, "the file holds no array", mend="Give a file with an image in it.")
    if wanted is None and len(names) == 1:
        return names[0]
    for fold in (str, str.upper) if wanted is not None else ():
        matches = [name for name in names if fold(name) == fold(str(wanted).strip("/"))]
        if len(matches) == 1:
            return matches[0]
    cause = f"has no array {shown(wanted)}" if wanted else f"holds {len(names)} arrays"
    mend = f'Choose one of {listed(names, 12)}, as in array = "{names[0]}".'
    guess = did_you_mean(wanted or "", names)
    raise ArchiverError(f"the file {cause}", path=origin.path, mend=f"{guess} {mend}".strip())
