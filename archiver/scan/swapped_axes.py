"""Finds an image whose LINES and LINE_SAMPLES are swapped, from how its lines match up."""

import numpy as np

from archiver.layout import Image
from archiver.layout.amendments import Change
from archiver.scan.decoding import Values
from archiver.scan.evidence import SwappedAxes

_SHORTEST_SIDE = 8
_CLOSER = 0.6
_EDGE = 2


def could_be_swapped(image: Image) -> bool:
    """Whether the swapped image would take just the same bytes."""
    is_plain = not image.prefix + image.suffix + image.bits % 8
    is_apart = image.bands == 1 or image.storage == "BAND_SEQUENTIAL"
    sides = image.lines, image.samples
    return is_plain and is_apart and min(sides) >= _SHORTEST_SIDE and sides[0] != sides[1]


def swapped_axes(image: Image, window: Values, start: int) -> SwappedAxes | None:
    """`window` is a run of samples from sample number `start` on, with NaN for special ones."""
    lines, samples = image.lines, image.samples
    if len(window) < 3 * max(lines, samples):
        return None
    labelled, swapped = _mean_step(window, samples), _mean_step(window, lines)
    # If the lines are really LINES long, samples that far apart are nearer than at other distances.
    nearest = min(labelled, _mean_step(window, lines // 2))
    if not swapped < _CLOSER * nearest:
        return None
    # A test pattern with a short period repeats at LINES by chance.
    periods = (period for period in range(2, lines // 2) if lines % period == 0)
    if not swapped and any(not _mean_step(window, period) for period in periods):
        return None
    steps = np.abs(np.diff(window))
    after = np.arange(start + 1, start + len(window))
    ends_labelled, ends_swapped = after % samples == 0, after % lines == 0
    usual = _mean(steps[~ends_labelled & ~ends_swapped])
    if not usual < _CLOSER * labelled:
        return None
    # Where a line really ends, the picture jumps from its right edge to its left.
    if (ends_labelled & ~ends_swapped).any():
        is_swapped = _mean(steps[ends_labelled & ~ends_swapped]) <= _EDGE * usual
        if lines % samples == 0:
            # A colour mosaic matches every second line, too.
            is_swapped &= _mean(steps[ends_swapped]) > _EDGE * usual
    else:
        is_swapped = _mean(steps[ends_swapped & ~ends_labelled]) > _EDGE * usual
    changes = Change(image.block, "LINES", samples), Change(image.block, "LINE_SAMPLES", lines)
    return SwappedAxes(image, changes, labelled, swapped) if is_swapped else None


def _mean_step(window: Values, distance: int) -> float:
    return _mean(np.abs(window[distance:] - window[:-distance]))


def _mean(steps: Values) -> float:
    known = steps[~np.isnan(steps)]
    return float(known.mean()) if known.size else np.nan
