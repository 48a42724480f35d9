"""Infers a column's type, decimal mark and date order from all of its cells."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from archiver.copying import altered
from archiver.errors import ArchiverError
from archiver.inputs.numbers import number_pattern, number_shape
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array, Shapes, byte_matrix, first_true
from archiver.inputs.times import decimals_needed, time_shape
from archiver.wording import shown

# These mean "no value" among numbers and times. Among text they are text: Na is sodium.
_MARKERS = frozenset(b"NA N/A #N/A NAN -NAN NAT NULL NONE UNK - --".split())
# As the C libraries of Microsoft and others print a NaN: 1.#QNAN0, -1.#IND00, -nan(ind).
_PRINTED_NAN = re.compile(rb"[+-]?(\d\.#([QS]NAN|IND)\d*(E\+\d+)?|NAN\(\w*\))")

# Numbers and times have few shapes; a column with more than this is prose.
_MOST_WORD_SHAPES = 300
_SET_DECIMAL = 'Say which is the decimal mark: decimal = "." or decimal = ",".'


def is_marker(form: bytes) -> bool:
    """Whether a cell, or its shape, is a word for no value."""
    word = form.upper()
    return word in _MARKERS or bool(_PRINTED_NAN.fullmatch(word))


@dataclass(frozen=True)
class Reading:
    """How to read a column: its type, and how its numbers and dates are spelt.

    `number_error` and `time_error` describe an ambiguity. Each is raised only if the column is
    read that way. `stray_word` is the first word in a column that is mostly numbers or times.
    """

    kind: Kind
    decimal: str | None = None
    date_order: str | None = None
    century: int | None = None
    time_decimals: int = 0
    is_blank: bool = False
    number_error: ArchiverError | None = None
    time_error: ArchiverError | None = None
    stray_word: tuple[int, str] | None = None

    def declared(self, kind: Kind | None) -> "Reading":
        """With the kind that the input declares. Declared text may still spell times."""
        if kind is None or (kind == Kind.TEXT and self.kind.is_moment):
            return self
        return replace(self, kind=kind, stray_word=None, is_blank=False)


Example = tuple[int, str]  # A line, and the cell's text there.


@dataclass
class Survey:
    """The evidence about one column, gathered a chunk at a time."""

    name: str
    origin: Origin
    may_hold_numbers: bool = True
    native: Kind | None = None
    numbers: dict[bytes, Example] = field(default_factory=dict)
    times: dict[bytes, Example] = field(default_factory=dict)
    orders: dict[str, Example] = field(default_factory=dict)
    word: Example | None = None
    word_count: int = 0
    value_count: int = 0
    time_decimals: int = 0
    is_prose: bool = False
    expects_dates: bool = False
    typed_fraction: Example | None = None

    @property
    def has_zone(self) -> bool:
        return any(shape and shape.has_zone for shape in map(time_shape, self.times))

    def add(self, values: Array, shapes: Callable[[], Shapes], lines: Array) -> None:
        if values.dtype.kind == "S":
            if not self.is_prose:
                self._add_text(values.ravel(), shapes(), lines)
        elif values.dtype.kind == "M":
            daily = np.datetime_data(values.dtype)[0] in "YMWD"
            self.native = Kind.DATE if daily else Kind.TIME
            self.time_decimals = max(self.time_decimals, decimals_needed(values))
        else:
            self.native = Kind.REAL if values.dtype.kind == "f" else Kind.INTEGER

    def _add_text(self, cells: Array, shapes: Shapes, lines: Array) -> None:
        def example(position: int) -> Example:
            line = lines[position * len(lines) // cells.size]
            return int(line), shown(cells[position].decode(errors="replace"))

        words: list[bool] = []
        for index, form in enumerate(shapes.forms):
            found = self._class_of(form)
            words.append(found is None and bool(form) and not is_marker(form))
            if found is not None and form not in found:
                found[form] = example(shapes.first(index))
            if found is self.times:
                self._add_order(form, cells, shapes, example)
            if index > _MOST_WORD_SHAPES and index % 100 == 0 and sum(words) > _MOST_WORD_SHAPES:
                break
        if any(words):
            mask = shapes.where(words + [True] * (len(shapes.forms) - len(words)))
            self.word = self.word or example(int(mask.argmax()))
            self.word_count += int(np.count_nonzero(mask))
        self.value_count += int(np.count_nonzero(byte_matrix(cells)[:, 0]))
        self.is_prose = self.word_count > max(_MOST_WORD_SHAPES, self.value_count / 2)

    def _class_of(self, form: bytes) -> dict[bytes, Example] | None:
        if number_pattern(form, ".") or number_pattern(form, ","):
            return self.numbers
        shape = time_shape(form)
        if shape and self.expects_dates and "day_of_year" in shape.parts:
            return self.times
        return self.times if shape and shape.is_plainly_a_date else None

    def _add_order(
        self, form: bytes, cells: Array, shapes: Shapes, example: Callable[[int], Example]
    ) -> None:
        shape = time_shape(form)
        assert shape
        self.time_decimals = max(self.time_decimals, shape.decimals)
        if shape.needs_order:
            chosen = shapes.index == shapes.forms.index(form)
            first, second = (shape.number(byte_matrix(cells), part) for part in ("first", "next"))
            # No country writes month.day.year with points.
            day_first = (first > 12) | (shape.parts["mark"] == ".")
            signs = {"DMY": day_first & (second <= 12), "MDY": second > 12, "?": first != second}
            for order, mask in signs.items():
                if (position := first_true(mask & chosen)) is not None:
                    self.orders.setdefault(order, example(position))

    def marks(self) -> dict[str, Example]:
        """The decimal marks that the numbers prove, and as '?.' or '?,' those they leave open."""
        marks = {".": self.typed_fraction} if self.typed_fraction else {}
        marked = [(at, form) for form, at in self.numbers.items() if not form.isdigit()]
        for example, form in sorted(marked, key=itemgetter(0)):
            point, comma = number_pattern(form, "."), number_pattern(form, ",")
            if point and comma and point != comma:
                marks.setdefault("?," if b"," in form else "?.", example)
            elif point != comma:
                # 10.200.300.400 proves nothing: it may be an address.
                marks.setdefault("." if point else "," if b"," in form else "..", example)
        return marks

    def proves_grouping(self, decimal: str) -> bool:
        """Whether some number, such as 1,234.5, can only be read as grouped in thousands."""
        other = "," if decimal == "." else "."
        return any(other.encode() in f and not number_pattern(f, other) for f in self.numbers)


def common_kind(kinds: Iterable[Kind]) -> Kind:
    """The kind that holds the values of all these."""
    found = set(kinds)
    if len(found) == 1:
        return found.pop()
    if found == {Kind.INTEGER, Kind.REAL}:
        return Kind.REAL
    return Kind.TIME if found == {Kind.DATE, Kind.TIME} else Kind.TEXT


def conclude(
    surveys: Mapping[str, Survey], options: ReadOptions, delimiter: str | None = None
) -> dict[str, Reading]:
    """A reading for each column. What one leaves open, the file's other columns may settle."""
    numeric = [s for s in surveys.values() if s.may_hold_numbers and not (s.word or s.times)]
    marks = {mark for survey in numeric for mark in survey.marks()}
    orders = {order for s in surveys.values() if not s.word for order in s.orders} - {"?"}
    readings = {}
    for name, survey in surveys.items():
        decimal, number_error = _decimal(survey, marks, options.decimal, delimiter)
        order, time_error = _order(survey, orders, options)
        reading = Reading(
            kind=survey.native or _kind(survey, decimal),
            decimal=decimal,
            date_order=order,
            century=options.century,
            time_decimals=survey.time_decimals,
            is_blank=not (survey.native or survey.numbers or survey.times or survey.word),
            number_error=number_error,
            time_error=time_error,
        )
        if survey.may_hold_numbers and 0 < survey.word_count <= survey.value_count / 2:
            reading = altered(reading, stray_word=survey.word)
        readings[name] = reading
    return readings


