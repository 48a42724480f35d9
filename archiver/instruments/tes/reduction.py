"""Takes a run through the calibrations, to the columns of its tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tes import q15, science
from archiver.instruments.tes.calibration import Calibration, Channel, channel_name
from archiver.instruments.tes.observations import NO_ORBIT, Detectors, Observations
from archiver.instruments.tes.science.arrays import Floats, Integers, Marks, any_in_row, mean_by
from archiver.instruments.tes.science.samples import SAMPLES
from archiver.instruments.tes.science.spectrometer import Spectra
from archiver.instruments.tes.science.temperatures import long_wave_temperature
from archiver.instruments.tes.science.views import LAMPS, SCENES, Quality
from archiver.instruments.tes.sheets import Sheet

Columns = dict[str, Any]

CLOCK = "SPACECRAFT_CLOCK_START_COUNT"
_GREATEST_NADIR_EMISSION = 82.0
_LARGEST_VAR_FILE = 2**31
_ATMOSPHERE_LIMITS = {
    "surface_pressure": ((0, 50), "millibars"),
    "temperature_profile_residual": ((0, 1e30), ""),
    "dust_opacity": ((-50, 50), ""),
    "ice_opacity": ((-50, 50), ""),
    "nadir_opacity_residual": ((0, 1e30), ""),
    "co2_downwelling_flux": ((0, 0.15), "W cm**-2"),
    "total_downwelling_flux": ((0, 0.15), "W cm**-2"),
}


@dataclass(frozen=True)
class Run:
    observations: Observations
    detectors: Detectors
    calibration: Calibration

    def blank(self) -> tuple[Floats, Integers]:
        """A result and its quality for every detector row, before anything is known."""
        count = len(self.detectors.clock)
        return np.full(count, np.nan), np.zeros(count, dtype=np.int64)

    def keys(self) -> Columns:
        rows = self.detectors
        return {CLOCK: rows.clock, "DETECTOR_NUMBER": rows.number, "SCAN_LENGTH": rows.scan_length}

    def inertia(self, prediction: str, kelvin: Floats) -> tuple[Floats, Integers]:
        inertia, quality = self.blank()
        if model := self.calibration.models.get(prediction):
            rows = self.detectors.views.of("PLANET") & np.isfinite(kelvin)
            conditions = {name: values[rows] for name, values in self.detectors.conditions.items()}
            inertia[rows], quality[rows] = science.thermal_inertia(model, kelvin[rows], conditions)
        return inertia, quality


def observation_columns(observations: Observations, co2_continuum: Floats) -> Columns:
    views = observations.views
    return {
        CLOCK: observations.clock,
        "UTC": observations.utc,
        "ORBIT_NUMBER": np.ma.masked_equal(observations.orbit, NO_ORBIT),
        "VIEW": views.target,
        "SCAN_LENGTH": observations.scan_length,
        "SPECTRAL_MASK": views.mask,
        "POINTING_ANGLE": views.pointing_angle,
        "REFERENCE_TEMPERATURE": observations.thermistors,
        "DETECTOR_TEMPERATURE": views.detector_temperature,
        "SOLAR_DISTANCE": observations.solar_distance,
        "CO2_CONTINUUM_TEMP": co2_continuum,
    }


def calibrated_spectra(run: Run) -> Spectra:
    """A row for each detector row, as wide as the input."""
    detectors, shape = run.detectors, run.detectors.spectrum.shape
    whole = Spectra(np.full(shape, np.nan), np.full(shape, np.nan), *run.blank())
    for channel, rows in detectors.channels(detectors.has_spectrum):
        scan, views = channel[0], detectors.views[rows]
        correction = run.calibration.space_corrections.get(channel)
        if correction is None and views.off_angle.any():
            first = f"off-angle space view of clock {views.clock[views.off_angle][0]:.0f}"
            raise run.calibration.lacks("space_corrections", f"{channel_name(channel)} ({first})")
        with detectors.sheet.blamed():
            part = science.calibrate_spectra(
                views,
                detectors.spectrum[rows, : SAMPLES[scan]],
                detector=channel[1],
                scan_length=scan,
                masks=run.calibration.masks.get(scan),
                space_correction=correction,
            )
        whole.radiance[rows, : SAMPLES[scan]] = part.radiance
        whole.wavenumber[rows, : SAMPLES[scan]] = part.wavenumber
        whole.instrument_temperature[rows] = part.instrument_temperature
        whole.quality[rows] = part.quality
    return whole


def co2_continuum(run: Run, spectra: Spectra) -> Floats:
    """For each observation, from the mean spectrum of its detectors that look down."""
    detectors = run.detectors
    kelvin = np.full(len(run.observations.clock), np.nan)
    nadir = detectors.views.of("PLANET") & ~(detectors.emission >= _GREATEST_NADIR_EMISSION)
    for scan, samples in SAMPLES.items():
        rows = nadir & detectors.has_spectrum & (detectors.scan_length == scan)
        if rows.any():
            radiance = spectra.radiance[rows, :samples]
            wavenumber = np.where(np.isnan(radiance), np.nan, spectra.wavenumber[rows, :samples])
            owners = detectors.observation[rows]
            seen = np.unique(owners)
            means = (mean_by(owners, values, seen) for values in (wavenumber, radiance))
            kelvin[seen] = science.co2_continuum_temperature(*means)
    return kelvin


def radiance_columns(run: Run, spectra: Spectra) -> tuple[Columns, bytes]:
    """The RAD table, and the VAR file that it points into."""
    detectors, calibrated = run.detectors, any_in_row(np.isfinite(spectra.radiance))
    surface, long_wave = run.blank()[0], run.blank()[0]
    for _, rows in detectors.channels(calibrated & detectors.views.of("PLANET")):
        surface[rows] = science.surface_temperature(
            spectra.wavenumber[rows], spectra.radiance[rows]
        )
        long_wave[rows] = long_wave_temperature(spectra.wavenumber[rows], spectra.radiance[rows])
    inertia, inertia_quality = run.inertia("surface_temperature", long_wave)
    offsets, records = _var_file(
        detectors, [(detectors.has_spectrum, detectors.spectrum), (calibrated, spectra.radiance)]
    )
    columns = run.keys() | {
        "SPECTRAL_MASK": detectors.views.mask,
        "QUALITY": spectra.quality | inertia_quality,
        "RAW_RADIANCE": offsets[:, 0],
        "CALIBRATED_RADIANCE": offsets[:, 1],
        "INSTRUMENT_TEMPERATURE": spectra.instrument_temperature,
        "SURFACE_TEMPERATURE": surface,
        "SPECTRAL_THERMAL_INERTIA": inertia,
    }
    return {name: values[detectors.has_spectrum] for name, values in columns.items()}, records


def _var_file(detectors: Detectors, columns: list[tuple[Marks, Floats]]) -> tuple[Integers, bytes]:
    """The records of each row's columns, back to back in row order, and their byte offsets."""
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


