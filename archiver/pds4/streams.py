"""Describes text, headers, pictures and documents by the standard that their bytes follow."""

import codecs
from pathlib import PurePath
from typing import NamedTuple

from archiver.headers import SIGNATURE_BYTES, file_format
from archiver.layout import DataObject
from archiver.pds4.keywords import stated
from archiver.pds4.model import CR_LF, LF, Array, Meaning, Stream
from archiver.scan.chunks import bytes_at, file_chunks, is_plainly_stored

PICTURES = frozenset({"GIF", "J2C", "JP2", "JPEG", "PNG", "TIFF"})
_IN_DOCUMENTS = frozenset({"GIF", "JPEG", "PDF", "PNG", "TIFF"})
_DOCUMENT_OPENINGS = {b"%!PS": "Postscript", b"{\\rtf": "Rich Text"}
_OFFICE_OPENINGS = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04")
_OFFICE = {".DOC": "Word", ".DOCX": "Word", ".XLS": "Excel", ".XLSX": "Excel"}
_MARKUP = {".HTM": "HTML", ".HTML": "HTML", ".TEX": "LaTEX"}
_HEADER_STANDARDS = {"FITS": "FITS 4.0", "VICAR": "VICAR2"}
_KERNEL_TYPES = {
    ".BC": "CK",
    ".BDB": "DBK",
    ".BDS": "DSK",
    ".BES": "EK",
    ".BPC": "PCK",
    ".BSP": "SPK",
    ".TF": "FK",
    ".TI": "IK",
    ".TLS": "LSK",
    ".TM": "MK",
    ".TPC": "PCK",
    ".TSC": "SCLK",
}
_CONTROL = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a"))


class Text(NamedTuple):
    standard: str
    record_delimiter: str


def text_in(path: str, start: int, end: int) -> Text | None:
    """The encoding and line end of these bytes; None if they are not text."""
    decoder, is_ascii, bare_feeds, last = codecs.getincrementaldecoder("utf-8")(), True, 0, b""
    try:
        for chunk in file_chunks(path, start, end):
            if len(chunk.translate(None, _CONTROL)) < len(chunk):
                return None
            decoder.decode(chunk)
            is_ascii &= chunk.isascii()
            bare_feeds += chunk.count(b"\n") - (last + chunk).count(b"\r\n")
            last = chunk[-1:]
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return None
    return Text("7-Bit ASCII Text" if is_ascii else "UTF-8 Text", LF if bare_feeds else CR_LF)


def is_in_place(item: DataObject) -> bool:
    """Whether the object's bytes lie in the delivered file just as they are read."""
    return is_plainly_stored(item) and not (item.file and item.file.is_compressed)


def format_of(path: str, offset: int = 0) -> str | None:
    head = bytes_at(path, offset, SIGNATURE_BYTES)
    return "J2C" if head.startswith(b"\xff\x4f") and file_format(head) else file_format(head)


def kernel_type_of(path: str) -> str | None:
    """The type of a SPICE kernel: from its first word, as in DAF/SPK, or else its extension."""
    word = bytes_at(path, 0, 8).decode("latin-1").partition("/")[2].split()
    if format_of(path) != "SPICE":
        return None
    is_stated = word and word[0] in _KERNEL_TYPES.values()
    return word[0] if is_stated else _KERNEL_TYPES.get(PurePath(path).suffix.upper())


def document_standard(path: str, size: int) -> str | None:
    """The document_standard_id of a file; None if it cannot be part of a document."""
    head, suffix = bytes_at(path, 0, SIGNATURE_BYTES), PurePath(path).suffix.upper()
    if (known := file_format(head)) in _IN_DOCUMENTS:
        return known
    for opening, standard in _DOCUMENT_OPENINGS.items():
        if head.startswith(opening):
            return "Encapsulated Postscript" if b"EPSF" in head else standard
    if suffix in _OFFICE and head.startswith(_OFFICE_OPENINGS):
        return f"Microsoft {_OFFICE[suffix]}"
    text = text_in(path, 0, size)
    return text and _MARKUP.get(suffix, text.standard)


def whole_file(path: str, size: int, *, is_label: bool = False) -> Stream | Array:
    """A file that no PDS3 object lays out. One of no known format is an array of its bytes."""
    known = format_of(path)
    if known in PICTURES or known == "PDF":
        return Stream("Encoded_Image", None, 0, size, known)
    if text := text_in(path, 0, size):
        standard = "PDS3" if is_label else text.standard
        return Stream("Stream_Text", None, 0, size or None, standard, text.record_delimiter)
    return raw_bytes("BYTES", 0, size, "Bytes in a format for which PDS4 has no class.")


def raw_bytes(name: str, offset: int, size: int, description: str | None) -> Array:
    meaning = Meaning(description=description)
    return Array("Array_1D", name, offset, [("Byte", size)], "UnsignedByte", meaning)


def unstructured(item: DataObject, name: str, start: int) -> Stream | Array:
    """A HEADER, HISTORY or TEXT object, from `start` on."""
    assert item.file
    path, size = item.file.path, item.end - start
    description = stated(item.block, "DESCRIPTION", "NOTE")
    standard = _HEADER_STANDARDS.get(format_of(path, start) or "")
    text = None if standard else text_in(path, start, item.end)
    if text and item.kind not in ("HEADER", "HISTORY"):
        return Stream("Stream_Text", name, start, size, *text, description)
    if text:
        standard = "ISIS2 History Label" if item.kind == "HISTORY" else text.standard
    if standard:
        return Stream("Header", name, start, size, standard, description=description)
    return raw_bytes(name, start, size, description)
