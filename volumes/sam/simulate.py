"""Simulates SAM experiments. Run it to write input/ again; the seed fixes every value.

The mass spectrometer is a forward model that shares no code with the reduction: a falling
pressure, a decaying background, the detector's losses and Poisson noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

PERIOD, STEP_TIME = 0.017, 0.02
EM1 = (2.799e-8, 1.969e-8)
AIR = {"CO2": 0.95975, "Ar": 0.0193, "N2": 0.0189, "O2": 0.00145, "CO": 0.0006}
ARGON_36, ARGON_38 = 1 / 1900, 1 / 1900 / 4.2

# F for CO2, N2, O2 and CO, and m22/m12 of CO2 (Franz et al. 2014, Table 5).
RESPONSE = {
    "unit": (133.9, 26.6, 1.39, 0.237, 0.683),
    "fractional": (160.13, 22.51, 1.45, 0.512, 0.434),
}
# Counts per second at the start; 39 is a hydrocarbon of the instrument, absent from the air.
BACKGROUND = {12: 9000, 14: 6000, 22: 300, 32: 8000, 36: 200, 38: 100, 39: 40000, 40: 5000}


@dataclass(frozen=True)
class Run:
    time: Floats
    mass: Floats
    counts: NDArray[np.int64]
    background_regions: list[tuple[float, float]]
    region: tuple[float, float]


def observed(true: Floats, a: float, b: float) -> Floats:
    """Solves r = n exp(-n a exp(b r)) for r, by bisection."""
    low, high = np.zeros_like(true), true.copy()
    for _ in range(50):
        rate = (low + high) / 2
        over = rate > true * np.exp(-true * a * np.exp(b * rate))
        low, high = np.where(over, low, rate), np.where(over, rate, high)
    return low


def air_rates(air: dict[str, float], scan: str, argon: float) -> dict[int, float]:
    """True rates (or peak areas) at each mass, for a given one at m/z 40."""
    f_co2, f_n2, f_o2, f_co, m22_m12 = RESPONSE[scan]
    share = {gas: argon * fraction / air["Ar"] for gas, fraction in air.items()}
    co2 = share["CO2"] / f_co2
    return {
        12: co2 / m22_m12 + share["CO"] / f_co,
        14: share["N2"] / f_n2,
        22: co2,
        32: share["O2"] / f_o2,
        36: argon * ARGON_36,
        38: argon * ARGON_38,
        40: argon,
        44: co2 * 20,  # Far less than on Mars, yet enough to saturate a unit scan.
    }


def atmosphere(
    seed: int,
    scan: str = "unit",
    *,
    scans: int = 40,
    start: float = 0.0,
    masses: tuple[int, ...] = (12, 14, 22, 32, 36, 38, 39, 40, 44),
    air: dict[str, float] = AIR,
    argon: float = 1.2e6,
    background: float = 1.0,
) -> Run:
    """Background, air, then background again: 300 s and `scans` scans of each."""
    offsets = np.arange(-4, 5) / 10 if scan == "fractional" else np.zeros(1)
    peak = np.exp(-0.5 * (offsets / 0.2) ** 2)
    peak /= peak.sum()
    mass = np.add.outer(masses, offsets).ravel()
    time = np.add.outer(np.arange(3 * scans) * 300 / scans, np.arange(mass.size) * STEP_TIME)

    def spectrum(rates: dict[int, float] | dict[int, int]) -> Floats:
        return np.outer([rates.get(each, 0) for each in masses], peak).ravel()

    pressure = np.where((time >= 300) & (time < 600), np.exp(-(time - 300) / 2000), 0)
    true = pressure * spectrum(air_rates(air, scan, argon))
    true += background * (0.3 + 0.7 * np.exp(-time / 250)) * spectrum(BACKGROUND)
    counts = np.random.default_rng(seed).poisson(observed(true, *EM1) * PERIOD)
    return Run(
        np.round(start + time.ravel(), 2),
        np.tile(np.round(mass, 1), 3 * scans),
        counts.ravel(),
        [(start, start + 299.99), (start + 600, start + 900)],
        (start + 300, start + 599.99),
    )
