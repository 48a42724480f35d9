"""Makes tables in our own layouts, which schemas/tes/tables.toml defines."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from archiver.instruments.tes.science import Quality
from archiver.release.drafts import File, Table
from archiver.resources import SCHEMAS
from archiver.writers.tables import ColumnSpec, TableSpec


@cache
def definitions(name: str = "tables") -> dict[str, Any]:
    return tomllib.loads((SCHEMAS / "tes" / f"{name}.toml").read_text(encoding="ascii"))


def quality_bits() -> str:
    """The sentence that explains the bits of a quality column."""
    bits = (f"{flag.value} = {definitions()['quality'][flag.name]}" for flag in Quality)
    return f"It is the sum of: {'; '.join(bits)}."


def _column(name: str) -> ColumnSpec:
    settings = dict(definitions()["columns"][name])
    settings = definitions()["types"][settings.pop("type")] | settings
    if name.endswith("QUALITY"):
        settings["description"] += f" {quality_bits()}"
    return ColumnSpec(name, **settings)


def data_table(kind: str, columns: Mapping[str, Any], *, has_modes: bool = False) -> Table:
    """An OBS, RAD, BOL, ATM or OPA table. The layout is fixed, so that all runs share its FMT.

    A run that gives the instrument's modes has further columns, and so FMT files of other names.
    """
    definition = definitions()["tables"][kind]
    further = definition.get("mode_columns", []) if has_modes else []
    key = definition["key"] + (definition.get("mode_key", []) if has_modes else [])
    members = [_column(name) for name in definition["columns"] + further]
    structure = f"{kind}_MODE.FMT" if further else f"{kind}.FMT"
    return binary_table(kind, members, columns, key, definition["description"], structure)


def binary_table(
    kind: str,
    members: Sequence[ColumnSpec],
    columns: Mapping[str, Any],
    key: Sequence[str],
    description: str,
    structure: str,
) -> Table:
    """A table in the form of the mission's: binary, with a primary key and its FMT beside it."""
    spec = TableSpec(
        form="binary",
        members=members,
        name=kind,
        description=description,
        structure=structure,
        keywords={
            "PRIMARY_KEY": key,
            "START_PRIMARY_KEY": [columns[name][0] for name in key],
            "STOP_PRIMARY_KEY": [columns[name][-1] for name in key],
        },
    )
    data = {member.name: columns[member.name] for member in members}
    masked = {
        name: np.ma.masked_invalid(values) if values.dtype.kind == "f" else values
        for name, values in data.items()
    }
    return Table(spec, masked, structure_beside=True)


def calibration_file(kind: str, columns: Mapping[str, Any], run: int = 0) -> File:
    """A table of CALIB. `run` is for a kind that each run has its own of."""
    definition, described = definitions()["calibration"][kind], definitions()["calibration_columns"]
    spec = TableSpec(
        form="ascii" if definition["file"].endswith(".TAB") else "binary",
        members=tuple(ColumnSpec(name.upper(), **described[name.upper()]) for name in columns),
        description=definition["description"],
    )
    return File(definition["file"].format(run=run), [Table(spec, columns)])
