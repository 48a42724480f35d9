"""FORTRAN formats: finds the one that describes some numbers, and respells numbers in one."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archiver.inputs.numbers import EXACT_DIGITS, NumberShape, number_shape, parse_reals
from archiver.inputs.shapes import Array, Shapes, respell
from archiver.writers.tables.spec import ColumnSpec, spec_error

_FORMAT = re.compile(r"([AI])([1-9]\d{0,6})|([FE])([1-9]\d{0,2})\.(\d{1,2})")


class Format(NamedTuple):
    letter: str
    width: int
    decimals: int = 0

    def __str__(self) -> str:
        return f"{self.letter}{self.width}" + (f".{self.decimals}" * (self.letter in "FE"))

    def describes(self, shape: NumberShape) -> bool:
        return _style(shape) == (self.letter, self.decimals)


def format_of(column: ColumnSpec) -> Format | None:
    if not column.format:
        return None
    if not (found := _parsed(column.format)):
        mend = "Use Aw, Iw, Fw.d or Ew.d, such as F8.3."
        raise spec_error(column.name, f"{column.format!r} is not a format", mend)
    return found


@lru_cache(256)
def _parsed(text: str) -> Format | None:
    if not (match := _FORMAT.fullmatch(text.upper())):
        return None
    letter, *sizes = filter(None, match.groups())
    return Format(letter, *map(int, sizes))


def _style(shape: NumberShape) -> tuple[str, int]:
    if shape.fraction is None:
        return "I" if shape.exponent is None else "", 0
    return "F" if shape.exponent is None else "E", shape.decimals


def shared_format(shapes: Iterable[NumberShape], width: int) -> Format | None:
    """The format that is true of all these numbers as they are spelt, if there is one."""
    (letter, decimals), *others = set(map(_style, shapes)) or [("", 0)]
    fits = letter and not others and (letter == "I" or (width < 1000 and decimals < 100))
    return Format(letter, width, decimals) if fits else None


def aligned_format(shapes: Collection[NumberShape]) -> Format | None:
    """The format that all these numbers reach by zeros added to their decimals, if one does.

    There is none if the zeros would claim more digits than a 64-bit real holds.
    """
    if len({shape.exponent is None for shape in shapes}) != 1:
        return None
    decimals = max(1, *(shape.decimals for shape in shapes))
    if max(len(shape.whole) for shape in shapes) + decimals > EXACT_DIGITS:
        return None
    style = Format("F" if next(iter(shapes)).exponent is None else "E", 0, decimals)
    return style._replace(width=max(len(_padded(shape, style) or b"") for shape in shapes))


def printed(template: str, *columns: Array) -> Array:
    """Each row of values through one %-template, in a single call."""
    flat = np.stack([column.astype(object) for column in columns], axis=1).ravel().tolist()
    return np.array(((template + " ") * len(columns[0]) % tuple(flat)).encode().split(), "S")


def conform(cells: Array, shapes: Shapes, target: Format) -> tuple[Array, Array]:
    """Numbers spelt in an F or E format, and a mask of those that this changed in value."""
    parts = [number_shape(form) for form in shapes.forms]
    patterns = [
        _padded(part, target) if part else form
        for part, form in zip(parts, shapes.forms, strict=True)
    ]
    spelt = respell(cells, shapes, [pattern or b"" for pattern in patterns])
    changed = np.zeros(cells.size, bool)
    if None in patterns and (rest := shapes.where([p is None for p in patterns])).any():
        reals = parse_reals(cells, shapes)[rest]
        is_long = shapes.where([bool(p and p.digits > EXACT_DIGITS) for p in parts])[rest]
        made, changed[rest] = _reprinted(cells[rest], reals, is_long, target)
        spelt = spelt.astype(f"S{max(spelt.itemsize, made.itemsize)}")
        spelt[rest] = made
    return spelt, changed


@lru_cache(1 << 12)
def _padded(shape: NumberShape, target: Format) -> bytes | None:
    """The pattern that reaches the format by adding zeros alone."""
    if target.describes(shape):
        return shape.pattern
    if (target.letter == "F") == (shape.exponent is None) and shape.decimals <= target.decimals:
        return shape._replace(fraction=(shape.fraction or "").ljust(target.decimals, "o")).pattern
    return None


def _reprinted(cells: Array, reals: Array, is_long: Array, target: Format) -> tuple[Array, Array]:
    made = printed(f"%#.{target.decimals}{'f' if target.letter == 'F' else 'E'}", reals)
    changed = made.astype(np.float64) != reals
    # Past the digits that a 64-bit real holds, printing one would invent some or hide a loss.
    digits = np.strings.str_len(made) - (reals < 0) - (1 if target.letter == "F" else 5)
    extreme = ~np.isfinite(reals) | (abs(reals) < np.finfo(np.float64).tiny)
    if (delicate := (digits > EXACT_DIGITS) | extreme | (is_long & ~changed)).any():
        distinct, index = np.unique(cells[delicate], return_inverse=True)
        numbers = [Decimal(cell.decode()) for cell in distinct.tolist()]
        texts = [spell_decimal(number, target) for number in numbers]
        made = made.astype(f"S{max(made.itemsize, *map(len, texts))}")
        made[delicate] = np.array(texts, "S")[index]
        differs = [Decimal(text) != number for text, number in zip(texts, numbers, strict=True)]
        changed[delicate] = np.array(differs)[index]
    return made, changed


def spell_decimal(number: Decimal, target: Format) -> str:
    point = "" if target.decimals else "."
    if target.letter != "E":
        return f"{number:.{target.decimals}f}" + point * (target.letter == "F")
    mantissa, _, exponent = f"{number:.{target.decimals}E}".partition("E")
    return f"{mantissa}{point}E{int(exponent) if number else 0:+03d}"
