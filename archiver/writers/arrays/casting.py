"""Converts samples from one numeric type to another, and finds those that would change."""

from typing import Any

import numpy as np

from archiver.inputs.rasters.model import Values


def always_holds(stored: np.dtype[Any], own: np.dtype[Any]) -> bool:
    """Whether a type holds every value of another. numpy says so of float64 and int64, wrongly."""
    loses_digits = own.kind in "iu" and stored.kind == "f" and own.itemsize >= stored.itemsize
    return bool(np.can_cast(own, stored)) and not loses_digits


def cast(values: Values, stored: np.dtype[Any], rounded: bool) -> tuple[Values, Values | None]:
    """Finite values in the stored type, and a mask of those that it does not hold, if any."""
    if always_holds(stored, values.dtype):
        return values.astype(stored, copy=False), None
    with np.errstate(invalid="ignore", over="ignore"):
        if stored.kind == "f":
            result = values.astype(stored)
            lost = np.isinf(result) if rounded else _differs(result, values)
        else:
            whole = np.rint(values) if values.dtype.kind == "f" else values
            limits, result = np.iinfo(stored), whole.astype(stored)
            lost = (whole < limits.min) | (whole >= limits.max + 1) | np.isinf(whole)
            lost |= False if rounded else whole != values
    return result, lost if lost.any() else None


def holds(stored: np.dtype[Any], number: float) -> bool:
    """Whether a constant can be stored. Among reals, its nearest value stands for it."""
    if stored.kind == "f":
        return abs(number) <= float(np.finfo(stored).max)
    limits = np.iinfo(stored)
    return number % 1 == 0 and limits.min <= number <= limits.max


def _differs(reals: Values, values: Values) -> Values:
    differs: Values = reals.astype(values.dtype) != values
    if values.dtype.kind != "f":
        # A real beyond the integers' range converts back to whatever the processor makes of it.
        differs |= reals >= np.iinfo(values.dtype).max + 1
    return differs
