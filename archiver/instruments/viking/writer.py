"""Builds each file that [gcms] names into a product for each of its tables."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import to_ascii
from archiver.instruments.viking.decoding import decode
from archiver.instruments.viking.layouts import table_of
from archiver.release.drafts import File, Job, Note, Product
from archiver.release.keywords import UNKNOWN
from archiver.release.manifest import Release

# With a table's name, this makes the 36 characters that PDS3 allows.
_LONGEST_SOURCE = 27


def plan(release: Release) -> Iterator[Job]:
    settings = release.settings["gcms"]
    runs = {
        host: {name.upper().removesuffix(".PHYS"): int(run) for name, run in table.items()}
        for host, table in settings["runs"].items()
    }
    taken: dict[str, Path] = {}
    for path in release.find(settings["input"], "gcms", "input"):
        stem = path.stem.upper()
        source = re.sub("[^A-Z0-9]+", "_", stem).strip("_")[:_LONGEST_SOURCE] or "FILE"
        if source in taken:
            cause = f"its products would be named {source}_*, as are those of {taken[source]}"
            raise ArchiverError(cause, path=path, mend="Rename one of the two files.")
        taken[source] = path
        parameters = {
            "path": path,
            "source": source,
            "runs": {host: table[stem] for host, table in runs.items() if stem in table},
            "cruise_runs": settings["cruise_runs"],
        }
        yield Job(build_file, parameters, origin=str(path))


def build_file(
    path: Path, source: str, runs: Mapping[str, int], cruise_runs: Sequence[int]
) -> Iterator[Product | Note]:
    data = path.read_bytes()
    decoded = decode(data)
    warnings: list[Any] = []
    name = to_ascii(path.name, path=path, place="its name", warnings=warnings).replace('"', "'")
    yield from (Note(str(warning), "warning") for warning in warnings)
    yield from (Note(f"{path}: {text}", "warning") for text in decoded.doubts)
    yield from (Note(f"{name}: {text}.", "erratum") for text in decoded.gaps + decoded.doubts)

    host = f"VL{decoded.lander}" if decoded.lander else UNKNOWN
    run = runs.get(host) if decoded.run is None else decoded.run
    if run is None:
        yield Note(
            f"{path}: a raw file does not tell its run, so OBSERVATION_ID is UNK. If you know it, "
            f'add "{path.stem}" = <run> to [gcms.runs.{host}] in the manifest.'
        )
    level = "reduced" if decoded.kind == "reduced" else "raw"
    origin = "Simulated data, not flight data. " if decoded.is_simulated else ""
    md5 = hashlib.md5(data, usedforsecurity=False).hexdigest()
    keywords = {
        "INSTRUMENT_HOST_ID": host,
        "INSTRUMENT_HOST_NAME": f"VIKING LANDER {decoded.lander}" if decoded.lander else UNKNOWN,
        "OBSERVATION_ID": UNKNOWN if run is None else str(run),
        "SOURCE_FILE_NAME": name,
        "DESCRIPTION": f"{origin}Decoded from a file of {len(data)} bytes with the MD5 {md5}.",
    }
    if run in cruise_runs:
        keywords |= {"MISSION_PHASE_NAME": "CRUISE", "TARGET_NAME": "N/A"}
    for table, columns in decoded.tables.items():
        yield Product(
            [File(f"{source}_{table}.DAT", [table_of(decoded.kind, table, columns)])],
            type=table.lower(),
            folder=f"DATA/{host}/{level}",
            data_set=f"simulated_{level}" if decoded.is_simulated else level,
            keywords={"PRODUCT_TYPE": table, **keywords},
        )
