"""A label's times and clock counts as numbers. Times are seconds since 2000, without leaps."""

import re
from datetime import datetime, timedelta

from archiver.odl import Block, Moment

TIMES = "START_TIME", "STOP_TIME"
COUNTS = "SPACECRAFT_CLOCK_START_COUNT", "SPACECRAFT_CLOCK_STOP_COUNT"

# After a colon or a hyphen come ticks, whose length is the clock's own.
_COUNT = re.compile(r"(?:[0-9]+/)?([0-9]{1,18}(?:\.[0-9]+)?)(?:[:-][0-9]+)?")


def time_span(block: Block, keyword: str) -> tuple[float, float] | None:
    """The first and last instants that a keyword's time can mean; None if it has no time."""
    statement = block.keywords.get(keyword)
    moment = Moment.of(block.text(keyword) or "") if statement and not statement.faulty else None
    return moment.span() if moment else None


def clock_count(block: Block, keyword: str) -> float | None:
    """A keyword's clock count, without its partition; None if it has no count."""
    found = _COUNT.fullmatch((block.text(keyword) or "").strip())
    return float(found[1]) if found else None


def time_text(seconds: float) -> str:
    """A time to the second, for a message."""
    try:
        return (datetime(2000, 1, 1) + timedelta(seconds=round(seconds))).isoformat()
    except OverflowError:
        return "a date beyond the calendar"
