"""Converts a user's table of engineering readings, raw or physical, to each channel's rows."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from archiver.inputs import Cells, Rows, name_key
from archiver.inputs.fills import FillWatch
from archiver.instruments.tega.conversions import convert
from archiver.instruments.tega.definitions import (
    Channel,
    channel_spellings,
    channels,
    is_unit,
    product_kinds,
)
from archiver.instruments.tega.rows import Array
from archiver.instruments.tega.telemetry import (
    DERIVED,
    in_specified_unit,
    input_column,
    packed_rows,
    refuse_empty,
    split_heading,
    utc_text,
    warn_of_unused,
    with_heading_unit,
)
from archiver.instruments.tega.venues import Venue
from archiver.wording import counted, did_you_mean, shown

_RAW_NAMES = ("RAW", "DN")


class ChannelRows(NamedTuple):
    """A channel's ENGRDR rows, and whether any value was given in physical units."""

    rows: Array
    was_physical: bool


def find_channel(spelling: str) -> Channel | None:
    """The channel of a name, a code or a number."""
    key = name_key(spelling)
    return channel_spellings().get(str(int(key)) if key.isascii() and key.isdigit() else key)


def channel_hint(spelling: str) -> str:
    """The mend for a name that is no channel's."""
    guess = did_you_mean(name_key(spelling), (n for n in channel_spellings() if not n.isdigit()))
    ways = "A channel goes by its name, its code (TA_MAN) or its number (0-63, 70-89)."
    return f"{guess} {ways}".strip()


def engineering_rows(
    table: Rows, venue: Venue, physical: Collection[str], convert_units: bool
) -> dict[Channel, ChannelRows]:
    """The rows of each channel that has a reading, from a wide or a long table.

    Values are raw, unless the table gives them a physical unit or their channel's code is among
    `physical`. Those are never converted by Table 7-3.
    """
    refuse_empty(table)
    time = input_column(table, "UTC_TIME")
    times = utc_text(time, venue)
    is_long = any(name in table for name in ("CHANNEL", "VALUE", *_RAW_NAMES))
    readings = _long_readings if is_long else _wide_readings
    found = {}
    for channel, cells, chosen in readings(table, time.name):
        chosen = chosen[_has_value(cells.take(chosen))]
        if not len(chosen):
            continue
        fills = FillWatch()
        fills.add(cells.take(chosen))
        fills.warn([])
        values, was_physical = np.empty(len(chosen)), False
        units = table["UNIT"].take(chosen) if is_long and "UNIT" in table else None
        for part, own in _by_unit(cells.take(chosen), units):
            if _is_physical(channel, own, channel.code in physical):
                values[part], was_physical = _as_given(channel, own, convert_units), True
            else:
                values[part] = _from_raw(channel, own)
        flat = {"UTC_TIME": times[chosen], "ENGINEERING_READING": values}
        rows = packed_rows(product_kinds()["ENGRDR"], flat, table, chosen)
        found[channel] = ChannelRows(rows, was_physical)
    if not found:
        mend = "Give a column for each channel, or the columns UTC_TIME, CHANNEL and VALUE."
        raise table.error(None, "the table holds no reading", mend=mend)
    return {channel: found[channel] for channel in channels().values() if channel in found}


def _wide_readings(table: Rows, time_name: str) -> Iterator[tuple[Channel, Cells, Array]]:
    seen: dict[Channel, str] = {}
    for name in table.names:
        if name == time_name or name_key(name) in DERIVED:
            continue
        channel = _channel(split_heading(name)[0], table, None, name)
        if seen.setdefault(channel, name) != name:
            cause = f"columns {shown(seen[channel])} and {shown(name)} are both {channel.name}"
            raise table.error(None, cause, mend="Keep one of them.")
        yield channel, with_heading_unit(table[name]), np.arange(len(table))


def _long_readings(table: Rows, time_name: str) -> Iterator[tuple[Channel, Cells, Array]]:
    names, values = table["CHANNEL"], input_column(table, "VALUE")
    warn_of_unused(table, [time_name, names.name, values.name, table.find("UNIT") or ""])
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
    if channel := find_channel(spelling):
        return channel
    cause = f"'{shown(spelling)}' is not an engineering channel"
    raise table.error(row, cause, column=column, mend=channel_hint(spelling))


def _has_value(cells: Cells) -> Array:
    """A mask of the cells that are not empty. A data frame marks an empty cell with NaN."""
    return ~np.isnan(cells.reals(fill=np.nan))


def _by_unit(cells: Cells, units: Cells | None) -> Iterator[tuple[Array, Cells]]:
    """Yield a mask and the cells for each unit in a long table's UNIT column."""
    spellings = np.full(len(cells), "") if units is None else units.text()
    for unit in np.unique(spellings).tolist():
        own = cells.take(part := spellings == unit)
        yield part, replace(own, metadata=replace(own.metadata, unit=unit or own.metadata.unit))


def _is_physical(channel: Channel, cells: Cells, is_declared: bool) -> bool:
    """Whether values are physical already. A table that contradicts the manifest is refused."""
    unit = cells.metadata.unit
    says_raw = name_key(split_heading(cells.name)[0]) in _RAW_NAMES or bool(
        unit and is_unit(unit, "DN")
    )
    if not channel.unit:
        if unit and not says_raw:
            raise cells.error(0, f"{channel.name} is a plain number, but is given in {shown(unit)}")
        return is_declared
    if says_raw and (is_declared or (unit and not is_unit(unit, "DN"))):
        cause = f"{channel.name} is marked both as raw and as being in physical units"
        raise cells.error(0, cause, "Correct the heading, the unit, or `physical` in the manifest.")
    return is_declared or bool(unit and not says_raw)


def _as_given(channel: Channel, cells: Cells, convert_units: bool) -> Array:
    values = in_specified_unit(cells, channel.unit, convert_units).reals()
    cells.refuse(~np.isfinite(values), "{} is not a finite number", "Leave the cell empty.")
    return values


def _from_raw(channel: Channel, cells: Cells) -> Array:
    mend = (
        f"If the values are already in {channel.unit or 'their final form'}, give their unit in the"
        " table, or set physical = true for engrdr in the manifest."
    )
    reals = cells.reals()
    cells.refuse(np.floor(reals) != reals, "{} is not a whole number, as a raw value is", mend)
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
