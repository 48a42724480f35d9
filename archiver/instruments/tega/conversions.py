"""Raw engineering numbers to physical values, by Table 7-3 of the specification."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from archiver.instruments.tega.definitions import Conversion

# A platinum thermometer's temperature, as a polynomial in its resistance over that at 0 C.
_PLATINUM = (-244.7599259, 233.4066814, 12.00930886, -0.9446063714, 0.2461040282)
_BIT_STEPS = {"Low16": 1, "High16": 2**16, "Umask": 1}


def convert(raw: NDArray[np.int64], conversion: Conversion) -> NDArray[np.float64]:
    """Physical values of signed raw numbers."""
    x = conversion.coefficients
    match conversion.type:
        case "None":
            return raw.astype(np.float64)
        case "Poly2" | "Poly3" | "Poly4":
            return _polynomial(raw.astype(np.float64), x)
        case "PRT":
            return _polynomial((x[0] + raw * x[1]) / x[2], _PLATINUM)
        case "Low16":
            return (raw & 0xFFFF).astype(np.float64)
        case "High16":
            return ((raw & 0xFFFF) << 16).astype(np.float64)
        case "Umask":
            return (raw & int(x[0])).astype(np.float64)
        case "Split_Limits":
            # A limit belongs to the range below it, and the last range has no upper end.
            which = np.searchsorted(x[: len(conversion.ranges) - 1], raw, side="left")
            return np.asarray(np.choose(which, [convert(raw, part) for part in conversion.ranges]))
    raise ValueError(f"no conversion is named {conversion.type}")


def is_possible_reading(values: NDArray[np.float64], conversion: Conversion) -> NDArray[np.bool_]:
    """A mask of the values that lie within what a 16-bit word converts to, signed or not.

    A conversion that gives whole numbers must have given a whole number.
    """
    if conversion.type == "None":
        return np.asarray(values == np.floor(values))
    low, high = _reach(conversion)
    margin = 1e-6 * (high - low) if conversion.type not in _BIT_STEPS else 0
    is_within = (values >= low - margin) & (values <= high + margin)
    step = _BIT_STEPS.get(conversion.type)
    return np.asarray(is_within & (values % step == 0) if step else is_within)


@cache
def _reach(conversion: Conversion) -> tuple[float, float]:
    values = convert(np.append(np.arange(-(2**15), 2**16, 16), 2**16 - 1), conversion)
    return float(values.min()), float(values.max())


def _polynomial(values: NDArray[np.float64], coefficients: Sequence[float]) -> NDArray[np.float64]:
    """Nested as the specification writes it, so that the last bit agrees too."""
    result = np.full(values.shape, float(coefficients[-1]))
    for coefficient in reversed(coefficients[:-1]):
        result = coefficient + values * result
    return result
