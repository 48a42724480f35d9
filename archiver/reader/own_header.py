"""Finds where the FITS or VICAR header in an object's file contradicts its label."""

from collections.abc import Iterator

from archiver.headers import FitsColumn, FitsTable, Raster, read_header
from archiver.layout import Array, DataObject, Image, Qube, Table
from archiver.odl import Block
from archiver.scan.header_differences import (
    Stored,
    stored_samples,
    wrong_axes,
    wrong_scaling,
    wrong_type,
)

# A block, and the values that the header gives for some of its keywords.
Contradiction = tuple[Block, dict[str, object]]


def contradictions(item: DataObject, scaled: bool) -> list[Contradiction]:
    """Those that change the values read. The scaling counts only if it is to be applied."""
    file = item.file
    if not file or item.unresolved or not isinstance(item, Image | Qube | Array | Table):
        return []
    start = min((each.offset for each in file.objects), default=0) if file.label_bytes else 0
    header = read_header(file.path, start) if item.offset > start else None
    found: list[Contradiction] = []
    for part in header.parts if header else ():
        if isinstance(part, Raster) and not part.encoding and not isinstance(item, Table):
            prefix = item.prefix if isinstance(item, Image) else 0
            if part.offset in (item.offset, item.offset + prefix - part.prefix):
                found.append((item.block, wrong_axes(item, part)))
                if stored := stored_samples(item):
                    found.append(_of_values(item, stored, part, part.bits, scaled))
        elif isinstance(part, FitsTable) and isinstance(item, Table) and part.offset == item.offset:
            found += _of_columns(item, part, scaled)
    return [(block, wrong) for block, wrong in found if wrong]


def _of_columns(item: Table, table: FitsTable, scaled: bool) -> Iterator[Contradiction]:
    by_start = {own.start: own for own in table.columns if own.code not in "AXB" or own.items == 1}
    for path, column, start, _ in item.row.leaves if item.row else ():
        own = by_start.get(item.prefix + start)
        if own and len(path) == 1 and column.type and column.type.family != "spare":
            key = "ITEM_BYTES" if "ITEM_BYTES" in column.block.keywords else "BYTES"
            bits = 8 * column.item_size
            if own.code not in "AXB" or column.item_size == own.item_bytes:
                stored = Stored(column.name, column.block, column.type, bits, "DATA_TYPE", key)
                yield _of_values(item, stored, own, 8 * own.item_bytes, scaled)


def _of_values(
    item: DataObject, stored: Stored, part: Raster | FitsColumn, bits: int, scaled: bool
) -> Contradiction:
    wrong, is_harmless = wrong_type(item, stored, part, bits)
    scaling = wrong_scaling(stored, part) if scaled else {}
    return stored.block, ({} if is_harmless else wrong) | scaling
