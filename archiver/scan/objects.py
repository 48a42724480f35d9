"""Chooses the scan for an object: one streaming pass that compares its values with its label."""

from archiver.layout import Array, Column, DataObject, Image, Leaf, Qube, Row, Spreadsheet, Table
from archiver.scan.ascii_tables import scan_ascii_table
from archiver.scan.chunks import LONGEST_ROW
from archiver.scan.declared_values import RANGE_KEYS
from archiver.scan.faults import Scan
from archiver.scan.spreadsheets import scan_sheet
from archiver.scan.unusable_layouts import (
    CUT,
    unusable_columns,
    usable_leaves,
    why_mismeasured,
    why_misplaced,
    why_shifted,
    why_undecodable,
)


def scan_values(item: DataObject) -> Scan:
    """The faults in the data of a table, spreadsheet, array, image or qube that has a file."""
    assert item.file
    scan = Scan(unchecked=why_undecodable(item) or why_misplaced(item))
    row = item.row if isinstance(item, Table | Spreadsheet | Array) else None
    is_text = row is not None and bool(row.ascii)
    # Line ends vouch for the rows that a cut text table still has.
    keeps_rows = isinstance(item, Table) and is_text and not item.column_major
    if not is_text:
        scan.unchecked = scan.unchecked or why_shifted(item.file) or why_mismeasured(item)
    if scan.unchecked and not (scan.unchecked == CUT and keeps_rows):
        return scan
    if row and unusable_columns(row):
        scan.unchecked = "the layout of some columns is in doubt"
    if isinstance(item, Spreadsheet):
        scan_sheet(item, scan)
    elif isinstance(item, Table) and is_text:
        if item.stride > LONGEST_ROW:
            scan.give_up(LONGEST_ROW, "bytes")
        else:
            scan_ascii_table(item, scan)
    elif isinstance(item, Table | Array) and row and (leaves := _checkable_columns(row)):
        from archiver.scan.binary_data import scan_columns

        scan_columns(item, leaves, scan)
    elif isinstance(item, Image | Qube) and not RANGE_KEYS.isdisjoint(item.block.keywords):
        from archiver.scan.binary_data import scan_samples

        scan_samples(item, scan)
    return scan


def _checkable_columns(row: Row) -> list[Leaf]:
    """The binary columns that could hold something wrong: in others, all bytes are a value."""
    if "constrained" not in row.cache:
        row.cache["constrained"] = [
            leaf
            for leaf in usable_leaves(row)
            if _can_fail(leaf.column) and all(count for count, _ in leaf.axes)
        ]
    leaves: list[Leaf] = row.cache["constrained"]
    return leaves


def _can_fail(column: Column) -> bool:
    if column.type is None or column.type.family == "spare":
        return False
    blocks = [column.block, *(bits.block for bits in column.bits)]
    return (
        column.type.is_text
        or column.type.family in ("bcd", "ebcdic")
        or "VAR_RECORD_TYPE" in column.block.keywords
        or any(not RANGE_KEYS.isdisjoint(block.keywords) for block in blocks)
    )
