"""The row filter for large tables: finds the shapes of each cell in a chunk of rows, with numpy.

Most byte positions are the same in every row, or always a digit, or always plain text. Only the
others have to be looked at row by row, and columns that are alike are looked at together.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archiver.scan.cell_rules import ANY_TEXT, SHAPES
from archiver.scan.chunks import slices
from archiver.scan.numpy_values import Bytes, Flags, extreme_rows, fill_marks, suspect_rows
from archiver.scan.row_filter import Cell, RowFilter

_WORD = 8
_FOLDED_BYTES = 4096
_CELLS_AT_ONCE = 2**17
_FEW_MARKS = 300
_CACHED_BYTES = 2**17
_MOST_POSSIBLE_SHAPES = 500
_BLANK_SHAPE, _DIGIT_SHAPE = b" ".translate(SHAPES), b"0".translate(SHAPES)


class _Positions(NamedTuple):
    """For each byte position of some rows: its extremes, and its shape unless that `varies`."""

    rows: bytes
    least: Bytes
    most: Bytes
    shapes: Bytes
    varies: Flags


class NumpyFilter(RowFilter):
    """Answers as RowFilter does, in less time when there are many rows."""

    def __init__(self, cells: list[Cell], stride: int) -> None:
        super().__init__(cells, stride)
        self._latest: _Positions | None = None
        self._is_text = np.zeros(stride, bool)
        # For each byte of a number: how many of its bytes come before, and how many from there on.
        self._bytes_before, self._bytes_left = np.zeros((2, stride), np.intp)
        alike: dict[int, list[Cell]] = {}
        for cell in cells:
            alike.setdefault(id(cell.passed), []).append(cell)
            self._is_text[cell.start : cell.end] = not cell.rule.is_typed
            if cell.rule.is_number:
                self._bytes_before[cell.start : cell.end] = range(cell.end - cell.start)
                self._bytes_left[cell.start : cell.end] = range(cell.end - cell.start, 0, -1)
        self._groups = list(alike.values())
        self._is_mostly_numbers = 2 * np.count_nonzero(self._bytes_left) > stride
        for cell in cells:
            if cell.rule.is_typed:
                # The last byte of a text column may be the sign of the number that it touches.
                may_be_sign = bool(cell.surroundings and cell.surroundings.touches_text)
                self._is_text[cell.start - may_be_sign : cell.end] = False

    def suspect_cells(self, rows: bytes) -> list[Cell]:
        self._forget_if_full()
        positions, suspects = self._positions(rows), []
        aligned = _right_aligned(positions) if self._is_mostly_numbers else None
        for group in self._groups:
            possible = None if aligned is None else _possible_shapes(positions, aligned, group)
            if possible and self._all_pass(group[0], possible):
                continue
            if not group[1:] or not self._all_pass(group[0], _shapes(positions, group)):
                suspects += [c for c in group if not self._all_pass(c, _shapes(positions, [c]))]
        return sorted(suspects, key=lambda cell: cell.start)

    def suspect_rows(self, cell: Cell, rows: bytes) -> Sequence[int]:
        return suspect_rows(cell.rule, rows, self.stride, cell.start, cell.end)

    def extremes(self, cell: Cell, rows: bytes) -> tuple[bytes, bytes]:
        _, least, most, _, _ = self._positions(rows)
        start = cell.start + int(np.argmax((least < most)[cell.start : cell.end]))
        offsets = (row * self.stride for row in extreme_rows(rows, self.stride, start, cell.end))
        first, last = (rows[at + cell.start : at + cell.end] for at in offsets)
        return first, last

    def fill_marks(self, rows: bytes) -> Iterable[int]:
        codes, most = np.frombuffer(rows, np.uint8), self._positions(rows).most
        marks = fill_marks(codes, bool((most[self._bytes_left > 0] > ord("9")).any()))
        marks = marks[self._bytes_left[marks % self.stride] > 0]
        if len(marks) > _FEW_MARKS:
            # A declared fill may be in every row. One mark will do for each text in each column.
            keys = marks % self.stride
            first, last = marks - self._bytes_before[keys], marks + self._bytes_left[keys] - 1
            for step in range(int((last - first).max()) + 1):
                keys = keys * 1_000_003 + codes[np.minimum(first + step, last)]
            marks = marks[np.unique(keys, return_index=True)[1]]
        offsets: list[int] = marks.tolist()
        return offsets

    def _positions(self, rows: bytes) -> _Positions:
        if self._latest is None or self._latest.rows is not rows:
            table = np.frombuffer(rows, np.uint8).reshape(-1, self.stride)
            least, most = _over_rows(np.minimum, table), _over_rows(np.maximum, table)
            is_any = self._is_text & (least >= 32) & (most < 127)
            if (is_any & (least <= ord('"'))).any():
                is_any &= _over_rows(np.minimum, table ^ np.uint8(ord('"'))) > 0
            varies = ~is_any & (least < most) & ((least < ord("0")) | (most > ord("9")))
            shapes = np.frombuffer(least.tobytes().translate(SHAPES), np.uint8)
            shapes = np.where(is_any, np.uint8(ANY_TEXT), shapes)
            self._latest = _Positions(rows, least, most, shapes, varies)
        return self._latest


def _over_rows(operation: np.ufunc, rows: Bytes) -> Bytes:
    """The least or greatest byte at each position. Short rows are laid side by side, for speed."""
    fold = max(min(_FOLDED_BYTES // rows.shape[1], len(rows)), 1)
    whole = len(rows) - len(rows) % fold
    folded = operation.reduce(rows[:whole].reshape(whole // fold, -1)).reshape(fold, -1)
    reduced: Bytes = operation.reduce(np.concatenate([folded, rows[whole:]]))
    return reduced


def _right_aligned(positions: _Positions) -> Flags:
    """The positions at which each row has a blank, or else a minus or a digit before a digit."""
    stride, every = len(positions.least), np.frombuffer(positions.rows, np.uint8)
    step = max(_CACHED_BYTES // stride, 1) * stride
    so_far = np.ones(min(step, len(every)), bool)
    for first in range(0, len(every), step):
        codes = every[first : first + step]
        is_digit, fits = codes - np.uint8(ord("0")) < 10, codes == ord("-")
        fits |= is_digit
        fits[:-1] &= is_digit[1:]
        fits |= codes == ord(" ")
        so_far[: len(fits)] &= fits
    aligned = _over_rows(np.minimum, so_far.view(np.uint8).reshape(-1, stride)) > 0
    aligned[-1] = False
    return aligned


def _possible_shapes(positions: _Positions, aligned: Flags, cells: list[Cell]) -> list[bytes]:
    """All the shapes that these cells' windows take, and some more, without a look at the rows.

    There are none unless the windows differ only in how far to the left their numbers reach.
    """
    window, differs = _windows(positions, cells)
    if not aligned[window[:, differs]].all():
        return []
    usual, shapes = positions.shapes[window[0]].tobytes(), [b""]
    for at, is_open in enumerate(differs.tolist()):
        choices = (_BLANK_SHAPE, b"-", _DIGIT_SHAPE) if is_open else (usual[at : at + 1],)
        shapes = [
            shape + choice
            for shape in shapes
            for choice in choices
            if not (is_open and at and differs[at - 1])
            or shape.endswith(_BLANK_SHAPE)
            or choice == _DIGIT_SHAPE
        ]
        if len(shapes) > _MOST_POSSIBLE_SHAPES:
            return []
    return shapes


def _windows(positions: _Positions, cells: list[Cell]) -> tuple[NDArray[np.intp], Flags]:
    """The positions in each cell's window, and at which of its places their shapes may differ."""
    starts = np.array([cell.window.start for cell in cells])
    window = starts[:, None] + np.arange(cells[0].window.stop - cells[0].window.start)
    usual = positions.shapes[window]
    return window, np.asarray((positions.varies[window] | (usual != usual[0])).any(axis=0))


