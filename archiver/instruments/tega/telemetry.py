"""Converts a user's decoded tables to each product's stored rows. Errors name the user's line."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs import Cells, Rows
from archiver.inputs.rows import name_key
from archiver.instruments.marstime import PHOENIX, local_time
from archiver.instruments.tega.conversions import convert
from archiver.instruments.tega.definitions import (
    OPEN_VALVE,
    SPARE,
    Channel,
    Field,
    ProductKind,
    channel_spellings,
    channels,
    product_kinds,
)
from archiver.instruments.tega.rows import Array, Flat, RowError, stored_rows
from archiver.wording import counted, did_you_mean, listed, shown

SURFACE_TIMES = "Phoenix landed on 2008-05-25, and a file's name holds sols 0 to 999."

_ALIASES = {"UTC_TIME": ("TIME", "UTC", "TIMES"), "MASS": ("MASSES",)}
_VALUE_NAMES = ("VALUE", "RAW", "DN")
_DERIVED = ("LOCAL_SOLAR_TIME", "REC_COUNTS", SPARE)
# Beyond this many rows of one record each, a table was probably not meant to be grouped so.
_MOST_LONE_RECORDS = 20


def is_on_surface(utc: Any) -> Array:
    # 2000 is long before landing, yet within the table of leap seconds.
    times = np.maximum(np.asarray(utc, "datetime64[ms]"), np.datetime64("2000"))
    sols = local_time(times, PHOENIX).sol
    return (sols >= 0) & (sols <= 999)


def with_signed_temperatures(kind: ProductKind) -> ProductKind:
    columns = (replace(c, data_type="MSB_INTEGER") if c.may_be_signed else c for c in kind.columns)
    return replace(kind, columns=tuple(columns))


def science_rows(kind: ProductKind, table: Rows) -> Array:
    """SCRDR, EGHRDR or EGSRDR rows from one flat row for each measurement."""
    _refuse_empty(table)
    # A period of hops starts with its first point, unless the table says otherwise.
    optional = kind.name == "EGHRDR" and "START_UTC_TIME" not in table
    fields = [f for f in kind.flat_columns if not (optional and f.name == "START_UTC_TIME")]
    cells = {field.flat_name: _column(table, field.flat_name) for field in fields}
    _warn_of_unused(table, [column.name for column in cells.values()])
    rows = _stored(kind, {f.flat_name: _typed(f, cells[f.flat_name]) for f in fields}, table)
    if kind.records and len(rows) > _MOST_LONE_RECORDS and (rows["REC_COUNTS"] == 1).all():
        table.warn(
            None,
            f"each of {len(rows):,} rows of {kind.row_bytes:,} bytes holds a single record;"
            " START_UTC_TIME and START_TEGA_TIME are meant to be those of a whole sweep or period",
        )
    return rows


def engineering_rows(table: Rows) -> dict[Channel, Array]:
    """ENGRDR rows for each channel that has a reading, from a wide or a long table."""
    _refuse_empty(table)
    time = _column(table, "UTC_TIME")
    times = _utc_text(time)
    is_long = any(name in table for name in ("CHANNEL", *_VALUE_NAMES))
    readings = _long_readings if is_long else _wide_readings
    found = {}
    for channel, cells, chosen in readings(table, time.name):
        chosen = chosen[_has_value(cells.take(chosen))]
        if len(chosen):
            values = _physical(channel, cells.take(chosen))
            flat = {"UTC_TIME": times[chosen], "ENGINEERING_READING": values}
            found[channel] = _stored(product_kinds()["ENGRDR"], flat, table, chosen)
    if not found:
        mend = "Give a column for each channel, or the columns UTC_TIME, CHANNEL and VALUE."
        raise table.error(None, "the table holds no reading", mend=mend)
    return {channel: found[channel] for channel in channels().values() if channel in found}


def _wide_readings(table: Rows, time_name: str) -> Iterator[tuple[Channel, Cells, Array]]:
    seen: dict[Channel, str] = {}
    for name in table.names:
        if name == time_name or name_key(name) in _DERIVED:
            continue
        channel = _channel(name, table, None, name)
        if seen.setdefault(channel, name) != name:
            cause = f"columns {shown(seen[channel])} and {shown(name)} are both {channel.name}"
            raise table.error(None, cause, mend="Keep one of them.")
        yield channel, table[name], np.arange(len(table))


def _long_readings(table: Rows, time_name: str) -> Iterator[tuple[Channel, Cells, Array]]:
    names, values = table["CHANNEL"], table.column(*_VALUE_NAMES)
    _warn_of_unused(table, [time_name, names.name, values.name])
    names.refuse(names.missing, "there is no channel", "Fill the cell, or remove the row.")
    words = names.integers().astype(str) if names.kind.is_number else names.text()
    spellings, firsts, which = np.unique(words, return_index=True, return_inverse=True)
    numbers = np.empty(len(spellings), int)
    for at in np.argsort(firsts):
        numbers[at] = _channel(str(spellings[at]), table, int(firsts[at]), names.name).number
    of_row = numbers[which]
    for number in np.unique(numbers):
        yield channel_spellings()[str(number)], values, np.flatnonzero(of_row == number)


def _channel(spelling: str, table: Rows, row: int | None, column: str) -> Channel:
    key, known = name_key(spelling), channel_spellings()
    if channel := known.get(str(int(key)) if key.isascii() and key.isdigit() else key):
        return channel
    guess = did_you_mean(key, (name for name in known if not name.isdigit()))
    mend = f"{guess} A channel goes by its name, its code (TA_MAN) or its number (0-63, 70-89)."
    cause = f"'{shown(spelling)}' is not an engineering channel"
    raise table.error(row, cause, column=column, mend=mend.strip())


def _has_value(cells: Cells) -> Array:
    """A mask of the cells that are not empty. A data frame marks an empty cell with NaN."""
    return ~np.isnan(cells.reals(fill=np.nan))


def _physical(channel: Channel, cells: Cells) -> Array:
    raw, method = cells.integers(), channel.conversion.type
    if method in ("Low16", "High16"):
        cells.refuse((raw < -(2**15)) | (raw >= 2**16), "{} does not fit in a 16-bit word")
    cells.refuse((raw < -(2**53)) | (raw > 2**53), "{} is too large to store exactly")
    values = convert(raw, channel.conversion)
    if channel.unit:
        wide = (raw < -(2**15)) | (raw >= 2**15)
        _warn(cells, channel, wide, "is beyond a signed 16-bit number, and is converted as it is")
    if method == "Split_Limits":
        _warn(cells, channel, values < 0, "gives a negative pressure")
    return values


def _warn(cells: Cells, channel: Channel, wrong: Array, what: str) -> None:
    if count := int(wrong.sum()):
        first = int(wrong.argmax())
        message = f"{channel.name}: the raw value {cells.show(first)} {what}"
        cells.warn(f"{channel.code} {what}", first, f"{message} ({counted(count, 'reading')})")


def _typed(field: Field, cells: Cells) -> Array:
    if cells.values.ndim > 1:
        raise cells.error(0, "there are several values in a row", "Give each one a row of its own.")
    if field.data_type == "CHARACTER":
        return _valve_text(cells) if "VALVE" in field.name else _utc_text(cells)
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


def _utc_text(cells: Cells) -> Array:
    times = cells.times("ms")
    cells.refuse(~is_on_surface(times), "{} is not a time on the surface", SURFACE_TIMES)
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


def _stored(kind: ProductKind, flat: Flat, table: Rows, chosen: Array | None = None) -> Array:
    try:
        return stored_rows(kind, flat)
    except RowError as error:
        row = error.row if chosen is None else int(chosen[error.row])
        column = _column(table, error.column).name
        raise table.error(row, error.cause, column=column, mend=error.mend) from None


def _column(table: Rows, name: str) -> Cells:
    return table.column(name, *_ALIASES.get(name, ()))


def _refuse_empty(table: Rows) -> None:
    if not len(table):
        raise table.error(None, "the table has no rows", mend="Leave it out of the activity.")


def _warn_of_unused(table: Rows, used: list[str]) -> None:
    if unused := [n for n in table.names if n not in used and name_key(n) not in _DERIVED]:
        table.warn(None, f"the product has no place for {listed(map(shown, unused))}; left out")
