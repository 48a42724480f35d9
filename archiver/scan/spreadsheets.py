"""Splits a spreadsheet into columns of cells, a chunk of rows at a time, and scans them."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress, repeat
from typing import NamedTuple

from archiver.layout import Column, Spreadsheet
from archiver.layout.objects import DELIMITERS
from archiver.scan.cell_rules import EXAMPLES, SHAPES, CellRule, Flaw, tally
from archiver.scan.chunks import FILL, LONGEST_ROW, is_plainly_stored, object_chunks
from archiver.scan.declared_values import shared_constants
from archiver.scan.faults import ROWS_NAMED, Fault, Kind, Scan
from archiver.scan.fixed_width import quoted
from archiver.scan.text_evidence import TextEvidence
from archiver.scan.unusable_layouts import unusable_columns
from archiver.wording import counted

MOST_FIELDS = 1_000_000
_SHAPES_KEPT = 10_000


class Lines(NamedTuple):
    """Rows without their LF. `before` rows and `offset` bytes of the object precede them."""

    text: bytes
    lines: list[bytes]
    before: int
    offset: int


class Split(NamedTuple):
    """The cells of the lines at `kept`, row after row. The others have too many or few."""

    cells: list[bytes]
    kept: Sequence[int]


def line_chunks(sheet: Spreadsheet, scan: Scan) -> Iterator[Lines]:
    """All rows that end in LF. Blank lines after the last row that ROWS counts are left out."""
    held, before, offset = b"", 0, 0
    for chunk in object_chunks(sheet):
        text, mark, held = (held + chunk).rpartition(b"\n")
        lines = text.split(b"\n") if mark else []
        passed = len(text) + len(mark)
        while lines and before + len(lines) > sheet.rows and not lines[-1].strip(FILL):
            text = text[: max(len(text) - len(lines.pop()) - 1, 0)]
        if lines:
            yield Lines(text, lines, before, offset)
        before, offset = before + len(lines), offset + passed
        if len(held) > LONGEST_ROW:
            break
    if held.strip(FILL):
        is_mac = b"\r" in held[:-1]
        cause = "it ends in CR, not CR LF" if is_mac else "the data end inside it, before its CR LF"
        scan.add(Fault(Kind.WRONG_LENGTH, None, cause, [before + 1], at=sheet.offset + offset))
        scan.unchecked = "a row has no line end"
    elif before != sheet.rows:
        cause = f"ROWS is {sheet.rows:,}, but there {'is' if before == 1 else 'are'} {before:,}"
        scan.add(Fault(Kind.ROW_COUNT, None, cause, [], actual=before))


class Splitter:
    """Splits rows into cells. `slots` has each cell's field; a field with ITEMS has several."""

    def __init__(self, sheet: Spreadsheet) -> None:
        assert sheet.row
        self.delimiter = sheet.delimiter
        self.fields = [leaf.column for leaf in sheet.row.leaves]
        self.slots = [field for field in self.fields for _ in range(field.items or 1)]
        own = (DELIMITERS.get(f.block.text("FIELD_DELIMITER") or "") for f in self.fields)
        self._inner = [None if mark == self.delimiter else mark for mark in own]

    def split(self, chunk: Lines) -> Split:
        mark, lines = self.delimiter, chunk.lines
        quotations = b"".join(chunk.text.split(b'"')[1::2])
        is_simple = mark not in quotations and b"\n" not in quotations and not any(self._inner)
        if is_simple and set(map(bytes.count, lines, repeat(mark))) == {len(self.slots) - 1}:
            text = chunk.text.removesuffix(b"\r").replace(b"\r\n", mark).replace(b"\n", mark)
            return Split(text.split(mark), range(len(lines)))
        rows = list(map(self.cells_of, lines))
        kept = [at for at, cells in enumerate(rows) if len(cells) == len(self.slots)]
        return Split([cell for at in kept for cell in rows[at]], kept)

    def cells_of(self, line: bytes) -> list[bytes]:
        cells = _divide(line.removesuffix(b"\r"), self.delimiter)
        at = 0
        for field, mark in zip(self.fields, self._inner, strict=True) if any(self._inner) else ():
            if mark and field.items and at < len(cells):
                cells[at : at + 1] = _divide(cells[at], mark)
            at += field.items or 1
        return cells


def _divide(text: bytes, mark: bytes) -> list[bytes]:
    if b'"' not in text or text.count(b'"') % 2:
        return text.split(mark)
    cells: list[bytes] = re.findall(rb'((?:"[^"]*+"|[^"%b])*+)[%b]' % (mark, mark), text + mark)
    return cells


def unquoted(cell: bytes) -> bytes:
    text = cell.strip(b" ")
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == 34 else text


