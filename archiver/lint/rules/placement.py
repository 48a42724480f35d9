"""Rules on where objects lie in a file: past its label, before its end, and apart."""

from bisect import bisect_right
from collections.abc import Iterator

from archiver.layout import DataFile, DataObject, Image, Product, Table
from archiver.layout.conflicts import interleave
from archiver.layout.records import variable_records
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.hints import advice
from archiver.lint.registry import STANDARD, rule
from archiver.lint.rules.files import (
    CHAPTER_5,
    IF_WHOLE,
    count_that_fits,
    declared_size,
    last_end,
    misstep,
)
from archiver.scan.unusable_layouts import is_fill, why_mismeasured
from archiver.wording import counted

_CHAPTER_14 = f"{STANDARD}, chapter 14"


@rule("label-extent", Severity.ERROR, reference=CHAPTER_5, harm=Harm.WRONG_VALUES)
def label_extent(file: DataFile) -> Iterator[Problem]:
    """An attached label runs past its LABEL_RECORDS, or a pointer leads into the label, so that
    label text would be read as data.
    """
    if not file.label_bytes:
        return
    records = file.block.integer("LABEL_RECORDS")
    fixed = file.record_type == "FIXED_LENGTH" and file.record_bytes and records
    room = (records or 0) * (file.record_bytes or 0) if fixed else 0
    if fixed and file.label_bytes > room:
        message = f"the label has {file.label_bytes:,} bytes, but LABEL_RECORDS gives it {room:,}"
        hint = "If it was edited, pad it to whole records and move the pointers on."
        yield Problem(file.block.where("LABEL_RECORDS"), message, hint)
        return
    for item in file.objects:
        if item.pointer and item.offset < max(file.label_bytes, room) and not _is_the_label(item):
            message = (
                f"{item.name} starts at byte {item.offset + 1:,}, "
                f"inside the label (1-{max(file.label_bytes, room):,})"
            )
            yield Problem(item.pointer.statement.where(), message, "Point past the label.")


@rule("record-boundary", Severity.WARNING, reference=f"{STANDARD}, 12.4.1", harm=Harm.WRONG_VALUES)
def record_boundary(product: Product) -> Iterator[Problem]:
    """The data behind an attached label do not begin a record. The pointer may be off by one."""
    root = product.root
    inner = [p for p in product.pointers if p.role == "data" and not p.targets]
    if not inner or not all(pointer.in_bytes for pointer in inner):
        return
    record = root.integer("RECORD_BYTES") if root.text("RECORD_TYPE") == "FIXED_LENGTH" else None
    if not record or record < 0:
        return
    first = min(inner, key=lambda pointer: pointer.position)
    label_end = max((root.integer("LABEL_RECORDS") or 0) * record, product.label.stored_bytes)
    if first.position > label_end and (excess := (first.position - 1) % record):
        message = f"the data start at byte {first.position:,}, inside a record of {record}"
        hint = f"That is {counted(excess, 'byte')} into the record: check where the data begin."
        yield Problem(first.statement.where(), message, hint)


def _is_the_label(item: DataObject) -> bool:
    """Whether the object is a whole text file, including its own label."""
    return item.size is None and item.kind != "SPREADSHEET" and item.offset == 0


@rule("object-extent", Severity.ERROR, reference=_CHAPTER_14)
def object_extent(file: DataFile) -> Iterator[Problem]:
    """An object starts or ends past the end of its file, so some of its data are not there."""
    if _is_filled_by_one_object(file):
        return
    declared = declared_size(file)
    # A file that is shorter than its own record keywords say is reported as that.
    room = max(file.size, declared or 0) if _is_sole(file) else file.size
    for item in sorted(file.objects, key=lambda item: item.offset):
        end = item.offset + (item.size or 0)
        in_records = file.record_type == "VARIABLE_LENGTH" and item.size
        if end <= room and not (in_records and _payload_bytes(item, file) < (item.size or 0)):
            continue
        size = f"{file.name} has {counted(file.size, 'byte')}"
        if item.offset >= file.size and item.pointer and item.offset:
            message = f"{item.name} starts past the end of its file: {size}"
            yield Problem(item.pointer.statement.where(), message, "Correct the pointer.")
        else:
            message = f"{item.name} takes {item.size:,} bytes from byte {item.offset + 1:,}: {size}"
            yield _overlong(item, file, message)
        return


def _is_filled_by_one_object(file: DataFile) -> bool:
    """Whether one object takes the whole file, as is usual. It is then neither cut nor short."""
    if len(file.objects) != 1 or file.record_type == "VARIABLE_LENGTH":
        return False
    return file.objects[0].offset == 0 and file.objects[0].size == file.size


def _is_sole(file: DataFile) -> bool:
    """Whether the record keywords describe this file alone."""
    pointers = [s for key, s in file.block.keywords.items() if key[0] == "^"]
    return len(pointers) <= len(file.objects) or file.label_bytes > 0


def _payload_bytes(item: DataObject, file: DataFile) -> int:
    total = 0
    for _, _, payload in variable_records(file.path, item.offset):
        total += len(payload)
        if total >= (item.size or 0):
            break
    return total


def _overlong(item: DataObject, file: DataFile, message: str) -> Problem:
    """The problem of an object that ends past its file, placed at the likeliest keyword."""
    if isinstance(item, Table) and (found := misstep(file)):
        return Problem(item.where("ROW_BYTES"), message, found[1])
    is_one_band = isinstance(item, Image) and item.bands == 1
    key = "ROWS" if isinstance(item, Table) else "LINES" if is_one_band else None
    later = (other.offset for other in file.objects if item.offset < other.offset <= file.size)
    proposals = count_that_fits(item, min(later, default=file.size))
    hint = advice(proposals, IF_WHOLE) or "Correct its sizes or its pointer, or restore the file."
    return Problem(item.where(key), message, hint, proposals=proposals)


