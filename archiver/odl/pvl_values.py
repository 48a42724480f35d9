"""Label values and blocks as the types that pvl's loader gives."""

from datetime import UTC, datetime, time, timedelta, timezone
from typing import Any

import pvl
from pvl.collections import Quantity as PvlQuantity

from archiver.odl.times import Moment
from archiver.odl.values import Based, Quantity, Symbol, Value, ValueSet

PVL_BLOCKS = {"LABEL": pvl.PVLModule, "OBJECT": pvl.PVLObject, "GROUP": pvl.PVLGroup}
_CONSTANTS = {"NULL": None, "TRUE": True, "FALSE": False}


def pvl_value(value: Value) -> Any:
    """A value as pvl's loader gives it. A time that Python's types cannot hold stays text."""
    if isinstance(value, ValueSet):
        return frozenset(tuple(m) if isinstance(m, list) else m for m in map(pvl_value, value))
    if isinstance(value, tuple):
        return [pvl_value(member) for member in value]
    if isinstance(value, Quantity):
        return PvlQuantity(pvl_value(value.value), value.units)
    if isinstance(value, Moment):
        return _python_moment(value)
    if isinstance(value, Symbol):
        return _CONSTANTS.get(value, value.spelling)
    if isinstance(value, str):
        return " ".join(value.split())
    return int(value) if isinstance(value, Based) else "" if value is None else value


def _python_moment(moment: Moment) -> Any:
    fields = moment.fields
    fraction = (fields["fraction"] or "").rstrip("0")
    cut_short = len(fields["part"] or "...") < 3 or (fields["hour"] and not fields["minute"])
    beyond_python = len(fraction) > 6 or fields["second"] == "60" or fields["hour"] == "24"
    if cut_short or beyond_python or fields["year"] == "0000" or moment.impossibility():
        return str(moment)
    day = moment.calendar_date()
    if fields["hour"] is None:
        return day
    zone = UTC
    if fields["zone"]:
        hours, _, minutes = fields["zone"].partition(":")
        offset = timedelta(hours=int(hours), minutes=int(hours[0] + (minutes or "0")))
        if abs(offset) >= timedelta(days=1):
            return str(moment)
        zone = timezone(offset)
    hour, minute, second = (int(fields[name] or 0) for name in ("hour", "minute", "second"))
    clock = time(hour, minute, second, int(fraction.ljust(6, "0")), zone)
    return datetime.combine(day, clock) if day else clock
