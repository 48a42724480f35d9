"""Groups text cells by shape, so that a million cells are parsed as a few dozen patterns.

A cell's shape is its text with each digit turned to 9, except that a leading zero stays.
Cells of one shape have their digits in the same places, so numpy can work on them together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_MIXER = np.uint64(0x9E3779B97F4A7C15)
# With fewer cells than this, a loop in Python costs less than numpy's calls.
FEW_CELLS = 200
_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_LEADING_ZEROS = (b"0", b"-0", b"+0")
_MINUS_0, _PLUS_0 = np.frombuffer(b"-0+0", "<u2")


@dataclass(frozen=True)
class Shapes:
    """The distinct shapes, and for each cell the index of its own."""

    forms: list[bytes]
    index: Array

    def groups(self) -> Iterator[tuple[bytes, Array | slice]]:
        """Each shape with the positions of its cells."""
        if len(self.forms) == 1:
            yield self.forms[0], slice(None)
        elif self.forms:
            ends = np.bincount(self.index, minlength=len(self.forms)).cumsum()
            order = np.argsort(self.index, kind="stable")
            yield from zip(self.forms, np.split(order, ends[:-1]), strict=True)

    def first(self, number: int) -> int:
        """The position of the first cell that has the shape of this number."""
        if self.index.itemsize == 1:
            return self.index.tobytes().index(number)
        return int((self.index == number).argmax())

    def first_where(self, chosen: Sequence[bool]) -> int | None:
        """The position of the first cell whose shape is chosen."""
        return first_true(self.where(chosen)) if any(chosen) else None

    def where(self, chosen: Sequence[bool]) -> Array:
        """A mask of the cells whose shape is chosen."""
        if not any(chosen):
            return np.zeros(self.index.shape, bool)
        return np.array(chosen).take(self.index)


def byte_matrix(cells: Array) -> Array:
    """One row of bytes a cell, filled out with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(cells.size, cells.itemsize)


def shapes_of(cells: Array) -> Shapes:
    """The shapes of a flat array of bytes."""
    if cells.size < FEW_CELLS:
        return _shapes_of_few(cells.tolist())
    cells = cells.astype(f"S{-(-cells.itemsize // 8) * 8}", copy=False)
    raw = byte_matrix(cells)
    masked = raw - np.uint8(48)
    np.less(masked, 10, out=masked.view(bool))
    masked *= np.uint8(57)
    np.maximum(masked, raw, out=masked)
    start = raw.view("<u2")[:, 0].copy()
    for place, is_zero in enumerate((start & 255 == 48, (start == _MINUS_0) | (start == _PLUS_0))):
        if is_zero.any():
            masked[:, place] -= is_zero * np.uint8(9)
    forms, index = _distinct(masked.view(cells.dtype).ravel())
    return Shapes(forms, index.astype(np.min_scalar_type(len(forms))))


def _shapes_of_few(texts: list[bytes]) -> Shapes:
    own = [
        text.translate(_NINES).replace(b"9", b"0", 1)
        if text.startswith(_LEADING_ZEROS)
        else text.translate(_NINES)
        for text in texts
    ]
    forms = sorted(set(own))
    numbers = {form: number for number, form in enumerate(forms)}
    return Shapes(forms, np.frombuffer(bytearray(map(numbers.__getitem__, own)), np.uint8))


def _distinct(cells: Array) -> tuple[list[bytes], Array]:
    """Like np.unique, but through a hash table, which is many times faster than sorting."""
    words = cells.view(np.uint64).reshape(cells.size, -1)
    if (words[1:] == words[:-1]).all():
        return [cells[0].item()], np.zeros(cells.size, np.uint8)
    mixed = words[:, 0] * _MIXER
    for word in words.T[1:]:
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ word) * _MIXER
    slots = (mixed >> np.uint64(50)).view(np.int64)
    table = np.full(1 << 14, -1)
    table[slots] = np.arange(cells.size)
    used = np.flatnonzero(table >= 0)
    samples = table[used]
    table[used] = np.arange(used.size)
    index, found = table.take(slots), cells[samples].tolist()
    differs = words[samples].take(index, axis=0) != words
    if differs.any():
        collided = differs.any(axis=1)
        forms, rest = np.unique(cells[collided], return_inverse=True)
        index[collided] = rest + len(found)
        found += forms.tolist()
    return found, index


