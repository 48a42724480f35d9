"""Scans binary values: the columns of tables and arrays, and the samples of images and qubes."""

import os
from collections.abc import Iterator
from functools import partial
from math import prod

import numpy as np

from archiver.layout import Array, Column, DataType, Image, Leaf, Qube, Table
from archiver.odl.files import open_regular
from archiver.scan.binary_evidence import NUMBER_FAMILIES, Series
from archiver.scan.cell_rules import CellRule, Flaw, range_flaw
from archiver.scan.chunks import CHUNK_BYTES, FROM_EBCDIC, LONGEST_ROW, cell_chunks, row_chunks
from archiver.scan.column_evidence import ColumnEvidence, number_groups
from archiver.scan.declared_values import (
    PLACEHOLDER_REALS,
    RANGE_KEYS,
    Declared,
    Number,
    declared_for,
    shared_constants,
)
from archiver.scan.decoding import (
    Flags,
    Values,
    bit_values,
    decimals,
    decode,
    masked_bits,
    specials,
    stored_cells,
)
from archiver.scan.faults import ROWS_NAMED, Fault, Kind, Scan
from archiver.scan.fixed_width import RowScanner
from archiver.scan.row_filter import Cell
from archiver.scan.sample_evidence import SampleEvidence
from archiver.scan.samples import core_slabs, image_lines, slab_bytes
from archiver.scan.text_evidence import TextEvidence
from archiver.scan.var_records import has_record, record_form

_TEXT_CELLS_AT_ONCE = 2**15


def _fault(flaw: Flaw, name: str | None, wrong: Flags, text: object) -> Fault:
    rows = np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=1))[:ROWS_NAMED] + 1
    cause = flaw.cause.replace("{}", str(text))
    return Fault(flaw.kind, name, cause, rows.tolist(), int(np.count_nonzero(wrong)))


def range_faults(
    values: Values, declared: Declared, stored: DataType | None, width: int, name: str | None
) -> Iterator[Fault]:
    if not declared.ranges or values.dtype.kind not in "iuf" or not values.size:
        return
    used = masked_bits(values, declared)
    least, most = used.min().item(), used.max().item()
    passed = None
    for limits in declared.ranges:
        if any(low <= least and most <= high for low, high in limits.intervals):
            continue
        if passed is None:
            numbers = declared.numbers + PLACEHOLDER_REALS
            passed = specials(values, declared._replace(numbers=numbers), stored, width)
        wrong = ~passed
        with np.errstate(all="ignore"):
            for low, high in limits.intervals:
                wrong &= (used < low) | (used > high)
        if wrong.any():
            passed |= wrong
            first = used[wrong][0]
            scaled = declared.offset + declared.factor * float(first)
            text = f"{first!s} ({scaled:.10g} when scaled)" if declared.is_scaled else first
            yield _fault(range_flaw(limits.kind, limits.spelt), name, wrong, text)


