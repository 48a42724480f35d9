"""Converts a user's tables of science data to stored rows. Errors name the user's line."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs import Cells, Rows, in_unit
from archiver.inputs.rows import name_key
from archiver.instruments.tega.definitions import (
    OPEN_VALVE,
    SPARE,
    Field,
    ProductKind,
    is_unit,
)
from archiver.instruments.tega.rows import Array, Flat, RowError, stored_rows
from archiver.instruments.tega.venues import Venue
from archiver.wording import listed, shown

_HEADING = re.compile(r"(.+?) *[(\[](.*)[)\]]")
_ALIASES = {"UTC_TIME": ("TIME", "UTC", "TIMES"), "MASS": ("MASSES",), "VALUE": ("RAW", "DN")}
DERIVED = ("LOCAL_SOLAR_TIME", "REC_COUNTS", SPARE)
# Beyond this many rows of one record each, a table was probably not meant to be grouped so.
_MOST_LONE_RECORDS = 20


def with_signed_temperatures(kind: ProductKind) -> ProductKind:
    columns = (replace(c, data_type="MSB_INTEGER") if c.may_be_signed else c for c in kind.columns)
    return replace(kind, columns=tuple(columns))


def science_rows(kind: ProductKind, table: Rows, venue: Venue, convert: bool) -> Array:
    """SCRDR, EGHRDR or EGSRDR rows from one flat row for each measurement.

    A column in another unit than the product's is refused, unless `convert` is set.
    """
    refuse_empty(table)
    # A period of hops starts with its first point, unless the table says otherwise.
    optional = kind.name == "EGHRDR" and "START_UTC_TIME" not in table
    fields = [f for f in kind.flat_columns if not (optional and f.name == "START_UTC_TIME")]
    cells = {field.flat_name: input_column(table, field.flat_name) for field in fields}
    warn_of_unused(table, [column.name for column in cells.values()])
    flat = {
        f.flat_name: _typed(f, in_specified_unit(cells[f.flat_name], f.unit, convert), venue)
        for f in fields
    }
    rows = packed_rows(kind, flat, table)
    if kind.records and len(rows) > _MOST_LONE_RECORDS and (rows["REC_COUNTS"] == 1).all():
        table.warn(
            None,
            f"each of {len(rows):,} rows of {kind.row_bytes:,} bytes holds a single record;"
            " START_UTC_TIME and START_TEGA_TIME are meant to be those of a whole sweep or period",
        )
    return rows


def in_specified_unit(cells: Cells, unit: str | None, convert: bool) -> Cells:
    """The cells in the specification's unit. Another is converted if asked, or else refused."""
    own = cells.metadata.unit
    if not (unit and own) or is_unit(own, unit):
        return cells
    return in_unit(cells, unit, convert=convert)


def _typed(field: Field, cells: Cells, venue: Venue) -> Array:
    if cells.values.ndim > 1:
        raise cells.error(0, "there are several values in a row", "Give each one a row of its own.")
    if field.data_type == "CHARACTER":
        return _valve_text(cells) if "VALVE" in field.name else utc_text(cells, venue)
    stored = np.dtype(field.numpy_type).newbyteorder("=")
    if stored.kind == "f":
        values = cells.reals(stored)
        cells.refuse(~np.isfinite(values), "{} is not a finite number", "Remove the row.")
        return values
    if field.may_be_signed and stored.kind == "u":
        cells.refuse(
            cells.integers() < 0,
            "{} is below zero, but the specification makes this temperature unsigned",
            "To store it signed, put signed_temperatures = true in a [calorimeter] table"
            " of the manifest.",
        )
    values = cells.integers(stored)
    if field.allowed:
        cause = f"{{}} is not allowed: {field.name} is {field.allowed_text}"
        cells.refuse(~np.isin(values, field.allowed), cause)
    return values


def utc_text(cells: Cells, venue: Venue) -> Array:
    """The times as they are stored. One that the venue cannot have is refused."""
    times = cells.times("ms")
    cells.refuse(~venue.holds(times), f"{{}} is not a time {venue.where}", venue.times)
    return times.astype("S23")


def _valve_text(cells: Cells) -> Array:
    spelt: Any = cells.text()
    # A column of nothing but open valves comes from a data frame as reals.
    is_open = np.isin(spelt, [OPEN_VALVE, f"{OPEN_VALVE}.0"])
    mend = f"Give the time at which it closed, or {OPEN_VALVE} if it is open."
    cells.refuse(spelt == "", "the valve has no value", mend)
    text = np.full(len(cells), OPEN_VALVE.ljust(23), "S23")
    if not is_open.all():
        closed = replace(cells.take(~is_open), reading=None)
        text[~is_open] = closed.times("ms").astype("S23")
    return text


def packed_rows(kind: ProductKind, flat: Flat, table: Rows, chosen: Array | None = None) -> Array:
    """The stored rows of flat columns. `chosen` are the table's rows that they come from."""
    try:
        return stored_rows(kind, flat)
    except RowError as error:
        row = error.row if chosen is None else int(chosen[error.row])
        column = input_column(table, error.column).name
        raise table.error(row, error.cause, column=column, mend=error.mend) from None


def input_column(table: Rows, name: str) -> Cells:
    """The table's column of this name or another that it goes by, with or without a unit."""
    names = name, *_ALIASES.get(name, ())
    with_unit = (own for own in table.names if name_key(split_heading(own)[0]) in names)
    if not table.find(*names) and (own := next(with_unit, None)):
        return with_heading_unit(table[own])
    return table.column(*names)


def split_heading(heading: str) -> tuple[str, str | None]:
    """The name and the unit of a heading such as TA_MAN (mbar)."""
    found = _HEADING.fullmatch(heading)
    return (found[1], found[2].strip()) if found else (heading, None)


def with_heading_unit(cells: Cells) -> Cells:
    """The cells with the unit in their heading, even an unknown one: it must not be passed over."""
    unit = cells.metadata.unit or split_heading(cells.name)[1]
    return replace(cells, metadata=replace(cells.metadata, unit=unit))


def refuse_empty(table: Rows) -> None:
    if not len(table):
        raise table.error(None, "the table has no rows", mend="Leave it out of the activity.")


def warn_of_unused(table: Rows, used: list[str]) -> None:
    if unused := [n for n in table.names if n not in used and name_key(n) not in DERIVED]:
        table.warn(None, f"the product has no place for {listed(map(shown, unused))}; left out")
