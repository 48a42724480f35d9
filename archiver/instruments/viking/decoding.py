"""Recognizes the kind of a file by its first two bytes, and decodes it."""

from archiver.instruments.viking import lander1, lander2, reduced
from archiver.instruments.viking.records import LENGTH_BYTES, DecodedFile, error_at
from archiver.wording import counted

# Every record begins with the length of its rest, and no two kinds share a length.
_DECODERS = {
    reduced.RECORD_BYTES - LENGTH_BYTES: reduced.decode,
    lander2.RECORD_BYTES - LENGTH_BYTES: lander2.decode,
    **dict.fromkeys(lander1.BODY_SIZES, lander1.decode),
}


def decode(data: bytes) -> DecodedFile:
    """The tables of any Viking GCMS file. Raises ArchiverError if it is cut short or is none."""
    if len(data) < LENGTH_BYTES:
        raise error_at(0, f"the file is cut short: it has {counted(len(data), 'byte')}")
    length = int.from_bytes(data[:LENGTH_BYTES], "little")
    if length not in _DECODERS:
        cause = (
            f"this is not a Viking GCMS file: it begins {data[:LENGTH_BYTES].hex(' ')}, a record "
            f"length of {length}, not 1280 (reduced), 7800 (lander 2 raw), or 416, 100, 80 or 32 "
            "(lander 1 raw)"
        )
        raise error_at(0, cause, "Unpack it if it is compressed, or take it out of the input.")
    return _DECODERS[length](data)
