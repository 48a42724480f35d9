"""A data file against its record keywords, and the objects in it against each other."""

import os
from collections.abc import Iterator

from archiver.layout import DataFile, DataObject, Image, Product, Table
from archiver.layout.conflicts import interleave
from archiver.layout.records import tally_records, variable_records
from archiver.lint.findings import Problem, Severity
from archiver.lint.registry import STANDARD, rule
from archiver.odl.files import open_regular
from archiver.wording import counted

_RECORDS = "PDS3 data dictionary, FILE_RECORDS"
_CHAPTER_5 = f"{STANDARD}, chapter 5"
_CHAPTER_14 = f"{STANDARD}, chapter 14"
_FILL = b" \x00\r\n\x1a"


def _name(file: DataFile) -> str:
    return os.path.basename(file.path)


def _declared_size(file: DataFile) -> int | None:
    records = file.block.integer("FILE_RECORDS")
    if file.record_type != "FIXED_LENGTH" or not file.record_bytes or records is None:
        return None
    return records * file.record_bytes if records >= 0 else None


def _described_files(product: Product) -> Iterator[DataFile]:
    """The file that each set of record keywords speaks of.

    If one set stands over several files, it is the one that they fit, or else the largest.
    """
    for block in product.file_blocks:
        files = [file for file in product.files if file.block is block]
        if len(files) > 1:
            if any(item.file is None for item in product.objects):
                continue
            files.sort(key=lambda file: (file.size != _declared_size(file), -file.size))
        yield from files[:1]


def _is_fill(file: DataFile, start: int, end: int) -> bool:
    with open_regular(file.path) as stream:
        stream.seek(start)
        while start < end and (chunk := stream.read(min(end - start, 2**20))):
            if chunk.translate(None, _FILL):
                return False
            start += len(chunk)
    return True


@rule("file-size", Severity.ERROR, reference=_RECORDS)
def file_size(product: Product) -> Iterator[Problem]:
    """A FIXED_LENGTH file is not RECORD_BYTES x FILE_RECORDS long: it was cut, grew, or had its
    line ends converted. If the excess is only blanks or zeros it is a warning.
    """
    for file in _described_files(product):
        declared, record = _declared_size(file), file.record_bytes or 1
        if declared is None or declared == file.size:
            continue
        records = declared // record
        message = (
            f"{_name(file)} has {counted(file.size, 'byte')}, "
            f"but {counted(records, 'record')} of {record:,} make {declared:,}"
        )
        severity = None
        if file.size > declared >= _last_end(file) and _is_fill(file, declared, file.size):
            severity, hint = Severity.WARNING, "The excess is padding; trim it, or count it."
        elif file.size == declared - records and records > 1:
            hint = "That is one byte short in each record: were its CR LF line ends converted?"
        elif file.size % record == 0:
            hint = f"If the file is whole, FILE_RECORDS is {file.size // record}."
        else:
            hint = "The file may be cut or damaged; compare it with its source."
        yield Problem(file.block.where("FILE_RECORDS"), message, hint, severity)


def _last_end(file: DataFile) -> int:
    return max((item.offset + (item.size or 0) for item in file.objects), default=0)


@rule("record-count", Severity.ERROR, reference=_RECORDS)
def record_count(product: Product) -> Iterator[Problem]:
    """A STREAM or VARIABLE_LENGTH file has another number of records than FILE_RECORDS, a record
    longer than RECORD_BYTES, or a last record that is cut.
    """
    for file in _described_files(product):
        declared, where = file.block.integer("FILE_RECORDS"), file.block.where
        if file.record_type not in ("STREAM", "VARIABLE_LENGTH") or (
            product.files[1:] and not product.file_blocks[1:]
        ):
            continue
        if file.record_type == "STREAM" and declared is None and not file.record_bytes:
            continue
        tally = tally_records(file.path, file.record_type)
        if tally.cut:
            message = f"{_name(file)} ends inside its record {tally.records:,}"
            yield Problem(where("RECORD_TYPE"), message, "The file is cut, or not of this type.")
        elif declared is not None and declared != tally.records:
            message = f"FILE_RECORDS is {declared}, but {_name(file)} has {tally.records:,}"
            hint = f"If the file is whole, FILE_RECORDS is {tally.records}."
            yield Problem(where("FILE_RECORDS"), message, hint)
        elif file.record_bytes and tally.longest > file.record_bytes:
            message = (
                f"RECORD_BYTES is {file.record_bytes}, "
                f"but the longest record of {_name(file)} has {tally.longest:,}"
            )
            yield Problem(where("RECORD_BYTES"), message, f"Write {tally.longest}.")


@rule("record-keywords", Severity.WARNING, reference=_CHAPTER_5)
def record_keywords(product: Product) -> Iterator[Problem]:
    """A file lacks the record keywords that its RECORD_TYPE calls for, or has one that does not
    apply. It is an error if a pointer that counts records cannot be followed without them.
    """
    for block in product.file_blocks:
        own = [
            item
            for item in product.objects
            if item.pointer and item.pointer.owner.opener is block.opener
        ]
        attached = any(file.label_bytes for file in product.files if file.block is block)
        record_type = block.text("RECORD_TYPE")
        needed = ["RECORD_TYPE"] if own else []
        if record_type in ("FIXED_LENGTH", "VARIABLE_LENGTH") and (own or not block.blocks):
            needed += ["RECORD_BYTES", "FILE_RECORDS"] + ["LABEL_RECORDS"] * attached
        blocked = any("no RECORD_BYTES" in (item.unresolved or "") for item in own)
        missing = [key for key in needed + ["RECORD_BYTES"] * blocked if key not in block.keywords]
        if missing and not block.damaged:
            subject = f"a {record_type} file" if record_type else "the label"
            message = f"{subject} needs {' and '.join(dict.fromkeys(missing))}"
            severity = Severity.ERROR if blocked else None
            yield Problem(block.where("RECORD_TYPE"), message, "Add what is missing.", severity)


