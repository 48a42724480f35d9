"""Spells a workbook's cells as text that loses nothing of their values."""

import datetime
import re
from typing import Any

from archiver.inputs.arrays import spell_object

_PLAIN_FORMAT = re.compile(r"(0+)(?:\.(0+))?(E\+00)?")
_ESCAPED_CONTROL = re.compile(r"_x00([01][0-9A-Fa-f])_")
# Built-in formats of East Asian and Thai dates and times, which openpyxl does not know.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
_NOT_CODES = re.compile(r'"[^"]*"|\\.|\[\$[^\]]*\]|\[[a-z]{3,}\]')
# A cell that shows only a clock is a span up to this many days, and a date and time beyond.
_LONGEST_SPAN = 1000


def spell_cell(cell: Any, decimal: str, epoch: datetime.datetime) -> str:
    """`epoch` is the day that the workbook counts dates from."""
    from openpyxl.utils.datetime import from_excel, to_excel

    value = cell.value
    if isinstance(value, str):
        return _ESCAPED_CONTROL.sub(lambda match: chr(int(match[1], 16)), value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if cell.style_array.numFmtId not in _LOCAL_DATE_FORMATS or not 0 <= value < 2958466:
            return _spelt_number(value, cell.number_format or "").replace(".", decimal)
        value = from_excel(value, epoch)
    if isinstance(value, datetime.datetime):
        shows = _NOT_CODES.sub("", cell.number_format.lower())
        is_clock = ":" in shows and not re.search("[dy]", shows)
        if is_clock and (days := to_excel(value, epoch)) < _LONGEST_SPAN:
            return spell_object(from_excel(days, timedelta=True))
        if value.time() == datetime.time() and "h" not in shows:
            return value.date().isoformat()
        if "s.0" in shows:
            return value.isoformat(timespec="milliseconds")
    return spell_object(value).strip()


def is_fraction(cell: Any, text: str) -> bool:
    """Whether the cell holds a number whose text has a decimal point."""
    return isinstance(cell.value, int | float) and "." in text and ":" not in text


def _spelt_number(value: float, shows: str) -> str:
    """With the zeros that the cell's format shows, unless that format hides digits."""
    if plain := _PLAIN_FORMAT.fullmatch(shows):
        decimals = len(plain[2] or "")
        width = len(plain[1]) + bool(decimals) + decimals + (value < 0)
        text = f"{value:.{decimals}E}" if plain[3] else f"{value:0{width}.{decimals}f}"
        if float(text) == value:
            return text
    return repr(value)
