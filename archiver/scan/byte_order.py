"""Finds binary numbers that make sense only with their bytes in the other order.

Reals in the wrong order have wild exponents. Integers in the wrong order jump about, where in the
right one they change little from one to the next.
"""

import numpy as np

from archiver.layout import DataType
from archiver.layout.amendments import Change
from archiver.layout.types import in_other_order
from archiver.odl import Block
from archiver.scan.declared_values import Declared
from archiver.scan.decoding import Flags, Values, specials
from archiver.scan.evidence import Reversed

_FEWEST_DISTINCT = 8
_SMOOTHER = 8
_FAR_SMOOTHER = 1000
_TAME = 1e20
_DECADES = 12
_SHOWN = 3


def can_be_reversed(stored: DataType, width: int) -> bool:
    return in_other_order(stored) is not None and width in (2, 4, 8)


def suspect_series(values: Values) -> Flags:
    """Which rows of `values` are worth showing to `reversed_series`."""
    with np.errstate(all="ignore"):
        if values.dtype.kind == "f":
            return np.asarray((~is_tame(values) & (values != 0)).any(axis=-1))
        return np.asarray(_roughness(values) > _SMOOTHER * _roughness(values.byteswap()))


def reversed_series(
    values: Values, name: str, block: Block, keyword: str, stored: DataType, declared: Declared
) -> Reversed | None:
    """The evidence that neighbouring values of an image or a column are in the other order."""
    other_type, other = in_other_order(stored), values.byteswap()
    with np.errstate(all="ignore"):
        is_special = specials(values, declared, stored, values.itemsize)
        is_special |= specials(other, declared, stored, values.itemsize)
        values, other = values[~is_special], other[~is_special]
        if not other_type or keyword not in block.keywords or not values.size:
            return None
        fits_range = is_inside(other, declared) and not is_inside(values, declared)
        if values.dtype.kind == "f":
            is_likely = is_sure = _are_reversed_reals(values)
        else:
            is_likely = _are_rougher(values, other, declared)
            is_sure = is_likely and (fits_range or _are_one_number(other, keyword))
    if not is_likely:
        return None
    shown = np.flatnonzero(values != other)[:_SHOWN]
    change = Change(block, keyword, other_type.name)
    return Reversed(
        name, change, values[shown].tolist(), other[shown].tolist(), not is_sure, fits_range
    )


def is_likelier_as_labelled(values: Values) -> bool:
    """Whether the values are tamer, smaller or smoother as they are than in the other order."""
    other = values.byteswap()
    if values.dtype.kind == "f":
        return bool(np.count_nonzero(is_tame(values)) > np.count_nonzero(is_tame(other)))
    largest, other_largest = (np.abs(each.astype(np.float64)).max() for each in (values, other))
    return bool(_SMOOTHER * largest < other_largest or 2 * _roughness(values) < _roughness(other))


def is_inside(values: Values, declared: Declared) -> bool:
    """Whether the values keep to every range that the label gives."""
    least, most = values.min().item(), values.max().item()
    return all(limits.holds(least) and limits.holds(most) for limits in declared.ranges)


def is_tame(values: Values) -> Flags:
    """Which reals are of a size that measurements usually have."""
    sizes = np.abs(values)
    return np.asarray((sizes > 1 / _TAME) & (sizes < _TAME))


def _are_reversed_reals(values: Values) -> bool:
    bits = np.unique(values.view(f"u{values.itemsize}"))
    labelled, other = (each[bits != 0].view(values.dtype) for each in (bits, bits.byteswap()))
    wild, tame = np.count_nonzero(~is_tame(labelled)), np.abs(other[is_tame(other)])
    # One value may be a fill that the label does not declare.
    if wild < max(3, len(labelled) / 4) or len(tame) < len(other) - (len(other) > _FEWEST_DISTINCT):
        return False
    # Round numbers end in zero bytes, which make them subnormal in the other order.
    are_subnormal = (np.abs(labelled) < np.finfo(values.dtype).tiny).all()
    return bool(are_subnormal) or are_plausible(tame)


def are_plausible(sizes: Values) -> bool:
    """Whether distinct positive reals are too many, and too alike in size, to be random bits."""
    if len(sizes) < _FEWEST_DISTINCT:
        return False
    low, high = np.quantile(sizes, [0.02, 0.98])
    return bool(high < low * 10.0**_DECADES)


def _roughness(values: Values) -> Values:
    return np.asarray(np.abs(np.diff(values.astype(np.float64))).sum(axis=-1))


def _are_rougher(values: Values, other: Values, declared: Declared) -> bool:
    """Whether integers jump about as labelled, and the label gives no reason why they should."""
    width, unsigned = values.itemsize, values.view(f"u{values.itemsize}")
    used, full = int(np.bitwise_or.reduce(unsigned)), 256**width - 1
    mask = (declared.mask or full) & full
    if len(np.unique(values)) < _FEWEST_DISTINCT or (mask != full and not used & ~mask):
        return False
    if is_inside(values, declared) and not is_inside(other, declared):
        return False
    # A shorter number may have been shifted left, to be scaled back.
    shift = ((used & -used).bit_length() - 1) // 8 * 8
    smooth = _roughness(other)
    if shift and (declared.is_scaled or 2 * _roughness(values >> shift) < smooth):
        return False
    # A count that crosses the limit of a signed type jumps, whatever its order.
    rough = min(_roughness(unsigned), _roughness(values.view(f"i{width}")))
    return bool(rough > (_SMOOTHER if width == 2 else _FAR_SMOOTHER) * smooth)


def _are_one_number(other: Values, keyword: str) -> bool:
    """Whether the bytes belong together, and are not fields or a short number shifted left."""
    if other.itemsize > 2:
        return True
    if keyword != "DATA_TYPE":
        return bool(len(np.unique(other >> 8)) > 1 or other[0] >> 8)
    # In one number, the low byte wraps round just when the high byte moves on.
    carries = np.abs(np.diff((other >> 8).astype(np.int64))) == 1
    steps = np.abs(np.diff(other.astype(np.int64)))[carries]
    # Unrelated bytes give steps of 256, give or take 105. Five standard errors are asked for.
    return bool(steps.size and steps.mean() < 256 - 5 * 105 / np.sqrt(steps.size + 4))
