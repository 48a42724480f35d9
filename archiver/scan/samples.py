"""The samples of images and qubes, whole or a few lines at a time."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from archiver.layout import DataObject, DataType, Image, Qube, data_type
from archiver.odl.files import is_on_disk
from archiver.scan.chunks import is_plainly_stored, object_chunks, row_chunks
from archiver.scan.declared_values import Declared, declared_for
from archiver.scan.decoding import Values, decode, unpacked

_USUAL_ORDER = ("BAND", "LINE", "SAMPLE")
_MAPPED_BYTES = 2**24


class Plane(NamedTuple):
    """A qube's suffix plane. `type` is None if the label does not say how to read its bytes."""

    name: str
    raw: Values
    type: DataType | None
    declared: Declared


def image_lines(image: Image, chunk: bytes) -> Values:
    """The samples of whole stored lines, a line to a row."""
    assert image.type
    count = image.lines * image.samples * image.bands // image.line_records
    lines = np.frombuffer(chunk, np.uint8).reshape(-1, image.stride)
    raw = lines[:, image.prefix : image.prefix + image.line_bytes]
    if image.bits % 8:
        return unpacked(raw, 0, image.bits, count, image.bits, image.type.family == "signed")
    return decode(raw.reshape(len(lines), count, image.bits // 8), image.type)


def as_bands(values: Values, image: Image) -> Values:
    """A view of all the stored lines as (bands, lines, samples), or as (lines, samples)."""
    bands, lines, samples = image.bands, image.lines, image.samples
    if image.storage == "SAMPLE_INTERLEAVED":
        values = values.reshape(lines, samples, bands).transpose(2, 0, 1)
    elif image.storage == "LINE_INTERLEAVED":
        values = values.reshape(lines, bands, samples).transpose(1, 0, 2)
    return values.reshape((bands,) * (bands > 1) + (lines, samples))


def mapped_bytes(item: DataObject) -> Values:
    """The object's bytes. A large one is mapped from its file, and read only as it is used."""
    file = item.file
    if (
        not file
        or (item.size or 0) < _MAPPED_BYTES
        or not is_on_disk(file.path)
        or not is_plainly_stored(item)
    ):
        return np.frombuffer(b"".join(object_chunks(item)), np.uint8)
    try:
        # What is written to the array never reaches the file.
        return np.asarray(np.memmap(file.path, np.uint8, "c", item.offset, item.size))
    except OSError:
        return np.asarray(np.memmap(file.path, np.uint8, "r", item.offset, item.size))


def _steps(qube: Qube) -> tuple[list[int], list[int]]:
    """Bytes to the next index along each axis: inside the core, and inside a suffix plane."""
    in_core, in_suffix = [qube.item_bytes], [qube.suffix_bytes]
    for core, suffixes in zip(qube.core, qube.suffixes, strict=True):
        in_core.append(core * in_core[-1] + suffixes * in_suffix[-1])
        in_suffix.append((core + suffixes) * in_suffix[-1])
    return in_core[:-1], in_suffix[:-1]


def _view(
    data: bytes | Values, start: int, counts: list[int], steps: list[int], width: int
) -> Values:
    shape = (*counts[::-1], width)
    if 0 in shape:
        return np.zeros(shape, np.uint8)
    return np.ndarray(shape, np.uint8, data, start, (*steps[::-1], 1))


def slab_bytes(qube: Qube) -> int:
    """The size of one index of the slowest axis."""
    return _steps(qube)[0][-1]


def core_slabs(qube: Qube) -> Iterator[Values]:
    """The core, a few indexes of its slowest axis at a time."""
    assert qube.type
    steps, left = _steps(qube)[0], qube.core[-1]
    for chunk in row_chunks(qube, steps[-1]) if prod(qube.core) else ():
        count = min(len(chunk) // steps[-1], left)
        yield decode(_view(chunk, 0, [*qube.core[:-1], count], steps, qube.item_bytes), qube.type)
        left -= count


def in_usual_order(values: Values, qube: Qube, without: int | None = None) -> Values:
    """The values as (band, line, sample) if those are the axes, and else slowest axis first."""
    if sorted(qube.axis_names) != list(_USUAL_ORDER) or len(qube.core) != 3:
        return values
    names = [name for axis, name in enumerate(qube.axis_names) if axis != without][::-1]
    order = sorted(range(len(names)), key=names.__getitem__)
    return values.transpose(*order, *range(len(names), values.ndim))


def qube_parts(qube: Qube) -> tuple[Values, list[Plane]]:
    """The stored bytes of the core, and the suffix planes without their corners."""
    data = mapped_bytes(qube)
    in_core, in_suffix = _steps(qube)
    core = _view(data, 0, list(qube.core), in_core, qube.item_bytes)
    planes = []
    for axis, suffixes in enumerate(qube.suffixes if core.size and qube.suffix_bytes else ()):
        counts = [count for other, count in enumerate(qube.core) if other != axis]
        steps = in_suffix[:axis] + in_core[axis + 1 :]
        for index in range(suffixes):
            start = qube.core[axis] * in_core[axis] + index * in_suffix[axis]
            raw = _view(data, start, counts, steps, qube.suffix_bytes)
            planes.append(_plane(qube, axis, index, in_usual_order(raw, qube, axis)))
    return in_usual_order(core, qube), planes


def _plane(qube: Qube, axis: int, index: int, raw: Values) -> Plane:
    axis_name = qube.axis_names[axis] if axis < len(qube.axis_names) else f"AXIS_{axis + 1}"
    title = f"{axis_name}_SUFFIX"
    group = next((block for block in qube.block.blocks if block.name == title), None)
    block, prefix = (group, "SUFFIX_") if group else (qube.block, f"{title}_")

    def entry(key: str) -> str | None:
        return next(iter(block.texts(prefix + key)[index:]), None)

    stored, width = data_type(entry("ITEM_TYPE")), qube.suffix_bytes
    is_number = stored is not None and stored.family in ("signed", "unsigned", "real")
    # The standard does not say where a narrower item lies in its bytes.
    if not (
        stored and is_number and stored.holds(width) and entry("ITEM_BYTES") in (None, str(width))
    ):
        stored = None
    declared = declared_for(block, stored, width, plane=(prefix, index))
    return Plane(entry("NAME") or f"{title}_{index + 1}", raw, stored, declared)
