"""Chooses a binary column's type, width and missing constant, and encodes its values."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from archiver.inputs import Cells, Kind
from archiver.inputs.numbers import number_shape, proved_to_round_trip
from archiver.inputs.shapes import Array, first_true
from archiver.layout.types import TYPES, DataType
from archiver.wording import listed
from archiver.writers.tables.formats import format_of, printed
from archiver.writers.tables.sources import check_bits, refuse_collision
from archiver.writers.tables.spec import ColumnSpec, spec_error
from archiver.writers.tables.text_columns import MISSING_REAL, check_number_constant


def dtype_of(column: ColumnSpec) -> np.dtype[Any]:
    stored = TYPES[column.data_type or ""]
    letter = {"signed": "i", "real": "f"}.get(stored.family, "u")
    widths = [width for width in stored.widths or (1, 2, 4, 8) if width <= 8]
    if column.bytes not in widths:
        cause = f"{stored.name} cannot be written in {column.bytes} bytes"
        raise spec_error(column.name, cause, f"Use one of: {listed(widths)}.")
    return np.dtype(f"{stored.order}{letter}{column.bytes}")


@dataclass
class BinaryColumnSurvey:
    """The range and precision of a column's values, gathered a chunk at a time."""

    column: ColumnSpec
    kind: Kind
    stored: DataType | None
    has_gaps: bool = False
    low: int = 0
    high: int = 0
    native: np.dtype[Any] | None = None
    loses_digits: bool = False

    def add(self, cells: Cells) -> None:
        self.has_gaps |= bool(cells.missing.any())
        own = np.dtype(np.int64) if cells.is_spelt else cells.values.dtype
        self.native = own if self.native is None else np.promote_types(own, self.native)
        if self.kind == Kind.INTEGER and not (self.stored and self.column.bytes):
            values = cells.exact_integers()
            self.low = min(self.low, int(values.min(initial=0)))
            self.high = max(self.high, int(values.max(initial=0)))
        elif not (self.stored or self.column.bytes or self.column.rounded or self.loses_digits):
            self.loses_digits = bool(_inexact(cells, cells.reals(fill=0)).any())

    @property
    def needs_text(self) -> bool:
        """Whether to store it as text: no binary type was set, and none holds every digit."""
        if self.stored or self.column.bytes:
            return False
        return self.loses_digits if self.kind == Kind.REAL else self._integer_type().itemsize > 4

    def _integer_type(self) -> np.dtype[Any]:
        constant = self.column.missing_constant
        extra = (
            int(constant)
            if isinstance(constant, int | float) and np.isfinite(float(constant))
            else 0
        )
        low, high = min(self.low, extra), max(self.high, extra)
        own = [self.native] if self.native and self.native.kind in "iu" else []
        choices = [dtype for dtype in own if dtype.itemsize < 4 or dtype.kind == "u"]
        choices = [dtype for dtype in choices if dtype.itemsize <= 4]
        choices += map(np.dtype, ("i4", "u4", "i8", "u8"))
        if self.column.bytes in (1, 2, 4, 8):
            letters = "ui" if self.native and self.native.kind == "u" else "iu"
            choices = [np.dtype(f"{letter}{self.column.bytes}") for letter in letters]
        if self.stored:
            letter = "i" if self.stored.family == "signed" else "u"
            choices = [dtype for dtype in choices if dtype.kind == letter]
        # The far end of the range is kept free for a missing constant.
        spare = self.has_gaps and constant is None
        for dtype in choices:
            limits = np.iinfo(dtype)
            least, most = (
                limits.min + (spare and dtype.kind == "i"),
                limits.max - (spare and dtype.kind == "u"),
            )
            if least <= low and high <= most:
                return dtype
        return next((d for d in reversed(choices) if (d.kind == "i") == (low < 0)), choices[-1])

    def settled(self) -> ColumnSpec:
        column = self.column
        format_of(column)
        if self.kind == Kind.REAL:
            is_short = self.native and self.native.kind == "f" and self.native.itemsize <= 4
            name, width = "IEEE_REAL", 4 if is_short else 8
        else:
            dtype = self._integer_type()
            name = "MSB_INTEGER" if dtype.kind == "i" else "MSB_UNSIGNED_INTEGER"
            width = dtype.itemsize
        name = self.stored.name if self.stored else name
        column = replace(column, data_type=name, bytes=column.bytes or width)
        check_bits(column)
        is_chosen = column.constant_is_chosen or column.missing_constant is None
        constant = self._constant(column, dtype_of(column))
        return replace(column, missing_constant=constant, constant_is_chosen=is_chosen)

    def _constant(self, column: ColumnSpec, dtype: np.dtype[Any]) -> int | float | None:
        constant = column.missing_constant
        if constant is None:
            if not self.has_gaps:
                return None
            if dtype.kind == "f":
                return MISSING_REAL
            return np.iinfo(dtype).min if dtype.kind == "i" else np.iinfo(dtype).max
        check_number_constant(column, constant, self.kind)
        limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
        number = float(constant) if dtype.kind == "f" else int(constant)
        with np.errstate(over="ignore"):
            fits = (
                np.isfinite(dtype.type(number))
                if dtype.kind == "f"
                else limits.min <= number <= limits.max
            )
        if not fits:
            raise spec_error(column.name, f"the missing constant {constant} does not fit its type")
        return number


