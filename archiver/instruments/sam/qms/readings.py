"""Count rates by time and m/z, with their errors, and selections of them by region and mass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from archiver.errors import ArchiverError
from archiver.wording import did_you_mean, listed

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
Region = tuple[float, float]
Scan = Literal["unit", "fractional"]

STEPS_PER_MASS = 10
PEAK_HALF_WIDTH = 0.4

_ZERO: Any = 0.0


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each integration period, in time order. Rates are in counts per second.

    `mass` is m/z, or a band's number. The last four arrays are zero until the step that fills
    them: `background_spread` is the chosen background model less its alternative.
    """

    time: Floats
    mass: Floats
    rate: Floats
    detector_error: Floats = _ZERO
    background: Floats = _ZERO
    background_error: Floats = _ZERO
    background_spread: Floats = _ZERO

    def __post_init__(self) -> None:
        rows = np.size(self.time)
        for field in fields(self):
            values = np.asarray(getattr(self, field.name), dtype=np.float64)
            if values.shape not in ((), (rows,)):
                raise ArchiverError(
                    f"{field.name} has the shape {values.shape}, but there are {rows} times",
                    mend="Give one value for each time.",
                )
            object.__setattr__(self, field.name, np.broadcast_to(values, (rows,)))
        refuse(~np.isfinite(self.time), "the time is missing", "Give every row a time.")
        refuse(~np.isfinite(self.mass), "the m/z or band is missing", "Give one in every row.")
        require_time_order(self.time)

    def __len__(self) -> int:
        return len(self.time)

    def _take(self, rows: Mask | Rows) -> "Readings":
        return Readings(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def uncertainty(self) -> Floats:
        """The errors that averaging cannot reduce, in quadrature. Counting noise is not in it."""
        total = np.hypot(self.detector_error, background_uncertainty(self))
        return np.where(np.isnan(self.rate), np.nan, total)


def background_uncertainty(readings: Readings) -> Floats:
    return np.hypot(readings.background_error, readings.background_spread)


def refuse(bad: Mask, cause: str, mend: str) -> None:
    """Raises for the first bad row, if there is one."""
    if bad.any():
        raise ArchiverError(cause, place=f"data row {int(bad.argmax()) + 1}", mend=mend)


def require_time_order(time: Floats) -> None:
    backwards = np.diff(time, prepend=-np.inf) < 0
    if backwards.any():
        row = int(backwards.argmax())
        cause = f"times are out of order: {time[row]:.3f} follows {time[row - 1]:.3f}"
        refuse(backwards, cause, "Sort the rows by time.")


def require_choice(what: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ArchiverError(
            f"there is no {what} '{value}'",
            mend=did_you_mean(str(value), choices) or f"Use one of: {listed(choices)}.",
        )


def steps(mass: Floats | float) -> NDArray[np.int64]:
    """m/z in tenths, the instrument's own step, so that masses compare exactly."""
    return np.asarray(np.rint(np.multiply(mass, STEPS_PER_MASS)), dtype=np.int64)


def scan_starts(mass: Floats) -> Mask:
    """A mask of the rows that begin a scan. A scan runs upward in mass."""
    return np.asarray(np.diff(steps(mass), prepend=np.iinfo(np.int32).max) <= 0)


def at_mass(readings: Readings, mass: float) -> Readings:
    return readings._take(steps(readings.mass) == steps(mass))


def channels(readings: Readings) -> Iterator[Rows]:
    """The rows of each m/z in turn."""
    key = steps(readings.mass)
    order = np.argsort(key, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def describe(region: Region) -> str:
    return f"{region[0]:.3f} to {region[1]:.3f}"


def require_forward(region: Region) -> None:
    if not region[0] < region[1]:
        raise ArchiverError(
            f"the region {describe(region)} does not start before it stops",
            mend="Give it as [start, stop].",
        )


def inside(time: Floats, region: Region) -> Mask:
    """The rows from a region's start to its stop, both included. There must be some."""
    require_forward(region)
    start, stop = region
    rows = (time >= start) & (time <= stop)
    if not rows.any():
        span = f": they run from {describe((time[0], time[-1]))}" if len(time) else ""
        raise ArchiverError(
            f"the region {describe(region)} holds no readings{span}",
            mend="Give its start and stop in the seconds of the TIME column.",
        )
    return rows


def require_apart(regions: Sequence[Region]) -> None:
    for earlier, later in pairwise(sorted(regions)):
        if later[0] < earlier[1]:
            raise ArchiverError(
                f"the regions {describe(earlier)} and {describe(later)} overlap",
                mend="Stop one before the next starts.",
            )


def peak_passes(readings: Readings, half_width: float) -> Rows:
    """The rows of each whole pass over a peak, shaped (passes, steps within `half_width`)."""
    reach = int(steps(half_width))
    if not 0 < reach < STEPS_PER_MASS / 2:
        raise ArchiverError(
            f"a peak cannot have the half-width {half_width:g}", mend="Use 0.1 to 0.4."
        )
    step = steps(readings.mass)
    width = 2 * reach + 1
    first = np.flatnonzero((step + reach) % STEPS_PER_MASS == 0)
    rows = first[first + width <= len(step), None] + np.arange(width)
    return np.asarray(rows[(np.diff(step[rows], axis=1) == 1).all(axis=1)])


def peak_areas(readings: Readings, half_width: float = PEAK_HALF_WIDTH) -> Readings:
    """One row for each pass over a peak: the sum of the steps within `half_width` of its mass.

    A pass that lacks a step has no area and is left out, as are the rows of unit scans.
    """
    rows = peak_passes(readings, half_width)
    centre = rows[:, rows.shape[1] // 2]
    return Readings(
        readings.time[centre],
        np.rint(readings.mass[centre]),
        readings.rate[rows].sum(axis=1),
        readings.detector_error[rows].sum(axis=1),
        readings.background[rows].sum(axis=1),
        # Each step's background was measured apart from the others.
        np.sqrt(np.square(readings.background_error[rows]).sum(axis=1)),
        readings.background_spread[rows].sum(axis=1),
    )


def scan_kind(readings: Readings, region: Region) -> Scan:
    masses = readings.mass[inside(readings.time, region)]
    return "fractional" if (steps(masses) % STEPS_PER_MASS).any() else "unit"


def signals_present(
    readings: Readings, region: Region, masses: Sequence[int], scan: Scan, half_width: float
) -> list[Readings]:
    """Each mass's value in each scan of a region: its rate, or its peak area.

    A mass that the region does not scan is left out.
    """
    require_choice("kind of scan", scan, ("unit", "fractional"))
    part = readings._take(inside(readings.time, region))
    if scan == "fractional":
        part = peak_areas(part, half_width)
    return [signal for mass in masses if len(signal := at_mass(part, mass))]


def signals(
    readings: Readings, region: Region, masses: Sequence[int], scan: Scan, half_width: float
) -> list[Readings]:
    """As `signals_present`, but every mass must be there."""
    found = signals_present(readings, region, masses, scan, half_width)
    present = {round(signal.mass[0]) for signal in found}
    if absent := [mass for mass in masses if round(mass) not in present]:
        what = "whole peak" if scan == "fractional" else "reading"
        raise ArchiverError(
            f"the region {describe(region)} has no {what} at m/z {listed(absent)}",
            mend=f"Choose a region whose {scan} scans cover m/z {listed(masses)}.",
        )
    return found
