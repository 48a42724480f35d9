"""What a FITS, VICAR, picture, PDF or SPICE file says of itself, and whether it is whole.

Only the standard library is used, so that the verdict of a check does not depend on any extra.
"""

from archiver.headers.formats import SIGNATURE_BYTES, file_format, read_header
from archiver.headers.model import Card, FileHeader, FitsColumn, FitsTable, HeaderArea, Raster

__all__ = [
    "SIGNATURE_BYTES",
    "Card",
    "FileHeader",
    "FitsColumn",
    "FitsTable",
    "HeaderArea",
    "Raster",
    "file_format",
    "read_header",
]
