"""Works out, from a product's files, the keywords that count or sum what is in them."""

import posixpath
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from archiver.labelling.text_rows import split_cells
from archiver.layout import DataObject, Image, Product, Spreadsheet, Table
from archiver.layout.records import record_offset, tally_records
from archiver.odl import Block, Statement
from archiver.release.digests import digest_of
from archiver.scan.chunks import file_chunks

STATISTICS = ("CHECKSUM", "MINIMUM", "MAXIMUM", "MEAN", "STANDARD_DEVIATION")

_NUMPY_KINDS = {"signed": "i", "unsigned": "u", "real": "f"}

Measure = Callable[[], object]
"""Gives a keyword's value, or None if the files do not settle it."""


class Source(NamedTuple):
    """The data of one file: all of `path` from byte `start`, which skips an old attached label."""

    path: Path
    start: int = 0

    @property
    def size(self) -> int:
        return self.path.stat().st_size - self.start


class Extent(NamedTuple):
    """The bytes of a file from an object's start to the next object, or to the file's end."""

    path: str
    start: int
    end: int


@dataclass
class ProductData:
    """A label with its data, wherever they lie on disk.

    `sources` are by upper-case file name. The data after an attached label have the name "".
    """

    product: Product
    sources: Mapping[str, Source]

    @property
    def label_area(self) -> int | None:
        """The bytes before the first object of an attached label, if its pointers tell."""
        own = [self._offset(item) for item in self.product.objects if self._name(item) == ""]
        return None if None in own else min((at for at in own if at is not None), default=None)

    def extent(self, item: DataObject) -> Extent | None:
        name, offset = self._name(item), self._offset(item)
        if name not in self.sources or offset is None:
            return None
        source = self.sources[name]
        shift = source.start - (0 if name else self.label_area or 0)
        others = (
            self._offset(other) for other in self.product.objects if self._name(other) == name
        )
        later = [start + shift for start in others if start is not None and start > offset]
        return Extent(str(source.path), offset + shift, min([*later, source.start + source.size]))

    def measures(self) -> Iterator[tuple[Statement, Measure]]:
        """Each statement whose value the files may settle, with the way to work it out."""
        for block in self.product.file_blocks:
            yield from _stated(block, self._file_measures(block))
        for item in self.product.objects:
            if extent := self.extent(item):
                yield from _stated(item.block, _object_measures(item, extent))
                if isinstance(item, Spreadsheet) and item.row and item.row.members:
                    yield from self._field_measures(item, extent)

    def _field_measures(
        self, sheet: Spreadsheet, extent: Extent
    ) -> Iterator[tuple[Statement, Measure]]:
        """The widths of a spreadsheet's fields and rows, unless a FMT file gives the fields."""
        fields = [block for block in sheet.block.blocks if block.name.endswith("FIELD")]
        if all(b.source is self.product.label.source and "ITEMS" not in b for b in fields):
            widths = cache(partial(_field_widths, extent, sheet.delimiter, len(fields)))
            for number, block in enumerate(fields):
                yield from _stated(block, {"BYTES": partial(_pick, widths, number)})
            yield from _stated(sheet.block, {"ROW_BYTES": partial(_pick, widths, "row")})

    def _file_measures(self, block: Block) -> dict[str, Measure]:
        held = (self._name(item) for item in self.product.objects if self._holder(item) is block)
        names = {*held, *(t.name.upper() for s, t in self.product.named_files if s in block.items)}
        if not (names := names & self.sources.keys()):
            return {}
        name = max(sorted(names), key=lambda own: self.sources[own].size)
        source, record = self.sources[name], block.integer("RECORD_BYTES")
        found: dict[str, Measure] = (
            {"MD5_CHECKSUM": partial(digest_of, source.path)} if name else {}
        )
        if block.text("RECORD_TYPE") == "FIXED_LENGTH" and record and record > 0:
            size = source.size + (0 if name else self.label_area or 0)
            found["FILE_RECORDS"] = lambda: size // record
        elif block.text("RECORD_TYPE") == "STREAM" and name:
            tally = cache(partial(tally_records, str(source.path), "STREAM"))
            found["FILE_RECORDS"] = lambda: tally().records
            found["RECORD_BYTES"] = lambda: tally().longest
        return found

    def _holder(self, item: DataObject) -> Block:
        """The label or FILE object that has the record keywords of the object's file."""
        blocks = self.product.file_blocks
        return next((block for block in blocks if item.block in block.blocks), blocks[0])

    def _name(self, item: DataObject) -> str:
        if item.pointer and item.pointer.targets:
            return posixpath.basename(item.pointer.targets[0].name).upper()
        is_named = self._holder(item) is not self.product.root or self.product.is_detached
        return (self._holder(item).text("FILE_NAME") or "?").upper() if is_named else ""

    def _offset(self, item: DataObject) -> int | None:
        pointer, holder, name = item.pointer, self._holder(item), self._name(item)
        record, kind = holder.integer("RECORD_BYTES"), holder.text("RECORD_TYPE")
        if pointer is None:
            return 0 if name else None
        if pointer.in_bytes or pointer.position == 1:
            return pointer.position - 1
        if kind == "STREAM" and name and name in self.sources:
            return record_offset(str(self.sources[name].path), kind, pointer.position)
        return (pointer.position - 1) * record if kind == "FIXED_LENGTH" and record else None


