"""Raw files of lander 1: telemetry packets, sixteen frames to a scan, in the order of the tape."""

import numpy as np

from archiver.instruments.viking.records import (
    FRAME_BITS,
    FRAME_SAMPLES,
    FRAMES,
    FULL_SCALE,
    LENGTH_BYTES,
    MISSING,
    SIMULATED,
    Array,
    Columns,
    Decoded,
    columns_of,
    cut_short,
    readable,
    refusal,
    skipped,
)
from archiver.wording import counted

LONG, SHORT, TEXT, FILLER = BODY_SIZES = (416, 100, 80, 32)
_HEADER_BYTES = 72
_SYNC = bytes.fromhex("04b3e375")
_DAY_AT = 10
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


def decode(data: bytes) -> Decoded:
    starts, sizes = _walk(data)
    is_frame = sizes >= SHORT
    if not is_frame.any():
        raise refusal(len(data), "the file ends before its first frame of lander 1 telemetry")
    identity: Columns = {
        "PACKET_NUMBER": np.arange(1, len(sizes) + 1, dtype=np.uint32),
        "PACKET_BYTES": sizes.astype(np.uint16),
    }
    frames = _bodies(data, starts[is_frame], sizes[is_frame], LONG).view(FRAME)[:, 0]
    packets = _rows(identity, is_frame) | _unpacked(frames, sizes[is_frame])
    others = _bodies(data, starts[~is_frame], sizes[~is_frame], TEXT)
    is_text = sizes[~is_frame] == TEXT
    notes = _rows(identity, ~is_frame) | {
        "TEXT": np.where(is_text, readable(others), b""),
        "CONTENT": _ending_at(others, sizes[~is_frame]),
    }
    samples = _samples(packets)
    tables = {"PACKETS": packets, "NOTES": notes, "SCANS": _scans(packets), "SAMPLES": samples}
    decoded = Decoded(
        "lander1",
        {name: table for name, table in tables.items() if len(next(iter(table.values())))},
        lander=1,
        is_simulated=any(body.tobytes().startswith(SIMULATED) for body in others[is_text]),
    )
    if len(numbers := samples["MISSION_SCAN_NUMBER"]):
        decoded.note_scans(skipped(numbers), "without samples", "mission scan")
    _note_unplaced(decoded, packets, starts[is_frame] - LENGTH_BYTES)
    rows, words = np.nonzero(frames["packed_values"] & 0x1F)
    padded = starts[is_frame][rows] + _HEADER_BYTES + 4 * words
    decoded.keep_odd_bytes(data, padded, 4, "the 5 spare bits of a word are not zero")
    undated = starts[is_frame][packets["DAY_OF_YEAR"] == MISSING] + _DAY_AT
    decoded.keep_odd_bytes(data, undated, 2, "the day is not in decimal digits")
    return decoded


def _walk(data: bytes) -> tuple[Array, Array]:
    """The offset and size of each packet's body."""
    starts, sizes, at = [], [], 0
    while at < len(data):
        body = at + LENGTH_BYTES
        if body > len(data):
            raise refusal(at, "the file is cut short: it ends within the length of a packet")
        size = int.from_bytes(data[at:body], "little")
        if size not in BODY_SIZES:
            cause = f"this packet gives its length as {size}; lander 1 has 416, 100, 80 and 32"
            raise refusal(at, cause)
        if body + size > len(data):
            raise cut_short(data, at, LENGTH_BYTES + size)
        mark = body + _HEADER_BYTES - len(_SYNC)
        if size >= SHORT and not data.startswith(_SYNC, mark):
            found = data[mark : mark + len(_SYNC)].hex(" ")
            cause = f"the header of a lander 1 packet ends in {_SYNC.hex(' ')}, not {found}"
            raise refusal(mark, cause)
        starts.append(body)
        sizes.append(size)
        at = body + size
    return np.array(starts, int), np.array(sizes, int)


def _bodies(data: bytes, starts: Array, sizes: Array, width: int) -> Array:
    """Rows of `width` bytes, filled out with zeros."""
    spans = zip(starts.tolist(), sizes.tolist(), strict=True)
    joined = b"".join(data[start : start + size].ljust(width, b"\0") for start, size in spans)
    return np.frombuffer(joined, np.uint8).reshape(-1, width)


def _ending_at(values: Array, counts: Array) -> Array:
    is_held = np.arange(values.shape[1]) < counts[:, None]
    return np.where(is_held, values.astype(np.int16), np.int16(MISSING))


