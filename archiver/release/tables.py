"""The table layouts that an instrument's writer uses. This import path is public."""

from archiver.writers.tables import BitColumnSpec, ColumnSpec, ContainerSpec, TableSpec

__all__ = ["BitColumnSpec", "ColumnSpec", "ContainerSpec", "TableSpec"]
