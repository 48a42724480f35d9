"""Describes PDS3 images, qubes and arrays as PDS4 Arrays: where they lie, or in converted files."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from math import prod
from typing import BinaryIO

import numpy as np

from archiver import layout
from archiver.layout import DataObject, DataType, Image, Qube, Table
from archiver.layout.types import TYPES
from archiver.odl.files import open_regular
from archiver.odl.values import members
from archiver.pds4.columns import Source, cell_chunks, sources_of
from archiver.pds4.data_types import binary_type, converted_type, encoded, why_converted
from archiver.pds4.keywords import meaning_of, stated, values_of, with_stored_constants
from archiver.pds4.model import Array, Meaning, UndescribableError
from archiver.pds4.streams import is_in_place
from archiver.reader.conversion import Conversion, Scaling, UnreadableError, convert
from archiver.reader.images import band_scaling
from archiver.scan.chunks import CHUNK_BYTES, file_chunks, row_chunks
from archiver.scan.declared_values import Declared, declared_for
from archiver.scan.decoding import Values, decode
from archiver.scan.samples import Plane, core_slabs, image_lines, qube_parts
from archiver.scan.var_records import has_record, record_form

_IMAGE_AXES = {
    "BAND_SEQUENTIAL": ("Band", "Line", "Sample"),
    "LINE_INTERLEAVED": ("Line", "Band", "Sample"),
    "SAMPLE_INTERLEAVED": ("Line", "Sample", "Band"),
}
_NOT_PLAIN = "it is compressed, or stored in variable-length records"


@dataclass
class ArrayDescriber:
    """One array. `chunks` yields its PDS3 values in order, with the last axis fastest."""

    name: str
    axes: list[tuple[str, int]]
    stored: DataType
    width: int
    declared: Declared
    meaning: Meaning
    chunks: Callable[[], Iterator[Values]]
    offset: int
    obstacle: str | None
    is_spectral: bool = False
    extension = "DAT"

    def __post_init__(self) -> None:
        if self.obstacle is None and binary_type(self.stored, self.width) in (
            None,
            "UnsignedBitString",
        ):
            self.obstacle = why_converted(self.stored, self.width)

    def in_place(self) -> Array:
        return self._array(self.offset, self.stored, self.width)

    def convert(self, file: BinaryIO) -> Array:
        """Write the values alone, in a type that PDS4 has, and describe that."""
        stored = (
            TYPES["MSB_UNSIGNED_INTEGER"] if self.stored.family == "bit_string" else self.stored
        )
        converted, width = converted_type(stored, self.width)
        for values in self.chunks():
            file.write(encoded(values, converted, width).tobytes())
        return self._array(0, converted, width)

    def _array(self, offset: int, stored: DataType, width: int) -> Array:
        names = {name for name, _ in self.axes}
        pds4_class = f"Array_{len(self.axes)}D" if len(self.axes) <= 3 else "Array"
        if self.is_spectral and names == {"Band", "Line", "Sample"}:
            pds4_class += "_Spectrum"
        elif names in ({"Line", "Sample"}, {"Band", "Line", "Sample"}):
            pds4_class += "_Image"
        data_type = binary_type(stored, width) or ""
        meaning = with_stored_constants(
            self.meaning, self.declared, self.stored, self.width, self.chunks()
        )
        return Array(pds4_class, self.name, offset, self.axes, data_type, meaning)


def is_plain_array(item: layout.Array) -> bool:
    """Whether it holds binary numbers of one type, end to end. Other ARRAYs are tables."""
    sources = sources_of(item)
    if len(sources) != 1 or sources[0].is_text or sources[0].has_bits:
        return False
    leaf = sources[0].leaf
    is_dense = leaf.start + prod(n for n, _ in leaf.axes) * leaf.column.item_size == item.size
    return is_dense and (leaf.column.item_size <= 8 or sources[0].stored.family != "bit_string")


def arrays_in(item: Image | Qube | layout.Array, name: str) -> list[ArrayDescriber]:
    """The object's array, and a qube's suffix planes."""
    if isinstance(item, Image):
        return [_image(item, name)]
    return _qube(item, name) if isinstance(item, Qube) else [_plain_array(item, name)]


def _storage_obstacle(item: DataObject) -> str | None:
    return None if is_in_place(item) else _NOT_PLAIN


def _image(image: Image, name: str) -> ArrayDescriber:
    assert image.type
    width = -(-image.bits // 8)
    lengths = {"Band": image.bands, "Line": image.lines, "Sample": image.samples}
    axes = [(a, lengths[a]) for a in _IMAGE_AXES[image.storage] if a != "Band" or image.bands > 1]
    obstacle = _storage_obstacle(image)
    if image.prefix or image.suffix:
        obstacle = "its lines have prefixes or suffixes between them"
    elif image.bits % 8:
        obstacle = f"PDS4 has no samples of {image.bits} bits"

    def chunks() -> Iterator[Values]:
        return (image_lines(image, lines) for lines in row_chunks(image, image.stride))

    return _samples(image, name, axes, width, chunks, obstacle)


def _samples(
    item: Image | Qube,
    name: str,
    axes: list[tuple[str, int]],
    width: int,
    chunks: Callable[[], Iterator[Values]],
    obstacle: str | None,
) -> ArrayDescriber:
    """An image, or a qube's core. PDS4 has one scaling for all bands, so any other is applied."""
    assert item.type
    stored, values = item.type, values_of(item.block)
    declared = declared_for(item.block, stored, width)
    try:
        scaling = band_scaling(item, declared)
    except UnreadableError as reason:
        raise UndescribableError(str(reason)) from None
    if scaling:
        chunks = partial(_scaled_by_band, chunks, axes, declared, stored, width, scaling)
        stored, width, declared = TYPES["IEEE_REAL"], 8, Declared()
        values = {key: values.get(key) for key in ("UNIT", "DESCRIPTION")}
        obstacle = "each band has its own scaling, which is applied; special values become NaN"
    meaning = meaning_of(values, declared, stored, width)
    is_qube = isinstance(item, Qube)
    return ArrayDescriber(
        name, axes, stored, width, declared, meaning, chunks, item.offset, obstacle, is_qube
    )


