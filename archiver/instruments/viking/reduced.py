"""Decodes reduced files, which hold a header of run constants and a mass spectrum for each scan."""

import numpy as np

from archiver.instruments.viking.records import (
    LENGTH_BYTES,
    MASSES,
    SIMULATED,
    Array,
    Columns,
    DecodedFile,
    absent_numbers,
    ebcdic_to_ascii,
    engineering_fields,
    error_at,
    field_offsets,
    fixed_records,
    plain_columns,
    select_columns,
)

RECORD_BYTES = 1282
_LANDER_OF_SERIAL = {4: 1, 6: 2}
# In the order of the file.
CONSTANTS = (
    "VOLTS_TO_AMPS_3_B", "VOLTS_TO_AMPS_3_A",
    "VOLTS_TO_AMPS_2_C", "VOLTS_TO_AMPS_2_B", "VOLTS_TO_AMPS_2_A",
    "VOLTS_TO_AMPS_1_C", "VOLTS_TO_AMPS_1_B", "VOLTS_TO_AMPS_1_A",
    "MASS_COMPENSATION_B", "MASS_COMPENSATION_A", "TIME_TO_MASS_B", "TIME_TO_MASS_A",
)  # fmt: skip
HEADER = np.dtype(
    [
        ("length", "<u2"),
        ("UNKNOWN_002", ">u2", 65),
        ("divider_table", ">u2", 500),
        ("UNKNOWN_46C", ">u2"),
        ("FIRST_MISSION_SCAN", ">u2"),
        ("DECLARED_SCANS", ">u2"),
        ("UNKNOWN_472", ">u2"),
        *((name.lower(), ">i4") for name in CONSTANTS),
        ("LAST_RIC_CURVE_2", ">u2"),
        ("LAST_RIC_CURVE_1", ">u2"),
        ("SERIAL_NUMBER", ">u2"),
        ("PROCESSING_YEAR", ">u2"),
        ("PROCESSING_DAY", ">u2"),
        ("PROCESSING_MONTH", ">u2"),
        ("RUN_NUMBER", ">u2"),
        ("title_ebcdic", "u1", (40, 2)),
    ]
)
SCAN = np.dtype(
    [
        ("length", "<u2"),
        ("SCAN_NUMBER", ">u2"),
        ("RUN_NUMBER", ">u2"),
        ("DATA_PRESENT", ">u2"),
        ("MISSION_SCAN_NUMBER", ">u2"),
        ("DIVIDER_STATUS", ">u2"),
        ("INCOMPLETE", ">u2"),
        ("UNKNOWN_00E", ">u2"),
        ("FRAME_MASK", ">u2"),
        ("FIRST_MISSION_SCAN", ">u2"),
        ("UNKNOWN_SETTING", ">u2"),
        ("UNKNOWN_016", ">u2", 105),
        *engineering_fields("_COPY"),
        ("intensity", ">i4", MASSES),
    ]
)


def ibm1800(words: Array) -> Array:
    """Signed 32-bit words as reals: a two's complement mantissa of 24 bits, then an exponent.

    Doubles hold every such number exactly; singles do not reach the smallest.
    """
    reals: Array = np.ldexp((words >> 8).astype(np.float64), (words & 0xFF) - 151)
    return reals


def decode(data: bytes) -> DecodedFile:
    records = fixed_records(data, RECORD_BYTES)
    header, rows = records[:1].view(HEADER)[:, 0], records[1:].view(SCAN)[:, 0]
    run, scans = _run(header), plain_columns(rows)
    _check_scan_sequence(run, scans, len(data))
    spectra = select_columns(
        scans, "SCAN_NUMBER", "MISSION_SCAN_NUMBER", "DATA_PRESENT", "FRAME_MASK"
    )
    spectra["INTENSITY"] = ibm1800(rows["intensity"][:, ::-1])
    serial = int(run["SERIAL_NUMBER"][0])
    decoded = DecodedFile(
        "reduced",
        {"RUN": run, "SCANS": scans, "SPECTRA": spectra},
        lander=lander_of(run),
        is_simulated=run["TITLE_EBCDIC"].tobytes().startswith(SIMULATED),
        run=int(run["RUN_NUMBER"][0]),
    )
    if decoded.lander is None:
        decoded.anomalies.append(f"the serial number {serial} is not that of lander 1 (4) or 2 (6)")
    numbers = scans["SCAN_NUMBER"]
    decoded.note_gap(absent_numbers(numbers, first=1), "absent")
    decoded.note_gap(numbers[scans["DATA_PRESENT"] == 0], "without data")
    odd = [_unnormalized_offsets(header, name.lower(), 0) for name in CONSTANTS]
    odd.append(_unnormalized_offsets(rows, "intensity", RECORD_BYTES))
    decoded.keep_odd_bytes(data, np.concatenate(odd), 4, "a real number is not normalized")
    return decoded


def run_table(record: bytes) -> Columns | None:
    """The RUN table in a file's first 1282 bytes, or None if they are no reduced file's header."""
    length = int.from_bytes(record[:LENGTH_BYTES], "little")
    is_header = len(record) == RECORD_BYTES == length + LENGTH_BYTES
    return _run(np.frombuffer(record, HEADER)) if is_header else None


def lander_of(run: Columns) -> int | None:
    """The lander that carried the instrument whose serial number the RUN table has."""
    return _LANDER_OF_SERIAL.get(int(run["SERIAL_NUMBER"][0]))


def _run(header: Array) -> Columns:
    plain = plain_columns(header)
    title = header["title_ebcdic"][:, ::-1].reshape(1, -1)
    return {
        "RUN_NUMBER": plain["RUN_NUMBER"],
        "TITLE": ebcdic_to_ascii(title),
        **{name: values for name, values in plain.items() if not name.startswith("UNKNOWN")},
        **{name: ibm1800(header[name.lower()]) for name in reversed(CONSTANTS)},
        "DIVIDER_TABLE": header["divider_table"][:, ::-1],
        "TITLE_EBCDIC": title,
        **plain,
    }


def _check_scan_sequence(run: Columns, scans: Columns, size: int) -> None:
    """Raise unless the scans are of one run, in order, and end with the declared one."""
    numbers = scans["SCAN_NUMBER"].astype(int)
    declared, own = run["DECLARED_SCANS"][0], run["RUN_NUMBER"][0]
    before = np.concatenate([[0], numbers[:-1]])
    is_foreign = scans["RUN_NUMBER"] != own
    for row in np.flatnonzero(is_foreign | (numbers <= before) | (numbers > declared))[:1]:
        if is_foreign[row]:
            cause = f"this record is of run {scans['RUN_NUMBER'][row]}, but the file of run {own}"
        elif numbers[row] > declared:
            cause = f"this record is scan {numbers[row]}, but the header declares {declared} scans"
        else:
            after = f"scan {before[row]}" if row else "the header"
            cause = f"scan {numbers[row]} cannot follow {after}"
        raise error_at((row + 1) * RECORD_BYTES, cause)
    if not len(numbers):
        raise error_at(size, "the file is cut short: no scan follows its header")
    if numbers[-1] < declared:
        raise error_at(
            size, f"the file is cut short: it ends with scan {numbers[-1]} of {declared}"
        )


def _unnormalized_offsets(records: Array, name: str, start: int) -> Array:
    """The offsets in the file of the reals that are not in the usual form for their value."""
    words = records[name].reshape(len(records), -1)
    rows, items = np.nonzero((words != 0) & (abs(words >> 8) >> 22 != 1))
    first = start + field_offsets(records.dtype)[name.upper()]
    offsets: Array = first + rows * RECORD_BYTES + 4 * items
    return offsets
