"""Reads and checks a run's table of observations, and puts it in clock order."""

import numpy as np

from archiver.inputs import Kind
from archiver.instruments.tes.calibration import SENSORS, Calibration
from archiver.instruments.tes.science import Views
from archiver.instruments.tes.science.arrays import Integers
from archiver.instruments.tes.science.detector_masks import ALL_SEPARATE
from archiver.instruments.tes.science.views import TARGETS
from archiver.instruments.tes.user_table import UserTable

NO_ORBIT = -1
GAIN_COLUMNS = {sensor: f"{sensor.lower()}_gain" for sensor in SENSORS}
AVERAGE_COUNTS = (1, 2, 4)

_LAST_CLOCK = 2**32 - 1
_INSTRUMENT_KELVIN = ((200, 350), "kelvin")
_MODE_COLUMNS = ("detector_mask", "temporal_average_count", *GAIN_COLUMNS.values())


class Observations:
    """A run's observations, as arrays in clock order. `order` gives their rows in the table."""

    def __init__(self, table: UserTable, calibration: Calibration, longest_gap: float) -> None:
        self.table = table
        clock = table.integers("sclk_time", 0, _LAST_CLOCK)
        self.order = order = table.order(sclk_time=clock)
        self.clock = clock[order]
        self.utc = self._utc()
        target = table.words("view", TARGETS)
        self.scan_length = table.integers("scan_length", 1, 2)[order]
        mask = table.integers("spectral_mask", 0, 255, absent=0)[order]
        calibration.require_masks(self.scan_length, mask)
        self.orbit = table.integers("orbit", 0, 65534, absent=NO_ORBIT)[order]
        self.solar_distance = table.reals("solar_distance", (2e8, 2.6e8), "km", needed=False)[order]
        self.thermistors = table.reals(
            "reference_temperature",
            *_INSTRUMENT_KELVIN,
            needed=np.isin(target, ("REFERENCE", "LAMP1", "LAMP2")),
            items=[3],
        )[order]
        angle = table.reals("pointing_angle", (-360, 360), "degrees", needed=target == "SPACE")
        kelvin = table.reals("detector_temperature", *_INSTRUMENT_KELVIN, needed=False)
        self.views = Views(
            self.clock,
            target[order],
            reference_temperature=self.thermistors.mean(axis=1),
            detector_temperature=kelvin[order],
            pointing_angle=angle[order],
            mask=mask,
            longest_gap=longest_gap,
        )
        self.has_modes = any(map(table.has, _MODE_COLUMNS))
        self.detector_mask = table.integers("detector_mask", 0, 7, absent=ALL_SEPARATE)[order]
        self.average_count = self._average_count()[order]
        self.gain_codes = {
            sensor: table.codes(name, needed=table.has(name))[order]
            for sensor, name in GAIN_COLUMNS.items()
        }

    def _utc(self) -> np.ndarray:
        # Kept as text, which can hold a leap second and still sorts in time order.
        cells = self.table.cells("utc").as_kind(Kind.TIME)
        cells.refuse(cells.missing, "there is no value", "Fill the cell.")
        utc = cells.spelled[self.order]
        for at in np.flatnonzero(utc[1:] < utc[:-1])[:1]:
            other = self.table.rows.place(self.order[at])
            cause = f"its time is before that of {other}, but its clock is later"
            raise cells.error(self.order[at + 1], cause, "Correct the time or the clock.")
        return utc

    def _average_count(self) -> Integers:
        name = "temporal_average_count"
        count = self.table.integers(name, 1, max(AVERAGE_COUNTS), absent=1)
        if self.table.has(name):
            cause = "the instrument averages 1, 2 or 4 scans, not {}"
            self.table.used[name].refuse(~np.isin(count, AVERAGE_COUNTS), cause)
        return count

    def require(self, name: str, rows: Integers) -> None:
        """Refuses an empty cell in these rows of a column that is otherwise optional."""
        self.table.reals(name, needed=np.isin(np.arange(len(self.clock)), self.order[rows]))

    def rows_of(self, table: UserTable) -> Integers:
        """For each row of another table, the observation with its clock."""
        clock = table.integers("sclk_time", 0, _LAST_CLOCK)
        table.used["sclk_time"].refuse(
            ~np.isin(clock, self.clock),
            "no observation has the clock {}",
            "Add it to the run's observations, or remove this row.",
        )
        return np.searchsorted(self.clock, clock)
