"""Scans an ASCII table: first that its rows end where they should, then every cell."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from math import prod
from typing import NamedTuple

from archiver.layout import Table
from archiver.scan.cell_rules import PRINTABLE, CellRule
from archiver.scan.chunks import (
    CHUNK_BYTES,
    LONGEST_ROW,
    bytes_at,
    cell_chunks,
    is_plainly_stored,
    row_chunks,
    slices,
)
from archiver.scan.declared_values import shared_constants
from archiver.scan.delimiters import ROWS_POLLED, Gap, Surroundings, usual_gap
from archiver.scan.faults import ROWS_NAMED, Fault, Kind, Scan
from archiver.scan.fixed_width import BULK_BYTES, RowScanner
from archiver.scan.row_filter import Cell
from archiver.scan.text_evidence import TextEvidence
from archiver.scan.unusable_layouts import unusable_columns, usable_leaves
from archiver.wording import counted

MOST_CELLS = 100_000
_LOOK_AHEAD = 2**16
_SCANNERS_KEPT = 8


class RowEnd(NamedTuple):
    """Where in a row its LF lies (-1 if rows have none), and where its columns must stop."""

    line_feed: int
    limit: int


def scan_ascii_table(table: Table, scan: Scan) -> None:
    """Add the table's faults to `scan`. Rows after one of the wrong length are not judged."""
    assert table.row and table.file
    stride, bulk = table.stride, (table.size or 0) >= BULK_BYTES
    chunks = row_chunks(table, stride)
    head = next(chunks, b"")
    if not head:
        return
    ending = _row_end(table, head)
    if ending.line_feed < 0 and not table.prefix + table.suffix and _is_binary(head):
        scan.reject(f"it holds {'binary data' if any(head) else 'zero bytes'}, not ASCII text")
        return
    plan = _plan(table, ending)
    if plan is None:
        scan.give_up(MOST_CELLS, "values")
        return
    is_plain, done = is_plainly_stored(table), 0
    first = _check_line_ends(table, head, done, ending)
    # Rows that are out of step have no say in which delimiters are usual.
    scanner, known = plan.scanner_for(first[0] or head, bulk)
    evidence = TextEvidence()
    # Whether a CHARACTER column holds times is decided chunk by chunk, so its chunks stay.
    if bulk and all(cell.rule.is_time for cell in scanner.time_cells):
        chunks = in_pairs(chunks)
    for chunk in chain([head], chunks):
        rows, faults = _check_line_ends(table, chunk, done, ending) if done else first
        faults += scanner.scan(rows, bulk, known, scan.wants_values) if rows else ()
        for fault in faults:
            fault.rows = [done + row for row in fault.rows]
            fault.at = table.offset + done * stride + (fault.at or 0) if is_plain else None
            scan.add(fault)
        if len(rows) < len(chunk):
            scan.unchecked = "its rows are out of step with its label"
            return
        done, known = done + len(rows) // stride, False
        if scan.wants_evidence:
            evidence.add_rows(scanner, rows, bulk)
    scan.evidence += evidence.conclude(table, partial(cell_chunks, table))
    if ending.line_feed < 0 and is_plain and not table.prefix + table.suffix:
        scan.add(Fault(Kind.NO_LINE_END, None, "its rows have no line ends", [1], done))
    for name in plan.clipped:
        scan.add(Fault(Kind.COVERED_LINE_END, name, "the column takes in the row's line end", []))


