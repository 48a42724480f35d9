"""The PDS4 type of binary values, and the type that those with none are converted to."""

import numpy as np

from archiver.layout import DataType, data_type
from archiver.scan.decoding import Values

_ORDERS = {">": "MSB", "<": "LSB"}
_REALS = {4: "Single", 8: "Double"}
_WIDTHS = (1, 2, 4, 8)


def binary_type(stored: DataType, width: int) -> str | None:
    """PDS4's name for values of this type and width in bytes; None if it has none."""
    order = _ORDERS[stored.order]
    if stored.family in ("signed", "unsigned", "boolean", "bit_string") and width in _WIDTHS:
        sign = "Signed" if stored.family == "signed" else "Unsigned"
        return f"{sign}Byte" if width == 1 else f"{sign}{order}{width}"
    if stored.family == "bit_string" and order == "MSB":
        return "UnsignedBitString"
    if stored.encoding == "ieee" and stored.family == "real" and width in _REALS:
        return f"IEEE754{order}{_REALS[width]}"
    if stored.encoding == "ieee" and stored.family == "complex" and width in (8, 16):
        return f"Complex{order}{width}"
    return None


def converted_type(stored: DataType, width: int) -> tuple[DataType, int]:
    """The nearest type that PDS4 has, most significant byte first, and its width."""
    if stored.family in ("real", "complex"):
        name, widest = ("IEEE_REAL", 8) if stored.family == "real" else ("IEEE_COMPLEX", 16)
        width = width if binary_type(stored, width) else widest
    elif stored.family == "bcd":
        name, width = "MSB_INTEGER", 8
    elif width > 8:
        name = "MSB_BIT_STRING"
    else:
        name = "MSB_INTEGER" if stored.family == "signed" else "MSB_UNSIGNED_INTEGER"
        width = next(size for size in _WIDTHS if size >= width)
    converted = data_type(name)
    assert converted
    return converted, width


def why_converted(stored: DataType, width: int) -> str:
    is_longer = stored.family in ("real", "complex") and (
        width // (2 if stored.family == "complex" else 1) > (8 if stored.encoding == "vaxg" else 4)
    )
    rounding = ", so values are rounded to the nearest 8-byte IEEE real" if is_longer else ""
    return f"PDS4 has no {stored.name} of {width} bytes{rounding}"


def encoded(values: Values, converted: DataType, width: int) -> Values:
    """Values as bytes of a converted type, with one value along the last axis."""
    if converted.family == "bit_string":
        return values
    code = {"signed": "i", "unsigned": "u", "real": "f", "complex": "c"}[converted.family]
    return np.ascontiguousarray(values.astype(f">{code}{width}"))[..., None].view(np.uint8)
