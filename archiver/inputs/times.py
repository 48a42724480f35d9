"""Dates and times in their usual spellings, rewritten as PDS3 writes them."""

import re
from functools import lru_cache

import numpy as np

from archiver.inputs.shapes import FEW_CELLS, Array, Shapes, byte_matrix, number_at
from archiver.odl import calendar

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_NAME = "(?P<name>" + "|".join(f"{m}|{m[:3]}" for m in _MONTHS) + r"|sept)\.?"
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? +)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SECOND = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,18}))?"
_ZONE = r" ?(?:Z|UTC?|GMT)? ?(?:(?P<east>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?"
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECOND})?\s?(?:(?P<half>[AP])\.?M\.?)?{_ZONE}"
_COMPACT_CLOCK = rf"T(?P<hour>\d\d)(?P<minute>\d\d)(?:{_SECOND})?{_ZONE}"
_DATES = (
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/](?P<day_of_year>\d{3})",
    rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<next>\d\d?)(?P=mark){_YEAR}",
    rf"(?P<year>\d{{4}})[- /]{_NAME}[- /](?P<day>\d\d?)",
    rf"{_WEEKDAY}{_DAY}[- /]?{_NAME},?[- /]?{_YEAR}",
    rf"{_WEEKDAY}{_NAME}[- /]+{_DAY},?[- /]{_YEAR}",
)
_GRAMMARS = [
    re.compile(grammar, re.IGNORECASE)
    for grammar in (
        *(rf"{date}(?:(?:T|_|,? +){_CLOCK})?" for date in _DATES),
        rf"(?P<year>\d{{4}})[-/:. ](?P<day_of_year>\d{{3}})(?:[-T_:/.]| +| ?// ?){_CLOCK}",
        rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)(?:{_COMPACT_CLOCK})?",
        rf"(?P<year>\d{{4}})(?P<day_of_year>\d{{3}}){_COMPACT_CLOCK}",
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} (?P<year>\d{{4}})",
    )
]
_PAIRS = np.array([f"{number:02}" for number in range(100)], "S2")
_TRIPLES = np.array([f"{number:03}" for number in range(1000)], "S3")
_UNITS = ("s", "ms", "us", "ns", "ps", "fs", "as")
_PDS_FORM = b"9999-99-99T99:99:99."


class TimeShape:
    """Where the parts of a date or time lie in the cells of one shape."""

    def __init__(self, match: re.Match[str]) -> None:
        self.parts = {part: text for part, text in match.groupdict().items() if text}
        self.places = {
            part: range(start := len(match.string[: match.start(part)].encode()), start + len(text))
            for part, text in self.parts.items()
        }
        self.has_clock = "hour" in self.parts
        self.has_zone = "east" in self.parts or bool(re.search("Z|UT|GMT", match.string))
        self.needs_order = "first" in self.parts
        self.needs_century = len(self.parts["year"]) == 2
        self.decimals = len(self.parts.get("fraction", ""))

    @property
    def is_plainly_a_date(self) -> bool:
        """Whether it can only be a date: 20080525, 2008-146 and 1.2.33 can be other things."""
        if self.has_clock or "name" in self.parts:
            return True
        return self.parts["mark"] == "/" if self.needs_century else "mark" in self.parts

    def is_settled(self, order: str | None, century: int | None) -> bool:
        """Whether these settings say all that a year of two digits leaves open."""
        return not self.needs_century or bool(century and (order or not self.needs_order))

    def number(self, matrix: Array, part: str) -> Array:
        return number_at(matrix, self.places.get(part, ()), np.int16)

    def date(self, matrix: Array, order: str | None, century: int | None) -> list[Array]:
        """Year, month and day; a day of the year is given as that day of January."""
        if self.needs_order:
            first, second, last = (self.number(matrix, p) for p in ("first", "next", "year"))
            year, month, day = (last, first, second) if order == "MDY" else (last, second, first)
            if order == "YMD" and self.needs_century:
                year, day = day, year
        else:
            year, month = self.number(matrix, "year"), self.number(matrix, "month")
            day = self.number(matrix, "day" if "day" in self.parts else "day_of_year")
            if "month" not in self.parts:
                name = self.parts.get("name", "jan")[:3].lower()
                month += 1 + [full[:3] for full in _MONTHS].index(name)
        return [year + (century or 0) * self.needs_century, month, day]


