"""What the three kinds of file share: length-prefixed records, and the form of a decoded file."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from archiver.errors import ArchiverError
from archiver.wording import counted, listed

Array = NDArray[Any]
Columns = dict[str, Array]
Kind = Literal["reduced", "lander1", "lander2"]

MISSING = -1
LENGTH_BYTES = 2
FRAMES, FRAME_SAMPLES, FULL_SCALE = 15, 256, 511
# The bit of each frame of samples in a mask, from frame 1.
FRAME_BITS = 1 << np.arange(FRAMES)[::-1]
# Made-up files say so themselves, so that no manifest can pass one off as flight data.
SIMULATED = "SIMULATED".encode("cp037")
COPY_AGAIN = "Copy the file again, whole and in binary mode, or take it out of the input."

_PRINTABLE = bytes(
    ord(letter if " " <= letter <= "~" else " " if letter == "\0" else "?")
    for letter in bytes(range(256)).decode("cp037")
)


@dataclass
class Decoded:
    """One file as tables, which together hold every byte of it. A value of -1 is missing.

    `gaps` tell what the file lacks. `doubts` tell where it contradicts itself or its format.
    """

    kind: Kind
    tables: dict[str, Columns]
    lander: int | None
    is_simulated: bool
    run: int | None = None
    gaps: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def note_scans(self, numbers: Array, state: str, noun: str = "scan") -> None:
        if len(numbers):
            self.gaps.append(f"{counted(len(numbers), noun)} {state}: {listed(numbers, 20)}")

    def keep_odd_bytes(self, data: bytes, starts: Array, width: int, what: str) -> None:
        """Keep verbatim the words that break the format, as their values cannot give them back."""
        if not len(starts):
            return
        offsets = (starts[:, None] + np.arange(width)).ravel()
        if "ODDBYTES" in self.tables:
            offsets = np.concatenate([offsets, self.tables["ODDBYTES"]["SOURCE_OFFSET"]])
        offsets.sort()
        self.tables["ODDBYTES"] = {
            "SOURCE_OFFSET": offsets.astype(np.uint32),
            "SOURCE_BYTE": np.frombuffer(data, np.uint8)[offsets],
        }
        self.doubts.append(
            f"{what} in {counted(len(starts), 'place')}, first at byte offset {starts.min()}; "
            "the ODDBYTES table keeps those bytes"
        )


def refusal(offset: int, cause: str, mend: str = COPY_AGAIN) -> ArchiverError:
    return ArchiverError(cause, place=f"byte offset {offset}", mend=mend)


def cut_short(data: bytes, start: int, size: int) -> ArchiverError:
    """The refusal of a file that ends within the `size` bytes from `start`."""
    cause = f"the file is cut short: it ends at byte offset {len(data)}"
    return refusal(start, f"{cause}, with {len(data) - start} of this record's {size} bytes")


def fixed_records(data: bytes, size: int) -> Array:
    """The file as rows of bytes. Each must begin with the length of its rest."""
    count, rest = divmod(len(data), size)
    starts = np.arange(0, len(data) - 1, size)
    octets = np.frombuffer(data, np.uint8)
    lengths = octets[starts] + 256 * octets[starts + 1].astype(int)
    for row in np.flatnonzero(lengths != size - LENGTH_BYTES)[:1]:
        cause = f"this record gives its length as {lengths[row]}, not {size - LENGTH_BYTES}"
        raise refusal(row * size, f"{cause}: bytes before it were lost or added, or it is damaged")
    if rest:
        raise cut_short(data, count * size, size)
    return octets.reshape(count, size)


def engineering(suffix: str = "") -> list[tuple[Any, ...]]:
    """The 25 words that reduced and lander 2 records share. `suffix` marks those held twice."""
    return [
        ("UNKNOWN_SERIES", ">u2", 8),
        ("UNKNOWN_LEVELS", ">u2", 8),
        (f"DIVIDER_STATUS{suffix}", ">u2"),
        ("UNKNOWN_CYCLE", ">u2"),
        ("UNKNOWN_CURVE", ">u2"),
        ("UNKNOWN_SMALL_CYCLE", ">u2"),
        ("UNKNOWN_SMALL_STATUS", ">u2"),
        ("CYCLE_POSITION", ">u2"),
        (f"SCAN_NUMBER{suffix}", ">u2"),
        (f"MISSION_SCAN_NUMBER{suffix}", ">u2"),
        ("UNKNOWN_COUNTER", ">u2"),
    ]


def columns_of(records: Array) -> Columns:
    """The fields whose names are in upper case. Those in lower case need decoding first."""
    return {name: records[name] for name in records.dtype.names or () if name.isupper()}


def field_offsets(record: np.dtype[Any]) -> dict[str, int]:
    """Where each field starts, by its name in upper case."""
    return {name.upper(): place[1] for name, place in (record.fields or {}).items()}


def picked(columns: Columns, *names: str) -> Columns:
    return {name: columns[name] for name in names}


def readable(ebcdic: Array) -> Array:
    """Rows of EBCDIC codes as ASCII text. NUL becomes a blank, and what ASCII lacks a '?'."""
    text = np.frombuffer(ebcdic.tobytes().translate(_PRINTABLE), f"S{ebcdic.shape[1]}")
    return np.strings.strip(text)


def skipped(numbers: Array, first: int | None = None) -> Array:
    """The numbers that are not among these, from `first` or the least, to the greatest."""
    start = int(numbers.min()) if first is None else first
    return np.setdiff1d(np.arange(start, int(numbers.max()) + 1), numbers)