def _kind(survey: Survey, decimal: str | None) -> Kind:
    if survey.word or bool(survey.numbers) == bool(survey.times):
        return Kind.TEXT
    if survey.times:
        has_clock = any(shape and shape.has_clock for shape in map(time_shape, survey.times))
        return Kind.TIME if has_clock else Kind.DATE
    if not survey.may_hold_numbers or (".." in survey.marks() and decimal != ","):
        return Kind.TEXT
    shapes = [number_shape(form, decimal) for form in survey.numbers]
    if all(s and s.fraction is None for s in shapes) and any(s and s.is_identifier for s in shapes):
        return Kind.TEXT
    return Kind.INTEGER if all(shape and shape.is_integer for shape in shapes) else Kind.REAL


def _decimal(
    survey: Survey, in_file: set[str], named: str | None, delimiter: str | None
) -> tuple[str | None, ArchiverError | None]:
    def ambiguity(mark: str, cause: str, mend: str = _SET_DECIMAL) -> tuple[None, ArchiverError]:
        line, text = marks[mark]
        return None, survey.origin.error(line, f"'{text}' {cause}", survey.name, mend)

    marks = survey.marks()
    if named or not marks:
        return named, None
    if "." in marks and "," in marks:
        cause = f"has a decimal comma, but '{marks['.'][1]}' in this column has a point"
        return ambiguity(",", cause, "Write them all one way, or make the column text.")
    if "," in marks and delimiter == "," and "." in in_file:
        mend = 'Make the column text if it is a list; else set decimal = "," and use it throughout.'
        return ambiguity(
            ",", "may be a number or a list, as other columns have decimal points", mend
        )
    if proved := marks.keys() & {".", ","}:
        mark = proved.pop()
        other = "?," if mark == "." else "?."
        if other in marks and not survey.proves_grouping(mark):
            cause = f"is ambiguous beside '{marks[mark][1]}': it may be in thousands, or not"
            return ambiguity(other, cause)
        return mark, None
    commas_elsewhere = "," in in_file and "." not in in_file
    if "?," in marks:
        if commas_elsewhere and "?." not in marks:
            return ",", None
        return ambiguity("?,", "is ambiguous: its comma may mark decimals or thousands")
    if ".." in marks:
        return "," if commas_elsewhere else None, None
    # Between commas, a comma that other columns prove is more likely to be part of a list.
    is_mixed = "," in in_file and delimiter != ","
    if is_mixed or ("." not in in_file and ("," in in_file or delimiter == ";")):
        return ambiguity("?.", "is ambiguous: its point may mark decimals or thousands")
    return ".", None