class _ColumnScanner:
    def __init__(self, leaf: Leaf, shared: tuple[str, ...]) -> None:
        column = leaf.column
        assert column.type
        self.name, self.type, width = ".".join(leaf.path), column.type, column.item_size
        self.declared = declared_for(column.block, column.type, width, shared)
        self.bits = [(b, declared_for(b.block, b.type, -(-b.item_size // 8))) for b in column.bits]
        self.text = None
        if column.type.is_text or column.type.family == "ebcdic":
            rule = CellRule(column, "binary", shared)
            cell = Cell(self.name, rule, 0, width, slice(0, width), None, set())
            self.text = RowScanner([cell], width)

    def faults(
        self, raw: Values, evidence: TextEvidence | None, extremes: tuple[Number, Number] | None
    ) -> Iterator[Fault]:
        """`extremes` are those of the values, if known. They may spare decoding them again."""
        if self.text:
            yield from self._text_faults(raw, self.text, evidence)
            return
        if self.type.family == "bcd" and (wrong := decimals(raw)[1]).any():
            flaw = Flaw(Kind.NUMBER, "16#{}# is not binary-coded decimal of up to 18 digits")
            yield _fault(flaw, self.name, wrong, raw[wrong][0].tobytes().hex().upper()[:40])
        elif self.declared.ranges and not (extremes and self._is_in_range(*extremes)):
            values = decode(raw, self.type)
            yield from range_faults(values, self.declared, self.type, raw.shape[-1], self.name)
        for bits, declared in self.bits:
            if declared.ranges:
                values = bit_values(raw, self.type, bits)
                yield from range_faults(values, declared, None, 0, f"{self.name}.{bits.name}")

    def _is_in_range(self, least: Number, most: Number) -> bool:
        return not self.declared.mask and all(
            any(low <= least and most <= high for low, high in limits.intervals)
            for limits in self.declared.ranges
        )

    def _text_faults(
        self, raw: Values, scanner: RowScanner, evidence: TextEvidence | None
    ) -> Iterator[Fault]:
        width, in_row = raw.shape[-1], prod(raw.shape[1:-1])
        text = raw.view(f"V{width}").copy().tobytes() if raw.size else b""
        if self.type.family == "ebcdic":
            text = text.translate(FROM_EBCDIC)
        if evidence and text:
            evidence.add_rows(scanner, text, bulk=True)
        if not scanner.cells[0].rule.is_typed:
            codes = np.frombuffer(text, np.uint8)
            if not ((codes - np.uint8(32) > 94) & (codes != 0)).any():
                return
        for first in range(0, len(text) // width, _TEXT_CELLS_AT_ONCE):
            cells = text[first * width : (first + _TEXT_CELLS_AT_ONCE) * width]
            for fault in scanner.scan(cells, bulk=True):
                fault.rows = sorted({(first + cell - 1) // in_row + 1 for cell in fault.rows})
                fault.at = None
                if not (self.type.family == "ebcdic" and fault.kind == Kind.NON_ASCII):
                    yield fault


def _as_rows(array: Array, leaves: list[Leaf]) -> tuple[int, int, list[Leaf]]:
    """An array's outer axes as rows, so that it need not be held whole: base, stride and leaves."""
    assert array.row
    stride = array.size or 1
    while stride > CHUNK_BYTES and all(leaf.axes for leaf in leaves):
        (count, step), *others = {leaf.axes[0] for leaf in leaves}
        if others or count * step != stride:
            break
        stride, leaves = step, [leaf._replace(axes=leaf.axes[1:]) for leaf in leaves]
    return 0, stride, leaves


@np.errstate(all="ignore")
def scan_columns(item: Table | Array, leaves: list[Leaf], scan: Scan) -> None:
    """Add to `scan` what the rows of a binary table, or an array, show of these columns."""
    assert item.row
    is_table = isinstance(item, Table)
    base, stride, leaves = (
        (item.prefix, item.stride, leaves) if isinstance(item, Table) else _as_rows(item, leaves)
    )
    if stride > LONGEST_ROW:
        if any(can_fail(leaf.column) for leaf in leaves):
            scan.give_up(LONGEST_ROW, "bytes")
        return
    shared = shared_constants(item.block) if is_table else ()
    if (key := ("binary", shared, base)) not in item.row.cache:
        failing = [(leaf, _ColumnScanner(leaf, shared)) for leaf in leaves if can_fail(leaf.column)]
        item.row.cache[key] = failing, number_groups(leaves, base, shared)
    scanners, groups = item.row.cache[key]
    numbers = ColumnEvidence(item, groups, stride) if scan.wants_evidence else None
    texts = TextEvidence() if scan.wants_evidence and is_table else None
    done = 0
    for chunk in row_chunks(item, stride) if scanners or numbers else ():
        extremes = numbers.add(chunk) if numbers else {}
        for leaf, scanner in scanners:
            raw = stored_cells(chunk, stride, leaf, base)
            faults = list(scanner.faults(raw, texts, extremes.get(leaf.column)))
            if isinstance(item, Table) and "VAR_RECORD_TYPE" in leaf.column.block.keywords:
                faults += _record_faults(item, leaf, raw, scan)
            for fault in faults:
                fault.rows = [done + row for row in fault.rows] if is_table else []
                scan.add(fault)
        done += len(chunk) // stride
    if numbers:
        scan.evidence += numbers.conclude(partial(row_chunks, item, stride), base)
    if texts and isinstance(item, Table):
        scan.evidence += texts.conclude(item, partial(cell_chunks, item))


def can_fail(column: Column) -> bool:
    """Whether a binary column can hold something wrong. In the others, any bytes are a value."""
    assert column.type
    blocks = [column.block, *(bits.block for bits in column.bits)]
    return (
        column.type.is_text
        or column.type.family in ("bcd", "ebcdic")
        or "VAR_RECORD_TYPE" in column.block.keywords
        or any(not RANGE_KEYS.isdisjoint(block.keywords) for block in blocks)
    )


def _record_faults(table: Table, leaf: Leaf, raw: Values, scan: Scan) -> list[Fault]:
    form, stored = record_form(leaf.column), leaf.column.type
    if form is None or stored is None:
        scan.unchecked = "its variable-length records are of no known form"
        return []
    offsets = decode(raw, stored)
    present = has_record(offsets)
    if not present.any():
        return []
    path = table.overflow.path if table.overflow else None
    if path is None:
        name = table.overflow.name if table.overflow else "a .VAR file"
        return [
            _fault(Flaw(Kind.RECORD, "it points into {}, which is absent"), None, present, name)
        ]
    with open_regular(path) as file:
        size = os.fstat(file.fileno()).st_size
        records = (form.fetch(file, size, offset) for offset in offsets[present].tolist())
        flaws = [record if isinstance(record, Flaw) else None for record in records]
    first = next(filter(None, flaws), None)
    if first is None:
        return []
    wrong = np.zeros(offsets.shape, bool)
    wrong[present] = list(map(bool, flaws))
    return [_fault(first, ".".join(leaf.path), wrong, os.path.basename(path))]


def sample_chunks(item: Image | Qube) -> Iterator[Values] | None:
    """The samples, a few lines at a time. None if one line is too long to hold in memory."""
    if isinstance(item, Qube):
        return core_slabs(item) if slab_bytes(item) <= LONGEST_ROW else None
    if item.stride * (64 if item.bits % 8 else 1) > LONGEST_ROW:
        return None
    return (image_lines(item, chunk) for chunk in row_chunks(item, item.stride))


@np.errstate(all="ignore")
def scan_samples(item: Image | Qube, scan: Scan) -> None:
    """Add to `scan` what the samples of an image or a qube show."""
    assert item.type
    width = item.item_bytes if isinstance(item, Qube) else -(-item.bits // 8)
    declared, chunks, done = declared_for(item.block, item.type, width), sample_chunks(item), 0
    if chunks is None:
        if not RANGE_KEYS.isdisjoint(item.block.keywords):
            scan.give_up(LONGEST_ROW, "bytes")
        return
    evidence = None
    if scan.wants_evidence and item.type.family in NUMBER_FAMILIES:
        evidence = SampleEvidence(item, Series(item.name, item.block, item.type, width, declared))
    for values in chunks if declared.ranges or evidence else ():
        for fault in range_faults(values, declared, item.type, width, None):
            is_flat = isinstance(item, Image) and item.bands == 1
            fault.rows = [done + line for line in fault.rows] if is_flat else []
            scan.add(fault)
        if evidence:
            evidence.add(values)
        done += len(values)
    if evidence:
        scan.evidence += evidence.conclude(lambda: sample_chunks(item) or (), not scan.faults)
