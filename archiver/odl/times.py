"""Dates and times, kept as spelt (Standards Reference, chapter 7 and 12.3.2)."""

import re
from datetime import date, timedelta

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
        if hour > 23 and (hour, minute, second, part) != (24, 0, 0, 0):
            raise ValueError(f"there is no hour {hour}")
        if minute > 59:
            raise ValueError(f"there is no minute {minute}")
        if second > 59 and not ((hour, minute, second) == (23, 59, 60) and _ends_month(day)):
            raise ValueError(f"there is no second {second}, but in a leap second at a month's end")
        length = 10.0 ** -len(fraction) if fraction else 1 if second_text else 60
        clock = hour * 3600 + minute * 60 + second + part
        return start + clock - _zone_seconds(zone), length if minute_text else 3600


def _first_day(fields: re.Match[str]) -> tuple[date, int]:
    """The first day that the date can mean, and how many days it covers."""
    # Year 0 is a leap year, as 400 is; `date` cannot hold it.
    year, part = int(fields["year"]) or 400, fields["part"]
    if part and len(part) == 3:
        last = date(year, 12, 31).timetuple().tm_yday
        if not 1 <= int(part) <= last:
            raise ValueError(f"{fields['year']} has days 001 to {last}")
        return date(year, 1, 1) + timedelta(int(part) - 1), 1
    month = int(part or fields["month"])
    if not 1 <= month <= 12:
        raise ValueError(f"there is no month {month}")
    days = 31 if month == 12 else (date(year, month + 1, 1) - date(year, month, 1)).days
    if part:
        return date(year, month, 1), days
    if not 1 <= int(fields["day"]) <= days:
        raise ValueError(f"month {month} of {fields['year']} has days 01 to {days}")
    return date(year, month, int(fields["day"])), 1


def _ends_month(day: date) -> bool:
    return day == date.max or (day + timedelta(1)).day == 1


def _zone_seconds(zone: str | None) -> int:
    if not zone:
        return 0
    hours, _, minutes = zone[1:].partition(":")
    return (-1 if zone[0] == "-" else 1) * (int(hours) * 3600 + int(minutes or 0) * 60)
