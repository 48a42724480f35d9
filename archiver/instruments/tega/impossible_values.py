"""Finds values that fit their columns, but that TEGA cannot give (section 4.1, Table 7-2)."""

from collections.abc import Iterator

import numpy as np

from archiver.instruments.tega.conversions import is_possible_reading
from archiver.instruments.tega.definitions import Channel, mass_ranges
from archiver.instruments.tega.row_checks import TableRows, parse_times
from archiver.instruments.tega.rows import Array
from archiver.lint.findings import Problem

# The preamplifier runs at 12 MHz.
_MOST_COUNTS_PER_MS = 12_000
# The planned hops lie within 0.2 Da of their centres.
_HOP_REACH = 1.0
# Planned hops pass the ends of a channel's range a little. In a sweep all four channels follow
# the voltage, so a full sweep of channel 4 takes channel 1 down to 0.7 Da.
_HOP_MARGINS, _SWEEP_MARGINS = (0.9, 1.05), (0.7, 1.1)
# The dark sweep measures the noise at these masses of channel 4, where there are no ions.
_DARK_SWEEP = 304.5, 306.5
_SLACK = np.timedelta64(60, "s")


def impossible_values(rows: TableRows, channel: Channel | None) -> Iterator[Problem]:
    """Yield one problem for each column with such values. `channel` is an engineering file's."""
    with np.errstate(invalid="ignore"):
        yield from _beyond_limits(rows)
        yield from _hop_masses(rows) if rows.kind.name == "EGHRDR" else _sweep_masses(rows)
        yield from _count_rates(rows)
        if channel and (readings := rows.columns.get("ENGINEERING_READING")) is not None:
            wrong = np.isfinite(readings) & ~is_possible_reading(readings, channel.conversion)
            hint = f"No raw number of {channel.name} converts to it (Table 7-3)."
            yield from _first(rows, "ENGINEERING_READING", readings, wrong, "", hint)
    if len(rows.starts):
        yield from _late_valves(rows)
        yield from _tega_times(rows)


def _first(
    rows: TableRows, name: str, values: Array, wrong: Array, remark: str, hint: str
) -> Iterator[Problem]:
    """Yield a problem that shows the first wrong value, if there is one."""
    if wrong.any():
        in_row = np.asarray(wrong.reshape(len(wrong), -1).any(axis=1))
        yield rows.problem(in_row, name, f"{name} is {values[wrong][0]:g}{remark}", hint)


def _held(rows: TableRows, values: Array) -> Array:
    """A mask of the values that are data: in a container, those of the counted records."""
    if values.ndim == 1:
        return np.ones(values.shape, bool)
    counts = rows.columns.get("REC_COUNTS")
    if values.ndim == 3 or counts is None:
        return np.zeros(values.shape, bool) if rows.used is None else rows.used
    return np.asarray(
        np.arange(rows.capacity) < np.where(counts > rows.capacity, 0, counts)[:, None]
    )


def _beyond_limits(rows: TableRows) -> Iterator[Problem]:
    records = rows.kind.records
    pairs = [(field, rows.columns.get(field.name)) for field in rows.kind.columns]
    pairs += [(field, rows.inner.get(field.name)) for field in (records.columns if records else ())]
    for field, values in pairs:
        if values is None or not (field.possible or values.dtype.kind == "f"):
            continue
        low, high = field.possible or (-np.inf, np.inf)
        wrong = _held(rows, values) & ~(np.isfinite(values) & (values >= low) & (values <= high))
        hint = f"TEGA gives {low:g} to {high:g}." if field.possible else "Give a finite number."
        yield from _first(rows, field.name, values, wrong, "", hint)


def _hop_masses(rows: TableRows) -> Iterator[Problem]:
    centre, channel = rows.columns.get("CENTER_MASS"), rows.columns.get("CHANNEL")
    if centre is None or channel is None:
        return
    is_sound = np.isfinite(centre)
    for number, (low, high) in mass_ranges().items():
        wrong = is_sound & (channel == number) & _is_outside(centre, low, high, _HOP_MARGINS)
        hint = f"That channel covers {low:g} to {high:g} Da."
        yield from _first(rows, "CENTER_MASS", centre, wrong, f" in channel {number}", hint)
        is_sound &= ~wrong
    if (masses := rows.inner.get("MASSES")) is not None:
        is_far = (np.abs(masses - centre[:, None, None]) > _HOP_REACH) | (masses <= 0)
        wrong = _held(rows, masses) & is_sound[:, None, None] & np.isfinite(masses) & is_far
        hint = "A hop steps across the top of one peak, at CENTER_MASS."
        yield from _first(rows, "MASSES", masses, wrong, ", far from the hop's centre", hint)


def _sweep_masses(rows: TableRows) -> Iterator[Problem]:
    """Yield the first channel with such a mass: one wrong voltage moves all four."""
    if (heaviest := rows.inner.get("CHANNEL_4_MASS")) is None:
        return
    is_dark = (heaviest >= _DARK_SWEEP[0]) & (heaviest <= _DARK_SWEEP[1])
    for number, (low, high) in mass_ranges().items():
        name = f"CHANNEL_{number}_MASS"
        if (masses := rows.inner.get(name)) is not None:
            outside = (_is_outside(masses, low, high, _SWEEP_MARGINS) & ~is_dark) | (masses < 0)
            if (wrong := _held(rows, masses) & np.isfinite(masses) & outside).any():
                hint = f"That channel covers {low:g} to {high:g} Da."
                yield from _first(rows, name, masses, wrong, "", hint)
                return


def _is_outside(masses: Array, low: float, high: float, margins: tuple[float, float]) -> Array:
    return np.asarray((masses < low * margins[0]) | (masses > high * margins[1]))


def _count_rates(rows: TableRows) -> Iterator[Problem]:
    dwell = rows.columns.get("DWELL_TIME")
    for name, counts in rows.inner.items():
        if dwell is not None and name.endswith("COUNTS"):
            most = _MOST_COUNTS_PER_MS * dwell.astype(float).reshape(-1, *[1] * (counts.ndim - 1))
            wrong = _held(rows, counts) & (counts > most) & (most > 0)
            hint = "The preamplifier cannot count over 12 million a second."
            yield from _first(rows, name, counts, wrong, ", too many for DWELL_TIME", hint)


def _late_valves(rows: TableRows) -> Iterator[Problem]:
    last = rows.starts.copy()
    if rows.used is not None and rows.points is not None:
        np.fmax.at(last, np.nonzero(rows.used)[0], rows.points)
    for name, text in rows.columns.items():
        if "VALVE" in name and (wrong := (closed := parse_times(text)) > last + _SLACK).any():
            row = int(wrong.argmax())
            message = f"{name} is {closed[row]}, after the measurement at {last[row]}"
            yield rows.problem(wrong, name, message, "Give the last closing, or -1 if it was open.")


def _tega_times(rows: TableRows) -> Iterator[Problem]:
    for name, milliseconds in rows.columns.items():
        if name.endswith("TEGA_TIME"):
            passed = np.diff(rows.starts) / np.timedelta64(1, "s")
            counted = np.diff(milliseconds.astype(float)) / 1000
            apart = np.abs(counted - passed) > _SLACK / np.timedelta64(1, "s") + 0.01 * passed
            # Rows that are out of order have a finding of their own.
            if not (passed < 0).any() and (wrong := np.append(False, apart | (counted < 0))).any():
                step = int(wrong.argmax()) - 1
                message = (
                    f"{name} moves by {counted[step]:g} s while UTC moves by {passed[step]:g} s"
                )
                yield rows.problem(wrong, name, message, "It is the milliseconds since power-on.")
