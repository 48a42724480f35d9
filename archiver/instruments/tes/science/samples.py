"""Where the spectrometer's samples lie, and how spectral masks average them."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import Floats, floats
from archiver.resources import SCHEMAS

Channel = tuple[int, int]
"""A scan length and a detector. Each channel is calibrated apart from the others."""

DETECTORS = (1, 2, 3, 4, 5, 6)
SAMPLES = {1: 148, 2: 296}
_TABLE_COLUMN = {1: 1, 2: 2, 3: 1, 4: 3, 5: 4, 6: 3}
_WIDTHS_OFFSET = 4
RETURNED_SAMPLES = {1: 143, 2: 286}


def channel_name(channel: Channel) -> str:
    return f"detector {channel[1]} at scan length {channel[0]}"


@cache
def _table() -> Floats:
    return np.loadtxt(SCHEMAS / "tes" / "samples.csv", delimiter=",")


def _column(detector: int, scan_length: int, offset: int) -> Floats:
    if detector not in DETECTORS or scan_length not in SAMPLES:
        raise ArchiverError(
            f"TES has no detector {detector} with scan length {scan_length}",
            mend="Detectors are 1 to 6; the scan length is 1 (single) or 2 (double).",
        )
    return _table()[:: 2 // scan_length, _TABLE_COLUMN[detector] + offset].copy()


def wavenumbers(detector: int | tuple[int, ...], scan_length: int) -> Floats:
    """The centre of each sample in cm**-1, with the shift from self-apodization.

    For a tuple of detectors whose spectra were averaged, it is the mean of their centres.
    """
    group = detector if isinstance(detector, tuple) else (detector,)
    return floats(np.mean([_column(one, scan_length, 0) for one in group], axis=0))


def line_widths(detector: int, scan_length: int) -> Floats:
    """The full width at half maximum of each sample in cm**-1."""
    return _column(detector, scan_length, _WIDTHS_OFFSET) * (2 // scan_length)


def without_padding(voltage: Floats, scan_length: int) -> Floats:
    """A copy with NaN for the zeros that stand for samples that were not returned.

    They are usually at one end, but a commanded starting sample can share them between the two.
    """
    voltage = voltage.copy()
    count = SAMPLES[scan_length] - RETURNED_SAMPLES[scan_length]
    ends = (voltage[:, :count], voltage[:, : -count - 1 : -1])
    runs = [np.logical_and.accumulate(np.nan_to_num(end) == 0, axis=1) for end in ends]
    low, high = (run.sum(axis=1) for run in runs)
    shared = (np.maximum(low, high) < count) & (low + high >= count)
    for end, run in zip(ends, runs, strict=True):
        end[run & (run[:, -1] | shared)[:, None]] = np.nan
    return voltage


class Bands:
    """The samples as one mask groups them. A sample in no range is a band by itself."""

    def __init__(self, samples: int, ranges: Iterable[tuple[int, int]]) -> None:
        begins = np.ones(samples, dtype=bool)
        claimed = 0
        for first, last in sorted(ranges):
            if not claimed < first <= last <= samples:
                raise ArchiverError(
                    f"samples {first} to {last} cannot be a band of this mask",
                    mend=f"Bands run upward within samples 1 to {samples}, and do not overlap.",
                )
            begins[first:last] = False
            claimed = last
        self.starts = np.flatnonzero(begins)
        self.widths = np.diff(self.starts, append=samples)
        self.of_sample = np.cumsum(begins) - 1
        self._stored = (self.widths == 2)[self.of_sample]
        self._stored[self.starts + (self.widths - 1) // 2] = True

    def average(self, values: Floats) -> Floats:
        """The mean over each band; NaN for a band that lacks a sample."""
        return floats(np.add.reduceat(values, self.starts, axis=-1) / self.widths)

    def averaged_on_board(self, voltage: Floats) -> tuple[Floats, Floats]:
        """The least and greatest voltage in each band, other than filler. They should agree."""
        given = np.where(voltage == 0, np.nan, voltage)
        zero = np.fmax.reduceat(voltage * 0, self.starts, axis=-1)
        least, most = (f.reduceat(given, self.starts, axis=-1) for f in (np.fmin, np.fmax))
        return np.where(np.isnan(least), zero, least), np.where(np.isnan(most), zero, most)

    def stored(self, values: Floats) -> Floats:
        """Band values as samples: in both of a band of two, else only in the middle one."""
        return np.where(self._stored, values[..., self.of_sample], np.nan)
