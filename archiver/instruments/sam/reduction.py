"""Runs the QMS reduction from level 1A upward, and records every parameter that it uses."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.sam import qms, results, spectra
from archiver.instruments.sam.model import (
    BANDS,
    CALIBRATED,
    CORRECTED,
    MASSES,
    RESULTS,
    SPECTRA,
    ArchiveFile,
    Experiment,
    FileKey,
)
from archiver.instruments.sam.parameters import Parameters
from archiver.instruments.sam.qms.background import (
    FEWEST_FOR_DECAY,
    TRACER_WINDOW,
    alternative_to,
    undersampled,
)
from archiver.instruments.sam.qms.detector import SATURATION
from archiver.instruments.sam.qms.detector_fit import LINEAR_BELOW
from archiver.instruments.sam.qms.dropouts import STRONG
from archiver.instruments.sam.qms.isotopes import paired_rates
from archiver.instruments.sam.qms.readings import Mask, Readings, Region, at_mass, inside
from archiver.instruments.sam.tables import DescribedTable
from archiver.instruments.sam.timing import Instant, Span
from archiver.release.drafts import Note
from archiver.wording import counted, listed

_DETECTORS = {"EM1": qms.EM1, "EM2": qms.EM2}
_RATE = "COUNT/SECOND"


@dataclass
class Reduction:
    """The QMS reduction of one experiment, whose files so far are `items`.

    `notes` gathers messages for the build's report.
    """

    experiment: Experiment
    items: Mapping[FileKey, ArchiveFile]
    notes: list[Note] = field(default_factory=list)
    parameters: Parameters = field(default_factory=Parameters)

    def __post_init__(self) -> None:
        by_version = sorted(self.items.values(), key=lambda item: item.key.version)
        self._latest = {i.key.descriptor: i for i in by_version if i.key.level == CALIBRATED}
        self._latest = {name: self._latest[name] for name in SPECTRA if name in self._latest}
        newest = max(item.key.version for item in self._latest.values())
        self._version: int = self.experiment.qms.get("version", newest)

    def run(self) -> list[ArchiveFile]:
        settings, made = self.experiment.qms, []
        tables = {
            name: i.content
            for name, i in self._latest.items()
            if isinstance(i.content, DescribedTable)
        }
        observed = {name: spectra.readings(table, name) for name, table in tables.items()}
        self._record_periods(tables)
        with self._errors_at("qms.detector"):
            detector = self._detector(observed.get(MASSES))
        true = {name: qms.correct_readings(rows, detector) for name, rows in observed.items()}
        for name, table in tables.items():
            saturated = np.isnan(true[name].rate) & ~np.isnan(observed[name].rate)
            self._count(name, "DTC", true[name], saturated, "saturated, and written as missing")
            made.append(self._corrected(name, "DTC", spectra.corrected_table(table, true[name])))
        net = self._less_background(true) if "background" in settings else {}
        for name, rows in net.items():
            background = spectra.background_table(tables[name], name, rows)
            made.append(self._corrected(name, "BKG", background))
            made.append(self._corrected(name, "BGS", spectra.net_table(tables[name], name, rows)))
        if "analysis" in settings:
            made += self._results(net[MASSES])
        return [*made, ArchiveFile(self._file_key(CORRECTED, "PARAMSX"), self.parameters.table())]

    def _record_periods(self, tables: Mapping[str, DescribedTable]) -> None:
        for name, table in tables.items():
            if self._latest[name].parents:
                period = spectra.stated_period(table, self.experiment) or "Given in each row"
                self.parameters.add(f"Integration period of {name}", period, "SECOND")

    def _detector(self, masses: Readings | None) -> qms.Detector:
        settings, record = self.experiment.qms, self.parameters.add
        given = settings["detector"]
        if isinstance(given, str):
            record("Detector", given)
            detector = _DETECTORS[given]
        elif "fit" in given:
            assert masses
            detector = self._fitted(given, masses)
        else:
            record("Detector", "Coefficients given")
            detector = qms.Detector(given["a"], given["b"])
        detector = replace(
            detector,
            saturation=settings.get("saturation", SATURATION),
            uncertainty_equation=settings.get(
                "uncertainty_equation", detector.uncertainty_equation
            ),
        )
        record("Detector coefficient a", detector.a, "SECOND")
        record("Detector coefficient b", detector.b, "SECOND")
        record("Detector uncertainty equation", detector.uncertainty_equation)
        record("Saturated above", detector.saturation, _RATE)
        record("Saturated if zero between rates of", STRONG, _RATE)
        return detector

    def _fitted(self, given: Mapping[str, Any], masses: Readings) -> qms.Detector:
        major, minor = given["fit"]
        region = given.get("region", (float(masses.time[0]), float(masses.time[-1])))
        ratio = given.get("ratio")
        found = qms.fit_detector(
            *paired_rates(masses, region, major, minor),
            ratio=ratio,
            saturation=self.experiment.qms.get("saturation", SATURATION),
        )
        record = self.parameters.add
        record("Detector", f"Fitted to m/z {major} over {minor}")
        self.parameters.add_region("Detector fit", region)
        if ratio:
            record("Detector fit ratio", ratio)
        else:
            record("Detector fit ratio taken below", LINEAR_BELOW, _RATE)
        # Seven digits outlast the fit's precision, and are the same on every machine.
        a, b = float(f"{found.a:.6e}"), float(f"{found.b:.6e}")
        self.notes.append(Note(f"{self.experiment}: the fitted detector has a = {a}, b = {b}"))
        return qms.Detector(a, b, uncertainty_equation=5)

    def _less_background(self, true: Mapping[str, Readings]) -> dict[str, Readings]:
        settings = self.experiment.qms["background"]
        model, tracer = settings.get("model", "constant"), settings.get("tracer")
        by_mass = {int(mass): name for mass, name in settings.get("by_mass", {}).items()}
        window = settings.get("tracer_window", TRACER_WINDOW)
        self._record_background(settings, model, by_mass, window)
        net = {}
        for name, rows in true.items():
            regions = self._background_regions(name, rows, settings["regions"], MASSES in true)
            if not regions:
                continue
            is_masses = name == MASSES
            with self._errors_at("qms.background"):
                net[name] = qms.subtract_background(
                    rows,
                    regions,
                    model,
                    alternative=settings.get("alternative"),
                    by_mass=by_mass if is_masses else None,
                    tracer=tracer if is_masses or not tracer else at_mass(true[MASSES], tracer),
                    tracer_window=window,
                )
            unknown = np.isnan(net[name].background)
            self._count(name, "BKG", rows, unknown, "missing, for want of a measured background")
            decays = np.full(len(rows), model == "exponential")
            for mass, own in by_mass.items() if is_masses else ():
                decays[np.rint(rows.mass) == mass] = own == "exponential"
            few = decays & undersampled(rows, regions) & ~unknown
            cause = f"from a constant, as a decay needs {FEWEST_FOR_DECAY} background readings"
            self._count(name, "BKG", rows, few, cause)
            if under := int(spectra.is_under_background(net[name]).sum()):
                text = f"{under:,} of {len(rows):,} values are under the background, and flagged"
                self.notes.append(Note(f"{self.experiment}, {name[:4]}BGS: {text}"))
        return net

    def _background_regions(
        self, name: str, rows: Readings, regions: list[Region], has_masses: bool
    ) -> list[Region]:
        """The background regions to use. Those without band scans are skipped for bands."""
        if name != BANDS or not has_masses:
            return regions
        held = [r for r in regions if ((rows.time >= r[0]) & (rows.time <= r[1])).any()]
        if not held:
            text = "no background region holds a band, so BANDBKG and BANDBGS are not written"
            self.notes.append(Note(f"{self.experiment}: {text}", "warning"))
        return held

    def _record_background(
        self, settings: Mapping[str, Any], model: Any, by_mass: Mapping[int, Any], window: int
    ) -> None:
        record, alternative = self.parameters.add, settings.get("alternative")
        record("Background model", model)
        record("Background alternative", alternative_to(model, model, alternative))
        for mass, own in sorted(by_mass.items()):
            record(f"Background model at m/z {mass}", own)
            record(f"Background alternative at m/z {mass}", alternative_to(own, model, alternative))
        if "tracer" in settings:
            record("Background tracer m/z", settings["tracer"])
            record("Background tracer window", window)
        for number, region in enumerate(settings["regions"], 1):
            self.parameters.add_region(f"Background region {number}", region)

    def _results(self, net: Readings) -> Iterator[ArchiveFile]:
        settings = self.experiment.qms["analysis"]
        with self._errors_at("qms.analysis"):
            tables, remarks = results.analyse(net, settings, self.parameters)
        self.notes += [Note(f"{self.experiment}, {remark}", "warning") for remark in remarks]
        used = np.concatenate(
            [net.time[inside(net.time, region)] for region in settings["regions"]]
        )
        span: Span | None = self._latest[MASSES].span
        if span and span[0].clock == net.time[0]:  # Else another column dates the spectra.
            span = Instant(float(used.min())), Instant(float(used.max()))
        parents = [self._file_key(CORRECTED, "MASSBGS")]
        for name, table in tables.items():
            yield ArchiveFile(self._file_key(RESULTS, name), table, span, parents)

    def _file_key(self, level: str, descriptor: str) -> FileKey:
        return FileKey(
            level, "QMS", descriptor, self._version, "CSV" if level == RESULTS else "TAB"
        )

    def _corrected(self, name: str, ending: str, table: DescribedTable) -> ArchiveFile:
        source = self._latest[name]
        return ArchiveFile(
            self._file_key(CORRECTED, name[:4] + ending), table, source.span, [source.key]
        )

    def _count(self, name: str, ending: str, rows: Readings, which: Mask, what: str) -> None:
        """Note how many values the mask `which` selects, and at which masses."""
        if count := int(which.sum()):
            channels = listed(f"{mass:g}" for mass in np.unique(rows.mass[which]))
            where = f"at m/z {channels}" if name == MASSES else f"in band {channels}"
            text = f"{counted(count, 'value')} {where} {'is' if count == 1 else 'are'} {what}"
            self.notes.append(Note(f"{self.experiment}, {name[:4]}{ending}: {text}", "warning"))

    @contextmanager
    def _errors_at(self, setting: str) -> Iterator[None]:
        """Report any error in the block at this setting of the manifest."""
        try:
            yield
        except ArchiverError as error:
            raise self.experiment.error(error.cause, setting, error.mend) from None
