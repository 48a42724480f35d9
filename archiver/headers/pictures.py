"""PNG, JPEG and GIF. Each is walked to its closing marker, without decoding the picture."""

import re
import zlib

from archiver.headers.model import FileHeader, Raster, integer_type
from archiver.headers.stream import DamageError, Stream

_PNG_BANDS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
_PNG_PALETTE = 3
_JPEG_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_END, _JPEG_LINE_COUNT = 0xD9, 0xDC
# Not a stuffed zero, a fill byte, or one of the markers that have no segment.
_JPEG_MARKER = re.compile(rb"\xff[^\x00\x01\xff\xd0-\xd8]")
_JPEG_WINDOW = 2**16


def _picture(
    stream: Stream, header: FileHeader, shape: tuple[int, int, int], bits: int, palette: bool
) -> None:
    stored, storage = integer_type(False), "SAMPLE_INTERLEAVED"
    header.parts[:] = [Raster(stream.start, *shape, bits, stored, storage, header.format, palette)]


def read_png(stream: Stream, header: FileHeader) -> None:
    offset, kind = stream.start + 8, b""
    while kind != b"IEND":
        length, kind = stream.unpack(">I4s", offset, "its chunks")
        if not kind.isalpha():
            raise DamageError(f"no chunk begins at byte {offset + 1:,}")
        what, end, crc = f"its {kind.decode()} chunk", offset + 8 + length, 0
        (stated,) = stream.unpack(">I", end, what)
        for chunk in stream.chunks(offset + 4, end):
            crc = zlib.crc32(chunk, crc)
        if crc != stated:
            raise DamageError(f"{what} at byte {offset + 1:,} fails its CRC")
        if kind == b"IHDR":
            samples, lines, bits, colour = stream.unpack(">IIBB", offset + 8, what)
            if colour in _PNG_BANDS:
                shape = lines, samples, _PNG_BANDS[colour]
                _picture(stream, header, shape, bits, colour == _PNG_PALETTE)
        offset = end + 4
    if not header.parts:
        raise DamageError("it has no usable IHDR chunk")


def read_jpeg(stream: Stream, header: FileHeader) -> None:
    offset, frame = stream.start + 2, None
    while True:
        marker, offset = _next_marker(stream, offset)
        if marker == _JPEG_END:
            break
        (length,) = stream.unpack(">H", offset, "its picture")
        if marker in _JPEG_FRAMES and frame is None:
            frame = bits, lines, samples, bands = stream.unpack(">BHHB", offset + 2, "its header")
            _picture(stream, header, (lines, samples, bands), bits, False)
        elif marker == _JPEG_LINE_COUNT and frame:
            (lines,) = stream.unpack(">H", offset + 2, "its picture")
            _picture(stream, header, (lines, frame[2], frame[3]), frame[0], False)
        # Skipping the segment also skips the closing marker of any thumbnail in it.
        offset += length
    if frame is None:
        raise DamageError("it has no frame header")


def _next_marker(stream: Stream, offset: int) -> tuple[int, int]:
    """The code of the next marker, and the offset just past it."""
    while True:
        stream.require(offset + 2, "its picture")
        window = stream.peek(offset, _JPEG_WINDOW)
        if found := _JPEG_MARKER.search(window):
            return found[0][1], offset + found.end()
        offset += len(window) - 1


def read_gif(stream: Stream, header: FileHeader) -> None:
    samples, lines, flags = stream.unpack("<HHB", stream.start + 6, "its header")
    _picture(stream, header, (lines, samples, 1), 8, True)
    offset = stream.start + 13 + _colour_table_bytes(flags)
    while (introducer := stream.read(offset, 1, "its picture")) != b";":
        if introducer == b",":
            offset += 11 + _colour_table_bytes(stream.read(offset + 9, 1, "its picture")[0])
        elif introducer == b"!":
            offset += 2
        elif introducer != b"\0":  # Some writers leave a stray zero, which readers skip.
            raise DamageError(f"no block begins at byte {offset + 1:,}")
        while length := stream.read(offset, 1, "its picture")[0]:
            offset += 1 + length
        offset += 1


def _colour_table_bytes(flags: int) -> int:
    return 3 * 2 ** ((flags & 7) + 1) if flags & 0x80 else 0
