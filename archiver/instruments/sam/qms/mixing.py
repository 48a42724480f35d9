"""Volume mixing ratios of the five main gases (sections 4.1.4 and 5.3)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.levels import levels
from archiver.instruments.sam.qms.readings import (
    PEAK_HALF_WIDTH,
    Floats,
    Mask,
    Readings,
    Region,
    Scan,
    describe,
    require_choice,
    scan_kind,
    signals,
)
from archiver.instruments.sam.qms.statistics import (
    REJECTION,
    Estimate,
    Trend,
    missing_estimate,
    propagate,
)

Method = Literal["empirical", "molecular-ion"]

MARKERS = {"CO2": 22, "Ar": 40, "N2": 14, "O2": 32, "CO": 12}
ARGON_TO_NITROGEN = "40Ar/14N"

# Table 5: a value and its uncertainty for fractional scans, then for unit scans.
_TABLE_5 = {
    "F CO2": ((160.13, 1.31), (133.9, 0.6)),
    "F N2": ((22.51, 0.60), (26.6, 2.9)),
    "F O2": ((1.45, 0.14), (1.39, 0.19)),
    "F CO": ((0.512, 0.264), (0.237, 0.122)),
    "CO2 m22/m12": ((0.434, 0.005), (0.683, 0.010)),
    "CO2 m44/m22": ((180.04, 1.54), (146.74, 0.59)),
    "N2 m28/m14": ((29.28, 2.22), (35.59, 7.13)),
    "ionization Ar/CO2": ((0.899, 0.002), (0.934, 0.007)),
    "ionization N2/CO2": ((1.193, 0.020), (1.263, 0.020)),
    "ionization O2/CO2": ((0.641, 0.004), (0.700, 0.004)),
}


def table_5(scan: Scan) -> dict[str, Estimate]:
    """The paper's calibration constants for one kind of scan."""
    chosen = {name: columns[scan == "unit"] for name, columns in _TABLE_5.items()}
    return {name: Estimate(value, 0.0, error) for name, (value, error) in chosen.items()}


def constants_in_use(
    scan: Scan, method: Method, replacements: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """The calibration constants that a method uses: those of Table 5, or their replacements."""
    names = list(_TABLE_5)
    for name, constant in replacements.items():
        require_choice("calibration constant", name, names)
        if not (0 < constant.value < math.inf and math.isfinite(constant.uncertainty)):
            raise ArchiverError(
                f"the calibration constant {name} is {constant.value:g}",
                mend="Give a finite value above zero, and its uncertainty.",
            )
    known = table_5(scan) | dict(replacements)
    # Whatever gave a constant its error, more scans of this sample cannot reduce it.
    return {
        name: replace(known[name], statistical=0.0, systematic=known[name].uncertainty)
        for name in (names[:5] if method == "empirical" else names[3:])
    }


def mixing_ratios(
    readings: Readings,
    region: Region,
    *,
    method: Method = "empirical",
    scan: Scan | None = None,
    trend: Trend = "linear",
    rejection: float | None = REJECTION,
    half_width: float = PEAK_HALF_WIDTH,
    constants: Mapping[str, Estimate] | None = None,
) -> dict[str, Estimate]:
    """The fractions of CO2, Ar, N2, O2 and CO in a region, which sum to 1, and 40Ar/14N.

    `readings` are corrected and background-subtracted. `scan` defaults to fractional if the
    region has fractional steps. A minor gas with no signal left is flagged, and counts as zero.
    `constants` replace those of Table 5, by name. The result for CO is only an upper limit.
    """
    require_choice("method", method, get_args(Method))
    scan = scan or scan_kind(readings, region)
    found = signals(readings, region, list(MARKERS.values()), scan, half_width)
    inputs = constants_in_use(scan, method, constants or {})
    inputs |= zip(MARKERS, levels(found, region, trend, rejection), strict=True)
    amounts = _amounts({name: item.value for name, item in inputs.items()}, method)
    detected = amounts > 0
    for gas, seen in zip(MARKERS, detected, strict=True):
        if not seen and gas in ("CO2", "Ar"):
            raise ArchiverError(
                f"in the region {describe(region)}, {_undetected(gas)}",
                mend="Every mixing ratio needs it. Check the analysis and background regions.",
            )
    results = propagate(inputs, lambda given: _fractions(given, method, detected))
    for gas, seen in zip(MARKERS, detected, strict=True):
        noted = replace(results[gas], note=inputs[gas].note)
        results[gas] = noted if seen else missing_estimate(_undetected(gas))
    if math.isnan(results["N2"].value):
        results[ARGON_TO_NITROGEN] = results["N2"]
    return results


def _undetected(gas: str) -> str:
    also = " and the share of CO2" if gas == "CO" else ""
    return f"the signal of {gas} at m/z {MARKERS[gas]} is not above its background{also}"


def _amounts(given: Mapping[str, float], method: Method) -> Floats:
    """Each gas in the order of MARKERS, on the scale of the signal at m/z 40 (equation 3)."""
    if method == "empirical":
        co2, n2, o2 = given["F CO2"], given["F N2"], given["F O2"]
    else:
        argon = given["ionization Ar/CO2"]
        co2 = argon * given["CO2 m44/m22"]
        n2 = argon * given["N2 m28/m14"] / given["ionization N2/CO2"]
        o2 = argon / given["ionization O2/CO2"]
    # Table 5 has no ionization efficiency for CO, so both methods use its empirical constant.
    co = given["F CO"] * (given["CO"] - given["CO2"] / given["CO2 m22/m12"])
    return np.array([co2 * given["CO2"], given["Ar"], n2 * given["N2"], o2 * given["O2"], co])


def _fractions(given: Mapping[str, float], method: Method, detected: Mask) -> dict[str, float]:
    amounts = np.where(detected, _amounts(given, method), 0.0)
    argon, nitrogen = amounts[1:3]
    fractions = dict(zip(MARKERS, (amounts / amounts.sum()).tolist(), strict=True))
    return fractions | {ARGON_TO_NITROGEN: argon / (2 * nitrogen) if nitrogen else math.nan}
