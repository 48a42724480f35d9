"""The row filter for large tables: finds the shapes of each cell in a chunk of rows, with numpy.

Most byte positions are the same in every row, or always a digit, or always plain text. Only the
others have to be looked at row by row.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archiver.scan.cell_rules import ANY_TEXT, SHAPES
from archiver.scan.chunks import slices
from archiver.scan.numpy_values import suspect_rows
from archiver.scan.row_filter import Cell, RowFilter

Bytes = NDArray[np.uint8]

_WORD = 8
_FEW_MARKS = 300
_MARK_CONTEXT = 8
_FOLDED_BYTES = 4096


class NumpyFilter(RowFilter):
    """Answers as RowFilter does, in less time when there are many rows."""

    def __init__(self, cells: list[Cell], stride: int) -> None:
        super().__init__(cells, stride)
        self._is_text = np.zeros(stride, bool)
        # For each byte of a number, how many more the number has.
        self._bytes_left = np.zeros(stride, np.intp)
        for cell in cells:
            self._is_text[cell.start : cell.end] = not cell.rule.is_typed
            if cell.rule.is_number:
                self._bytes_left[cell.start : cell.end] = range(cell.end - cell.start, 0, -1)
        for cell in cells:
            if cell.rule.is_typed:
                # The last byte of a text column may be the sign of the number that it touches.
                may_be_sign = bool(cell.surroundings and cell.surroundings.touches_text)
                self._is_text[cell.start - may_be_sign : cell.end] = False

    def suspect_cells(self, rows: bytes) -> list[Cell]:
        return self._failing(_shapes(rows, self._is_text, [cell.window for cell in self.cells]))

    def suspect_rows(self, cell: Cell, rows: bytes) -> Sequence[int]:
        return suspect_rows(cell.rule, rows, self.stride, cell.start, cell.end)

    def extremes(self, cell: Cell, rows: bytes) -> tuple[bytes, bytes]:
        places = (_extreme_row(rows, self.stride, cell, pick) for pick in (np.min, np.max))
        first, last = (rows[at + cell.start : at + cell.end] for at in places)
        return first, last

    def fill_marks(self, rows: bytes) -> Iterable[int]:
        marks = _fill_marks(np.frombuffer(rows + b"    ", np.uint8))
        marks = marks[self._bytes_left[marks % self.stride] > 0]
        if len(marks) > _FEW_MARKS:
            # A declared fill may be in every row. One mark will do for each text in each column.
            keys, codes = marks % self.stride, np.frombuffer(rows, np.uint8)
            last = marks + self._bytes_left[keys] - 1
            for step in range(-_MARK_CONTEXT, int((last - marks).max()) + 1):
                keys = keys * 1_000_003 + codes[np.clip(marks + step, 0, last)]
            marks = marks[np.unique(keys, return_index=True)[1]]
        offsets: list[int] = marks.tolist()
        return offsets


def _extreme_row(rows: bytes, stride: int, cell: Cell, pick: Callable[[Any], Any]) -> int:
    """The offset of the row whose cell sorts first or last. It compares up to 8 bytes at a time."""
    count, start, chosen = len(rows) // stride, cell.start, None
    while start < cell.end and (chosen is None or len(chosen) > 1):
        width = 1 << min(cell.end - start, _WORD).bit_length() - 1
        words = np.ndarray((count,), f">u{width}", rows, start, (stride,))
        words = (words if chosen is None else words[chosen]).astype(np.uint64)
        is_extreme = words == pick(words)
        if not is_extreme.all():
            chosen = np.flatnonzero(is_extreme) if chosen is None else chosen[is_extreme]
        start += width
    return 0 if chosen is None else int(chosen[0]) * stride


def _fill_marks(codes: Bytes) -> NDArray[np.intp]:
    """Where FILL_MARK matches. `codes` ends with four spare bytes."""
    is_nine, is_three = codes == ord("9"), codes == ord("3")
    # Whole-chunk steps are costly, so these only narrow the search to a few places in a thousand.
    is_near = is_nine[:-4] & is_nine[1:-3] & is_nine[2:-2]
    is_near |= is_nine[:-4] & is_nine[3:-1] & (is_nine[1:-3] | is_nine[2:-2])
    is_near |= (codes[:-4] > ord("D")) & (is_three[1:-3] | is_three[2:-2])
    near = np.flatnonzero(is_near)
    before, (first, second, third, fourth) = codes[near - 1], (codes[near + n] for n in range(4))

    def is_digit(code: Bytes) -> NDArray[np.bool_]:
        return code - np.uint8(ord("0")) < 10

    nine, point = ord("9"), ord(".")
    is_nines = (first == nine) & ~is_digit(before) & (before != point)
    is_nines &= (second == nine) & (third == nine) | (second == point) | (third == point)
    is_huge = (second == ord("3")) & is_digit(third)
    is_huge |= (second == ord("+")) & (third == ord("3")) & is_digit(fourth)
    marks: NDArray[np.intp] = near[is_nines | (is_huge & (first | 0x20 == ord("e")))]
    return marks


def _over_rows(operation: np.ufunc, rows: Bytes) -> Bytes:
    """The least or greatest byte at each position. Short rows are laid side by side, for speed."""
    fold = max(min(_FOLDED_BYTES // rows.shape[1], len(rows)), 1)
    whole = len(rows) - len(rows) % fold
    folded = operation.reduce(rows[:whole].reshape(whole // fold, -1)).reshape(fold, -1)
    reduced: Bytes = operation.reduce(np.concatenate([folded, rows[whole:]]))
    return reduced


def _shapes(
    chunk: bytes, is_text: NDArray[np.bool_], windows: Sequence[slice]
) -> Iterator[set[bytes]]:
    """The shapes in each window. Where `is_text`, printable bytes but quotes become ANY_TEXT."""
    rows = np.frombuffer(chunk, np.uint8).reshape(-1, len(is_text))
    least, most = _over_rows(np.minimum, rows), _over_rows(np.maximum, rows)
    is_harmless = is_text & (least >= 32) & (most < 127)
    if (is_harmless & (least <= ord('"'))).any():
        is_harmless &= _over_rows(np.minimum, rows ^ np.uint8(ord('"'))) > 0
    varies = ~is_harmless & (least < most) & ((least < ord("0")) | (most > ord("9")))
    model = np.frombuffer(least.tobytes().translate(SHAPES), np.uint8)
    model = np.where(is_harmless, np.uint8(ANY_TEXT), model)
    for window in windows:
        places = np.flatnonzero(varies[window])
        if not places.size:
            yield {model[window].tobytes()}
            continue
        variants = _distinct(rows[:, window], places.tolist())
        shapes = np.tile(model[window], (len(variants), 1))
        shapes[:, places] = variants
        yield set(shapes.view(f"V{shapes.shape[1]}").ravel().tolist())


def _distinct(cells: Bytes, places: list[int]) -> Bytes:
    """The shapes that the bytes at these places take together."""
    count = len(places)
    shaped = cells.T[places].tobytes().translate(SHAPES)
    by_place = np.frombuffer(shaped, np.uint8).reshape(count, -1)
    if count > _WORD:
        found = b"".join(set(slices(by_place.T.tobytes(), count, 0, count)))
        return np.frombuffer(found, np.uint8).reshape(-1, count)
    codes = np.zeros(len(cells), "<u4" if count <= 4 else "<u8")
    words = codes.view(np.uint8).reshape(len(cells), -1)
    for at, place in enumerate(by_place):
        words[:, at] = place
    codes.sort()
    return words[np.flatnonzero(np.append(True, codes[1:] != codes[:-1])), :count]
