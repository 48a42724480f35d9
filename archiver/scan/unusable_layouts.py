"""Finds objects and columns whose layout is too broken to scan or read.

The checker reports each cause under its own rule and then skips the bytes; the reader refuses them.
Each `why_` function returns a reason or None. A reason has no names in it, so that the summary of a
check can group by it.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter

from archiver.layout import Column, DataFile, DataObject, Image, Leaf, Qube, Row, Table
from archiver.layout.conflicts import gaps, interleave, items_disagree, overlaps, overruns
from archiver.layout.records import variable_records
from archiver.layout.rows import Member
from archiver.odl import Statement
from archiver.scan.chunks import FILL, bytes_at, file_chunks
from archiver.wording import counted, shown

CUT = "its file ends before it does"
# From this many rows on, it is no accident that they fill just as many records.
_TOO_MANY_FOR_CHANCE = 16


def why_misplaced(item: DataObject) -> str | None:
    """Why the object's bytes are not all in its file, clear of the label and other objects."""
    file = item.file
    if item.unresolved or file is None:
        return item.unresolved
    is_text = item.size is None and item.kind != "SPREADSHEET"
    if item.offset < _label_room(file) and not is_text and item.size != 0:
        return "it starts inside the label"
    if file.record_type == "VARIABLE_LENGTH":
        return _why_off_records(item, file)
    if len(file.objects) > 1 and item.block.opener in _colliding(file):
        return "it overlaps another object"
    if item.size != 0 and item.offset + (item.size or 0) > file.size:
        return CUT
    return None


def _label_room(file: DataFile) -> int:
    if not file.label_bytes or file.record_type != "FIXED_LENGTH":
        return file.label_bytes
    records = file.block.integer("LABEL_RECORDS") or 0
    return max(file.label_bytes, records * (file.record_bytes or 0))


@lru_cache(maxsize=1)
def _colliding(file: DataFile) -> set[Statement]:
    """The OBJECT statements of the objects that overlap others."""
    present = (o for o in file.objects if o.size or (o.size is None and not o.unresolved))
    ordered = sorted(present, key=lambda each: (each.offset, each.size is None))
    offsets, found = [each.offset for each in ordered], set[DataObject]()
    for number, first in enumerate(ordered):
        if first.size and first.end <= file.size:
            inside = set(ordered[number + 1 : bisect_left(offsets, first.end)])
            suspects = inside - found if first in found else inside
            if struck := {second for second in suspects if not interleave(first, second)}:
                found |= struck | {first}
    return {item.block.opener for item in found}


def _why_off_records(item: DataObject, file: DataFile) -> str | None:
    if item.size != 0 and item.offset > file.size:
        return CUT
    stride = item.stride if isinstance(item, Table | Image) else item.size
    if not item.size or not stride:
        return None
    total = 0
    for _, _, payload in variable_records(file.path, item.offset):
        if total % stride and total % stride + min(len(payload), item.size - total) > stride:
            return "its rows do not start where the file's records do"
        total += len(payload)
        if total >= item.size:
            return None
    return CUT


def why_shifted(file: DataFile) -> str | None:
    """Why binary data may have moved. They have no line ends to show where bytes were added."""
    if added_returns(file):
        return "its file has a CR added before each LF, so its data are shifted"
    records, record = file.block.integer("FILE_RECORDS"), file.record_bytes
    if file.record_type != "FIXED_LENGTH" or not record or not records or records < 0:
        return None
    declared = records * record
    if (
        file.size <= declared
        or file.size % record == 0
        or file.size in (o.end for o in file.objects)
    ):
        return None
    if not is_fill(file, declared, file.size) or has_grown_label(file, file.size - declared):
        return "its file has more bytes than its records, so its data may be shifted"
    return None


def missing_bytes(file: DataFile) -> int:
    """How much shorter the file is than its records, or else its objects. Negative if longer."""
    records = file.block.integer("FILE_RECORDS") if file.record_type == "FIXED_LENGTH" else None
    if records and file.record_bytes:
        return records * file.record_bytes - file.size
    is_sized = file.objects and all(item.size is not None for item in file.objects)
    return max(item.end for item in file.objects) - file.size if is_sized else 0


