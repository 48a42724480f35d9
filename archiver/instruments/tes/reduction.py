"""Calibrates a run, and gives the results as the columns of our OBS, RAD and BOL tables."""

from typing import NamedTuple

import numpy as np

from archiver.instruments.tes import science
from archiver.instruments.tes.observations import GAIN_COLUMNS, NO_ORBIT
from archiver.instruments.tes.run import CLOCK, Columns, Run
from archiver.instruments.tes.science.arrays import Booleans, Floats, Integers, any_in_row
from archiver.instruments.tes.science.model_table import GRID, ModelTable
from archiver.instruments.tes.science.samples import Channel, channel_name
from archiver.instruments.tes.science.spectrometer import Spectra
from archiver.instruments.tes.science.temperatures import long_wave_temperature
from archiver.instruments.tes.science.views import LAMPS, SCENES, Quality
from archiver.instruments.tes.spectra import nadir_spectra, var_file


class InertiaLookUp:
    """Finds the thermal inertia of planet views, in the user's table or the built-in model's.

    `table` is the one that the built-in model made for this run, if it was asked for.
    """

    def __init__(self, run: Run, *, is_built_in: bool) -> None:
        self._run, self._rows = run, run.detectors.views.of("PLANET")
        axes = (name for model in run.calibration.models.values() for name in model.axes)
        names = GRID if is_built_in else dict.fromkeys(axes)
        self._conditions = {name: run.detectors.condition(name)[self._rows] for name in names}
        self.table = ModelTable(self._conditions) if is_built_in else None

    def inertia(self, prediction: str, kelvin: Floats) -> tuple[Floats, Integers]:
        """Inertia and quality for every detector row. `prediction` names the model's column."""
        (inertia, quality), rows = self._run.no_results(), self._rows
        if self.table:
            inertia[rows], quality[rows] = self.table.inertia(prediction, kelvin[rows])
        elif model := self._run.calibration.models.get(prediction):
            found = science.thermal_inertia(model, kelvin[rows], self._conditions)
            inertia[rows], quality[rows] = found
        return inertia, quality


class DetectorResults(NamedTuple):
    """The columns of a table, and the detector rows that it holds."""

    columns: Columns
    rows: Booleans


def _for_rows(run: Run, columns: Columns, rows: Booleans) -> DetectorResults:
    detectors = run.detectors
    keys = {
        CLOCK: detectors.clock,
        "DETECTOR_NUMBER": detectors.number,
        "SCAN_LENGTH": detectors.scan_length,
    }
    return DetectorResults({name: values[rows] for name, values in (keys | columns).items()}, rows)


def observation_columns(run: Run, spectra: Spectra) -> Columns:
    observations, views = run.observations, run.observations.views
    continuum = np.full(len(observations.clock), np.nan)
    for seen, wavenumber, radiance, _ in nadir_spectra(run, spectra, with_bands=True):
        continuum[seen] = science.co2_continuum_temperature(wavenumber, radiance)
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
        "CO2_CONTINUUM_TEMP": continuum,
        "DETECTOR_MASK": observations.detector_mask,
        "TEMPORAL_AVERAGE_COUNT": observations.average_count,
        **{GAIN_COLUMNS[sensor].upper(): code for sensor, code in observations.gain_codes.items()},
    }