def attached_data(product: Product) -> Source | None:
    """The data after a product's attached label, if its pointers say where they start."""
    start = ProductData(product, {}).label_area
    return Source(Path(product.path), start) if start and start >= product.label.end else None


def _stated(block: Block, measures: Mapping[str, Measure]) -> Iterator[tuple[Statement, Measure]]:
    return ((block.keywords[key], one) for key, one in measures.items() if key in block.keywords)


def _object_measures(item: DataObject, extent: Extent) -> dict[str, Measure]:
    room = extent.end - extent.start
    if isinstance(item, Spreadsheet):
        return {"ROWS": partial(_lines, extent)}
    if isinstance(item, Table) and item.row_bytes:
        return {"ROWS": partial(_rows, item, extent)}
    if isinstance(item, Image) and item.size:
        statistics = cache(partial(_statistics, item, extent))
        found: dict[str, Measure] = {key: partial(_pick, statistics, key) for key in STATISTICS}
        return found | {"LINES": lambda: room // (item.stride * item.line_records // item.lines)}
    return {}


def _rows(table: Table, extent: Extent) -> int:
    """The whole rows that there is room for. In a text table, padding has no line ends."""
    rows = (extent.end - extent.start) // table.stride
    return min(_lines(extent) or rows, rows) if table.interchange == "ASCII" else rows


def _lines(extent: Extent) -> int:
    return sum(chunk.count(b"\n") for chunk in file_chunks(*extent))


def _pick(values: Callable[[], Mapping[Any, object]], key: object) -> object:
    return values().get(key)


def _field_widths(extent: Extent, delimiter: bytes, count: int) -> dict[int | str, int]:
    """Each field's longest value by its number, and the "row" that has them all, with CR LF."""
    widths, quoted, rest = [1] * count, set[int](), b""
    for chunk in file_chunks(*extent):
        *lines, rest = (rest + chunk).split(b"\n")
        for line in lines:
            for number, cell in enumerate(split_cells(line.rstrip(b"\r"), delimiter)[:count]):
                widths[number] = max(widths[number], len(cell.strip(b' "')))
                quoted.update([number] * (b'"' in cell))
    return {"row": sum(widths) + 2 * len(quoted) + count + 1, **dict(enumerate(widths))}


def _statistics(image: Image, extent: Extent) -> dict[str, object]:
    """Of the stored values, without any that the label declares to be missing or invalid."""
    import numpy as np

    stored, width = image.type, image.bits // 8
    is_plain = stored and stored.family in _NUMPY_KINDS and stored.encoding in ("", "ieee")
    if not (stored and is_plain and image.bits in (8, 16, 32, 64) and stored.holds(width)):
        return {}
    dtype = np.dtype(f"{stored.order}{_NUMPY_KINDS[stored.family]}{width}")
    constants = (image.block.get(f"{kind}_CONSTANT") for kind in ("MISSING", "INVALID"))
    special = [value for value in constants if isinstance(value, int | float)]
    end, step = min(extent.start + (image.size or 0), extent.end), image.stride * 64
    checksum, count, mean, squares, ends = 0, 0, 0.0, 0.0, []
    for chunk in file_chunks(extent.path, extent.start, end, step):
        lines = np.frombuffer(chunk, np.uint8, len(chunk) - len(chunk) % image.stride)
        samples = lines.reshape(-1, image.stride)[:, image.prefix :][:, : image.line_bytes]
        values = np.ascontiguousarray(samples).view(dtype)
        checksum += int(values.sum(dtype=np.int64)) if dtype.kind != "f" else 0
        if (values := values[np.isfinite(values) & ~np.isin(values, special)]).size:
            # Chan's update, which does not lose the spread of large values.
            shift, total = float(values.mean(dtype=float)) - mean, count + values.size
            squares += float(values.var(dtype=float)) * values.size
            squares += shift**2 * count * values.size / total
            count, mean = total, mean + shift * values.size / total
            ends += [values.min().item(), values.max().item()]
    if not count:
        return {}
    found = (checksum % 2**32 if dtype.kind != "f" else None, min(ends), max(ends))
    spread = (float(f"{value:.7g}") for value in (mean, (squares / count) ** 0.5))
    return dict(zip(STATISTICS, (*found, *spread), strict=True))