def bolometer_columns(run: Run) -> Columns:
    detectors = run.detectors
    radiance, visual_quality = run.blank()
    for channel, rows in detectors.channels(np.isfinite(detectors.visible)):
        radiance[rows], visual_quality[rows] = _visible(run, channel, rows)
    lit = detectors.views.of("PLANET") & np.isfinite(radiance) & np.isfinite(detectors.incidence)
    if lit.any():
        run.observations.require("solar_distance", detectors.observation[lit])
    distance = run.observations.solar_distance[detectors.observation]
    albedo = science.lambert_albedo(np.where(lit, radiance, np.nan), detectors.incidence, distance)
    kelvin, thermal_quality = run.blank()
    for _, rows in detectors.channels(np.isfinite(detectors.thermal)):
        if run.calibration.band is None:
            raise run.calibration.lacks("thermal_response", "the tbol column")
        kelvin[rows], thermal_quality[rows] = science.calibrate_thermal_bolometer(
            detectors.views[rows], detectors.thermal[rows], run.calibration.band
        )
    inertia, inertia_quality = run.inertia("bolometer_temperature", kelvin)
    columns = run.keys() | {
        "VISUAL_QUALITY": visual_quality,
        "THERMAL_QUALITY": thermal_quality | inertia_quality,
        "RAW_VISUAL_BOLOMETER": detectors.visible,
        "RAW_THERMAL_BOLOMETER": detectors.thermal,
        "INCIDENCE_ANGLE": detectors.incidence,
        "CALIBRATED_VISUAL_BOLOMETER": radiance,
        "LAMBERT_ALBEDO": albedo,
        "BOLOMETRIC_BRIGHTNESS_TEMP": kelvin,
        "BOLOMETRIC_THERMAL_INERTIA": inertia,
    }
    return {name: values[detectors.has_bolometer] for name, values in columns.items()}


def _visible(run: Run, channel: Channel, rows: Marks) -> tuple[Floats, Integers]:
    detectors, calibration = run.detectors, run.calibration
    views = detectors.views[rows]
    if not views.of(*LAMPS).any():
        return np.full(rows.sum(), np.nan), views.of(*SCENES) * int(Quality.NO_CALIBRATION)
    for number, lamp in enumerate(LAMPS, 1):
        if views.of(lamp).any() and number not in calibration.lamps.get(channel, {}):
            raise calibration.lacks("lamps", f"lamp {number} and {channel_name(channel)}")
    if channel not in calibration.coefficients:
        raise calibration.lacks("visible_coefficients", channel_name(channel))
    needs_temperature = detectors.observation[rows][views.of(*SCENES, *LAMPS)]
    run.observations.require("detector_temperature", needs_temperature)
    return science.calibrate_visible_bolometer(
        views,
        detectors.visible[rows],
        lamps=calibration.lamps[channel],
        coefficients=calibration.coefficients[channel],
    )


def atmosphere_columns(sheet: Sheet, observations: Observations) -> Columns:
    """The producer's retrievals, which are archived and never computed."""
    rows = observations.rows_of(sheet)
    order = sheet.order(sclk_time=rows)
    columns: Columns = {CLOCK: observations.clock[rows]}
    for name, limits in _ATMOSPHERE_LIMITS.items():
        columns[name] = sheet.reals(name, *limits, needed=False)
    profile = "nadir_temperature_profile"
    columns[profile] = sheet.reals(profile, (50, 400), "kelvin", needed=False, items=[38])
    for name in ("temperature_profile_rating", "atmospheric_opacity_rating"):
        columns[name] = np.ma.masked_equal(sheet.integers(name, 0, 254, absent=-1), -1)
    return {name.upper(): values[order] for name, values in columns.items()}
