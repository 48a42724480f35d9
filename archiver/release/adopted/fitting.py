"""Judges which of an archive's layouts a new data file has."""

import re
from typing import NamedTuple

from archiver.layout import DataObject, Image, Qube, Spreadsheet, Table
from archiver.release.adopted.measuring import Extent, ProductData
from archiver.scan.cell_rules import CellRule
from archiver.scan.chunks import FILL, bytes_at
from archiver.scan.spreadsheets import Splitter

LAYOUT_KEYWORDS = frozenset(
    [
        "RECORD_BYTES", "FILE_RECORDS", "LABEL_RECORDS", "BYTES", "RECORDS", "INTERCHANGE_FORMAT",
        "ROWS", "ROW_BYTES", "ROW_PREFIX_BYTES", "ROW_SUFFIX_BYTES", "COLUMNS", "FIELDS",
        "FIELD_DELIMITER", "START_BYTE", "DATA_TYPE", "FORMAT", "RECORD_FORMAT", "ITEMS",
        "ITEM_BYTES", "ITEM_OFFSET", "REPETITIONS", "LINES", "LINE_SAMPLES", "BANDS",
        "BAND_STORAGE_TYPE", "SAMPLE_TYPE", "SAMPLE_BITS", "LINE_PREFIX_BYTES", "LINE_SUFFIX_BYTES",
        "CORE_ITEMS", "CORE_ITEM_BYTES", "CORE_ITEM_TYPE", "SUFFIX_ITEMS", "AXIS_ITEMS",
    ]
)  # fmt: skip

_SAMPLE_BYTES = 2**16
# A FITS block, which is the most that archives pad their files with.
_MOST_PADDING = 2880
_DECIMALS = re.compile(r"F\d+\.(\d+)", re.I)


class Fit(NamedTuple):
    """A layout that fits. Two with the same `reading` give the same values; less `slack` wins."""

    reading: tuple[object, ...]
    slack: int


def says_layout(column: str) -> bool:
    """Whether a keyword, or a column of a metadata table, says where or how the bytes lie."""
    return column.startswith("^") or column.rpartition(".")[2].upper() in LAYOUT_KEYWORDS


def fit(data: ProductData) -> Fit | None:
    """None unless each object fills its part of its file, and text lies in the columns."""
    reading, slack = list[object](), 0
    for item in data.product.objects:
        extent = data.extent(item)
        misfits = _misfits(item, extent) if extent else 0
        if misfits is None:
            return None
        reading.append((item.name, extent and extent.start, _reading(item)))
        slack += misfits
    return Fit(tuple(reading), slack)


def _reading(item: DataObject) -> object:
    if isinstance(item, Spreadsheet) and item.row:
        return tuple(leaf.column.name for leaf in item.row.leaves)
    if isinstance(item, Table) and item.row:
        # In text, columns that both fit differ only in the blanks that they take in.
        places = [] if item.row.ascii else [(c.start, c.column.type) for c in item.row.leaves]
        return item.rows, *(leaf.column.name for leaf in item.row.leaves), *places
    if isinstance(item, Image):
        return item.lines, item.samples, item.bands, item.type, item.bits, item.storage, item.prefix
    return (item.core, item.suffixes, item.type) if isinstance(item, Qube) else item.size


def _misfits(item: DataObject, extent: Extent) -> int | None:
    """None if the bytes cannot be this object; else how loosely it describes them."""
    room = extent.end - extent.start
    if item.size is not None:
        spare = room - item.size
        if not 0 <= spare < max(_MOST_PADDING, item.block.integer("RECORD_BYTES") or 0):
            return None
        if item.kind != "HEADER" and bytes_at(extent.path, extent.end - spare, spare).strip(FILL):
            return None
    if not (isinstance(item, Table | Spreadsheet) and item.row and item.row.ascii):
        return 0
    sample = bytes_at(extent.path, extent.start, min(room, _SAMPLE_BYTES))
    lines = sample.split(b"\n")[:-1][: item.rows]
    return _table_misfits(item, lines) if isinstance(item, Table) else _sheet_misfits(item, lines)


def _table_misfits(table: Table, lines: list[bytes]) -> int | None:
    assert table.row
    if not lines or any(len(line) + 1 != table.stride for line in lines):
        return None
    slack, rest = 0, [bytearray(line) for line in lines]
    for leaf in table.row.leaves:
        column, start = leaf.column, table.prefix + leaf.start
        cells = [line[start : start + column.item_size] for line in lines]
        if not leaf.axes and all(map(CellRule(column, "ascii").judge, cells)):
            return None
        if decimals := _DECIMALS.fullmatch(column.block.text("FORMAT") or ""):
            slack += len(cells[0].strip().partition(b".")[2]) != int(decimals[1])
        end = table.stride if len(leaf.path) > 1 else start + column.end - column.start
        for line in rest:
            line[start:end] = b" " * len(line[start:end])
    return None if any(line.strip(b' ",;|\t\r') for line in rest) else slack


def _sheet_misfits(sheet: Spreadsheet, lines: list[bytes]) -> int | None:
    """Of the layouts that have room for these rows, the widest is the safest for the rest."""
    splitter = Splitter(sheet)
    for cells in map(splitter.cells_of, lines):
        pairs = zip(cells, splitter.slots, strict=False)
        is_cut = any(len(cell.strip(b' "')) > field.item_size for cell, field in pairs)
        if is_cut or len(cells) != len(splitter.slots):
            return None
    return -sheet.row_bytes
