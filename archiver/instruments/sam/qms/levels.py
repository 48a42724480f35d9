"""The signal levels of several masses at one moment, from a trend fitted to each (5.4.3)."""

import math
from collections.abc import Sequence

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.readings import Readings, Region, describe
from archiver.instruments.sam.qms.statistics import FEWEST_VALUES, Estimate, Trend, average


def levels(
    signals: Sequence[Readings], region: Region, trend: Trend, rejection: float | None
) -> list[Estimate]:
    """The level of each signal. All are of one moment, so that a falling pressure cancels."""
    known = [np.isfinite(signal.rate) for signal in signals]
    for signal, rows in zip(signals, known, strict=True):
        if rows.sum() < FEWEST_VALUES:
            raise ArchiverError(
                f"in the region {describe(region)}, {_usable(signal)}, and an average needs"
                f" {FEWEST_VALUES}",
                mend="Choose a longer region, where it is not saturated and has a measured"
                " background.",
            )
    # A trend must not be carried into a stretch where its own mass was saturated.
    times = [signal.time[rows] for signal, rows in zip(signals, known, strict=True)]
    start, stop = max(time[0] for time in times), min(time[-1] for time in times)
    shared = [signal._take((signal.time >= start) & (signal.time <= stop)) for signal in signals]
    is_cut = not all(rows.all() for rows in known) and start < stop
    if is_cut and all(np.isfinite(part.rate).sum() >= FEWEST_VALUES for part in shared):
        used = shared
    else:
        used = list(signals)
    moment = float(np.mean([part.time.mean() for part in used]))
    return [
        _level(part, trend, moment, rejection, "" if rows.all() else _usable(signal))
        for part, signal, rows in zip(used, signals, known, strict=True)
    ]


def _usable(signal: Readings) -> str:
    count = np.isfinite(signal.rate).sum()
    return f"m/z {signal.mass[0]:g} has a value in {count} of {len(signal)} scans"


def _level(
    signal: Readings, trend: Trend, moment: float, rejection: float | None, note: str
) -> Estimate:
    """One signal's level. Errors of the background and detector are shared by all its scans."""
    known = np.isfinite(signal.rate)
    mean = average(signal.rate, signal.time, trend=trend, at=moment, rejection=rejection)
    return Estimate(
        mean.value,
        math.hypot(mean.statistical, signal.background_error[known].mean()),
        math.hypot(signal.detector_error[known].mean(), signal.background_spread[known].mean()),
        note,
    )
