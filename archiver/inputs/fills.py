"""Fill values: finds the cells that equal a declared one, and spots likely ones that are not."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from functools import lru_cache

import numpy as np

from archiver.inputs.cells import Cells
from archiver.inputs.numbers import USUAL_FILLS, NumberShape, may_equal, number_shape, parse_reals
from archiver.inputs.shapes import FEW_CELLS, Array, respell, shapes_of

Fill = str | float

_IS_USUAL = frozenset(USUAL_FILLS.tolist())
# Fewer cells than this are parsed sooner one by one.
_WORTH_SHAPES = 4096
# 1E30, -1E31, 9.97E36 and the largest 4-byte real are all above this.
_HUGE = 0.99e30
_FILL_STARTS = np.unique([f"{fill:.0f}"[:3] for fill in np.trunc(USUAL_FILLS)]).astype("S3")
_STARTS_A_FILL = np.zeros(1 << 16, bool)
_STARTS_A_FILL[_FILL_STARTS.astype("S2").view("<u2")] = True


def _number(fill: Fill) -> Decimal | None:
    try:
        number = Decimal(str(fill).strip().upper().replace("D", "E"))
    except InvalidOperation:
        return None
    return None if number.is_snan() else number


def equals_fill(values: Array, fill: Fill) -> Array:
    """Where an array of numbers or times holds exactly this value.

    A 4-byte real matches the fill that is its shortest spelling: 1E31 is stored as 9.9999998E30.
    """
    number, nowhere = _number(fill), np.zeros(values.shape, bool)
    if values.dtype.kind == "M" and number is None:
        with suppress(ValueError):
            return np.asarray(values == np.datetime64(str(fill).removesuffix("Z")))
    if number is None or values.dtype.kind not in "iuf":
        return nowhere
    if values.dtype.kind != "f":
        limits = np.iinfo(values.dtype)
        is_held = number.is_finite() and limits.min <= number <= limits.max
        return values == int(number) if is_held and number == int(number) else nowhere
    if number.is_nan():
        return np.asarray(np.isnan(values))
    with np.errstate(over="ignore", under="ignore"):
        nearest = values.dtype.type(float(number))
    spellings = (str(nearest), repr(float(nearest)), float(nearest))
    is_held = any(Decimal(spelling) == number for spelling in spellings)
    return values == nearest if is_held else nowhere


@lru_cache(maxsize=1 << 12)
def _readings(form: bytes, decimal: str | None) -> frozenset[bytes]:
    """The plain patterns that a shape may stand for. 999,000 has two until `decimal` is known."""
    shapes = (number_shape(form, mark) for mark in decimal or ".,")
    return frozenset(shape.pattern for shape in shapes if shape and not shape.is_identifier)


def depends_on_decimal_mark(cells: Cells) -> bool:
    return cells.is_spelt and any(len(_readings(form, None)) > 1 for form in cells.raw_shapes.forms)


def _spelt_as(cells: Cells, fill: Fill, decimal: str | None) -> Array:
    """Where a cell is the fill's text, or exactly the same number: -9999.00 for -9999."""
    text, shapes = cells.values.ravel(), cells.raw_shapes
    found: Array = text == str(fill).strip().encode()
    if (number := _number(fill)) is not None and number.is_finite():
        readings = (_readings(form, decimal) for form in shapes.forms)
        patterns = [min(one) if len(one) == 1 else b"" for one in readings]
        patterns = [one if may_equal(number_shape(one), float(number)) else b"" for one in patterns]
        if not any(patterns):
            return found.reshape(cells.values.shape)
        plain = respell(text, shapes, patterns)
        near = (parse_reals(plain, shapes_of(plain)) == float(number)) & (plain != b"")
        equal = [cell for cell in np.unique(plain[near]) if Decimal(cell.decode()) == number]
        found[near] |= np.isin(plain[near], np.array(equal, "S"))
    return found.reshape(cells.values.shape)


def without_fills(cells: Cells, fills: Sequence[Fill], decimal: str | None) -> Cells:
    """The cells, with a gap for each that equals one of the fills."""
    marked = np.zeros(cells.values.shape, bool)
    for fill in fills:
        marked |= (
            _spelt_as(cells, fill, decimal) if cells.is_spelt else equals_fill(cells.values, fill)
        )
    if not marked.any():
        return cells
    values = np.where(marked, b"", cells.values) if cells.is_spelt else cells.values
    if values.dtype.kind == "M":
        values = np.where(marked, np.array("NaT", values.dtype), values)
    empty = marked if cells.empty is None else marked | cells.empty
    return replace(cells, values=values, empty=empty)


