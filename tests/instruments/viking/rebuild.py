"""Puts a tape file together again from its tables. The offsets are the specification's.

This shares no code with the decoders. `tables` maps names to columns, and those to arrays.
"""

import numpy as np

ENGINEERING = [
    "UNKNOWN_SERIES", "UNKNOWN_LEVELS", "DIVIDER_STATUS{}", "UNKNOWN_CYCLE", "UNKNOWN_CURVE",
    "UNKNOWN_SMALL_CYCLE", "UNKNOWN_SMALL_STATUS", "CYCLE_POSITION", "SCAN_NUMBER{}",
    "MISSION_SCAN_NUMBER{}", "UNKNOWN_COUNTER",
]  # fmt: skip
SHARED_WORDS = dict(zip([0x00, 0x10, *range(0x20, 0x32, 2)], ENGINEERING, strict=True))
HEADER_WORDS = {
    0x002: "UNKNOWN_002", 0x46C: "UNKNOWN_46C", 0x46E: "FIRST_MISSION_SCAN",
    0x470: "DECLARED_SCANS", 0x472: "UNKNOWN_472", 0x4A4: "LAST_RIC_CURVE_2",
    0x4A6: "LAST_RIC_CURVE_1", 0x4A8: "SERIAL_NUMBER", 0x4AA: "PROCESSING_YEAR",
    0x4AC: "PROCESSING_DAY", 0x4AE: "PROCESSING_MONTH", 0x4B0: "RUN_NUMBER",
}  # fmt: skip
HEADER_REALS = {
    0x474: "VOLTS_TO_AMPS_3_B", 0x478: "VOLTS_TO_AMPS_3_A", 0x47C: "VOLTS_TO_AMPS_2_C",
    0x480: "VOLTS_TO_AMPS_2_B", 0x484: "VOLTS_TO_AMPS_2_A", 0x488: "VOLTS_TO_AMPS_1_C",
    0x48C: "VOLTS_TO_AMPS_1_B", 0x490: "VOLTS_TO_AMPS_1_A", 0x494: "MASS_COMPENSATION_B",
    0x498: "MASS_COMPENSATION_A", 0x49C: "TIME_TO_MASS_B", 0x4A0: "TIME_TO_MASS_A",
}  # fmt: skip
REDUCED_WORDS = {
    0x02: "SCAN_NUMBER", 0x04: "RUN_NUMBER", 0x06: "DATA_PRESENT", 0x08: "MISSION_SCAN_NUMBER",
    0x0A: "DIVIDER_STATUS", 0x0C: "INCOMPLETE", 0x0E: "UNKNOWN_00E", 0x10: "FRAME_MASK",
    0x12: "FIRST_MISSION_SCAN", 0x14: "UNKNOWN_SETTING", 0x16: "UNKNOWN_016",
    **{0xE8 + at: name.format("_COPY") for at, name in SHARED_WORDS.items()},
}  # fmt: skip
LANDER2_WORDS = {
    0x02: "UNKNOWN_002", 0x2E: "UNKNOWN_SETTING", 0x30: "FIRST_MISSION_SCAN", 0x32: "UNKNOWN_032",
    **{0x40 + at: name.format("") for at, name in SHARED_WORDS.items()},
    0x72: "INCOMPLETE", 0x74: "DATA_PRESENT", 0x76: "FRAME_MASK", 0x78: "MISSION_SCAN_NUMBER_COPY",
}  # fmt: skip


def rebuild(tables):
    kind = reduced if "RUN" in tables else lander1 if "PACKETS" in tables else lander2
    data = np.frombuffer(kind(tables), np.uint8).copy()
    if odd := tables.get("ODDBYTES"):
        data[odd["SOURCE_OFFSET"]] = odd["SOURCE_BYTE"]
    return data.tobytes()


def octets(values, dtype=">u2"):
    return np.ascontiguousarray(values.astype(dtype).reshape(len(values), -1)).view(np.uint8)


def joined(parts):
    """Rows of bytes from parts by offset, which must leave no byte out."""
    pieces, end = [], 0
    for at, piece in sorted(parts.items()):
        assert at == end
        pieces.append(piece)
        end += piece.shape[1]
    return np.hstack(pieces)


def records(table, words, others, size):
    parts = {at: octets(table[name]) for at, name in words.items()} | others
    rows = joined({0: octets(np.full(len(parts[2]), size - 2), "<u2")} | parts)
    assert rows.shape[1] == size
    return rows.tobytes()


def reals(values):
    fraction, exponent = np.frexp(values)
    words = (fraction * 2**23).astype(np.int64) << 8 | (exponent + 128) & 0xFF
    return octets(np.where(values == 0, 0, words), ">i4")


def reduced(tables):
    run, spectra = tables["RUN"], tables["SPECTRA"]["INTENSITY"]
    header = {at: reals(run[name]) for at, name in HEADER_REALS.items()}
    header[0x084] = octets(run["DIVIDER_TABLE"][:, ::-1])
    header[0x4B2] = octets(run["TITLE_EBCDIC"].reshape(1, 40, 2)[:, ::-1], "u1")
    scans = records(tables["SCANS"], REDUCED_WORDS, {282: reals(spectra[:, ::-1])}, 1282)
    return records(run, HEADER_WORDS, header, 1282) + scans


def lander2(tables):
    samples = octets(tables["SAMPLES"]["SAMPLES"][:, ::-1].clip(0))
    return records(tables["SCANS"], LANDER2_WORDS, {122: samples}, 7802)


def lander1(tables):
    frames = tables["PACKETS"]
    values = frames["PACKED_VALUES"].clip(0).astype(np.int64)
    days = np.array([int(str(day), 16) for day in frames["DAY_OF_YEAR"].clip(0).tolist()])
    bodies = joined(
        {
            0: octets(frames["UNKNOWN_000"], "u1"),
            4: octets(frames["MILLISECOND_OF_DAY"], ">i4"),
            8: octets(frames["UNKNOWN_008"], "u1"),
            10: octets(days),
            12: octets(frames["UNKNOWN_00C"], "u1"),
            45: octets(frames["MISSION_SCAN_NUMBER"]),
            47: octets(frames["FRAME_NUMBER"], "u1"),
            48: octets(frames["UNKNOWN_030"], "u1"),
            68: octets(np.full(len(days), 0x04B3E375), ">u4"),
            72: octets(values[:, ::3] << 23 | values[:, 1::3] << 14 | values[:, 2::3] << 5, ">u4"),
        }
    )
    packets = numbered(frames, bodies)
    if notes := tables.get("NOTES"):
        packets |= numbered(notes, octets(notes["CONTENT"].clip(0), "u1"))
    return b"".join(packets[number] for number in range(1, len(packets) + 1))


def numbered(table, bodies):
    rows = zip(table["PACKET_NUMBER"].tolist(), table["PACKET_BYTES"].tolist(), bodies, strict=True)
    return {n: size.to_bytes(2, "little") + body[:size].tobytes() for n, size, body in rows}
