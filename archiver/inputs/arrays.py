"""Converts arrays, lists, data frames and Arrow columns to Cells."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs.cells import Cells
from archiver.inputs.numbers import number_shape, parse_reals
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array, byte_matrix, shapes_of
from archiver.wording import counted

_LISTS = (list, tuple, np.ndarray)


def named_arrays(data: Any, names: Sequence[str], origin: Origin) -> list[tuple[str, Any]]:
    """The columns of anything tabular. Nested fields are named OUTER.INNER."""
    if isinstance(data, Mapping):
        pairs = list(data.items())
    elif hasattr(data, "iloc"):
        pairs = _frame_columns(data)
    elif hasattr(data, "column_names"):
        pairs = list(zip(data.column_names, map(_from_arrow, data.columns), strict=True))
    elif isinstance(data, np.ndarray) and data.dtype.names:
        pairs = [(name, data[name]) for name in data.dtype.names]
    elif isinstance(data, np.ndarray) and data.ndim in (1, 2):
        columns = [data] if data.ndim == 1 else list(data.T)
        pairs = list(zip(given_names(names, len(columns), origin), columns, strict=True))
    else:
        what = f"{data.ndim}-D array" if isinstance(data, np.ndarray) else type(data).__name__
        mend = "Give a file, a structured array, a mapping of names to arrays, or a data frame."
        raise origin.error(None, f"a {what} is not a table", mend=mend)
    return [pair for name, column in pairs for pair in _flattened(str(name), column)]


def given_names(names: Sequence[str], count: int, origin: Origin) -> list[str]:
    """Names for columns that have none."""
    if names and len(names) != count:
        cause = f"names lists {counted(len(names), 'column')}, but the table has {count}"
        raise origin.error(None, cause, mend="Give one name for each column.")
    return list(names) or [f"COLUMN_{number + 1}" for number in range(count)]


def _flattened(name: str, column: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(column, np.ndarray) and column.dtype.names:
        for inner in column.dtype.names:
            yield from _flattened(f"{name}.{inner}", column[inner])
    else:
        yield name, column


def _frame_columns(frame: Any) -> list[tuple[Any, Any]]:
    if frame.ndim == 1:
        frame = frame.to_frame()
    index = frame.index
    # An index with a name, or of times or text, is data. One of row numbers is not.
    levels = [
        (name or "INDEX", index.get_level_values(level).to_series())
        for level, name in enumerate(index.names)
        if name not in frame.columns and (name or index.dtype.kind not in "iu") and len(index)
    ]
    return [(name, _from_series(series)) for name, series in (*levels, *frame.items())]


def _from_series(series: Any) -> Any:
    """pandas marks a missing value as NaN, NaT, None or NA."""
    absent = series.isna().to_numpy()
    if getattr(series.dtype, "tz", None):
        series = series.dt.tz_convert("UTC").dt.tz_localize(None)
    plain = getattr(series.dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "iufb":
        values = series.to_numpy(plain, na_value=plain.type(0))
    elif isinstance(series.dtype, np.dtype):
        values = series.to_numpy()
    else:
        values = series.astype(object).to_numpy()
    return (
        np.where(absent, None, values)
        if values.dtype == object
        else np.ma.array(values, mask=absent)
    )


def _from_arrow(column: Any) -> Any:
    import pyarrow as pa

    kind = column.type
    absent = np.asarray(column.is_null())
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        zero = pa.scalar(0).cast(kind)
        return np.ma.array(np.asarray(column.fill_null(zero)), mask=absent)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return np.asarray(column)
    return np.fromiter(column.to_pylist(), object, len(column))


def _from_list(items: Sequence[Any]) -> Array:
    """Left to numpy, large integers would become reals, and numbers among text would be cut."""
    if all(isinstance(item, np.ndarray) and item.dtype == items[0].dtype for item in items):
        return np.array(items)
    objects = np.array(items, object)
    kinds = set(map(type, objects.flat))
    if kinds & set(_LISTS):
        raise ValueError
    if len(kinds) > 1:
        return objects
    plain = np.array(items)
    return objects if kinds == {int} and plain.dtype.kind == "f" else plain


def cells_from(name: str, data: Any, origin: Origin, lines: Array) -> Cells:
    if hasattr(data, "iloc"):
        data = _from_series(data)
    try:
        values = _from_list(data) if isinstance(data, list | tuple) else np.asarray(data)
        if values.dtype == object and set(map(type, values.flat)) & set(_LISTS):
            values = _from_list([list(items) for items in values])
    except (TypeError, ValueError):
        raise origin.error(None, "its rows differ in their number of items", name) from None
    if values.ndim == 0 or 0 in values.shape[1:] or values.dtype.kind not in "biufMSUTO":
        what = "a single value" if values.ndim == 0 else f"{values.dtype} of shape {values.shape}"
        mend = "A column is an array of integers, reals, text or datetime64, one entry a row."
        raise origin.error(None, f"it holds {what}", name, mend)
    empty: Any = np.ma.getmaskarray(data) if np.ma.is_masked(data) else np.False_
    may_hold_numbers = False
    if values.dtype == object:
        kinds = set(map(type, values.flat)) - {type(None)}
        may_hold_numbers = bool(kinds) and not any(issubclass(k, str | bytes) for k in kinds)
        empty = empty | np.equal(values, np.array(None))
        if kinds != {str}:
            values = np.array(list(map(spell_object, values.flat))).reshape(values.shape)
        values = values.astype(str)
    if values.dtype.kind == "M":
        values = np.where(empty, np.datetime64("NaT"), values) if empty.any() else values
        empty = np.isnat(values)
    elif values.dtype.kind in "SUT":
        values = np.where(empty, b"", encoded(values)) if empty.any() else encoded(values)
    elif values.dtype.kind == "b":
        values = values.view(np.uint8)
    return Cells(
        name, values, origin, lines, empty if empty.any() else None, None, may_hold_numbers
    )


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
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        whole_milliseconds = not (value.microsecond % 1000 or getattr(value, "nanosecond", 0))
        exact = "milliseconds" if value.microsecond and whole_milliseconds else "auto"
        return value.isoformat(timespec=exact)
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(abs(value), datetime.timedelta(minutes=1))
        fraction = f".{rest.microseconds:06}".removesuffix("000") * bool(rest.microseconds)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{rest.seconds:02}{fraction}"
        return "-" * (value.days < 0) + clock
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def without_markers(cells: Cells, markers: Sequence[str | float]) -> Cells:
    """The cells, with the user's own markers for no value made empty."""
    values = cells.values
    marked = np.zeros(values.shape, bool)
    for marker in map(str, markers):
        if cells.is_spelt:
            marked |= _spelt_as(values, marker.strip().encode())
        elif values.dtype.kind != "M" and (number := _number(marker)) is not None:
            with np.errstate(over="ignore"):
                marked |= np.isnan(values) if number != number else values == number
    if not marked.any():
        return cells
    values = np.where(marked, b"", values) if cells.is_spelt else values
    return replace(
        cells, values=values, empty=marked if cells.empty is None else marked | cells.empty
    )


def _number(marker: str) -> float | None:
    try:
        return int(marker) if marker.lstrip("-").isdecimal() else float(marker)
    except ValueError:
        return None


def _spelt_as(values: Array, marker: bytes) -> Array:
    """Where a cell is the marker, or is the same number: -9999.00 for -9999."""
    found: Array = values == marker
    number = _number(marker.decode())
    if number is not None and np.isfinite(number):
        cells = values.ravel()
        plain = np.where(np.strings.count(cells, b",") == 1, _commas_to_points(cells), cells)
        shapes = shapes_of(plain)
        numeric = shapes.where([_is_plain_number(form) for form in shapes.forms])
        plain = plain[numeric]
        found.flat[np.flatnonzero(numeric)[parse_reals(plain, shapes_of(plain)) == number]] = True
    return found


def _commas_to_points(cells: Array) -> Array:
    matrix = byte_matrix(cells)
    return np.where(matrix == ord(","), np.uint8(ord(".")), matrix).view(cells.dtype).ravel()


def _is_plain_number(form: bytes) -> bool:
    shape = number_shape(form)
    return bool(shape and shape.pattern == form.upper() and not shape.is_identifier)
