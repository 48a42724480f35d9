"""One column's values for the reader: parsed from text, then scaled and masked on request."""

import re
from codecs import BOM_UTF8
from typing import NamedTuple

import numpy as np

from archiver.layout import DataType
from archiver.scan.cell_rules import COMPLEX, FORTRAN_EXPONENTS, PLACEHOLDERS
from archiver.scan.declared_values import PLACEHOLDER_REALS, Declared
from archiver.scan.decoding import Flags, Values, masked_bits, specials

_EXACT = 2**53


class UnreadableError(Exception):
    """Values cannot be returned faithfully. `wrong` marks those at fault, if it is known which."""

    def __init__(self, cause: str, mend: str, wrong: Flags | None = None) -> None:
        super().__init__(cause)
        self.mend = mend
        self.row = None if wrong is None or not wrong.ndim else int(np.argwhere(wrong)[0][0]) + 1
        self.column: str | None = None


class Conversion(NamedTuple):
    scaled: bool = False
    masked: bool = False


class Converted(NamedTuple):
    values: Values
    mask: Flags


def as_cells(raw: Values) -> Values:
    """Stored bytes as an array of byte strings."""
    return np.ascontiguousarray(raw).view(f"S{raw.shape[-1]}")[..., 0]


def as_text(cells: Values) -> Values:
    """Beyond ASCII, UTF-8 tells itself. No code page is guessed: other bytes are escaped."""
    codes = np.ascontiguousarray(cells)[..., None].view(np.uint8)
    if codes.size and codes.max() > 127:
        return np.strings.decode(cells, "utf-8", "backslashreplace")
    return codes.astype(np.uint32).view(f"U{codes.shape[-1]}")[..., 0]


def from_text(
    cells: Values, stored: DataType, declared: Declared, conversion: Conversion, has_quotes: bool
) -> Converted:
    """The cells have been scanned: each is well formed, blank, a placeholder or a constant."""
    is_number = stored.family.startswith("ascii")
    text = np.strings.strip(cells, b"\0 \r\n")
    if has_quotes:
        if text.size and text.flat[0].startswith(BOM_UTF8):
            text.flat[0] = text.flat[0].removeprefix(BOM_UTF8)
        is_quoted = np.strings.startswith(text, b'"') & np.strings.endswith(text, b'"')
        if (is_quoted := is_quoted | (is_number and np.strings.count(text, b'"') > 0)).any():
            text = np.where(is_quoted, np.strings.strip(np.strings.strip(text, b'"')), text)
    constants = (
        np.isin(text, list(declared.texts)) if declared.texts else np.zeros(text.shape, bool)
    )
    if not is_number:
        absent = np.isin(text, PLACEHOLDERS) if stored.family in ("date", "time") else False
        return Converted(as_text(text), constants | absent)
    codes = np.ascontiguousarray(text)[..., None].view(np.uint8)
    holes = ~((codes >= ord("0")) & (codes <= ord("9"))).any(axis=-1)
    if constants.any():
        words = [word for word in declared.texts if not _is_number(word)]
        holes |= np.isin(text, words) if words else False
    filler = b"0 0" if stored.family == "ascii_complex" else b"0"
    values, fractions = _numbers(np.where(holes, filler, text) if holes.any() else text, stored)
    return convert(values, declared, stored, 0, conversion, holes | fractions)


def _is_number(word: bytes) -> bool:
    try:
        float(word.translate(FORTRAN_EXPONENTS))
    except ValueError:
        return False
    return True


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
        lengths = np.strings.str_len(text)
        mend = "Leave the column out, or label it CHARACTER."
        raise UnreadableError("an integer does not fit in 64 bits", mend, lengths == lengths.max())
    plain = np.frombuffer(text.tobytes().translate(FORTRAN_EXPONENTS), text.dtype)
    if stored.family == "ascii_complex":
        pairs = re.findall(b"(?m)^%b$" % COMPLEX, b"\n".join(plain.tolist()))
        parts = np.array(pairs, "S").reshape(-1, 3)[:, 1:]
        if len(parts) != len(plain):
            raise UnreadableError("a cell is not two numbers", "Leave the column out.")
        values: Values = parts.astype(np.float64).view(np.complex128).reshape(text.shape)
    else:
        with np.errstate(over="ignore"):
            values = plain.astype(np.float64).reshape(text.shape)
    if (wrong := np.isinf(values)).any():
        raise UnreadableError("a number is too large for 64 bits", "Leave the column out.", wrong)
    return values, fractions


def convert(
    values: Values,
    declared: Declared,
    stored: DataType | None,
    width: int,
    conversion: Conversion,
    holes: Flags | None = None,
) -> Converted:
    """`holes` marks cells that hold no number. Unless they are masked, they become NaN."""
    holes = np.zeros(values.shape, bool) if holes is None else holes
    is_wanted = conversion.masked or conversion.scaled
    if values.dtype.kind == "f":
        declared = declared._replace(numbers=declared.numbers + PLACEHOLDER_REALS)
    mask = holes | specials(values, declared, stored, width) if is_wanted else holes
    if values.dtype.kind not in "iufc":
        return Converted(values, mask)
    if conversion.scaled:
        if declared.unusable_scaling:
            raise UnreadableError(
                f"{declared.unusable_scaling} is not one number", "Read it unscaled."
            )
        values = np.where(mask, values, masked_bits(values, declared))
        if declared.is_scaled:
            with np.errstate(all="ignore"):
                scaled = declared.offset + declared.factor * as_reals(
                    values, mask, "Read it unscaled."
                )
            # A scaled constant would pass for a measurement.
            return Converted(np.where(mask, np.nan, scaled), mask)
    if holes.any() and (not conversion.masked or values.dtype.kind in "fc"):
        mend = "Read it masked, so that empty cells need not be NaN."
        values = np.where(holes, np.nan, as_reals(values, holes, mend))
    return Converted(values, mask)


def as_reals(values: Values, ignored: Flags, mend: str = "") -> Values:
    if (
        values.dtype.kind in "iu"
        and (wrong := ((values > _EXACT) | (values < -_EXACT)) & ~ignored).any()
    ):
        raise UnreadableError(f"{values[wrong][0]} would lose digits as a real number", mend, wrong)
    return values.astype(np.result_type(values, np.float64))
