"""JPEG 2000: a JP2 file of boxes, or a bare codestream."""

from archiver.headers.model import FileHeader, Raster, integer_type
from archiver.headers.stream import DamageError, Stream

_OPENING, _TILE_PART, _CLOSING = b"\xff\x4f\xff\x51", b"\xff\x90", b"\xff\xd9"
_WHAT = "its picture"


def read_jp2(stream: Stream, header: FileHeader) -> None:
    offset, has_palette = stream.start, False
    while stream.peek(offset, 4) != _OPENING:
        length, kind = stream.unpack(">I4s", offset, "its boxes")
        inside = offset + 8
        if length == 1:
            (length,), inside = stream.unpack(">Q", inside, "its boxes"), inside + 8
        has_palette |= kind == b"pclr"
        if kind in (b"jp2h", b"jp2c"):
            offset = inside
        elif length < 8:
            raise DamageError("it has no codestream")
        else:
            offset += length
    right, bottom, left, top = stream.unpack(">4I", offset + 8, _WHAT)
    bands, depth = stream.unpack(">HB", offset + 40, _WHAT)
    shape, stored = (bottom - top, right - left, bands), integer_type(depth >= 0x80)
    bits = (depth & 0x7F) + 1
    header.parts.append(
        Raster(stream.start, *shape, bits, stored, encoding="JP2", has_palette=has_palette)
    )
    _walk_codestream(stream, offset + 2)


def _walk_codestream(stream: Stream, offset: int) -> None:
    while (marker := stream.read(offset, 2, _WHAT)) != _CLOSING:
        if marker[0] != 0xFF:
            raise DamageError(f"no marker begins at byte {offset + 1:,}")
        if marker != _TILE_PART:
            offset += 2 + stream.unpack(">H", offset + 2, _WHAT)[0]
        elif length := stream.unpack(">I", offset + 6, _WHAT)[0]:
            offset += length
        else:
            # The last tile-part may give no length. Its data cannot hold the closing marker.
            _find_closing(stream, offset)
            return


def _find_closing(stream: Stream, offset: int) -> None:
    last = b""
    for chunk in stream.chunks(offset, stream.size):
        if _CLOSING in last + chunk:
            return
        last = chunk[-1:]
    stream.require(stream.size + 1, _WHAT)