def encode_binary(column: ColumnSpec, cells: Cells) -> Array:
    """The values, in the column's type but the machine's byte order."""
    dtype = dtype_of(column).newbyteorder("=")
    constant: Any = column.missing_constant
    if dtype.kind == "f":
        values = cells.reals(dtype, constant)
        if not (column.rounded or column.physical):
            _refuse_lost_values(cells, values)
    else:
        values = cells.integers(dtype, constant)
    if constant is not None:
        refuse_collision(cells, values == dtype.type(constant))
    return values


def _refuse_lost_values(cells: Cells, values: Array) -> None:
    """Refuses a value that became zero, or an integer that changed. Other rounding warns."""
    real = f"a real of {values.itemsize} bytes"
    mend = "Use a wider type, or allow this with rounded = true."
    if (zeros := (values == 0) & ~cells.missing).any():
        if cells.is_spelt:
            rest = np.strings.lstrip(cells.spelled[zeros], b"-.0")
            zeros[zeros] = (rest != b"") & ~np.strings.startswith(rest, b"E")
        else:
            zeros &= cells.values != 0
        cells.refuse(zeros, f"{{}} is too small for {real}", mend)
    if cells.values.dtype.kind in "iu":
        cells.refuse(_inexact(cells, values), f"{{}} cannot be held exactly by {real}", mend)
    elif cells.is_spelt and (position := first_true(lost := _inexact(cells, values))) is not None:
        shapes = map(number_shape, cells.shapes.forms)
        counts = cells.shapes.where([bool(shape and shape.is_integer) for shape in shapes])
        cells.refuse(lost & counts, f"{{}} cannot be held exactly by {real}", mend)
        cells.warn("digits", position, f"{cells.show(position)} has more digits than {real} holds")


def _inexact(cells: Cells, stored: Array) -> Array:
    """Where the stored real does not give back the digits that came in."""
    if not cells.is_spelt:
        if cells.values.dtype.kind == "f":
            return (stored != cells.values) & ~cells.missing  # type: ignore[no-any-return]
        large = (abs(stored) >= 2 ** np.finfo(stored.dtype).nmant) & ~cells.missing
        large[large] = stored[large].astype(object) != cells.values[large].astype(object)
        return large  # type: ignore[no-any-return]
    exact = np.finfo(stored.dtype).precision
    shapes = map(number_shape, cells.shapes.forms)
    long: Array = cells.shapes.where([bool(shape and shape.digits > exact) for shape in shapes])
    # The smallest reals hold fewer digits.
    long = long | ((abs(stored) < np.finfo(stored.dtype).tiny) & (stored != 0)).ravel()
    long &= ~cells.missing.ravel()
    if long.any():
        long &= ~proved_to_round_trip(cells.spelled.ravel(), cells.shapes, stored.ravel())
    if long.any():
        given, values = cells.spelled.ravel()[long], stored.ravel()[long]
        digits = _significant(given)
        counts = np.maximum(np.strings.str_len(digits), 1)
        differs = _significant(printed("%.*E", counts - 1, values)) != digits
        # The shortest spelling of a real is, very rarely, not its nearest with that many digits.
        for at in np.flatnonzero(differs)[:20]:
            differs[at] = Decimal(str(values[at])) != Decimal(given[at].decode())
        long[long] = differs
    return np.asarray(long)


def _significant(numbers: Array) -> Array:
    mantissas = np.strings.partition(numbers, b"E")[0]
    return np.strings.strip(np.strings.replace(mantissas, b".", b""), b"-0")
