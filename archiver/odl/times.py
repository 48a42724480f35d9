"""Dates and times, kept as spelt (Standards Reference, chapter 7 and 12.3.2)."""

import re
from datetime import date

from archiver.odl import calendar
from archiver.odl.patterns import PLAIN_MOMENT

_DATE = (
    r"(?P<year>\d{1,4})(?P<mark>[-/])(?:(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)|(?P<part>\d{1,3}))"
)
_CLOCK = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:\.(?P<fraction>\d*))?)?)?"
    r"(?:Z|(?P<zone>[+-]\d\d?(?::\d\d)?))?"
)
_FORM = re.compile(rf"(?:{_DATE}(?:T(?=\d)|Z?\Z)|(?=\d\d?:))(?:{_CLOCK})?", re.I | re.A)
_WIDTHS = {"year": 4, "month": 2, "day": 2, "hour": 2, "minute": 2, "second": 2}
_DAY = 86_400


class Moment(str):
    """A date, a time of day or both. It is its own spelling, so no digit is ever lost."""

    __slots__ = ()

    @classmethod
    def of(cls, text: str) -> "Moment | None":
        """`text` as a Moment if it has the shape of one, whether or not the calendar allows it."""
        fields = _FORM.fullmatch(text)
        if fields is None or (fields["part"] and len(fields["year"]) < 4):
            return None
        return cls(text)

    @property
    def fields(self) -> re.Match[str]:
        """The named groups year, month, day, part (day of year, or month), hour ... zone."""
        fields = _FORM.fullmatch(self)
        if fields is None:
            raise ValueError(f"{str(self)!r} is not a date or time")
        return fields

    def impossibility(self) -> str | None:
        """Why no such date or time exists, or None if it does."""
        if PLAIN_MOMENT.fullmatch(self):
            return None
        try:
            self._seconds(self.fields)
        except ValueError as error:
            return str(error)
        return None

    def padded(self) -> str:
        """The same spelling with every field at its full width."""
        fields, text = self.fields, str(self)
        for name in reversed(_WIDTHS):
            if fields[name]:
                start, end = fields.span(name)
                text = text[:start] + fields[name].zfill(_WIDTHS[name]) + text[end:]
        return text

    def normalized(self) -> str:
        """One spelling for all spellings of the same date or instant, to compare them by."""
        fields = self.fields
        is_dated = len(fields["year"] or "") == 4 and fields["year"] != "0000"
        if not is_dated or fields["mark"] != "-" or self.impossibility():
            return self.padded()
        day, days = _first_day(fields)
        if fields["hour"] is None:
            return day.isoformat() if days == 1 else day.isoformat()[:7]
        clock = ":".join((fields[name] or "0").zfill(2) for name in ("hour", "minute", "second"))
        return f"{day}T{clock}.{(fields['fraction'] or '').rstrip('0')}{fields['zone'] or ''}"

    def span(self) -> tuple[float, float] | None:
        """The first and last instants that this spelling can mean, for putting times in order.

        They are seconds from 2000 with days of equal length. A time of day alone has none.
        """
        try:
            fields = self.fields
            start, length = self._seconds(fields)
        except ValueError:
            return None
        return (start, start + length) if fields["year"] else None

    def calendar_date(self) -> date | None:
        return _first_day(self.fields)[0] if self.fields["year"] else None

    @staticmethod
    def _seconds(fields: re.Match[str]) -> tuple[float, float]:
        day, days = _first_day(fields) if fields["year"] else (date(2000, 1, 31), 1)
        start = (day.toordinal() - 730_120) * _DAY
        hour_text, minute_text, second_text, fraction, zone = fields.groups()[5:]
        if hour_text is None:
            return start, days * _DAY
        if days > 1:
            raise ValueError("a time needs a whole date before it")
        hour, minute, second = int(hour_text), int(minute_text or 0), int(second_text or 0)
        part = float(f"0.{fraction}") if fraction else 0.0
        # 24:00:00 is an old way to write the end of a day.
        if (hour, minute, second, part) != (24, 0, 0, 0):
            _require_clock(day, hour, minute, second)
        length = 10.0 ** -len(fraction) if fraction else 1 if second_text else 60
        clock = hour * 3600 + minute * 60 + second + part
        return start + clock - _zone_seconds(zone), length if minute_text else 3600


def _first_day(fields: re.Match[str]) -> tuple[date, int]:
    """The first day that the date can mean, and how many days it covers."""
    # Year 0 is a leap year, as 400 is; `date` cannot hold it.
    year, part = int(fields["year"]) or 400, fields["part"]
    if part and len(part) == 3:
        if not calendar.is_day_of_year(year, int(part)):
            raise ValueError(f"{fields['year']} has days 001 to {calendar.days_in_year(year)}")
        return date.fromordinal(date(year, 1, 1).toordinal() + int(part) - 1), 1
    month, day = int(part or fields["month"]), int(fields["day"] or 1)
    if calendar.is_date(year, month, day):
        return date(year, month, day), calendar.days_in_month(year, month) if part else 1
    if not calendar.is_date(year, month, 1):
        raise ValueError(f"there is no month {month}")
    days = calendar.days_in_month(year, month)
    raise ValueError(f"month {month} of {fields['year']} has days 01 to {days}")


def _require_clock(day: date, hour: int, minute: int, second: int) -> None:
    if calendar.is_clock(hour, minute, second):
        return
    if not calendar.is_clock(hour, 0, 0):
        raise ValueError(f"there is no hour {hour}")
    if not calendar.is_clock(0, minute, 0):
        raise ValueError(f"there is no minute {minute}")
    if not calendar.is_leap_second(day.year, day.month, day.day, hour, minute, second):
        raise ValueError(f"there is no second {second}, but in a leap second at a month's end")


def _zone_seconds(zone: str | None) -> int:
    if not zone:
        return 0
    hours, _, minutes = zone[1:].partition(":")
    return (-1 if zone[0] == "-" else 1) * (int(hours) * 3600 + int(minutes or 0) * 60)
