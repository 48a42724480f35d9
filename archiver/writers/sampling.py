"""Derives the SAMPLING_PARAMETER keywords of a SERIES or a SPECTRUM from one of its columns."""

from decimal import Decimal
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import Cells, InputTable
from archiver.writers.protocol import UNKNOWN

_UNEVEN = "N/A"
# How far a value may be from its even place, in units of its last bit.
_SLACK = 4


def sampling_keywords(table: InputTable, column: str, unit: str | None) -> dict[str, Any]:
    """The interval is N/A unless every row is the same step from the one before it."""
    cells = next(table.chunks())[column]
    if not (cells.kind.is_number or cells.kind.is_moment) or cells.values.ndim > 1:
        mend = "Choose a column with one number or time in each row."
        raise table.origin.error(None, "rows cannot be sampled by it", cells.name, mend)
    if cells.kind.is_moment:
        named = {"NAME": "TIME", "UNIT": "SECOND", "INTERVAL": _seconds_apart(table, column)}
        return {f"SAMPLING_PARAMETER_{key}": value for key, value in named.items()}
    step, ends = _numbers_apart(table, column)
    return {
        "SAMPLING_PARAMETER_NAME": cells.name.upper(),
        "SAMPLING_PARAMETER_UNIT": unit or table.units.get(cells.name) or UNKNOWN,
        "SAMPLING_PARAMETER_INTERVAL": step,
        "MINIMUM_SAMPLING_PARAMETER": min(ends, default=None),
        "MAXIMUM_SAMPLING_PARAMETER": max(ends, default=None),
    }


def _seconds_apart(table: InputTable, column: str) -> float | str:
    steps: set[float] = set()
    last: list[Any] = []
    for rows in table.chunks():
        try:
            times = rows[column].times()
        except ArchiverError:  # A gap or a leap second.
            return _UNEVEN
        joined = np.concatenate([*last, times])
        steps.update(np.unique(np.diff(joined) / np.timedelta64(1, "s"))[:2].tolist())
        last = [joined[-1:]]
        if len(steps) > 1:
            break
    return steps.pop() if len(steps) == 1 and 0 not in steps else _UNEVEN


def _numbers_apart(table: InputTable, column: str) -> tuple[float | str, list[float]]:
    """The step, and some values that include the least and the greatest."""
    first: list[Decimal] = []
    ends: list[float] = []
    count, is_even = 0, True
    for rows in table.chunks():
        cells = rows[column]
        values = cells.reals(fill=np.nan)
        known = np.flatnonzero(np.isfinite(values))
        is_even &= len(known) == len(values)
        if len(known):
            extremes = known[[values[known].argmin(), values[known].argmax()]]
            ends += map(float, _as_written(cells, extremes))
        if is_even and len(first) < 2:
            first += _as_written(cells, known[: 2 - len(first)])
        if is_even and len(first) == 2:
            even = float(first[0]) + float(first[1] - first[0]) * (count + np.arange(len(values)))
            last_bit = np.finfo(cells.values.dtype if cells.values.dtype.kind == "f" else float).eps
            slack = _SLACK * last_bit * max(abs(even).max(), abs(float(first[0])))
            is_even = bool((abs(values - even) <= slack).all())
        count += len(values)
    return float(first[1] - first[0]) if is_even and len(set(first)) == 2 else _UNEVEN, ends


def _as_written(cells: Cells, rows: Any) -> list[Decimal]:
    """In decimal, so that the step from 0.2 to 0.3 is 0.1."""
    return [Decimal(text.decode()) for text in cells.take(rows).spelled]
