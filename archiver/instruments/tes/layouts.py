"""The layouts of schemas/tes/tables.toml, joined to their data."""

import tomllib
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from archiver.instruments.tes.science import Quality
from archiver.release.drafts import File, Table
from archiver.resources import SCHEMAS
from archiver.writers.tables import ColumnSpec, TableSpec


@cache
def _definitions() -> dict[str, Any]:
    return tomllib.loads((SCHEMAS / "tes" / "tables.toml").read_text(encoding="ascii"))


def _column(name: str) -> ColumnSpec:
    settings = dict(_definitions()["columns"][name])
    settings = _definitions()["types"][settings.pop("type")] | settings
    if name.endswith("QUALITY"):
        bits = (f"{flag.value} = {_definitions()['quality'][flag.name]}" for flag in Quality)
        settings["description"] += f" It is the sum of: {'; '.join(bits)}."
    return ColumnSpec(name, **settings)


def data_table(kind: str, columns: Mapping[str, Any]) -> Table:
    """An OBS, RAD, BOL or ATM table. The layout is fixed, so that all runs share its FMT."""
    definition = _definitions()["tables"][kind]
    key = definition["key"]
    spec = TableSpec(
        form="binary",
        members=tuple(map(_column, definition["columns"])),
        name=kind,
        description=definition["description"],
        structure=f"{kind}.FMT",
        keywords={
            "PRIMARY_KEY": key,
            "START_PRIMARY_KEY": [columns[name][0] for name in key],
            "STOP_PRIMARY_KEY": [columns[name][-1] for name in key],
        },
    )
    masked = {
        name: np.ma.masked_invalid(values) if values.dtype.kind == "f" else values
        for name, values in columns.items()
    }
    return Table(spec, masked, structure_beside=True)


def calibration_file(kind: str, columns: Mapping[str, Any]) -> File:
    definition, described = (
        _definitions()["calibration"][kind],
        _definitions()["calibration_columns"],
    )
    spec = TableSpec(
        form="ascii" if definition["file"].endswith(".TAB") else "binary",
        members=tuple(ColumnSpec(name.upper(), **described[name.upper()]) for name in columns),
        description=definition["description"],
    )
    return File(definition["file"], [Table(spec, columns)])
