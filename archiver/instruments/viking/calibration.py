"""Converts raw samples to mass and current, and sweeps to mass spectra, as was done in 1976."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from archiver.instruments.viking.records import (
    FRAME_SAMPLES,
    FRAMES,
    FULL_SCALE,
    MASSES,
    MISSING,
    Array,
    Columns,
    valid_samples,
)

# A sample this far above both its neighbours is noise. In the flight files the reduction of 1976
# keeps peaks up to 63 above them, and drops those from 64.
_SPIKE_HEIGHT = 64


@dataclass(frozen=True)
class Calibration:
    """The constants of one run.

    `time_to_mass` is A and B of m/z = 10^(A x + B), for sample number x from 1. `volts_to_amps` is
    A, B and C of amperes = 10^(A + B y + C y^2), for sample value y, on each of three curves.
    `last_values` has the greatest y of the first curve and of the second.
    """

    time_to_mass: Sequence[float]
    volts_to_amps: Sequence[Sequence[float]]
    last_values: Sequence[int]

    @classmethod
    def from_run_table(cls, run: Columns) -> Self:
        """The constants in the RUN table of a reduced file, whose third curve has no C."""

        def constants(name: str, letters: str) -> list[float]:
            return [float(run.get(f"{name}_{letter}", [0])[0]) for letter in letters]

        return cls(
            constants("TIME_TO_MASS", "AB"),
            [constants(f"VOLTS_TO_AMPS_{curve}", "ABC") for curve in (1, 2, 3)],
            [int(run[f"LAST_RIC_CURVE_{curve}"][0]) for curve in (1, 2)],
        )

    def masses(self) -> Array:
        """The m/z of each of the 3840 samples of a sweep."""
        slope, intercept = self.time_to_mass
        return _power_of_ten(slope * np.arange(1, FRAMES * FRAME_SAMPLES + 1) + intercept)

    def currents(self) -> Array:
        """The ion current in amperes for each sample value from 0 to 511."""
        values = np.arange(FULL_SCALE + 1)
        a, b, c = np.array(self.volts_to_amps)[np.searchsorted(self.last_values, values)].T
        return _power_of_ten(a + b * values + c * values**2)

    def fault(self) -> str | None:
        """Why these constants cannot give a spectrum, or None if they can."""
        first, last = self.masses()[[0, -1]]
        if not 1 <= first < last <= MASSES:
            return f"the sweep runs from m/z {first:.4g} to {last:.4g}, not upward in 1 to {MASSES}"
        if self.last_values[0] > self.last_values[1]:
            return "the first curve from volts to amperes ends after the second"
        if not (self.currents() < 1).all():
            return "the curves from volts to amperes give a current of 1 A or more"
        return None

    def spectra(self, samples: Array, frame_masks: Array) -> Array:
        """The current at m/z 1 to 250 for each row of samples: that of the mass's highest peak.

        A mass without a peak has 0. A mass with any sample that is not valid has -1.
        """
        is_valid = valid_samples(samples, frame_masks)
        before, middle, after = samples[:, :-2], samples[:, 1:-1], samples[:, 2:]
        is_peak = (middle > before) & (middle >= after) & is_valid[:, :-2] & is_valid[:, 2:]
        is_peak &= middle - np.maximum(before, after) < _SPIKE_HEIGHT
        heights = np.zeros(samples.shape)
        heights[:, 1:-1][is_peak] = self.currents()[middle[is_peak]]
        masses, starts = np.unique(np.rint(self.masses()).astype(int), return_index=True)
        spectra = np.zeros((len(samples), MASSES))
        spectra[:, masses - 1] = np.where(
            np.logical_and.reduceat(is_valid, starts, axis=1),
            np.maximum.reduceat(heights, starts, axis=1),
            MISSING,
        )
        return spectra


def _power_of_ten(exponents: Array) -> Array:
    """10 to each power, with a 32-bit mantissa.

    The last bits of pow() differ between machines, and a product's bytes should not. The constants
    have only 23 bits.
    """
    with np.errstate(over="ignore"):
        mantissas, twos = np.frexp(10.0**exponents)
        powers: Array = np.ldexp(np.rint(mantissas * 2**32), twos - 32)
    return powers