def line_ends(file: DataFile, start: int = 0) -> tuple[int, int]:
    """How many LFs the file has from `start` on, and how many of them follow a CR."""
    feeds, pairs, last = 0, 0, b""
    for chunk in file_chunks(file.path, start, file.size):
        feeds += chunk.count(b"\n")
        pairs, last = pairs + chunk.count(b"\r\n") + (last + chunk[:1] == b"\r\n"), chunk[-1:]
    return feeds, pairs


def added_returns(file: DataFile) -> int:
    """How many CRs a transfer as text put into binary data, if that explains the file's size."""
    if any(map(_is_text, file.objects)) or file.record_type == "VARIABLE_LENGTH":
        return 0
    excess = -missing_bytes(file)
    binary = [item for item in file.objects if item.kind != "HEADER"] if excess > 0 else []
    # Sound binary data soon have an LF by itself, which spares reading them all.
    if not binary or re.search(rb"[^\r]\n", bytes_at(file.path, binary[0].offset, 2**16)):
        return 0
    first = binary[0]
    if (
        isinstance(first, Table)
        and bytes_at(file.path, first.offset + first.stride - 2, 2) == b"\r\n"
    ):
        return 0
    feeds, pairs = line_ends(file, file.label_bytes and first.offset)
    # The label's own line ends may have been left alone, or have got a second CR.
    counts = (pairs, line_ends(file)[1] if file.label_bytes else pairs)
    return excess if feeds == pairs > 0 and excess in counts else 0


def is_fill(file: DataFile, start: int, end: int) -> bool:
    """Whether these bytes are only padding: blanks, zeros and line ends."""
    return not any(chunk.translate(None, FILL) for chunk in file_chunks(file.path, start, end))


def has_grown_label(file: DataFile, excess: int) -> bool:
    """Whether binary data begin with as many blanks as their file has bytes too many."""
    first = min(file.objects, key=lambda item: item.offset, default=None)
    if not file.label_bytes or first is None or first.kind == "HEADER" or _is_text(first):
        return False
    head = bytes_at(file.path, first.offset, min(excess, 2**16))
    return bool(head) and not head.strip(b" \r\n")


def _is_text(item: DataObject) -> bool:
    return item.size is None or (isinstance(item, Table) and item.interchange == "ASCII")


def why_mismeasured(item: DataObject) -> str | None:
    """Why the length of a binary row or line is suspect: each has a record, but is shorter."""
    file = item.file
    if not isinstance(item, Table | Image) or item.unresolved or not file or _is_text(item):
        return None
    record = file.record_bytes if file.record_type == "FIXED_LENGTH" else None
    count = item.rows if isinstance(item, Table) else item.line_records
    if not record or item.stride >= record or count < 2:
        return None
    later = (other.offset for other in file.objects if other.offset > item.offset)
    limit = min(later, default=file.size)
    if limit - item.offset != count * record or limit > file.size:
        return None
    if count < _TOO_MANY_FOR_CHANCE and is_fill(file, item.end, limit):
        return None
    return "it has a record for each row or line, but RECORD_BYTES is not the length of one"


def picture_format(path: str, offset: int = 0) -> str | None:
    """PNG, JPEG, GIF, TIFF or JP2, if a picture of that format begins there."""
    from archiver.headers import SIGNATURE_BYTES, file_format

    form = file_format(bytes_at(path, offset, SIGNATURE_BYTES))
    return form if form in ("PNG", "JPEG", "GIF", "TIFF", "JP2") else None


