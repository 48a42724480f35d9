"""Plans a TES release, and builds each [[run]] into its tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from archiver.instruments.tes import reduction, tsdr
from archiver.instruments.tes.atmosphere import Atmosphere, OpacityFit
from archiver.instruments.tes.calibration import Calibration
from archiver.instruments.tes.calibration_products import archive_calibration, calibration_product
from archiver.instruments.tes.detectors import Detectors
from archiver.instruments.tes.layouts import data_table, definitions
from archiver.instruments.tes.observations import NO_ORBIT, Observations
from archiver.instruments.tes.reduction import DetectorResults, InertiaLookUp
from archiver.instruments.tes.run import CLOCK, Columns, Run, Settings
from archiver.instruments.tes.science import Quality
from archiver.instruments.tes.science.views import LONGEST_GAP
from archiver.instruments.tes.spectra import calibrated_spectra
from archiver.instruments.tes.user_table import Source, UserTable
from archiver.release.drafts import Companion, File, Job, Keywords, Note, Product, Table
from archiver.release.manifest import Release
from archiver.wording import counted

_RUN_TABLES = ("observations", "detectors", "atmosphere")
_SENSOR_OF_QUALITY = {
    "QUALITY": "spectrometer",
    "VISUAL_QUALITY": "visible bolometer",
    "THERMAL_QUALITY": "thermal bolometer",
}


def plan(release: Release) -> Iterator[Job]:
    entries = dict(release.settings.get("calibration", {}))
    defaults = {
        "layout": "archiver",
        "thermal_model": "supplied",
        "fit_opacity": "spectral_shapes" in entries,
        "longest_gap": entries.pop("longest_gap", LONGEST_GAP),
    } | dict(release.settings.get("processing", {}))
    sources = {name: _sources(release, entries[name], "calibration", name) for name in entries}
    runs, numbers = release.settings.get("run", []), set()
    defaults["has_both_layouts"] = len({run.get("layout", defaults["layout"]) for run in runs}) > 1
    for position, run in enumerate(runs):
        if run["number"] in numbers:
            cause = f"an earlier run has the number {run['number']}"
            raise release.error(cause, "run", position, "number", mend="Give each its own.")
        numbers.add(run["number"])
        if run.get("fit_opacity") and "atmosphere" not in run:
            cause = "the fit of opacities needs temperature profiles"
            mend = "Give the run an atmosphere table that has them."
            raise release.error(cause, "run", position, "fit_opacity", mend=mend)
        parameters = {
            "number": int(run["number"]),
            "inputs": {
                n: _source(release, run[n], "run", position, n) for n in _RUN_TABLES if n in run
            },
            "sources": sources,
            "settings": Settings(**{name: run.get(name, defaults[name]) for name in defaults}),
            "keywords": run.get("keywords", {}),
        }
        yield Job(build_run, parameters, origin=f"run {run['number']}")
    if numbers:
        yield Job(archive_calibration, {"sources": sources}, origin="calibration")


def _source(release: Release, entry: str | Mapping[str, Any], *keys: str | int) -> Source:
    table: Mapping[str, Any] = {"input": entry} if isinstance(entry, str) else entry
    return Source(release.find_one(table["input"], *keys), table.get("read", {}))


def _sources(release: Release, entry: Any, *keys: str) -> list[Source]:
    if isinstance(entry, list):
        return [_source(release, one, *keys, position) for position, one in enumerate(entry)]
    return [_source(release, entry, *keys)]


def build_run(
    number: int,
    inputs: Mapping[str, Source],
    sources: Mapping[str, Sequence[Source]],
    settings: Settings,
    keywords: Keywords,
) -> Iterator[Product | Note]:
    calibration = Calibration(sources)
    tables = {name: UserTable(source) for name, source in inputs.items()}
    observations = Observations(tables["observations"], calibration, settings.longest_gap)
    run = Run(observations, Detectors(tables["detectors"], observations, calibration), calibration)
    atmosphere = Atmosphere(tables["atmosphere"], run) if "atmosphere" in tables else None
    products = _RunProducts(run, number, settings, keywords)
    spectra = calibrated_spectra(run)
    fit = OpacityFit(run, spectra, atmosphere) if atmosphere and settings.fit_opacity else None
    look_up = InertiaLookUp(run, is_built_in=settings.thermal_model == "built-in")
    model = None
    if look_up.table and len(look_up.table.points):
        yield (model := calibration_product("built_in_model", look_up.table.columns(), number))
    state = reduction.observation_columns(run, spectra)
    yield products.observations(state)
    if run.detectors.has_spectrum.any():
        results, records = reduction.radiance_results(run, spectra, look_up)
        var_file = File(f"RAD{number:05}.VAR", [Companion(records)])
        yield from products.of_detectors("RAD", results, model, var_file)
    if run.detectors.has_bolometer.any():
        yield from products.of_detectors("BOL", reduction.bolometer_results(run, look_up), model)
    if products.is_tsdr and (geometry := tsdr.geometry_results(run)).rows.any():
        yield from products.of_detectors("GEO", geometry)
    yield from products.of_atmosphere(state, atmosphere, fit)
    yield from (Note(text, "warning") for table in tables.values() for text in table.warnings())


@dataclass(frozen=True)
class _RunProducts:
    """Makes a run's results into products, in our layouts or the mission's."""

    run: Run
    number: int
    settings: Settings
    keywords: Keywords

    @property
    def is_tsdr(self) -> bool:
        return self.settings.layout == "tsdr"

    def observations(self, columns: Columns) -> Product:
        table = tsdr.observation_table(self.run, columns) if self.is_tsdr else None
        return self._product("OBS", columns, table)

    def of_detectors(
        self, kind: str, results: DetectorResults, model: Product | None = None, *others: File
    ) -> Iterator[Product | Note]:
        """A RAD, BOL or GEO table. `model` is the built-in model's table, if one was made."""
        yield from _uncalibrated(self._name(kind), results.columns)
        table = tsdr.detector_table(kind, self.run, results) if self.is_tsdr else None
        yield self._product(kind, results.columns, table, others, model)

    def of_atmosphere(
        self, state: Columns, atmosphere: Atmosphere | None, fit: OpacityFit | None
    ) -> Iterator[Product | Note]:
        if self.is_tsdr:
            columns = tsdr.atmosphere_results(
                self.run, state["CO2_CONTINUUM_TEMP"], atmosphere, fit
            )
            if len(columns[CLOCK]):
                yield self._product("ATM", columns, tsdr.atmosphere_table(columns))
        elif atmosphere:
            yield self._product("ATM", atmosphere.columns)
        if fit:
            yield from fit.notes(f"run {self.number}")
            if len(fit.columns[CLOCK]):
                yield self._product("OPA", fit.columns)

    def _name(self, kind: str) -> str:
        return f"{kind}{self.number:05}.TAB"

    def _product(
        self,
        kind: str,
        columns: Columns,
        table: Table | None = None,
        others: Sequence[File] = (),
        model: Product | None = None,
    ) -> Product:
        """Without a `table`, the columns are written in our layout."""
        observations = self.run.observations
        if table and self.settings.has_both_layouts:
            table = tsdr.with_own_structure(table)
        table = table or data_table(kind, columns, has_modes=observations.has_modes)
        keywords = {"PRODUCT_TYPE": kind, **_span(observations, columns)}
        if model:
            keywords["DESCRIPTION"] = definitions()["built_in_inertia"].format(run=self.number)
        return Product(
            [File(self._name(kind), [table]), *others],
            type=kind.lower(),
            label="attached",
            keywords={**keywords, **self.keywords},
            sources=[model] if model else (),
        )


