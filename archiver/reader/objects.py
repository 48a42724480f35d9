"""Reads one data object of any class, once nothing puts its values in doubt."""

from collections.abc import Iterator
from math import prod

import numpy as np

from archiver.errors import ArchiverError
from archiver.layout import Array, DataObject, Image, Member, Qube, Spreadsheet, Table
from archiver.reader.ambiguous_keywords import require_plain_members, require_plain_object
from archiver.reader.columns import Conversion, Converted, UnreadableError, convert
from archiver.reader.tables import distinct, read_fixed, read_sheet
from archiver.scan.chunks import LONGEST_ROW, object_chunks
from archiver.scan.declared_values import declared_for
from archiver.scan.decoding import Values, decode
from archiver.scan.faults import Kind
from archiver.scan.objects import scan_values
from archiver.scan.samples import image_values, qube_parts
from archiver.scan.unusable_layouts import (
    unusable_columns,
    why_mismeasured,
    why_misplaced,
    why_shifted,
    why_undecodable,
)
from archiver.wording import listed, shown

_SEE_CHECK = "`archiver check` says how to mend it."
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
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n\f\0"


def arrays_of(
    item: DataObject, label: str, columns: list[str], conversion: Conversion, others: list[str]
) -> Iterator[tuple[str, Values]]:
    """The object's array, then a qube's suffix planes; each with what to add to its name."""
    try:
        parts = list(_parts(item, columns, conversion))
    except UnreadableError as doubt:
        place = ", ".join(
            filter(None, [item.name, f"row {doubt.row:,}" if doubt.row else None, doubt.column])
        )
        mend = doubt.mend + (
            f" Other objects can be chosen: {listed(others, 4)}." if others else ""
        )
        path = item.file.path if item.file and doubt.row else label
        raise ArchiverError(str(doubt), path=path, place=place, mend=mend) from None
    for name, (values, mask) in parts:
        yield name, np.ma.MaskedArray(values, mask) if conversion.masked else values


def refuse_unsound(item: DataObject, label: str) -> None:
    """Raise ArchiverError if a scaled read of the object would. It streams, and keeps no values."""
    conversion = Conversion(scaled=True)
    try:
        if item.size != 0 or not isinstance(item, Image | Qube | Array):
            _refuse_misplaced(item)
            require_plain_object(item, conversion)
        if isinstance(item, Table | Spreadsheet | Array) and item.row:
            _sound_members(item, [], conversion)
    except UnreadableError as error:
        raise ArchiverError(str(error), path=label, place=item.name, mend=error.mend) from None


def _parts(
    item: DataObject, columns: list[str], conversion: Conversion
) -> Iterator[tuple[str, Converted]]:
    if isinstance(item, Image | Qube | Array) and item.size == 0 and item.file:
        yield "", _plain(np.zeros(0, np.uint8))
        return
    _refuse_misplaced(item)
    require_plain_object(item, conversion)
    if isinstance(item, Table | Spreadsheet | Array):
        if members := _sound_members(item, columns, conversion):
            reader = read_sheet if isinstance(item, Spreadsheet) else read_fixed
            yield "", reader(item, members, conversion)  # type: ignore[arg-type]
    elif isinstance(item, Image):
        width = -(-item.bits // 8)
        declared = declared_for(item.block, item.type, width)
        yield "", convert(image_values(item), declared, item.type, width, conversion)
    elif isinstance(item, Qube):
        yield from _qube(item, conversion)
    else:
        yield "", _plain(_opaque(item))


def _plain(values: Values) -> Converted:
    return Converted(values, np.zeros(values.shape, bool))


def _refuse_misplaced(item: DataObject) -> None:
    doubt = why_misplaced(item) or why_undecodable(item)
    is_text = item.size is None or (isinstance(item, Table) and item.interchange == "ASCII")
    if not doubt and item.file and not is_text:
        doubt = why_shifted(item.file) or why_mismeasured(item)
    if doubt:
        mend = "Decode it with the mission's software." if "encoded" in doubt else _SEE_CHECK
        raise UnreadableError(doubt, mend)


def _sound_members(
    item: Table | Spreadsheet | Array, columns: list[str], conversion: Conversion
) -> list[Member]:
    assert item.row and item.file
    members = item.row.members
    if columns and not isinstance(item, Array):
        wanted = dict.fromkeys(name.upper() for name in columns)
        members = [m for name in wanted for m in members if m.name.upper() == name]
    require_plain_members(members, conversion)
    names, unusable = {member.name for member in members}, unusable_columns(item.row)
    leaves = [leaf for leaf in item.row.leaves if leaf.path[0] in names]
    mend = f"{_SEE_CHECK} Other columns can be chosen."
    for leaf in leaves:
        if leaf.column in unusable:
            raise UnreadableError(unusable[leaf.column], mend)
        # Where there are no rows, the file's size does not bound what the label may declare.
        declared = leaf.column.item_size * prod(count or 1 for count, _ in leaf.axes)
        if declared > item.file.size + LONGEST_ROW:
            raise UnreadableError(
                f"{shown(leaf.column.name)} is declared larger than its file", mend
            )
    scan = scan_values(item)
    if scan.unchecked and scan.is_too_wide:
        raise UnreadableError(scan.unchecked, "Read it with a program made for it.")
    families = {".".join(leaf.path): leaf.column.type.family for leaf in leaves if leaf.column.type}
    for fault in sorted(scan.faults.values(), key=lambda fault: (fault.kind.value, fault.rows)):
        family = families.get(fault.column or "", "")
        is_fatal = fault.kind in _FATAL or (fault.kind == Kind.NON_ASCII and "ascii" in family)
        if is_fatal and (fault.column is None or family):
            doubt = UnreadableError(fault.cause, mend if fault.column else _SEE_CHECK)
            doubt.row, doubt.column = next(iter(fault.rows), None), fault.column
            raise doubt
    return members


def _qube(qube: Qube, conversion: Conversion) -> Iterator[tuple[str, Converted]]:
    assert qube.type
    core, planes = qube_parts(qube)
    declared = declared_for(qube.block, qube.type, qube.item_bytes)
    yield "", convert(decode(core, qube.type), declared, qube.type, qube.item_bytes, conversion)
    for name, (_, raw, stored, own) in zip(distinct(p.name for p in planes), planes, strict=True):
        if stored is None:
            yield f".{name}", _plain(np.array(raw))
        else:
            yield (
                f".{name}",
                convert(decode(raw, stored), own, stored, qube.suffix_bytes, conversion),
            )


def _opaque(item: DataObject) -> Values:
    """Text as one string, and anything else as its bytes."""
    assert item.file
    data = b"".join(object_chunks(item))
    if item.size is None and item.offset < item.file.label_bytes:
        # A text file that points to itself: the text follows the line of END.
        data = data[item.file.label_bytes - item.offset :].partition(b"\n")[2]
    form = (item.block.text("INTERCHANGE_FORMAT") or "").upper()
    if form == "EBCDIC":
        return np.array(data.decode("cp037"))
    is_text = form == "ASCII" or item.kind == "TEXT" or not data.translate(None, _TEXT_BYTES)
    if form == "BINARY" or not is_text:
        return np.frombuffer(data, np.uint8).copy()
    return np.array(data.decode("utf-8-sig", "backslashreplace"))
