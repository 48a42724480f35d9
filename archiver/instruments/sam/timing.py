"""A product's time keywords, from its rows, the user's kernels and the manifest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from archiver.instruments.sam.clock import Clock, mars_time

_NOT_APPLICABLE = "N/A"
_CLOCK_ZERO = np.datetime64("2000-01-01T12:00:00")
# In seconds. Kernels of different dates disagree by about one; the clock has drifted by an hour.
_SLACK, _MOST_DRIFT = 2.0, 86400.0


class Instant(NamedTuple):
    """A clock count and its UTC, as YYYY-MM-DDThh:mm:ss.fff. Either may be unknown."""

    clock: float | None = None
    utc: str | None = None

    def otherwise(self, other: "Instant") -> "Instant":
        return Instant(other.clock if self.clock is None else self.clock, self.utc or other.utc)


Span = tuple[Instant, Instant]


@dataclass(frozen=True)
class Timing:
    """The sources of an experiment's times. `stated` is the manifest's start and stop."""

    stated: Span
    kernels: Sequence[Path]
    in_flight: bool

    def cover(self, spans: Sequence[Span]) -> Span:
        """The span from the first start to the last stop, completed from the kernels."""
        return self._end(min, [s[0] for s in spans]), self._end(max, [s[1] for s in spans])

    def completed(self) -> Span:
        """The manifest's start and stop, completed from the kernels."""
        return self._converted(self.stated[0]), self._converted(self.stated[1])

    def _end(self, pick: Callable[..., Any], instants: list[Instant]) -> Instant:
        counts = [one.clock for one in instants if one.clock is not None]
        times = [one.utc for one in instants if one.utc]
        ends = [Instant(clock=pick(counts))] if counts else []
        ends += [Instant(utc=pick(times))] if times else []
        if not ends or (len(ends) > 1 and not self.kernels):
            return Instant()  # Without kernels, a count cannot be compared with UTC.
        end: Instant = pick(map(self._converted, ends))
        return end

    def _converted(self, instant: Instant) -> Instant:
        if self.kernels and instant.clock is None and instant.utc:
            return instant._replace(clock=Clock(self.kernels).count(instant.utc))
        if self.kernels and instant.clock is not None and not instant.utc:
            return instant._replace(utc=Clock(self.kernels).utc(instant.clock))
        return instant

    def keywords(self, span: Span) -> dict[str, Any]:
        """The time keywords that are known. The others keep the profile's default, UNK."""
        found: dict[str, Any] = {}
        for end, (count, utc) in zip(("START", "STOP"), span, strict=True):
            found[f"{end}_TIME"] = utc
            found[f"SPACECRAFT_CLOCK_{end}_COUNT"] = None if count is None else f"{count:.3f}"
        if not self.in_flight:
            found["PLANET_DAY_NUMBER"] = found["MSL:LOCAL_MEAN_SOLAR_TIME"] = _NOT_APPLICABLE
        elif span[0].utc:
            sol, hour = mars_time(span[0].utc)
            found["PLANET_DAY_NUMBER"] = sol
            local = f"Sol-{sol:05}M{hour}" if sol >= 0 else _NOT_APPLICABLE
            found["MSL:LOCAL_MEAN_SOLAR_TIME"] = local
        return {key: value for key, value in found.items() if value is not None}

    def contradictions(self, stated: Span, spans: Sequence[Span]) -> Iterator[str]:
        """Yield each way in which the manifest's times contradict the data's."""
        for in_utc in (False, True):
            if alike := [span for span in spans if bool(span[0].utc) == in_utc]:
                yield from self._contradictions(stated, self.cover(alike))

    def _contradictions(self, stated: Span, data: Span) -> Iterator[str]:
        for sign, end, said, seen in zip((1, -1), ("start", "stop"), stated, data, strict=True):
            side = "before" if sign > 0 else "after"
            if said.utc and seen.utc:
                if sign * (_seconds(said.utc) - _seconds(seen.utc)) > _SLACK:
                    yield f"its data {end} at {seen.utc}, {side} the manifest's {said.utc}"
            elif said.clock and seen.clock and sign * (said.clock - seen.clock) > _SLACK:
                yield f"its data {end} at {seen.clock:.3f}, {side} {end}_clock"
            count, utc = seen.otherwise(said)
            if self.in_flight and count and utc and abs(_seconds(utc) - count) > _MOST_DRIFT:
                yield f"the clock count {count:.3f} is over a day from {end}_time, {utc}"
        first, last, start, stop = data[0].clock, data[1].clock, stated[0].utc, stated[1].utc
        if first is not None and last is not None and start and stop and not self.kernels:
            length = _seconds(stop) - _seconds(start)
            if last - first > length + _SLACK:
                yield f"its data last {last - first:.0f} s, and the manifest allows {length:.0f} s"


def utc_span(first: str, last: str) -> Span:
    """The span between two dates or times of any precision, widened to whole milliseconds."""
    start, stop = (text[:23] + "YYYY-MM-DDT00:00:00.000"[len(text) :] for text in (first, last))
    if last[23:].strip("0") and ":60." not in stop:
        stop = str(np.datetime64(stop) + np.timedelta64(1, "ms"))
    return Instant(utc=start), Instant(utc=stop)


def filled(span: Span, fallback: Span) -> Span:
    return span[0].otherwise(fallback[0]), span[1].otherwise(fallback[1])


def _seconds(utc: str) -> float:
    moment = np.datetime64(utc.replace("T23:59:60", "T23:59:59"))
    return float((moment - _CLOCK_ZERO) / np.timedelta64(1, "s"))
