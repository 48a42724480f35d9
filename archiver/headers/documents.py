"""PDF files and SPICE kernels, whose insides a label does not describe."""

import re

from archiver.headers.model import FileHeader
from archiver.headers.stream import CutShortError, DamageError, Stream

# PDF readers look this far from the end for %%EOF.
_PDF_WINDOW = 1024
_LINEARIZED_LENGTH = re.compile(rb"/Linearized\b[^>]*?/L\s+([0-9]{1,18})")
_KERNEL_RECORD = 1024
# NAIF puts this in each binary kernel, to show a transfer in text mode.
_FTP_TEST = b"FTPSTR:\r:\n:\r\n:\r\x00:\x81:\x10\xce:ENDFTP"
_BYTE_ORDERS = {b"BIG-IEEE": ">", b"LTL-IEEE": "<"}


def read_pdf(stream: Stream, header: FileHeader) -> None:
    # A linearized file has a first %%EOF near its start, but also states its length.
    if stated := _LINEARIZED_LENGTH.search(stream.peek(stream.start, _PDF_WINDOW)):
        is_closed = stream.size - stream.start > _PDF_WINDOW * 4 and b"%%EOF" in stream.tail(16)
        if not is_closed:
            stream.require(stream.start + int(stated[1]), "its pages")
    if b"%%EOF" not in stream.tail(_PDF_WINDOW):
        raise CutShortError(f"it ends after {stream.size:,} bytes, without its closing %%EOF")


def read_spice(stream: Stream, header: FileHeader) -> None:
    """The cards are ARCHITECTURE (DAF, DAS or KPL) and TYPE (SPK, LSK, ...), from the ID word."""
    record = stream.peek(stream.start, _KERNEL_RECORD)
    word = record[:8].decode("latin-1").split()[0]
    if word.endswith("ETF"):
        mend = "Convert it to a binary kernel with NAIF's tobin, and label that."
        header.obstacle = "it is in SPICE transfer format", mend
        return
    architecture, _, kind = word.partition("/")
    if architecture == "NAIF":
        architecture, kind = kind, ""
    header.cards = {"ARCHITECTURE": architecture, "TYPE": kind}
    if architecture == "KPL":
        return
    stream.require(stream.start + _KERNEL_RECORD, "its file record")
    if b"FTPSTR:" in record and _FTP_TEST not in record:
        raise DamageError("it was transferred as text, which changed its bytes")
    if architecture == "DAF" and (order := _BYTE_ORDERS.get(record[88:96])):
        (first_free_word,) = stream.unpack(f"{order}i", stream.start + 84, "its file record")
        stream.require(stream.start + 8 * (first_free_word - 1), "its segments")
