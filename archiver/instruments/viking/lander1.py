"""Decodes raw files of lander 1, which hold telemetry packets, sixteen frames to a scan."""

import numpy as np

from archiver.instruments.viking.lander1_scans import ScanAssembler
from archiver.instruments.viking.records import (
    FULL_SCALE,
    LENGTH_BYTES,
    MISSING,
    SIMULATED,
    Array,
    Columns,
    DecodedFile,
    cut_short_error,
    ebcdic_to_ascii,
    error_at,
    plain_columns,
)

LONG, SHORT, TEXT, FILLER = BODY_SIZES = (416, 100, 80, 32)
_HEADER_BYTES = 72
_SYNC = bytes.fromhex("04b3e375")
_DAY_AT = 10
_BIT_COUNT_AT = 26
FRAME = np.dtype(
    [
        ("UNKNOWN_000", "u1", 4),
        ("MILLISECOND_OF_DAY", ">i4"),
        ("UNKNOWN_008", "u1", 2),
        ("day_of_year", ">u2"),
        ("UNKNOWN_00C", "u1", 33),
        ("MISSION_SCAN_NUMBER", ">u2"),
        ("FRAME_NUMBER", "u1"),
        ("UNKNOWN_030", "u1", 20),
        ("sync", "u1", 4),
        ("packed_values", ">u4", 86),
    ]
)


def decode(data: bytes) -> DecodedFile:
    starts, sizes = _find_packets(data)
    is_frame = sizes >= SHORT
    if not is_frame.any():
        raise error_at(len(data), "the file ends before its first frame of lander 1 telemetry")
    identity: Columns = {
        "PACKET_NUMBER": np.arange(1, len(sizes) + 1, dtype=np.uint32),
        "PACKET_BYTES": sizes.astype(np.uint16),
    }
    bodies = _bodies(data, starts[is_frame], sizes[is_frame], LONG)
    frames = bodies.view(FRAME)[:, 0]
    packets = _rows(identity, is_frame) | _unpacked(frames, sizes[is_frame])
    others = _bodies(data, starts[~is_frame], sizes[~is_frame], TEXT)
    is_text = sizes[~is_frame] == TEXT
    notes = _rows(identity, ~is_frame) | {
        "TEXT": np.where(is_text, ebcdic_to_ascii(others), b""),
        "CONTENT": _padded(others, sizes[~is_frame]),
    }
    bit_counts = bodies.view(">u2")[:, _BIT_COUNT_AT // 2]
    assembler = ScanAssembler(packets, bit_counts, starts[is_frame] - LENGTH_BYTES)
    tables = {
        "PACKETS": packets,
        "NOTES": notes,
        "SCANS": assembler.scans(),
        "SAMPLES": assembler.samples(),
    }
    decoded = DecodedFile(
        "lander1",
        {name: table for name, table in tables.items() if len(next(iter(table.values())))},
        lander=1,
        is_simulated=any(body.tobytes().startswith(SIMULATED) for body in others[is_text]),
    )
    assembler.report(decoded)
    rows, words = np.nonzero(frames["packed_values"] & 0x1F)
    padded = starts[is_frame][rows] + _HEADER_BYTES + 4 * words
    decoded.keep_odd_bytes(data, padded, 4, "the 5 spare bits of a word are not zero")
    undated = starts[is_frame][packets["DAY_OF_YEAR"] == MISSING] + _DAY_AT
    decoded.keep_odd_bytes(data, undated, 2, "the day is not in decimal digits")
    return decoded


def _find_packets(data: bytes) -> tuple[Array, Array]:
    """The offset and size of each packet's body."""
    starts, sizes, at = [], [], 0
    while at < len(data):
        body = at + LENGTH_BYTES
        if body > len(data):
            raise error_at(at, "the file is cut short: it ends within the length of a packet")
        size = int.from_bytes(data[at:body], "little")
        if size not in BODY_SIZES:
            cause = f"this packet gives its length as {size}; lander 1 has 416, 100, 80 and 32"
            raise error_at(at, cause)
        if body + size > len(data):
            raise cut_short_error(data, at, LENGTH_BYTES + size)
        mark = body + _HEADER_BYTES - len(_SYNC)
        if size >= SHORT and not data.startswith(_SYNC, mark):
            found = data[mark : mark + len(_SYNC)].hex(" ")
            cause = f"the header of a lander 1 packet ends in {_SYNC.hex(' ')}, not {found}"
            raise error_at(mark, cause)
        starts.append(body)
        sizes.append(size)
        at = body + size
    return np.array(starts, int), np.array(sizes, int)


def _bodies(data: bytes, starts: Array, sizes: Array, width: int) -> Array:
    """Rows of `width` bytes, filled out with zeros."""
    spans = zip(starts.tolist(), sizes.tolist(), strict=True)
    joined = b"".join(data[start : start + size].ljust(width, b"\0") for start, size in spans)
    return np.frombuffer(joined, np.uint8).reshape(-1, width)


def _padded(values: Array, counts: Array) -> Array:
    """The rows of `values`, each missing past its own count of items."""
    is_held = np.arange(values.shape[1]) < counts[:, None]
    return np.where(is_held, values.astype(np.int16), np.int16(MISSING))


def _rows(columns: Columns, chosen: Array) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def _unpacked(frames: Array, sizes: Array) -> Columns:
    """The header fields and 9-bit values of each frame."""
    digits = frames["day_of_year"][:, None] >> np.array([12, 8, 4, 0]) & 0xF
    day = np.where((digits > 9).any(axis=1), MISSING, digits @ [1000, 100, 10, 1])
    values = frames["packed_values"][:, :, None] >> np.array([23, 14, 5], np.uint32) & FULL_SCALE
    return {
        "MISSION_SCAN_NUMBER": frames["MISSION_SCAN_NUMBER"],
        "FRAME_NUMBER": frames["FRAME_NUMBER"],
        "DAY_OF_YEAR": day.astype(np.int16),
        "MILLISECOND_OF_DAY": frames["MILLISECOND_OF_DAY"],
        **plain_columns(frames),
        "PACKED_VALUES": _padded(values.reshape(len(frames), -1), (sizes - _HEADER_BYTES) // 4 * 3),
    }
