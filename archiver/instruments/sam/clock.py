"""Converts between the rover's clock and UTC with the user's SPICE kernels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

from archiver.errors import ArchiverError, missing_extra
from archiver.instruments.marstime import MSL, clock_text, local_time

_SPACECRAFT = -76
_TICKS_PER_SECOND = 65536
_NEEDED = {
    "SCLK01_COEFFICIENTS_76": "MSL's clock kernel, such as MSL_76_SCLKSCET.00019.tsc",
    "DELTET/DELTA_AT": "a leap-seconds kernel, such as naif0012.tls",
}
# SPICE keeps its kernels and its error state in globals, and a Dask worker has several threads.
_SPICE_LOCK = Lock()


@dataclass(frozen=True)
class Clock:
    """Converts counts in partition 1. A count is in seconds, with a decimal fraction."""

    kernels: Sequence[Path]

    def utc(self, count: float) -> str:
        seconds, ticks = divmod(round(count * _TICKS_PER_SECOND), _TICKS_PER_SECOND)
        if seconds < 0:
            raise ArchiverError(f"the clock count {count:.3f} is negative")
        with _SPICE_LOCK, self._loaded(f"the clock count {count:.3f}") as spice:
            return str(spice.et2utc(spice.scs2e(_SPACECRAFT, f"1/{seconds}-{ticks}"), "ISOC", 3))

    def count(self, utc: str) -> float:
        with _SPICE_LOCK, self._loaded(f"the time {utc}") as spice:
            seconds, ticks = spice.sce2s(_SPACECRAFT, spice.utc2et(utc)).split("/")[1].split("-")
            return int(seconds) + int(ticks) / _TICKS_PER_SECOND

    @contextmanager
    def _loaded(self, subject: str) -> Iterator[Any]:
        """Yield spiceypy with the kernels loaded, and unload them after: the pool is global."""
        try:
            import spiceypy as spice
        except ImportError:
            raise missing_extra("spice", "converting clock counts with SPICE kernels") from None
        loaded: list[str] = []
        try:
            for path in self.kernels:
                loaded.append(str(path))
                _load(spice, path)
            for variable, kernel in _NEEDED.items():
                if not spice.expool(variable):
                    raise ArchiverError(f"no kernel defines {variable}", mend=f"Add {kernel}.")
            yield spice
        except spice.SpiceyError as error:
            raise ArchiverError(
                f"SPICE cannot convert {subject}: {error.short}",
                mend="Check that it is a time of the mission, and that the kernels are whole.",
            ) from None
        finally:
            for name in reversed(loaded):
                spice.unload(name)


def _load(spice: Any, path: Path) -> None:
    if not path.is_file():
        raise ArchiverError("there is no such kernel", path=path, mend="Correct its path.")
    try:
        spice.furnsh(str(path))
    except spice.SpiceyError as error:
        raise ArchiverError(
            f"SPICE cannot load this kernel: {error.short}",
            path=path,
            mend="Use an unedited kernel from NAIF.",
        ) from None


def mars_time(utc: str) -> tuple[int, str]:
    """The sol, and the local mean solar time as 'hh:mm:ss.fff'."""
    # numpy has no leap second; the last ordinary one is within the clock's accuracy.
    sol, mean_hours, _ = local_time(utc.replace("T23:59:60", "T23:59:59"), MSL)
    return int(sol), str(clock_text(mean_hours, 3).item())
