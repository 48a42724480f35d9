"""Converts stored values for the reader: scales and masks them on request."""

from typing import Literal, NamedTuple

import numpy as np

from archiver.layout import DataType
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
    """What is to be done to the stored values.

    `malformed` says what becomes of a cell that is no number. Scanned data have none.
    """

    scaled: bool = False
    masked: bool = False
    malformed: Literal["none", "refused", "absent"] = "none"


class Converted(NamedTuple):
    """Values, and a mask of those that are absent."""

    values: Values
    mask: Flags


class Scaling(NamedTuple):
    """A factor and an offset for each band or item, shaped to broadcast against the values."""

    factors: Values
    offsets: Values


def unmasked(values: Values) -> Converted:
    return Converted(values, np.zeros(values.shape, bool))


def convert(
    values: Values,
    declared: Declared,
    stored: DataType | None,
    width: int,
    conversion: Conversion,
    holes: Flags | None = None,
    scaling: Scaling | None = None,
) -> Converted:
    """The values, scaled and masked as asked. `scaling` takes the place of the declared one.

    `holes` marks cells that hold no number. Unless they are masked, they become NaN.
    """
    mask = np.zeros(values.shape, bool) if holes is None else holes
    if conversion.masked or conversion.scaled:
        if values.dtype.kind == "f":
            declared = declared._replace(numbers=declared.numbers + PLACEHOLDER_REALS)
        mask = mask | specials(values, declared, stored, width)
        if values.dtype.kind in "fc":
            mask |= np.isnan(values)
        elif values.dtype.kind == "O":
            mask |= np.isin(values, np.array(declared.numbers, object))
    if values.dtype.kind not in "iufcO":
        return Converted(values, mask)
    if conversion.scaled:
        if declared.unusable_scaling and not scaling:
            raise UnreadableError(declared.unusable_scaling, "Read it unscaled.")
        values = np.where(mask, values, masked_bits(values, declared)) if declared.mask else values
        if declared.is_scaled or scaling:
            factor, offset = scaling or (declared.factor, declared.offset)
            with np.errstate(all="ignore"):
                # A scaled constant would pass for a measurement.
                return Converted(np.where(mask, np.nan, _scaled(values, factor, offset)), mask)
    if holes is not None and holes.any() and (not conversion.masked or values.dtype.kind in "fc"):
        is_exact = values.dtype != object and not loses_digits(values[~holes]).any()
        values = values.astype(np.result_type(values, float) if is_exact else object)
        values[holes] = np.nan
    return Converted(values, mask)


def _scaled(values: Values, factor: Values | float, offset: Values | float) -> Values:
    if loses_digits(values).any():
        # The offset may cancel the leading digits, so the last ones are added after it.
        last = values % 2**11
        return np.asarray(offset + factor * (values - last).astype(float) + factor * last)
    reals = values.astype(float if values.dtype == object else np.result_type(values, float))
    return np.asarray(offset + factor * reals)


def loses_digits(values: Values) -> Flags:
    """Which values are integers too large for a 64-bit real to hold exactly."""
    if values.dtype.kind not in "iu" or values.itemsize < 8:
        return np.zeros(values.shape, bool)
    return np.asarray((values > _EXACT) | (values < -_EXACT))
