"""One run's inputs and settings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from archiver.instruments.tes.calibration import Calibration
from archiver.instruments.tes.detectors import Detectors
from archiver.instruments.tes.observations import Observations
from archiver.instruments.tes.science.arrays import Floats, Integers

Columns = dict[str, Any]

CLOCK = "SPACECRAFT_CLOCK_START_COUNT"


@dataclass(frozen=True)
class Settings:
    """How a run is processed: its own keys in the manifest, or else those of [processing].

    `has_both_layouts` is true of the volume, in which a FMT file's name can have only one meaning.
    """

    layout: str
    thermal_model: str
    fit_opacity: bool
    longest_gap: float
    has_both_layouts: bool


@dataclass(frozen=True)
class Run:
    observations: Observations
    detectors: Detectors
    calibration: Calibration

    def no_results(self) -> tuple[Floats, Integers]:
        """NaN and a quality of zero for every detector row, to be filled in."""
        count = len(self.detectors.clock)
        return np.full(count, np.nan), np.zeros(count, dtype=np.int64)

    def gain(self, sensor: str) -> Floats:
        """The factor to divide each detector row's voltage by."""
        factors = self.calibration.gain_factors(sensor, self.observations.gain_codes[sensor])
        return factors[self.detectors.observation]
