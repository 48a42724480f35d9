"""Writes input/: four small simulated files, in the three formats of the Viking GCMS tapes.

No value is a measurement. The files have the flaws of the flight files: absent and empty scans,
and frames that are lost, short, repeated or corrupt. Run it with:

    python volumes/viking/simulate.py
"""

import math
import struct
from pathlib import Path

FIRST_MISSION_SCAN = 283
WHOLE = 0x7FFF
# Scan 3 is absent, scan 4 has lost frame 2, and scan 5 has no data.
FRAME_MASKS = {1: WHOLE, 2: WHOLE, 4: WHOLE & ~0x2000, 5: 0, 6: WHOLE}
# Water, carbon dioxide and chloromethane: the sample value at the top of each peak in scan 2.
PEAKS = {16: 300, 17: 380, 18: 420, 28: 310, 44: 390, 50: 260, 52: 230}
# Made-up constants, which the files' reals hold exactly. The three curves are one line.
MASS_A, MASS_B = 347 / 2**20, 1.0625
AMPS_A, AMPS_B = -13, 1 / 64
CONSTANTS = (AMPS_B, AMPS_A, *(0, AMPS_B, AMPS_A) * 2, 0.125, -0.75, MASS_B, MASS_A)
BACKGROUND = 40


def height(mass, scan, lander):
    return PEAKS[mass] - 20 * abs(scan - 2) - 8 * (lander - 1)


def current(mass, scan, lander=1):
    """In amperes, cut to the 23 bits of the files' reals."""
    if mass not in PEAKS:
        return 0.0
    fraction, exponent = math.frexp(10 ** (AMPS_A + AMPS_B * height(mass, scan, lander)))
    return math.ldexp(int(fraction * 2**23), exponent - 23)


def position(mass):
    """The index of the sample that is nearest to a mass."""
    return round((math.log10(mass) - MASS_B) / MASS_A) - 1


def is_valid(frame, scan):
    return bool(FRAME_MASKS[scan] >> (15 - frame) & 1)


def samples(scan, lander=1):
    """From low mass to high, rising with the current."""
    values = [BACKGROUND] * 3840
    for mass in PEAKS:
        for step in range(-4, 5):
            values[position(mass) + step] = height(mass, scan, lander) - 6 * step**2
    return values


def series(scan):
    return [200 + 10 * scan + index for index in range(8)]


def levels(scan):
    return [210, 60, 310, 40, 160, 340, 60, 290 + scan % 2]


def mission_scan(scan):
    return FIRST_MISSION_SCAN + scan - 1


def words(*values):
    return struct.pack(f">{len(values)}H", *values)


def record(*parts):
    body = b"".join(parts)
    return struct.pack("<H", len(body)) + body


def ibm1800(value):
    fraction, exponent = math.frexp(value)
    return struct.pack(">i", round(fraction * 2**23) << 8 | exponent + 128 if value else 0)


def divider(scan):
    return 1 + scan % 5


def divider_bits(scan):
    """The same state, as lander 1 sends it."""
    return (11, 15, 7, 6, 4)[divider(scan) - 1]


def engineering(scan):
    counters = (scan, scan, mission_scan(scan), 16 * scan)
    return words(*series(scan), *levels(scan), divider(scan), 450, 190, 1, 4, *counters)


def reduced(run, lander):
    serial = {1: 4, 2: 6}[lander]
    title = f"SIMULATED RUN {run}, S/N {serial}, HYDROUS 200 C".ljust(80).encode("cp037")
    header = record(
        bytes(126),
        words(64, 64, *(divider(n) if n in FRAME_MASKS else 0 for n in range(500, 0, -1))),
        words(0, FIRST_MISSION_SCAN, max(FRAME_MASKS), 0),
        *map(ibm1800, CONSTANTS),
        words(110, 55, serial, 76, 24, 10, run),
        *(title[at : at + 2] for at in range(78, -1, -2)),
    )
    return header + b"".join(reduced_scan(run, scan, lander) for scan in FRAME_MASKS)


def reduced_scan(run, scan, lander):
    mask = FRAME_MASKS[scan]
    spectrum = [current(mass, scan, lander) if mask else 0 for mass in range(1, 251)]
    for index in range(3840):
        if mask and not is_valid(index // 256 + 1, scan):
            spectrum[round(10 ** (MASS_A * (index + 1) + MASS_B)) - 1] = -1
    return record(
        words(scan, run, mask != 0, mission_scan(scan), divider(scan), mask != WHOLE, 0, mask),
        words(FIRST_MISSION_SCAN, 1, *[0] * 97, 4, *[0] * 7),
        engineering(scan),
        *map(ibm1800, reversed(spectrum)),
    )


def lander2_scan(scan):
    mask = FRAME_MASKS[scan]
    sweep = samples(scan, lander=2)
    values = [value * is_valid(at // 256 + 1, scan) for at, value in enumerate(sweep)]
    return record(
        "SIMULATED".encode("cp037").ljust(44, b"\0"),
        words(1, FIRST_MISSION_SCAN, *[0] * 7),
        engineering(scan),
        words(mask != WHOLE, mask != 0, mask, mission_scan(scan), *reversed(values)),
    )


def packet(scan, frame, values, bit_count=2642):
    values = [*values, 0, 0]
    triples = zip(values[::3], values[1::3], values[2::3], strict=True)
    millisecond = 3_600_000 + 660 * (16 * scan + (frame or 16))
    return record(
        struct.pack(">4xi2xH14xH", millisecond, 0x0219, bit_count),
        struct.pack(">17xHB20x", mission_scan(scan), frame),
        bytes.fromhex("04b3e375"),
        *(struct.pack(">I", a << 23 | b << 14 | c << 5) for a, b, c in triples),
    )


def lander1_scan(scan):
    sent = [511 - value for value in samples(scan)]
    for frame in range(1, 16):
        values = sent[256 * (frame - 1) : 256 * frame]
        if is_valid(frame, scan):
            yield packet(scan, frame, values)
        elif FRAME_MASKS[scan]:
            yield packet(scan, frame, values[:19])
            yield packet(scan, frame, [100, 400] * 128)
        if (scan, frame) == (2, 6):
            yield packet(scan, frame, values)
    alternating = [value for pair in zip(series(scan), levels(scan), strict=True) for value in pair]
    yield packet(scan, 0, [divider_bits(scan) << 5, 7, 450, *reversed(alternating)])


def files():
    notes = record("SIMULATED TAPE".encode("cp037").ljust(80, b"\0")) + record(bytes(32))
    return {
        "SIM_REDUCED_1.PHYS": reduced(101, lander=1),
        "SIM_REDUCED_2.PHYS": reduced(102, lander=2),
        "SIM_RAW_1.PHYS": notes + b"".join(p for scan in FRAME_MASKS for p in lander1_scan(scan)),
        "SIM_RAW_2.PHYS": b"".join(map(lander2_scan, FRAME_MASKS)),
    }


if __name__ == "__main__":
    folder = Path(__file__).parent / "input"
    folder.mkdir(exist_ok=True)
    for name, content in files().items():
        (folder / name).write_bytes(content)
