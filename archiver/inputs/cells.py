"""Converts a column's cells to numbers, times or text. An error names the cell's line."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from archiver.inputs import numbers, time_checks, times, utc
from archiver.inputs.column_types import is_marker
from archiver.inputs.located_cells import LocatedCells
from archiver.inputs.options import Kind
from archiver.inputs.shapes import Array, Shapes, byte_matrix, respell, shapes_of
from archiver.inputs.text import changes, transliterate
from archiver.inputs.time_scales import scale_named

_IF_MISSING = 'Correct it. If it stands for no value, list it: missing = ["{}"].'
_AS_TIME = "Write it as YYYY-MM-DDThh:mm:ss, or make the column text."


class Cells(LocatedCells):
    """One column of a chunk of rows, readable as PDS3 text, numbers or times."""

    @property
    def _is_parsed(self) -> bool:
        return self.is_spelt and self.kind != Kind.TEXT and not self._is_counted

    @property
    def _is_counted(self) -> bool:
        """Whether the cells are numbers that are to be read as times."""
        base = self.metadata.time_base
        return bool(base and base.epoch is not None and self.kind.is_moment)

    @property
    def scale(self) -> str:
        """The time scale that the cells are converted from when they are read."""
        base = self.metadata.time_base
        is_converted = self.kind == Kind.TIME or self._is_counted
        return base.scale if base and base.scale and is_converted else "UTC"

    @cached_property
    def shapes(self) -> Shapes:
        """The shapes of `spelled`."""
        if not self._is_parsed or self.scale != "UTC":
            return shapes_of(self._flat)
        width = 10 if self.kind == Kind.DATE else None
        return Shapes([pattern[:width] for pattern in self._patterns], self.raw_shapes.index)

    @property
    def spelled(self) -> Array:
        """ASCII bytes as PDS3 writes them, numbers with their own digits; empty where missing."""
        return self._flat.reshape(self.values.shape)

    @cached_property
    def missing(self) -> Array:
        """True where there is no value. NaN in an array of reals counts as a value."""
        if self._is_counted:
            absent = self.as_kind(Kind.REAL).missing
            return absent | np.isnan(self.values) if self.values.dtype.kind == "f" else absent
        if self._is_parsed:
            absent = self.raw_shapes.where([not pattern for pattern in self._patterns])
            return absent.reshape(self.values.shape)
        return np.zeros(self.values.shape, bool) if self.empty is None else self.empty

    @cached_property
    def _flat(self) -> Array:
        if self.kind.is_moment and self.how.time_error:
            raise self.how.time_error
        if self._is_counted:
            assert self.metadata.time_base
            counts, missing = self.as_kind(Kind.REAL), self.missing.ravel()
            reals, digits = counts.reals(fill=0).ravel(), counts._flat if self.is_spelt else None
            cells = utc.from_counts(self, reals, digits, missing, self.metadata.time_base)
            cells = self._without_clock(cells) if self.kind == Kind.DATE else cells
        elif self.scale == "UTC":
            cells = self._spell()
        else:
            cells = utc.from_scale(self, self._spell(), self.scale)
        if self.kind == Kind.TIME:
            time_checks.warn_of_last_day(self, cells)
        return cells

    def share_results(self, other: Self) -> None:
        """Gives a copy of these cells what has been worked out, if it takes little memory."""
        known = vars(self)
        is_unchanged = "_flat" in known and np.may_share_memory(self._flat, self.values)
        names = ("raw_shapes", "_patterns", *(("_flat", "shapes") if is_unchanged else ()))
        vars(other).update({name: known[name] for name in names if name in known})

    def _spell(self) -> Array:
        if not self.is_spelt:
            return self._spell_native()
        if self.kind.is_number:
            return respell(self.values.ravel(), self.raw_shapes, self._patterns)
        return self._spell_text() if self.kind == Kind.TEXT else self._spell_times()

    @cached_property
    def _patterns(self) -> list[bytes]:
        """What each raw shape of a number or time becomes; empty for no value."""
        ambiguity = self.how.number_error if self.kind.is_number else self.how.time_error
        if ambiguity:
            raise ambiguity
        shapes = self.raw_shapes
        marked = [is_marker(form) for form in shapes.forms]
        if (position := shapes.first_where(marked)) is not None:
            self.warn("marker", position, f"'{self.show(position)}' is read as no value")
        absent = [gap or not form for form, gap in zip(shapes.forms, marked, strict=True)]
        return self._number_patterns(absent) if self.kind.is_number else self._time_patterns(absent)

    def _number_patterns(self, absent: list[bool]) -> list[bytes]:
        shapes, decimal = self.raw_shapes, self.how.decimal
        patterns = [
            b"" if gone else numbers.number_pattern(form, decimal)
            for form, gone in zip(shapes.forms, absent, strict=True)
        ]
        if None in patterns:
            cause = "'{}' is not a number" + (" with a decimal comma" if decimal == "," else "")
            self.refuse(shapes.where([pattern is None for pattern in patterns]), cause, _IF_MISSING)
        parts = [numbers.number_shape(form, decimal) for form in shapes.forms]
        if (at := shapes.first_where([bool(p and p.grouped) for p in parts])) is not None:
            self.warn("grouped", at, f"'{self.show(at)}' is read as one number, in thousands")
        if (at := shapes.first_where([bool(p and p.lacks_e) for p in parts])) is not None:
            self.warn(
                "exponent", at, f"'{self.show(at)}' is read as a real whose E Fortran left out"
            )
        return [pattern or b"" for pattern in patterns]

    def _time_patterns(self, absent: list[bool]) -> list[bytes]:
        shapes, how = self.raw_shapes, self.how
        parts = [times.time_shape(form) for form in shapes.forms]
        wrong = [not (part or gone) for part, gone in zip(parts, absent, strict=True)]
        if (position := shapes.first_where(wrong)) is not None:
            raise self.error(position, *self._why_no_time(position))
        unsettled = [bool(p and not p.is_settled(how.date_order, how.century)) for p in parts]
        cause = "'{}' is ambiguous: its century, or the order of its parts, is not known"
        mend = "Write it as YYYY-MM-DD, or set century and date_order."
        self.refuse(shapes.where(unsettled), cause, mend)
        decimals = max([how.time_decimals, *(part.decimals for part in parts if part)])
        return [times.pds_form(decimals) if part else b"" for part in parts]

    def _why_no_time(self, position: int) -> tuple[str, str]:
        """The cause and the mend for a cell that is not read as a time."""
        text = self.show(position)
        start, _, last = text.rpartition(" ")
        if scale_named(last) and times.time_shape(start.encode()):
            setting = f'times = {{ "{self.name}" = "{last}" }}'
            cause = f"'{text}' ends in {last}, but only UTC or an offset is read from a cell"
            return cause, f"Remove it from the cells and set {setting}, or make the column text."
        if times.is_clock(text.encode()):
            mend = 'Join it to its date: source = ["date", "time"]. Or make the column text.'
            return f"'{text}' is a time of day without a date", mend
        are_numbers = all(numbers.number_shape(form) for form in self.raw_shapes.forms if form)
        mend = time_checks.counting_advice(self) if are_numbers else _AS_TIME
        return f"'{text}' is not a date or time", mend

    def _spell_times(self) -> Array:
        form = max(self._patterns, default=b"") or times.pds_form(0)
        cells, impossible = times.spell_times(
            self.values.ravel(), self.raw_shapes, self.how.date_order, self.how.century, form
        )
        self.refuse(impossible, "there is no such date or time as '{}'", _AS_TIME)
        return self._without_clock(cells) if self.kind == Kind.DATE else cells

    def _spell_native(self) -> Array:
        values = self.values.ravel()
        if values.dtype.kind == "M":
            if self.kind.is_number:
                self.refuse(~self.missing, "{} is a time, not a number")
            cells = times.spell_moments(values, self.how.time_decimals)
            wrong = (byte_matrix(cells)[:, 4] != ord("-")) & ~np.isnat(values)
            self.refuse(wrong, "the year of {} does not have four digits")
            if self.kind == Kind.DATE:
                cells = self._without_clock(np.where(np.isnat(values), b"", cells))
        else:
            if self.kind.is_moment:
                mend = time_checks.counting_advice(self)
                self.refuse(~self.missing, "{} is a number, not a date or time", mend)
            cells = numbers.spell_numbers(values)
        return cells if self.empty is None else np.where(self.empty.ravel(), b"", cells)

    def _without_clock(self, cells: Array) -> Array:
        clock = byte_matrix(cells)[:, 11:]
        timed = ((clock > ord("0")) & (clock <= ord("9"))).any(axis=1)
        self.refuse(timed, "'{}' has a time of day", "Make the column a time, not a date.")
        return cells.astype("S10")

    def _spell_text(self) -> Array:
        cells = self.values.ravel()
        if self.how.stray_word:
            line, word = self.how.stray_word
            message = f"'{word}' makes the whole column text; correct it, or list it under missing"
            self.origin.warn(("stray", self.name), line, message, self.name)
        if byte_matrix(cells).max(initial=0) < 128:
            return cells
        foreign = np.flatnonzero(byte_matrix(cells).max(axis=1) >= 128)
        distinct, firsts, index = np.unique(cells[foreign], return_index=True, return_inverse=True)
        plain = [b""] * len(distinct)
        for which in np.argsort(firsts):
            text, position = distinct[which].decode(errors="replace"), int(foreign[firsts[which]])
            try:
                plain[which] = transliterate(text).encode()
            except ValueError as error:
                raise self.error(position, str(error), "Write it in ASCII.") from None
            self.warn(changes(text), position, changes(text))
        cells = cells.astype(f"S{max(cells.itemsize, *map(len, plain))}")
        cells[foreign] = np.array(plain)[index]
        return cells

    def _filled(self, values: Array, fill: object) -> Array:
        values = values.reshape(self.values.shape)
        if fill is None:
            self.refuse(self.missing, "there is no value", "Fill the cell, or remove the row.")
        elif self.missing.any():
            values = values.copy()
            values[self.missing] = fill
        return values

    def _as_numbers(self) -> Self:
        cells = self if self.kind.is_number else self.as_kind(Kind.REAL)
        if self.values.dtype.kind == "M":
            self.refuse(~self.missing, "{} is a time, not a number")
        return cells

    def exact_integers(self) -> Array:
        """Whole numbers of any size, in whatever type holds them; zero where missing."""
        cells = self._as_numbers()
        if self.is_spelt:
            values, broken = numbers.parse_integers(cells._flat, cells.shapes)
            broken |= cells.shapes.where([f in numbers.INFINITIES for f in cells.shapes.forms])
            self.refuse(broken, "{} is not a whole number")
        else:
            values = self.values if self.empty is None else np.where(self.empty, 0, self.values)
        if values.dtype.kind == "f":
            values = values.astype(np.promote_types(values.dtype, np.float64), copy=False)
            self.refuse(
                ~np.isfinite(values) | (values != np.rint(values)), "{} is not a whole number"
            )
        return values

    def integers(self, dtype: Any = np.int64, fill: int | None = None) -> Array:
        """Whole numbers. A fraction, or a value that `dtype` cannot hold, is refused."""
        cells, limits = self._as_numbers(), np.iinfo(dtype)
        values = cells.exact_integers()
        outside = (values < limits.min) | (values >= limits.max + 1)
        self.refuse(outside, f"{{}} is outside the column's range, {limits.min} to {limits.max}")
        return cells._filled(values.astype(dtype, copy=False), fill)

    def reals(self, dtype: DTypeLike = np.float64, fill: float | None = None) -> Array:
        """The nearest reals. A value too large for `dtype` is refused; NaN and infinity pass."""
        cells = self._as_numbers()
        values = numbers.parse_reals(cells._flat, cells.shapes) if self.is_spelt else self.values
        with np.errstate(over="ignore", under="ignore"):
            narrowed = values.astype(dtype, copy=False)
        if (infinite := np.isinf(narrowed)).any():
            given = (
                np.strings.endswith(cells.spelled, b"INF") if self.is_spelt else np.isinf(values)
            )
            overflow = infinite.reshape(given.shape) & ~given & ~cells.missing
            self.refuse(overflow, f"{{}} is too large for a real of {narrowed.itemsize} bytes")
        return cells._filled(narrowed, fill)

    def times(self, unit: str | None = None, fill: np.datetime64 | None = None) -> Array:
        """UTC as datetime64: by default in microseconds, or nanoseconds if the cells need them."""
        cells = self.as_kind(Kind.TIME)
        spelt = cells._flat
        unit = unit or ("ns" if max(map(len, cells.shapes.forms), default=0) > 26 else "us")
        matrix = byte_matrix(spelt.astype(f"S{max(spelt.itemsize, 20)}"))
        mend = "Move it to 23:59:59 or to the next day."
        self.refuse(matrix[:, 17] == ord("6"), "'{}' is a leap second, which cannot be used", mend)
        kept = {"s": 0, "ms": 3, "us": 6, "ns": 9}[unit]
        lost = (matrix[:, 20 + kept :] > ord("0")).any(axis=1)
        self.refuse(lost, f"'{{}}' has more than {kept} decimals of a second", "Round it.")
        if unit == "ns":
            beyond = (spelt != b"") & ((spelt < b"1678") | (spelt >= b"2262"))
            self.refuse(beyond, "'{}' is too far from the present to hold in nanoseconds")
        return cells._filled(spelt.astype(f"S{20 + kept}").astype(f"M8[{unit}]"), fill)

    def text(self) -> Array:
        """ASCII text as an array of str; empty where missing."""
        cells = self if self.kind == Kind.TEXT else self.as_kind(Kind.TEXT)
        return replace(cells, reading=replace(cells.how, stray_word=None)).spelled.astype(str)
