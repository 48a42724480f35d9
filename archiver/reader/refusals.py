"""Decides whether an object can be read as labelled, and what a reader would then miss."""

from collections.abc import Iterator, Sequence
from math import prod

from archiver.layout import Array, DataObject, Image, Member, Spreadsheet, Table
from archiver.reader.ambiguous_keywords import require_plain_members
from archiver.reader.conversion import Conversion, UnreadableError
from archiver.scan.chunks import LONGEST_ROW, bytes_at
from archiver.scan.faults import Fault, Kind, Scan
from archiver.scan.proposals import changes_that_clear, proposed_columns, room_end
from archiver.scan.row_profile import columns_beside_values, columns_misread
from archiver.scan.unusable_layouts import (
    is_fill,
    unusable_columns,
    why_mismeasured,
    why_misplaced,
    why_shifted,
    why_undecodable,
)
from archiver.wording import counted, shown

SEE_CHECK = "`archiver check` says how to mend it, and --lenient reads what can be read."
# After these, a value may not be the one that was meant. Other faults leave it as it is stored.
_FATAL = (
    Kind.NOT_TEXT,
    Kind.WRONG_LENGTH,
    Kind.FIELD_COUNT,
    Kind.ROW_COUNT,
    Kind.CUT,
    Kind.SIGN,
    Kind.NUMBER,
    Kind.RECORD,
)


def refuse_misplaced(item: DataObject) -> None:
    """Raise unless all of the object is where its label says, in a form that can be decoded."""
    reason = why_undecodable(item) or why_misplaced(item)
    is_text = item.size is None or (isinstance(item, Table) and item.interchange == "ASCII")
    if not reason and item.file and not is_text:
        reason = why_shifted(item.file) or why_mismeasured(item)
    if reason:
        mend = "Decode it with the mission's software." if "encoded" in reason else SEE_CHECK
        raise UnreadableError(reason, mend)


def chosen_members(item: Table | Spreadsheet | Array, columns: Sequence[str]) -> list[Member]:
    """The columns and containers of those names, in that order; all of them if none is named."""
    assert item.row
    if not columns or isinstance(item, Array):
        return item.row.members
    wanted = dict.fromkeys(name.upper() for name in columns)
    return [m for name in wanted for m in item.row.members if m.name.upper() == name]


def refuse_members(
    item: Table | Spreadsheet | Array, members: list[Member], conversion: Conversion
) -> None:
    """Raise unless the label says plainly where these members are, and what they hold."""
    assert item.row and item.file
    require_plain_members(members, conversion)
    names, unusable = {member.name for member in members}, unusable_columns(item.row)
    mend = f"{SEE_CHECK} Other columns can be chosen."
    for leaf in (leaf for leaf in item.row.leaves if leaf.path[0] in names):
        if leaf.column in unusable:
            raise UnreadableError(unusable[leaf.column], mend)
        # Where there are no rows, the file's size does not bound what the label may declare.
        declared = leaf.column.item_size * prod(count or 1 for count, _ in leaf.axes)
        if declared > item.file.size + LONGEST_ROW and not item.row.delimited:
            cause = f"{shown(leaf.column.name)} is declared larger than its file"
            raise UnreadableError(cause, mend)


def fatal_faults(
    item: Table | Spreadsheet | Array, members: list[Member], scan: Scan
) -> Iterator[Fault]:
    """The faults that make values of these members other than what was meant, the worst first."""
    assert item.row
    names = {member.name for member in members}
    leaves = (leaf for leaf in item.row.leaves if leaf.path[0] in names)
    families = {".".join(leaf.path): leaf.column.type.family for leaf in leaves if leaf.column.type}
    for fault in sorted(scan.faults.values(), key=lambda fault: (fault.kind.value, fault.rows)):
        family = families.get(fault.column or "", "")
        is_fatal = fault.kind in _FATAL or (fault.kind == Kind.NON_ASCII and "ascii" in family)
        if is_fatal and (fault.column is None or family):
            yield fault
    is_off = any(kind in (Kind.CUT, Kind.NUMBER) for kind, _ in scan.faults)
    if is_off and isinstance(item, Table) and item.row.ascii:
        for column in columns_misread(item, proposed_columns(item)):
            if column.name in families and (Kind.CUT, column.name) not in scan.faults:
                yield Fault(Kind.CUT, column.name, "it is off its values, as its neighbour is", [])
    stray = next((fault for fault in scan.faults.values() if fault.kind == Kind.STRAY), None)
    if stray and isinstance(item, Table):
        for column in columns_beside_values(item, changes_that_clear(item, stray)):
            if families.get(column.name, "character") != "character":
                cause = "it is blank in every row, and its values seem to lie beside it"
                yield Fault(Kind.CUT, column.name, cause, [])


def refusal(fault: Fault) -> UnreadableError:
    error = UnreadableError(
        fault.cause, SEE_CHECK + " Other columns can be chosen." * bool(fault.column)
    )
    error.row, error.column = next(iter(fault.rows), None), fault.column
    return error


def surplus_bytes(item: DataObject) -> int:
    """How many bytes of data follow the object and belong to no other. Padding does not count."""
    file = item.file
    if not file or not item.size or item.kind == "HEADER" or file.record_type == "VARIABLE_LENGTH":
        return 0
    end = room_end(item)
    if end <= item.end or any(
        other.offset <= item.offset < item.end < other.end for other in file.objects
    ):
        return 0
    record = file.record_bytes if file.record_type == "FIXED_LENGTH" else None
    surplus, stride = end - item.end, item.stride if isinstance(item, Table | Image) else 1
    are_rows = isinstance(item, Table) and surplus % stride == 0
    if record and surplus < record and end % record == 0:
        # Old writers left whatever was in memory at the end of a record.
        return surplus if are_rows and not is_fill(file, item.end, end) else 0
    is_line = are_rows and bytes_at(file.path, item.end + stride - 2, 2) == b"\r\n"
    return surplus if (is_line and stride > 2) or not is_fill(file, item.end, end) else 0


def omissions(item: DataObject, scan: Scan | None) -> Iterator[str]:
    """What the file holds in or after the object, and a reader does not get."""
    if surplus := surplus_bytes(item):
        room = ""
        if isinstance(item, Table | Image) and surplus >= item.stride:
            noun = "more row" if isinstance(item, Table) else "more line"
            room = f", enough for {counted(surplus // item.stride, noun)}"
        yield f"the label does not describe the {counted(surplus, 'byte')} after it{room}"
    for fault in scan.faults.values() if scan else ():
        if fault.kind == Kind.STRAY:
            yield f"row {fault.rows[0]:,}, {shown(fault.column or '')}: {fault.cause}"
            return
