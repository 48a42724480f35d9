"""Runs the QMS reduction from level 1A upward, and records every parameter that it uses."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from archiver.errors import ArchiverError
from archiver.instruments.sam import constants, corrections, qms, results, spectra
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
from archiver.instruments.sam.qms.background import FEWEST_FOR_DECAY, Background, alternative_to
from archiver.instruments.sam.qms.detector import SATURATION
from archiver.instruments.sam.qms.detector_fit import LINEAR_BELOW
from archiver.instruments.sam.qms.dropouts import STRONG
from archiver.instruments.sam.qms.isotopes import paired_rates
from archiver.instruments.sam.qms.tracer import TRACER_WINDOW, smooth_tracer
from archiver.instruments.sam.qms.tuning import WELL_TUNED
from archiver.instruments.sam.spectra_store import SpectraStore
from archiver.instruments.sam.tables import DescribedTable
from archiver.instruments.sam.temperatures import Temperatures
from archiver.instruments.sam.timing import Instant
from archiver.release.drafts import Note
from archiver.wording import counted, listed

_DETECTORS = {"EM1": qms.EM1, "EM2": qms.EM2}
_RATE = "COUNT/SECOND"


class Reduction:
    """The QMS reduction of one experiment, whose supplied and converted files are `files`.

    Making one corrects the spectra and subtracts their background. `notes` gathers messages for
    the build's report, and `calibration` has the constants, if the run was on a known gas.
    """

    def __init__(self, experiment: Experiment, files: Mapping[FileKey, ArchiveFile]) -> None:
        self.experiment, self._files, self._settings = experiment, files, experiment.qms
        self.notes: list[Note] = []
        self._parameters = Parameters()
        by_version = sorted(files.values(), key=lambda file: file.key.version)
        latest = {file.key.descriptor: file for file in by_version if file.key.level == CALIBRATED}
        self._latest = {name: latest[name] for name in SPECTRA if name in latest}
        self._tables = {
            name: file.content
            for name, file in self._latest.items()
            if isinstance(file.content, DescribedTable)
        }
        self._stores = {
            name: SpectraStore(spectra.readings(table, name))
            for name, table in self._tables.items()
        }
        self._record_periods()
        with self._errors_at("qms.detector"):
            detector = self._detector()
        for name, store in self._stores.items():
            saturated = corrections.correct(store, detector)
            self._count(name, "DTC", saturated, "saturated, and written as missing")
        with self._errors_at("qms.background"):
            self._with_background = list(self._subtract_background())
        self.calibration = self._calibrate()

    def derived_files(self, calibration: constants.Calibration | None) -> list[ArchiveFile]:
        """The files of levels 1B and 2. `calibration` is another experiment's, to use instead."""
        made = list(self._corrected_files())
        if "tuning" in self._settings:
            with self._errors_at("qms.tuning"):
                self._measure_peaks(self._settings["tuning"])
        if "analysis" in self._settings:
            made += self._results(calibration or self.calibration)
        return [*made, self._file(CORRECTED, "PARAMSX", self._parameters.table())]

    def _record_periods(self) -> None:
        for name, table in self._tables.items():
            if self._latest[name].parents:
                period = spectra.stated_period(table, self.experiment) or "Given in each row"
                self._parameters.add(f"Integration period of {name}", period, "SECOND")

    def _detector(self) -> qms.Detector:
        given, record = self._settings["detector"], self._parameters.add
        saturation = self._settings.get("saturation", SATURATION)
        if isinstance(given, str):
            record("Detector", given)
            detector = _DETECTORS[given]
        elif "fit" in given:
            detector = self._fitted(given, saturation)
        else:
            record("Detector", "Coefficients given")
            detector = qms.Detector(given["a"], given["b"])
        equation = self._settings.get("uncertainty_equation", detector.uncertainty_equation)
        detector = replace(detector, saturation=saturation, uncertainty_equation=equation)
        record("Detector coefficient a", detector.a, "SECOND")
        record("Detector coefficient b", detector.b, "SECOND")
        record("Detector uncertainty equation", detector.uncertainty_equation)
        record("Saturated above", detector.saturation, _RATE)
        record("Saturated if zero between rates of", STRONG, _RATE)
        return detector

    def _fitted(self, given: Mapping[str, Any], saturation: float) -> qms.Detector:
        (major, minor), store, record = given["fit"], self._stores[MASSES], self._parameters.add
        region, ratio = given.get("region", store.span), given.get("ratio")
        observed = corrections.peak_readings(store, [major, minor], region, "observed")
        pairs = paired_rates(observed, region, major, minor)
        found = qms.fit_detector(*pairs, ratio=ratio, saturation=saturation)
        record("Detector", f"Fitted to m/z {major} over {minor}")
        self._parameters.add_region("Detector fit", region)
        if ratio:
            record("Detector fit ratio", ratio)
        else:
            record("Detector fit ratio taken below", LINEAR_BELOW, _RATE)
        # Seven digits outlast the fit's precision, and are the same on every machine.
        a, b, aa, ab, bb = (float(f"{each:.6e}") for each in (found.a, found.b, *found.covariance))
        for name, value in (
            ("variance of a", aa),
            ("covariance of a and b", ab),
            ("variance of b", bb),
        ):
            record(f"Detector fit {name}", value, "SECOND**2")
        self.notes.append(Note(f"{self.experiment}: the fitted detector has a = {a}, b = {b}"))
        return qms.Detector(a, b, uncertainty_equation=5, covariance=(aa, ab, bb))

    def _subtract_background(self) -> Iterator[str]:
        """Subtract the background where it is measured, and yield those descriptors."""
        if not (settings := self._settings.get("background")):
            return
        by_mass = {int(mass): name for mass, name in settings.get("by_mass", {}).items()}
        model, window = (
            settings.get("model", "constant"),
            settings.get("tracer_window", TRACER_WINDOW),
        )
        whole = Background(settings["regions"], model, settings.get("alternative"), by_mass)
        self._record_background(whole, settings.get("tracer"), window)
        tracer = None
        if mass := settings.get("tracer"):
            tracer = smooth_tracer(
                corrections.step_readings(self._stores[MASSES], mass, "true"), window, mass
            )
        for name, store in self._stores.items():
            if not (background := self._background_of(name, whole)):
                continue
            unknown, few = corrections.subtract(store, background, tracer)
            self._count(name, "BKG", unknown, "missing, for want of a measured background")
            cause = f"from a constant, as a decay needs {FEWEST_FOR_DECAY} background readings"
            self._count(name, "BKG", few, cause)
            if under := spectra.count_under_background(store):
                text = f"{under:,} of {store.rows:,} values are under the background, and flagged"
                self.notes.append(Note(f"{self.experiment}, {name[:4]}BGS: {text}"))
            yield name

    def _background_of(self, name: str, whole: Background) -> Background | None:
        """The background of one table. Beside mass spectra, bands need not be in every region."""
        store = self._stores[name]
        own = replace(whole, by_mass={}) if name == BANDS else whole
        if name == BANDS and MASSES in self._stores:
            if held := [region for region in whole.regions if store.span_in(region)]:
                return replace(own, regions=held)
            text = "no background region holds a band, so BANDBKG and BANDBGS are not written"
            self.notes.append(Note(f"{self.experiment}: {text}", "warning"))
            return None
        own.require_masses(store.masses)
        for region in own.regions:
            store.require_rows(region)
        return own

    def _record_background(self, background: Background, tracer: float | None, window: int) -> None:
        record, model, other = self._parameters.add, background.model, background.alternative
        record("Background model", model)
        record("Background alternative", alternative_to(model, model, other))
        for mass, own in sorted(background.by_mass.items()):
            record(f"Background model at m/z {mass}", own)
            record(f"Background alternative at m/z {mass}", alternative_to(own, model, other))
        if tracer:
            record("Background tracer m/z", tracer)
            record("Background tracer window", window)
        for number, region in enumerate(background.regions, 1):
            self._parameters.add_region(f"Background region {number}", region)

    def _calibrate(self) -> constants.Calibration | None:
        if "calibration" not in self._settings:
            return None
        with self._errors_at("qms.calibration"):
            settings, source = self._settings["calibration"], str(self.experiment)
            found = constants.calibrate(self._stores[MASSES], settings, source, self._parameters)
        self.notes.append(Note(f"{self.experiment}: the gas gives {found.as_manifest()}"))
        return found

    def _corrected_files(self) -> Iterator[ArchiveFile]:
        with self._errors_at("qms.temperatures"):
            temperatures = Temperatures(self._settings.get("temperatures", {}), self._files)
        temperatures.record(self._parameters)
        for name, table in self._tables.items():
            store, source, channel = self._stores[name], self._latest[name], spectra.CHANNELS[name]
            self._count_temperatures(name, temperatures)
            made = {"DTC": temperatures.joined(spectra.corrected_table(table, store), channel)}
            if name in self._with_background:
                made["BKG"] = spectra.background_table(table, name, store)
                made["BGS"] = temperatures.joined(spectra.net_table(table, name, store), channel)
            for ending, derived in made.items():
                file = self._file(CORRECTED, name[:4] + ending, derived)
                yield replace(file, span=source.span, parents=[source.key, *temperatures.sources])

    def _count_temperatures(self, name: str, temperatures: Temperatures) -> None:
        store, missing = self._stores[name], Counter[str]()
        for number in range(len(store)) if temperatures.sources else ():
            missing.update(temperatures.count_missing(*store.block(number, "time")))
        for column, count in (+missing).items():
            text = f"{column} is missing in {count:,} of {counted(store.rows, 'row')}"
            self.notes.append(Note(f"{self.experiment}, {name[:4]}DTC: {text}", "warning"))

    def _measure_peaks(self, settings: Mapping[str, Any]) -> None:
        region, store = settings["region"], self._stores[MASSES]
        self._parameters.add_region("Tuning region", region)
        for mass in settings["masses"]:
            stage: corrections.Stage = "net" if self._with_background else "true"
            readings = corrections.peak_readings(store, [mass], region, stage)
            centre, width = qms.peak_shape(readings, region, mass)
            remark = centre.note
            for what, found in () if remark else (("centre", centre), ("width", width)):
                self._parameters.add(f"Peak {what} at m/z {mass}", f"{found.value:.4f}", "DALTON")
                error = f"{found.uncertainty:.2g}"
                self._parameters.add(f"Peak {what} at m/z {mass}, uncertainty", error, "DALTON")
            if abs(centre.value - mass) > WELL_TUNED + 2 * centre.uncertainty:
                remark = (
                    f"the peak of m/z {mass} is at {centre.value:.2f}, so unit scans miss its top"
                )
            if remark:
                self.notes.append(Note(f"{self.experiment}, tuning: {remark}", "warning"))

    def _results(self, calibration: constants.Calibration | None) -> Iterator[ArchiveFile]:
        settings, store = self._settings["analysis"], self._stores[MASSES]
        with self._errors_at("qms.analysis"):
            tables, remarks = results.analyse(store, settings, calibration, self._parameters)
        self.notes += [Note(f"{self.experiment}, {remark}", "warning") for remark in remarks]
        used = [end for region in settings["regions"] for end in store.require_rows(region)]
        span = self._latest[MASSES].span
        if span and span[0].clock == store.span[0]:  # Else another column dates the spectra.
            span = Instant(min(used)), Instant(max(used))
        parents = [self._key(CORRECTED, "MASSBGS")]
        for name, table in tables.items():
            yield replace(self._file(RESULTS, name, table), span=span, parents=parents)

    def _key(self, level: str, descriptor: str) -> FileKey:
        newest = max(file.key.version for file in self._latest.values())
        version = self._settings.get("version", newest)
        return FileKey(level, "QMS", descriptor, version, "CSV" if level == RESULTS else "TAB")

    def _file(self, level: str, descriptor: str, table: DescribedTable) -> ArchiveFile:
        is_fixed = "version" in self._settings or self.experiment.has_version
        return ArchiveFile(self._key(level, descriptor), table, fixed_version=is_fixed)

    def _count(self, name: str, ending: str, tally: corrections.Tally, what: str) -> None:
        """Note how many values a tally has, and at which masses."""
        if tally.count:
            channels = listed(f"{mass:g}" for mass in sorted(tally.masses))
            where = f"at m/z {channels}" if name == MASSES else f"in band {channels}"
            text = f"{counted(tally.count, 'value')} {where} {'is' if tally.count == 1 else 'are'}"
            self.notes.append(
                Note(f"{self.experiment}, {name[:4]}{ending}: {text} {what}", "warning")
            )

    @contextmanager
    def _errors_at(self, setting: str) -> Iterator[None]:
        """Report an error in the block at this setting of the manifest, unless it names a file."""
        try:
            yield
        except ArchiverError as error:
            if error.path:
                raise
            raise self.experiment.error(error.cause, setting, error.mend) from None