def _shapes(positions: _Positions, cells: list[Cell]) -> set[bytes]:
    """The shapes that the windows of these cells take. They must all be of one width."""
    window, differs = _windows(positions, cells)
    starts, usual, places = window[:, 0], positions.shapes[window], np.flatnonzero(differs)
    if not places.size:
        return {usual[0].tobytes()}
    stride, found = len(positions.least), set()
    step = max(_CELLS_AT_ONCE // len(cells), 1) * stride
    for first in range(0, len(positions.rows), step):
        rows = memoryview(positions.rows)[first : first + step]
        variants = _distinct(rows, stride, starts + places[0], places - places[0])
        shapes = np.repeat(usual[:1], len(variants), axis=0)
        shapes[:, places] = variants
        found.update(shapes.view(f"V{shapes.shape[1]}").ravel().tolist())
    return found


def _distinct(
    rows: memoryview, stride: int, starts: NDArray[np.intp], places: NDArray[np.intp]
) -> Bytes:
    """The shapes that the bytes at these places, counted from any of the starts, take together."""
    span, count = int(places[-1]) + 1, len(places)
    size = 4 if count <= 4 else _WORD
    is_one_word = span <= size <= stride - starts.max()
    width = size if is_one_word else span
    kind = f"u{width}" if is_one_word else f"V{width}"
    every = np.ndarray((len(rows) // stride, stride - width + 1), kind, rows, 0, (stride, 1))
    picked = every[:, starts] if starts[1:].size else every[:, starts[0]]
    if is_one_word:
        mask = np.zeros(size, np.uint8)
        mask[places] = 255
        codes = np.frombuffer(picked.tobytes("A").translate(SHAPES), kind) & mask.view(kind)
        return _distinct_words(codes)[:, places]
    varying = np.frombuffer(picked.tobytes("A"), np.uint8).reshape(-1, width).T[places]
    by_place = np.frombuffer(varying.tobytes().translate(SHAPES), np.uint8).reshape(count, -1)
    if count > _WORD:
        found = b"".join(set(slices(by_place.T.tobytes(), count, 0, count)))
        return np.frombuffer(found, np.uint8).reshape(-1, count)
    words = np.zeros((by_place.shape[1], size), np.uint8)
    for at, place in enumerate(by_place):
        words[:, at] = place
    return _distinct_words(words.view(f"u{size}").ravel())[:, :count]


def _distinct_words(codes: NDArray[np.unsignedinteger]) -> Bytes:
    codes.sort()
    distinct: Bytes = codes[np.append(True, codes[1:] != codes[:-1])][:, None].view(np.uint8)
    return distinct