@lru_cache(maxsize=1 << 12)
def time_shape(form: bytes) -> TimeShape | None:
    text = form.decode(errors="replace")
    matches = (grammar.fullmatch(text) for grammar in _GRAMMARS) if len(text) < 80 else ()
    return next((TimeShape(match) for match in matches if match), None)


def pds_form(decimals: int) -> bytes:
    """The shape of a time as PDS3 writes it."""
    return (_PDS_FORM + b"9" * decimals).rstrip(b".")


def spell_times(
    cells: Array, shapes: Shapes, order: str | None, century: int | None, plain_form: bytes
) -> tuple[Array, Array]:
    """Cells as YYYY-MM-DDThh:mm:ss[.f] in UTC, and a mask of those that no calendar has.

    Cells of any other shape come back empty.
    """
    width = len(plain_form)
    matrix, impossible = byte_matrix(cells), np.zeros(cells.size, bool)
    unchanged = all(form in (plain_form, b"") for form in shapes.forms)
    if unchanged and cells.size < FEW_CELLS and _are_ordinary(cells):
        return cells, impossible
    spelt = np.zeros((0 if unchanged else cells.size, width), np.uint8)
    for form, chosen in shapes.groups():
        if shape := time_shape(form):
            group = matrix[chosen]
            date = shape.date(group, order, century)
            clock, valid = _clock(shape, group, date)
            valid &= _is_date(shape, *date)
            if not unchanged:
                spelt[chosen] = rows = _rewritten(shape, group, date, clock, plain_form)
                # A zone's offset can carry a time past the year 9999.
                valid &= rows[:, 4] == ord("-")
            impossible[chosen] = ~valid
    return cells if unchanged else spelt.view(f"S{width}").ravel(), impossible


def _are_ordinary(times: Array) -> bool:
    """Whether numpy's calendar, which has no leap seconds, has all these times in PDS3's form."""
    try:
        times.astype("S19").astype("M8[s]")
    except ValueError:
        return False
    return True


def _is_date(shape: TimeShape, year: Array, month: Array, day: Array) -> Array:
    if "day_of_year" in shape.parts:
        exists = calendar.is_day_of_year(year, day)
    else:
        exists = calendar.is_date(year, month, day)
    return np.asarray(exists & (year >= 1))


def _clock(shape: TimeShape, group: Array, date: list[Array]) -> tuple[Array, Array]:
    """Minutes from the date's midnight in UTC, and whether a clock can show that time."""
    hour, minute, second = (shape.number(group, part) for part in ("hour", "minute", "second"))
    valid = calendar.is_clock(hour, minute, 0)
    if half := shape.parts.get("half"):
        valid &= (hour >= 1) & (hour <= 12)
        hour = hour % 12 + (12 if half in "Pp" else 0)
    minutes = hour * 60 + minute
    if east := shape.parts.get("east"):
        zone_minute = shape.number(group, "zone_minute")
        zone = shape.number(group, "zone_hour") * 60 + zone_minute
        valid &= (zone <= 14 * 60) & (zone_minute < 60)
        minutes -= zone if east == "+" else -zone
    if (late := second > 59).any():
        days = _utc_days(date, minutes)
        months = days.astype("M8[M]")
        year, month = np.divmod(months.view(np.int64) + 1970 * 12, 12)
        day = (days - months).astype(np.int64) + 1
        hour, minute = np.divmod(minutes % 1440, 60)
        valid &= ~late | calendar.is_leap_second(year, month + 1, day, hour, minute, second)
    return minutes, valid


