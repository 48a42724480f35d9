"""Finds the columns of a mapping, an array, or a table of pandas, Arrow, astropy or xarray."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from archiver.inputs import arrow, astropy_tables
from archiver.inputs.arrays import UnknownTypeError
from archiver.inputs.attributes import Attributes, column_from, metadata_from
from archiver.inputs.metadata import Column, ColumnMetadata
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.time_scales import TimeBase
from archiver.inputs.variables import AS_IMAGE, Variable, choose, given_names, read_rows

# A 2-D array without names that is wider than this is more likely spectra than columns.
_MOST_UNNAMED_COLUMNS = 32


def _library(data: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(data).__mro__}


def named_columns(data: Any, options: ReadOptions, origin: Origin) -> list[tuple[str, Any]]:
    """Each column's name and values, as `cells_from` takes them. Fields are named OUTER.INNER."""
    found: list[tuple[str, Any]] = []
    if attributes := _table_attributes(data):
        origin.time_scales = Attributes(attributes).table_scales or origin.time_scales
    for name, column in _members(data, options, origin):
        try:
            found += _flattened(str(name), column)
        except UnknownTypeError as error:
            mend = "Convert it to numbers, text or times, or leave it out."
            raise origin.error(None, f"it holds {error}", str(name), mend) from None
    return found


def _table_attributes(data: Any) -> Mapping[Any, Any]:
    """The `meta` of an astropy table, the `attrs` of xarray or pandas, or an Arrow schema's."""
    library = _library(data)
    if "pyarrow" in library and hasattr(data, "schema"):
        return {key.decode("latin-1"): text for key, text in (data.schema.metadata or {}).items()}
    found = getattr(data, "meta" if "astropy" in library else "attrs", None)
    return found if isinstance(found, Mapping) else {}


def _members(data: Any, options: ReadOptions, origin: Origin) -> Sequence[tuple[Any, Any]]:
    library = _library(data)
    if "xarray" in library:
        return list(
            read_rows(choose(_xarray_variables(data), origin, options), slice(None)).items()
        )
    if isinstance(data, Mapping):
        return list(data.items())
    if "pandas" in library and hasattr(data, "iloc"):
        return _frame_columns(data)
    if "pyarrow" in library and hasattr(data, "schema"):
        return [(field.name, arrow.Field(field, data[n])) for n, field in enumerate(data.schema)]
    if "astropy" in library and hasattr(data, "colnames"):
        return [(name, data[name]) for name in data.colnames]
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if isinstance(data, np.ndarray) and data.ndim in (1, 2):
        return _unnamed_columns(data, options, origin)
    what = f"{data.ndim}-D array" if isinstance(data, np.ndarray) else type(data).__name__
    mend = "Give a file, a structured array, a mapping of names to arrays, or a data frame."
    mend = AS_IMAGE if isinstance(data, np.ndarray) and data.ndim == 3 else mend
    raise origin.error(None, f"a {what} is not a table", mend=mend)


def _unnamed_columns(data: Any, options: ReadOptions, origin: Origin) -> list[tuple[str, Any]]:
    """With one name, a 2-D array is one column with items."""
    is_one = data.ndim == 1 or (len(options.names) == 1 and data.shape[1] > 1)
    columns = [data] if is_one else list(data.T)
    if len(columns) > _MOST_UNNAMED_COLUMNS and not options.names and options.header_row != 0:
        cause = f"the array may be {len(columns):,} columns, or one with {len(columns):,} items"
        mend = 'Set names = ["COUNTS"] for one column, or header_row = 0 for numbered columns.'
        raise origin.error(None, cause, mend=f"{mend} {AS_IMAGE}")
    return list(zip(given_names(options.names, len(columns), origin), columns, strict=True))


def _flattened(name: str, data: Any) -> Iterator[tuple[str, Any]]:
    library = _library(data)
    if isinstance(data, arrow.Field) or "pyarrow" in library:
        yield from arrow.columns(name, data)
        return
    if "pandas" in library and hasattr(data, "iloc"):
        data = _from_series(data)
    elif "astropy" in library:
        data = astropy_tables.column(data)
    elif "xarray" in library:
        data = _from_xarray(data, slice(None))
    elif hasattr(data, "magnitude") and hasattr(data, "units"):
        data = Column(data.magnitude, ColumnMetadata(str(data.units)))
    values = data.values if isinstance(data, Column) else data
    if isinstance(values, np.ndarray) and values.dtype.names:
        for inner in values.dtype.names:
            field = replace(data, values=values[inner]) if data is not values else values[inner]
            yield from _flattened(f"{name}.{inner}", field)
    else:
        yield name, data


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
    return [*levels, *frame.items()]


def _from_series(series: Any) -> Any:
    """pandas marks a missing value as NaN, NaT, None or NA."""
    absent, metadata = series.isna().to_numpy(), ColumnMetadata()
    if series.dtype.name == "category":
        known = series.cat.categories.to_series().reset_index(drop=True)
        if len(known):
            column = _from_series(known)
            values = np.ma.array(column.values[series.cat.codes.to_numpy()], mask=absent)
            return replace(column, values=values)
    if getattr(series.dtype, "tz", None):
        series = series.dt.tz_convert("UTC").dt.tz_localize(None)
        metadata = ColumnMetadata(time_base=TimeBase("UTC"), kind=Kind.TIME)
    plain = getattr(series.dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "iufb":
        values = series.to_numpy(plain, na_value=plain.type(0))
    elif isinstance(series.dtype, np.dtype):
        values = series.to_numpy()
    else:
        values = series.astype(object).to_numpy()
    if values.dtype == object:
        return Column(np.where(absent, None, values), metadata)
    return Column(np.ma.array(values, mask=absent), metadata)


def _xarray_variables(data: Any) -> list[Variable]:
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "VALUE")
    return [
        Variable(
            str(name), array.shape, partial(_from_xarray, array), 8, tuple(map(str, array.dims))
        )
        for name, array in (*data.coords.items(), *data.data_vars.items())
    ]


def _from_xarray(array: Any, rows: slice) -> Column:
    """xarray marks a gap as NaN. What it has not decoded is still among the attributes."""
    column = column_from(np.asarray(array.values)[rows], array.attrs)
    values = column.values
    if values.dtype.kind == "f":
        values = np.ma.masked_where(np.isnan(values.data), values)
    if values.dtype.kind == "M" and not column.metadata.time_base:
        base = metadata_from(array.encoding).time_base
        return Column(values, replace(column.metadata, time_base=base))
    return replace(column, values=values)
