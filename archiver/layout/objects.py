"""Data objects, the files that hold them, and how many bytes each takes."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import prod

from archiver.layout.finder import Target
from archiver.layout.pointers import Pointer
from archiver.layout.rows import (
    Column,
    Row,
    UnresolvedError,
    read_primitive,
    size_of,
    sizes_of,
)
from archiver.layout.types import DataType, data_type
from archiver.odl import Block, Place
from archiver.odl.files import UnpackedPath

TABLE_CLASSES = frozenset({"TABLE", "INDEX_TABLE", "SERIES", "SPECTRUM", "PALETTE"})
PRIMITIVE_CLASSES = frozenset({"ARRAY", "COLLECTION", "ELEMENT"})
# Their labels say nothing of their size or inside.
UNSIZED_CLASSES = frozenset({"TEXT", "DOCUMENT", "HISTORY", "SPICE_KERNEL"})
DATA_CLASSES = (
    TABLE_CLASSES
    | PRIMITIVE_CLASSES
    | UNSIZED_CLASSES
    | {"SPREADSHEET", "IMAGE", "QUBE", "SPECTRAL_QUBE", "HISTOGRAM", "HEADER"}
)
DELIMITERS = {"COMMA": b",", "SEMICOLON": b";", "TAB": b"\t", "VERTICAL_BAR": b"|"}
_OLD_NAMES = {"CUBE": "QUBE", "IMAGE_STRUCTURE": "IMAGE", "TABLE_STRUCTURE": "TABLE"}
# DCT_DECOMPRESSED and its like say that the samples were once encoded, and are plain now.
_NOT_ENCODED = re.compile("^(?:N/A|NONE)$|(?:DE|UN)COMPRESSED|NOT?[_ ]COMPRESS")

RowReader = Callable[[Block, int | None, bool | None, bool], Row]


@lru_cache(maxsize=4096)
def object_class(name: str) -> str | None:
    """The data class, or FILE, that ends an object's name: TABLE for MAG_TABLE."""
    while name:
        if name in DATA_CLASSES or name == "FILE" or name in _OLD_NAMES:
            return _OLD_NAMES.get(name, name)
        name = name.partition("_")[2]
    return None


def inferred_class(block: Block) -> str | None:
    """The class by name or, as some missions name objects freely, by keywords."""
    keywords, named = block.keywords, object_class(block.name)
    if named in (None, "ARRAY", "SPECTRUM") and "LINES" in keywords and "LINE_SAMPLES" in keywords:
        return "IMAGE"
    if named == "COLLECTION" and "DATA_SET" in block.name:
        return None
    if named is None and "ROWS" in keywords and "ROW_BYTES" in keywords:
        return "TABLE"
    return named


@dataclass(slots=True, eq=False)
class DataFile:
    """A file that holds objects. `block` is the label or FILE object with its record keywords.

    `label_bytes` is the length of its attached label's text, and 0 if the label is detached.
    """

    path: str
    size: int
    block: Block
    record_type: str | None
    record_bytes: int | None
    label_bytes: int = 0
    objects: list["DataObject"] = field(default_factory=list)

    @property
    def is_compressed(self) -> bool:
        """Whether `path` is a zip or gzip file, and sizes and offsets are those inside it."""
        return isinstance(self.path, UnpackedPath)

    @property
    def name(self) -> str:
        """The file's name for messages: A.TAB, or 'A.TAB in A.ZIP'."""
        name = os.path.basename(self.path)
        return f"{self.path.member} in {name}" if isinstance(self.path, UnpackedPath) else name


@dataclass(slots=True, eq=False)
class DataObject:
    """An object of class `kind`, described by `block` (includes expanded), at `offset` in `file`.

    `size` is None for text, documents and spreadsheets, which run to the next object.
    `unresolved` says why its bytes cannot be read as labelled; the other fields may then be unset.
    In a VARIABLE_LENGTH file, `offset` is that of a record's count and `size` leaves counts out.
    """

    name: str
    kind: str
    block: Block
    pointer: Pointer | None = None
    file: DataFile | None = None
    offset: int = 0
    size: int | None = None
    unresolved: str | None = None

    @property
    def end(self) -> int:
        """Just past its last byte: by its size, or else the next object or the file's end."""
        if self.size is not None or self.file is None:
            return self.offset + (self.size or 0)
        later = (other.offset for other in self.file.objects if other.offset > self.offset)
        return min(later, default=max(self.file.size, self.offset))

    def where(self, key: str | None = None) -> Place:
        return self.block.where(key)

    def in_each_file(self) -> list["DataObject"]:
        """The object, and a copy for each further file if it is a document that spans several."""
        copies = [self]
        if self.pointer and self.file and self.size is None:
            for target in self.pointer.targets[1:]:
                file, absent = None, "its file is absent"
                if target.path and os.path.isfile(target.path):
                    size = os.path.getsize(target.path)
                    file = replace(self.file, path=target.path, size=size, objects=[])
                pointer = replace(self.pointer, targets=[target])
                copies.append(
                    replace(self, pointer=pointer, file=file, unresolved=None if file else absent)
                )
        return copies

    def measure(self, read_row: RowReader) -> None:
        """Fill in the size and layout from the label. Raises UnresolvedError."""
        if self.kind == "HEADER":
            self.size = size_of(self.block, "BYTES")
        elif self.kind not in UNSIZED_CLASSES:
            raise UnresolvedError("it is of no standard class")


