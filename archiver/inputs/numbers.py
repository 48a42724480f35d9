"""Recognises, parses and spells numbers, one shape at a time (see shapes.py)."""

import re
import sys
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from archiver.inputs.shapes import (
    Array,
    Shapes,
    byte_matrix,
    cells_at,
    digit_places,
    number_at,
    respell,
    shapes_of,
)

EXACT_DIGITS = 15  # A 64-bit real holds any number of this many digits.
INFINITIES = (b"INF", b"-INF")
_NINES = [
    sign * float("9" * whole + "." + "9" * decimals)
    for sign in (-1, 1)
    for whole in range(3, 11)
    for decimals in range(5)
]
_INTEGER_ENDS = [-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1]
USUAL_FILLS = np.sort([*_NINES, *_INTEGER_ENDS])

_POWERS = np.array([float(10**n) for n in range(23)])  # All that a 64-bit real holds exactly.
_LONG_POWERS = np.array([f"1e{n}" for n in range(64)]).astype(np.longdouble)
_WORTH_ARROW = 1000
_BLANKS = " \u00a0\u2009\u202f"
_MINUS = str.maketrans("\u2212\u2013", "--")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    return re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>\d*|9\d?\d?(?P<mark>[{grouping}{_BLANKS}'\u2019])\d{{3}}"
        rf"(?:(?P=mark)\d{{3}})*)(?:(?P<point>[{decimal}])(?P<fraction>\d*))?"
        r"(?:(?(point)[EeDd]|[Ee])(?P<exponent>[+-]?\d{1,3}))?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", "."), None: _grammar(".", " ")}
# Fortran's E and D formats give up the letter to make room for an exponent of three digits.
_WITHOUT_E = re.compile(r"([+-]?)(\d?)\.(\d{3,})([+-]\d{3})", re.ASCII)


class NumberShape(NamedTuple):
    """The parts of a number's shape. `fraction` is None without a decimal mark."""

    sign: str
    whole: str
    fraction: str | None
    exponent: str | None
    grouped: bool
    lacks_e: bool = False

    @property
    def pattern(self) -> bytes:
        """The shape as PDS3 writes it."""
        fraction = "" if self.fraction is None else f".{self.fraction}"
        exponent = "" if self.exponent is None else f"E{self.exponent}"
        return f"{self.sign.strip('+')}{self.whole}{fraction}{exponent}".encode()

    @property
    def is_integer(self) -> bool:
        return self.fraction is None and self.exponent is None

    @property
    def decimals(self) -> int:
        return len(self.fraction or "")

    @property
    def digits(self) -> int:
        return len(self.whole) + self.decimals

    @property
    def is_identifier(self) -> bool:
        """Whether it is a code: it has a leading zero, or too many digits for an integer."""
        padded = not self.sign and self.whole.startswith("0") and len(self.whole) > 1
        return self.fraction is None and (padded or len(self.whole) > 19)


@lru_cache(maxsize=1 << 14)
def number_shape(form: bytes, decimal: str | None = None) -> NumberShape | None:
    """The parts of a shape, if it is a number. Without a decimal mark, no comma may occur."""
    text = form.decode(errors="replace").strip(_BLANKS).translate(_MINUS)
    match = _GRAMMARS[decimal].fullmatch(text)
    if not match and decimal != "," and (bare := _WITHOUT_E.fullmatch(text)):
        return NumberShape(bare[1], bare[2], bare[3], bare[4], grouped=False, lacks_e=True)
    if not match or not (match["whole"] or match["fraction"]):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    return NumberShape(
        match["sign"], whole, match["fraction"], match["exponent"], bool(match["mark"])
    )


@lru_cache(maxsize=1 << 14)
def number_pattern(form: bytes, decimal: str | None) -> bytes | None:
    """What to respell a shape to, if it is a number or an infinity."""
    if shape := number_shape(form, decimal):
        return shape.pattern
    word = form.upper().removeprefix(b"+").removesuffix(b"INITY")
    if b"#" in word:
        word = re.sub(rb"\d\.#INF\d*(E\+\d+)?$", b"INF", word)
    return word if word in INFINITIES else None


def may_equal(shape: NumberShape | None, number: float) -> bool:
    """Whether a cell of this shape could be the number. If not, it need not be parsed."""
    if not shape or (number < 0 and shape.sign != "-"):
        return False
    return bool(shape.exponent) or abs(number) <= 10 ** len(shape.whole)


def parse_reals(cells: Array, shapes: Shapes) -> Array:
    """The nearest 64-bit reals to plainly spelt numbers; an empty cell gives zero."""
    reals, matrix = np.zeros(cells.size), byte_matrix(cells)
    for form, chosen in shapes.groups():
        shape = number_shape(form)
        if shape and shape.exponent is None and shape.digits <= EXACT_DIGITS:
            # Both operands are exact, so the quotient is rounded correctly.
            scale = float(10**shape.decimals) * (-1 if shape.sign == "-" else 1)
            reals[chosen] = number_at(matrix[chosen], digit_places(form), np.int64) / scale
        elif shape and shape.digits <= EXACT_DIGITS:
            digits, power = _digits_and_power(matrix[chosen], form, shape)
            scale = _POWERS[np.minimum(abs(power), len(_POWERS) - 1)] * (
                -1 if shape.sign == "-" else 1
            )
            found = np.where(power < 0, digits / scale, digits * scale)
            if (far := abs(power) >= len(_POWERS)).any():
                found[far] = _nearest(cells[chosen][far])
            reals[chosen] = found
        elif form:
            reals[chosen] = _nearest(cells[chosen])
    return reals