def _scaled_by_band(
    chunks: Callable[[], Iterator[Values]],
    axes: list[tuple[str, int]],
    declared: Declared,
    stored: DataType,
    width: int,
    scaling: Scaling,
) -> Iterator[Values]:
    faster = takewhile(lambda axis: axis[0] != "Band", reversed(axes))
    run, done = prod(length for _, length in faster), 0
    for values in chunks():
        bands = np.arange(done, done + values.size) // run % len(scaling.factors)
        own = Scaling(scaling.factors[bands], scaling.offsets[bands])
        done += values.size
        scaled = Conversion(scaled=True)
        yield convert(values.reshape(-1), declared, stored, width, scaled, scaling=own).values


def _axis_names(given: tuple[str, ...] | list[str], count: int) -> list[str]:
    """The label's names, if it has a different one for each axis."""
    names = [name.title() for name in given]
    is_usable = len(set(names)) == len(names) == count and all(names)
    return names if is_usable else [f"Axis {number + 1}" for number in range(count)]


def _qube(qube: Qube, name: str) -> list[ArrayDescriber]:
    assert qube.type
    axes = list(zip(_axis_names(qube.axis_names, len(qube.core)), qube.core, strict=True))[::-1]
    obstacle = _storage_obstacle(qube)
    if any(qube.suffixes[:-1]) and qube.suffix_bytes:
        obstacle = "its suffix planes are interleaved with its core"
    core = _samples(qube, name, axes, qube.item_bytes, partial(core_slabs, qube), obstacle)
    planes = qube_parts(qube)[1] if any(qube.suffixes) else []
    places = [(axis, n) for axis, count in enumerate(qube.suffixes) for n in range(count)]
    suffixes = zip(planes, places, strict=False)
    return [core, *(_plane(qube, core, plane, *place) for plane, place in suffixes)]


