"""Parses the cells of a text column: numbers, times and characters."""

import re
from codecs import BOM_UTF8
from decimal import Decimal

import numpy as np

from archiver.layout import DataType
from archiver.limits import NUMBER_CHARACTERS
from archiver.reader.conversion import Conversion, Converted, UnreadableError, convert
from archiver.scan.cell_rules import COMPLEX, FORTRAN_EXPONENTS, PLACEHOLDERS, REAL, SHAPES, SYNTAX
from archiver.scan.declared_values import Declared
from archiver.scan.decoding import Flags, Values
from archiver.scan.fixed_width import quoted
from archiver.scan.numpy_values import EXACT_DIGITS, fixed_point

_PADDING = b"\0 \r\n"
_LEAVE_OUT = "Leave the column out."


def as_cells(raw: Values) -> Values:
    """Stored bytes as an array of byte strings."""
    width = raw.shape[-1]
    whole = raw if raw.strides[-1] == 1 else np.ascontiguousarray(raw)
    return np.array(whole.view(f"S{width}")[..., 0], order="C")


def _codes(cells: Values) -> Values:
    return np.ascontiguousarray(cells)[..., None].view(np.uint8)


def as_text(cells: Values) -> Values:
    """Byte strings as text. They are taken as UTF-8; no code page is guessed for other bytes."""
    codes = _codes(cells)
    if codes.size and codes.max() > 127:
        return np.strings.decode(cells, "utf-8", "backslashreplace")
    return codes.astype(np.uint32).view(f"U{codes.shape[-1]}")[..., 0]


def from_text(
    cells: Values, stored: DataType, declared: Declared, conversion: Conversion, has_quotes: bool
) -> Converted:
    """The values of cells, each of which is well formed, blank, a placeholder or a constant."""
    if not stored.family.startswith("ascii"):
        text = _bare(cells, has_quotes)
        absent = [*declared.texts, *(PLACEHOLDERS if stored.family in ("date", "time") else ())]
        is_absent = np.isin(text, absent) if conversion.masked else np.zeros(text.shape, bool)
        return Converted(as_text(text), is_absent)
    words = [word for word in declared.texts if not re.fullmatch(REAL, word)]
    is_trusted = conversion.malformed == "none" and not any(map(re.compile(rb"\d").search, words))
    if is_trusted and (values := _aligned_numbers(cells, stored)) is not None:
        return convert(values, declared, stored, 0, conversion)
    text = np.strings.strip(cells, _PADDING + b'"' * has_quotes)
    if has_quotes and text.size and text.flat[0].startswith(BOM_UTF8):
        text.flat[0] = text.flat[0].removeprefix(BOM_UTF8)
    holes = ~(_codes(text) - np.uint8(ord("0")) < 10).any(axis=-1)
    holes |= np.isin(text, words) if words else False
    if conversion.malformed != "none":
        holes |= _malformed(text, stored, declared, conversion)
    filler = b"0 0" if stored.family == "ascii_complex" else b"0"
    values, fractions = _numbers(np.where(holes, filler, text) if holes.any() else text, stored)
    return convert(values, declared, stored, 0, conversion, holes | fractions)


def _bare(cells: Values, has_quotes: bool) -> Values:
    """Text without its padding, and without one pair of quotes around it."""
    codes = _codes(cells)
    is_padded = cells.size and min(codes[..., 0].min(), codes[..., -1].min()) <= ord(" ")
    text = _stripped(cells) if is_padded else cells
    if has_quotes and text.size and text.flat[0].startswith(BOM_UTF8):
        text = text.copy()
        text.flat[0] = text.flat[0].removeprefix(BOM_UTF8)
    if not has_quotes or not (is_quoted := _codes(text)[..., 0] == ord('"')).any():
        return text
    is_quoted &= np.strings.endswith(text, b'"')
    inner = np.strings.strip(text, b'"')
    # Where a quote is part of the value, only the outer pair goes, and a doubled one is undoubled.
    is_nested = is_quoted & (np.strings.count(text, b'"') > 2)
    inner[is_nested] = [cell[1:-1].replace(b'""', b'"') for cell in text[is_nested].tolist()]
    return np.where(is_quoted, np.strings.strip(inner), text)