def _span(observations: Observations, columns: Columns) -> dict[str, Any]:
    """The label's keywords for the time, clock and orbit of a table's first and last rows."""
    rows = np.flatnonzero(np.isin(observations.clock, columns[CLOCK]))
    orbits = observations.orbit[rows][observations.orbit[rows] != NO_ORBIT]
    return {
        "START_TIME": observations.utc[rows[0]].decode(),
        "STOP_TIME": observations.utc[rows[-1]].decode(),
        "SPACECRAFT_CLOCK_START_COUNT": str(columns[CLOCK][0]),
        "SPACECRAFT_CLOCK_STOP_COUNT": str(columns[CLOCK][-1]),
        "START_ORBIT_NUMBER": orbits.min() if len(orbits) else None,
        "STOP_ORBIT_NUMBER": orbits.max() if len(orbits) else None,
    }


def _uncalibrated(name: str, columns: Columns) -> Iterator[Note]:
    for column in (column for column in _SENSOR_OF_QUALITY if column in columns):
        if len(rows := np.flatnonzero(columns[column] & Quality.NO_CALIBRATION)):
            first = (
                f"clock {columns[CLOCK][rows[0]]}, detector {columns['DETECTOR_NUMBER'][rows[0]]}"
            )
            yield Note(
                f"{name}: the {_SENSOR_OF_QUALITY[column]} lacks calibration views for "
                f"{counted(len(rows), 'row')}, flagged in {column} (first: {first})"
            )
