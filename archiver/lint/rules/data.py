"""Compares each object's bytes with its label, and turns what is found into few findings."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from archiver.layout import DataObject, Product, Spreadsheet, Table
from archiver.layout.amendments import Change
from archiver.layout.objects import UNSIZED_CLASSES
from archiver.lint.findings import Problem, Severity
from archiver.lint.registry import STANDARD, declare, derives
from archiver.lint.rules.content import IN_ROWS, IN_TEXT
from archiver.lint.rules.data_layout import columns_on_blanks, with_proposals
from archiver.lint.rules.extents import column_count
from archiver.lint.rules.files import file_size, record_count
from archiver.lint.rules.placement import object_extent
from archiver.lint.subjects import Context, Unchecked, Verdict
from archiver.odl import Place
from archiver.scan.chunks import bytes_at
from archiver.scan.evidence import Evidence, UndeclaredFills
from archiver.scan.faults import Fault, Kind, Scan, first_rows
from archiver.scan.objects import scan_values
from archiver.scan.proposals import changes_that_clear, proposed_rows
from archiver.scan.running_text import place_of, scan_text
from archiver.scan.unusable_layouts import why_misplaced
from archiver.wording import counted, listed, shown

DOCUMENT_FORMAT = declare(
    "document-format",
    Severity.WARNING,
    f"{STANDARD}, Appendix A",
    """A document does not begin as files of its DOCUMENT_FORMAT do. A failed download often leaves
    a web page under the name of a PDF file.""",
)
_SIGNATURES = {
    "ADOBE PDF": (b"%PDF",),
    "PDF": (b"%PDF",),
    "PNG": (b"\x89PNG\r\n\x1a\n",),
    "GIF": (b"GIF8",),
    "JPG": (b"\xff\xd8\xff",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}
_MISFITS = (Kind.CUT, Kind.NUMBER, Kind.TIME, Kind.FIELD_LENGTH)
_SIDE_EFFECTS = (Kind.DELIMITER, Kind.QUOTE, Kind.STRAY, Kind.EMPTY, Kind.ROW_LENGTH)
_COLUMNS_APART = 5


@derives
def object_data(item: DataObject, context: Context) -> Iterator[Verdict | Unchecked | Evidence]:
    if item.unresolved or item.file is None or context.product is None:
        return
    if item.kind in UNSIZED_CLASSES or item.kind == "HEADER":
        for part in item.in_each_file():
            yield from _unstructured(part, context.product) if part.file else ()
        return
    scan = scan_values(item, wants_evidence=True)
    if scan.faults:
        faults = _root_faults(scan, item, context.product)
        yield from columns_on_blanks(item, faults)
        for fault, others in _grouped(faults, item):
            yield _verdict(item, fault, others)
    for evidence in scan.evidence:
        yield _unexplained(evidence, scan) if scan.faults else evidence
    if scan.unchecked:
        yield Unchecked(item.name, scan.unchecked)


def _unexplained(evidence: Evidence, scan: Scan) -> Evidence:
    """The evidence, less the fills that are reported as being out of range."""
    if not isinstance(evidence, UndeclaredFills):
        return evidence
    ranged = {
        n or evidence.item.name for k, n in scan.faults if k in (Kind.RANGE, Kind.VALID_RANGE)
    }
    return evidence._replace(fills=[fill for fill in evidence.fills if fill.name not in ranged])


def _is_size_reported(item: DataObject, product: Product) -> bool:
    assert item.file
    block = item.file.block
    sizes = (problem.where for problem in file_size(product))
    return block.where("FILE_RECORDS") in sizes or any(object_extent(item.file))


def _root_faults(scan: Scan, item: DataObject, product: Product) -> list[Fault]:
    """The faults, less those that only follow from another or that another rule reports."""
    faults = list(scan.faults.values())
    kinds, told = {fault.kind for fault in faults}, set()
    if Kind.WRONG_LENGTH in kinds and _is_size_reported(item, product):
        told.add(Kind.WRONG_LENGTH)
    if any(column_count(item)):
        told |= {Kind.STRAY, Kind.FIELD_COUNT}
    if kinds & {Kind.ROW_COUNT, Kind.WRONG_LENGTH} and isinstance(item, Spreadsheet):
        counts = (problem.where for problem in record_count(product))
        if item.file and item.file.block.where("FILE_RECORDS") in counts:
            told |= {Kind.ROW_COUNT, Kind.WRONG_LENGTH}
    misfits = [fault for fault in faults if fault.kind in (*_MISFITS, Kind.NON_ASCII)]
    if _is_heading([fault for fault in misfits if fault.rows == [1]]):
        told.add(Kind.ROW_COUNT)
    foreign = {fault.column for fault in faults if fault.kind == Kind.NON_ASCII}
    signs = [fault for fault in faults if fault.kind == Kind.SIGN]
    spoilt = {row for fault in misfits + signs for row in fault.rows}
    return [
        fault
        for fault in faults
        if fault.kind not in told
        and not (fault.kind == Kind.CONTROL and fault.column in foreign)
        and not (fault.kind in _SIDE_EFFECTS and spoilt.issuperset(fault.rows))
    ]


def _is_heading(faults: list[Fault]) -> bool:
    """Whether only the first row fails: in several columns, or with a column's own name."""
    first = [fault for fault in faults if fault.rows == [1]]
    is_named = any(
        f.cause.upper().replace('"', "").startswith(f"'{f.column}'".upper()) for f in first
    )
    return is_named or len({fault.column for fault in first}) > 1