@dataclass(slots=True, eq=False)
class Table(DataObject):
    """A TABLE, SERIES, SPECTRUM, INDEX_TABLE or PALETTE. Columns count from after the prefix.

    `overflow` is the .VAR file that its variable-length columns point into, if it has any.
    """

    row: Row | None = None
    rows: int = 0
    row_bytes: int = 0
    prefix: int = 0
    suffix: int = 0
    interchange: str = ""
    column_major: bool = False
    overflow: Target | None = None

    @property
    def stride(self) -> int:
        return self.prefix + self.row_bytes + self.suffix

    def measure(self, read_row: RowReader) -> None:
        block = self.block
        self.interchange = (block.text("INTERCHANGE_FORMAT") or block.text("FORMAT") or "").upper()
        ascii = {"ASCII": True, "EBCDIC": True, "BINARY": False}.get(self.interchange)
        declared = block.integer("ROW_BYTES") or block.integer("BYTES")
        self.row = read_row(block, declared if declared and declared > 0 else None, ascii, False)
        self.row_bytes = size_of(block, "ROW_BYTES", "BYTES", least=1)
        self.rows = size_of(block, "ROWS", "TABLE_ROWS")
        self.prefix = size_of(block, "ROW_PREFIX_BYTES", default=0)
        self.suffix = size_of(block, "ROW_SUFFIX_BYTES", default=0)
        self.size = self.rows * self.stride
        self.column_major = (block.text("TABLE_STORAGE_TYPE") or "").upper().startswith("COLUMN")
        if self.row.unresolved:
            raise UnresolvedError(self.row.unresolved)
        if ascii is None:
            raise UnresolvedError("INTERCHANGE_FORMAT does not say ASCII or BINARY")


@dataclass(slots=True, eq=False)
class Spreadsheet(DataObject):
    """A SPREADSHEET: delimited rows. `row_bytes` is the longest that one may be."""

    row: Row | None = None
    rows: int = 0
    row_bytes: int = 0
    delimiter: bytes = b","

    def measure(self, read_row: RowReader) -> None:
        self.row = read_row(self.block, None, True, True)
        self.rows = size_of(self.block, "ROWS")
        self.row_bytes = size_of(self.block, "ROW_BYTES", least=1)
        delimiter = DELIMITERS.get((self.block.text("FIELD_DELIMITER") or "").upper())
        if self.row.unresolved or delimiter is None:
            raise UnresolvedError(self.row.unresolved or "it has no usable FIELD_DELIMITER")
        self.delimiter = delimiter