@rule("object-overlap", Severity.ERROR, reference=_CHAPTER_14, harm=Harm.WRONG_VALUES)
def object_overlap(file: DataFile) -> Iterator[Problem]:
    """Two objects claim the same bytes of a file. Objects that interleave through their prefix and
    suffix bytes do not.
    """
    if len(file.objects) < 2 or file.record_type == "VARIABLE_LENGTH":
        return
    reach: DataObject | None = None
    for item in sorted(file.objects, key=lambda item: (item.offset, item.size is None)):
        if item.size == 0 or (item.size is None and item.unresolved):
            continue
        if reach and item.offset < reach.end <= file.size and not interleave(reach, item):
            message = (
                f"{item.name} starts at byte {item.offset + 1:,}, "
                f"inside {reach.name} ({reach.offset + 1:,}-{reach.end:,})"
            )
            where = item.pointer.statement.where() if item.pointer else item.where()
            yield Problem(where, message, f"Correct this pointer, or the size of {reach.name}.")
        if item.size is not None and (reach is None or item.end > reach.end):
            reach = item


@rule("record-width", Severity.WARNING, reference=f"{STANDARD}, 15.1", harm=Harm.WRONG_VALUES)
def record_width(item: DataObject) -> Iterator[Problem]:
    """A binary table or an image has as many rows or lines as its file has records, but the label
    makes them shorter than a record. If each fills a record, all but the first are misread.
    """
    if isinstance(item, Table | Image) and item.file and why_mismeasured(item):
        if isinstance(item, Table):
            noun, count, key, rest = "row", item.rows, "ROW_BYTES", "ROW_SUFFIX_BYTES"
        else:
            noun, count, key, rest = "line", item.line_records, "LINE_SAMPLES", "LINE_SUFFIX_BYTES"
        message = (
            f"{item.name} has {counted(count, noun)} of {counted(item.stride, 'byte')} "
            f"in as many records of {item.file.record_bytes:,}"
        )
        yield Problem(item.where(key), message, f"Correct {key}, or declare the rest as {rest}.")


@rule(
    "undescribed-bytes",
    Severity.WARNING,
    reference=f"{STANDARD}, chapter 15",
    harm=Harm.WRONG_VALUES,
)
def undescribed_bytes(product: Product) -> Iterator[Problem]:
    """Part of a file belongs to no object, so readers skip it. ROWS may be too small, or a header
    may lack its object. Whole rows after an ASCII table's last are an error. Blanks or zeros that
    fill out a record are not reported.
    """
    if all(map(_is_filled_by_one_object, product.files)):
        return
    if product.lone_pointers or any(item.unresolved for item in product.objects):
        return
    for file in product.files:
        if file.record_type == "VARIABLE_LENGTH" or not file.objects:
            continue
        declared = declared_size(file)
        if last_end(file) > file.size or (declared not in (None, file.size) and _is_sole(file)):
            continue
        if any(map(why_mismeasured, file.objects)):
            continue
        # A table that is out of step with its label has been reported, and explains the rest.
        yield from (hole for hole in _holes(file) if not misstep(file))


def _holes(file: DataFile) -> Iterator[Problem]:
    covered, before = file.label_bytes, None
    ordered = sorted(file.objects, key=lambda item: item.offset)
    starts = [item.offset for item in ordered]
    for item in [*ordered, None]:
        start = item.offset if item else file.size
        if start > covered and not _is_padding(file, covered, start, before):
            span = f"bytes {covered + 1:,}-{start:,} of {file.name} belong to no object"
            if isinstance(before, Table) and (start - covered) % before.stride == 0:
                rows = (start - covered) // before.stride
                proposals = count_that_fits(before, start)
                hint = (
                    f"That is {counted(rows, 'more row')}. {advice(proposals, 'If they are data')}"
                )
                # Rows of text that no reader will return are data lost.
                severity = Severity.ERROR if before.interchange == "ASCII" else None
                yield Problem(
                    before.where("ROWS"), span, hint.strip(), severity, proposals=proposals
                )
            else:
                near = item or before
                where = (
                    near.pointer.statement.where() if near and near.pointer else file.block.where()
                )
                yield Problem(where, span, "Describe them, or correct the sizes and pointers.")
            return
        if item and (end := _end_among(starts, item, file)) >= covered:
            covered, before = end, item


def _end_among(starts: list[int], item: DataObject, file: DataFile) -> int:
    """`item.end`, found faster from the sorted offsets of its file's objects."""
    if item.size is not None:
        return item.end
    later = bisect_right(starts, item.offset)
    return starts[later] if later < len(starts) else max(file.size, item.offset)


def _is_padding(file: DataFile, start: int, end: int, before: DataObject | None) -> bool:
    record = file.record_bytes if file.record_type == "FIXED_LENGTH" else None
    if before is None:
        # Data that start a little way into a record have their own finding.
        in_bytes = file.label_bytes and all(i.pointer and i.pointer.in_bytes for i in file.objects)
        return is_fill(file, start, end - end % record if record and in_bytes else end)
    in_last_record = record is not None and end - start < record and end % record == 0
    whole_rows = isinstance(before, Table) and (end - start) % before.stride == 0
    if in_last_record and not whole_rows:
        # Old writers left whatever was in memory at the end of a record.
        return True
    return (in_last_record or not whole_rows) and is_fill(file, start, end)