def radiance_results(
    run: Run, spectra: Spectra, look_up: InertiaLookUp
) -> tuple[DetectorResults, bytes]:
    """The RAD table, and the VAR file that it points into."""
    detectors, calibrated = run.detectors, any_in_row(np.isfinite(spectra.radiance))
    surface, long_wave = run.no_results()[0], run.no_results()[0]
    for _, rows in detectors.channels(calibrated & detectors.views.of("PLANET")):
        spectrum = spectra.wavenumber[rows], spectra.radiance[rows]
        surface[rows] = science.surface_temperature(*spectrum)
        long_wave[rows] = long_wave_temperature(*spectrum)
    inertia, inertia_quality = look_up.inertia("surface_temperature", long_wave)
    offsets, records = var_file(
        detectors, [(detectors.has_spectrum, detectors.spectrum), (calibrated, spectra.radiance)]
    )
    columns = {
        "SPECTRAL_MASK": detectors.views.mask,
        "QUALITY": spectra.quality | inertia_quality,
        "RAW_RADIANCE": offsets[:, 0],
        "CALIBRATED_RADIANCE": offsets[:, 1],
        "INSTRUMENT_TEMPERATURE": spectra.instrument_temperature,
        "SURFACE_TEMPERATURE": surface,
        "SPECTRAL_THERMAL_INERTIA": inertia,
        "DETECTOR_MASK": detectors.detector_mask,
    }
    return _for_rows(run, columns, detectors.has_spectrum), records


def bolometer_results(run: Run, look_up: InertiaLookUp) -> DetectorResults:
    detectors = run.detectors
    radiance, visual_quality = run.no_results()
    for channel, rows in detectors.channels(np.isfinite(detectors.visible)):
        radiance[rows], visual_quality[rows] = _visible(run, channel, rows)
    lit = detectors.views.of("PLANET") & np.isfinite(radiance) & np.isfinite(detectors.incidence)
    if lit.any():
        run.observations.require("solar_distance", detectors.observation[lit])
    distance = run.observations.solar_distance[detectors.observation]
    albedo = science.lambert_albedo(np.where(lit, radiance, np.nan), detectors.incidence, distance)
    kelvin, thermal_quality = run.no_results()
    for _, rows in detectors.channels(np.isfinite(detectors.thermal)):
        if run.calibration.band is None:
            raise run.calibration.missing("thermal_response", "the tbol column")
        voltage = detectors.thermal[rows] / run.gain("THERMAL")[rows]
        kelvin[rows], thermal_quality[rows] = science.calibrate_thermal_bolometer(
            detectors.views[rows], voltage, run.calibration.band
        )
    inertia, inertia_quality = look_up.inertia("bolometer_temperature", kelvin)
    columns = {
        "VISUAL_QUALITY": visual_quality,
        "THERMAL_QUALITY": thermal_quality | inertia_quality,
        "RAW_VISUAL_BOLOMETER": detectors.visible,
        "RAW_THERMAL_BOLOMETER": detectors.thermal,
        "INCIDENCE_ANGLE": detectors.incidence,
        "CALIBRATED_VISUAL_BOLOMETER": radiance,
        "LAMBERT_ALBEDO": albedo,
        "BOLOMETRIC_BRIGHTNESS_TEMP": kelvin,
        "BOLOMETRIC_THERMAL_INERTIA": inertia,
        "TEMPORAL_SCAN": detectors.scan,
    }
    return _for_rows(run, columns, detectors.has_bolometer)


def _visible(run: Run, channel: Channel, rows: Booleans) -> tuple[Floats, Integers]:
    detectors, calibration = run.detectors, run.calibration
    views = detectors.views[rows]
    if not views.of(*LAMPS).any():
        return np.full(rows.sum(), np.nan), views.of(*SCENES) * int(Quality.NO_CALIBRATION)
    for number, lamp in enumerate(LAMPS, 1):
        if views.of(lamp).any() and number not in calibration.lamps.get(channel, {}):
            raise calibration.missing("lamps", f"lamp {number} and {channel_name(channel)}")
    if channel not in calibration.coefficients:
        raise calibration.missing("visible_coefficients", channel_name(channel))
    needs_temperature = detectors.observation[rows][views.of(*SCENES, *LAMPS)]
    run.observations.require("detector_temperature", needs_temperature)
    return science.calibrate_visible_bolometer(
        views,
        detectors.visible[rows] / run.gain("VISUAL")[rows],
        lamps=calibration.lamps[channel],
        coefficients=calibration.coefficients[channel],
    )
