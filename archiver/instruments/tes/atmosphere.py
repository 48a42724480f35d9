"""A run's atmospheric results: those that the user supplies, and the fit of dust and ice."""

from collections.abc import Iterator

import numpy as np

from archiver.instruments.tes.calibration import CONDITIONS, PROFILE_LEVELS
from archiver.instruments.tes.run import CLOCK, Columns, Run
from archiver.instruments.tes.science.arrays import Floats, any_in_row, mean_by
from archiver.instruments.tes.science.opacity import USUAL_WATER_COLUMN, Opacities, fit_opacities
from archiver.instruments.tes.science.spectrometer import Spectra
from archiver.instruments.tes.spectra import nadir_spectra
from archiver.instruments.tes.user_table import UserTable
from archiver.release.drafts import Note
from archiver.wording import counted

PROFILE = "NADIR_TEMPERATURE_PROFILE"

_LIMITS = {
    "surface_pressure": CONDITIONS["surface_pressure"],
    "temperature_profile_residual": ((0, 1e30), ""),
    "dust_opacity": ((-50, 50), ""),
    "ice_opacity": ((-50, 50), ""),
    "nadir_opacity_residual": ((0, 1e30), ""),
    "co2_downwelling_flux": ((0, 0.15), "W cm**-2"),
    "total_downwelling_flux": ((0, 0.15), "W cm**-2"),
}
_FIT_COLUMNS = {
    "dust": "DUST_OPACITY",
    "ice": "ICE_OPACITY",
    "surface_temperature": "FITTED_SURFACE_TEMPERATURE",
    "dust_error": "DUST_OPACITY_ERROR",
    "ice_error": "ICE_OPACITY_ERROR",
    "residual": "RADIANCE_RESIDUAL",
    "condensation_pressure": "CONDENSATION_PRESSURE",
}


class Atmosphere:
    """The user's table of retrievals. `columns` are those of our ATM table, as supplied."""

    def __init__(self, table: UserTable, run: Run) -> None:
        self.table = table
        observation = run.observations.rows_of(table)
        self._order = table.order(sclk_time=observation)
        self.observation = observation[self._order]
        given = {name: table.reals(name, *limits, needed=False) for name, limits in _LIMITS.items()}
        given[PROFILE] = table.reals(
            PROFILE.lower(), (50, 400), "kelvin", needed=False, items=[PROFILE_LEVELS]
        )
        for name in ("temperature_profile_rating", "atmospheric_opacity_rating"):
            given[name] = np.ma.masked_equal(table.integers(name, 0, 254, absent=-1), -1)
        self.columns: Columns = {CLOCK: run.observations.clock[self.observation]}
        self.columns |= {name.upper(): values[self._order] for name, values in given.items()}

    def reals(self, name: str, limits: tuple[float, float], unit: str = "") -> Floats:
        return self.table.reals(name, limits, unit, needed=False)[self._order]


def mean_surface_pressure(run: Run) -> Floats:
    """For each observation, the mean over its detectors of their own pressure or elevation's."""
    detectors, every = run.detectors, np.arange(len(run.observations.clock))
    if not detectors.has_pressure:
        return np.full(len(every), np.nan)
    return mean_by(detectors.observation, detectors.condition("surface_pressure"), every)


class OpacityFit:
    """The fit of each observation that has a temperature profile. `columns` are the OPA table's."""

    def __init__(self, run: Run, spectra: Spectra, atmosphere: Atmosphere) -> None:
        shapes, levels = run.calibration.shapes, run.calibration.pressure_levels
        if shapes is None or levels is None:
            name = "pressure_levels" if shapes else "spectral_shapes"
            raise run.calibration.missing(name, "the fit of opacities")
        supplied = atmosphere.columns
        pressure = supplied["SURFACE_PRESSURE"]
        if np.isnan(pressure).any():
            from_detectors = mean_surface_pressure(run)[atmosphere.observation]
            pressure = np.where(np.isnan(pressure), from_detectors, pressure)
        given_water = atmosphere.reals("water_column", (0, 1000), "precipitable micrometres")
        water = np.nan_to_num(given_water, nan=USUAL_WATER_COLUMN)
        amplitude = np.nan_to_num(atmosphere.reals("surface_amplitude", (-10, 10)), nan=1)
        fits = np.full((len(pressure), len(Opacities._fields)), np.nan)
        for nadir in nadir_spectra(run, spectra, with_bands=False):
            shared = np.intersect1d(nadir.observations, atmosphere.observation, return_indices=True)
            for at, row in zip(*shared[1:], strict=True):
                fits[row] = fit_opacities(
                    nadir.wavenumber[at],
                    nadir.radiance[at],
                    shapes,
                    pressures=levels,
                    temperatures=supplied[PROFILE][row],
                    surface_pressure=pressure[row],
                    emission=nadir.emission[at],
                    water_column=water[row],
                    surface_amplitude=amplitude[row],
                )
        is_fitted = np.isfinite(fits[:, 0])
        self._unfitted = supplied[CLOCK][any_in_row(np.isfinite(supplied[PROFILE])) & ~is_fitted]
        self._without_water = int(np.isnan(given_water[is_fitted]).sum())
        columns = {CLOCK: supplied[CLOCK], "SURFACE_PRESSURE": pressure}
        columns |= {"WATER_COLUMN": water, "SURFACE_AMPLITUDE": amplitude}
        columns |= zip(map(_FIT_COLUMNS.__getitem__, Opacities._fields), fits.T, strict=True)
        self.columns: Columns = {name: values[is_fitted] for name, values in columns.items()}

    def notes(self, run_name: str) -> Iterator[Note]:
        if len(clocks := self._unfitted):
            yield Note(
                f"{run_name}: no opacities for {counted(len(clocks), 'temperature profile')} "
                f"(first: clock {clocks[0]}). A fit needs a calibrated nadir spectrum, emission, "
                "surface_pressure or elevation, and air colder or warmer than the ground",
                "warning",
            )
        if self._without_water:
            yield Note(
                f"{run_name}: {USUAL_WATER_COLUMN:g} precipitable micrometres of water set the "
                f"base of the ice in {counted(self._without_water, 'fit')}. "
                "Give water_column in the atmosphere table if it is known",
                "assumption",
            )
