"""Finds the keywords that differ from a file's own header, and the values they should have."""

from math import isclose, prod
from typing import NamedTuple

from archiver.headers import FitsColumn, Raster
from archiver.layout import Array, DataObject, DataType, Image, Qube, Table, data_type
from archiver.odl import Block, Quantity
from archiver.odl.equality import same_to_precision
from archiver.scan.chunks import row_chunks

_INTEGERS = {"signed", "unsigned"}


def wrong_axes(item: DataObject, raster: Raster) -> dict[str, object]:
    """The keywords that differ from the header, each with the value that it should have."""
    if isinstance(item, Qube | Array):
        return _wrong_items(item, raster)
    block = item.block
    wanted = {"LINES": raster.lines, "LINE_SAMPLES": raster.samples, "BANDS": raster.bands}
    stated = {key: block.integer(key) for key in wanted}
    if "BANDS" not in block.keywords and not raster.encoding:
        stated["BANDS"] = 1
    if _may_differ_in_bands(item, raster, stated["BANDS"]):
        del wanted["BANDS"]
    wrong: dict[str, object] = {k: v for k, v in wanted.items() if stated[k] not in (None, v)}
    if isinstance(item, Image) and not raster.encoding:
        if raster.bands == item.bands > 1 and item.storage != raster.storage:
            wrong["BAND_STORAGE_TYPE"] = raster.storage
        margins = item.offset + item.prefix, item.prefix + item.suffix
        if margins != (raster.offset + raster.prefix, raster.prefix + raster.suffix) and (
            raster.prefix + raster.suffix + item.prefix + item.suffix
        ):
            own = {"PREFIX": (item.prefix, raster.prefix), "SUFFIX": (item.suffix, raster.suffix)}
            wrong |= {f"LINE_{key}_BYTES": new for key, (old, new) in own.items() if old != new}
    return wrong


def _may_differ_in_bands(item: DataObject, raster: Raster, stated: int | None) -> bool:
    """A palette gives colours, alpha may go uncounted, and each plane may be an object."""
    if raster.encoding:
        return raster.has_palette or (raster.bands in (2, 4) and stated == raster.bands - 1)
    others = item.file.objects if item.file else []
    return any(raster.offset < other.offset < raster.offset + raster.size for other in others)


def _wrong_items(item: Qube | Array, raster: Raster) -> dict[str, object]:
    if not raster.axes or (isinstance(item, Qube) and any(item.suffixes)):
        return {}
    wanted = [count for count in raster.axes if count != 1]
    if isinstance(item, Qube):
        key, stated, axes = "CORE_ITEMS", list(item.core), raster.axes
    else:
        leaves = item.row.leaves if item.row else []
        if len(leaves) != 1 or item.kind != "ARRAY":
            return {}
        key, stated = "AXIS_ITEMS", [count for count, _ in leaves[0].axes[::-1]]
        is_reversed = item.block.text("AXIS_ORDER_TYPE") != "FIRST_INDEX_FASTEST"
        axes = raster.axes[::-1] if is_reversed else raster.axes
    is_flat = len(stated) == 1 and stated[0] == prod(wanted)
    if is_flat or [count for count in stated if count != 1] == wanted:
        return {}
    return {key: f"({', '.join(map(str, axes))})"}


class Stored(NamedTuple):
    """What a label says of some values, and in which of a block's keywords."""

    name: str
    block: Block
    type: DataType | None
    bits: int
    type_key: str
    size_key: str
    scaling_keys: tuple[str, str] = ("SCALING_FACTOR", "OFFSET")


def stored_samples(item: DataObject) -> Stored | None:
    block = item.block
    if isinstance(item, Qube):
        keys = "CORE_ITEM_TYPE", "CORE_ITEM_BYTES", ("CORE_MULTIPLIER", "CORE_BASE")
        return Stored(item.name, block, item.type, 8 * item.item_bytes, *keys)
    if isinstance(item, Array):
        leaves = item.row.leaves if item.row else []
        if len(leaves) != 1:
            return None
        element, key = leaves[0].column, "ITEM_BYTES" if item.kind == "HISTOGRAM" else "BYTES"
        bits = 8 * element.item_size
        return Stored(item.name, element.block, element.type, bits, "DATA_TYPE", key)
    stored, bits = data_type(block.text("SAMPLE_TYPE")), block.integer("SAMPLE_BITS") or 0
    return Stored(item.name, block, stored, bits, "SAMPLE_TYPE", "SAMPLE_BITS") if bits else None


def wrong_type(
    item: DataObject, stored: Stored, part: Raster | FitsColumn, bits: int
) -> tuple[dict[str, object], bool]:
    """The keywords to change, and whether the values are read rightly all the same."""
    ours, theirs = stored.type, part.type
    if isinstance(part, FitsColumn) and part.code == "L" and ours and ours.family == "boolean":
        return {stored.type_key: theirs.name}, True
    if ours is None or theirs.is_text or theirs.family in ("bit_string", "spare"):
        return {}, False
    wrong: dict[str, object] = {}
    if stored.bits != bits:
        wrong[stored.size_key] = bits if stored.size_key == "SAMPLE_BITS" else bits // 8
    is_ordered = bits == 8 or (ours.order, ours.encoding) == (theirs.order, theirs.encoding)
    is_flags = ours.family in ("bit_string", "boolean") and theirs.family in _INTEGERS
    is_bytes = bits == 8 and ours.is_text
    if is_ordered and (ours.family == theirs.family or is_flags or is_bytes):
        return wrong, False
    is_sign = is_ordered and {ours.family, theirs.family} == _INTEGERS and not wrong
    is_harmless = is_sign and not _has_top_bit(item, part, bits // 8)
    return {stored.type_key: theirs.name} | wrong, is_harmless


def _has_top_bit(item: DataObject, part: Raster | FitsColumn, width: int) -> bool:
    """Whether some stored integer is read differently as signed and as unsigned."""
    if isinstance(part, FitsColumn) and isinstance(item, Table):
        stride, start, size = item.stride, part.start, part.size
    elif isinstance(item, Image):
        stride, start, size = item.stride, item.prefix, item.line_bytes
    else:
        stride, start, size = width, 0, width
    first = start + (width - 1) * (part.type.order == "<")
    for chunk in row_chunks(item, stride):
        tops = (
            [chunk[first::width]]
            if size == stride
            else (chunk[at::stride] for at in range(first, start + size, width))
        )
        if not all(map(bytes.isascii, tops)):
            return True
    return False


def wrong_scaling(stored: Stored, part: Raster | FitsColumn) -> dict[str, object]:
    if (part.scale, part.zero) == (1, 0):
        return {}
    wrong: dict[str, object] = {}
    for key, value, default in zip(
        stored.scaling_keys, (part.scale, part.zero), (1, 0), strict=True
    ):
        stated = stored.block.get(key, default)
        stated = stated.value if isinstance(stated, Quantity) else stated
        stated = stated if isinstance(stated, int | float) else default
        is_rounded = isclose(stated, value, rel_tol=1e-3) and same_to_precision(
            str(stated), str(value)
        )
        if not (is_rounded or isclose(stated, value, rel_tol=1e-7)):
            wrong[key] = str(value).upper() if "e" not in str(value) else f"{value:.15E}"
    return wrong
