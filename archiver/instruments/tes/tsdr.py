"""Makes tables in the layouts of the mission's archive, which schemas/tes/tsdr.toml defines.

Those are its Time Sequential Data Records. Each column is filled from a result in our own layouts,
from a column of the user's, or with a constant.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.instruments.tes.atmosphere import (
    PROFILE,
    Atmosphere,
    OpacityFit,
    mean_surface_pressure,
)
from archiver.instruments.tes.calibration import PROFILE_LEVELS
from archiver.instruments.tes.layouts import binary_table, definitions, quality_bits
from archiver.instruments.tes.reduction import DetectorResults
from archiver.instruments.tes.run import CLOCK, Columns, Run
from archiver.instruments.tes.science.arrays import Floats, Integers
from archiver.instruments.tes.science.opacity import HOT_BAND_OPACITY
from archiver.instruments.tes.science.views import SCENES
from archiver.instruments.tes.user_table import UserTable
from archiver.release.drafts import Table
from archiver.writers.tables import ColumnSpec

_VIEW_CODES = {
    "PLANET": "P",
    "LIMB": "L",
    "SPACE": "S",
    "REFERENCE": "R",
    "LAMP1": "1",
    "LAMP2": "2",
}
_GREATEST_OPACITY_ERROR = 0.05  # the whole uncertainty of section 7.2
_OPACITY_ITEMS = 9
_NO_RATING = 255

_Source = Callable[[str], tuple[UserTable, Integers]]
"""For the name of an input column: the table that would have it, and the rows to take."""


def observation_table(run: Run, results: Columns) -> Table:
    table, order = run.observations.table, run.observations.order
    others = table.reals("diagnostic_temperature", (0, 655), "kelvin", needed=False, items=[3])
    views, view_of = np.unique(results["VIEW"], return_inverse=True)
    further = {
        "VIEW_CODE": np.array([_VIEW_CODES[view] for view in views])[view_of],
        "SCAN_CODE": results["SCAN_LENGTH"].astype(str),
        "TEMPERATURES": np.c_[results["DETECTOR_TEMPERATURE"], others[order]],
    }
    return _table("OBS", results | further, lambda _: (table, order))


def detector_table(kind: str, run: Run, results: DetectorResults) -> Table:
    """A RAD, BOL or GEO table."""

    def source(name: str) -> tuple[UserTable, Integers]:
        table, rows = run.detectors.source_of(name)
        return table, rows[results.rows]

    columns = dict(results.columns)
    if kind == "BOL":
        columns["QUALITY"] = columns["VISUAL_QUALITY"] << 8 | columns["THERMAL_QUALITY"]
    return _table(kind, columns, source)


def geometry_results(run: Run) -> DetectorResults:
    """The rows of GEO: those of planet and limb views, if the input has any geometry."""
    detectors, columns = run.detectors, definitions("tsdr")["GEO"]["columns"].values()
    has_geometry = any(detectors.has(column["input"]) for column in columns if "input" in column)
    rows = detectors.views.of(*SCENES) & (detectors.scan == 1) & has_geometry
    keys = {CLOCK: detectors.clock[rows], "DETECTOR_NUMBER": detectors.number[rows]}
    return DetectorResults(keys, rows)


def atmosphere_results(
    run: Run, continuum: Floats, atmosphere: Atmosphere | None, fit: OpacityFit | None
) -> Columns:
    """The results for ATM, with a row for each observation that has a continuum or a retrieval.

    A supplied opacity is never replaced by a fitted one. The layout has no place for a fit's
    errors, so it takes only the fits that are within the document's uncertainty.
    """
    clock = run.observations.clock

    def spread(part: Atmosphere | OpacityFit | None, name: str, *items: int) -> Floats:
        values = np.full((len(clock), *items), np.nan)
        if part:
            given = np.ma.filled(part.columns[name].astype(float), np.nan)
            values[np.searchsorted(clock, part.columns[CLOCK])] = given
        return values

    opacity = np.full((len(clock), _OPACITY_ITEMS), np.nan)
    opacity[:, 0], opacity[:, 1] = (spread(atmosphere, n) for n in ("DUST_OPACITY", "ICE_OPACITY"))
    is_supplied = np.isfinite(opacity).any(axis=1)
    error = np.maximum(spread(fit, "DUST_OPACITY_ERROR"), spread(fit, "ICE_OPACITY_ERROR"))
    is_fitted = ~is_supplied & (error <= _GREATEST_OPACITY_ERROR)
    for item, name in ((0, "DUST_OPACITY"), (1, "ICE_OPACITY"), (3, "SURFACE_AMPLITUDE")):
        opacity[is_fitted, item] = spread(fit, name)[is_fitted]
    opacity[is_fitted, 2] = HOT_BAND_OPACITY
    pressure = spread(atmosphere, "SURFACE_PRESSURE")
    profile_rating, opacity_rating = (
        np.nan_to_num(spread(atmosphere, name), nan=_NO_RATING).astype(np.int64)
        for name in ("TEMPERATURE_PROFILE_RATING", "ATMOSPHERIC_OPACITY_RATING")
    )
    as_supplied = ("TEMPERATURE_PROFILE_RESIDUAL", "CO2_DOWNWELLING_FLUX", "TOTAL_DOWNWELLING_FLUX")
    columns = {name: spread(atmosphere, name) for name in as_supplied} | {
        CLOCK: clock,
        "SURFACE_PRESSURE": np.where(np.isnan(pressure), mean_surface_pressure(run), pressure),
        PROFILE: spread(atmosphere, PROFILE, PROFILE_LEVELS),
        "CO2_CONTINUUM_TEMP": continuum,
        "FITTED_TEMPERATURE": np.where(
            is_fitted, spread(fit, "FITTED_SURFACE_TEMPERATURE"), np.nan
        ),
        "NADIR_OPACITY": opacity,
        "NADIR_OPACITY_RESIDUAL": np.where(
            is_fitted,
            spread(fit, "RADIANCE_RESIDUAL"),
            spread(atmosphere, "NADIR_OPACITY_RESIDUAL"),
        ),
        "QUALITY": profile_rating << 8 | opacity_rating,
        "OPACITY_ORIGIN": np.select([is_supplied, is_fitted], ["USER", "FIT"], ""),
    }
    rows = np.isfinite(continuum) | np.isfinite(spread(atmosphere, CLOCK))
    return {name: values[rows] for name, values in columns.items()}


def atmosphere_table(results: Columns) -> Table:
    return _table("ATM", results, None)


def with_own_structure(table: Table) -> Table:
    """The table with a FMT name that our layouts do not use, for a volume that has both."""
    return replace(table, spec=replace(table.spec, structure=f"{table.spec.name}_TSDR.FMT"))


def _table(kind: str, results: Columns, source: _Source | None) -> Table:
    definition = definitions("tsdr")[kind]
    members, columns = [], {}
    for name, settings in definition["columns"].items():
        spec = _spec(name, settings)
        if source and "input" in settings:
            table, rows = source(settings["input"])
            values = _read(table, spec, settings)[rows]
        elif "constant" in settings:
            values = np.full(len(results[CLOCK]), settings["constant"])
        else:
            values = results[settings.get("result", name)]
        if spec.physical:  # a result too large for the mission's type has no place in it
            low, high = _range_of(spec)
            values = np.where((values < low) | (values > high), np.nan, values)
        members.append(spec)
        columns[spec.name] = values
    description = f"{definition['description']} {definitions('tsdr')['provenance']}"
    return binary_table(kind, members, columns, definition["key"], description, f"{kind}.FMT")


def _spec(name: str, settings: Mapping[str, Any]) -> ColumnSpec:
    spec = dict(definitions("tsdr")["types"][settings["type"]])
    spec |= {key: settings[key] for key in ("description", "unit", "items") if key in settings}
    if "scale" in settings:
        spec |= {"scaling_factor": settings["scale"], "physical": True}
    if settings.get("always"):
        del spec["missing_constant"]
    if name.islower():
        spec["keywords"] = {**spec.get("keywords", {}), "ALIAS_NAME": name}
    spec["bit_columns"] = [
        bits | {"description": bits["description"].format(bits=quality_bits())}
        for bits in settings.get("bits", ())
    ]
    return ColumnSpec.from_mapping({"name": name.upper(), **spec})


def _range_of(spec: ColumnSpec) -> tuple[float, float]:
    """The least and greatest true value that an integer column holds beside its constant."""
    count, scale = 1 << 8 * (spec.bytes or 0), spec.scaling_factor or 1
    if spec.data_type == "MSB_INTEGER":
        return (1 - count // 2) * scale, (count // 2 - 1) * scale
    return 0, (count - 1 - (spec.missing_constant is not None)) * scale


def _read(table: UserTable, spec: ColumnSpec, settings: Mapping[str, Any]) -> np.ndarray:
    """A column of the user's, refused by its line if the mission's type cannot hold it."""
    name = settings["input"]
    if spec.data_type == "CHARACTER":
        return table.codes(name, needed=False, width=spec.bytes or 1)
    low, high = settings.get("limits") or _range_of(spec)
    if not spec.unit:
        absent = 0 if spec.missing_constant is None else -1
        counts = table.integers(name, int(low), int(high), absent)
        return np.ma.MaskedArray(counts, counts < 0)
    if period := settings.get("period"):
        values = table.reals(name, (-period, 2 * period), spec.unit.lower(), needed=False)
        return values % float(period)
    values = table.reals(name, (low, high), spec.unit.lower(), needed=False)
    if settings.get("digitized"):
        steps = values / settings["scale"]
        for row in np.flatnonzero(np.abs(steps - np.rint(steps)) > 0.1)[:1]:
            message = f"{name} is archived rounded to the layout's steps of {settings['scale']:.6g}"
            table.rows.warn(row, message)
    return values
