"""One streaming pass over an object, for whatever in its values contradicts its label."""

from archiver.layout import Array, Column, DataObject, Image, Leaf, Qube, Row, Spreadsheet, Table
from archiver.scan.ascii_tables import scan_ascii_table
from archiver.scan.chunks import LONGEST_ROW
from archiver.scan.declared_values import RANGE_KEYS
from archiver.scan.faults import Scan
from archiver.scan.spreadsheets import scan_sheet
from archiver.scan.unusable_layouts import (
    CUT,
    column_doubts,
    growth_doubt,
    placement_doubt,
    sound_leaves,
    structure_doubt,
    width_doubt,
)


def scan_values(item: DataObject) -> Scan:
    """For a resolved table, spreadsheet, array, image or qube."""
    assert item.file
    scan = Scan(unchecked=structure_doubt(item) or placement_doubt(item))
    row = item.row if isinstance(item, Table | Spreadsheet | Array) else None
    is_text = row is not None and bool(row.ascii)
    # Line ends vouch for the rows that a cut text table still has.
    keeps_rows = isinstance(item, Table) and is_text and not item.column_major
    if not is_text:
        scan.unchecked = scan.unchecked or growth_doubt(item.file) or width_doubt(item)
    if scan.unchecked and not (scan.unchecked == CUT and keeps_rows):
        return scan
    if row and column_doubts(row):
        scan.unchecked = "the layout of some columns is in doubt"
    if isinstance(item, Spreadsheet):
        scan_sheet(item, scan)
    elif isinstance(item, Table) and is_text:
        if item.stride > LONGEST_ROW:
            scan.give_up(LONGEST_ROW, "bytes")
        else:
            scan_ascii_table(item, scan)
    elif isinstance(item, Table | Array) and row and (leaves := _constrained(row)):
        from archiver.scan.binary_data import scan_columns

        scan_columns(item, leaves, scan)
    elif isinstance(item, Image | Qube) and not RANGE_KEYS.isdisjoint(item.block.keywords):
        from archiver.scan.binary_data import scan_samples

        scan_samples(item, scan)
    return scan


def _constrained(row: Row) -> list[Leaf]:
    """The binary columns that could hold something wrong: in others, all bytes are a value."""
    if "constrained" not in row.cache:
        row.cache["constrained"] = [
            leaf
            for leaf in sound_leaves(row)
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
