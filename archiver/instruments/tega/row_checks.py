"""Checks the rows of a TEGA product. It needs numpy, so it is imported only when there are rows."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from archiver.instruments.marstime import PHOENIX, clock_text, local_time
from archiver.instruments.tega.definitions import (
    OPEN_VALVE,
    SPARE,
    Field,
    ProductKind,
    mode_numbers,
)
from archiver.instruments.tega.layout_checks import difference, member_named
from archiver.instruments.tega.rows import Array
from archiver.layout import Column, Container, Member, Row, Table
from archiver.lint.findings import Problem
from archiver.odl import Place, calendar
from archiver.odl.files import open_regular
from archiver.wording import counted, listed, shown

_TIME_FORM = b"9999-99-99T99:99:99.999"
_CLOCK_FORM = b"99:99:99"
_EPOCH = np.datetime64("2000-01-01", "ms")
_EARLIEST = np.datetime64("1972-01-01", "ms")
# Well above the two seconds by which Mars24 and the mission's SPICE kernels differ.
_SOLAR_SECONDS = 30


def sol_at(seconds: float) -> float | None:
    """The sol, with its fraction, at a time in the seconds of `Moment.span`."""
    time = _EPOCH + np.timedelta64(round(seconds * 1000), "ms")
    if time < _EARLIEST:
        return None
    local = local_time(time, PHOENIX)
    return float(local.sol + local.mean_hours / 24)


def sols_of(day: date) -> range:
    """The one or two sols that a UTC day touches."""
    start = (day - date(2000, 1, 1)).days * 86400
    first, last = sol_at(start), sol_at(start + 86400)
    return range(0) if first is None or last is None else range(int(first // 1), int(last // 1) + 1)


class TableRows:
    """The rows of one table, less any column that is not where the specification puts it."""

    def __init__(self, path: str, table: Table, row: Row, kind: ProductKind) -> None:
        self.path, self.kind = path, kind
        with open_regular(path) as file:
            file.seek(table.offset)
            data = np.frombuffer(file.read(table.rows * table.stride), np.uint8)
        cells = data.reshape(table.rows, table.stride)[:, table.prefix :]
        self.columns = _columns(cells, row.members, kind.columns)
        self.spare = cells[:, kind.row_bytes - kind.spare_bytes : kind.row_bytes]
        self.inner: dict[str, Array] = {}
        self.capacity = 0
        if records := kind.records:
            held = member_named(row.members, records.name)
            self.capacity = held.shape[0] if isinstance(held, Container) else records.repetitions
            if isinstance(held, Container) and not difference(held, records):
                block = cells[:, held.start : held.end]
                if block.shape[1] == self.capacity * records.bytes:
                    block = block.reshape(table.rows, self.capacity, records.bytes)
                    self.inner = _columns(block, held.members, records.columns)
        self.starts = parse_times(self.columns.get(kind.time_column, np.empty(0, "S23")))
        self.used = self._used_points()
        self.points = None if self.used is None else parse_times(self.inner["TIMES"][self.used])

    def _used_points(self) -> Array | None:
        """A mask of the items of TIMES that hold data. A row with a bad count has none."""
        if "TIMES" not in self.inner or not {"REC_COUNTS", "POINTS"} <= self.columns.keys():
            return None
        counts, points = self.columns["REC_COUNTS"], self.columns["POINTS"]
        counts = np.where((counts <= self.capacity) & np.isin(points, (5, 7)), counts, 0)
        record, item = np.ogrid[: self.capacity, : self.inner["TIMES"].shape[2]]
        return np.asarray((record < counts[:, None, None]) & (item < points[:, None, None]))

    def span(self) -> tuple[str, str] | None:
        """The first and last times, if there are any and all can be read."""
        times = self.starts if self.points is None else np.concatenate([self.starts, self.points])
        if not len(self.starts) or np.isnat(times).any():
            return None
        return str(times.min()), str(times.max())

    def malformed_times(self) -> Iterator[Problem]:
        for name, values in self.columns.items():
            if values.dtype.kind != "S":
                continue
            if name == "LOCAL_SOLAR_TIME":
                wrong, form = np.isnan(_clock_seconds(values)), "hh:mm:ss"
            else:
                wrong, form = np.isnat(parse_times(values)), "yyyy-mm-ddThh:mm:ss.sss"
            if "VALVE" in name:
                wrong &= np.strings.strip(values, b" \0") != OPEN_VALVE.encode()
                form += f", or {OPEN_VALVE} for an open valve"
            for row in np.flatnonzero(wrong)[:1]:
                message = f"{name} is '{shown(values[row])}', which is not a time"
                yield self.problem(wrong, name, message, f"Write {form}.")
        if self.points is not None and self.used is not None and np.isnat(self.points).any():
            wrong = np.zeros_like(self.used)
            wrong[self.used] = np.isnat(self.points)
            row, record, item = np.argwhere(wrong)[0]
            text = shown(self.inner["TIMES"][row, record, item])
            message = f"point {item + 1} of record {record + 1} has '{text}', which is not a time"
            hint = "Write yyyy-mm-ddThh:mm:ss.sss, or correct REC_COUNTS or POINTS."
            yield self.problem(np.asarray(wrong.any(axis=(1, 2))), "TIMES", message, hint)

    def disorder(self) -> Iterator[Problem]:
        hint = "Sort the data by time, or correct the time."
        back = np.append(False, self.starts[1:] < self.starts[:-1])
        for row in np.flatnonzero(back)[:1]:
            message = f"time goes back from {self.starts[row - 1]} to {self.starts[row]}"
            yield self.problem(back, self.kind.time_column, message, hint)
        if self.points is not None and self.used is not None:
            rows, points = np.nonzero(self.used)[0], self.points
            steps = np.flatnonzero((points[1:] < points[:-1]) & (rows[1:] == rows[:-1]))
            starts = self.starts[rows] if len(self.starts) else points
            # The first hop may start in the second that START_UTC_TIME was rounded up from.
            early = points < starts - np.timedelta64(1, "s")
            for at in np.flatnonzero(early)[: not len(steps)]:
                message = f"a hop at {points[at]} is before its row's start, {starts[at]}"
                wrong = np.isin(np.arange(len(self.used)), rows[early])
                yield self.problem(wrong, "TIMES", message, hint)
            for at in steps[:1]:
                message = f"the hops' time goes back from {points[at]} to {points[at + 1]}"
                wrong = np.isin(np.arange(len(self.used)), rows[steps])
                yield self.problem(wrong, "TIMES", message, hint)

    def out_of_range(self) -> Iterator[Problem]:
        for field in self.kind.columns:
            if not field.allowed or (values := self.columns.get(field.name)) is None:
                continue
            if field.name == "REC_COUNTS":
                wrong, allowed = values > self.capacity, f"at most {self.capacity}"
            else:
                wrong, allowed = ~np.isin(values, field.allowed), field.allowed_text
            for row in np.flatnonzero(wrong)[:1]:
                message = f"{field.name} is {values[row]}"
                yield self.problem(wrong, field.name, message, f"It must be {allowed}.")

    def unknown_modes(self) -> Iterator[Problem]:
        sweep_type = self.columns.get("SWEEP_TYPE", np.uint8(0))
        for name, family, applies in [
            ("MODE", "hop", True),
            ("SUPERMODE", "super", True),
            ("SWEEP_MODE_NUMBER", "sweep", sweep_type == 1),
            ("SWEEP_MODE_NUMBER", "calibration", sweep_type == 4),
        ]:
            if (values := self.columns.get(name)) is None:
                continue
            known = mode_numbers(family)
            field = next(field for field in self.kind.columns if field.name == name)
            wrong = applies & ~np.isin(values, known) & (values <= (field.maximum or 255))
            if wrong.any():
                message = f"no {family} mode is numbered {listed(np.unique(values[wrong]))}"
                hint = f"The specification has {min(known)} to {max(known)}; describe a new one."
                yield self.problem(wrong, name, message, hint)

    def uncounted_records(self) -> Iterator[Problem]:
        hint = "Correct the count, or fill what is unused with zeros."
        # With a column out of place, the last byte may well be part of it.
        is_whole = len(self.columns) == len(self.kind.columns)
        if is_whole and (wrong := np.asarray((self.spare != 0).any(axis=1))).any():
            yield self.problem(wrong, SPARE, "the spare byte is not zero", "Make it zero.")
        if self.used is not None and "COUNTS" in self.inner:
            past = ~self.used & self.used.any(axis=2, keepdims=True) & (self.inner["COUNTS"] != 0)
            if (wrong := np.asarray(past.any(axis=(1, 2)))).any():
                yield self.problem(
                    wrong, "POINTS", "POINTS is 5, but a later item has counts", hint
                )
        if (counts := self.columns.get("REC_COUNTS")) is None:
            return
        filled = np.zeros((len(counts), self.capacity), bool)
        for values in self.inner.values():
            if values.dtype.kind != "S":
                filled |= (values != 0).reshape(*filled.shape, -1).any(axis=2)
        wrong = np.asarray((filled & (np.arange(self.capacity) >= counts[:, None])).any(axis=1))
        for row in np.flatnonzero(wrong)[:1]:
            last = np.flatnonzero(filled[row])[-1] + 1
            message = f"REC_COUNTS is {counts[row]}, but record {last} holds numbers"
            yield self.problem(wrong, "REC_COUNTS", message, hint)

    def wrong_solar_times(self) -> Iterator[Problem]:
        if (stated := self.columns.get("LOCAL_SOLAR_TIME")) is None or not len(self.starts):
            return
        known = self.starts >= _EARLIEST
        local = local_time(np.where(known, self.starts, _EPOCH), PHOENIX)
        apart = np.abs((_clock_seconds(stated) - local.true_hours * 3600 + 43200) % 86400 - 43200)
        wrong = known & (local.sol >= 0) & (apart > _SOLAR_SECONDS)
        for row in np.flatnonzero(wrong)[:1]:
            message = f"LOCAL_SOLAR_TIME is {shown(stated[row])} at {self.starts[row]}"
            hint = f"True solar time at the lander was {clock_text(local.true_hours[row])}."
            yield self.problem(wrong, "LOCAL_SOLAR_TIME", message, hint)

    def problem(self, wrong: Array, column: str, message: str, hint: str) -> Problem:
        """One problem for all the rows in the mask `wrong`, with the message of the first."""
        rows = np.flatnonzero(wrong) + 1
        message = f"row {rows[0]}: {message}"
        if len(rows) > 1:
            message += f"; {counted(len(rows), 'row')} in all, from {listed(rows[:5])}"
        return Problem(Place(self.path), message, hint, None, int(rows[0]), column, len(rows))


def _columns(cells: Array, members: list[Member], fields: tuple[Field, ...]) -> dict[str, Array]:
    """The specified columns, as views of the bytes along the last axis of `cells`."""
    found = {}
    for field in fields:
        member = member_named(members, field.name)
        if member and not difference(member, field) and member.end <= cells.shape[-1]:
            stored = member.type.name if isinstance(member, Column) and member.type else ""
            form = (
                field.numpy_type.replace("u", "i") if stored == "MSB_INTEGER" else field.numpy_type
            )
            values = cells[..., member.start : member.end].view(form)
            found[field.name] = values if field.items else values[..., 0]
    return found


def _numbers(text: Array, form: bytes) -> tuple[list[Array], Array]:
    """The value of each run of digits in `form`, and whether the text has that form."""
    letters = np.ascontiguousarray(text).view(np.uint8).reshape(len(text), len(form))
    pattern = np.frombuffer(form, np.uint8)
    digits, is_digit = letters - ord("0"), pattern == ord("9")
    fits = np.asarray(np.where(is_digit, digits <= 9, letters == pattern).all(axis=1))
    edges = np.flatnonzero(np.diff(is_digit, prepend=False, append=False)).reshape(-1, 2)
    return [digits[:, a:b] @ 10 ** np.arange(b - a)[::-1] for a, b in edges], fits


def parse_times(text: Array) -> Array:
    """Times parsed from text; NaT for any that is not a real time in the specification's form."""
    (year, month, day, hour, minute, second, milli), fits = _numbers(text, _TIME_FORM)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    fits &= calendar.is_time(year, month, day, hour, minute, second)
    millis = np.minimum(((hour * 60 + minute) * 60 + second) * 1000 + milli, 86_399_999)
    return np.where(fits, days + millis.astype("timedelta64[ms]"), np.datetime64("NaT", "ms"))


def _clock_seconds(text: Array) -> Array:
    (hour, minute, second), fits = _numbers(text, _CLOCK_FORM)
    fits &= calendar.is_clock(hour, minute, second)
    return np.where(fits, (hour * 60 + minute) * 60 + second, np.nan)
