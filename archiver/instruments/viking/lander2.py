"""Decodes raw files of lander 2, which hold engineering words and 3840 samples for each scan."""

import numpy as np

from archiver.instruments.viking.corrupt_frames import ends_in_fill, is_garbled
from archiver.instruments.viking.records import (
    FRAME_SAMPLES,
    FRAMES,
    FULL_SCALE,
    MISSING,
    SIMULATED,
    DecodedFile,
    absent_numbers,
    engineering_fields,
    error_at,
    fixed_records,
    frames_named,
    plain_columns,
    select_columns,
    valid_frames,
)
from archiver.wording import counted

RECORD_BYTES = 7802
_SAMPLES_AT = 122
SCAN = np.dtype(
    [
        ("length", "<u2"),
        ("UNKNOWN_002", ">u2", 22),
        ("UNKNOWN_SETTING", ">u2"),
        ("FIRST_MISSION_SCAN", ">u2"),
        ("UNKNOWN_032", ">u2", 7),
        *engineering_fields(),
        ("INCOMPLETE", ">u2"),
        ("DATA_PRESENT", ">u2"),
        ("FRAME_MASK", ">u2"),
        ("MISSION_SCAN_NUMBER_COPY", ">u2"),
        ("samples", ">u2", FRAMES * FRAME_SAMPLES),
    ]
)


def decode(data: bytes) -> DecodedFile:
    rows = fixed_records(data, RECORD_BYTES).view(SCAN)[:, 0]
    stored = rows["samples"]
    too_large = stored > FULL_SCALE
    # A record has no mark but its length. A few bad words are damage; most are another format.
    for row in np.flatnonzero(too_large.mean(axis=1) > 0.5)[:1]:
        cause = "this is not a raw scan of lander 2: most of its samples have more than 9 bits"
        raise error_at(row * RECORD_BYTES + _SAMPLES_AT, cause)
    frames = stored[:, ::-1].astype(np.int16).reshape(-1, FRAMES, FRAME_SAMPLES)
    is_valid = valid_frames(rows["FRAME_MASK"])
    frames[~is_valid & ~frames.any(axis=2)] = MISSING
    values = np.where(too_large[:, ::-1], np.int16(MISSING), frames.reshape(len(rows), -1))

    columns = plain_columns(rows)
    numbers = select_columns(columns, "SCAN_NUMBER", "MISSION_SCAN_NUMBER")
    samples = numbers | select_columns(columns, "DATA_PRESENT", "FRAME_MASK") | {"SAMPLES": values}
    decoded = DecodedFile(
        "lander2",
        {"SCANS": numbers | columns, "SAMPLES": samples},
        lander=2,
        is_simulated=data.startswith(SIMULATED, 2),
    )
    scans = rows["SCAN_NUMBER"]
    decoded.note_gap(absent_numbers(scans, first=1), "absent")
    decoded.note_gap(scans[rows["DATA_PRESENT"] == 0], "without data")
    for row in np.flatnonzero(scans[1:] <= scans[:-1])[:1]:
        at = (row + 1) * RECORD_BYTES
        decoded.anomalies.append(
            f"scan {scans[row + 1]} follows scan {scans[row]} at byte offset {at}"
        )
    records, items = np.nonzero(too_large)
    starts = records * RECORD_BYTES + _SAMPLES_AT + 2 * items
    decoded.keep_odd_bytes(data, starts, 2, "a sample has more than 9 bits")
    # The file's own masks are those of the reduction, so they stand.
    records, suspects = np.nonzero(is_valid & (is_garbled(frames) | ends_in_fill(frames)))
    if len(records):
        names = frames_named(rows["MISSION_SCAN_NUMBER"][records], suspects + 1)
        count = counted(len(records), "frame")
        decoded.anomalies.append(f"{count} may be corrupt, though marked valid in the file {names}")
    return decoded