def _stripped(cells: Values) -> Values:
    """The cells without their padding, by a quick way if they have blanks only at their ends."""
    codes, width = _codes(cells).ravel(), cells.itemsize
    is_kept = codes != ord(" ")
    follows_blank = is_kept[1:] > is_kept[:-1]
    follows_blank[width - 1 :: width] = False
    if codes.min() < ord(" ") or follows_blank.any():
        return np.strings.strip(cells, _PADDING)
    text: Values = (codes * is_kept.view(np.uint8)).view(cells.dtype)
    return text.reshape(cells.shape)


def _aligned_numbers(cells: Values, stored: DataType) -> Values | None:
    """The values, by a quick way, if all have their point in one place and no exponent."""
    if not cells.size or stored.family == "ascii_complex":
        return None
    places = np.ascontiguousarray(_codes(cells).reshape(cells.size, -1).T)
    places = places[np.argmax(places.max(axis=1) > ord(" ")) :]
    point = places[:, 0].tobytes().find(b".")
    if len(places) > EXACT_DIGITS or (point >= 0) != (stored.family == "ascii_real"):
        return None
    values, is_aligned = fixed_point(places, point)
    if not is_aligned.all():
        return None
    return (values if point >= 0 else values.astype(np.int64)).reshape(cells.shape)


def _malformed(text: Values, stored: DataType, declared: Declared, conversion: Conversion) -> Flags:
    """Which cells are neither a number of this type, nor blank, a placeholder or a constant."""
    shapes = np.frombuffer(text.tobytes().translate(SHAPES), text.dtype).reshape(text.shape)
    is_number = re.compile(SYNTAX[stored.family]).fullmatch
    odd = [
        shape for shape in set(shapes.ravel().tolist()) if not is_number(shape.replace(b"~", b" "))
    ]
    wrong: Flags = np.isin(shapes, odd)
    wrong[wrong] = [not _is_absent(cell, declared) for cell in text[wrong].tolist()]
    if conversion.malformed == "refused" and wrong.any():
        raise UnreadableError(f"{quoted(text[wrong][0])} is not a number", _LEAVE_OUT, wrong)
    return wrong


def _is_absent(cell: bytes, declared: Declared) -> bool:
    is_real = re.fullmatch(REAL, cell) is not None
    is_constant = is_real and float(cell.translate(FORTRAN_EXPONENTS)) in declared.numbers
    return is_constant or cell.upper() in PLACEHOLDERS or cell in declared.texts


def _numbers(text: Values, stored: DataType) -> tuple[Values, Flags]:
    """The values, and the cells of an integer column that hold a constant with a fraction."""
    fractions = np.zeros(text.shape, bool)
    if stored.family == "ascii_integer":
        fractions = ~np.strings.isdigit(np.strings.lstrip(text, b"+-"))
        text = np.where(fractions, b"0", text) if fractions.any() else text
        for dtype in (np.int64, np.uint64):
            try:
                return text.astype(dtype), fractions
            except (OverflowError, ValueError):
                continue
        return _exact(text), fractions
    plain = np.frombuffer(text.tobytes().translate(FORTRAN_EXPONENTS), text.dtype)
    if stored.family == "ascii_complex":
        pairs = re.findall(b"(?m)^%b$" % COMPLEX, b"\n".join(plain.tolist()))
        parts = np.array(pairs, "S").reshape(-1, 3)[:, 1:]
        if len(parts) != len(plain):
            raise UnreadableError("a cell is not two numbers", _LEAVE_OUT)
        values: Values = parts.astype(np.float64).view(np.complex128).reshape(text.shape)
        if (wrong := np.isinf(values)).any():
            raise UnreadableError("a number is too large for 64 bits", _LEAVE_OUT, wrong)
        return values, fractions
    with np.errstate(over="ignore"):
        values = plain.astype(np.float64).reshape(text.shape)
    if (is_huge := np.isinf(values)).any():
        values = values.astype(object)
        values[is_huge] = _exact(plain.reshape(text.shape)[is_huge])
    return values, fractions


def _exact(text: Values) -> Values:
    """Numbers that no numpy type holds, as Python's `int` or `Decimal`."""
    values = np.empty(text.size, object)
    try:
        values[:] = [
            int(cell)
            if len(cell) < NUMBER_CHARACTERS and cell.lstrip(b"+-").isdigit()
            else Decimal(cell.decode())
            for cell in text.ravel().tolist()
        ]
    except ArithmeticError:
        raise UnreadableError("a number has an exponent of over 18 digits", _LEAVE_OUT) from None
    return values.reshape(text.shape)
