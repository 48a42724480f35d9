"""TES calibration and derived quantities, as pure functions of numpy arrays."""

from archiver.instruments.tes.science.bolometers import (
    ThermalBand,
    calibrate_thermal_bolometer,
    calibrate_visible_bolometer,
    lambert_albedo,
)
from archiver.instruments.tes.science.inertia import ThermalModel, thermal_inertia
from archiver.instruments.tes.science.opacity import SpectralShapes, fit_opacities
from archiver.instruments.tes.science.samples import line_widths, wavenumbers
from archiver.instruments.tes.science.seasons import surface_pressure
from archiver.instruments.tes.science.spectrometer import calibrate_spectra
from archiver.instruments.tes.science.temperatures import (
    brightness_temperature,
    co2_continuum_temperature,
    planck,
    surface_temperature,
)
from archiver.instruments.tes.science.thermal_model import model_temperatures
from archiver.instruments.tes.science.views import Quality, Views

__all__ = [
    "Quality",
    "SpectralShapes",
    "ThermalBand",
    "ThermalModel",
    "Views",
    "brightness_temperature",
    "calibrate_spectra",
    "calibrate_thermal_bolometer",
    "calibrate_visible_bolometer",
    "co2_continuum_temperature",
    "fit_opacities",
    "lambert_albedo",
    "line_widths",
    "model_temperatures",
    "planck",
    "surface_pressure",
    "surface_temperature",
    "thermal_inertia",
    "wavenumbers",
]
