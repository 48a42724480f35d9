"""Where an activity ran: on the surface, in cruise or on the test bed (Table 4-5)."""

from datetime import date
from enum import StrEnum
from typing import Any

import numpy as np

from archiver.instruments.marstime import PHOENIX, local_time
from archiver.instruments.tega.definitions import LANDING, LAUNCH
from archiver.instruments.tega.rows import Array

_LAST_PRIMARY_SOL = 90
# Long before any test, yet within the table of leap seconds.
_EARLIEST = np.datetime64("2000-01-01")


class Venue(StrEnum):
    """A value of an activity's `venue`."""

    SURFACE = "surface"
    CRUISE = "cruise"
    TEST_BED = "test-bed"

    @property
    def code(self) -> str:
        """The letter in a file's name."""
        return self.value[0].upper()

    @property
    def where(self) -> str:
        return "in cruise" if self == Venue.CRUISE else f"on the {self.value.replace('-', ' ')}"

    @property
    def times(self) -> str:
        """Which times it can have, as the mend of an error."""
        return {
            Venue.SURFACE: f"Phoenix landed on {LANDING}, and a file's name holds sols 0 to 999."
            ' For other data, set venue = "cruise" or "test-bed".',
            Venue.CRUISE: f"Cruise was from {LAUNCH} to {LANDING}.",
            Venue.TEST_BED: "Give a time from the year 2000 on.",
        }[self]

    def holds(self, utc: Any) -> Array:
        """A mask of the times that it can have."""
        times = np.asarray(utc, "datetime64[ms]")
        if self == Venue.SURFACE:
            sols = local_time(np.maximum(times, _EARLIEST), PHOENIX).sol
            return (sols >= 0) & (sols <= 999)
        if self == Venue.CRUISE:
            days = times.astype("datetime64[D]")
            return np.asarray((days >= np.datetime64(LAUNCH)) & (days <= np.datetime64(LANDING)))
        return np.asarray(times >= _EARLIEST)

    def sol_field(self, start: np.datetime64, day: date) -> int | str:
        """What a name has for the sol: on the test bed, the day of the year."""
        if self == Venue.SURFACE:
            return int(local_time(start, PHOENIX).sol)
        return "_C_" if self == Venue.CRUISE else day.timetuple().tm_yday

    def day_folder(self, sol: int | str, day: date) -> str:
        """The folder that holds a day's activities."""
        if self == Venue.SURFACE:
            return f"DATA/{day.year}/{sol:03}"
        return f"DATA/{day.year}/{self.name}_{day:%j}"

    def keywords(self, sol: int | str) -> dict[str, str]:
        """The keywords that follow from it, unless the manifest gives others."""
        if self == Venue.SURFACE:
            phase = "PRIMARY" if int(sol) <= _LAST_PRIMARY_SOL else "EXTENDED"
            return {"MISSION_PHASE_NAME": f"{phase} MISSION"}
        phase = "CRUISE" if self == Venue.CRUISE else "N/A"
        return {"MISSION_PHASE_NAME": phase, "TARGET_NAME": "CALIBRATION"}
