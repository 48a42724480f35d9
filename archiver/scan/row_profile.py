"""Which bytes of an ASCII table's rows hold values, and which only blanks or delimiters."""

from collections.abc import Sequence
from functools import lru_cache

from archiver.layout import Column, Member, Table
from archiver.layout.amendments import Change, amended, own_blocks
from archiver.layout.conflicts import overlaps
from archiver.scan.chunks import LONGEST_ROW, row_chunks, slices
from archiver.scan.delimiters import DELIMITERS

BLANK, DELIMITER, QUOTE, LINE_END, SIGN, HYPHEN, VALUE = b' ,"\n-~x'

_CLASSES = {b" \0": BLANK, DELIMITERS: DELIMITER, b'"': QUOTE, b"\r\n": LINE_END, b"-": SIGN}
_BITS = {kind: 1 << number for number, kind in enumerate((*_CLASSES.values(), VALUE))}
_TO_BITS = bytes(
    _BITS[next((kind for members, kind in _CLASSES.items() if byte in members), VALUE)]
    for byte in range(256)
)
_MEANINGS = {bit: kind for kind, bit in _BITS.items()}
_MEANINGS |= {_BITS[SIGN]: HYPHEN, _BITS[BLANK] | _BITS[SIGN]: SIGN}
_FROM_BITS = bytes(_MEANINGS.get(bits, VALUE) for bits in range(256))


@lru_cache(maxsize=1)
def row_profile(table: Table) -> bytes:
    """One byte for each of ROW_BYTES: what all rows have there, or VALUE if they differ.

    SIGN is a minus in some rows and a blank in the others; HYPHEN is one in every row.
    It is empty if the table is not ASCII, or has no rows to look at.
    """
    stride, seen = table.stride, 0
    if table.unresolved or not table.row or not table.row.ascii:
        return b""
    if table.column_major or stride > LONGEST_ROW:
        return b""
    for chunk in row_chunks(table, stride):
        for row in set(slices(chunk.translate(_TO_BITS), stride, 0, stride)):
            seen |= int.from_bytes(row)
    whole = seen.to_bytes(stride).translate(_FROM_BITS) if seen else b""
    return whole[table.prefix : table.prefix + table.row_bytes]


def shares_only_blanks(table: Table, left: Member, right: Member) -> bool:
    """Whether two columns that overlap have nothing but blanks in common, in every row."""
    is_top_level = table.row is not None and left in table.row.members
    if not is_top_level or not isinstance(left, Column) or not isinstance(right, Column):
        return False
    if (left.items and right.items) or not left.start < right.start < left.end < right.end:
        return False
    return row_profile(table)[right.start : left.end] == b" " * (left.end - right.start)


def blank_overlap_changes(table: Table) -> list[Change]:
    """What parts the columns that share only blanks. It changes no value that is read."""
    row = table.row
    pairs = [(left, right) for _, left, right in overlaps(row)] if row and row.ascii else []
    spans: dict[Column, tuple[int, int]] = {}
    for left, right in (pair for pair in pairs if shares_only_blanks(table, *pair)):
        assert isinstance(left, Column) and isinstance(right, Column)
        if left.items:
            spans[right] = left.end, right.end
        else:
            spans[left] = spans.get(left, (left.start,))[0], right.start
    return placement_changes(table, spans)


def placement_changes(table: Table, spans: dict[Column, tuple[int, int]]) -> list[Change]:
    """The START_BYTE, BYTES and FORMAT that put each column at its (start, end)."""
    blocks, changes = own_blocks(table, table.row) if spans and table.row else {}, []
    for column, (start, end) in spans.items():
        block, form = blocks[column], column.block.text("FORMAT") or ""
        if start != column.start:
            changes.append(Change(block, "START_BYTE", start + 1))
        if end - start != column.size:
            changes.append(Change(block, "BYTES", end - start))
            if form[1:].partition(".")[0] == str(column.size):
                widened = form.replace(str(column.size), str(end - start), 1)
                changes.append(Change(block, "FORMAT", f'"{widened}"'))
    return changes


def without_blank_overlaps(table: Table) -> Table:
    """The table, with any columns that share only blanks trimmed so that they share nothing."""
    return amended(table, blank_overlap_changes(table))


def columns_beside_values(table: Table, changes: Sequence[Change]) -> dict[Column, tuple[int, int]]:
    """The columns that are blank in every row, each with the place to which the changes move it."""
    moved, profile = amended(table, changes).row, row_profile(table)
    pairs = zip(table.row.leaves, moved.leaves, strict=True) if table.row and moved else ()
    return {
        old: (new.start, new.end)
        for (path, old, _, _), (_, new, _, _) in pairs
        if len(path) == 1 and VALUE not in profile[old.start : old.end]
        if VALUE in profile[new.start : new.end]
    }


def columns_misread(table: Table, changes: Sequence[Change]) -> list[Column]:
    """The columns that have other bytes of values, and not just other blanks, with the changes."""
    moved, profile = amended(table, changes).row, row_profile(table)

    def values_of(column: Column) -> list[int]:
        places = range(column.start, min(column.end, len(profile)))
        return [at for at in places if profile[at] in (VALUE, SIGN, HYPHEN)]

    pairs = zip(table.row.leaves, moved.leaves, strict=True) if table.row and moved else ()
    return [old.column for old, new in pairs if values_of(old.column) != values_of(new.column)]
