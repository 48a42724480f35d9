"""Chooses the scan for an object: one streaming pass that compares its values with its label."""

from archiver.layout import Array, DataObject, Image, Leaf, Qube, Row, Spreadsheet, Table
from archiver.scan.ascii_tables import scan_ascii_table
from archiver.scan.chunks import LONGEST_ROW
from archiver.scan.faults import Kind, Scan
from archiver.scan.row_profile import without_blank_overlaps
from archiver.scan.unusable_layouts import (
    CUT,
    unusable_columns,
    usable_leaves,
    why_mismeasured,
    why_misplaced,
    why_shifted,
    why_undecodable,
)

# After these, the values are not those that were meant, and are evidence of nothing.
_MISREAD = (Kind.WRONG_LENGTH, Kind.CUT)


def scan_values(item: DataObject, wants_evidence: bool = False, wants_values: bool = True) -> Scan:
    """The faults in the data of a table, spreadsheet, array, image or qube that has a file."""
    assert item.file
    file = item.file
    unchecked = why_undecodable(item) or why_misplaced(item)
    if isinstance(item, Table) and item.row and not unchecked and unusable_columns(item.row):
        item = without_blank_overlaps(item)
    row = item.row if isinstance(item, Table | Spreadsheet | Array) else None
    is_text = row is not None and bool(row.ascii)
    # Line ends vouch for the rows that a cut text table still has.
    keeps_rows = isinstance(item, Table) and is_text and not item.column_major
    if not is_text:
        unchecked = unchecked or why_shifted(file) or why_mismeasured(item)
    scan = Scan(unchecked=unchecked, wants_evidence=wants_evidence and not unchecked)
    scan.wants_values = wants_values
    if unchecked and not (unchecked == CUT and keeps_rows):
        return scan
    if row and unusable_columns(row):
        scan.unchecked = "the layout of some columns is in doubt"
    if isinstance(item, Spreadsheet):
        from archiver.scan.spreadsheet_scan import scan_sheet

        scan_sheet(item, scan)
    elif isinstance(item, Table) and is_text:
        if item.stride > LONGEST_ROW:
            scan.give_up(LONGEST_ROW, "bytes")
        else:
            scan_ascii_table(item, scan)
    elif isinstance(item, Table | Array) and row and (leaves := _stored_columns(row)):
        from archiver.scan.binary_data import scan_columns

        scan_columns(item, leaves, scan)
    elif isinstance(item, Image | Qube):
        from archiver.scan.binary_data import scan_samples

        scan_samples(item, scan)
    if scan.faults and any(kind in _MISREAD for kind, _ in scan.faults):
        scan.evidence.clear()
    return scan


def _stored_columns(row: Row) -> list[Leaf]:
    """The binary columns that have values, and a layout that can be trusted."""
    if "stored" not in row.cache:
        row.cache["stored"] = [
            leaf
            for leaf in usable_leaves(row)
            if leaf.column.type and leaf.column.type.family != "spare"
            if all(count for count, _ in leaf.axes)
        ]
    leaves: list[Leaf] = row.cache["stored"]
    return leaves
