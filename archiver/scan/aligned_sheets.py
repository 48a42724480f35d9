"""Lays the rows of a large spreadsheet out at fixed widths, so that numpy can take them whole."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archiver.layout import Column
from archiver.scan.numpy_values import Bytes

_QUOTE, _BLANK, _CR, _LF = b'" \r\n'
_MOST_GROWTH = 8
_WIDEST = 256

_Offsets = NDArray[np.intp]


class AlignedRows(NamedTuple):
    """Rows of `stride` bytes, without quotes, in which each cell has a (start, end) of `spans`.

    `longest` is the length of the longest row as it was stored, less its quotes and its LF.
    """

    rows: bytes
    stride: int
    spans: tuple[tuple[int, int], ...]
    longest: int

    def cells(self, slot: int) -> NDArray[np.bytes_]:
        start, end = self.spans[slot]
        shape = (len(self.rows) // self.stride,)
        return np.ndarray(shape, f"S{end - start}", self.rows, start, (self.stride,))


def aligned_rows(text: bytes, delimiter: bytes, slots: list[Column]) -> AlignedRows | None:
    """The rows of `text`, which lacks its last LF, with numbers to the right and all else left.

    None unless each row ends in CR LF and has a cell for each slot, and no cell is longer than its
    BYTES or has a quote inside. The rows must then be taken one by one.
    """
    codes = np.frombuffer(b"".join([b" " * _WIDEST, text, b"\n", b" " * _WIDEST]), np.uint8)
    if (found := _cell_bounds(codes, delimiter[0], len(slots))) is None:
        return None
    starts, ends, longest = found
    lengths = ends - starts
    most = lengths.max(axis=1)
    sizes = np.array([slot.item_size for slot in slots])
    # Few distinct widths make for few layouts to learn.
    widths = np.minimum((most // 4 + 1) * 4, sizes)
    stride = int(widths.sum()) + len(slots)
    is_too_wide = widths.max() > _WIDEST or stride * starts.shape[1] > _MOST_GROWTH * len(text)
    if (most > sizes).any() or is_too_wide:
        return None
    offsets = np.cumsum(widths + 1) - widths
    to_right = np.array([bool(s.type and s.type.family.startswith("ascii")) for s in slots])
    rows = np.full((starts.shape[1], stride), _BLANK, np.uint8)
    for width, is_right in set(zip(widths.tolist(), to_right.tolist(), strict=True)):
        chosen = np.flatnonzero((widths == width) & (to_right == is_right))
        every = np.ndarray((len(codes) - width + 1,), f"V{width}", codes, 0, (1,))
        cells = every[ends[chosen] - width if is_right else starts[chosen]]
        if (own_lengths := lengths[chosen]).min() < width:
            # Blanks take the place of what was picked up from the neighbours.
            own, kept = cells.view(np.uint8), _masks(width, is_right).take(own_lengths)
            own ^= _BLANK
            own &= kept.view(np.uint8)
            own ^= _BLANK
        places = np.ndarray((stride - width + 1, len(rows)), every.dtype, rows, 0, (1, stride))
        places[offsets[chosen]] = cells
    spans = tuple(zip(offsets.tolist(), (offsets + widths).tolist(), strict=True))
    return AlignedRows(rows.tobytes(), stride, spans, longest)


@lru_cache(maxsize=64)
def _masks(width: int, is_right: bool) -> NDArray[np.void]:
    """For each length that a cell can have, the bytes of `width` that are its own."""
    is_own = np.arange(width) < np.arange(width + 1)[:, None]
    masks = np.ascontiguousarray(is_own[:, ::-1] if is_right else is_own) * np.uint8(255)
    return masks.view(f"V{width}").ravel()


def _cell_bounds(codes: Bytes, delimiter: int, count: int) -> tuple[_Offsets, _Offsets, int] | None:
    """Where each cell starts and ends inside any quotes, as (slots, rows); and the longest row."""
    is_end, is_quote = codes == _LF, codes == _QUOTE
    rows, quotes = np.count_nonzero(is_end), np.count_nonzero(is_quote)
    is_end |= codes == delimiter
    marks = np.flatnonzero(is_end)
    if len(marks) > rows * count and quotes:
        # A delimiter that follows an odd number of quotes is part of a value.
        marks = marks[np.searchsorted(np.flatnonzero(is_quote), marks) % 2 == 0]
    if len(marks) != rows * count:
        return None
    ends = np.array(marks.reshape(rows, count).T, order="C")
    if (codes.take(ends[-1]) != _LF).any() or (codes.take(ends[-1] - 1) != _CR).any():
        return None
    starts = np.empty_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    starts[0, 1:], starts[0, 0] = ends[-1, :-1] + 1, _WIDEST
    lengths = ends[-1] - starts[0]
    ends[-1] -= 1
    if quotes:
        is_opened = is_quote.take(starts)
        slots = np.flatnonzero(is_opened.any(axis=1))
        firsts, lasts = starts[slots], ends[slots] - 1
        is_quoted = is_opened[slots] & is_quote.take(lasts) & (lasts > firsts)
        if 2 * np.count_nonzero(is_quoted) != quotes:
            return None
        inward = is_quoted.astype(np.intp)
        starts[slots] = firsts + inward
        ends[slots] -= inward
        lengths -= 2 * inward.sum(axis=0)
    return starts, ends, int(lengths.max())