@lru_cache(maxsize=1 << 12)
def digit_places(form: bytes) -> list[int]:
    return [place for place, byte in enumerate(form) if 48 <= byte <= 57]


def number_at(matrix: Array, places: Sequence[int], dtype: type[np.integer[Any]]) -> Array:
    """The number that the digits at `places` spell in each row."""
    total: Array = np.zeros(len(matrix), dtype)
    for place in places:
        total *= 10
        total += matrix[:, place] - np.uint8(48)
    return total


def respell(cells: Array, shapes: Shapes, patterns: Sequence[bytes]) -> Array:
    """Rewrites each shape's cells to its pattern.

    A cell's digits go, in order, to the pattern's digits. An `o` there stands for a new zero.
    """
    if list(patterns) == shapes.forms:
        return cells
    width = max([1, *map(len, patterns)])
    pairs = list(zip(shapes.forms, patterns, strict=True))
    if all(digit_places(form) == digit_places(pattern) for form, pattern in pairs):
        # No digit moves, so each shape's cells differ from their new spelling by the same bits.
        before = byte_matrix(np.array(shapes.forms, f"S{width}"))
        after = byte_matrix(np.array([p.replace(b"o", b"0") for p in patterns], f"S{width}"))
        flips = np.where((before >= 48) & (before <= 57), np.uint8(0), before ^ after)
        new = flips.take(shapes.index, axis=0)
        new ^= byte_matrix(cells.astype(f"S{width}", copy=False))
        return new.view(f"S{width}").ravel()
    old, new = byte_matrix(cells), np.zeros((cells.size, width), np.uint8)
    for (form, chosen), pattern in zip(shapes.groups(), patterns, strict=True):
        group, places = old[chosen], digit_places(pattern)
        rows = np.empty((len(group), len(pattern)), np.uint8)
        rows[:] = np.frombuffer(pattern.replace(b"o", b"0"), np.uint8)
        rows[:, places] = group[:, digit_places(form)[: len(places)]]
        new[chosen, : len(pattern)] = rows
    return new.view(f"S{new.shape[1]}").ravel()


def first_true(mask: Array) -> int | None:
    """The flat position of the first true value."""
    return int(mask.argmax()) if np.count_nonzero(mask) else None


def cells_at(padded: bytes, starts: Array, lengths: Array) -> Array:
    """Copies as many bytes as the longest has from each start, then clears those past its end."""
    if 0 < lengths.size < FEW_CELLS // 4:
        spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        return np.array([padded[start:end] for start, end in spans])
    size = int(lengths.max(initial=1))
    cells: Array = _windows(padded, size)[starts]
    if lengths.min() < size:
        masks = _windows(b"\xff" * size + bytes(size), size)[::-1]
        masks = masks.copy().take(lengths) if size <= 64 else masks[lengths]
        np.bitwise_and(cells.view(np.uint8), masks.view(np.uint8), out=cells.view(np.uint8))
    return cells.view(f"S{size}")


def right_justified(cells: Array) -> Array:
    """A flat array of text, with blanks before each cell that is shorter than its item size."""
    size = cells.itemsize
    if cells.size < FEW_CELLS:
        return np.array([cell.rjust(size) for cell in cells.tolist()], cells.dtype)
    padded = np.full((cells.size, 2), b" " * size)
    padded[:, 1] = cells
    starts = np.arange(0, padded.nbytes, 2 * size) + np.strings.str_len(cells)
    shifted: Array = _windows(padded.view(np.uint8).ravel().data, size)[starts]
    return shifted.view(cells.dtype)


def _windows(data: bytes | memoryview, size: int) -> Array:
    """The `size` bytes from each position."""
    return np.ndarray(len(data) - size + 1, f"V{size}", data, strides=(1,))
