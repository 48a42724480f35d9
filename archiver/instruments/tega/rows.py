"""Packs flat measurements into a product's stored rows, and unpacks them. Times are ASCII bytes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archiver.errors import ArchiverError
from archiver.instruments.marstime import PHOENIX, clock_text, local_time
from archiver.instruments.tega.definitions import Field, ProductKind, Records

Array = NDArray[Any]
Flat = Mapping[str, Array]


class RowError(ArchiverError):
    """A measurement that cannot be stored. `row` counts the flat rows from 0."""

    def __init__(self, row: int, column: str, cause: str, mend: str) -> None:
        super().__init__(cause, place=f"row {row + 1}, column {column}", mend=mend)
        self.row = row
        self.column = column


def stored_rows(kind: ProductKind, flat: Flat) -> Array:
    """The product's rows, from columns that already have their stored types."""
    _refuse_disorder(flat, "UTC_TIME" if "UTC_TIME" in flat else kind.time_column)
    if kind.records is None:
        rows = _rows_without_records(kind, flat, np.arange(len(flat["UTC_TIME"])))
    elif kind.name == "EGHRDR":
        rows = _hop_rows(kind, kind.records, flat)
    else:
        rows = _sweep_rows(kind, kind.records, flat)
    times = rows[kind.time_column].astype("datetime64[ms]")
    rows["LOCAL_SOLAR_TIME"] = clock_text(local_time(times, PHOENIX).true_hours)
    return rows


def flat_rows(kind: ProductKind, records: Records, rows: Array) -> Array:
    """One row for each measurement, in time order, with its row's values repeated."""
    stored = rows[records.name].reshape(len(rows), -1)
    row, record = np.nonzero(np.arange(stored.shape[1]) < rows["REC_COUNTS"][:, None])
    item = None
    if kind.name == "EGHRDR":
        by_time = np.argsort(stored["TIMES"][row, record, 0], kind="stable")
        row, record = row[by_time], record[by_time]
        hop, item = np.nonzero(np.arange(stored["TIMES"].shape[2]) < rows["POINTS"][row, None])
        row, record = row[hop], record[hop]
    columns = {field.name: rows[field.name][row] for field in kind.given_columns}
    for field in records.columns:
        columns[field.flat_name] = stored[field.name][
            (row, record, item) if field.items else (row, record)
        ]
    flat = np.empty(len(row), [(name, values.dtype) for name, values in columns.items()])
    if np.ma.isMaskedArray(rows):
        flat = np.ma.MaskedArray(flat)
    for name, values in columns.items():
        flat[name] = values
    return flat


def measurement_times(kind: ProductKind, rows: Array) -> Array:
    """Every time that the rows state for a start or a measurement."""
    times: Array = rows[kind.time_column]
    if kind.records and kind.name == "EGHRDR":
        return np.concatenate([times, flat_rows(kind, kind.records, rows)["UTC_TIME"]])
    return times


def _sweep_rows(kind: ProductKind, records: Records, flat: Flat) -> Array:
    """EGSRDR rows. The points that share a START_UTC_TIME are one sweep."""
    _, first, sweep = np.unique(flat["START_UTC_TIME"], return_index=True, return_inverse=True)
    for field in kind.given_columns:
        _refuse_change(
            flat,
            field.name,
            first[sweep],
            "sweep",
            "Give all its points one value, or start a new sweep at a later START_UTC_TIME.",
        )
    rows, row, record = _fill_rows(kind, records, flat, np.arange(len(sweep)), sweep)
    for field in records.columns:
        rows[records.name][field.name][row, record] = flat[field.name]
    return rows