def in_pairs(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The chunks, with small ones joined by twos: narrow text takes many short calls to numpy."""
    return (chunk + next(chunks, b"") if len(chunk) <= CHUNK_BYTES else chunk for chunk in chunks)


def _is_binary(head: bytes) -> bool:
    return 3 * len(head.translate(None, PRINTABLE + b"\r\t")) > len(head)


def first_wrong_length(table: Table) -> Fault | None:
    """The first row of an ASCII table that has another length than its label says."""
    if table.unresolved or table.interchange != "ASCII" or table.stride > LONGEST_ROW:
        return None
    ending, done = None, 0
    for chunk in row_chunks(table, table.stride) if not table.column_major else ():
        ending = ending or _row_end(table, chunk)
        rows, faults = _check_line_ends(table, chunk, done, ending)
        done += len(rows) // table.stride
        if len(rows) < len(chunk):
            faults[-1].rows = [done + 1]
            return faults[-1]
    return None


def _row_end(table: Table, head: bytes) -> RowEnd:
    assert table.file
    stride, row_end = table.stride, table.prefix + table.row_bytes
    line_feed = stride - 1
    if table.prefix or table.suffix:
        # Tables that share their rows with others may have the line end anywhere outside them.
        found = head.rfind(b"\n", 0, stride)
        line_feed = line_feed if table.prefix <= found < row_end - 1 else found
    elif head[line_feed] != 10 and not is_plainly_stored(table):
        line_feed = -1
    elif b"\n" not in head:
        is_last = all(other.offset <= table.offset for other in table.file.objects)
        ahead = _LOOK_AHEAD if is_last else 0
        if b"\n" not in bytes_at(table.file.path, table.offset + len(head), ahead):
            line_feed = -1
    if line_feed < table.prefix:
        is_mac = head[stride - 1] == 13
        return RowEnd(line_feed, min(row_end, stride - is_mac))
    has_return = line_feed and 13 in head[line_feed - 1 : stride * ROWS_POLLED : stride]
    return RowEnd(line_feed, min(row_end, line_feed - bool(has_return)))


def _check_line_ends(
    table: Table, chunk: bytes, done: int, ending: RowEnd
) -> tuple[bytes, list[Fault]]:
    """The rows up to the first that has the wrong length, and the faults of their line ends."""
    stride, at = table.stride, ending.line_feed
    if at < 0:
        return chunk, []
    feeds, returns = chunk[at::stride], chunk[at - 1 :: stride] if at else b""
    count = len(feeds)
    if feeds.count(10) == count == returns.count(13):
        return chunk, []
    faults, row = [], -1
    lacking = feeds.translate(bytes(byte != 10 for byte in range(256)))
    while (row := lacking.find(1, row + 1)) >= 0:
        if cause := _true_length(table, chunk, row, done, at):
            faults.append(Fault(Kind.WRONG_LENGTH, None, cause, [row + 1], at=row * stride))
            count = row
            break
    ends = slices(chunk, stride, max(at - 1, 0), at + 1)[:count]
    if wrong := [number for number, end in enumerate(ends, 1) if end != b"\r\n"]:
        end = ends[wrong[0] - 1]
        found = "LF" if end.endswith(b"\n") else "CR" if b"\r" in end else "neither"
        cause = (
            "it does not end in CR LF" if found == "neither" else f"it ends in {found}, not CR LF"
        )
        place = (wrong[0] - 1) * stride + max(at - 1, 0)
        faults.insert(0, Fault(Kind.LINE_END, None, cause, wrong[:ROWS_NAMED], len(wrong), place))
    return chunk[: count * stride], faults


def _true_length(table: Table, chunk: bytes, row: int, done: int, line_feed: int) -> str | None:
    """Says how long a row without its LF really is. None if only that one byte is wrong."""
    assert table.file
    stride = table.stride
    ahead = chunk[row * stride : (row + 2) * stride]
    if len(ahead) < 2 * stride and is_plainly_stored(table):
        ahead = bytes_at(table.file.path, table.offset + (done + row) * stride, 2 * stride)
    length = ahead.find(b"\n") + 1
    if length == stride + line_feed + 1 or (not length and done + row + 1 == table.rows):
        return None
    declared = f"the label gives a row {stride:,}"
    if not length:
        return f"it has no line end within {len(ahead):,} bytes, but {declared}"
    return f"it ends after {counted(length, 'byte')}, but {declared}"


class _RowPlan:
    """The cells of one layout, and a scanner for each choice of delimiters between them."""

    def __init__(self, table: Table, limit: int, shared: tuple[str, ...]) -> None:
        assert table.row
        self.stride, self.first, self.limit = table.stride, table.prefix, limit
        # With a column missing or misplaced, the gaps mean nothing.
        self.judges_gaps = not unusable_columns(table.row) and not table.column_major
        self.clipped: dict[str, None] = {}
        self.places: list[tuple[int, int, str, CellRule | None]] = []
        for leaf in usable_leaves(table.row):
            column, name = leaf.column, ".".join(leaf.path)
            is_spare = column.type is not None and column.type.family == "spare"
            rule = None if is_spare else CellRule(column, "ascii", shared)
            for start in leaf.starts(table.prefix):
                end = start + column.item_size
                if end > limit and rule:
                    self.clipped[name] = None
                if start < limit:
                    self.places.append((start, min(end, limit), name, rule))
        self.places.sort(key=lambda place: place[0])
        self.gap_ends = [place[0] for place in self.places[1:]] + [limit]
        self._scanners: dict[tuple[Gap, ...], RowScanner] = {}
        self._latest: RowScanner | None = None

    def scanner_for(self, head: bytes, bulk: bool) -> tuple[RowScanner, bool]:
        """The scanner that suits these first rows, and whether it has seen all of their shapes."""
        if self._latest and not bulk and self._latest.plain_filter.has_passed(head):
            return self._latest, True
        gaps = tuple(
            usual_gap(head, self.stride, place[1], end)
            for place, end in zip(self.places, self.gap_ends, strict=False)
        )
        if gaps not in self._scanners:
            if len(self._scanners) > _SCANNERS_KEPT:
                self._scanners.clear()
            self._scanners[gaps] = RowScanner(list(self._cells(gaps)), self.stride)
        self._latest = self._scanners[gaps]
        return self._latest, False

    def _cells(self, gaps: tuple[Gap, ...]) -> Iterator[Cell]:
        passed: dict[object, set[bytes]] = {}
        gap_start, last = self.first, len(self.places) - 1
        for number, (start, end, name, rule) in enumerate(self.places):
            gap_end, window, around = self.gap_ends[number], slice(start, end), None
            if self.judges_gaps:
                base = gap_start - (number > 0)
                window = slice(base, gap_end + (number < last))
                edges = gap_start - base, start - base, end - base, gap_end - base
                before = gaps[number - 1] if number else Gap()
                around = Surroundings(
                    *edges, before, gaps[number], not number, self._touches_text(number)
                )
            if rule:
                shapes = passed.setdefault((rule.family, around, window.stop - window.start), set())
                yield Cell(name, rule, start, end, window, around, shapes)
            gap_start = end

    def _touches_text(self, number: int) -> bool:
        start, end, _, rule = self.places[number - 1]
        is_text = rule is not None and not rule.is_typed and end - start > 1
        return is_text and end == self.places[number][0]


def _plan(table: Table, ending: RowEnd) -> _RowPlan | None:
    assert table.row
    shared, cache = shared_constants(table.block), table.row.cache
    key = "ascii", table.prefix, table.stride, table.column_major, ending.limit, shared
    if key not in cache:
        cells = sum(prod(count for count, _ in leaf.axes) for leaf in usable_leaves(table.row))
        cache[key] = _RowPlan(table, ending.limit, shared) if cells <= MOST_CELLS else None
    plan: _RowPlan | None = cache[key]
    return plan
