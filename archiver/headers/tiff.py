"""TIFF 6.0 and BigTIFF: one raster for each page of full resolution."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from archiver.headers.model import FileHeader, Raster, integer_type
from archiver.headers.stream import DamageError, Stream
from archiver.layout.types import TYPES, DataType

_TAGS = {
    254: "NewSubfileType", 256: "ImageWidth", 257: "ImageLength", 258: "BitsPerSample",
    259: "Compression", 262: "Photometric", 266: "FillOrder", 273: "StripOffsets",
    277: "SamplesPerPixel", 279: "StripByteCounts", 284: "PlanarConfiguration",
    324: "TileOffsets", 325: "TileByteCounts", 339: "SampleFormat",
}  # fmt: skip
_INTEGER_CODES = {1: "B", 3: "H", 4: "I", 16: "Q"}
_PALETTE, _YCBCR = 3, 6
_OVERVIEW_OR_MASK = 0b101

_Tags = dict[str, tuple[int, ...]]


def read_tiff(stream: Stream, header: FileHeader) -> None:
    order = "<" if stream.peek(stream.start, 2) == b"II" else ">"
    for tags in _directories(stream, order):
        kind = "Tile" if "TileOffsets" in tags else "Strip"
        offsets, counts = tags.get(f"{kind}Offsets", ()), tags.get(f"{kind}ByteCounts", ())
        if not _one(tags, "NewSubfileType", 0) & _OVERVIEW_OR_MASK:
            raster = _raster(tags, order, stream.start)
            if kind == "Strip" and _is_plain(tags, raster, offsets, counts):
                raster = replace(raster, offset=stream.start + offsets[0], encoding=None)
            header.parts.append(raster)
        ends = map(sum, zip(offsets, counts, strict=False))
        stream.require(stream.start + max(ends, default=0), "its picture")
    if not header.parts:
        raise DamageError("it has no picture")


def _directories(stream: Stream, order: str) -> Iterator[_Tags]:
    """The integer tags that matter here, of each image file directory."""
    start, what = stream.start, "its directory of tags"
    is_big = b"+" in stream.peek(start + 2, 2)
    word, counter = ("Q", "Q") if is_big else ("I", "H")
    word_bytes = struct.calcsize(word)
    entry = struct.Struct(f"{order}HH{word}{word_bytes}s")
    link, seen = start + word_bytes, {0}
    while (offset := stream.unpack(order + word, link, what)[0]) not in seen:
        seen.add(offset)
        (count,) = stream.unpack(order + counter, start + offset, what)
        first, tags = start + offset + struct.calcsize(counter), {}
        for tag, kind, items, field in entry.iter_unpack(
            stream.read(first, count * entry.size, what)
        ):
            if tag in _TAGS and (code := _INTEGER_CODES.get(kind)) and items:
                size = items * struct.calcsize(code)
                if size > word_bytes:
                    field = stream.read(start + struct.unpack(order + word, field)[0], size, what)
                tags[_TAGS[tag]] = struct.unpack_from(f"{order}{items}{code}", field)
        yield tags
        link = first + count * entry.size


def _one(tags: _Tags, name: str, default: int | None = None) -> int:
    if name in tags:
        return tags[name][0]
    if default is None:
        raise DamageError(f"it has no {name} tag")
    return default


def _raster(tags: _Tags, order: str, start: int) -> Raster:
    is_planar = _one(tags, "PlanarConfiguration", 1) == 2
    return Raster(
        start,
        lines=_one(tags, "ImageLength"),
        samples=_one(tags, "ImageWidth"),
        bands=_one(tags, "SamplesPerPixel", 1),
        bits=_one(tags, "BitsPerSample", 1),
        type=_sample_type(_one(tags, "SampleFormat", 1), order),
        storage="BAND_SEQUENTIAL" if is_planar else "SAMPLE_INTERLEAVED",
        encoding="TIFF",
        has_palette=_one(tags, "Photometric", 1) == _PALETTE,
    )


def _sample_type(sample_format: int, order: str) -> DataType:
    if family := {3: "REAL", 6: "COMPLEX"}.get(sample_format):
        return TYPES[f"{'IEEE' if order == '>' else 'PC'}_{family}"]
    return TYPES["N/A"] if sample_format == 5 else integer_type(sample_format == 2, order)


def _is_plain(
    tags: _Tags, raster: Raster, offsets: tuple[int, ...], counts: tuple[int, ...]
) -> bool:
    """Whether the samples lie as they are, in one run of bytes."""
    return (
        _one(tags, "Compression", 1) == _one(tags, "FillOrder", 1) == 1
        and _one(tags, "Photometric", 1) not in (_PALETTE, _YCBCR)
        and set(tags.get("BitsPerSample", ())) == {raster.bits}
        and raster.bits % 8 == 0
        and raster.bits // 8 in raster.type.widths
        and len(offsets) == len(counts)
        and sum(counts) == raster.size > 0
        and offsets == tuple(accumulate((*offsets[:1], *counts[:-1])))
    )