def _hop_rows(kind: ProductKind, records: Records, flat: Flat) -> Array:
    """EGHRDR rows. Hops that agree in all of a row's columns share it, even if not adjacent."""
    given = [flat[field.name] for field in kind.given_columns if field.name in flat]
    _, first, period = np.unique(np.rec.fromarrays(given), return_index=True, return_inverse=True)
    # Both start times tell of one moment, so peaks that share the one share the other.
    _, opener, clock = np.unique(flat["START_TEGA_TIME"], return_index=True, return_inverse=True)
    flat = {"START_UTC_TIME": flat["UTC_TIME"][opener[clock]], **flat}
    _refuse_early_points(flat)
    item = _ranks(period) % flat["POINTS"]
    _refuse_broken_hops(flat, period, item)
    starts = np.flatnonzero(item == 0)
    hop = np.cumsum(item == 0) - 1
    # Periods go in the order of their start times, then of their first measurements.
    order = np.lexsort((first, flat["START_UTC_TIME"][first]))
    rows, row, record = _fill_rows(kind, records, flat, starts, np.argsort(order)[period[starts]])
    for field in records.columns:
        values, stored = flat[field.flat_name], rows[records.name][field.name]
        if field.items:
            if values.dtype.kind == "S":
                stored[...] = b" " * values.itemsize
            stored[row[hop], record[hop], item] = values
        else:
            _refuse_change(flat, field.name, starts[hop], "hop", "Give a hop's points one value.")
            stored[row, record] = values[starts]
    return rows


def _fill_rows(
    kind: ProductKind, records: Records, flat: Flat, sources: Array, group: Array
) -> tuple[Array, Array, Array]:
    """Rows with empty containers, and the row and the place in it of each record.

    `sources` is the flat row of each record. Groups are numbered in the order to be written.
    """
    continuation, record = np.divmod(_ranks(group), records.repetitions)
    _, first, row, counts = np.unique(
        group * (continuation.max() + 1) + continuation,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    rows = _rows_without_records(kind, flat, sources[first])
    rows["REC_COUNTS"] = counts
    return rows, row, record


def _rows_without_records(kind: ProductKind, flat: Flat, sources: Array) -> Array:
    layout: list[Any] = [_entry(field) for field in kind.columns]
    if records := kind.records:
        inner = [_entry(field) for field in records.columns]
        layout.append((records.name, inner, (records.repetitions,)))
    rows = np.zeros(len(sources), layout)
    for field in kind.given_columns:
        rows[field.name] = flat[field.name][sources]
    return rows


def _entry(field: Field) -> tuple[Any, ...]:
    return field.name, field.numpy_type, (field.items,) if field.items else ()


def _ranks(group: Array) -> Array:
    """How many earlier elements are in the same group as each one."""
    order = np.argsort(group, kind="stable")
    ordered = group[order]
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(group)) - np.searchsorted(ordered, ordered)
    return ranks


def _first(bad: Array) -> int | None:
    return int(bad.argmax()) if bad.any() else None


def _refuse_disorder(flat: Flat, column: str) -> None:
    times = flat[column]
    if (row := _first(times[1:] < times[:-1])) is not None:
        earlier, later = times[row + 1].decode(), times[row].decode()
        cause = f"time goes back from {later} to {earlier}"
        raise RowError(row + 1, column, cause, f"Correct the time, or sort the table by {column}.")


def _refuse_change(flat: Flat, column: str, leaders: Array, within: str, mend: str) -> None:
    values = flat[column]
    if (row := _first(values != values[leaders])) is not None:
        before, after = values[[leaders[row], row]].astype(str)
        cause = f"the value changes from {before.strip()} to {after.strip()} within one {within}"
        raise RowError(row, column, cause, mend)


def _refuse_early_points(flat: Flat) -> None:
    if (row := _first(flat["UTC_TIME"] < flat["START_UTC_TIME"])) is not None:
        cause = f"the point comes before its START_UTC_TIME, {flat['START_UTC_TIME'][row].decode()}"
        raise RowError(row, "UTC_TIME", cause, "Correct one of the two times.")


def _refuse_broken_hops(flat: Flat, period: Array, item: Array) -> None:
    ends_run = np.append(period[1:] != period[:-1], True)
    if (row := _first(ends_run & (item != flat["POINTS"] - 1))) is not None:
        raise RowError(
            row,
            "POINTS",
            f"the hop ends after {item[row] + 1} of its {flat['POINTS'][row]} points",
            "Give each hop POINTS adjacent rows that differ only in UTC_TIME, MASS and COUNTS.",
        )