def _rows(columns: Columns, chosen: Array) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def _unpacked(frames: Array, sizes: Array) -> Columns:
    digits = frames["day_of_year"][:, None] >> np.array([12, 8, 4, 0]) & 0xF
    day = np.where((digits > 9).any(axis=1), MISSING, digits @ [1000, 100, 10, 1])
    values = frames["packed_values"][:, :, None] >> np.array([23, 14, 5], np.uint32) & FULL_SCALE
    return {
        "MISSION_SCAN_NUMBER": frames["MISSION_SCAN_NUMBER"],
        "FRAME_NUMBER": frames["FRAME_NUMBER"],
        "DAY_OF_YEAR": day.astype(np.int16),
        "MILLISECOND_OF_DAY": frames["MILLISECOND_OF_DAY"],
        **columns_of(frames),
        "PACKED_VALUES": _ending_at(
            values.reshape(len(frames), -1), (sizes - _HEADER_BYTES) // 4 * 3
        ),
    }


def _usable(packets: Columns) -> Array:
    """Where a packet is a whole frame. The few samples of a short one are not to be trusted."""
    frame = packets["FRAME_NUMBER"]
    usable: Array = (frame == 0) | ((frame <= FRAMES) & (packets["PACKET_BYTES"] == LONG))
    return usable


def _first_copies(packets: Columns, among: Array) -> tuple[Array, Array]:
    """The rows of the first packet of each scan and frame, and of later ones that differ."""
    rows = np.flatnonzero(among)
    keys = packets["MISSION_SCAN_NUMBER"][rows].astype(int) * 256 + packets["FRAME_NUMBER"][rows]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    values = packets["PACKED_VALUES"][rows]
    differs = values != values[first[group]]
    differs[:, FRAME_SAMPLES:] = differs[packets["FRAME_NUMBER"][rows] == 0, 19:] = False
    return rows[first], rows[differs.any(axis=1)]


def _scans(packets: Columns) -> Columns:
    rows, _ = _first_copies(packets, packets["FRAME_NUMBER"] == 0)
    values = packets["PACKED_VALUES"][rows].astype(np.uint16)
    names = ("MISSION_SCAN_NUMBER", "PACKET_NUMBER", "DAY_OF_YEAR", "MILLISECOND_OF_DAY")
    # Two sets alternate, last first. Apart and reversed, they equal those of the reduced file.
    return {name: packets[name][rows] for name in names} | {
        "UNKNOWN_STATUS": values[:, :3],
        "UNKNOWN_SERIES": values[:, 18:3:-2],
        "UNKNOWN_LEVELS": values[:, 17:2:-2],
    }


def _samples(packets: Columns) -> Columns:
    scan, frame = packets["MISSION_SCAN_NUMBER"], packets["FRAME_NUMBER"].astype(int) - 1
    first, rivals = _first_copies(packets, _usable(packets) & (frame >= 0))
    numbers = np.unique(scan[first])

    def places(rows: Array) -> tuple[Array, Array]:
        return np.searchsorted(numbers, scan[rows]), frame[rows]

    def mask(rows: Array) -> Array:
        is_set = np.zeros((len(numbers), FRAMES), bool)
        is_set[places(rows)] = True
        return np.asarray(is_set @ FRAME_BITS, np.uint16)

    samples = np.full((len(numbers), FRAMES, FRAME_SAMPLES), MISSING, np.int16)
    samples[places(first)] = FULL_SCALE - packets["PACKED_VALUES"][first, :FRAME_SAMPLES]
    return {
        "MISSION_SCAN_NUMBER": numbers,
        "FRAME_MASK": mask(first),
        "CONFLICT_MASK": mask(rivals),
        "SAMPLES": samples.reshape(len(numbers), FRAMES * FRAME_SAMPLES),
    }


def _note_unplaced(decoded: Decoded, packets: Columns, offsets: Array) -> None:
    scan, frame = packets["MISSION_SCAN_NUMBER"], packets["FRAME_NUMBER"]
    usable = _usable(packets)
    for remarks, rows, state in (
        (decoded.gaps, np.flatnonzero(~usable & (frame <= FRAMES)), "too short for a frame"),
        (decoded.doubts, np.flatnonzero(frame > FRAMES), "with a frame number above 15"),
        (decoded.doubts, _first_copies(packets, usable)[1], "at odds with an earlier copy"),
    ):
        for row in rows[:1]:
            remarks.append(
                f"{counted(len(rows), 'packet')} {state}, kept in the PACKETS table only (first: "
                f"mission scan {scan[row]}, frame {frame[row]}, at byte offset {offsets[row]})"
            )
