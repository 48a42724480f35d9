"""The row filter for large tables: finds the shapes of each cell in a chunk of rows, with numpy.

Most byte positions are the same in every row, or always a digit, or always plain text. Only the
others have to be looked at row by row.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from archiver.scan.cell_rules import ANY_TEXT, SHAPES
from archiver.scan.chunks import slices
from archiver.scan.numpy_values import suspect_rows
from archiver.scan.row_filter import Cell, RowFilter

Bytes = NDArray[np.uint8]

_WORD = 8
_FOLDED_BYTES = 4096


class NumpyFilter(RowFilter):
    """Answers as RowFilter does, in less time when there are many rows."""

    def __init__(self, cells: list[Cell], stride: int) -> None:
        super().__init__(cells, stride)
        self._is_text = np.zeros(stride, bool)
        for cell in cells:
            self._is_text[cell.start : cell.end] = not cell.rule.is_typed
        for cell in cells:
            if cell.rule.is_typed:
                # The last byte of a text column may be the sign of the number that it touches.
                may_be_sign = bool(cell.surroundings and cell.surroundings.touches_text)
                self._is_text[cell.start - may_be_sign : cell.end] = False

    def suspect_cells(self, rows: bytes) -> list[Cell]:
        return self._failing(_shapes(rows, self._is_text, [cell.window for cell in self.cells]))

    def suspect_rows(self, cell: Cell, rows: bytes) -> Sequence[int]:
        return suspect_rows(cell.rule, rows, self.stride, cell.start, cell.end)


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
