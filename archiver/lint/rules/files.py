"""Rules that compare a data file with RECORD_TYPE, RECORD_BYTES and FILE_RECORDS."""

import os
from collections.abc import Iterator

from archiver.layout import DataFile, DataObject, Product, Table
from archiver.layout.records import tally_records
from archiver.lint.findings import Edit, Problem, Severity
from archiver.lint.registry import STANDARD, rule
from archiver.odl import Block, Statement
from archiver.scan.ascii_tables import first_misstep
from archiver.scan.unusable_layouts import has_grown_label, is_fill
from archiver.wording import counted

_RECORDS = "PDS3 data dictionary, FILE_RECORDS"
CHAPTER_5 = f"{STANDARD}, chapter 5"


def file_name(file: DataFile) -> str:
    return os.path.basename(file.path)


def recount(block: Block, key: str | None, count: int) -> tuple[Edit, ...]:
    """The edit that makes a keyword say what the file holds."""
    statement = block.keywords.get(key or "")
    return (Edit(statement.value_start, statement.end, str(count)),) if statement else ()


def declared_size(file: DataFile) -> int | None:
    """RECORD_BYTES x FILE_RECORDS, for a FIXED_LENGTH file that has both."""
    records = file.block.integer("FILE_RECORDS")
    if file.record_type != "FIXED_LENGTH" or not file.record_bytes or records is None:
        return None
    return records * file.record_bytes if records >= 0 else None


def _files_by_block(product: Product) -> dict[Block, list[DataFile]]:
    found: dict[Block, list[DataFile]] = {}
    for file in product.files:
        found.setdefault(file.block, []).append(file)
    return found


def _described_files(product: Product) -> Iterator[DataFile]:
    """The file that each set of record keywords describes.

    If one set covers several files, it is the one that they fit, or else the largest.
    """
    for files in _files_by_block(product).values():
        if len(files) > 1:
            if any(item.file is None for item in product.objects):
                continue
            files.sort(key=lambda file: (file.size != declared_size(file), -file.size))
        yield from files[:1]


@rule("file-size", Severity.ERROR, reference=_RECORDS)
def file_size(product: Product) -> Iterator[Problem]:
    """A FIXED_LENGTH file is not RECORD_BYTES x FILE_RECORDS long: it was cut, grew, or had its
    line ends converted. If the excess is only blanks or zeros it is a warning.
    """
    for file in _described_files(product):
        declared, record = declared_size(file), file.record_bytes or 1
        if declared is None or declared == file.size:
            continue
        records = declared // record
        message = (
            f"{file_name(file)} has {counted(file.size, 'byte')}, "
            f"but {counted(records, 'record')} of {record:,} make {declared:,}"
        )
        severity, row = None, None
        edits: tuple[Edit, ...] = ()
        if not file.size:
            hint = "The file is empty; restore it from its source."
        elif file.size == declared - records and records > 1:
            hint = "That is one byte short in each record: were its CR LF line ends converted?"
        elif found := misstep(file):
            row, hint = found
        elif (
            file.size > declared
            and file.size % record
            and has_grown_label(file, file.size - declared)
        ):
            hint = "The label seems to have grown and pushed the data on; trim its padding."
        elif file.size > declared >= last_end(file) and is_fill(file, declared, file.size):
            severity, hint = Severity.WARNING, "The excess is padding; trim it, or count it."
        elif file.size % record == 0:
            hint = f"If the file is whole, FILE_RECORDS is {file.size // record}."
            edits = recount(file.block, "FILE_RECORDS", file.size // record)
        else:
            hint = "The file may be cut or damaged; compare it with its source."
        yield Problem(file.block.where("FILE_RECORDS"), message, hint, severity, row, edits=edits)


def misstep(file: DataFile) -> tuple[int, str] | None:
    """The first row of an ASCII table that has the wrong length, and a hint that names it."""
    for item in file.objects:
        if isinstance(item, Table) and (fault := first_misstep(item)):
            return fault.rows[0], f"See row {fault.rows[0]:,} of {item.name}: {fault.cause}."
    return None


def last_end(file: DataFile) -> int:
    """The offset just past the file's last object, by the label."""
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
            message = f"{file_name(file)} ends inside its record {tally.records:,}"
            yield Problem(where("RECORD_TYPE"), message, "The file is cut, or not of this type.")
        elif declared is not None and declared != tally.records:
            message = f"FILE_RECORDS is {declared}, but {file_name(file)} has {tally.records:,}"
            hint = f"If the file is whole, FILE_RECORDS is {tally.records}."
            edits = recount(file.block, "FILE_RECORDS", tally.records)
            yield Problem(where("FILE_RECORDS"), message, hint, edits=edits)
        elif file.record_bytes and tally.longest > file.record_bytes:
            message = (
                f"RECORD_BYTES is {file.record_bytes}, "
                f"but the longest record of {file_name(file)} has {tally.longest:,}"
            )
            edits = recount(file.block, "RECORD_BYTES", tally.longest)
            yield Problem(where("RECORD_BYTES"), message, f"Write {tally.longest}.", edits=edits)


@rule("record-keywords", Severity.WARNING, reference=CHAPTER_5)
def record_keywords(product: Product) -> Iterator[Problem]:
    """A file lacks the record keywords that its RECORD_TYPE calls for, or has one that does not
    apply. It is an error if a pointer that counts records cannot be followed without them.
    """
    pointed: dict[Statement, list[DataObject]] = {}
    for item in product.objects:
        if item.pointer:
            pointed.setdefault(item.pointer.owner.opener, []).append(item)
    labelled = [file.block for file in product.files if file.label_bytes]
    for block in product.file_blocks:
        own, attached = pointed.get(block.opener, []), block in labelled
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
