"""The calibration values that the user supplies, since no public document gives them."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tes.science import ThermalBand, ThermalModel
from archiver.instruments.tes.science.arrays import Floats, Integers
from archiver.instruments.tes.science.samples import SAMPLES, Bands
from archiver.instruments.tes.sheets import Sheet, Source

Channel = tuple[int, int]
"""A scan length and a detector: what is calibrated apart from all else."""

CONDITIONS = {
    "local_time": ((-24, 48), "hours"),
    "solar_longitude": ((-360, 720), "degrees"),
    "latitude": ((-90, 90), "degrees"),
    "albedo": ((0, 1), ""),
    "surface_pressure": ((0, 50), "millibars"),
    "dust_opacity": ((0, 50), ""),
}
PREDICTIONS = ("surface_temperature", "bolometer_temperature")


class Calibration:
    """Everything under [calibration], read and judged whether or not a run needs it."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self.sheets = {name: Sheet(source) for name, source in sources.items()}
        given = self.sheets.get
        self.masks = _masks(s) if (s := given("masks")) else {}
        self.space_corrections = _space_corrections(s) if (s := given("space_corrections")) else {}
        self.lamps = _lamps(s) if (s := given("lamps")) else {}
        self.coefficients = _coefficients(s) if (s := given("visible_coefficients")) else {}
        self.band = _thermal_band(s) if (s := given("thermal_response")) else None
        self.models = _thermal_models(s) if (s := given("thermal_model")) else {}

    def lacks(self, name: str, what: str) -> ArchiverError:
        """The error for a value that the observations need."""
        if name in self.sheets:
            cause = f"it has nothing for {what}, which the observations need"
            return self.sheets[name].rows.error(None, cause, mend="Add those rows.")
        mend = f"Name a table as {name} under [calibration] in the manifest."
        return ArchiverError(f"{name} is needed for {what}", mend=mend)


def _channels(sheet: Sheet) -> dict[str, Integers]:
    return {
        "scan_length": sheet.integers("scan_length", 1, 2),
        "detector": sheet.integers("detector", 1, 6),
    }


def _masks(sheet: Sheet) -> dict[int, dict[int, list[tuple[int, int]]]]:
    """For each scan length and mask, its bands."""
    limits = {"scan_length": 2, "spectral_mask": 255, "first_sample": 296, "last_sample": 296}
    columns = [sheet.integers(name, 1, most).tolist() for name, most in limits.items()]
    masks: dict[int, dict[int, list[tuple[int, int]]]] = {1: {}, 2: {}}
    for row, (scan, mask, first, last) in enumerate(zip(*columns, strict=True)):
        masks[scan].setdefault(mask, []).append((first, last))
        try:
            Bands(SAMPLES[scan], masks[scan][mask])
        except ArchiverError as error:
            raise sheet.rows.error(row, error.cause, mend=error.mend) from None
    return masks


def _space_corrections(sheet: Sheet) -> dict[Channel, Floats]:
    keys = _channels(sheet) | {"sample": sheet.integers("sample", 1, SAMPLES[2])}
    radiance = sheet.reals("spectral_radiance", (-1e-4, 1e-4), "W cm**-2 sr**-1 / cm**-1")
    order = sheet.order(**keys)
    scans, detectors, samples = (values[order] for values in keys.values())
    corrections = {}
    for scan, detector in np.unique(np.c_[scans, detectors], axis=0).tolist():
        own = (scans == scan) & (detectors == detector)
        if not np.array_equal(samples[own], np.arange(1, SAMPLES[scan] + 1)):
            cause = f"{channel_name((scan, detector))} needs samples 1 to {SAMPLES[scan]}"
            raise sheet.rows.error(order[own][0], cause, mend="Give a row for each, and no other.")
        corrections[scan, detector] = radiance[order[own]]
    return corrections


def _lamps(sheet: Sheet) -> dict[Channel, dict[int, tuple[float, float]]]:
    keys = _channels(sheet) | {"lamp": sheet.integers("lamp", 1, 2)}
    sheet.order(**keys)
    values = (
        sheet.reals("radiance", (1e-9, 1), "W cm**-2 sr**-1"),
        sheet.reals("radiance_per_degree"),
    )
    lamps: dict[Channel, dict[int, tuple[float, float]]] = defaultdict(dict)
    for scan, detector, lamp, radiance, slope in zip(*keys.values(), *values, strict=True):
        lamps[scan, detector][lamp] = radiance, slope
    return dict(lamps)


def _coefficients(sheet: Sheet) -> dict[Channel, tuple[float, float, float]]:
    keys = _channels(sheet)
    sheet.order(**keys)
    rows = zip(*keys.values(), *map(sheet.reals, ("alpha", "beta", "chi")), strict=True)
    return {(scan, detector): (alpha, beta, chi) for scan, detector, alpha, beta, chi in rows}


_remembered_band = lru_cache(maxsize=1)(ThermalBand)


def _thermal_band(sheet: Sheet) -> ThermalBand:
    wavenumber = sheet.reals("wavenumber", (0, 1e5), "cm**-1")
    response = sheet.reals("response", (0, 1e30))
    order = sheet.order(wavenumber=wavenumber)
    with sheet.blamed():
        return _remembered_band(tuple(wavenumber[order]), tuple(response[order]))


def _thermal_models(sheet: Sheet) -> dict[str, ThermalModel]:
    inertia = sheet.reals("thermal_inertia", (1, 1e5), "J m**-2 K**-1 s**-0.5")
    conditions = {n: sheet.reals(n, *limits) for n, limits in CONDITIONS.items() if sheet.has(n)}
    sheet.order(thermal_inertia=inertia, **conditions)
    predicted = [name for name in PREDICTIONS if sheet.has(name)] or [PREDICTIONS[0]]
    with sheet.blamed():
        return {
            name: ThermalModel(inertia, sheet.reals(name, (60, 400), "kelvin"), conditions)
            for name in predicted
        }


def channel_name(channel: Channel) -> str:
    return f"detector {channel[1]} at scan length {channel[0]}"
