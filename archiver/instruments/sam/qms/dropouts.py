"""Finds false zeros: a swamped detector counts nothing, which looks like no gas at all.

The evidence lies in the zero's own scan, and in the same mass of the scans around it. The two
are separate steps, so that a long experiment can be taken first by time and then by mass.
"""

import numpy as np

from archiver.instruments.sam.qms.readings import (
    STEPS_PER_MASS,
    Floats,
    Mask,
    Readings,
    channels,
    scan_starts,
    steps,
)

STRONG = 1e5
# Of the saturation limit. A peak this high can pass the limit by the next scan.
NEAR_SATURATION = 0.5

# The next mass up from CO2 and from N2 or CO is their heavy isotopologue, at about 1% of them.
_PARENT_MASSES, _HEAVY_SHARE = (28, 44), 0.01
# With less than this of the rest of the spectrum left, the gas has gone and a zero is real.
_GAS_REMAINS = 0.25


def dropouts(readings: Readings, saturation: float) -> Mask:
    """A mask of the zeros that stand for a swamped detector."""
    in_time = dropouts_in_time(readings, rest_of_scan(readings), saturation)
    return dropouts_in_scan(readings, saturation) | in_time


def dropouts_in_scan(readings: Readings, saturation: float) -> Mask:
    """Zeros between two strong neighbours, or beside a heavy isotopologue that shows them huge."""
    rate, step, rows = readings.rate, steps(readings.mass), np.arange(len(readings))
    zero = rate == 0
    before = np.maximum.accumulate(np.where(zero, 0, rows))
    after = np.minimum.accumulate(np.where(zero, len(rows) - 1, rows)[::-1])[::-1]
    scan = np.cumsum(scan_starts(readings.mass))
    gap = step[after] - step[before]
    # One mass of a unit scan, or part of one peak of a fractional scan.
    one_peak = np.where(after - before == 2, gap <= 2 * STEPS_PER_MASS, gap <= STEPS_PER_MASS)
    between = (np.minimum(rate[before], rate[after]) >= STRONG) & (scan[before] == scan[after])
    is_parent = np.isin(step, steps(np.array(_PARENT_MASSES, float)))
    is_parent &= (step[after] - step == STEPS_PER_MASS) & (scan[after] == scan)
    implied = is_parent & (rate[after] >= _HEAVY_SHARE * saturation)
    found: Mask = zero & ((between & one_peak) | implied)
    return found


def rest_of_scan(readings: Readings) -> Floats:
    """For each row, the mean rate of the other masses in its scan: how much gas there is.

    Rates are capped, so that no single peak, swamped or not, decides it.
    """
    capped = np.minimum(np.nan_to_num(readings.rate), STRONG)
    scan = np.cumsum(scan_starts(readings.mass)) - 1
    others = np.maximum(np.bincount(scan)[scan] - 1, 1)
    return np.asarray(np.maximum(np.bincount(scan, capped)[scan] - capped, 0) / others)


def dropouts_in_time(readings: Readings, rest: Floats, saturation: float) -> Mask:
    """Zeros that a mass falls to, or rises from, while the rest of the spectrum stays.

    The mass is near saturation on one side of the run of zeros, or strong on both.
    """
    found = np.zeros(len(readings), bool)
    for rows in channels(readings):
        rate = readings.rate[rows]
        counted, zeros = np.flatnonzero(rate > 0), np.flatnonzero(rate == 0)
        if not len(counted) or not len(zeros):
            continue
        following = np.searchsorted(counted, zeros)
        sides = np.stack([following - 1, following])
        exists = (sides >= 0) & (sides < len(counted))
        nearest = rows[counted[np.clip(sides, 0, len(counted) - 1)]]
        remains = exists & (rest[rows[zeros]] >= _GAS_REMAINS * rest[nearest])
        near = remains & (readings.rate[nearest] >= NEAR_SATURATION * saturation)
        strong = exists & (readings.rate[nearest] >= STRONG)
        found[rows[zeros]] = near.any(axis=0) | (strong.all(axis=0) & remains.any(axis=0))
    return found
