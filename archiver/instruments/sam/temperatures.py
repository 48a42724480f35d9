"""Joins the oven's and the GC column's temperatures to level 1B spectra (SIS Table 2-5)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import Rows
from archiver.inputs.units import same_unit
from archiver.instruments.sam.model import CALIBRATED, ArchiveFile, FileKey
from archiver.instruments.sam.parameters import Parameters
from archiver.instruments.sam.qms.readings import Floats, Region, require_apart, require_forward
from archiver.instruments.sam.spectra import MISSING, RATE
from archiver.instruments.sam.tables import TIME, DescribedTable
from archiver.wording import listed
from archiver.writers.tables import ColumnSpec

NAMES = {"oven": "OVEN TEMPERATURE", "gc": "GC TEMPERATURE"}

_SUBJECTS = {"oven": "the pyrolysis oven", "gc": "the GC column in use"}
# Unless the manifest says otherwise, a gap of this many usual steps is not bridged.
_LONGEST_GAP = 5


@dataclass(frozen=True)
class _Sensor:
    """One column of housekeeping, and the stretch of time in which it is the one that counts."""

    key: FileKey
    column: ColumnSpec
    time: Floats
    values: Floats
    region: Region
    longest_gap: float

    def at(self, time: Floats) -> Floats:
        """Values by linear interpolation; NaN outside the readings, the region, or across a gap."""
        after = np.minimum(np.searchsorted(self.time, time), len(self.time) - 1)
        gap = self.time[after] - self.time[np.maximum(after - 1, 0)]
        is_known = (self.time[after] == time) | (gap <= self.longest_gap)
        is_known &= (time >= self.region[0]) & (time <= self.region[1])
        values = np.interp(time, self.time, self.values, np.nan, np.nan)
        return np.where(is_known, values, np.nan)


class Temperatures:
    """The sensors that [experiment.qms.temperatures] names, read from the level 1A tables."""

    def __init__(self, settings: Mapping[str, Any], files: Mapping[FileKey, ArchiveFile]) -> None:
        self._sensors: dict[str, list[_Sensor]] = {}
        for what in NAMES.keys() & settings.keys():
            entries = settings[what] if isinstance(settings[what], list) else [settings[what]]
            sensors = [_sensor(entry, files, settings.get("longest_gap")) for entry in entries]
            require_apart([sensor.region for sensor in sensors])
            units = [sensor.column.unit or "" for sensor in sensors]
            if not all(same_unit(units[0], unit) for unit in units):
                cause = f"the {what} temperatures are in different units: {listed(units)}"
                raise ArchiverError(cause, mend="Convert them to one unit at level 1A.")
            self._sensors[what] = sensors
        self._sensors = {what: self._sensors[what] for what in NAMES if what in self._sensors}

    @property
    def sources(self) -> list[FileKey]:
        return [sensor.key for sensors in self._sensors.values() for sensor in sensors]

    def record(self, parameters: Parameters) -> None:
        for what, sensors in self._sensors.items():
            for number, sensor in enumerate(sensors, 1):
                name = NAMES[what].capitalize().replace("Gc", "GC") + f" {number}" * (
                    len(sensors) > 1
                )
                parameters.add(name, f"{sensor.column.name} of {sensor.key.descriptor}")
                parameters.add(f"{name} longest gap", sensor.longest_gap, "SECOND")
                if np.isfinite(sensor.region[0]):
                    parameters.add_region(name, sensor.region)

    def count_missing(self, time: Floats) -> dict[str, int]:
        """For each temperature's column, the number of these times at which it is not known."""
        return {NAMES[what]: int(np.isnan(self._at(what, time)).sum()) for what in self._sensors}

    def _at(self, what: str, time: Floats) -> Floats:
        return np.asarray(np.fmax.reduce([sensor.at(time) for sensor in self._sensors[what]]))

    def joined(self, table: DescribedTable, channel: str) -> DescribedTable:
        """The table with the temperatures added.

        With both, the order is that of the mission's archive, whose readers go by position.
        """
        for what, sensors in self._sensors.items():
            origins = listed(
                dict.fromkeys(f"{s.column.name} of {s.key.descriptor}" for s in sensors)
            )
            column = ColumnSpec(
                NAMES[what],
                format="F12.3",
                unit=sensors[0].column.unit,
                description=f"The temperature of {_SUBJECTS[what]}, interpolated in time from"
                f" {origins} at level 1A. It is missing where that has no readings close by.",
                missing_constant=MISSING,
                rounded=True,
            )

            def values(
                rows: Rows, _: int, what: str = what, table: DescribedTable = table
            ) -> Floats:
                return np.round(self._at(what, table.numbers(rows, TIME)), 3) + 0.0

            table = table.with_column(column, values)
        if all(map(table.find, NAMES.values())):
            return table.with_first(TIME, channel, *NAMES.values(), RATE)
        return table


def _sensor(
    entry: Mapping[str, Any], files: Mapping[FileKey, ArchiveFile], longest_gap: float | None
) -> _Sensor:
    descriptor, name = entry["descriptor"].upper().ljust(7, "X"), entry["column"]
    tables = {
        key: file.content
        for key, file in files.items()
        if key.level == CALIBRATED and isinstance(file.content, DescribedTable)
    }
    keys = [key for key in tables if key.descriptor == descriptor]
    if not keys:
        others = listed(key.descriptor for key in tables)
        mend = f"Supply it, or convert it from level 0. There are: {others}."
        raise ArchiverError(f"the experiment has no {descriptor} table at level 1A", mend=mend)
    table = tables[key := max(keys, key=lambda key: key.version)]
    column = table.column(name)
    if not any(same_unit(column.unit or "none", unit) for unit in ("DEGC", "KELVIN")):
        mend = f'Give it a unit, as in columns."{name}" = {{ unit = "DEGC" }}.'
        raise ArchiverError(f"{column.name} of {descriptor} is not in DEGC or KELVIN", mend=mend)
    if not table.kind(TIME).is_number:
        raise table.error("it must hold clock counts, as the spectra do", column=TIME)
    chunks = (
        [table.numbers(rows, TIME), table.numbers(rows, name)] for rows in table.source.chunks()
    )
    both = np.concatenate(list(chunks), axis=1)
    time, values = both[:, np.isfinite(both).all(axis=0)]
    if len(time) < 2 or (np.diff(time) <= 0).any():
        cause = f"{column.name} of {descriptor} needs two or more readings, at times that rise"
        raise ArchiverError(cause, mend="Sort its rows by time, and remove any that repeat.")
    start, stop = entry.get("region", (-np.inf, np.inf))
    require_forward((start, stop))
    usual = round(_LONGEST_GAP * float(np.median(np.diff(time))), 3)
    return _Sensor(key, column, time, values, (start, stop), longest_gap or usual)