@dataclass(slots=True, eq=False)
class Image(DataObject):
    """An IMAGE, stored as `line_records` lines of `stride` bytes each.

    A stored line is a prefix, `line_bytes` of samples, and a suffix.
    A stored line holds all bands if `storage` is SAMPLE_INTERLEAVED or `prefix_per_line` is set.
    """

    lines: int = 0
    samples: int = 0
    bands: int = 1
    bits: int = 8
    type: DataType | None = None
    storage: str = "BAND_SEQUENTIAL"
    prefix: int = 0
    suffix: int = 0
    prefix_per_line: bool = False

    @property
    def _bands_in_line(self) -> int:
        return self.bands if self.storage == "SAMPLE_INTERLEAVED" or self.prefix_per_line else 1

    @property
    def line_records(self) -> int:
        return self.lines * self.bands // self._bands_in_line

    @property
    def line_bytes(self) -> int:
        return -(-self.samples * self._bands_in_line * self.bits // 8)

    @property
    def stride(self) -> int:
        return self.prefix + self.line_bytes + self.suffix

    def measure(self, read_row: RowReader) -> None:
        block = self.block
        encoding = block.text("ENCODING_TYPE")
        is_unpacked = (
            self.file is not None and self.file.is_compressed and "ZIP" in (encoding or "")
        )
        if encoding and not is_unpacked and not _NOT_ENCODED.search(encoding.upper()):
            raise UnresolvedError(f"it is encoded as {encoding}")
        self.lines, self.samples = size_of(block, "LINES"), size_of(block, "LINE_SAMPLES")
        if not self.lines * self.samples:
            self.size = 0
            raise UnresolvedError("it is empty")
        self.bands = size_of(block, "BANDS", default=1, least=1)
        self.bits = size_of(block, "SAMPLE_BITS", least=1)
        self.prefix = size_of(block, "LINE_PREFIX_BYTES", default=0)
        self.suffix = size_of(block, "LINE_SUFFIX_BYTES", default=0)
        self.type = data_type(block.text("SAMPLE_TYPE"))
        if self.bands > 1:
            storage = block.text("BAND_STORAGE_TYPE") or self.storage
            self.storage = storage.upper().replace(" ", "_")
        self.prefix_per_line = False
        self.size = self.line_records * self.stride
        if self.storage == "LINE_INTERLEAVED" and self.file:
            self.prefix_per_line = self._has_one_prefix_a_line(self.file)
            self.size = self.line_records * self.stride
        if self.type is None:
            raise UnresolvedError("it has no usable SAMPLE_TYPE")
        if self.storage not in ("BAND_SEQUENTIAL", "LINE_INTERLEAVED", "SAMPLE_INTERLEAVED"):
            raise UnresolvedError("it has no usable BAND_STORAGE_TYPE")

    def _has_one_prefix_a_line(self, file: DataFile) -> bool:
        """The standard does not say whether each band's line has a prefix, so the room decides."""
        later = (other.offset for other in file.objects if other.offset > self.offset)
        return self.offset + (self.size or 0) > min([file.size, *later])


@dataclass(slots=True, eq=False)
class Qube(DataObject):
    """A core with suffix planes. `core`, `suffixes` and `axis_names` go fastest axis first."""

    core: tuple[int, ...] = ()
    suffixes: tuple[int, ...] = ()
    axis_names: tuple[str, ...] = ()
    item_bytes: int = 0
    suffix_bytes: int = 4
    type: DataType | None = None

    def measure(self, read_row: RowReader) -> None:
        block = self.block
        self.core = sizes_of(block, "CORE_ITEMS")
        self.axis_names = tuple(block.texts("AXIS_NAME"))
        self.suffixes = (0,) * len(self.core)
        if "SUFFIX_ITEMS" in block.keywords:
            self.suffixes = sizes_of(block, "SUFFIX_ITEMS")
        if len(self.suffixes) != len(self.core):
            raise UnresolvedError("CORE_ITEMS and SUFFIX_ITEMS differ in length")
        self.item_bytes = size_of(block, "CORE_ITEM_BYTES", least=1)
        self.suffix_bytes = size_of(block, "SUFFIX_BYTES", default=4)
        cells = prod(self.core)
        all_cells = prod(map(sum, zip(self.core, self.suffixes, strict=True)))
        self.size = cells * self.item_bytes + (all_cells - cells) * self.suffix_bytes
        self.type = data_type(block.text("CORE_ITEM_TYPE"))
        if self.type is None:
            raise UnresolvedError("it has no usable CORE_ITEM_TYPE")


@dataclass(slots=True, eq=False)
class Array(DataObject):
    """An ARRAY, COLLECTION, ELEMENT or HISTOGRAM, laid out as one row of one member."""

    row: Row | None = None

    def measure(self, read_row: RowReader) -> None:
        root = self._histogram() if self.kind == "HISTOGRAM" else read_primitive(self.block)
        self.size = root.end
        self.row = Row(self.block, [root], self.size, ascii=False)

    def _histogram(self) -> Column:
        block = self.block
        items = size_of(block, "ITEMS", least=1)
        old_width = size_of(block, "ITEM_BITS", default=0) // 8
        width = size_of(block, "ITEM_BYTES", default=old_width or None, least=1)
        stored = data_type(block.text("DATA_TYPE") or block.text("ITEM_TYPE"))
        return Column(block, self.name, stored, 0, items * width, items, width, width)


_MODELS: dict[str, type[DataObject]] = {
    **dict.fromkeys(TABLE_CLASSES, Table),
    **dict.fromkeys(PRIMITIVE_CLASSES | {"HISTOGRAM"}, Array),
    "SPREADSHEET": Spreadsheet,
    "IMAGE": Image,
    "QUBE": Qube,
    "SPECTRAL_QUBE": Qube,
}


def new_object(block: Block, kind: str | None) -> DataObject:
    """An object of the right model, not yet placed or measured."""
    return _MODELS.get(kind or "", DataObject)(block.name, kind or block.name, block)
