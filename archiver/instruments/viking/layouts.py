"""Lays out tables for writing, with the descriptions in schemas/viking/tables.toml."""

import tomllib
from functools import cache
from typing import Any, Literal

import numpy as np

from archiver.instruments.viking import lander1, lander2, reduced
from archiver.instruments.viking.records import MISSING, Array, Columns, Kind, field_offsets
from archiver.release.drafts import Table
from archiver.resources import SCHEMAS
from archiver.writers.tables import ColumnSpec, TableSpec

_DATA_TYPES = {"u": "MSB_UNSIGNED_INTEGER", "i": "MSB_INTEGER", "f": "IEEE_REAL", "S": "CHARACTER"}
_TEXT_BYTES = {"TITLE": 80, "TEXT": 80, "DIVIDER_BASIS": 10}
# The record that a table's columns come from, and what its offsets count from.
_SOURCES = {
    ("reduced", "RUN"): (reduced.HEADER, "the header record"),
    ("reduced", "SCANS"): (reduced.SCAN, "the scan's record"),
    ("reduced", "SPECTRA"): (reduced.SCAN, "the scan's record"),
    ("lander2", "SCANS"): (lander2.SCAN, "the scan's record"),
    ("lander2", "SAMPLES"): (lander2.SCAN, "the scan's record"),
    ("lander1", "PACKETS"): (lander1.FRAME, "the packet's body"),
}


@cache
def _definitions() -> dict[str, Any]:
    return tomllib.loads((SCHEMAS / "viking" / "tables.toml").read_text(encoding="ascii"))


def table_of(kind: Kind | Literal["derived"], name: str, columns: Columns) -> Table:
    """The draft of a binary table. Tables of one `kind` and `name` share a FMT file."""
    definition = _definitions()["tables"][kind].get(name) or _definitions()["tables"]["any"][name]
    members = [_column(kind, name, *column) for column in columns.items()]
    spec = TableSpec("binary", members, name=name, **definition)
    data = {
        member.name: np.ma.masked_equal(values, MISSING) if member.missing_constant else values
        for member, values in zip(members, columns.values(), strict=True)
    }
    return Table(spec, data)


def _column(kind: str, table: str, name: str, values: Array) -> ColumnSpec:
    described = _definitions()["columns"]
    original = name.removesuffix("_COPY")
    if original != name:
        settings: dict[str, Any] = {"description": f"The record's second copy of {original}."}
    elif name in reduced.CONSTANTS:
        family, _, letter = name.rpartition("_")
        settings = {"description": f"Coefficient {letter} of {_definitions()['curves'][family]}."}
    else:
        # UNKNOWN_00C and CURRENT_AT_44 are described as UNKNOWN and CURRENT_AT.
        own = described.get(name) or described[name.rpartition("_")[0]]
        settings = {"description": own} if isinstance(own, str) else dict(own)
        if kind == "derived":
            settings |= _definitions()["derived_columns"].get(name, {})
    if (kind, table) in _SOURCES:
        record, whole = _SOURCES[kind, table]
        if name in (fields := field_offsets(record)):
            settings["description"] += f" Source: offset {fields[name]} of {whole}."
    return ColumnSpec(
        name,
        _DATA_TYPES[values.dtype.kind],
        _TEXT_BYTES[name] if values.dtype.kind == "S" else values.itemsize,
        items=values.shape[1] if values.ndim > 1 else None,
        **settings,
    )
