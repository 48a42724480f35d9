"""One column's cells, with typed access that refuses a bad cell by its place."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from archiver.errors import ArchiverError
from archiver.inputs import numbers, times
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array, Shapes, byte_matrix, first_true, respell, shapes_of
from archiver.inputs.survey import MARKERS, Reading, Survey, conclude
from archiver.inputs.text import changes, transliterate
from archiver.wording import shown

_IF_MISSING = 'Correct it. If it stands for no value, list it: missing = ["{}"].'


class _Spelling(NamedTuple):
    cells: Array
    missing: Array


@dataclass(eq=False)
class Cells:
    """An array with one entry a row, or more for a column with items.

    `values` are numbers, datetime64 or UTF-8 bytes, as they came. `lines` are the rows' numbers
    in the user's file. `reading` is set once the whole table has been surveyed.
    """

    name: str
    values: Array
    origin: Origin
    lines: Array
    empty: Array | None = None
    reading: Reading | None = None
    may_hold_numbers: bool = False
    item_names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def how(self) -> Reading:
        if self.reading is None:
            survey = Survey(self.name, self.origin, self.may_hold_numbers)
            survey.add(self.values, lambda: self.raw_shapes, self.lines)
            self.reading = conclude({self.name: survey}, ReadOptions())[self.name]
        return self.reading

    @property
    def kind(self) -> Kind:
        return self.how.kind

    @property
    def is_spelt(self) -> bool:
        """Whether the cells came as text."""
        return self.values.dtype.kind == "S"

    def as_kind(self, kind: Kind) -> Self:
        """The same cells, to be read as `kind`."""
        if kind == self.kind:
            return self
        return replace(self, reading=replace(self.how, kind=kind, stray_word=None))

    def take(self, rows: Array | slice) -> Self:
        empty = None if self.empty is None else self.empty[rows]
        values, lines = self.values[rows], self.lines[rows]
        return replace(self, values=values, lines=lines, empty=empty, reading=self.how)

    def _locate(self, position: int) -> tuple[int, str]:
        row, item = divmod(position, self.values.size // len(self))
        if self.item_names:
            return int(self.lines[row]), self.item_names[item]
        return int(self.lines[row]), self.name + (f", item {item + 1}" * (self.values.ndim > 1))

    def error(self, position: int, cause: str, mend: str | None = None) -> ArchiverError:
        """The error for the cell at this flat position: for a plain column, its row."""
        line, column = self._locate(int(position))
        return self.origin.error(line, cause, column, mend)

    def warn(self, topic: str, position: int, message: str) -> None:
        line, column = self._locate(position)
        self.origin.warn((topic, self.name), line, message, column)

    def show(self, position: int) -> str:
        value = self.values.flat[position]
        return shown(value.decode(errors="replace") if self.is_spelt else str(value))

    def refuse(self, wrong: Any, cause: str, mend: str | None = None) -> None:
        """Raises for the first cell that is `wrong`. Its value replaces {} in the two texts."""
        if (position := first_true(wrong)) is not None:
            value = self.show(position)
            raise self.error(
                position, cause.replace("{}", value), mend and mend.replace("{}", value)
            )

    @cached_property
    def raw_shapes(self) -> Shapes:
        return shapes_of(self.values.ravel())

    @cached_property
    def shapes(self) -> Shapes:
        """The shapes of `spelled`."""
        cells = self._spelling.cells
        unchanged = self.is_spelt and np.may_share_memory(cells, self.values)
        return self.raw_shapes if unchanged else shapes_of(cells)

    @property
    def spelled(self) -> Array:
        """ASCII bytes as PDS3 writes them, numbers with their own digits; empty where missing."""
        return self._spelling.cells.reshape(self.values.shape)

    @property
    def missing(self) -> Array:
        """True where there is no value. NaN in an array of reals counts as a value."""
        if self.is_spelt and self.kind != Kind.TEXT:
            return self._spelling.missing.reshape(self.values.shape)
        return np.broadcast_to(False, self.values.shape) if self.empty is None else self.empty

    @cached_property
    def _spelling(self) -> _Spelling:
        if not self.is_spelt:
            return _Spelling(self._spell_native(), self.missing.ravel())
        if self.kind == Kind.TEXT:
            return _Spelling(self._spell_text(), self.missing.ravel())
        doubt = self.how.number_doubt if self.kind.is_number else self.how.time_doubt
        if doubt:
            raise doubt
        shapes = self.raw_shapes
        marked = [form.upper() in MARKERS for form in shapes.forms]
        if (position := first_true(shapes.where(marked))) is not None:
            self.warn("marker", position, f"'{self.show(position)}' is read as no value")
        absent = [
            is_marker or not form for form, is_marker in zip(shapes.forms, marked, strict=True)
        ]
        spell = self._spell_numbers if self.kind.is_number else self._spell_times
        return _Spelling(spell(absent), shapes.where(absent))

    def _spell_native(self) -> Array:
        values = self.values.ravel()
        if values.dtype.kind == "M":
            if self.kind.is_number:
                self.refuse(~self.missing, "{} is a time, not a number")
            unit = ("s", "ms", "us", "ns", "ps", "fs", "as")[self.how.time_decimals // 3]
            cells = values.astype(f"M8[{unit}]").astype("S")
            cells = cells.astype(f"S{np.strings.str_len(cells).max(initial=1)}")
            wrong = (byte_matrix(cells.astype("S5"))[:, 4] != ord("-")) & ~np.isnat(values)
            self.refuse(wrong, "the year of {} does not have four digits")
            cells = self._without_clock(cells) if self.kind == Kind.DATE else cells
        else:
            if self.kind.is_moment:
                self.refuse(~self.missing, "{} is a number, not a date or time")
            cells = numbers.spell_numbers(values)
        return cells if self.empty is None else np.where(self.empty.ravel(), b"", cells)

    def _spell_numbers(self, absent: list[bool]) -> Array:
        shapes, decimal = self.raw_shapes, self.how.decimal
        patterns = [
            b"" if gone else numbers.number_pattern(form, decimal)
            for form, gone in zip(shapes.forms, absent, strict=True)
        ]
        cause = "'{}' is not a number" + (" with a decimal comma" if decimal == "," else "")
        self.refuse(shapes.where([pattern is None for pattern in patterns]), cause, _IF_MISSING)
        parts = [numbers.number_shape(form, decimal) for form in shapes.forms]
        if (at := first_true(shapes.where([bool(p and p.grouped) for p in parts]))) is not None:
            self.warn("grouped", at, f"'{self.show(at)}' is read as one number, in thousands")
        return respell(self.values.ravel(), shapes, [pattern or b"" for pattern in patterns])

    def _spell_times(self, absent: list[bool]) -> Array:
        shapes, how = self.raw_shapes, self.how
        parts = [times.time_shape(form) for form in shapes.forms]
        wrong = [not (part or gone) for part, gone in zip(parts, absent, strict=True)]
        mend = "Write it as YYYY-MM-DDThh:mm:ss, or make the column text."
        self.refuse(shapes.where(wrong), "'{}' is not a date or time", mend)
        unsettled = [
            bool(
                p
                and p.needs_century
                and not (how.century and (how.date_order or not p.needs_order))
            )
            for p in parts
        ]
        settle = "Write all four digits, or set century and date_order."
        self.refuse(shapes.where(unsettled), "'{}' has a year of two digits", settle)
        decimals = max([how.time_decimals, *(part.decimals for part in parts if part)])
        cells, impossible = times.spell_times(
            self.values.ravel(), shapes, how.date_order, how.century, decimals
        )
        self.refuse(impossible, "there is no such date or time as '{}'", mend)
        return self._without_clock(cells) if self.kind == Kind.DATE else cells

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

    def integers(self, dtype: Any = np.int64, fill: int | None = None) -> Array:
        """Whole numbers. A fraction, or a value that `dtype` cannot hold, is refused."""
        cells, limits = self._as_numbers(), np.iinfo(dtype)
        if self.is_spelt:
            values, broken = numbers.parse_integers(cells._spelling.cells, cells.shapes)
            broken |= cells.shapes.where([f in numbers.INFINITIES for f in cells.shapes.forms])
            self.refuse(broken, "{} is not a whole number")
        else:
            values = self.values if self.empty is None else np.where(self.empty, 0, self.values)
        if values.dtype.kind == "f":
            values = values.astype(np.promote_types(values.dtype, np.float64), copy=False)
            self.refuse(
                ~np.isfinite(values) | (values != np.rint(values)), "{} is not a whole number"
            )
        outside = (values < limits.min) | (values >= limits.max + 1)
        self.refuse(outside, f"{{}} is outside the column's range, {limits.min} to {limits.max}")
        return cells._filled(values.astype(dtype, copy=False), fill)

    def reals(self, dtype: DTypeLike = np.float64, fill: float | None = None) -> Array:
        """The nearest reals. A value too large for `dtype` is refused; NaN and infinity pass."""
        cells = self._as_numbers()
        if self.is_spelt:
            values = numbers.parse_reals(cells._spelling.cells, cells.shapes)
        else:
            values = self.values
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
        unit = unit or ("ns" if self.how.time_decimals > 6 else "us")
        spelt = cells._spelling.cells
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
