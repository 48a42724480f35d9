"""Reads the calibration tables that the user supplies. No public document gives their values."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tes.science import SpectralShapes, ThermalBand, ThermalModel
from archiver.instruments.tes.science.arrays import Floats, Integers, Texts, floats
from archiver.instruments.tes.science.inertia import frost_plateau
from archiver.instruments.tes.science.model_table import PREDICTIONS
from archiver.instruments.tes.science.samples import SAMPLES, Bands, Channel
from archiver.instruments.tes.space_corrections import read_space_corrections
from archiver.instruments.tes.user_table import Source, UserTable

SENSORS = ("SPECTROMETER", "VISUAL", "THERMAL")
PROFILE_LEVELS = 38
CONDITIONS = {
    "local_time": ((-24, 48), "hours"),
    "solar_longitude": ((-360, 720), "degrees"),
    "latitude": ((-90, 90), "degrees"),
    "albedo": ((0, 1), ""),
    "surface_pressure": ((0, 50), "millibars"),
    "dust_opacity": ((0, 50), ""),
}


class Calibration:
    """The tables under [calibration]. Each is read and checked, whether or not a run needs it."""

    def __init__(self, sources: Mapping[str, Sequence[Source]]) -> None:
        self.tables = {name: [UserTable(one) for one in sources[name]] for name in sources}
        given = {name: tables[0] for name, tables in self.tables.items()}.get
        self.masks = _masks(t) if (t := given("masks")) else {}
        self.space_corrections = read_space_corrections(self.tables.get("space_corrections", []))
        self.gains = _gains(t) if (t := given("gains")) else {}
        self.lamps = _lamps(t) if (t := given("lamps")) else {}
        self.coefficients = _coefficients(t) if (t := given("visible_coefficients")) else {}
        self.band = _thermal_band(t) if (t := given("thermal_response")) else None
        self.models = _thermal_models(t) if (t := given("thermal_model")) else {}
        self.shapes = _spectral_shapes(t) if (t := given("spectral_shapes")) else None
        self.pressure_levels = _pressure_levels(t) if (t := given("pressure_levels")) else None

    def missing(self, name: str, what: str) -> ArchiverError:
        """The error for a value that the observations need, and the table `name` does not give."""
        if name in self.tables:
            cause = f"it has nothing for {what}, which the observations need"
            return self.tables[name][0].rows.error(None, cause, mend="Add those rows.")
        mend = f"Name a table as {name} under [calibration] in the manifest."
        return ArchiverError(f"{name} is needed for {what}", mend=mend)

    def require_masks(self, scan_length: Integers, mask: Integers) -> None:
        """Refuses a spectral mask whose bands are not given."""
        for scan, number in np.unique(np.c_[scan_length, mask][mask > 0], axis=0).tolist():
            if number not in self.masks.get(scan, {}):
                raise self.missing("masks", f"mask {number} at scan length {scan}")

    def gain_factors(self, sensor: str, codes: Texts) -> Floats:
        """The factor of each gain code. A gain that never changes needs none, since it cancels."""
        distinct, code_of = np.unique(codes, return_inverse=True)
        factors = self.gains.get(sensor, {})
        if not distinct[0] or (len(distinct) == 1 and not factors):
            return np.ones(len(codes))
        for code in (code for code in distinct if code not in factors):
            raise self.missing("gains", f"the {sensor.lower()} gain {code}")
        return floats([factors[code] for code in distinct])[code_of]


def _channels(table: UserTable) -> dict[str, Integers]:
    return {
        "scan_length": table.integers("scan_length", 1, 2),
        "detector": table.integers("detector", 1, 6),
    }


def _masks(table: UserTable) -> dict[int, dict[int, list[tuple[int, int]]]]:
    """For each scan length and mask, its bands."""
    limits = {"scan_length": 2, "spectral_mask": 255, "first_sample": 296, "last_sample": 296}
    columns = [table.integers(name, 1, most).tolist() for name, most in limits.items()]
    masks: dict[int, dict[int, list[tuple[int, int]]]] = {1: {}, 2: {}}
    for row, (scan, mask, first, last) in enumerate(zip(*columns, strict=True)):
        masks[scan].setdefault(mask, []).append((first, last))
        try:
            Bands(SAMPLES[scan], masks[scan][mask])
        except ArchiverError as error:
            raise table.rows.error(row, error.cause, mend=error.mend) from None
    return masks


def _gains(table: UserTable) -> dict[str, dict[str, float]]:
    """For each sensor and gain code, the factor by which its voltages were multiplied."""
    keys = {"sensor": table.words("sensor", SENSORS), "code": table.codes("code")}
    table.order(**keys)
    gains: dict[str, dict[str, float]] = defaultdict(dict)
    for sensor, code, factor in zip(
        *keys.values(), table.reals("factor", (1e-9, 1e9)), strict=True
    ):
        gains[sensor][code] = factor
    return dict(gains)


def _lamps(table: UserTable) -> dict[Channel, dict[int, tuple[float, float]]]:
    keys = _channels(table) | {"lamp": table.integers("lamp", 1, 2)}
    table.order(**keys)
    values = (
        table.reals("radiance", (1e-9, 1), "W cm**-2 sr**-1"),
        table.reals("radiance_per_degree"),
    )
    lamps: dict[Channel, dict[int, tuple[float, float]]] = defaultdict(dict)
    for scan, detector, lamp, radiance, slope in zip(*keys.values(), *values, strict=True):
        lamps[scan, detector][lamp] = radiance, slope
    return dict(lamps)


def _coefficients(table: UserTable) -> dict[Channel, tuple[float, float, float]]:
    keys = _channels(table)
    table.order(**keys)
    rows = zip(*keys.values(), *map(table.reals, ("alpha", "beta", "chi")), strict=True)
    return {(scan, detector): (alpha, beta, chi) for scan, detector, alpha, beta, chi in rows}


_remembered_band = lru_cache(maxsize=1)(ThermalBand)


def _thermal_band(table: UserTable) -> ThermalBand:
    wavenumber = table.reals("wavenumber", (0, 1e5), "cm**-1")
    response = table.reals("response", (0, 1e30))
    order = table.order(wavenumber=wavenumber)
    with table.named_in_errors():
        return _remembered_band(tuple(wavenumber[order]), tuple(response[order]))


def _thermal_models(table: UserTable) -> dict[str, ThermalModel]:
    inertia = table.reals("thermal_inertia", (1, 1e5), "J m**-2 K**-1 s**-0.5")
    conditions = {n: table.reals(n, *limits) for n, limits in CONDITIONS.items() if table.has(n)}
    table.order(thermal_inertia=inertia, **conditions)
    predicted = [name for name in PREDICTIONS if table.has(name)] or [PREDICTIONS[0]]
    kelvin = {name: table.reals(name, (60, 400), "kelvin") for name in predicted}
    frosted = frost_plateau(kelvin[PREDICTIONS[0]]) if PREDICTIONS[0] in kelvin else None
    with table.named_in_errors():
        return {
            name: ThermalModel(
                inertia, values, conditions, frosted=frosted, from_orbit=name == PREDICTIONS[1]
            )
            for name, values in kelvin.items()
        }


def _spectral_shapes(table: UserTable) -> SpectralShapes:
    wavenumber = table.reals("wavenumber", (100, 2000), "cm**-1")
    order = table.order(wavenumber=wavenumber)
    shapes = {name: table.reals(name, (-1, 100)) for name in ("dust", "ice")}
    for name, limits in {"hot_bands": (-1, 100), "emissivity": (0, 1.5)}.items():
        if table.has(name):
            shapes[name] = table.reals(name, limits)
    with table.named_in_errors():
        return SpectralShapes(wavenumber[order], **{n: shape[order] for n, shape in shapes.items()})


def _pressure_levels(table: UserTable) -> Floats:
    """The pressure of each item of a temperature profile."""
    level = table.integers("level", 1, PROFILE_LEVELS)
    pressure = table.reals("pressure", (1e-9, 50), "millibars")
    table.order(pressure=pressure)
    order = table.order(level=level)
    if len(level) < PROFILE_LEVELS:
        cause = f"it has {len(level)} levels, and a temperature profile has {PROFILE_LEVELS}"
        raise table.rows.error(None, cause, mend="Give a row for each.")
    return pressure[order]
