"""Turns stored bytes into numbers (Standards Reference, chapter 3 and appendix C).

Stored values come as an array of bytes whose last axis is one value. Results are in native order.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from archiver.layout import BitColumn, DataType, Leaf
from archiver.odl import Based
from archiver.scan.declared_values import Declared, Number

Values: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[np.bool_]

# Bits of exponent, and the bias for a value of 1.fraction, by width; G floating is set apart.
_VAX = {4: (8, 129), 8: (8, 129), 16: (15, 16385)}
_VAX_G = (11, 1025)
_BCD_DIGITS = 18


def stored_cells(rows: bytes, stride: int, leaf: Leaf, base: int = 0) -> Values:
    """A view of one column's bytes, shaped (rows, *repetitions, *items, bytes of a value)."""
    shape = (len(rows) // stride, *(count for count, _ in leaf.axes), leaf.column.item_size)
    if 0 in shape:
        return np.zeros(shape, np.uint8)
    steps = (stride, *(step for _, step in leaf.axes), 1)
    return np.ndarray(shape, np.uint8, rows, base + leaf.start, steps)


def _viewed(raw: Values, dtype: str) -> Values:
    values = (raw if raw.strides[-1] == 1 else np.ascontiguousarray(raw)).view(dtype)[..., 0]
    return values.astype(values.dtype.newbyteorder("="))


def numpy_type(stored: DataType, width: int) -> np.dtype[Any] | None:
    """The dtype that reads such numbers just as they are stored, if there is one."""
    if stored.family in ("signed", "unsigned") and width in (1, 2, 4, 8):
        return np.dtype(f"{stored.order}{'i' if stored.family == 'signed' else 'u'}{width}")
    is_ieee = stored.family == "real" and stored.encoding == "ieee" and width in (2, 4, 8)
    return np.dtype(f"{stored.order}f{width}") if is_ieee else None


def integers(raw: Values, order: str = ">", signed: bool = False) -> Values:
    width = raw.shape[-1]
    size = 1 << (width - 1).bit_length()
    if size == width:
        return _viewed(raw, f"{order}{'i' if signed else 'u'}{size}")
    padded = np.zeros((*raw.shape[:-1], size), np.uint8)
    padded[..., :width] = raw if order == ">" else raw[..., ::-1]
    return np.asarray(integers(padded, ">", signed) >> 8 * (size - width))


def decode(raw: Values, stored: DataType) -> Values:
    """The values that the bytes hold. A bit string of over 8 bytes stays bytes, high ones first."""
    family, width = stored.family, raw.shape[-1]
    if family == "real":
        return _reals(raw, stored)
    if family == "complex":
        real, imaginary = (_reals(half, stored) for half in np.split(raw, 2, axis=-1))
        values = real.astype(np.result_type(real, np.complex64))
        values.imag = imaginary
        return values
    if family == "boolean":
        return np.asarray(raw.any(axis=-1))
    if family == "bcd":
        return decimals(raw)[0]
    if width > 8:
        return np.array(raw if stored.order == ">" else raw[..., ::-1])
    return integers(raw, stored.order, family == "signed")


def _reals(raw: Values, stored: DataType) -> Values:
    width = raw.shape[-1]
    with np.errstate(over="ignore", under="ignore"):
        if stored.encoding == "ibm":
            fraction = integers(raw[..., 1:]).astype(np.float64)
            power = 4 * ((raw[..., 0] & 0x7F).astype(np.int32) - 64) - 8 * (width - 1)
            return np.asarray(np.where(raw[..., 0] >> 7, -1, 1) * np.ldexp(fraction, power))
        if stored.encoding != "ieee":
            return _vax(raw, *(_VAX_G if stored.encoding == "vaxg" else _VAX[width]))
        if width == 10:
            return _extended(raw if stored.order == ">" else raw[..., ::-1])
    return _viewed(raw, f"{stored.order}f{width}")


def _vax(raw: Values, exponent_bits: int, bias: int) -> Values:
    """VAX reals. A reserved operand, which has a sign and no exponent, becomes NaN."""
    ordered = raw[..., np.arange(raw.shape[-1]) ^ 1]
    head = integers(ordered[..., :8]).astype(np.uint64)
    bits = 8 * min(raw.shape[-1], 8) - 1 - exponent_bits
    exponent = ((head >> bits) & (2**exponent_bits - 1)).astype(np.int32)
    is_negative = ordered[..., 0] >= 128
    fraction = (head & (2**bits - 1)) | 2**bits
    if raw.shape[-1] == 16:
        fraction = fraction + integers(ordered[..., 8:]).astype(np.longdouble) / 2**64
    else:
        fraction = fraction.astype(np.float64)
    values = np.ldexp(np.where(is_negative, -fraction, fraction), exponent - bias - bits)
    return np.where(exponent > 0, values, np.where(is_negative, np.nan, 0.0))


def _extended(raw: Values) -> Values:
    exponent = (integers(raw[..., :2]) & 0x7FFF).astype(np.int32)
    fraction = integers(raw[..., 2:])
    values = np.ldexp(fraction.astype(np.longdouble), np.maximum(exponent, 1) - 16383 - 63)
    values = np.where(exponent == 0x7FFF, np.where(fraction << 1, np.nan, np.inf), values)
    return np.where(raw[..., 0] >> 7, -values, values)


def decimals(raw: Values) -> tuple[Values, Flags]:
    """Packed decimal digits, perhaps closed by a sign (C or F, D for minus); and which are not."""
    digits = np.stack([raw >> 4, raw & 15], axis=-1).reshape(*raw.shape[:-1], 2 * raw.shape[-1])
    last, leading = digits[..., -1], digits[..., :-1]
    is_signed = np.isin(last, (0xC, 0xD, 0xF))
    is_bad = (leading > 9).any(axis=-1) | ((last > 9) & ~is_signed)
    is_bad |= digits[..., :-_BCD_DIGITS].any(axis=-1)
    leading = leading[..., 1 - _BCD_DIGITS :]
    values = leading @ 10 ** np.arange(leading.shape[-1], dtype=np.int64)[::-1]
    return np.where(is_signed, np.where(last == 0xD, -values, values), values * 10 + last), is_bad


def unpacked(raw: Values, start: int, size: int, count: int, step: int, signed: bool) -> Values:
    """`count` fields of `size` bits, counted from the left, as integers along the last axis."""
    width = 1 << (-(-size // 8) - 1).bit_length()
    bits = np.unpackbits(raw, axis=-1)[..., start:]
    if not bits.size:
        return np.zeros((*raw.shape[:-1], count), f"{'i' if signed else 'u'}{min(width, 8)}")
    fields = np.lib.stride_tricks.sliding_window_view(bits, size, axis=-1)[..., ::step, :]
    padded = np.zeros((*raw.shape[:-1], count, 8 * width), np.uint8)
    padded[..., :size] = fields[..., :count, :]
    return np.asarray(integers(np.packbits(padded, axis=-1), ">", signed) >> 8 * width - size)


def bit_values(raw: Values, parent: DataType, bits: BitColumn) -> Values:
    """A bit column of each stored value. One of over 64 bits is an array of single bits."""
    ordered = raw if parent.order == ">" else raw[..., ::-1]
    if bits.end > 8 * raw.shape[-1]:
        # Some labels count bits through all of a column's items.
        ordered = ordered.reshape(*raw.shape[:-2], raw.shape[-2] * raw.shape[-1])
    if bits.item_size > 64:
        return np.unpackbits(ordered, axis=-1)[..., bits.start : bits.end]
    family = bits.type.family if bits.type else "unsigned"
    count, is_signed = bits.items or 1, family == "signed"
    values = unpacked(ordered, bits.start, bits.item_size, count, bits.item_step, is_signed)
    values = values if bits.items else values[..., 0]
    if family == "bcd":
        return decimals(values.astype(">u8")[..., None].view(np.uint8))[0]
    return values != 0 if family == "boolean" else values


def masked_bits(values: Values, declared: Declared) -> Values:
    if declared.mask is None or values.dtype.kind not in "iu":
        return values
    unsigned = values.view(f"u{values.itemsize}")
    return np.asarray(unsigned & declared.mask % 256**values.itemsize).view(values.dtype)


def specials(values: Values, declared: Declared, stored: DataType | None, width: int) -> Flags:
    """Which values are special constants."""
    found = np.zeros(values.shape, bool)
    if values.dtype.kind not in "iufc":
        return found
    is_single = stored is not None and stored.family == "real" and width == 4
    with np.errstate(all="ignore"):
        for number in declared.numbers:
            found |= values == number
            # A label's decimal spelling need not convert to quite the same single-precision value.
            if is_single and stored and (stored.encoding != "ieee" or abs(number) > 1e30):
                found |= np.abs(values.astype(np.float64) - number) <= abs(number) * 2**-19
        for pattern in declared.patterns:
            number = value_of_pattern(pattern, stored, width)
            found |= np.isnan(values) if number != number else values == number
        if (floor := declared.floor) is not None:
            found |= values < (
                value_of_pattern(floor, stored, width) if isinstance(floor, Based) else floor
            )
    return found


def value_of_pattern(pattern: int, stored: DataType | None, width: int) -> Number:
    """The value whose bits a constant such as 16#FF7FFFFB# gives."""
    if stored is None or stored.family not in ("signed", "real") or not 0 <= pattern < 256**width:
        return pattern
    raw = pattern.to_bytes(width, "big" if stored.order == ">" else "little")
    number: Number = decode(np.frombuffer(raw, np.uint8)[None], stored)[0].item()
    return number
