"""Converts one column of values in memory to Cells. A type that is not known is refused."""

import datetime
from collections.abc import Sequence
from decimal import Decimal
from pathlib import PurePath
from typing import Any
from uuid import UUID

import numpy as np

from archiver.inputs.cells import Cells
from archiver.inputs.metadata import Column
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.times import spell_duration

_LISTS = (list, tuple, np.ndarray)
_NUMBERS = (int, float, Decimal, np.integer, np.floating, np.bool_)
_TEXTS = (str, bytes, UUID, PurePath)
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
# By name, so that pandas need not be imported.
_GAP_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")
_WHAT_A_COLUMN_IS = "A column is an array of integers, reals, text or datetime64, one entry a row."


class UnknownTypeError(Exception):
    """A column holds what has no PDS3 form. The text says what."""


def cells_from(name: str, data: Any, origin: Origin, lines: Array) -> Cells:
    """`data` is a Column, an array, a masked array or a list."""
    column = data if isinstance(data, Column) else Column(data)
    try:
        array = _as_array(column.values)
        values, empty, may_hold_numbers = _plain(np.ma.getdata(array), np.ma.getmask(array))
    except UnknownTypeError as error:
        raise origin.error(None, f"it holds {error}", name, _WHAT_A_COLUMN_IS) from None
    except (TypeError, ValueError):
        mend = "Fill the short rows out with gaps."
        raise origin.error(None, "its rows differ in their number of items", name, mend) from None
    gaps = empty if empty.any() else None
    return Cells(name, values, origin, lines, gaps, None, may_hold_numbers, (), column.metadata)


def _as_array(data: Any) -> Array:
    if isinstance(data, list | tuple):
        return _from_list(data)
    values = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    if values.dtype == object and values.ndim and set(map(type, values.flat)) & set(_LISTS):
        return _from_list(list(values))
    return values


def _from_list(items: Sequence[Any]) -> Array:
    """Left to numpy, large integers would become reals, and numbers among text would be cut."""
    for kind in set(map(type, items)):
        if hasattr(kind, "unit") and issubclass(kind, np.ndarray):
            raise UnknownTypeError("a list of quantities, each with a unit of its own")
    rows = [item for item in items if isinstance(item, _LISTS) and item is not np.ma.masked]
    if rows and len(rows) < len(items):
        gap = np.ma.array(np.zeros_like(rows[0]), mask=True)
        items = [gap if _is_gap(item) else item for item in items]
    if all(isinstance(item, np.ndarray) and item.dtype == items[0].dtype for item in items):
        return np.ma.stack(items) if any(map(np.ma.is_masked, items)) else np.array(items)
    if rows:
        items = [item.tolist() if np.ma.is_masked(item) else item for item in items]
    objects = np.array(items, object)
    kinds = set(map(type, objects.flat))
    if kinds & set(_LISTS):
        raise ValueError
    if len(kinds) > 1 or not all(
        issubclass(kind, (int, float, str, bytes, np.generic)) for kind in kinds
    ):
        return objects
    plain = np.array(items)
    return objects if kinds == {int} and plain.dtype.kind == "f" else plain


def _is_gap(value: object) -> bool:
    return type(value).__name__ in _GAP_TYPES or (isinstance(value, float) and value != value)


def _plain(values: Array, empty: Any) -> tuple[Array, Any, bool]:
    """Numbers, datetime64 or UTF-8; the gaps; and whether the text stands for numbers."""
    values = np.asarray(values)
    if values.ndim == 0:
        raise UnknownTypeError("a single value")
    if 0 in values.shape[1:] or values.dtype.kind not in "biufMmSUTO":
        raise UnknownTypeError(f"{values.dtype} of shape {values.shape}")
    may_hold_numbers = False
    if values.dtype == object:
        values, empty, may_hold_numbers = _from_objects(values, empty)
    elif values.dtype.kind == "m":
        empty = empty | np.isnat(values)
        values = _clocks(np.where(empty, values.dtype.type(0, "s").astype(values.dtype), values))
    if values.dtype.kind == "M":
        values = np.where(empty, np.array("NaT", values.dtype), values) if empty.any() else values
        empty = np.isnat(values)
    elif values.dtype.kind in "SUT":
        values = np.where(empty, b"", encoded(values)) if empty.any() else encoded(values)
    elif values.dtype.kind == "b":
        values = values.view(np.uint8)
    return values, empty, may_hold_numbers


def _from_objects(values: Array, empty: Any) -> tuple[Array, Any, bool]:
    kinds = {kind for kind in set(map(type, values.flat)) if kind.__name__ not in _GAP_TYPES}
    for kind in kinds:
        if not (issubclass(kind, _NUMBERS + _TEXTS + _TIMES) or kind.__name__ == "Period"):
            raise UnknownTypeError(f"values of the type {kind.__name__}")
    if set(map(type, values.flat)) != {str}:
        gaps = np.fromiter(map(_is_gap, values.flat), bool, values.size).reshape(values.shape)
        empty = empty | gaps
        texts = map(spell_object, np.where(empty, np.array(None), values).flat)
        values = np.array(list(texts), str).reshape(values.shape)
    may_hold_numbers = bool(kinds) and not any(issubclass(kind, _TEXTS) for kind in kinds)
    return values.astype(str), empty, may_hold_numbers


def _clocks(spans: Array) -> Array:
    unit, count = np.datetime_data(spans.dtype)
    if unit in ("Y", "M", "ps", "fs", "as", "generic"):
        raise UnknownTypeError(f"{spans.dtype}, which has no exact form as hh:mm:ss")
    step = int(np.timedelta64(count, unit) / np.timedelta64(1, "ns"))  # type: ignore[call-overload]
    distinct, index = np.unique(spans.astype(np.int64), return_inverse=True)
    clocks = np.array([spell_duration(span * step) for span in distinct.tolist()], "S")
    return clocks[index].reshape(spans.shape)


def encoded(text: Array) -> Array:
    """An array of text as UTF-8."""
    if text.dtype.kind == "S":
        return text
    width = np.strings.str_len(text).max(initial=1)
    text = np.ascontiguousarray(text.astype(f"U{width}"))
    if (codes := text.view(np.uint32)).max(initial=0) < 128:
        return codes.astype(np.uint8).view(f"S{width}")
    return np.strings.encode(text, "utf-8", "surrogatepass")


def spell_object(value: object) -> str:
    """A Python value as text that loses nothing of it."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        whole_milliseconds = not (value.microsecond % 1000 or getattr(value, "nanosecond", 0))
        exact = "milliseconds" if value.microsecond and whole_milliseconds else "auto"
        return value.isoformat(timespec=exact)
    if isinstance(value, datetime.timedelta):
        microseconds = (value.days * 86400 + value.seconds) * 10**6 + value.microseconds
        return spell_duration(microseconds * 1000 + getattr(value, "nanoseconds", 0))
    if isinstance(value, np.timedelta64):
        return "" if np.isnat(value) else str(_clocks(np.array([value]))[0].decode())
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
