"""What is known of a run from outside its file: its number, its conditions and its constants."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from archiver.instruments.viking import reduced
from archiver.instruments.viking.calibration import Calibration
from archiver.release.manifest import Release

HOSTS = ("VL1", "VL2")
# The label's keyword for each setting of [gcms.observations.<host>.<run>], and its unit.
_KEYWORDS = {
    "sol": ("PLANET_DAY_NUMBER", None),
    "sample": ("VIKING:SAMPLE_ID", None),
    "sample_description": ("VIKING:SAMPLE_DESC", None),
    "oven": ("VIKING:OVEN_NUMBER", None),
    "oven_temperature": ("VIKING:OVEN_TEMPERATURE", "DEGC"),
    "purge_gas": ("VIKING:PURGE_GAS", None),
    "column_minutes": ("VIKING:COLUMN_HOLD_DURATION", "MIN"),
    "divider_mode": ("VIKING:DIVIDER_MODE", None),
    "note": ("NOTE", None),
}


@dataclass(frozen=True)
class RawRun:
    """The run that a raw file is of, and the constants to calibrate it with.

    `origin` says where the constants are from, for the label. `why_assumed` is set when they are
    not known to be the run's own.
    """

    number: int | None
    calibration: Calibration
    origin: str
    why_assumed: str | None = None


def observation_keywords(observation: Mapping[str, Any]) -> dict[str, Any]:
    """The label keywords for the conditions of a run."""
    keywords = {}
    for key, (keyword, unit) in _KEYWORDS.items():
        if (value := observation.get(key)) is not None:
            has_unit = unit and not isinstance(value, str)  # UNK and N/A have none.
            keywords[keyword] = {"value": value, "unit": unit} if has_unit else value
    return keywords


class RunCatalog:
    """The runs that the manifest lists, and those whose reduced files are among `inputs`."""

    def __init__(self, release: Release, inputs: Iterable[Path]) -> None:
        self._release = release
        settings = release.settings["gcms"]
        self._numbers = {
            (host, name.upper().removesuffix(".PHYS")): int(run)
            for host, table in settings["runs"].items()
            for name, run in table.items()
        }
        self._usual = {
            host: self._checked(Calibration(**settings["calibration"][host]), "calibration", host)
            for host in HOSTS
        }
        self._listed = {
            (host, int(run)): self._checked(
                replace(self._usual[host], time_to_mass=facts["time_to_mass"]),
                *("observations", host, run, "time_to_mass"),
            )
            for host, table in settings["observations"].items()
            for run, facts in table.items()
            if "time_to_mass" in facts
        }
        self._in_reduced_files: dict[tuple[str, int], Calibration] = {}
        for path in inputs:
            self._read_constants(path)

    def raw_run(self, host: str, path: Path) -> RawRun:
        """The run of the file, if it turns out to be a raw file of that lander."""
        number = self._numbers.get((host, path.stem.upper()))
        if number is None:
            why = "its run is not known"
        elif listed := self._listed.get((host, number)):
            return RawRun(number, listed, f"those listed for run {number}")
        elif not (own := self._in_reduced_files.get((host, number))):
            why = f"the input has no reduced file of run {number}"
        elif fault := own.fault():
            why = f"by the constants in the reduced file of run {number}, {fault}"
        else:
            return RawRun(number, own, f"those in the reduced file of run {number}")
        origin = f"assumed: they are the usual ones of {host}, and high masses may be off by one"
        return RawRun(number, self._usual[host], origin, why)

    def _checked(self, calibration: Calibration, *keys: str) -> Calibration:
        if fault := calibration.fault():
            mend = "Copy the constants from the RUN table of a reduced file, with A first."
            raise self._release.error(f"by these constants, {fault}", "gcms", *keys, mend=mend)
        return calibration

    def _read_constants(self, path: Path) -> None:
        with path.open("rb") as file:
            run = reduced.run_table(file.read(reduced.RECORD_BYTES))
        if run and (lander := reduced.lander_of(run)):
            key = f"VL{lander}", int(run["RUN_NUMBER"][0])
            self._in_reduced_files.setdefault(key, Calibration.from_run_table(run))
