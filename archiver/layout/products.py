"""A label with its pointers resolved: which objects lie where, in which files."""

import os
from contextlib import suppress
from dataclasses import dataclass, field

from archiver.errors import ArchiverError
from archiver.layout.compressed import CompressedFile, has_gzip_name, open_compressed
from archiver.layout.finder import Finder, Target
from archiver.layout.includes import Expansion, Fragments
from archiver.layout.objects import (
    UNSIZED_CLASSES,
    DataFile,
    DataObject,
    Image,
    Table,
    inferred_class,
    new_object,
)
from archiver.layout.pointers import Pointer
from archiver.layout.records import record_offset
from archiver.layout.rows import Row, UnresolvedError, read_row
from archiver.odl import Block, Label, Statement, read_label, starts_like_label
from archiver.odl.files import UnpackedPath, file_size, read_head

_ROWS_REMEMBERED = 2000
_OPENING_BYTES = 1024
LABEL_EXTENSIONS = (".LBL", ".CAT", ".FMT")
ENCODED_FILE = "it is delivered only in encoded form"


@dataclass(slots=True, eq=False)
class Product:
    """One label and what it describes. `root` is the label's tree with includes expanded.

    `compressed` has the zip and gzip files that it names, and `encoded` the files of any other
    COMPRESSED_FILE objects.
    """

    label: Label
    root: Block
    expansion: Expansion
    objects: list[DataObject] = field(default_factory=list)
    files: list[DataFile] = field(default_factory=list)
    named_files: list[tuple[Statement, Target]] = field(default_factory=list)
    lone_pointers: list[Pointer] = field(default_factory=list)
    file_blocks: list[Block] = field(default_factory=list)
    compressed: dict[str, CompressedFile] = field(default_factory=dict)
    encoded: list[str] = field(default_factory=list)

    @property
    def path(self) -> str:
        return self.label.source.path

    @property
    def pointers(self) -> list[Pointer]:
        return self.expansion.pointers

    @property
    def is_detached(self) -> bool:
        return self.path.upper().endswith(LABEL_EXTENSIONS)

    def claims(self) -> list[str]:
        """The other files that this label describes as its data."""
        paths = [t.path for p in self.pointers if p.role == "data" for t in p.targets]
        for _, target in self.named_files:
            paths.append(target.path)
        paths += self.compressed
        for item in self.objects:
            if isinstance(item, Table) and item.overflow:
                paths.append(item.overflow.path)
        own = self.path
        return [path for path in dict.fromkeys(paths) if path and path != own]


class Resolver:
    """Turns labels into products, parsing each FMT once and sharing the rows it is told to."""

    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self._fragments = Fragments()
        self._shared: dict[object, Row] = {}

    def resolve(self, label: Label, scope: str = "") -> Product:
        """`label` must have been read by its absolute path. Rows are shared within a `scope`."""
        expansion = Expansion(label, self.finder, self._fragments)
        product = Product(label, expansion.expand_label(label), expansion)
        _Placement(self, product, scope).place_all(product.root)
        return product

    def share(self, row: Row) -> None:
        """Let later labels reuse a row. Its places stay those of the label it came from."""
        if len(self._shared) >= _ROWS_REMEMBERED:
            self._shared.clear()
        if "key" in row.cache:
            self._shared[row.cache["key"]] = row

    def shared(self, key: object) -> Row | None:
        return self._shared.get(key)