def why_undecodable(item: DataObject) -> str | None:
    """Why no value of the object can be decoded, even if it is in the right place."""
    if isinstance(item, Image) and item.type:
        if (
            item.file
            and not item.offset
            and item.size != item.file.size
            and (form := picture_format(item.file.path))
        ):
            return f"it is encoded as {form}"
        is_integer = item.type.family in ("signed", "unsigned", "bit_string", "boolean")
        is_number = is_integer or item.type.family in ("real", "complex")
        is_whole = item.bits % 8 == 0 and (is_integer or item.type.holds(item.bits // 8))
        is_packed = is_integer and (item.bits < 8 or item.type.order == ">")
        if not is_number or not (is_whole or is_packed) or (is_integer and item.bits > 64):
            return "its SAMPLE_TYPE cannot be read at its SAMPLE_BITS"
    if isinstance(item, Qube) and item.type:
        is_number = item.type.family in ("signed", "unsigned", "real", "complex")
        if not is_number or not item.type.holds(item.item_bytes) or not item.core:
            return "its CORE_ITEM_TYPE cannot be read at its CORE_ITEM_BYTES"
    if isinstance(item, Table) and item.row and item.column_major:
        is_variable = item.file is not None and item.file.record_type == "VARIABLE_LENGTH"
        is_tiled = not any(gaps(item.row.levels[0])) and not unusable_columns(item.row)
        if item.prefix or item.suffix or is_variable or not is_tiled:
            return "it is stored by columns, and they do not fill its rows exactly"
    return None


def unusable_columns(row: Row) -> dict[Column, str]:
    """The columns that may not be where the label says, each with the reason."""
    if "unusable" not in row.cache:
        found: dict[Column, str] = {}
        for member, cause in _unusable_members(row):
            for column in _columns(member):
                found.setdefault(column, cause)
        row.cache["unusable"] = found
    unusable: dict[Column, str] = row.cache["unusable"]
    return unusable


def usable_leaves(row: Row) -> list[Leaf]:
    unusable = unusable_columns(row)
    return [leaf for leaf in row.leaves if leaf.column not in unusable]


def _columns(member: Member) -> list[Column]:
    if isinstance(member, Column):
        return [member]
    return [column for inner in member.members for column in _columns(inner)]


def _unusable_members(row: Row) -> Iterator[tuple[Member, str]]:
    for leaf in row.leaves:
        if cause := _why_unusable(leaf.column, row):
            yield leaf.column, f"{shown(leaf.column.name)} {cause}"
    for column in _renumbered(row):
        yield (
            column,
            f"{shown(column.name)} is not defined where its FIELD_NUMBER puts it",
        )
    for level, left, right in overlaps(row):
        cause = f"{shown(right.name)} starts inside {shown(left.name)}"
        span = left.start, left.end
        first, end = (bisect_left(level.members, at, key=attrgetter("start")) for at in span)
        yield from ((other, cause) for other in level.members[first:end])
    for level, last in overruns(row):
        parent = shown(level.parent.name) if level.parent else "the row"
        # The parent's size is as likely to be wrong, and that moves every later repetition.
        suspects = [m for m in level.members if m.end > (level.size or 0) or not row.ascii]
        yield from ((m, f"{shown(last.name)} runs past the end of {parent}") for m in suspects)


def _renumbered(row: Row) -> list[Column]:
    """Fields whose numbers give them another order than that of their definitions."""
    fields = [leaf.column for leaf in row.leaves] if row.delimited else []
    numbers = [field.block.integer("FIELD_NUMBER") or 0 for field in fields]
    if sorted(numbers) != list(range(1, len(fields) + 1)):
        return []
    return [f for f, number in zip(fields, numbers, strict=True) if number != f.start + 1]


def _why_unusable(column: Column, row: Row) -> str | None:
    stored, width = column.type, column.item_size
    if stored is None:
        return "has no usable DATA_TYPE"
    if not row.delimited and items_disagree(column):
        return "has ITEMS that do not add up to its BYTES"
    if not stored.holds(width) and not (stored.family in ("signed", "unsigned") and width < 8):
        return f"is {stored.name} of {counted(width, 'byte')}, a width that the type does not have"
    if any(bits.end > 8 * max(width, column.size) for bits in column.bits):
        return "has a bit column that runs past it"
    return None
