"""Amends a flawed object for `read --lenient`, where only one reading of it fits.

Each step returns the object as it should be read, and adds to `notes` the liberty that it took.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from archiver.layout import Array, DataObject, Image, Member, Qube, Spreadsheet, Table
from archiver.layout.amendments import Change, amended, described
from archiver.reader.conversion import Conversion, UnreadableError
from archiver.reader.lenient_lines import with_even_rows, with_restored_line_ends, with_whole_rows
from archiver.reader.own_header import contradictions
from archiver.reader.refusals import fatal_faults, refusal, refuse_members, surplus_bytes
from archiver.scan.chunks import is_plainly_stored
from archiver.scan.evidence import OtherByteOrder, OtherType, SwappedAxes
from archiver.scan.faults import Kind, Scan
from archiver.scan.objects import scan_values
from archiver.scan.proposals import proposed_columns
from archiver.scan.unusable_layouts import CUT, line_ends, missing_bytes, why_misplaced
from archiver.wording import counted, shown

Item = TypeVar("Item", bound=DataObject)


def best_reading(item: DataObject, notes: list[str]) -> DataObject:
    """The object with its rows, sizes, places and types as its data support them."""
    lacks_keyword = " has no " in (item.unresolved or "") and item.file is not None
    row = item.row if isinstance(item, Table | Spreadsheet) else None
    if (
        lacks_keyword
        and row
        and row.members
        and not row.delimited
        and item.unresolved == row.unresolved
    ):
        notes.append(f"a column is left out: {item.unresolved}")
        return replace(item, unresolved=None)
    file = item.file
    if item.unresolved or not file:
        return item
    if isinstance(item, Table | Spreadsheet) and item.row and item.row.ascii:
        if is_plainly_stored(item):
            text = with_restored_line_ends(item, notes)
            item = (
                with_even_rows(text, notes)
                if isinstance(text, Table)
                else with_whole_rows(text, notes)
            )
        item = _with_rows_present(item, notes)
        return _changed(item, proposed_columns(item), notes)
    missing = missing_bytes(file)
    if missing > 0 and why_misplaced(item) == CUT:
        feeds, pairs = line_ends(file, item.offset)
        if missing <= feeds and not pairs:
            cause = "its file is short, and may have lost the CR of each CR LF in its binary data"
            raise UnreadableError(cause, "Fetch the file again, in binary mode.")
    # In a file of the wrong size, values that look wrong may only be out of step.
    is_binary = isinstance(item, Table | Array | Image | Qube) and not missing
    item = _with_rows_present(item, notes)
    # The lines of an image can be matched only once its bytes are in order.
    for _ in range(1 + isinstance(item, Image)) if is_binary else ():
        item = _changed(item, supported_by_values(scan_values(item, wants_evidence=True)), notes)
    return item


def as_its_header_says(item: DataObject, scaled: bool, notes: list[str]) -> DataObject:
    """The object with the sizes, types and scaling of its file's own FITS or VICAR header."""
    changes = [
        Change(b, key, str(v))
        for b, wrong in contradictions(item, scaled)
        for key, v in wrong.items()
    ]
    if changes:
        notes.append(f"read with {shown(described(changes), 400)}, as its file's own header says")
    return amended(item, changes)


def _changed(item: Item, changes: Sequence[Change], notes: list[str]) -> Item:
    if told := [change for change in changes if change.keyword != "FORMAT"]:
        notes.append(f"read with {shown(described(told), 400)}, as the data fit that")
    return amended(item, changes)


def supported_by_values(scan: Scan) -> Sequence[Change]:
    """The other byte order or type, or swapped axes, if the scan found evidence of them."""
    for found in scan.evidence:
        if isinstance(found, OtherByteOrder):
            return [each.change for each in found.series if not each.is_ambiguous]
        if isinstance(found, OtherType):
            return [found.change]
        if isinstance(found, SwappedAxes):
            return found.changes
    return ()


def _with_rows_present(item: Item, notes: list[str]) -> Item:
    """A table or an image with as many whole rows, lines or bands as its file holds."""
    if not isinstance(item, Table | Image) or not item.file or not is_plainly_stored(item):
        return item
    keyword, count = ("ROWS", item.rows) if isinstance(item, Table) else ("LINES", item.lines)
    if isinstance(item, Image) and item.bands > 1 and item.storage == "BAND_SEQUENTIAL":
        keyword, count = "BANDS", item.bands
    if not count or not item.size or keyword not in item.block.keywords:
        return item
    unit, noun = item.size // count, keyword.lower()[:-1]
    if why_misplaced(item) == CUT and (whole := (item.file.size - item.offset) // unit) > 0:
        notes.append(f"its file ends after {counted(whole, noun)} of {count:,}; those are read")
    elif isinstance(item, Table) and (surplus := surplus_bytes(item)) and not surplus % unit:
        whole = count + surplus // unit
        notes.append(f"{keyword} is {count:,}, but there are {whole:,}; all are read")
    else:
        return item
    return amended(item, [Change(item.block, keyword, whole)])


def readable_members(
    item: Table | Spreadsheet | Array,
    members: list[Member],
    scan: Scan,
    conversion: Conversion,
    notes: list[str],
) -> list[Member]:
    """The members less those that cannot be read. A cell that is no number will be absent."""
    left_out: dict[str, UnreadableError] = {}
    for member in members:
        try:
            refuse_members(item, [member], conversion)
        except UnreadableError as error:
            left_out[member.name] = error
    tops = {".".join(leaf.path): leaf for leaf in item.row.leaves} if item.row else {}
    for fault in fatal_faults(item, members, scan):
        if fault.column is None:
            raise refusal(fault)
        path, column, _, _ = tops[fault.column]
        place = (
            f"{shown(fault.column)}, row {fault.rows[0]:,}" if fault.rows else shown(fault.column)
        )
        if fault.kind == Kind.SIGN:
            notes.append(f"{place}: {fault.cause}; it is not taken for a sign")
        elif fault.kind in (Kind.NUMBER, Kind.NON_ASCII) and column.type and column.type.is_text:
            notes.append(
                f"{place}: {fault.cause}; {counted(fault.count, 'such value')} left absent"
            )
        else:
            left_out.setdefault(path[0], refusal(fault))
    kept = [member for member in members if member.name not in left_out]
    if left_out and not kept:
        raise next(iter(left_out.values()))
    notes += [f"{shown(name)} is left out: {error}" for name, error in left_out.items()]
    return kept
