"""Tells a file's format from its first bytes, and reads its header."""

import os
import re
from importlib import import_module

from archiver.headers.model import FileHeader
from archiver.headers.stream import CutShortError, DamageError, Stream
from archiver.odl.files import open_regular

SIGNATURE_BYTES = 80

# Each format's signature, and the module whose read_<format> fills in a FileHeader.
_FORMATS = {
    "FITS": (rb"SIMPLE  = +T|XTENSION= *'", "fits"),
    "VICAR": (rb"LBLSIZE *= *[0-9]", "vicar"),
    "PNG": (rb"\x89PNG\r\n\x1a\n", "pictures"),
    "JPEG": (rb"\xff\xd8\xff", "pictures"),
    "GIF": (rb"GIF8[79]a", "pictures"),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", "tiff"),
    "JP2": (rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51", "jpeg2000"),
    "PDF": (rb"%PDF-", "documents"),
    "SPICE": (rb"(?:DAF|DAS|KPL)/[A-Z]{2}|NAIF/DA[FS]|DA[FS]ETF NAIF", "documents"),
}
_SIGNATURE = re.compile(b"|".join(b"(?P<%s>%s)" % (k.encode(), v[0]) for k, v in _FORMATS.items()))


def file_format(head: bytes) -> str | None:
    """FITS, VICAR, PNG, JPEG, GIF, TIFF, JP2, PDF or SPICE, for a file that begins so."""
    match = _SIGNATURE.match(head)
    return match.lastgroup if match else None


def read_header(path: str | os.PathLike[str], offset: int = 0) -> FileHeader | None:
    """The header that begins at `offset`, or None if it is of no known format. Raises OSError."""
    with open_regular(path) as file:
        stream = Stream(file, offset)
        name = file_format(stream.peek(offset, SIGNATURE_BYTES))
        if name is None:
            return None
        header = FileHeader(name)
        module = import_module(f"archiver.headers.{_FORMATS[name][1]}")
        try:
            getattr(module, f"read_{name.lower()}")(stream, header)
        except DamageError as error:
            header.damage, header.is_cut_short = str(error), isinstance(error, CutShortError)
    return header
