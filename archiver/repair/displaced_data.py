"""Finds where the data really start, after an editor made an attached label longer or shorter."""

from collections.abc import Iterator
from dataclasses import replace

from archiver.layout import DataObject, Image, Table
from archiver.odl.files import file_size
from archiver.repair.label_area import MOST_PADDING, LabelArea
from archiver.repair.pending_files import read_at
from archiver.scan.chunks import FILL

# A smaller excess may as well be a line end that was added to the file's end.
_LEAST_EXCESS = 4


def true_label_area(area: LabelArea) -> LabelArea | None:
    """The label area as it is in the file. None if that is as labelled, or cannot be told.

    Two things must agree: the file's size says how far the data have slid, and the padding ends
    at that very byte.
    """
    if not area.offsets or area.product.label.closer is None:
        return None
    label, path = area.product.label, area.product.path
    first, size = min(area.offsets), file_size(path)
    record = label.integer("RECORD_BYTES") if label.text("RECORD_TYPE") == "FIXED_LENGTH" else None
    if not record and not area.unit and label.end <= first:
        return None
    unit, counts = max(record or 1, 1), dict(area.counts)
    if "LABEL_RECORDS" in counts and record and first % unit == 0:
        is_overrun = counts["LABEL_RECORDS"] * unit < label.end
        counts["LABEL_RECORDS"] = first // unit if is_overrun else counts["LABEL_RECORDS"]
    objects = [item for file in area.product.files if file.path == path for item in file.objects]
    for whole in dict.fromkeys(_sizes(area, objects, first, record)):
        start = first + size - whole
        if whole == size and counts == area.counts:
            return None
        if not label.end <= start <= min(MOST_PADDING, size):
            continue
        text = area.text[:start]
        padding = read_at(path, len(text), start).decode("latin-1")
        if _is_boundary(area, objects, padding, start, first):
            if "FILE_RECORDS" in counts and record and whole % unit == 0:
                counts["FILE_RECORDS"] = whole // unit
            return replace(area, text=text, padding=padding, room=first, unit=unit, counts=counts)
    return None


def _sizes(
    area: LabelArea, objects: list[DataObject], first: int, record: int | None
) -> Iterator[int]:
    """What the file's size would be if the data lay where the pointers say."""
    declared = area.counts.get("FILE_RECORDS", 0) * (record or 0)
    is_overrun = area.product.label.end > first
    if declared and not (is_overrun and declared == file_size(area.product.path)):
        yield declared
    if (is_overrun or not declared) and objects and all(item.size for item in objects):
        end = max(item.end for item in objects)
        yield -(-end // record) * record if record else end


def _is_boundary(
    area: LabelArea, objects: list[DataObject], padding: str, start: int, first: int
) -> bool:
    """Whether the bytes show that the padding ends, and the data begin, at `start`."""
    path = area.product.path
    if start == first:
        return not padding.strip(" \x00\r\n")
    if padding.strip(" \r\n"):
        # Zeros may be data: nothing tells where padding of zeros ends.
        return False
    item = next((item for item in objects if item.offset == first), None)
    if area.product.label.end <= first < start and _may_be_appended(area, item, start - first):
        return False
    if isinstance(item, Table) and _has_text_rows(item):
        row = read_at(path, start, start + min(item.stride, MOST_PADDING))
        return row.endswith(b"\r\n") and row.count(b"\n") == 1 and bool(row.strip())
    return read_at(path, start, start + 1) not in b" \r\n"


def _may_be_appended(area: LabelArea, item: DataObject | None, excess: int) -> bool:
    """Whether the data may start with blanks where the label says, and have grown at their end."""
    path = area.product.path
    stride = item.stride if isinstance(item, Table | Image) else None
    record = area.product.label.integer("RECORD_BYTES")
    if any(size and excess % size == 0 for size in (stride, record)):
        return True
    if isinstance(item, Table) and _has_text_rows(item):
        return False  # Their line ends show where the rows are.
    size = file_size(path)
    return excess < _LEAST_EXCESS or not read_at(path, size - excess, size).strip(FILL)


def _has_text_rows(table: Table) -> bool:
    return table.interchange == "ASCII" and not table.unresolved