@rule("label-extent", Severity.ERROR, reference=_CHAPTER_5)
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


@rule("record-boundary", Severity.WARNING, reference=f"{STANDARD}, 12.4.1")
def record_boundary(product: Product) -> Iterator[Problem]:
    """The data behind an attached label do not begin a record. The pointer may be a byte out."""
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
        hint = f"That record starts at byte {first.position - excess:,}."
        yield Problem(first.statement.where(), message, hint)


def _is_the_label(item: DataObject) -> bool:
    """A text file may point to itself, label and all."""
    return item.size is None and item.kind != "SPREADSHEET" and item.offset == 0


@rule("object-extent", Severity.ERROR, reference=_CHAPTER_14)
def object_extent(file: DataFile) -> Iterator[Problem]:
    """An object starts or ends past the end of its file, so some of its data are not there."""
    declared = _declared_size(file)
    # A file that is shorter than its own record keywords say is reported as that.
    room = max(file.size, declared or 0) if _is_sole(file) else file.size
    for item in sorted(file.objects, key=lambda item: item.offset):
        end = item.offset + (item.size or 0)
        if file.record_type == "VARIABLE_LENGTH" and item.size and end <= room:
            end += max(item.size - _payload_bytes(item, file), 0) * (room + 1)
        if end <= room:
            continue
        size = f"{_name(file)} has {counted(file.size, 'byte')}"
        if item.offset >= file.size and item.pointer and item.offset:
            message = f"{item.name} starts past the end of its file: {size}"
            yield Problem(item.pointer.statement.where(), message, "Correct the pointer.")
        else:
            key, hint = _count_that_fits(item, file)
            message = f"{item.name} takes {item.size:,} bytes from byte {item.offset + 1:,}: {size}"
            yield Problem(item.where(key), message, hint)
        return


def _is_sole(file: DataFile) -> bool:
    pointers = [s for key, s in file.block.keywords.items() if key[0] == "^"]
    return len(pointers) <= len(file.objects) or file.label_bytes > 0


def _payload_bytes(item: DataObject, file: DataFile) -> int:
    total = 0
    for _, _, payload in variable_records(file.path, item.offset):
        total += len(payload)
        if total >= (item.size or 0):
            break
    return total


def _count_that_fits(item: DataObject, file: DataFile) -> tuple[str | None, str]:
    room = max(file.size - item.offset, 0)
    if isinstance(item, Table):
        return "ROWS", f"There is room for {counted(room // item.stride, 'row')} of {item.stride}."
    if isinstance(item, Image) and item.bands == 1:
        return "LINES", f"There is room for {counted(room // item.stride, 'line')}."
    return None, "Correct its sizes or its pointer, or restore the file."


@rule("object-overlap", Severity.ERROR, reference=_CHAPTER_14)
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
            yield Problem(where, message, f"The next free byte is {reach.end + 1:,}.")
        if item.size is not None and (reach is None or item.end > reach.end):
            reach = item


@rule("undescribed-bytes", Severity.WARNING, reference=f"{STANDARD}, chapter 15")
def undescribed_bytes(product: Product) -> Iterator[Problem]:
    """Part of a file belongs to no object, so readers skip it. ROWS may be too small, or a header
    may lack its object. Blanks or zeros that fill out a record are not reported.
    """
    for file in () if product.lone_pointers else product.files:
        if file.record_type == "VARIABLE_LENGTH" or not file.objects:
            continue
        if any(item.unresolved for item in product.objects):
            continue
        declared = _declared_size(file)
        if _last_end(file) > file.size or (declared not in (None, file.size) and _is_sole(file)):
            continue
        yield from _holes(file)


def _holes(file: DataFile) -> Iterator[Problem]:
    covered, before = file.label_bytes, None
    ordered = sorted(file.objects, key=lambda item: item.offset)
    for item in [*ordered, None]:
        start = item.offset if item else file.size
        if start > covered and not _is_padding(file, covered, start, before is None):
            span = f"bytes {covered + 1:,}-{start:,} of {_name(file)} belong to no object"
            if isinstance(before, Table) and (start - covered) % before.stride == 0:
                rows = (start - covered) // before.stride
                hint = f"That is {counted(rows, 'more row')}: should ROWS be {before.rows + rows}?"
                # Rows of text that no reader will return are data lost.
                severity = Severity.ERROR if before.interchange == "ASCII" else None
                yield Problem(before.where("ROWS"), span, hint, severity)
            else:
                near = item or before
                where = (
                    near.pointer.statement.where() if near and near.pointer else file.block.where()
                )
                yield Problem(where, span, "Describe them, or correct the sizes and pointers.")
            return
        if item and item.end >= covered:
            covered, before = item.end, item


def _is_padding(file: DataFile, start: int, end: int, follows_label: bool) -> bool:
    record = file.record_bytes if file.record_type == "FIXED_LENGTH" else None
    if (
        record
        and end - start < record
        and end % record == 0
        and not follows_label
        and start > record
    ):
        # Old writers left whatever was in memory in a last record.
        return not any(
            isinstance(i, Table) and i.interchange == "ASCII" for i in file.objects
        ) or _is_fill(file, start, end)
    whole_rows = any(
        isinstance(i, Table) and i.end == start and (end - start) % i.stride == 0
        for i in file.objects
    )
    in_record = record is not None and end - start < record
    return (in_record or not whole_rows) and _is_fill(file, start, end)
