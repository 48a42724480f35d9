"""Raw files of lander 2: for each scan, engineering words and 3840 samples."""

import numpy as np

from archiver.instruments.viking.records import (
    FRAME_BITS,
    FRAME_SAMPLES,
    FRAMES,
    FULL_SCALE,
    MISSING,
    SIMULATED,
    Decoded,
    columns_of,
    engineering,
    fixed_records,
    picked,
    refusal,
    skipped,
)

RECORD_BYTES = 7802
_SAMPLES_AT = 122
SCAN = np.dtype(
    [
        ("length", "<u2"),
        ("UNKNOWN_002", ">u2", 22),
        ("UNKNOWN_SETTING", ">u2"),
        ("FIRST_MISSION_SCAN", ">u2"),
        ("UNKNOWN_032", ">u2", 7),
        *engineering(),
        ("INCOMPLETE", ">u2"),
        ("DATA_PRESENT", ">u2"),
        ("FRAME_MASK", ">u2"),
        ("MISSION_SCAN_NUMBER_COPY", ">u2"),
        ("samples", ">u2", FRAMES * FRAME_SAMPLES),
    ]
)


def decode(data: bytes) -> Decoded:
    rows = fixed_records(data, RECORD_BYTES).view(SCAN)[:, 0]
    stored = rows["samples"]
    too_large = stored > FULL_SCALE
    # A record has no mark but its length. A few bad words are damage; most are another format.
    for row in np.flatnonzero(too_large.mean(axis=1) > 0.5)[:1]:
        cause = "this is not a raw scan of lander 2: most of its samples have more than 9 bits"
        raise refusal(row * RECORD_BYTES + _SAMPLES_AT, cause)
    frames = stored[:, ::-1].astype(np.int16).reshape(-1, FRAMES, FRAME_SAMPLES)
    is_lost = (rows["FRAME_MASK"][:, None] & FRAME_BITS == 0) & ~frames.any(axis=2)
    frames[is_lost] = MISSING
    values = np.where(too_large[:, ::-1], np.int16(MISSING), frames.reshape(len(rows), -1))

    columns = columns_of(rows)
    numbers = picked(columns, "SCAN_NUMBER", "MISSION_SCAN_NUMBER")
    samples = numbers | picked(columns, "DATA_PRESENT", "FRAME_MASK") | {"SAMPLES": values}
    decoded = Decoded(
        "lander2",
        {"SCANS": numbers | columns, "SAMPLES": samples},
        lander=2,
        is_simulated=data.startswith(SIMULATED, 2),
    )
    scans = rows["SCAN_NUMBER"]
    decoded.note_scans(skipped(scans, first=1), "absent")
    decoded.note_scans(scans[rows["DATA_PRESENT"] == 0], "without data")
    for row in np.flatnonzero(scans[1:] <= scans[:-1])[:1]:
        at = (row + 1) * RECORD_BYTES
        decoded.doubts.append(
            f"scan {scans[row + 1]} follows scan {scans[row]} at byte offset {at}"
        )
    records, items = np.nonzero(too_large)
    starts = records * RECORD_BYTES + _SAMPLES_AT + 2 * items
    decoded.keep_odd_bytes(data, starts, 2, "a sample has more than 9 bits")
    return decoded
