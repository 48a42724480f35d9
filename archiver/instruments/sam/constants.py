"""The calibration constants of one analysis: Table 5, a run on a known gas, or the manifest's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

from archiver.errors import ArchiverError
from archiver.instruments.sam import qms
from archiver.instruments.sam.corrections import peak_readings
from archiver.instruments.sam.parameters import Parameters
from archiver.instruments.sam.qms.mixing import MARKERS, Method, constants_in_use, table_5
from archiver.instruments.sam.qms.readings import PEAK_HALF_WIDTH, Scan, scan_kind
from archiver.instruments.sam.qms.statistics import REJECTION, Estimate
from archiver.instruments.sam.spectra_store import SpectraStore
from archiver.wording import listed

PAPER = "Table 5 of Franz et al. (2014)"

_MOLECULAR_IONS = 28, 44


class Calibration(NamedTuple):
    """The constants that a run on a known gas gave, and the kind of scan that they are for."""

    source: str
    scan: Scan
    constants: dict[str, Estimate]

    def as_manifest(self) -> str:
        """The constants as a manifest's `constants` table."""
        pairs = (
            f'"{name}" = [{c.value:g}, {c.uncertainty:g}]' for name, c in self.constants.items()
        )
        return f"constants.{self.scan} = {{ {', '.join(pairs)} }}"


def averaging(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings by which signals are averaged, with their defaults."""
    return {
        "rejection": settings.get("rejection", REJECTION) or None,
        "half_width": settings.get("half_width", PEAK_HALF_WIDTH),
        "trend": settings.get("trend", "linear"),
    }


def calibrate(
    store: SpectraStore, settings: Mapping[str, Any], source: str, parameters: Parameters
) -> Calibration:
    """The result of an [experiment.qms.calibration] table, which is recorded with its settings."""
    region, gas, options = settings["region"], settings["gas"], averaging(settings)
    net = peak_readings(store, [*MARKERS.values(), *_MOLECULAR_IONS], region, "net")
    scan = settings.get("scan") or scan_kind(net, region)
    amounts = gas if isinstance(gas, str) else {name: _amount(given) for name, given in gas.items()}
    given = stated_constants(settings.get("constants", {}), scan)
    found = qms.calibrate(net, region, amounts, scan=scan, constants=given, **options)
    # Rounded, so that a copy of the archived numbers gives the same results.
    found = {
        n: Estimate(float(f"{c.value:.6g}"), 0.0, float(f"{c.uncertainty:.3g}"))
        for n, c in found.items()
    }
    parameters.add("Calibration gas", gas if isinstance(gas, str) else "As given")
    for name, amount in {} if isinstance(amounts, str) else amounts.items():
        _record(parameters, f"Calibration gas {name}", amount)
    for name, constant in given.items():
        _record(parameters, f"Calibration input {name}", constant)
    parameters.add_region("Calibration region", region)
    parameters.add("Calibration trend", options["trend"])
    parameters.add("Calibration rejection limit", options["rejection"] or "None")
    if scan == "fractional":
        parameters.add("Calibration peak half-width in m/z", options["half_width"])
    for name, constant in found.items():
        _record(parameters, f"Calibrated {name}, {scan} scans", constant)
    return Calibration(source, scan, found)


def _record(parameters: Parameters, name: str, estimate: Estimate) -> None:
    parameters.add(name, estimate.value)
    parameters.add(f"{name}, uncertainty", estimate.uncertainty)


def _amount(given: float | list[float]) -> Estimate:
    value, error = given if isinstance(given, list) else (given, 0.0)
    return Estimate(value, 0.0, error)


def stated_constants(table: Mapping[str, Any], scan: Scan) -> dict[str, Estimate]:
    """A manifest's constants for one kind of scan. A lone number keeps Table 5's relative error."""
    given = {k: v for k, v in table.items() if k not in get_args(Scan)} | table.get(scan, {})
    paper = table_5(scan)
    return {
        name: _amount(
            own
            if isinstance(own, list)
            else [own, float(f"{own * paper[name].systematic / paper[name].value:.3g}")]
        )
        for name, own in given.items()
    }


@dataclass
class Constants:
    """Chooses the constants for each analysis region, and remembers them for the label."""

    settings: Mapping[str, Any]
    calibration: Calibration | None
    used: dict[Scan, dict[str, tuple[Estimate, str]]] = field(default_factory=dict)

    def for_scans(self, scan: Scan, method: Method, parameters: Parameters) -> dict[str, Estimate]:
        """The constants that a method uses. The manifest's outrank a calibration's."""
        table, run = self.settings.get("constants", {}), self.calibration
        if self.used.keys() - {scan} and table.keys() - set(get_args(Scan)):
            mend = "Put them under constants.unit and constants.fractional."
            raise ArchiverError(
                "the regions have both kinds of scan, and constants differ by kind", mend=mend
            )
        if run and run.scan != scan:
            cause = (
                f"the constants of {run.source} are for {run.scan} scans, but a region has {scan}"
            )
            raise ArchiverError(cause, mend="Calibrate with the kind of scan that is analysed.")
        stated, measured = stated_constants(table, scan), run.constants if run else {}
        chosen = constants_in_use(scan, method, measured | stated)
        if unused := stated.keys() - chosen.keys():
            mend = f"Leave it out. That method uses {listed(chosen)}."
            raise ArchiverError(
                f"the {method} method does not use {listed(sorted(unused))}", mend=mend
            )
        sources = dict.fromkeys(measured, run.source if run else "")
        sources |= dict.fromkeys(stated, self.settings.get("constants_source", "the producer"))
        self.used[scan] = {name: (c, sources.get(name, PAPER)) for name, c in chosen.items()}
        for name, constant in chosen.items():
            _record(parameters, f"{name}, {scan} scans", constant)
            if name in sources:
                parameters.add(f"{name}, {scan} scans, source", sources[name])
        return chosen

    def require_all_used(self) -> None:
        for scan in (
            self.settings.get("constants", {}).keys() & set(get_args(Scan)) - self.used.keys()
        ):
            raise ArchiverError(f"no region has {scan} scans", mend=f"Leave constants.{scan} out.")

    def description(self) -> str:
        """Sentences for a label that give each constant that was used, and where it is from."""
        sentences = []
        for scan, constants in self.used.items():
            by_source: dict[str, list[str]] = {}
            for name, (constant, source) in constants.items():
                text = f"{name} = {constant.value:g} +/- {constant.uncertainty:g}"
                by_source.setdefault(source, []).append(text)
            for source, texts in by_source.items():
                sentences.append(
                    f"Calibration constants for {scan} scans, from {source}: {', '.join(texts)}."
                )
        return " ".join(sentences)
