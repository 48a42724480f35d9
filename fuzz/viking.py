"""Fuzzes the Viking decoders: any bytes are refused by offset, or decoded without loss.

    pip install atheris
    python -m fuzz.viking FOLDER -runs=500000

Run it from the root of the checkout. FOLDER gets the simulated seeds, and keeps what is found.
Under atheris the process grows by about 2 kB a run, so go further by starting it again.
"""

import re
import sys
import warnings
from pathlib import Path

import atheris
import numpy as np

from archiver.errors import ArchiverError
from tests.instruments.viking.rebuild import rebuild
from volumes.viking import simulate

with atheris.instrument_imports(include=["archiver.instruments.viking"]):
    from archiver.instruments.viking.decoding import decode

LONGEST_INPUT = 24_000


def seeds() -> list[bytes]:
    """Short files, so that a mutation is likely to fall on a header."""
    files = simulate.files()
    packets = list(simulate.lander1_scan(4))
    return [
        files["SIM_REDUCED_1.PHYS"],
        simulate.lander2_scan(4),
        simulate.lander2_scan(1) + simulate.lander2_scan(5),
        files["SIM_RAW_1.PHYS"][:116] + packets[0],
        b"".join(packets),
        *packets[:2],
        packets[-1] * 2,
    ]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Nearly any change of length is refused at once, so most changes are made in place."""
    random = np.random.default_rng(seed)
    if len(data) < 2 or random.random() < 0.2:
        return bytes(atheris.Mutate(data, most))
    spans, at = [], 0
    while at < len(data):
        spans.append((at, at + 2 + int.from_bytes(data[at : at + 2], "little")))
        at = spans[-1][1]
    start, end = spans[random.integers(len(spans))]
    if random.random() < 0.2:
        return (data[:start] + data[start:end] * random.choice([0, 2]) + data[end:])[:most]
    start += int(random.integers(min(end - start, random.choice([130, 8000]))))
    piece = data[start : start + random.choice([1, 2, 4, 64, 8000])]
    if not piece:
        return data
    changed = random.bytes(len(piece)) if seed % 4 == 0 else atheris.Mutate(piece, len(piece))
    return data[:start] + bytes(changed) + data[start + len(changed) :]


def try_one(data: bytes) -> None:
    try:
        decoded = decode(data)
    except ArchiverError as error:
        place = re.fullmatch(r"byte offset (\d+)", error.place or "")
        assert place and int(place[1]) <= len(data) and error.mend, error
        return
    for columns in decoded.tables.values():
        (rows,) = {len(values) for values in columns.values()}
        assert rows
    assert rebuild(decoded.tables) == data


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    if not (folder := Path(sys.argv[1])).is_file():
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds()):
            (folder / f"seed-{number}").write_bytes(seed)
    warnings.simplefilter("error")
    arguments = [sys.argv[0], f"-max_len={LONGEST_INPUT}", *sys.argv[1:]]
    atheris.Setup(arguments, try_one, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