class _Field:
    def __init__(self, column: Column, shared: tuple[str, ...]) -> None:
        self.name, self.size = column.name, column.item_size
        self.rule = CellRule(column, "sheet", shared)
        self._clean: set[bytes] = set()

    def quote_or_length_flaw(self, shape: bytes) -> Flaw | None:
        text = unquoted(shape.translate(EXAMPLES))
        if b'"' in text:
            return Flaw(Kind.QUOTE, "{} has a quote that is not one of a pair around it")
        if (length := len(text.strip(b" "))) > self.size and text.isascii():
            return Flaw(Kind.FIELD_LENGTH, f"{{}} has {length} bytes, but BYTES is {self.size}")
        return None

    def flaws(
        self, cells: list[bytes], rows: Sequence[int]
    ) -> Iterator[tuple[Flaw, int, list[int]]]:
        shapes = b"\n".join(cells).translate(SHAPES).split(b"\n")
        new = set(shapes) - self._clean
        flawed = {shape: flaw for shape in new if (flaw := self.quote_or_length_flaw(shape))}
        odd = {shape for shape in new if not self.rule.is_well_formed(shape.translate(EXAMPLES))}
        if len(self._clean) < _SHAPES_KEPT:
            self._clean |= {shape for shape in new - odd - flawed.keys() if len(shape) < 100}
        if flawed:
            yield from tally(shapes, rows, flawed.get)
        suspects = set(compress(range(len(cells)), map(odd.__contains__, shapes)) if odd else ())
        suspects.update(self.rule.suspects(cells) if self.rule.needs_values else ())
        chosen = sorted(suspects)
        yield from tally([cells[at] for at in chosen], [rows[at] for at in chosen], self.rule.judge)


def scan_sheet(sheet: Spreadsheet, scan: Scan) -> None:
    assert sheet.row
    shared, cache = shared_constants(sheet.block), sheet.row.cache
    if sum(leaf.column.items or 1 for leaf in sheet.row.leaves) > MOST_FIELDS:
        scan.give_up(MOST_FIELDS, "values")
        return
    key = "sheet", sheet.delimiter, shared
    if key not in cache:
        splitter = Splitter(sheet)
        cache[key] = splitter, {field: _Field(field, shared) for field in splitter.fields}
    evidence = TextEvidence() if scan.wants_evidence else None
    for chunk in line_chunks(sheet, scan):
        if not chunk.before and chunk.text.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            scan.reject("it is in UTF-16, not ASCII")
            return
        for fault in _chunk_faults(sheet, chunk, evidence, *cache[key]):
            passed = sum(map(len, chunk.lines[: fault.rows[0]])) + fault.rows[0]
            at = sheet.offset + chunk.offset + passed + (fault.at or 0)
            fault.at = at if is_plainly_stored(sheet) else None
            fault.rows = [chunk.before + row + 1 for row in fault.rows]
            scan.add(fault)
    if (Kind.FIELD_COUNT, None) in scan.faults:
        scan.unchecked = "some of its rows do not divide into its fields"
    elif evidence:
        scan.evidence += evidence.conclude(sheet, partial(_cell_chunks, sheet, cache[key][0]))


def _cell_chunks(
    sheet: Spreadsheet, splitter: Splitter
) -> Iterator[Callable[[Column], list[bytes]]]:
    def cells_of(cells: list[bytes], field: Column) -> list[bytes]:
        slots = (slot for slot, own in enumerate(splitter.slots) if own is field)
        return [cell for slot in slots for cell in cells[slot :: len(splitter.slots)]]

    return (partial(cells_of, splitter.split(chunk).cells) for chunk in line_chunks(sheet, Scan()))


def _miscount(line: bytes, splitter: Splitter) -> str:
    cells, width = splitter.cells_of(line), len(splitter.slots)
    cause = f"it has {counted(len(cells), 'value')}, not {width:,}"
    if len(cells) == width + 1 and not cells[-1].strip():
        return f"{cause}, as it ends in a delimiter"
    fitting = (name for name, mark in DELIMITERS.items() if len(_divide(line, mark)) == width)
    if len(cells) == 1 and (name := next(fitting, None)):
        return f"{cause}; it would have with FIELD_DELIMITER = {name}"
    return cause


def _chunk_faults(
    sheet: Spreadsheet,
    chunk: Lines,
    evidence: TextEvidence | None,
    splitter: Splitter,
    fields: dict[Column, _Field],
) -> Iterator[Fault]:
    """Rows count from 0 within the chunk, and offsets from the start of the line."""
    lines, width = chunk.lines, len(splitter.slots)
    cells, kept = splitter.split(chunk)

    def among(kind: Kind, rows: list[int], cause: Callable[[bytes], str]) -> list[Fault]:
        return (
            [Fault(kind, None, cause(lines[rows[0]]), rows[:ROWS_NAMED], len(rows))] if rows else []
        )

    if chunk.text.count(b"\r\n") + chunk.text.endswith(b"\r") != len(lines):
        bare = [at for at, line in enumerate(lines) if not line.endswith(b"\r")]
        yield from among(Kind.LINE_END, bare, lambda _: "it ends in LF, not CR LF")
    if len(kept) < len(lines):
        yield from among(
            Kind.FIELD_COUNT,
            sorted(set(range(len(lines))).difference(kept)),
            lambda line: _miscount(line, splitter),
        )
    if max(map(len, lines)) >= sheet.row_bytes:
        yield from among(
            Kind.ROW_LENGTH,
            [at for at in kept if len(lines[at]) - lines[at].count(b'"') >= sheet.row_bytes],
            lambda line: f"it has {len(line) + 1:,} bytes, but ROW_BYTES is {sheet.row_bytes:,}",
        )
    unusable = unusable_columns(sheet.row) if sheet.row else {}
    for slot, column in enumerate(splitter.slots if kept else ()):
        if column.type is None or column.type.family == "spare" or column in unusable:
            continue
        if evidence:
            evidence.add_cells(fields[column].rule, cells[slot::width])
        for flaw, count, rows in fields[column].flaws(cells[slot::width], kept):
            own = splitter.cells_of(lines[rows[0]])
            cause = flaw.cause.replace("{}", quoted(own[slot]))
            at = sum(map(len, own[:slot])) + slot
            yield Fault(flaw.kind, column.name, cause, rows, count, at, len(own[slot]))