def _gathered(faults: list[Fault], key: Callable[[Fault], Hashable]) -> list[list[Fault]]:
    groups = defaultdict(list)
    for fault in faults:
        groups[key(fault)].append(fault)
    return list(groups.values())


def _grouped(faults: list[Fault], item: DataObject) -> Iterator[tuple[Fault, list[Fault]]]:
    """Faults by cause: columns that fail in the same rows, or many that fail in the same way."""
    faults.sort(key=lambda fault: (fault.rows[:1], fault.kind != Kind.CUT, fault.at or 0))
    apart = [fault for fault in faults if fault.kind not in _MISFITS]
    has_rows = isinstance(item, Table | Spreadsheet) and item.rows > 1
    for group in _gathered([f for f in faults if f.kind in _MISFITS], lambda f: tuple(f.rows)):
        is_one_cell = len({fault.column for fault in group}) == 1
        is_shift = group[0].kind == Kind.CUT and len(group[0].rows) == 1
        if group[1:] and (
            group[2:] or is_one_cell or (has_rows and (is_shift or _is_heading(group)))
        ):
            yield group[0], [fault for fault in group if fault.column != group[0].column]
        else:
            apart += group
    for group in _gathered(apart, lambda fault: fault.kind):
        if group[0].kind in (*_SIDE_EFFECTS, Kind.RECORD) or len(group) > _COLUMNS_APART:
            yield group[0], group[1:]
        else:
            yield from ((fault, []) for fault in group)


def _verdict(item: DataObject, fault: Fault, others: list[Fault]) -> Verdict:
    assert item.file
    rule, hint, severity = IN_ROWS[fault.kind]
    rows = first_rows(row for each in (fault, *others) for row in each.rows)
    count = sum(each.count for each in (fault, *others))
    noun = "row" if isinstance(item, Table | Spreadsheet) else "line"
    subject = [shown(fault.column or item.name)] + [f"{noun} {row:,}" for row in fault.rows[:1]]
    message = f"{', '.join(subject)}: {fault.cause}"
    if others:
        names = dict.fromkeys(shown(other.column or item.name) for other in others)
        message += f"; see also {listed(names, 4)}"
    if count > 1 and fault.kind != Kind.NO_LINE_END:
        is_whole_rows = fault.column is None and noun == "row"
        message += f"; {counted(count, 'row' if is_whole_rows else 'value')} in all"
        message += f", first in {noun}s {', '.join(map(str, rows))}" if rows[1:] else ""
    if rows == [1] and _is_heading([fault, *others]) and fault.kind in _MISFITS:
        hint = "If the row is a heading, make it a HEADER object and point past it."
    if fault.kind == Kind.NO_LINE_END and item.file.objects[1:]:
        severity = Severity.WARNING
    row = next(iter(fault.rows), None)
    problem = Problem(_where(item, fault), message, hint, severity, row, fault.column, count)
    return Verdict(rule, with_proposals(problem, _changes(item, fault)))


