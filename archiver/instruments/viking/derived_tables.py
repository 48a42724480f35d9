"""What is computed from a decoded file: times, spectra of raw samples, and chromatograms."""

from collections.abc import Sequence

import numpy as np

from archiver.instruments.viking.calibration import Calibration
from archiver.instruments.viking.divider import divider_columns, unknown_divider
from archiver.instruments.viking.records import (
    MISSING,
    Array,
    Columns,
    select_columns,
    valid_samples,
)

_SCAN_MILLISECONDS = 10_240
# Lander 1's raw files have no SCAN_NUMBER. This is the difference in its reduced files.
_MISSION_SCANS_BEFORE_RUN = 282
# Published chromatograms leave out the masses up to this, where water and carbon dioxide lie.
_LAST_LIGHT_MASS = 47


def with_time_and_divider(scans: Columns) -> Columns:
    """A SCANS table with the elapsed time and the divider's ratio added."""
    return scans | {"ELAPSED_TIME": _elapsed_time(scans)} | divider_columns(scans)


def calibrated_tables(samples: Columns, calibration: Calibration) -> dict[str, Columns]:
    """The SPECTRA, MASSES and CURRENTS tables of a raw file's SAMPLES."""
    masses, currents = calibration.masses(), calibration.currents()
    masks = samples["FRAME_MASK"]
    values = np.where(valid_samples(samples["SAMPLES"], masks), samples["SAMPLES"], MISSING)
    highest = values.max(axis=0)
    return {
        "SPECTRA": {
            "SCAN_NUMBER": _scan_numbers(samples),
            "MISSION_SCAN_NUMBER": samples["MISSION_SCAN_NUMBER"],
            "DATA_PRESENT": samples.get("DATA_PRESENT", (masks != 0).astype(np.uint16)),
            "FRAME_MASK": masks,
            "INTENSITY": calibration.spectra(samples["SAMPLES"], masks),
        },
        "MASSES": {
            "SAMPLE_NUMBER": np.arange(1, len(masses) + 1, dtype=np.uint16),
            "MASS": masses,
            "HIGHEST_CURRENT": np.where(highest == MISSING, MISSING, currents[highest]),
        },
        "CURRENTS": {
            "SAMPLE_VALUE": np.arange(len(currents), dtype=np.uint16),
            "CURRENT": currents,
            "OCCURRENCES": np.bincount(values[values != MISSING], minlength=len(currents)).astype(
                np.uint32
            ),
        },
    }


def chromatogram(spectra: Columns, scans: Columns | None, masses: Sequence[int]) -> Columns:
    """Ion current against time: of all masses, of the heavy ones, and of each of `masses`."""
    has_data = spectra["DATA_PRESENT"][:, None] != 0
    intensities = np.where(has_data, spectra["INTENSITY"], MISSING)
    return {
        "ELAPSED_TIME": _elapsed_time(spectra),
        "TOTAL_CURRENT": _summed(intensities),
        "CURRENT_ABOVE_47": _summed(intensities[:, _LAST_LIGHT_MASS:]),
        **{f"CURRENT_AT_{mass}": intensities[:, mass - 1] for mass in masses},
        **_divider_of_rows(spectra, scans),
        "SCAN_NUMBER": _scan_numbers(spectra),
        **select_columns(spectra, "MISSION_SCAN_NUMBER", "FRAME_MASK"),
    }


def _scan_numbers(table: Columns) -> Array:
    if "SCAN_NUMBER" in table:
        return table["SCAN_NUMBER"].astype(np.int32)
    return table["MISSION_SCAN_NUMBER"].astype(np.int32) - _MISSION_SCANS_BEFORE_RUN


def _elapsed_time(table: Columns) -> Array:
    seconds: Array = (_scan_numbers(table) - 1) * _SCAN_MILLISECONDS / 1000
    return seconds


def _summed(intensities: Array) -> Array:
    """Each row's sum without its missing values; missing, if those leave nothing but zeros."""
    is_missing = intensities == MISSING
    sums = np.where(is_missing, 0, intensities).sum(axis=1)
    return np.where((sums == 0) & is_missing.any(axis=1), MISSING, sums)


def _divider_of_rows(spectra: Columns, scans: Columns | None) -> Columns:
    """The divider's columns for each row of `spectra`."""
    numbers = spectra["MISSION_SCAN_NUMBER"]
    if scans and np.array_equal(numbers, scans["MISSION_SCAN_NUMBER"]):
        return divider_columns(scans)
    # On lander 1, a scan may have samples without engineering values, or the reverse.
    columns = unknown_divider(len(numbers))
    if scans:
        _, rows, found = np.intersect1d(numbers, scans["MISSION_SCAN_NUMBER"], return_indices=True)
        for name, values in divider_columns(scans).items():
            columns[name][rows] = values[found]
    return columns
