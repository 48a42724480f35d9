"""The values of layout keywords that an object's data support, where its label gives others.

Each function returns changes that belong together, and only if one reading fits: the data have been
scanned again with them. The checker proposes them, and a lenient read applies them.
"""

import re
from functools import lru_cache

from archiver.layout import DataObject, Row, Spreadsheet, Table
from archiver.layout.amendments import Change, amended, own_blocks
from archiver.layout.conflicts import overlaps, overruns
from archiver.scan.chunks import LONGEST_ROW, bytes_at, file_chunks, is_plainly_stored
from archiver.scan.column_places import supported_places
from archiver.scan.faults import Fault, Kind, Scan
from archiver.scan.objects import scan_values
from archiver.scan.row_profile import placement_changes, row_profile
from archiver.scan.unusable_layouts import unusable_columns

# Faults that a column can owe to its START_BYTE, BYTES or DATA_TYPE.
COLUMN_FAULTS = (Kind.CUT, Kind.NUMBER, Kind.TIME, Kind.QUOTE, Kind.SIGN, Kind.COVERED_LINE_END)
_REAL = re.compile(r"'[+-]?\d*\.?(\d*)([EeDd][+-]?\d+)?'")


@lru_cache(maxsize=1)
def proposed_columns(item: DataObject) -> tuple[Change, ...]:
    """The START_BYTE, BYTES, DATA_TYPE and FORMAT that fit the columns of a text table."""
    if not isinstance(item, Table | Spreadsheet) or item.unresolved or not item.row:
        return ()
    if isinstance(item, Table) and (profile := row_profile(item)):
        is_flawed = unusable_columns(item.row) or scan_values(item).faults
        for with_neighbours in (True, False) if is_flawed else ():
            moves = placement_changes(item, supported_places(item.row, profile, with_neighbours))
            if moves and (changes := _verified(item, moves)):
                return changes
    return _verified(item, [])


def changes_that_clear(item: DataObject, fault: Fault) -> tuple[Change, ...]:
    """The proposed columns, if the fault is gone with them."""
    could_clear = fault.kind in (*COLUMN_FAULTS, Kind.STRAY, Kind.EMPTY, Kind.DELIMITER)
    changes = proposed_columns(item) if could_clear else ()
    return changes if changes and (fault.kind, fault.column) not in _faults_left(item) else ()


@lru_cache(maxsize=1)
def _faults_left(item: DataObject) -> set[tuple[Kind, str | None]]:
    return set(scan_values(amended(item, proposed_columns(item))).faults)


def _verified(item: Table | Spreadsheet, moves: list[Change]) -> tuple[Change, ...]:
    """The moves, with any types that they call for, if the changed columns then have no fault."""
    moved = amended(item, moves)
    if not moved.row or not moved.row.ascii or moved.unresolved:
        return ()
    scan = scan_values(moved)
    for types in (_real_types(item, moved.row, scan), []):
        # A new type brings its own FORMAT.
        changes = list({change.statement: change for change in moves + types}.values())
        trial = amended(item, changes) if types else moved
        if changes and _is_sound(item, trial, changes, scan_values(trial) if types else scan):
            return tuple(changes)
    return ()


def _is_sound(
    item: Table | Spreadsheet, trial: Table | Spreadsheet, changes: list[Change], scan: Scan
) -> bool:
    assert item.row and trial.row
    if any(overlaps(trial.row)) or any(overruns(trial.row)):
        return False
    if any(kind in (Kind.WRONG_LENGTH, Kind.NOT_TEXT, Kind.FIELD_COUNT) for kind, _ in scan.faults):
        return False
    blocks, changed = own_blocks(item, item.row), {change.block for change in changes}
    names = {".".join(leaf.path) for leaf in item.row.leaves if blocks[leaf.column] in changed}
    return not any(kind in COLUMN_FAULTS and name in names for kind, name in scan.faults)


def _real_types(item: Table | Spreadsheet, row: Row, scan: Scan) -> list[Change]:
    """ASCII_REAL for each integer column whose first fault is a real."""
    assert item.row
    blocks, changes = own_blocks(item, item.row), []
    for old, (path, column, _, _) in zip(item.row.leaves, row.leaves, strict=True):
        fault, block = scan.faults.get((Kind.NUMBER, ".".join(path))), blocks[old.column]
        is_integer = column.type is not None and column.type.family == "ascii_integer"
        real = _REAL.match(fault.cause) if fault and is_integer else None
        if real and "DATA_TYPE" in block.keywords:
            changes.append(Change(block, "DATA_TYPE", "ASCII_REAL"))
            if (block.text("FORMAT") or "").startswith("I"):
                form = f'"{"E" if real[2] else "F"}{column.item_size}.{len(real[1])}"'
                changes.append(Change(block, "FORMAT", form))
    return changes


@lru_cache(maxsize=1)
def proposed_rows(table: Table) -> tuple[Change, ...]:
    """The ROW_BYTES and ROWS of an ASCII table whose lines all have one length and end in CR LF.

    If the table is all of its file, RECORD_BYTES and FILE_RECORDS change with them.
    """
    file = table.file
    if not file or table.unresolved or table.interchange != "ASCII" or not is_plainly_stored(table):
        return ()
    end = room_end(table)
    head = bytes_at(file.path, table.offset, min(2 * table.stride + 2**12, LONGEST_ROW))
    stride = head.find(b"\r\n") + 2
    rows, excess = divmod(end - table.offset, stride)
    row_bytes = stride - table.prefix - table.suffix
    if b"\r\n" not in head or excess or rows < 1 or row_bytes < 1:
        return ()
    for chunk in file_chunks(file.path, table.offset, end, stride * (2**19 // stride + 1)):
        count = len(chunk) // stride
        if not chunk.count(b"\r\n") == chunk[stride - 1 :: stride].count(b"\n") == count:
            return ()
    wanted = [Change(table.block, "ROW_BYTES", row_bytes), Change(table.block, "ROWS", rows)]
    is_alone = not table.offset and len(file.objects) == 1 and file.record_type == "FIXED_LENGTH"
    if is_alone and (file.block.integer("FILE_RECORDS") or 0) * (file.record_bytes or 0) != end:
        wanted += [
            Change(file.block, "RECORD_BYTES", stride),
            Change(file.block, "FILE_RECORDS", rows),
        ]
    changes = tuple(c for c in wanted if c.block.integer(c.keyword) not in (None, c.value))
    trial = amended(table, changes)
    fits = (
        trial.row and (trial.stride, trial.rows) == (stride, rows) and not any(overruns(trial.row))
    )
    return changes if fits else ()


def room_end(item: DataObject) -> int:
    """The offset of the next object in the file, or else the file's size."""
    assert item.file
    later = (other.offset for other in item.file.objects if other.offset > item.offset)
    return min([*later, item.file.size])
