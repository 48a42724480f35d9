"""Calibration constants from a run on a gas of known composition (section 4.1.4)."""

import math
from collections.abc import Mapping

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.levels import levels
from archiver.instruments.sam.qms.mixing import MARKERS, table_5
from archiver.instruments.sam.qms.readings import (
    PEAK_HALF_WIDTH,
    Readings,
    Region,
    Scan,
    describe,
    require_choice,
    scan_kind,
    signals,
    signals_present,
)
from archiver.instruments.sam.qms.statistics import (
    FEWEST_VALUES,
    REJECTION,
    Estimate,
    Trend,
    propagate,
)

# Table 3, by volume. Gases that have no marker are left out, since only ratios are used.
GASES = {
    "calibration-cell": {"CO2": 0.2432, "N2": 0.241, "Ar": 0.2404},
    "equimolar": {"CO2": 0.243, "N2": 0.251, "Ar": 0.248, "O2": 0.258},
    "mars-mix": {"CO2": 0.955, "N2": 0.027, "Ar": 0.016, "O2": 0.0013, "CO": 0.0007},
}

_SHARE_OF_CO2 = "CO2 m22/m12"


def calibrate(
    readings: Readings,
    region: Region,
    gas: str | Mapping[str, float | Estimate],
    *,
    scan: Scan | None = None,
    trend: Trend = "linear",
    rejection: float | None = REJECTION,
    half_width: float = PEAK_HALF_WIDTH,
    constants: Mapping[str, Estimate] | None = None,
) -> dict[str, Estimate]:
    """The constants of Table 5 that a known gas gives, by name, as `mixing_ratios` takes them.

    `gas` is one of GASES, or the volume fractions of any of CO2, Ar, N2, O2 and CO. F CO needs the
    share of CO2 in m/z 12, from `constants` or else Table 5: a gas with CO cannot measure it.
    Constants of the molecular ions are given only if those were scanned and are not saturated.
    """
    amounts = _composition(gas)
    scan = scan or scan_kind(readings, region)
    masses = {MARKERS[name] for name in amounts}
    # CO2 breaks into CO, which lies on N2 at m/z 28.
    ions = [44, 12] if "CO2" in amounts else [28] * ("N2" in amounts and "CO" not in amounts)
    for signal in signals_present(readings, region, ions, scan, half_width):
        if np.isfinite(signal.rate).sum() >= max(FEWEST_VALUES, len(signal) // 2):
            masses.add(round(signal.mass[0]))
    ordered = sorted(masses)
    found = levels(signals(readings, region, ordered, scan, half_width), region, trend, rejection)
    inputs = {f"m{mass}": level for mass, level in zip(ordered, found, strict=True)}
    for mass, level in zip(ordered, found, strict=True):
        if not level.value > 0:
            raise ArchiverError(
                f"in the region {describe(region)}, m/z {mass} is not above its background",
                mend="Check the gas, and the calibration and background regions.",
            )
    inputs |= amounts | {_SHARE_OF_CO2: (table_5(scan) | dict(constants or {}))[_SHARE_OF_CO2]}
    results = propagate(inputs, _constants)
    if not results:
        cause = f"the gas and the masses scanned in {describe(region)} give no constant"
        raise ArchiverError(cause, mend="Use a gas with argon and one of CO2, N2, O2 and CO.")
    # In a gas with little CO, the share of CO2 can take all of m/z 12.
    return {name: constant for name, constant in results.items() if constant.value > 0}


def _composition(gas: str | Mapping[str, float | Estimate]) -> dict[str, Estimate]:
    if isinstance(gas, str):
        require_choice("calibration gas", gas, list(GASES))
        gas = GASES[gas]
    amounts = {}
    for name, given in gas.items():
        require_choice("gas", name, list(MARKERS))
        amount = given if isinstance(given, Estimate) else Estimate(given, 0.0)
        if not 0 <= amount.value < math.inf:
            raise ArchiverError(
                f"the gas has {amount.value:g} of {name}", mend="Give its fraction."
            )
        if amount.value:
            amounts[name] = amount
    return amounts


def _constants(x: Mapping[str, float]) -> dict[str, float]:
    """Equation 3, and its like for the molecular ions. `x` has amounts and levels by name."""
    found = {}
    signal = {gas: x[f"m{mass}"] for gas, mass in MARKERS.items() if gas in x}
    if "CO" in x and "CO2" in x:
        signal["CO"] -= x["m22"] / x[_SHARE_OF_CO2]
    elif "CO2" in x and "m12" in x:
        found[_SHARE_OF_CO2] = x["m22"] / x["m12"]
    for gas in signal if "Ar" in x else ():
        if gas != "Ar":
            found[f"F {gas}"] = x[gas] / x["Ar"] * signal["Ar"] / signal[gas]
    if "m28" in x:
        found["N2 m28/m14"] = x["m28"] / x["m14"]
    if "m44" in x:
        found["CO2 m44/m22"] = x["m44"] / x["m22"]
        for gas in ("Ar", "O2"):
            if gas in x:
                found[f"ionization {gas}/CO2"] = signal[gas] / x[gas] / (x["m44"] / x["CO2"])
    return found
