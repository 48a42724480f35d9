"""Builds each [[run]] into OBS, RAD, BOL and ATM tables, and archives the calibration values."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from archiver.instruments.tes import reduction
from archiver.instruments.tes.calibration import Calibration
from archiver.instruments.tes.layouts import calibration_file, data_table
from archiver.instruments.tes.observations import NO_ORBIT, Detectors, Observations
from archiver.instruments.tes.reduction import CLOCK, Columns, Run
from archiver.instruments.tes.science import Quality, line_widths, wavenumbers
from archiver.instruments.tes.science.samples import DETECTORS, SAMPLES
from archiver.instruments.tes.science.views import LONGEST_GAP
from archiver.instruments.tes.sheets import Sheet, Source
from archiver.release.drafts import Companion, File, Job, Keywords, Note, Product
from archiver.release.manifest import Release
from archiver.wording import counted

_RUN_TABLES = ("observations", "detectors", "atmosphere")
_CHANNELS = {
    "QUALITY": "spectrometer",
    "VISUAL_QUALITY": "visible bolometer",
    "THERMAL_QUALITY": "thermal bolometer",
}


def plan(release: Release) -> Iterator[Job]:
    settings = dict(release.settings.get("calibration", {}))
    longest_gap = settings.pop("longest_gap", LONGEST_GAP)
    sources = {name: _source(release, settings[name], "calibration", name) for name in settings}
    numbers = set()
    for position, run in enumerate(release.settings.get("run", [])):
        if run["number"] in numbers:
            cause = f"an earlier run has the number {run['number']}"
            raise release.error(cause, "run", position, "number", mend="Give each its own.")
        numbers.add(run["number"])
        parameters = {
            "number": int(run["number"]),
            "tables": {
                n: _source(release, run[n], "run", position, n) for n in _RUN_TABLES if n in run
            },
            "sources": sources,
            "longest_gap": longest_gap,
            "keywords": run.get("keywords", {}),
        }
        yield Job(build_run, parameters, origin=f"run {run['number']}")
    if numbers:
        yield Job(archive_calibration, {"sources": sources}, origin="calibration")


def _source(release: Release, entry: str | Mapping[str, Any], *keys: str | int) -> Source:
    table: Mapping[str, Any] = {"input": entry} if isinstance(entry, str) else entry
    return Source(release.find_one(table["input"], *keys), table.get("read", {}))


def build_run(
    number: int,
    tables: Mapping[str, Source],
    sources: Mapping[str, Source],
    longest_gap: float,
    keywords: Keywords,
) -> Iterator[Product | Note]:
    calibration = Calibration(sources)
    sheets = {name: Sheet(source) for name, source in tables.items()}
    observations = Observations(sheets["observations"], calibration, longest_gap)
    detectors = Detectors(sheets["detectors"], observations, calibration)
    run = Run(observations, detectors, calibration)

    def table(kind: str, columns: Columns, *others: File) -> Iterator[Product | Note]:
        name = f"{kind}{number:05}.TAB"
        yield from _uncalibrated(name, columns)
        yield Product(
            [File(name, [data_table(kind, columns)]), *others],
            type=kind.lower(),
            label="attached",
            keywords={"PRODUCT_TYPE": kind, **_span(observations, columns), **keywords},
        )

    spectra = reduction.calibrated_spectra(run)
    continuum = reduction.co2_continuum(run, spectra)
    yield from table("OBS", reduction.observation_columns(observations, continuum))
    if detectors.has_spectrum.any():
        columns, records = reduction.radiance_columns(run, spectra)
        yield from table("RAD", columns, File(f"RAD{number:05}.VAR", [Companion(records)]))
    if detectors.has_bolometer.any():
        yield from table("BOL", reduction.bolometer_columns(run))
    if "atmosphere" in sheets:
        yield from table("ATM", reduction.atmosphere_columns(sheets["atmosphere"], observations))
    yield from (Note(text, "warning") for sheet in sheets.values() for text in sheet.warnings())


def _span(observations: Observations, columns: Columns) -> dict[str, Any]:
    """The keywords that tell of a table's first and last rows."""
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
    for column in (column for column in _CHANNELS if column in columns):
        if len(rows := np.flatnonzero(columns[column] & Quality.NO_CALIBRATION)):
            first = (
                f"clock {columns[CLOCK][rows[0]]}, detector {columns['DETECTOR_NUMBER'][rows[0]]}"
            )
            yield Note(
                f"{name}: the {_CHANNELS[column]} lacks calibration views for "
                f"{counted(len(rows), 'row')}, flagged in {column} (first: {first})"
            )


def archive_calibration(sources: Mapping[str, Source]) -> Iterator[Product | Note]:
    calibration = Calibration(sources)
    tables: dict[str, Columns] = {"samples": _samples()}
    tables |= {name: sheet.used for name, sheet in calibration.sheets.items()}
    if band := calibration.band:
        tables["look_up"] = {"temperature": band.temperatures, "band_radiance": band.radiances}
    spans = ["START_TIME", "STOP_TIME", CLOCK, "SPACECRAFT_CLOCK_STOP_COUNT"]
    for name, columns in tables.items():
        yield Product(
            [calibration_file(name, columns)],
            type="calibration",
            folder="CALIB",
            label="detached",
            keywords=dict.fromkeys(spans, "N/A"),
        )
    for sheet in calibration.sheets.values():
        yield from (Note(text, "warning") for text in sheet.warnings())


def _samples() -> Columns:
    channels = list(product(SAMPLES, DETECTORS))
    counts = [SAMPLES[scan] for scan, _ in channels]
    scan_length, detector = np.repeat(channels, counts, axis=0).T
    return {
        "scan_length": scan_length,
        "detector": detector,
        "sample": np.concatenate([np.arange(1, count + 1) for count in counts]),
        "wavenumber": np.concatenate([wavenumbers(number, scan) for scan, number in channels]),
        "line_width": np.concatenate([line_widths(number, scan) for scan, number in channels]),
    }
