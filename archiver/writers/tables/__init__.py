"""Writes typed columns as a TABLE or SPREADSHEET, and describes it for the label."""

from archiver.writers.tables.fitting import fit_together
from archiver.writers.tables.measured import MeasuredTable, measure_table
from archiver.writers.tables.members import archive_name, refuse_too_many_columns
from archiver.writers.tables.sources import time_range
from archiver.writers.tables.spec import (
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
    "MeasuredTable",
    "TableSpec",
    "archive_name",
    "fit_together",
    "measure_table",
    "refuse_too_many_columns",
    "time_range",
]
