"""The level 2 tables of the mass spectrometer: ATMCOMP and ISOTOPE."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from archiver.instruments.sam import qms
from archiver.instruments.sam.parameters import Parameters
from archiver.instruments.sam.qms.mixing import ARGON_TO_NITROGEN, MARKERS, constants_in_use
from archiver.instruments.sam.qms.readings import PEAK_HALF_WIDTH, Readings, scan_kind
from archiver.instruments.sam.qms.statistics import REJECTION, Estimate
from archiver.instruments.sam.spectra import MISSING
from archiver.instruments.sam.tables import DescribedTable
from archiver.writers.tables import ColumnSpec

Results = dict[str, Estimate]

ATMCOMP_COLUMNS = {
    "SPECIES": {"description": "The gas, and the analysis region in which it was measured."},
    "VOLUME MIXING RATIO": {"description": "The gas's fraction of the air, by volume."},
    "UNCERTAINTY": {"description": "The uncertainty of that fraction."},
}

# As the mission's archive spells them.
_SPECIES = {"CO2": "CO2", "Ar": "40_Ar", "N2": "N_2", "O2": "O_2", "CO": "CO"}
_TOTAL = "Counting noise and the errors of background, detector and any calibration, in quadrature."


def analyse(
    net: Readings, settings: Mapping[str, Any], parameters: Parameters
) -> tuple[dict[str, DescribedTable], list[str]]:
    """The tables by descriptor, and a remark on each result that is missing or in doubt."""
    method, trend = settings.get("method", "empirical"), settings.get("trend", "linear")
    wants_gases = settings.get("mixing_ratios", True)
    shared = {
        "rejection": settings.get("rejection", REJECTION) or None,
        "half_width": settings.get("half_width", PEAK_HALF_WIDTH),
    }
    parameters.add("Rejection limit in standard deviations", shared["rejection"] or "None")
    if wants_gases:
        parameters.add("Mixing ratio method", method)
        parameters.add("Mixing ratio trend", trend)
        for gas, mass in MARKERS.items():
            parameters.add(f"Marker m/z of {gas}", mass)
    gases: Results = {}
    ratios: Results = {}
    for number, region in enumerate(settings["regions"], 1):
        scan = settings.get("scan") or scan_kind(net, region)
        parameters.add_region(f"Analysis region {number}", region)
        parameters.add(f"Analysis region {number} scans", scan)
        if scan == "fractional":
            parameters.add("Peak half-width in m/z", shared["half_width"])
        if wants_gases:
            found = qms.mixing_ratios(net, region, method=method, scan=scan, trend=trend, **shared)
            gases |= {f"{name} region {number}": found[gas] for gas, name in _SPECIES.items()}
            ratios[f"{ARGON_TO_NITROGEN} region {number}"] = found[ARGON_TO_NITROGEN]
            for name, constant in constants_in_use(scan, method, {}).items():
                parameters.add(f"{name}, {scan} scans", constant.value)
                parameters.add(f"{name}, {scan} scans, uncertainty", constant.systematic)
        for name, (top, bottom) in settings.get("isotopes", {}).items():
            ratio = qms.isotope_ratio(net, region, top, bottom, scan=scan, **shared)
            ratios[f"{name} region {number}"] = ratio
            parameters.add(f"Isotope ratio {name}", f"m/z {top} over {bottom}")
    tables = {"ATMCOMP": _composition(gases)} if gases else {}
    return tables | {"ISOTOPE": _isotopes(ratios)}, _remarks(gases | ratios)


def _composition(gases: Results) -> DescribedTable:
    name, value, error = ATMCOMP_COLUMNS
    columns = [
        (ColumnSpec(name, description=ATMCOMP_COLUMNS[name]["description"]), list(gases)),
        _numbers(value, ATMCOMP_COLUMNS[value]["description"], [g.value for g in gases.values()]),
        _numbers(error, _TOTAL, [gas.uncertainty for gas in gases.values()]),
    ]
    text = "In each region, the fractions of the gases that were detected sum to 1."
    return DescribedTable.of(columns, "Composition of the atmosphere", _described(text, gases))


def _isotopes(ratios: Results) -> DescribedTable:
    found = ratios.values()
    columns = [
        (ColumnSpec("RATIO", description="The ratio, and its analysis region."), list(ratios)),
        _numbers("VALUE", "The ratio's value.", [ratio.value for ratio in found]),
        _numbers("UNCERTAINTY", _TOTAL, [ratio.uncertainty for ratio in found]),
        _numbers(
            "STATISTICAL UNCERTAINTY",
            "The part of the uncertainty that is due to counting noise.",
            [ratio.statistical for ratio in found],
        ),
    ]
    text = (
        f"A ratio is the mean over scans of the ratio of two signals. {ARGON_TO_NITROGEN}, where"
        " given, is the mixing ratio of argon over twice that of N2."
    )
    return DescribedTable.of(columns, "Isotope ratios", _described(text, ratios))


def _numbers(name: str, description: str, values: list[float]) -> tuple[ColumnSpec, Any]:
    column = ColumnSpec(
        name, format="E13.6", description=description, missing_constant=MISSING, rounded=True
    )
    return column, np.ma.masked_invalid(values)


def _remarks(results: Results) -> list[str]:
    return [
        f"{name}{' is missing' if np.isnan(result.value) else ''}: {result.note}"
        for name, result in results.items()
        if result.note
    ]


def _described(text: str, results: Results) -> str:
    """A table's description, with the reason for each missing value added."""
    remarks = (f"{remark}." for remark in _remarks(results))
    return " ".join([text, "The settings are in the PARAMSX table of level 1B.", *remarks])