def _plane(qube: Qube, core: ArrayDescriber, plane: Plane, axis: int, index: int) -> ArrayDescriber:
    own = core.axes[-1 - axis][0]
    axes = [each for each in core.axes if each[0] != own]
    if {name for name, _ in core.axes} == {"Band", "Line", "Sample"}:
        axes.sort()
    stored, width, raw = plane.type, qube.suffix_bytes, plane.raw
    if stored is None:
        # The label does not say how to read these items, so they stay bytes.
        axes.append(("Byte", width))
        stored, width, raw = TYPES["MSB_UNSIGNED_INTEGER"], 1, raw[..., None]
    title = f"{own.upper()}_SUFFIX"
    group = next((block for block in qube.block.blocks if block.name == title), None)
    prefix = "SUFFIX_" if group else f"{title}_"
    values = {
        key.removeprefix(prefix): members(value)[index]
        for key, value in values_of(group or qube.block).items()
        if key.startswith(prefix) and index < len(members(value))
    }

    def chunks() -> Iterator[Values]:
        step = max(1, CHUNK_BYTES // raw[0].size)
        return (decode(raw[at : at + step], stored) for at in range(0, len(raw), step))

    is_contiguous = axis == len(qube.core) - 1 and not any(qube.suffixes[:-1])
    is_contiguous = is_contiguous and raw.flags.c_contiguous
    return ArrayDescriber(
        f"{core.name}.{plane.name}",
        axes or [("Item", 1)],
        stored,
        width,
        plane.declared,
        meaning_of(values, plane.declared, stored, width),
        chunks,
        qube.offset + prod(qube.core) * qube.item_bytes + index * raw.size,
        _storage_obstacle(qube) or (None if is_contiguous else "it is interleaved with the core"),
    )


def _plain_array(item: layout.Array, name: str) -> ArrayDescriber:
    (source,) = sources_of(item)
    leaf, stored, width = source.leaf, source.stored, source.leaf.column.item_size
    counts = [count for count, _ in leaf.axes] or [1]
    given = item.block.texts("AXIS_NAME")
    if item.block.text("AXIS_ORDER_TYPE") == "FIRST_INDEX_FASTEST":
        given.reverse()
    axes = list(zip(_axis_names(given, len(counts)), counts, strict=True))
    obstacle, start = _storage_obstacle(item), item.offset + leaf.start

    def chunks() -> Iterator[Values]:
        assert item.file
        if obstacle:
            return (decode(cells, stored) for (cells,) in cell_chunks(item, [source]))
        pieces = file_chunks(item.file.path, start, item.end, CHUNK_BYTES // width * width)
        return (decode(np.frombuffer(p, np.uint8).reshape(-1, width), stored) for p in pieces)

    meaning = meaning_of(values_of(item.block, leaf.column.block), source.declared, stored, width)
    return ArrayDescriber(
        name, axes, stored, width, source.declared, meaning, chunks, start, obstacle
    )


def variable_records_in(table: Table, name: str) -> Iterator[ArrayDescriber]:
    """For each column that points into a .VAR file, its records as rows of equal length."""
    for source in sources_of(table) if table.overflow and table.overflow.path else ():
        if "VAR_RECORD_TYPE" in source.column.block.keywords:
            yield from _padded_records(table, source, f"{name}.{source.column.name}")


def _padded_records(table: Table, source: Source, name: str) -> Iterator[ArrayDescriber]:
    form = record_form(source.column)
    if form is None or source.leaf.axes or (form.type.family != "real" and form.width > 4):
        raise UndescribableError(f"the records that {name} points to are of no known form")
    is_text = form.type.is_text

    def records() -> Iterator[Values]:
        assert table.overflow and table.overflow.path
        with open_regular(table.overflow.path) as file:
            size = file.seek(0, 2)
            for (cells,) in cell_chunks(table, [source]):
                offsets = decode(cells, source.stored)
                for offset, is_there in zip(offsets.tolist(), has_record(offsets), strict=True):
                    body = form.fetch(file, size, offset) if is_there else b""
                    assert isinstance(body, bytes), "the scan has found every record whole"
                    yield np.frombuffer(body, np.uint8) if is_text else form.values(body)

    longest = max(map(len, records()), default=0)

    def chunks() -> Iterator[Values]:
        for record in records():
            row = np.full(longest, ord(" "), np.uint8) if is_text else np.full(longest, np.nan)
            row[: len(record)] = record
            yield row

    stored, width = (TYPES["MSB_UNSIGNED_INTEGER"], 1) if is_text else (TYPES["IEEE_REAL"], 8)
    padding = f"Each row is one record, filled out with {'blanks' if is_text else 'NaN'}."
    description = " ".join(filter(None, [stated(source.column.block, "DESCRIPTION"), padding]))
    declared = declared_for(source.column.block, form.type, form.width)
    values = values_of(source.column.block) | {"DESCRIPTION": description}
    meaning = meaning_of(values, declared, form.type, form.width)
    axes, obstacle = [("Row", table.rows), ("Item", longest)], "its records vary in length"
    if longest:
        yield ArrayDescriber(name, axes, stored, width, declared, meaning, chunks, 0, obstacle)