def _utc_days(date: list[Array], minutes: Array) -> Array:
    year, month, day = date
    months = ((year.astype(int) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days: Array = months.astype("datetime64[D]") + (day - 1 + minutes // 1440)
    return days


def _rewritten(
    shape: TimeShape, group: Array, date: list[Array], minutes: Array, plain_form: bytes
) -> Array:
    year, month, day = date
    rows = np.empty((len(group), len(plain_form)), np.uint8)
    rows[:] = np.frombuffer(plain_form.replace(b"9", b"0"), np.uint8)
    if "east" in shape.parts or "day_of_year" in shape.parts:
        _put_days(rows, _utc_days(date, minutes))
    else:
        _put_pairs(rows, {0: year // 100, 2: year % 100, 5: month, 8: day})
    _put_pairs(rows, {11: minutes // 60 % 24, 14: minutes % 60})
    for part, start in (("second", 17), ("fraction", 20)):
        if places := shape.places.get(part):
            rows[:, start : start + len(places)] = group[:, places.start : places.stop]
    return rows


def _put_days(rows: Array, days: Array) -> None:
    """Writes YYYY-MM-DD in each row. Each distinct day is spelt once, as numpy is slow at it."""
    counts = days.view(np.int64)
    if counts.size and int(counts.max()) - (first := int(counts.min())) < counts.size // 8:
        distinct, index = np.arange(first, counts.max() + 1), counts - first
    else:
        distinct, index = np.unique(counts, return_inverse=True)
    _put(rows, 0, distinct.view(days.dtype).astype("S").astype("S10").take(index))


def _put(rows: Array, start: int, texts: Array) -> None:
    rows[:, start : start + texts.itemsize].view(texts.dtype)[:, 0] = texts


def _put_pairs(rows: Array, pairs: dict[int, Array]) -> None:
    """Writes numbers of two digits, each from its own place in the row."""
    for start, pair in pairs.items():
        _put(rows, start, _PAIRS.take(pair, mode="clip"))


def spell_moments(moments: Array, decimals: int) -> Array:
    """A flat array of datetime64 as YYYY-MM-DDThh:mm:ss[.f]. NaT gives nonsense."""
    form = pds_form(decimals)
    rows = np.tile(np.frombuffer(form, np.uint8), (moments.size, 1))
    whole = moments.astype("M8[s]")
    days, seconds = _divided(whole.view(np.int64), 86400)
    _put_days(rows, np.where(np.isnat(whole), whole.view(np.int64), days).view("M8[D]"))
    minutes, second = _divided(seconds, 60)
    hour, minute = _divided(minutes, 60)
    _put_pairs(rows, {11: hour, 14: minute, 17: second})
    if decimals:
        fraction = (moments - whole).astype(f"m8[{_UNITS[decimals // 3]}]").view(np.int64)
        for place in reversed(range(20, len(form), 3)):
            fraction, digits = _divided(fraction, 1000)
            _put(rows, place, _TRIPLES.take(digits))
    return rows.view(f"S{len(form)}").ravel()


def _divided(numbers: Array, divisor: int) -> tuple[Array, Array]:
    """np.divmod, several times faster: numpy has vector code for // but not for %."""
    quotients = numbers // divisor
    return quotients, numbers - quotients * divisor


def decimals_needed(moments: Array) -> int:
    """How many decimals of a second show every datetime64 exactly: 0, 3, 6 or 9."""
    known = moments[~np.isnat(moments)]
    return next(
        3 * n
        for n, unit in enumerate(_UNITS)
        # The first few rule most units out.
        if all((some.astype(f"M8[{unit}]") == some).all() for some in (known[:FEW_CELLS], known))
    )


def without_spare_zeros(times: Array) -> Array:
    """Times with nine decimals, cut to the 0, 3, 6 or 9 that show them all."""
    matrix = byte_matrix(times)
    width = next(n for n in (19, 23, 26, 29) if not (matrix[:, n:] > ord("0")).any())
    return times.astype(f"S{width}")


def is_clock(form: bytes) -> bool:
    """Whether a cell of this shape is a time of day without a date."""
    return bool(re.fullmatch(_CLOCK, form.decode(errors="replace"), re.IGNORECASE))


def spell_duration(nanoseconds: int) -> str:
    """A span or a time of day as hh:mm:ss, with 0, 3, 6 or 9 decimals."""
    seconds, fraction = divmod(abs(nanoseconds), 10**9)
    decimals = f".{fraction:09}".removesuffix("000").removesuffix("000") if fraction else ""
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{decimals}"
    return "-" * (nanoseconds < 0) + clock
