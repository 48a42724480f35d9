"""Calibrates a run's spectra, averages them over detectors, and packs them into a VAR file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tes import q15, science
from archiver.instruments.tes.detectors import Detectors
from archiver.instruments.tes.run import Run
from archiver.instruments.tes.science.arrays import Booleans, Floats, Integers, floats, mean_by
from archiver.instruments.tes.science.detector_masks import Group, averaged_like, group_of
from archiver.instruments.tes.science.samples import SAMPLES, channel_name
from archiver.instruments.tes.science.spectrometer import Spectra
from archiver.instruments.tes.science.views import SCENES, Views

_GREATEST_NADIR_EMISSION = 82.0
_LARGEST_VAR_FILE = 2**31


def calibrated_spectra(run: Run) -> Spectra:
    """A row for each detector row, as wide as the input.

    A spectrum that averages several detectors is calibrated with the same average of theirs.
    """
    detectors, shape = run.detectors, run.detectors.spectrum.shape
    whole = Spectra(np.full(shape, np.nan), np.full(shape, np.nan), *run.no_results())
    kinds = np.c_[detectors.scan_length, detectors.group][detectors.has_spectrum]
    for scan, bits in np.unique(kinds, axis=0).tolist():
        rows, voltage = _voltages_of_group(run, scan, bits)
        scans = run.observations.average_count[detectors.observation[rows]]
        views, group = detectors.views[rows].replaced(scans=scans), group_of(bits)
        correction = _space_correction(run, views, scan, group)
        with detectors.table.named_in_errors():
            part = science.calibrate_spectra(
                views,
                voltage,
                detector=group,
                scan_length=scan,
                masks=run.calibration.masks.get(scan),
                space_correction=correction,
            )
        whole.radiance[rows, : SAMPLES[scan]] = part.radiance
        whole.wavenumber[rows, : SAMPLES[scan]] = part.wavenumber
        whole.instrument_temperature[rows] = part.instrument_temperature
        whole.quality[rows] = part.quality
    return whole


def _voltages_of_group(run: Run, scan: int, bits: int) -> tuple[Integers, Floats]:
    """Rows and voltages at unit gain: the group's scenes, and calibration views made to match."""
    detectors = run.detectors
    is_part = (detectors.group & ~bits == 0) & ~detectors.views.of(*SCENES)
    is_usable = detectors.has_spectrum & (detectors.scan_length == scan)
    rows = np.flatnonzero(is_usable & ((detectors.group == bits) | is_part))
    voltage = detectors.spectrum[rows, : SAMPLES[scan]] / run.gain("SPECTROMETER")[rows, None]
    kept, means = averaged_like(
        bits,
        detectors.group[rows],
        detectors.observation[rows],
        detectors.views.mask[rows],
        voltage,
    )
    return rows[kept], means


def _space_correction(run: Run, views: Views, scan: int, group: Group) -> Floats | None:
    if not views.off_angle.any():
        return None
    given = run.calibration.space_corrections
    for channel in ((scan, number) for number in group if (scan, number) not in given):
        first = f"off-angle space view of clock {views.clock[views.off_angle][0]:.0f}"
        raise run.calibration.missing("space_corrections", f"{channel_name(channel)} ({first})")
    return floats(np.mean([given[scan, number] for number in group], axis=0))


class NadirSpectra(NamedTuple):
    """For some observations, the mean spectrum and emission angle of their detectors."""

    observations: Integers
    wavenumber: Floats
    radiance: Floats
    emission: Floats


def nadir_spectra(run: Run, spectra: Spectra, *, with_bands: bool) -> Iterator[NadirSpectra]:
    """The means over detectors that look down, for each scan length.

    Without `with_bands`, a value that a mask averaged over three or more samples is left out.
    """
    detectors = run.detectors
    nadir = detectors.views.of("PLANET") & ~(detectors.emission >= _GREATEST_NADIR_EMISSION)
    for scan, samples in SAMPLES.items():
        rows = nadir & detectors.has_spectrum & (detectors.scan_length == scan)
        if not rows.any():
            continue
        wavenumber, radiance = spectra.wavenumber[rows, :samples], spectra.radiance[rows, :samples]
        if not with_bands:
            # Such a value is in its band's middle, and all the band's samples share a wavenumber.
            radiance[:, 1:-1][wavenumber[:, :-2] == wavenumber[:, 2:]] = np.nan
        wavenumber[np.isnan(radiance)] = np.nan
        owners, weights = detectors.observation[rows], np.bitwise_count(detectors.group[rows])
        seen = np.unique(owners)
        values = wavenumber, radiance, detectors.emission[rows]
        yield NadirSpectra(seen, *(mean_by(owners, one, seen, weights) for one in values))


def var_file(
    detectors: Detectors, columns: list[tuple[Booleans, Floats]]
) -> tuple[Integers, bytes]:
    """The byte offset of each row's record for each column, and those records in row order."""
    present = np.stack([has_record for has_record, _ in columns], axis=1)
    lengths = present * (detectors.scan_length[:, None] * SAMPLES[1] + q15.FRAME_WORDS)
    if 2 * lengths.sum() > _LARGEST_VAR_FILE:
        mend = "Split the run: a table's offsets reach no further."
        raise ArchiverError("the run's spectra take more than 2 GiB", mend=mend)
    starts = np.cumsum(lengths).reshape(lengths.shape) - lengths
    words = np.empty(lengths.sum(), dtype=">i2")
    for column, (has_record, spectra) in enumerate(columns):
        for (scan, _), rows in detectors.channels(has_record):
            records = q15.records(spectra[rows, : SAMPLES[scan]])
            words[starts[rows, column, None] + np.arange(records.shape[1])] = records
    return np.where(present, 2 * starts, q15.NO_RECORD), words.tobytes()
