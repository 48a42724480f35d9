"""Constants and helpers for the records of all three kinds of file, and the decoders' result."""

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
# A spectrum has an item for each m/z from 1 to this.
MASSES = 250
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
class DecodedFile:
    """One file as tables, which together hold every byte of it. A value of -1 is missing.

    `gaps` are messages about data that the file lacks. `anomalies` are messages about places where
    it contradicts itself or its format.
    """

    kind: Kind
    tables: dict[str, Columns]
    lander: int | None
    is_simulated: bool
    run: int | None = None
    gaps: list[str] = field(default_factory=list)
    anomalies: list[str] = field(default_factory=list)

    def note_gap(self, numbers: Array, state: str, noun: str = "scan") -> None:
        """Note that the scans with these numbers, if there are any, are in some `state`."""
        if len(numbers):
            self.gaps.append(f"{counted(len(numbers), noun)} {state}: {listed(numbers, 20)}")

    def keep_odd_bytes(self, data: bytes, starts: Array, width: int, what: str) -> None:
        """Copy words that break the format into ODDBYTES, as decoding them loses bits."""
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
        self.anomalies.append(
            f"{what} in {counted(len(starts), 'place')}, first at byte offset {starts.min()}; "
            "the ODDBYTES table keeps those bytes"
        )


def error_at(offset: int, cause: str, mend: str = COPY_AGAIN) -> ArchiverError:
    return ArchiverError(cause, place=f"byte offset {offset}", mend=mend)


def cut_short_error(data: bytes, start: int, size: int) -> ArchiverError:
    """The error for a file that ends within the `size` bytes from `start`."""
    cause = f"the file is cut short: it ends at byte offset {len(data)}"
    return error_at(start, f"{cause}, with {len(data) - start} of this record's {size} bytes")


def fixed_records(data: bytes, size: int) -> Array:
    """The file as rows of bytes. Each must begin with the length of its rest."""
    count, rest = divmod(len(data), size)
    starts = np.arange(0, len(data) - 1, size)
    octets = np.frombuffer(data, np.uint8)
    lengths = octets[starts] + 256 * octets[starts + 1].astype(int)
    for row in np.flatnonzero(lengths != size - LENGTH_BYTES)[:1]:
        cause = f"this record gives its length as {lengths[row]}, not {size - LENGTH_BYTES}"
        raise error_at(row * size, f"{cause}: bytes before it were lost or added, or it is damaged")
    if rest:
        raise cut_short_error(data, count * size, size)
    return octets.reshape(count, size)


def engineering_fields(suffix: str = "") -> list[tuple[Any, ...]]:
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


def valid_frames(masks: Array) -> Array:
    """For each FRAME_MASK, a row of 15 booleans: whether frames 1 to 15 are valid."""
    is_valid: Array = masks[:, None] & FRAME_BITS != 0
    return is_valid


def valid_samples(samples: Array, masks: Array) -> Array:
    """True for each sample that is not missing, and is in a frame that its scan's mask accepts."""
    is_valid: Array = valid_frames(masks).repeat(FRAME_SAMPLES, axis=1) & (samples != MISSING)
    return is_valid


def frames_named(mission_scans: Array, frames: Array) -> str:
    """'(mission scan/frame: 283/6, 429/7)'."""
    pairs = zip(mission_scans.tolist(), frames.tolist(), strict=True)
    return f"(mission scan/frame: {listed((f'{scan}/{frame}' for scan, frame in pairs), 40)})"


def plain_columns(records: Array) -> Columns:
    """The fields whose names are in upper case. Those in lower case need decoding first."""
    return {name: records[name] for name in records.dtype.names or () if name.isupper()}


def field_offsets(record: np.dtype[Any]) -> dict[str, int]:
    """Where each field starts, by its name in upper case."""
    return {name.upper(): place[1] for name, place in (record.fields or {}).items()}


def select_columns(columns: Columns, *names: str) -> Columns:
    return {name: columns[name] for name in names}


def ebcdic_to_ascii(ebcdic: Array) -> Array:
    """Rows of EBCDIC codes as ASCII text. NUL becomes a blank, and what ASCII lacks a '?'."""
    text = np.frombuffer(ebcdic.tobytes().translate(_PRINTABLE), f"S{ebcdic.shape[1]}")
    return np.strings.strip(text)


def absent_numbers(numbers: Array, first: int | None = None) -> Array:
    """The integers that `numbers` skips, counting from `first` or else from its least."""
    start = int(numbers.min()) if first is None else first
    return np.setdiff1d(np.arange(start, int(numbers.max()) + 1), numbers)
