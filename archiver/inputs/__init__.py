"""Reads users' tables into typed columns, and their text into ASCII."""

from archiver.inputs.arithmetic import in_unit
from archiver.inputs.cells import Cells
from archiver.inputs.options import READ_OPTIONS_SCHEMA, Kind, ReadOptions
from archiver.inputs.origin import InputWarning
from archiver.inputs.rows import Rows, name_key
from archiver.inputs.table import InputTable, open_table
from archiver.inputs.text import read_text, to_ascii

__all__ = [
    "READ_OPTIONS_SCHEMA",
    "Cells",
    "InputTable",
    "InputWarning",
    "Kind",
    "ReadOptions",
    "Rows",
    "in_unit",
    "name_key",
    "open_table",
    "read_text",
    "to_ascii",
]
