"""Reduction of SAM's quadrupole mass spectrometer data, from counts to mixing ratios.

Equation, table and section numbers are those of Franz et al. (2014), Planetary and Space
Science 96, 99-113. Nothing here reads or writes a file. NaN stands for a missing value.
"""

from archiver.instruments.sam.qms.background import subtract_background
from archiver.instruments.sam.qms.calibration import calibrate
from archiver.instruments.sam.qms.detector import (
    EM1,
    EM2,
    Detector,
    correct_readings,
    count_rates,
)
from archiver.instruments.sam.qms.detector_fit import fit_detector
from archiver.instruments.sam.qms.isotopes import isotope_ratio
from archiver.instruments.sam.qms.mixing import mixing_ratios
from archiver.instruments.sam.qms.readings import Readings, peak_areas
from archiver.instruments.sam.qms.statistics import Estimate, average
from archiver.instruments.sam.qms.tuning import PeakShape, peak_shape

__all__ = [
    "EM1",
    "EM2",
    "Detector",
    "Estimate",
    "PeakShape",
    "Readings",
    "average",
    "calibrate",
    "correct_readings",
    "count_rates",
    "fit_detector",
    "isotope_ratio",
    "mixing_ratios",
    "peak_areas",
    "peak_shape",
    "subtract_background",
]