def _order(
    survey: Survey, in_file: set[str], options: ReadOptions
) -> tuple[str | None, ArchiverError | None]:
    def ambiguity(example: Example, cause: str, mend: str) -> tuple[None, ArchiverError]:
        return None, survey.origin.error(example[0], f"'{example[1]}' {cause}", survey.name, mend)

    set_order = 'Set date_order = "DMY" or date_order = "MDY".'
    shapes = [time_shape(form) for form in survey.times]
    for shape, example in zip(shapes, survey.times.values(), strict=True):
        if shape and shape.needs_century:
            if not options.century:
                mend = "Write all four digits, or set century = 1900 or century = 2000."
                return ambiguity(example, "has a year of two digits", mend)
            if shape.needs_order and not options.date_order:
                mend = f'{set_order[:-1]} or date_order = "YMD".'
                return ambiguity(example, "is ambiguous: the year may be first or last", mend)
    # YMD says nothing of a date whose last four digits are its year.
    ends_in_year = any(s and s.needs_order and not s.needs_century for s in shapes)
    if not survey.orders or (
        options.date_order and (options.date_order != "YMD" or not ends_in_year)
    ):
        return options.date_order, None
    if options.date_order:
        example = min(survey.orders.values())
        return ambiguity(example, 'ends in its year, which date_order = "YMD" denies', set_order)
    proved = (survey.orders.keys() - {"?"}) or in_file
    if len(proved) == 1:
        return next(iter(proved)), None
    if {"DMY", "MDY"} <= survey.orders.keys():
        cause = f"has the month first, but '{survey.orders['DMY'][1]}' has the day first"
        return ambiguity(survey.orders["MDY"], cause, "Write the dates as YYYY-MM-DD.")
    return ambiguity(survey.orders["?"], "is ambiguous: the day may be first or second", set_order)
