"""The level 2 tables of the mass spectrometer: ATMCOMP and ISOTOPE."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from archiver.instruments.sam import qms
from archiver.instruments.sam.constants import Calibration, Constants, averaging
from archiver.instruments.sam.corrections import peak_readings
from archiver.instruments.sam.parameters import Parameters
from archiver.instruments.sam.qms.mixing import ARGON_TO_NITROGEN, MARKERS
from archiver.instruments.sam.qms.readings import scan_kind
from archiver.instruments.sam.qms.statistics import Estimate
from archiver.instruments.sam.spectra import MISSING
from archiver.instruments.sam.spectra_store import SpectraStore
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
_CO = (
    "The value of CO is an upper limit, not a measurement: its constant gives only a rough estimate"
    " (Franz et al. 2014, section 4.1.4)."
)
_METHODS = {
    "scans": "the mean over scans of the ratio of two signals",
    "levels": "that of the levels of two signals, each fitted against time",
}
_TOTAL = "Counting noise and the errors of background, detector and any calibration, in quadrature."


def analyse(
    store: SpectraStore,
    settings: Mapping[str, Any],
    calibration: Calibration | None,
    parameters: Parameters,
) -> tuple[dict[str, DescribedTable], list[str]]:
    """The tables by descriptor, and a remark on each result that is missing or in doubt."""
    method, options = settings.get("method", "empirical"), averaging(settings)
    isotopes, isotope_method = settings.get("isotopes", {}), settings.get("isotope_method", "scans")
    wants_gases, constants = settings.get("mixing_ratios", True), Constants(settings, calibration)
    parameters.add("Rejection limit in standard deviations", options["rejection"] or "None")
    if wants_gases:
        parameters.add("Mixing ratio method", method)
        parameters.add("Mixing ratio trend", options["trend"])
        for gas, mass in MARKERS.items():
            parameters.add(f"Marker m/z of {gas}", mass)
    if isotope_method == "levels":
        parameters.add("Isotope ratio trend", options["trend"])
    masses = [*MARKERS.values()] * wants_gases + [m for pair in isotopes.values() for m in pair]
    gases: Results = {}
    ratios: Results = {}
    for number, region in enumerate(settings["regions"], 1):
        net = peak_readings(store, masses, region, "net")
        scan = settings.get("scan") or scan_kind(net, region)
        parameters.add_region(f"Analysis region {number}", region)
        parameters.add(f"Analysis region {number} scans", scan)
        if scan == "fractional":
            parameters.add("Peak half-width in m/z", options["half_width"])
        if wants_gases:
            chosen = constants.for_scans(scan, method, parameters)
            found = qms.mixing_ratios(
                net, region, method=method, scan=scan, constants=chosen, **options
            )
            gases |= {f"{name} region {number}": found[gas] for gas, name in _SPECIES.items()}
            ratios[f"{ARGON_TO_NITROGEN} region {number}"] = found[ARGON_TO_NITROGEN]
        for name, (top, bottom) in isotopes.items():
            ratio = qms.isotope_ratio(
                net, region, top, bottom, scan=scan, method=isotope_method, **options
            )
            ratios[f"{name} region {number}"] = ratio
            parameters.add(f"Isotope ratio {name}", f"m/z {top} over {bottom}")
    constants.require_all_used()
    used = constants.description()
    tables = {"ATMCOMP": _composition(gases, used)} if gases else {}
    return tables | {"ISOTOPE": _isotopes(ratios, isotope_method, used)}, _remarks(gases | ratios)


def _composition(gases: Results, constants: str) -> DescribedTable:
    name, value, error = ATMCOMP_COLUMNS
    columns = [
        (ColumnSpec(name, description=ATMCOMP_COLUMNS[name]["description"]), list(gases)),
        _numbers(
            value,
            f"{ATMCOMP_COLUMNS[value]['description']} For CO, an upper limit.",
            [g.value for g in gases.values()],
        ),
        _numbers(error, _TOTAL, [gas.uncertainty for gas in gases.values()]),
    ]
    text = (
        f"In each region, the fractions of the gases that were detected sum to 1. {_CO} {constants}"
    )
    return DescribedTable.of(columns, "Composition of the atmosphere", _described(text, gases))


def _isotopes(ratios: Results, method: str, constants: str) -> DescribedTable:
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
        f"A ratio is {_METHODS[method]}. {ARGON_TO_NITROGEN}, where given, is the mixing ratio of"
        f" argon over twice that of N2. {constants}"
    ).strip()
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
