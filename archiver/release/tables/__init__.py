"""Typed columns to the bytes of a table, and the facts that its label needs."""

from archiver.release.tables.fitting import fit_together
from archiver.release.tables.measured import MeasuredTable, measure_table
from archiver.release.tables.placing import LabelObject
from archiver.release.tables.sources import time_range
from archiver.release.tables.spec import (
    COLUMN_SCHEMA,
    BitColumnSpec,
    ColumnSpec,
    ContainerSpec,
    TableSpec,
)

__all__ = [
    "COLUMN_SCHEMA",
    "BitColumnSpec",
    "ColumnSpec",
    "ContainerSpec",
    "LabelObject",
    "MeasuredTable",
    "TableSpec",
    "fit_together",
    "measure_table",
    "time_range",
]
