"""Reads the radiance that is added to that of space when the mirror is not at -90 degrees.

A table has either a row for each detector and sample, or the form of the mission's S74CORSS.TAB
and S74CORDS.TAB: a row for each wavenumber, and a column for each detector.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from archiver.instruments.tes.science.arrays import Floats
from archiver.instruments.tes.science.samples import (
    DETECTORS,
    RETURNED_SAMPLES,
    SAMPLES,
    Channel,
    channel_name,
    wavenumbers,
)
from archiver.instruments.tes.user_table import UserTable

_RADIANCE = ((-1e-4, 1e-4), "W cm**-2 sr**-1 / cm**-1")
# The six detectors' positions of a sample, and its ideal ones, agree to this share.
_POSITION_TOLERANCE = 0.01


def read_space_corrections(tables: Sequence[UserTable]) -> dict[Channel, Floats]:
    """The correction of each channel at every sample; NaN for samples that the table leaves out."""
    corrections: dict[Channel, Floats] = {}
    for table in tables:
        read = _by_wavenumber if is_by_wavenumber(table) else _by_sample
        for channel, first, radiance in read(table):
            if channel in corrections:
                cause = f"an earlier table has the correction of {channel_name(channel)}"
                raise table.rows.error(None, cause, mend="Give each correction once.")
            corrections[channel] = np.full(SAMPLES[channel[0]], np.nan)
            corrections[channel][first : first + len(radiance)] = radiance
    return corrections


def is_by_wavenumber(table: UserTable) -> bool:
    return table.has("wavenumber") and not table.has("sample")


def _by_sample(table: UserTable) -> Iterator[tuple[Channel, int, Floats]]:
    """Each channel, the index of its first sample, and its values."""
    limits = {"scan_length": len(SAMPLES), "detector": len(DETECTORS), "sample": SAMPLES[2]}
    keys = {name: table.integers(name, 1, most) for name, most in limits.items()}
    radiance = table.reals("spectral_radiance", *_RADIANCE)
    order = table.order(**keys)
    scans, detectors, samples = (values[order] for values in keys.values())
    for scan, detector in np.unique(np.c_[scans, detectors], axis=0).tolist():
        own = (scans == scan) & (detectors == detector)
        first, last, least = samples[own][0], samples[own][-1], RETURNED_SAMPLES[scan]
        if not (least <= own.sum() == last - first + 1 and last <= SAMPLES[scan]):
            cause = f"{channel_name((scan, detector))} needs samples 1 to {SAMPLES[scan]}"
            mend = f"Give a row for each, or for the {least} in a row that were returned."
            raise table.rows.error(order[own][0], cause, mend=mend)
        yield (scan, detector), first - 1, radiance[order[own]]


def _by_wavenumber(table: UserTable) -> Iterator[tuple[Channel, int, Floats]]:
    """The same. The number of rows tells the scan length, and the lowest wavenumber its sample.

    Only at the low end do the detectors' positions agree to within a sample.
    """
    wavenumber = table.reals("wavenumber", (100, 2000), "cm**-1")
    radiance = table.reals("detector", *_RADIANCE, items=[len(DETECTORS)])
    order = table.order(wavenumber=wavenumber)
    wavenumber, count = wavenumber[order], len(order)
    scan = next((s for s in SAMPLES if RETURNED_SAMPLES[s] <= count <= SAMPLES[s]), None)
    if scan is None:
        cause = f"it has {count} rows, which is not a row for each sample of a scan"
        raise table.rows.error(None, cause, mend="Give 143 to 148 rows, or 286 to 296.")
    centres = wavenumbers(2, scan)
    first = int(np.abs(centres[: SAMPLES[scan] - count + 1] - wavenumber[0]).argmin())
    centres = centres[first : first + count]
    is_off = np.abs(wavenumber / centres - 1) > _POSITION_TOLERANCE
    is_off[1:] |= np.abs(np.diff(wavenumber) / np.diff(centres) - 1) > 0.5
    for at in np.flatnonzero(is_off)[:1]:
        cause = f"{wavenumber[at]:g} cm**-1 is not at sample {first + at + 1} ({centres[at]:g})"
        mend = "Give the samples' own wavenumbers, with none left out between them."
        raise table.rows.error(order[at], cause, mend=mend)
    for detector, values in zip(DETECTORS, radiance[order].T, strict=True):
        yield (scan, detector), first, values
