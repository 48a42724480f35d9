"""Builds each file that [gcms] names into products: its decoded tables, and those derived."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import to_ascii
from archiver.instruments.viking.calibration import Calibration
from archiver.instruments.viking.decoding import decode
from archiver.instruments.viking.derived_tables import (
    calibrated_tables,
    chromatogram,
    with_time_and_divider,
)
from archiver.instruments.viking.layouts import table_of
from archiver.instruments.viking.records import Columns, DecodedFile
from archiver.instruments.viking.runs import HOSTS, RawRun, RunCatalog, observation_keywords
from archiver.release.drafts import File, Job, Note, Product
from archiver.release.keywords import UNKNOWN
from archiver.release.manifest import Release

_LONGEST_STEM = 36
# This leaves room for an underscore and eight letters of a table's name.
_LONGEST_SOURCE = _LONGEST_STEM - 9


def plan(release: Release) -> Iterator[Job]:
    settings = release.settings["gcms"]
    paths = release.find(settings["input"], "gcms", "input")
    catalog = RunCatalog(release, paths)
    taken: dict[str, Path] = {}
    for path in paths:
        source = re.sub("[^A-Z0-9]+", "_", path.stem.upper()).strip("_")[:_LONGEST_SOURCE] or "FILE"
        if source in taken:
            cause = f"its products would be named {source}_*, as are those of {taken[source]}"
            raise ArchiverError(cause, path=path, mend="Rename one of the two files.")
        taken[source] = path
        parameters = {
            "path": path,
            "source": source,
            "raw_runs": {host: catalog.raw_run(host, path) for host in HOSTS},
            "observations": settings["observations"],
            "cruise_runs": settings["cruise_runs"],
            "masses": [int(mass) for mass in settings["chromatogram_masses"]],
        }
        yield Job(build_file, parameters, origin=str(path))


def build_file(
    path: Path,
    source: str,
    raw_runs: Mapping[str, RawRun],
    observations: Mapping[str, Mapping[str, Any]],
    cruise_runs: Sequence[int],
    masses: Sequence[int],
) -> Iterator[Product | Note]:
    """The products of one file. Its lander is not known until it is decoded."""
    data = path.read_bytes()
    decoded = decode(data)
    warnings: list[Any] = []
    name = to_ascii(path.name, path=path, place="its name", warnings=warnings).replace('"', "'")
    yield from (Note(str(warning), "warning") for warning in warnings)
    yield from (Note(f"{path}: {text}", "warning") for text in decoded.anomalies)
    yield from (Note(f"{name}: {text}.", "erratum") for text in decoded.gaps + decoded.anomalies)

    host = f"VL{decoded.lander}" if decoded.lander else UNKNOWN
    run = raw_runs[host].number if decoded.run is None else decoded.run
    if run is None:
        yield Note(
            f"{path}: a raw file does not hold its run number, so OBSERVATION_ID is UNK. If you "
            f'know it, add "{path.stem}" = <run> to [gcms.runs.{host}] in the manifest.'
        )
    keywords = {
        "INSTRUMENT_HOST_ID": host,
        "INSTRUMENT_HOST_NAME": f"VIKING LANDER {decoded.lander}" if decoded.lander else UNKNOWN,
        "OBSERVATION_ID": UNKNOWN if run is None else str(run),
        "SOURCE_FILE_NAME": name,
        **observation_keywords(observations.get(host, {}).get(str(run), {})),
    }
    if run in cruise_runs:
        keywords |= {"MISSION_PHASE_NAME": "CRUISE", "TARGET_NAME": "N/A"}
    drafter = _Drafter(decoded, source, keywords)

    md5 = hashlib.md5(data, usedforsecurity=False).hexdigest()
    description = f"Decoded from a file of {len(data)} bytes with the MD5 {md5}."
    tables, products = dict(decoded.tables), {}
    if "SCANS" in tables:
        tables["SCANS"] = with_time_and_divider(tables["SCANS"])
    for table, columns in tables.items():
        products[table] = drafter.product(table, columns, description)
    if "SAMPLES" in tables:
        raw_run = raw_runs[host]
        if raw_run.why_assumed:
            yield _assumed_constants(path, host, raw_run)
        description = f"The constants are {raw_run.origin}. {_formulas(raw_run.calibration)}"
        for table, columns in calibrated_tables(tables["SAMPLES"], raw_run.calibration).items():
            tables[table] = columns
            products[table] = drafter.product(table, columns, description, products["SAMPLES"])
    yield from products.values()
    if "SPECTRA" in tables:
        columns = chromatogram(tables["SPECTRA"], tables.get("SCANS"), masses)
        sources = [products[table] for table in ("SPECTRA", "SCANS") if table in products]
        description = f"Summed from {source}_SPECTRA, whose label says how it was made."
        yield drafter.product("CHROMATOGRAM", columns, description, *sources)


@dataclass(frozen=True)
class _Drafter:
    """Drafts the products of one file, which share a folder and most keywords."""

    decoded: DecodedFile
    source: str
    keywords: Mapping[str, Any]

    def product(self, table: str, columns: Columns, description: str, *sources: Product) -> Product:
        """The product of one table. One that has `sources` is in the derived data set."""
        level = "reduced" if self.decoded.kind == "reduced" else "raw"
        data_set = "derived" if sources else level
        if self.decoded.is_simulated:
            data_set = f"simulated_{data_set}"
            description = f"Simulated data, not flight data. {description}"
        stem = f"{self.source}_{table}"
        if len(stem) > _LONGEST_STEM:
            stem = stem.removesuffix("ATOGRAM")
        layout = table_of("derived" if sources else self.decoded.kind, table, columns)
        return Product(
            [File(f"{stem}.DAT", [layout])],
            type=table.lower(),
            folder=f"DATA/{self.keywords['INSTRUMENT_HOST_ID']}/{level}",
            data_set=data_set,
            keywords={"PRODUCT_TYPE": table, **self.keywords, "DESCRIPTION": description},
            sources=sources,
        )


def _assumed_constants(path: Path, host: str, run: RawRun) -> Note:
    if run.number is None:
        mend = f"give its run in [gcms.runs.{host}]"
    else:
        mend = f"set time_to_mass in [gcms.observations.{host}.{run.number}]"
    return Note(
        f"{path}: its spectra use the usual constants of {host}, as {run.why_assumed}. High masses "
        f"may be off by one. If you can, {mend}.",
        "assumption",
    )


def _formulas(calibration: Calibration) -> str:
    """The conversions with their constants, in words for a label."""

    def written(constants: Sequence[float]) -> str:
        return ", ".join(f"{constant:.9g}" for constant in constants)

    first, second, third = map(written, calibration.volts_to_amps)
    ends = calibration.last_values
    return (
        f"Sample x, from 1, has m/z = 10**(A*x + B), where A, B = "
        f"{written(calibration.time_to_mass)}. A sample of value y is 10**(A + B*y + C*y*y) "
        f"amperes, where A, B, C = {first} up to y = {ends[0]}; {second} up to y = {ends[1]}; "
        f"and {third} above."
    )