class _Placement:
    """Pairs one label's objects with their pointers and files."""

    def __init__(self, resolver: Resolver, product: Product, scope: str) -> None:
        self.resolver = resolver
        self.product = product
        self.scope = scope
        self.folder = product.expansion.folder
        self._pointers: dict[Statement, list[Pointer]] = {}
        self._files: dict[tuple[str, str, Block], DataFile] = {}
        for pointer in product.pointers:
            if pointer.role == "data":
                self._pointers.setdefault(pointer.owner.opener, []).append(pointer)

    def place_all(self, holder: Block) -> None:
        product = self.product
        product.file_blocks.append(holder)
        pointers = self._pointers.get(holder.opener, [])
        by_name = _last_first_by_name(pointers)
        named = self._named_file(holder, bool(pointers))
        waiting: list[tuple[Block, str]] = []
        # What an UNCOMPRESSED_FILE describes may have to be found in a COMPRESSED_FILE.
        for block in holder.blocks:
            if block.name == "COMPRESSED_FILE":
                self._note_compressed(block)
        for block in holder.blocks:
            kind = inferred_class(block) if block.kind == "OBJECT" else None
            namesakes = by_name.get(block.name)
            if kind == "FILE":
                self.place_all(block)
            elif namesakes and block.kind == "OBJECT":
                pointers.remove(pointer := namesakes.pop())
                self._place(block, kind, pointer, holder, named)
            elif kind:
                waiting.append((block, kind))
        for pointer in pointers:
            side = next((b for b in product.expansion.side_blocks if b.name == pointer.name), None)
            if side:
                self._place(side, inferred_class(side), pointer, holder, named)
            elif len(pointers) == len(waiting) == 1:
                # One pointer and one object under different names: a single slip.
                self._place(*waiting.pop(), pointer, holder, named)
            else:
                product.lone_pointers.append(pointer)
                with suppress(UnresolvedError):
                    self._file_of(pointer, holder, named, None)
        for block, kind in waiting:
            self._place(block, kind, None, holder, named, alone=len(waiting) == 1)
        for image in product.objects if holder is product.root and len(product.objects) > 1 else ():
            # How often its prefix occurs may depend on where the next object starts.
            if (
                isinstance(image, Image)
                and image.storage == "LINE_INTERLEAVED"
                and not image.unresolved
            ):
                image.measure(self._row)
        # The record keywords of a gzipped file describe what it unpacks to.
        if (
            named
            and named.path
            and not any(f.is_compressed for f in product.files if f.block is holder)
        ):
            self._open(named.path, holder)

    def _note_compressed(self, block: Block) -> None:
        name = block.text("FILE_NAME")
        path = self.resolver.finder.find(name, self.folder).path if name else None
        if path and not self._compressed(path):
            self.product.encoded.append(path)

    def _compressed(self, path: str) -> CompressedFile | None:
        known = self.product.compressed
        with suppress(OSError):
            if path not in known and (opened := open_compressed(path)):
                known[path] = opened
        return known.get(path)

    def _unpacked(self, target: Target, holder: Block, is_document: bool) -> str | None:
        """Where a target's bytes are: in the file itself, or in a zip or gzip file."""
        product, path = self.product, target.path
        if path:
            is_gzipped = has_gzip_name(path) and not is_document and self._compressed(path)
            sources = [product.compressed[path]] if is_gzipped else []
        elif holder.name == "UNCOMPRESSED_FILE":
            sources = list(product.compressed.values())
            if not sources and product.encoded:
                raise UnresolvedError(ENCODED_FILE)
        else:
            gzipped = self.resolver.finder.find(f"{target.name}.GZ", self.folder).path
            opened = self._compressed(gzipped) if gzipped else None
            sources = [opened] if opened else []
        for source in sources:
            if source.damage or source.obstacle:
                raise UnresolvedError(source.obstacle or "its compressed file is damaged")
            if member := source.member(target.name):
                return member
        return path

    def _named_file(self, holder: Block, has_pointers: bool) -> Target | None:
        """The file that FILE_NAME gives, in a FILE object or a detached minimal label."""
        name = holder.text("FILE_NAME")
        is_top = holder is self.product.root
        if not name or name == "N/A" or holder.name == "UNCOMPRESSED_FILE":
            return None
        if is_top and (has_pointers or not self.product.is_detached):
            return None
        target = self.resolver.finder.find(name, self.folder)
        self.product.named_files.append((holder.keywords["FILE_NAME"], target))
        return target

    def _open(self, path: str, holder: Block) -> DataFile | None:
        product = self.product
        key = path, path.member if isinstance(path, UnpackedPath) else "", holder
        if known := self._files.get(key):
            return known
        try:
            size = file_size(path)
        except OSError:
            return None
        record_type, record_bytes = holder.text("RECORD_TYPE"), holder.integer("RECORD_BYTES")
        record_type = record_type and record_type.upper().replace(" ", "_")
        label_bytes = product.label.stored_bytes if path == product.path else 0
        usable_bytes = record_bytes if record_bytes and record_bytes > 0 else None
        file = DataFile(path, size, holder, record_type, usable_bytes, label_bytes)
        self._files[key] = file
        product.files.append(file)
        return file

    def _file_of(
        self, pointer: Pointer | None, holder: Block, named: Target | None, kind: str | None
    ) -> DataFile | None:
        if pointer and (pointer.is_placeholder or (pointer.malformed and not pointer.targets)):
            return None
        target = pointer.targets[0] if pointer and pointer.targets else named
        path = self._unpacked(target, holder, kind == "DOCUMENT") if target else self.product.path
        return self._open(path, holder) if path else None

    def _place(
        self,
        block: Block,
        kind: str | None,
        pointer: Pointer | None,
        holder: Block,
        named: Target | None,
        alone: bool = False,
    ) -> None:
        item = new_object(block, kind)
        item.pointer = pointer
        self.product.objects.append(item)
        implicit = (alone or kind == "TEXT") and (named or not self.product.is_detached)
        try:
            if not pointer and not implicit:
                raise UnresolvedError("no pointer says where it is")
            file = self._file_of(pointer, holder, named, kind)
            if file is None:
                raise UnresolvedError("its file is absent")
            item.offset = _offset(pointer, file) if pointer else self._after_label(file)
            item.file = file
            file.objects.append(item)
        except UnresolvedError as reason:
            item.unresolved = str(reason)
        try:
            item.measure(self._row)
            if block.damaged and kind not in UNSIZED_CLASSES:
                raise UnresolvedError("part of its description is missing or unreadable")
        except UnresolvedError as reason:
            item.unresolved = item.unresolved or str(reason)
        if isinstance(item, Table) and item.file and item.row and item.row.has_overflow:
            folder, name = os.path.split(item.file.path)
            item.overflow = self.resolver.finder.find(f"{os.path.splitext(name)[0]}.VAR", folder)

    def _after_label(self, file: DataFile) -> int:
        if not file.label_bytes:
            return 0
        records = file.block.integer("LABEL_RECORDS")
        if file.record_type == "FIXED_LENGTH" and records and records > 0 and file.record_bytes:
            return records * file.record_bytes
        label = self.product.label
        line_end = label.source.text.find("\n", label.end)
        return label.stored_bytes if label.variable_records or line_end < 0 else line_end + 1

    def _has_fault_in(self, opener: Statement, closer: Statement) -> bool:
        """Whether a syntax fault may have affected what lies between these two statements."""
        label = self.product.label
        if not label.faults:
            return False
        is_elsewhere = (f.end < opener.start or f.start > closer.end for f in label.faults)
        return label.damaged or opener.source is not label.source or not all(is_elsewhere)

    def _row(self, block: Block, size: int | None, ascii: bool | None, delimited: bool) -> Row:
        own, closer = self.product.label.source, block.closer
        if block.damaged or closer is None or self._has_fault_in(block.opener, closer):
            return read_row(block, size, ascii, delimited)
        # The same text, with the same files included at the same pointers, is the same row.
        text = ""
        for child in block.blocks:
            if child.opener.source is own:
                text = own.text[child.opener.start : closer.start]
                break
        includes = self.product.expansion.included
        pointers = [s.raw for s in block.statements if s.key[0] == "^"] if includes else ()
        key = (self.scope, block.name, size, ascii, text, *pointers, *includes)
        row = self.resolver.shared(key)
        if row is None:
            row = read_row(block, size, ascii, delimited)
            row.cache["key"] = key
        return row