@dataclass
class FillWatch:
    """Looks through a column of numbers for a usual fill that lies far from all other values."""

    suspects: dict[float, tuple[Cells, int]] = field(default_factory=dict)
    cleared: set[float] = field(default_factory=set)
    previous: Cells | None = None

    def add(self, cells: Cells) -> None:
        usual = _usual_fills(cells)
        # The last chunk may be too short to hold a value's neighbours.
        recent, self.previous = filter(None, (self.previous, cells)), cells
        if not (usual.keys() | self.suspects.keys()) - self.cleared:
            return
        values = np.concatenate([[], *(_reals(one)[~one.missing.ravel()] for one in recent)])
        for fill, position in usual.items():
            if fill not in self.cleared and fill not in self.suspects:
                row, item = divmod(position, cells.values.size // len(cells))
                self.suspects[fill] = cells.take(np.array([row])), item
        for fill in list(self.suspects):
            with np.errstate(over="ignore"):
                ratios = values[values != fill] / fill
            # Large values are spread over powers of ten.
            low, high = (1e-6, 1e6) if abs(fill) > _HUGE else (0.5, 2)
            if ((ratios > low) & (ratios < high)).any():
                self.cleared.add(fill)
                del self.suspects[fill]

    def warn(self, declared: Iterable[object]) -> None:
        """Warns of the first suspect that is not among the label's `declared` constants."""
        numbers = [one for one in declared if isinstance(one, int | float)]
        for fill, (row, item) in self.suspects.items():
            if not any(abs(one - fill) <= abs(fill) * 1e-7 for one in numbers):
                name, value = row.item_name(item), row.show(item)
                setting = f'missing_in = {{ "{name}" = ["{value}"] }}'
                message = f"{value} is archived as a reading; if it is a fill, set {setting}"
                row.assume("fill", item, message)
                return


def _reals(cells: Cells) -> Array:
    if cells.is_spelt:
        return parse_reals(cells.spelled.ravel(), cells.shapes)
    with np.errstate(over="ignore"):
        return cells.values.ravel().astype(np.float64)


def _usual_fills(cells: Cells) -> dict[float, int]:
    """The usual fills among the cells, each with its first position. Few cells are parsed."""
    if cells.is_spelt:
        text = cells.spelled.ravel()
        if text.size < FEW_CELLS:
            reals = [float(cell) for cell in text.tolist() if cell]
            if _IS_USUAL.isdisjoint(reals) and max(map(abs, reals), default=0) <= _HUGE:
                return {}
        likely = _may_be_fills(cells, text)
        if not likely.size:
            return {}
        if likely.size < _WORTH_SHAPES:
            values = np.array([float(cell) for cell in text[likely].tolist()])
        else:
            values = parse_reals(text[likely], shapes_of(text[likely]))
    else:
        values = _reals(cells)
        likely = np.flatnonzero((abs(values) >= 999) & ~cells.missing.ravel())
        values = values[likely]
    usual = USUAL_FILLS.astype(cells.values.dtype if cells.values.dtype == "f4" else np.float64)
    is_usual = usual.take(np.searchsorted(usual, values), mode="clip") == values
    is_usual |= (abs(values) > _HUGE) & np.isfinite(values)
    if not is_usual.any():
        return {}
    fills, firsts = np.unique(values[is_usual], return_index=True)
    if len(fills) > 8:
        return {}
    return dict(zip(fills.tolist(), likely[is_usual][firsts].tolist(), strict=True))


def _may_be_fills(cells: Cells, text: Array) -> Array:
    """The positions of the cells that start as a usual fill does, or may be huge."""
    shapes = [number_shape(form) for form in cells.shapes.forms]
    likely = cells.shapes.where([bool(shape and _may_be_huge(shape)) for shape in shapes])
    if any(shape and len(shape.whole) >= 3 for shape in shapes):
        pairs: Array = np.ndarray(text.size, "<u2", np.ascontiguousarray(text), 0, text.itemsize)
        near = np.flatnonzero(_STARTS_A_FILL.take(pairs))
        likely[near] |= (text[near].astype("S3")[:, None] == _FILL_STARTS).any(axis=1)
    return np.flatnonzero(likely)


def _may_be_huge(shape: NumberShape) -> bool:
    return len(shape.whole) > 30 or (shape.exponent is not None and "-" not in shape.exponent)
