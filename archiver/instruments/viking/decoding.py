"""Tells the kind of a file from its content, and decodes it."""

from archiver.instruments.viking import lander1, lander2, reduced
from archiver.instruments.viking.records import LENGTH_BYTES, Decoded, refusal
from archiver.wording import counted

# Every record begins with the length of its rest, and no two kinds share a length.
_DECODERS = {
    reduced.RECORD_BYTES - LENGTH_BYTES: reduced.decode,
    lander2.RECORD_BYTES - LENGTH_BYTES: lander2.decode,
    **dict.fromkeys(lander1.BODY_SIZES, lander1.decode),
}


def decode(data: bytes) -> Decoded:
    """Any Viking GCMS file. Raises ArchiverError, with a byte offset, if it is cut or foreign."""
    if len(data) < LENGTH_BYTES:
        raise refusal(0, f"the file is cut short: it has {counted(len(data), 'byte')}")
    length = int.from_bytes(data[:LENGTH_BYTES], "little")
    if length not in _DECODERS:
        cause = (
            f"this is not a Viking GCMS file: it begins {data[:LENGTH_BYTES].hex(' ')}, a record "
            f"length of {length}, not 1280 (reduced), 7800 (lander 2 raw), or 416, 100, 80 or 32 "
            "(lander 1 raw)"
        )
        raise refusal(0, cause, "Unpack it if it is compressed, or take it out of the input.")
    return _DECODERS[length](data)
