"""Rules that compare a data file with RECORD_TYPE, RECORD_BYTES and FILE_RECORDS."""

from collections.abc import Iterator

from archiver.layout import DataFile, DataObject, Image, Product, Spreadsheet, Table
from archiver.layout.records import tally_records
from archiver.lint.findings import Problem, Proposal, Severity
from archiver.lint.hints import advice, proposing
from archiver.lint.registry import STANDARD, rule
from archiver.odl import Block, Statement
from archiver.scan.ascii_tables import first_wrong_length
from archiver.scan.unusable_layouts import has_grown_label, is_fill
from archiver.wording import counted

_RECORDS = "PDS3 data dictionary, FILE_RECORDS"
_RECORD_KEYWORDS = frozenset({"RECORD_TYPE", "RECORD_BYTES", "FILE_RECORDS"})
IF_WHOLE = "If the file is whole"
CHAPTER_5 = f"{STANDARD}, chapter 5"


def declared_size(file: DataFile) -> int | None:
    """RECORD_BYTES x FILE_RECORDS, for a FIXED_LENGTH file that has both."""
    records = file.block.integer("FILE_RECORDS")
    if file.record_type != "FIXED_LENGTH" or not file.record_bytes or records is None:
        return None
    return records * file.record_bytes if records >= 0 else None


def _described_files(product: Product) -> list[DataFile]:
    """The file that each set of record keywords describes.

    If one set covers several files, it is the one that they fit, or else the largest.
    """
    if len(product.files) < 2:
        return product.files
    by_block: dict[Block, list[DataFile]] = {}
    for file in product.files:
        by_block.setdefault(file.block, []).append(file)
    described = []
    for files in by_block.values():
        if len(files) > 1:
            if any(item.file is None for item in product.objects):
                continue
            files.sort(key=lambda file: (file.size != declared_size(file), -file.size))
        described.append(files[0])
    return described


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
            f"{file.name} has {counted(file.size, 'byte')}, "
            f"but {counted(records, 'record')} of {record:,} make {declared:,}"
        )
        severity, row = None, None
        proposals: tuple[Proposal, ...] = ()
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
        elif file.size % record == 0 and (rows := _rows_to_end(file)) is not None:
            proposals = proposing(file.block, FILE_RECORDS=file.size // record) + rows
            hint = advice(proposals, IF_WHOLE)
        else:
            hint = "The file may be cut or damaged; compare it with its source."
        yield Problem(
            file.block.where("FILE_RECORDS"), message, hint, severity, row, proposals=proposals
        )


def _rows_to_end(file: DataFile) -> tuple[Proposal, ...] | None:
    """The ROWS or LINES with which the last object ends where its file does.

    Empty if it ends there already, padding aside; None if no count makes it.
    """
    last = max(file.objects, key=lambda item: item.offset, default=None)
    if last is None or last.size is None or 0 <= file.size - last.end < (file.record_bytes or 1):
        return () if last_end(file) <= file.size else None
    return count_that_fits(last, file.size) or None


def count_that_fits(item: DataObject, end: int) -> tuple[Proposal, ...]:
    """The ROWS or LINES with which an object ends at `end`, if a whole number does that."""
    if item.unresolved or not item.file or item.file.record_type == "VARIABLE_LENGTH":
        return ()
    if isinstance(item, Table) and not item.column_major:
        key = "ROWS"
    elif isinstance(item, Image) and item.bands == 1:
        key = "LINES"
    else:
        return ()
    count, excess = divmod(end - item.offset, item.stride)
    return proposing(item.block, **{key: count}) if count > 0 and not excess else ()


def misstep(file: DataFile) -> tuple[int, str] | None:
    """The first row of an ASCII table that has the wrong length, and a hint that names it."""
    for item in file.objects:
        if isinstance(item, Table) and (fault := first_wrong_length(item)):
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
        if file.record_type not in ("STREAM", "VARIABLE_LENGTH") or (
            product.files[1:] and not product.file_blocks[1:]
        ):
            continue
        declared, where = file.block.integer("FILE_RECORDS"), file.block.where
        if file.record_type == "STREAM" and declared is None and not file.record_bytes:
            continue
        tally = tally_records(file.path, file.record_type)
        if tally.cut:
            message = f"{file.name} ends inside its record {tally.records:,}"
            yield Problem(where("RECORD_TYPE"), message, "The file is cut, or not of this type.")
        elif declared is not None and declared != tally.records:
            message = f"FILE_RECORDS is {declared}, but {file.name} has {tally.records:,}"
            proposals = proposing(file.block, FILE_RECORDS=tally.records)
            proposals += _spreadsheet_rows(file, declared, tally.records)
            hint = advice(proposals, IF_WHOLE)
            yield Problem(where("FILE_RECORDS"), message, hint, proposals=proposals)
        elif file.record_bytes and tally.longest > file.record_bytes:
            message = (
                f"RECORD_BYTES is {file.record_bytes}, "
                f"but the longest record of {file.name} has {tally.longest:,}"
            )
            proposals = proposing(file.block, RECORD_BYTES=tally.longest)
            yield Problem(where("RECORD_BYTES"), message, advice(proposals), proposals=proposals)


def _spreadsheet_rows(file: DataFile, declared: int, records: int) -> tuple[Proposal, ...]:
    """The new ROWS of a spreadsheet that the label takes to the end of its file."""
    last = max(file.objects, key=lambda item: item.offset, default=None)
    if not isinstance(last, Spreadsheet) or not last.pointer or last.pointer.in_bytes:
        return ()
    before = last.pointer.position - 1
    is_to_end = before + last.rows == declared and records >= before
    return proposing(last.block, ROWS=records - before) if is_to_end else ()


@rule("record-keywords", Severity.WARNING, reference=CHAPTER_5)
def record_keywords(product: Product) -> Iterator[Problem]:
    """A file lacks the record keywords that its RECORD_TYPE calls for, or has one that does not
    apply. It is an error if a pointer that counts records cannot be followed without them.
    """
    keywords = product.root.keywords
    if len(product.file_blocks) == 1 and keywords.keys() >= _RECORD_KEYWORDS:
        has_label_records = "LABEL_RECORDS" in keywords
        if has_label_records or not any(file.label_bytes for file in product.files):
            return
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
