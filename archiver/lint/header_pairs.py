"""Finds the headers in a product's files, and pairs each labelled object with its part in one."""

from collections.abc import Iterator
from typing import NamedTuple

from archiver.headers import FileHeader, FitsTable, Raster, read_header
from archiver.layout import Array, DataFile, DataObject, Image, Product, Qube, Table
from archiver.layout.objects import UNSIZED_CLASSES

_CONTAINERS = ("FITS", "VICAR")


class OwnHeader(NamedTuple):
    """A file of a product, with what it says of itself."""

    file: DataFile
    header: FileHeader

    @property
    def data_objects(self) -> list[DataObject]:
        """Those that the label lays out byte by byte."""
        return [item for item in self.file.objects if item.size and item.kind != "HEADER"]


class ImagePair(NamedTuple):
    """An IMAGE, QUBE or ARRAY, and the raster that a header of this `format` puts there."""

    item: DataObject
    raster: Raster
    format: str


class TablePair(NamedTuple):
    item: Table
    table: FitsTable


def own_headers(product: Product, files: list[DataFile]) -> Iterator[OwnHeader]:
    """The headers in these files of a product, and in the further files of its documents."""
    further = (part.file for item in product.objects for part in item.in_each_file()[1:])
    for file in {file.path: file for file in (*filter(None, further), *files)}.values():
        offset = min((item.offset for item in file.objects), default=0) if file.label_bytes else 0
        if header := read_header(file.path, offset):
            yield OwnHeader(file, header)


def pairs(own: OwnHeader, product: Product) -> Iterator[ImagePair | TablePair]:
    header = own.header
    if (data_file := split_data(own, product)) and (last := header.parts[-1]):
        placed = [(item, last) for item in data_file.objects if not item.offset]
    elif any(raster.encoding for raster in header.rasters):
        placed = [(item, header.rasters[0]) for item in _pictures(own, product)]
    else:
        objects = (item for item in own.file.objects if not item.unresolved)
        placed = [(item, part) for item in objects for part in header.parts if is_at(item, part)]
    for item, part in placed:
        if isinstance(part, FitsTable) and isinstance(item, Table) and not item.unresolved:
            yield TablePair(item, part)
        elif isinstance(part, Raster) and (part.encoding or isinstance(item, Image | Qube | Array)):
            yield ImagePair(item, part, header.format)


def is_at(item: DataObject, part: object) -> bool:
    """Whether an object starts with a raster or table, or with the raster's first sample."""
    if isinstance(part, Raster):
        prefix = item.prefix if isinstance(item, Image) else 0
        return item.offset == part.offset or item.offset + prefix == part.offset + part.prefix
    return isinstance(part, FitsTable) and item.offset == part.offset


def split_data(own: OwnHeader, product: Product) -> DataFile | None:
    """The product's one other file, if this one is a FITS or VICAR header without its data."""
    others = [file for file in product.files if file.path != own.file.path and file.objects]
    ends = max((part.offset for part in own.header.parts), default=0) >= own.file.size
    is_header = own.header.format in _CONTAINERS and ends and not own.data_objects
    return others[0] if is_header and len(others) == 1 else None


def _pictures(own: OwnHeader, product: Product) -> list[DataObject]:
    """The objects that describe an encoded picture: in its file, or as it will be decoded."""
    if own.file.objects:
        described = (item for item in own.file.objects if "LINES" in item.block.keywords)
        return [item for item in described if item.kind in ("IMAGE", *UNSIZED_CLASSES)][:1]
    decoded = [block for block in product.file_blocks if block.name == "UNCOMPRESSED_FILE"]
    images = [item for item in product.objects for b in decoded if item.block in b.blocks]
    images = [item for item in images if item.kind == "IMAGE"]
    return images if own.file.block.name == "COMPRESSED_FILE" and len(images) == 1 else []
