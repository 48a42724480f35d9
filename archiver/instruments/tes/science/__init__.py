"""TES calibration and derived quantities, as pure functions of numpy arrays."""

from archiver.instruments.tes.science.bolometers import (
    ThermalBand,
    calibrate_thermal_bolometer,
    calibrate_visible_bolometer,
    lambert_albedo,
)
from archiver.instruments.tes.science.inertia import ThermalModel, thermal_inertia
from archiver.instruments.tes.science.samples import line_widths, wavenumbers
from archiver.instruments.tes.science.spectrometer import calibrate_spectra
from archiver.instruments.tes.science.temperatures import (
    brightness_temperature,
    co2_continuum_temperature,
    planck,
    surface_temperature,
)
from archiver.instruments.tes.science.views import Quality, Views

__all__ = [
    "Quality",
    "ThermalBand",
    "ThermalModel",
    "Views",
    "brightness_temperature",
    "calibrate_spectra",
    "calibrate_thermal_bolometer",
    "calibrate_visible_bolometer",
    "co2_continuum_temperature",
    "lambert_albedo",
    "line_widths",
    "planck",
    "surface_temperature",
    "thermal_inertia",
    "wavenumbers",
]