def _last_first_by_name(pointers: list[Pointer]) -> dict[str, list[Pointer]]:
    by_name: dict[str, list[Pointer]] = {}
    for pointer in reversed(pointers):
        by_name.setdefault(pointer.name, []).append(pointer)
    return by_name


def _offset(pointer: Pointer, file: DataFile) -> int:
    if pointer.malformed:
        raise UnresolvedError("its pointer is malformed")
    if pointer.in_bytes or pointer.position == 1:
        return pointer.position - 1
    if file.record_type in ("STREAM", "VARIABLE_LENGTH"):
        try:
            offset = record_offset(file.path, file.record_type, pointer.position)
        except OSError as error:
            raise UnresolvedError("its file cannot be read") from error
        # Past the end, so that the extent is reported like any other.
        return file.size + 1 if offset is None else offset
    if not file.record_bytes:
        raise UnresolvedError("its pointer counts records, and there is no RECORD_BYTES")
    return (pointer.position - 1) * file.record_bytes


def has_label(path: str, head: bytes | None = None) -> bool:
    """Whether the file is a label, or starts with one. Raises OSError, unless given its `head`."""
    if path.upper().endswith(LABEL_EXTENSIONS):
        return True
    return starts_like_label(
        read_head(path, _OPENING_BYTES) if head is None else head[:_OPENING_BYTES]
    )


def unzipped(path: str) -> str:
    """What a gzip file with an attached label unpacks to. Any other path is returned as it is."""
    opened = open_compressed(path) if has_gzip_name(path) else None
    inner = opened.member("") if opened else None
    return inner if inner and has_label(inner) else path


def open_product(path: str | os.PathLike[str]) -> Product:
    """The product of a label, or of a data file: labels are paired by pointer, not by name."""
    full = os.path.abspath(path)
    folder, name = os.path.split(full)
    resolver = Resolver(Finder.around(folder))
    try:
        if has_label(inner := unzipped(full)):
            return resolver.resolve(read_label(inner, fragment=full.upper().endswith(".FMT")))
    except OSError as error:
        mend = "Give the path of a label, or of a data file that has one."
        raise ArchiverError(error.strerror or str(error), path=path, mend=mend) from error
    stem = name.upper().rpartition(".")[0]
    # A browser may have added .txt to the label's name.
    names = resolver.finder.listing(folder).files
    labels = [n for n in names if n.upper().endswith((".LBL", ".LBL.TXT"))]
    for candidate in sorted(labels, key=lambda n: (n.upper() != f"{stem}.LBL", n)):
        try:
            product = resolver.resolve(read_label(os.path.join(folder, candidate)))
        except OSError:
            continue
        if full in product.claims():
            return product
    if has_gzip_name(full) and (opened := open_compressed(full)) and opened.damage:
        cause = f"the gzip file cannot be unpacked: {opened.damage}"
        raise ArchiverError(cause, path=path, mend="Restore it from its source.")
    raise ArchiverError(
        "the file has no attached label, and no label beside it points to it",
        path=path,
        mend="Give the path of its label.",
    )