def _nearest(cells: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        return cells.astype(np.float64)


def _digits_and_power(group: Array, form: bytes, shape: NumberShape) -> tuple[Array, Array]:
    """Numbers of one shape, without their signs, as their last 19 digits and a power of ten."""
    places = digit_places(form)
    exponent = number_at(group, places[shape.digits :], np.int16)
    power = (-exponent if "-" in (shape.exponent or "") else exponent).astype(int) - shape.decimals
    return number_at(group, places[: shape.digits][-19:], np.uint64), power


def proved_to_round_trip(cells: Array, shapes: Shapes, reals: Array) -> Array:
    """Where a real, printed to the last place of its cell, is proved to give that cell's digits."""
    sure, matrix = np.zeros(cells.size, bool), byte_matrix(cells)
    slack = 8 * np.finfo(np.longdouble).eps
    for form, chosen in shapes.groups():
        if shape := number_shape(form):
            digits, power = _digits_and_power(matrix[chosen], form, shape)
            near = abs(power) < len(_LONG_POWERS)
            scale = _LONG_POWERS[np.where(near, abs(power), 0)]
            size = abs(reals[chosen]).astype(np.longdouble)
            with np.errstate(all="ignore"):
                scaled = np.where(power < 0, size * scale, size / scale)
                sure[chosen] = near & (abs(scaled - digits) + slack * scaled < 0.5)
    return sure


def parse_integers(cells: Array, shapes: Shapes) -> tuple[Array, Array]:
    """The exact whole parts of plainly spelt finite numbers, and a mask of those with a fraction.

    The result holds Python integers if one of them needs more than 64 bits.
    """
    wholes: Array = np.zeros(cells.size, np.int64)
    broken, matrix = np.zeros(cells.size, bool), byte_matrix(cells)
    for form, chosen in shapes.groups():
        if not (shape := number_shape(form)):
            continue
        if shape.exponent is None and len(shape.whole) <= 19:
            group, places = matrix[chosen], digit_places(form)
            sizes = number_at(group, places[: len(shape.whole)], np.uint64)
            if sizes.max() < 1 << 63:
                wholes[chosen] = sizes.view(np.int64) * (-1 if shape.sign == "-" else 1)
                broken[chosen] = (group[:, places[len(shape.whole) :]] != 48).any(axis=1)
                continue
        distinct, index = np.unique(cells[chosen], return_inverse=True)
        exact = [Decimal(cell.decode()) for cell in distinct.tolist()]
        found = np.array([int(number) for number in exact], object)
        if abs(found).max() >= 1 << 63:
            wholes = wholes.astype(object)
        wholes[chosen] = found[index]
        broken[chosen] = np.array([number != int(number) for number in exact])[index]
    return wholes, broken


def spell_numbers(values: Array) -> Array:
    """The shortest text that reads back as each value of a flat array."""
    is_ieee = values.dtype.kind == "f" and values.itemsize in (4, 8)
    if (
        (is_ieee or values.dtype.kind in "iu")
        and values.size >= _WORTH_ARROW
        and sys.modules.get("pyarrow")
    ):
        return _spelt_by_arrow(np.ascontiguousarray(values, values.dtype.newbyteorder("=")))
    return _spelt_by_python(values)


def _spelt_by_python(values: Array) -> Array:
    if values.dtype.kind == "f" and values.itemsize == 8 and values.size:
        # Python's own repr is some three times faster than numpy's cast.
        return np.array(repr(values.tolist())[1:-1].upper().encode().split(b", "))
    cells = np.strings.upper(values.astype("S")) if values.dtype.kind == "f" else values.astype("S")
    return cells.astype(f"S{np.strings.str_len(cells).max(initial=1)}")


def _spelt_by_arrow(values: Array) -> Array:
    """The same text, several times faster. Arrow is used only if it is loaded already."""
    import pyarrow

    buffers = [None, pyarrow.py_buffer(values)]
    array = pyarrow.Array.from_buffers(pyarrow.from_numpy_dtype(values.dtype), values.size, buffers)
    raw = arrow_text(array.cast(pyarrow.string()))
    if values.dtype.kind != "f":
        return raw
    shapes = shapes_of(raw)
    cells = respell(raw, shapes, [_as_python_spells(form) for form in shapes.forms])
    # In these ranges one of the two uses an exponent and the other does not.
    size, first_large = abs(values), 9e9 if values.itemsize == 8 else 9e5
    differs = ((size > 9e-8) & (size < 1.1e-4)) | ((size > first_large) & (size < 1.1e16))
    if differs.any():
        rest = _spelt_by_python(values[differs])
        cells = cells.astype(f"S{max(cells.itemsize, rest.itemsize)}")
        cells[differs] = rest
    return cells


def _as_python_spells(form: bytes) -> bytes:
    if form.lstrip(b"-").isdigit():
        return form + b".o"
    return re.sub(rb"(?<=E[+-])(?=\d$)", b"o", form.upper()).replace(b"-NAN", b"NAN")


def arrow_text(array: Any) -> Array:
    """An Arrow array of text as bytes. What a null gives is undefined."""
    array = array.cast("large_binary")
    _, offsets, data = array.buffers()
    edges = np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1]
    if not len(array):
        return np.empty(0, "S1")
    lengths = np.diff(edges)
    padded = bytes(data[edges[0] : edges[-1]] if data else b"") + bytes(int(lengths.max()) + 8)
    return cells_at(padded, edges[:-1] - edges[0], lengths)