def _changes(item: DataObject, fault: Fault) -> Sequence[Change]:
    """The layout that the data support, if it would clear this fault."""
    if fault.kind == Kind.WRONG_LENGTH and isinstance(item, Table):
        return proposed_rows(item)
    if fault.kind == Kind.ROW_COUNT and fault.actual is not None and "ROWS" in item.block.keywords:
        return [Change(item.block, "ROWS", fault.actual)]
    return changes_that_clear(item, fault)


def _where(item: DataObject, fault: Fault) -> Place:
    assert item.file
    if fault.kind == Kind.ROW_COUNT:
        return item.where("ROWS")
    if fault.kind == Kind.COVERED_LINE_END and isinstance(item, Table) and item.row:
        columns = (leaf.column for leaf in item.row.leaves if ".".join(leaf.path) == fault.column)
        where = next(columns).where("BYTES")
        # A shared row keeps the places of the first label that had it.
        is_own = any(block.source.path == where.path for block in item.block.walk())
        return where if is_own and where.path != item.block.source.path else item.where("ROW_BYTES")
    if fault.at is None or item.file.is_compressed:
        return Place(item.file.path)
    return place_of(item.file.path, fault.at, fault.width)


def _unstructured(item: DataObject, product: Product) -> Iterator[Verdict | Unchecked]:
    assert item.file
    form = (item.block.text("INTERCHANGE_FORMAT") or "").upper()
    document_format = (item.block.text("DOCUMENT_FORMAT") or "").upper()
    is_heading = (item.block.text("HEADER_TYPE") or "").upper() in ("TEXT", "SPREADSHEET")
    is_text = form == "ASCII" or (not form and (item.kind == "TEXT" or is_heading))
    if reason := why_misplaced(item):
        yield Unchecked(item.name, reason)
    elif signatures := _SIGNATURES.get(document_format):
        head = bytes_at(item.file.path, item.offset, 1024)
        is_right = b"%PDF" in head if b"%PDF" in signatures else head.startswith(signatures)
        if head and not is_right and not item.file.label_bytes:
            message = f"it is labelled {document_format}, but begins '{shown(head, 20)}'"
            hint = "Restore the file, or correct DOCUMENT_FORMAT."
            yield Verdict(DOCUMENT_FORMAT, Problem(Place(item.file.path), message, hint))
        yield Unchecked(item.name, "it is a binary document")
    elif is_text:
        yield from _text(item, product, document_format in ("", "TEXT"))
    elif item.kind != "HEADER":
        yield Unchecked(item.name, "its label says nothing of its content")


def _text(item: DataObject, product: Product, is_plain: bool) -> Iterator[Verdict]:
    assert item.file
    found = {fault.kind: fault for fault in scan_text(item).faults.values()}
    kinds = [Kind.NON_ASCII]
    # Binary data under a text label break every rule of text; the first says enough.
    if item.kind in ("TEXT", "DOCUMENT") and not {Kind.NON_ASCII, Kind.CONTROL} <= found.keys():
        kinds += [Kind.CONTROL, Kind.LINE_END] + [Kind.TAB, Kind.LONG_LINE] * (item.kind == "TEXT")
    for fault in (found[kind] for kind in kinds if kind in found):
        rule, hint, severity = IN_TEXT[fault.kind]
        if fault.kind == Kind.LINE_END:
            if _is_size_reported(item, product):
                continue
            severity = None if is_plain else Severity.WARNING
        more = f"; {counted(fault.count - 1, 'more place')} in it" if fault.count > 1 else ""
        message = f"{shown(item.name)}: {fault.cause}{more}"
        problem = Problem(_where(item, fault), message, hint, severity, occurrences=fault.count)
        yield Verdict(rule, problem)
