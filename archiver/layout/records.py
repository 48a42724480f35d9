"""Walks the records of STREAM and VARIABLE_LENGTH files (Standards Reference, chapter 15)."""

from collections.abc import Iterator
from typing import NamedTuple

from archiver.odl.files import file_size, open_regular

_CHUNK = 2**20


class RecordTally(NamedTuple):
    """How many records a file has, and its longest. `cut` says that the last is incomplete."""

    records: int
    longest: int
    cut: bool = False


def variable_records(path: str, offset: int = 0) -> Iterator[tuple[int, int, bytes]]:
    """Each record from `offset` on: where its count lies, that count, and the bytes there are."""
    with open_regular(path) as file:
        file.seek(min(offset, file_size(path)))
        while count := file.read(2):
            length = int.from_bytes(count, "little") if len(count) == 2 else 1
            yield offset, length, file.read(length + length % 2)[:length]
            offset += 2 + length + length % 2


def record_offset(path: str, record_type: str, number: int) -> int | None:
    """Where record `number` (from 1) starts; None if fewer records precede it."""
    to_pass, offset = number - 1, 0
    if record_type == "VARIABLE_LENGTH":
        starts = (start for start, _, _ in variable_records(path))
        return next((start for passed, start in enumerate(starts) if passed == to_pass), None)
    with open_regular(path) as file:
        while chunk := file.read(_CHUNK if offset else 2**14):
            found = chunk.count(b"\n")
            if found >= to_pass:
                return offset + len(chunk) - len(chunk.split(b"\n", to_pass)[-1])
            to_pass, offset = to_pass - found, offset + len(chunk)
    return None


def tally_records(path: str, record_type: str) -> RecordTally:
    count = longest = unfinished = 0
    if record_type == "VARIABLE_LENGTH":
        cut = False
        for _, length, payload in variable_records(path):
            count, longest, cut = count + 1, max(longest, length), len(payload) < length
        return RecordTally(count, longest, cut)
    with open_regular(path) as file:
        while chunk := file.read(_CHUNK):
            lengths = list(map(len, chunk.split(b"\n")))
            lengths[0] += unfinished
            unfinished = lengths.pop()
            count, longest = count + len(lengths), max(longest, max(lengths, default=-1) + 1)
    return RecordTally(count + bool(unfinished), max(longest, unfinished))
