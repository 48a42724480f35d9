"""Scans a spreadsheet: that each row divides into its fields, and then every cell."""

from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import compress

from archiver.layout import Column, Spreadsheet
from archiver.layout.objects import DELIMITERS
from archiver.scan.cell_rules import EXAMPLES, SHAPES, CellRule, Flaw, tally
from archiver.scan.chunks import is_plainly_stored
from archiver.scan.declared_values import shared_constants
from archiver.scan.faults import ROWS_NAMED, Fault, Kind, Scan
from archiver.scan.fixed_width import BULK_BYTES, RowScanner, quoted
from archiver.scan.row_filter import Cell
from archiver.scan.spreadsheets import Lines, Splitter, divide, line_chunks, unquoted
from archiver.scan.text_evidence import TextEvidence
from archiver.scan.unusable_layouts import unusable_columns
from archiver.wording import counted

MOST_FIELDS = 1_000_000
_SHAPES_KEPT = 10_000
_LAYOUTS_KEPT = 16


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


class _BulkFilter:
    """Passes the chunks of a large spreadsheet that surely have no fault. It reports none."""

    def __init__(
        self, sheet: Spreadsheet, splitter: Splitter, fields: dict[Column, _Field]
    ) -> None:
        self._row_bytes, self._splitter = sheet.row_bytes, splitter
        self._rules = [fields[slot].rule for slot in splitter.slots]
        self._passed: dict[tuple[str, int], set[bytes]] = {}
        self._scanner = lru_cache(_LAYOUTS_KEPT)(self._new_scanner)

    def passes(self, chunk: Lines, evidence: TextEvidence | None) -> bool:
        """If the chunk passes, `evidence` has been shown it."""
        aligned = self._splitter.aligned(chunk)
        if aligned is None or aligned.longest >= self._row_bytes:
            return False
        scanner = self._scanner(aligned.spans, aligned.stride)
        if any(scanner.scan(aligned.rows, bulk=True)):
            return False
        if evidence:
            evidence.add_rows(scanner, aligned.rows, bulk=True)
        return True

    def _new_scanner(self, spans: tuple[tuple[int, int], ...], stride: int) -> RowScanner:
        cells = []
        for rule, (start, end) in zip(self._rules, spans, strict=True):
            passed = self._passed.setdefault((rule.family, end - start), set())
            if rule.family != "spare":
                cells.append(
                    Cell(rule.column.name, rule, start, end, slice(start, end), None, passed)
                )
        return RowScanner(cells, stride)


def scan_sheet(sheet: Spreadsheet, scan: Scan) -> None:
    """Add the spreadsheet's faults to `scan`."""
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
    is_large = sheet.end - sheet.offset >= BULK_BYTES and not unusable_columns(sheet.row)
    bulk = _BulkFilter(sheet, *cache[key]) if is_large else None
    for chunk in line_chunks(sheet, scan):
        if not chunk.before and chunk.text.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            scan.reject("it is in UTF-16, not ASCII")
            return
        if bulk and bulk.passes(chunk, evidence):
            continue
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
    fitting = (name for name, mark in DELIMITERS.items() if len(divide(line, mark)) == width)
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
