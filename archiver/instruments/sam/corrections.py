"""Applies the detector correction and the background to stored spectra, some masses at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.background import Background
from archiver.instruments.sam.qms.detector import Detector, correct_except
from archiver.instruments.sam.qms.dropouts import dropouts_in_scan, dropouts_in_time, rest_of_scan
from archiver.instruments.sam.qms.readings import (
    STEPS_PER_MASS,
    Floats,
    Mask,
    Readings,
    Region,
    describe,
    steps,
)
from archiver.instruments.sam.qms.tracer import Tracer
from archiver.instruments.sam.spectra_store import SpectraStore
from archiver.wording import listed

Stage = Literal["observed", "true", "net"]

# A fractional scan of the whole range has 5,341 steps.
_LONGEST_SCAN = 6000
_STORED = {
    "observed": ("time", "mass", "observed"),
    "true": ("time", "mass", "true", "detector_error"),
    "net": (
        "time",
        "mass",
        "true",
        "detector_error",
        "background",
        "background_error",
        "background_spread",
    ),
}


@dataclass
class Tally:
    """A count of rows, and the masses that they are of."""

    count: int = 0
    masses: set[float] = field(default_factory=set)

    def add(self, readings: Readings, which: Mask) -> None:
        self.count += int(which.sum())
        self.masses.update(np.unique(readings.mass[which]).tolist())


def _readings(columns: Iterable[Floats], stage: Stage) -> Readings:
    time, mass, rate, *others = columns
    return Readings(time, mass, rate - others[1] if stage == "net" else rate, *others)


def block_readings(store: SpectraStore, number: int, stage: Stage) -> Readings:
    """One block of rows, as they are after a stage of the reduction."""
    return _readings(store.block(number, *_STORED[stage]), stage)


def step_readings(store: SpectraStore, mass: float, stage: Stage) -> Readings:
    """Every row of exactly one m/z."""
    step = int(steps(mass))
    return _readings(store.select([(step, step)], *_STORED[stage]).columns.values(), stage)


def peak_readings(
    store: SpectraStore, masses: Iterable[int], region: Region, stage: Stage
) -> Readings:
    """A region's rows at some whole masses, with the fractional steps of their peaks."""
    store.require_rows(region)
    wanted, half = sorted(set(masses)), STEPS_PER_MASS // 2
    ranges = [(mass * STEPS_PER_MASS - half, mass * STEPS_PER_MASS + half - 1) for mass in wanted]
    found = _readings(store.select(ranges, *_STORED[stage], region=region).columns.values(), stage)
    if not ((found.time >= region[0]) & (found.time <= region[1])).any():
        raise ArchiverError(
            f"the region {describe(region)} has no reading at m/z {listed(wanted)}",
            mend="Choose a region whose scans cover them.",
        )
    return found


def correct(store: SpectraStore, detector: Detector) -> Tally:
    """Store the true rates and their errors. Returns the saturated rows."""
    _mark_scans(store, detector.saturation)
    saturated = Tally()
    for group in store.groups():
        selection = store.select([group], *_STORED["observed"], "rest_of_scan", "swamped")
        *own, rest, in_scan = selection.columns.values()
        observed = _readings(own, "observed")
        swamped = (in_scan > 0) | dropouts_in_time(observed, rest, detector.saturation)
        true = correct_except(observed, detector, swamped)
        saturated.add(true, np.isnan(true.rate) & ~np.isnan(observed.rate))
        store.write_selection(selection, {"true": true.rate, "detector_error": true.detector_error})
    return saturated


def _mark_scans(store: SpectraStore, saturation: float) -> None:
    """Store what each row's own scan says of a false zero. A scan may cross into other blocks."""

    def rows_of(numbers: range) -> Floats:
        """The blocks nearest the start of `numbers` that hold a whole scan, in time order."""
        parts, count = {}, 0
        for number in numbers:
            parts[number] = np.array(store.block(number, *_STORED["observed"]))
            if (count := count + parts[number].shape[1]) >= _LONGEST_SCAN:
                break
        return np.concatenate([np.empty((3, 0)), *(parts[n] for n in sorted(parts))], axis=1)

    for number in range(len(store)):
        before = rows_of(range(number - 1, -1, -1))[:, -_LONGEST_SCAN:]
        own = rows_of(range(number, number + 1))
        after = rows_of(range(number + 1, len(store)))[:, :_LONGEST_SCAN]
        wide = _readings(np.concatenate([before, own, after], axis=1), "observed")
        middle = slice(before.shape[1], before.shape[1] + own.shape[1])
        marks: Mapping[str, Floats] = {
            "rest_of_scan": rest_of_scan(wide)[middle],
            "swamped": dropouts_in_scan(wide, saturation)[middle].astype(np.float64),
        }
        store.write_block(number, marks)


def subtract(
    store: SpectraStore, background: Background, tracer: Tracer | None
) -> tuple[Tally, Tally]:
    """Store the background and its errors.

    Returns the rows that have no background, and those that have a constant in place of a decay.
    """
    unknown, undersampled = Tally(), Tally()
    for group in store.groups():
        selection = store.select([group], *_STORED["true"])
        true = _readings(selection.columns.values(), "true")
        net = background.subtract(true, tracer)
        unknown.add(net, np.isnan(net.background))
        undersampled.add(net, background.undersampled(true) & ~np.isnan(net.background))
        names = "background", "background_error", "background_spread"
        store.write_selection(selection, {name: getattr(net, name) for name in names})
    return unknown, undersampled
