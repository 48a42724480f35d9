"""The layouts of files whose inside a label does not describe: documents and SPICE kernels."""

from pathlib import Path

from archiver.headers import FileHeader
from archiver.labelling.cards import label_text
from archiver.writers.copies import ASCII_DOCUMENTS, DOCUMENT_FORMATS
from archiver.writers.files import FileLayout
from archiver.writers.protocol import UNKNOWN, LabelObject

_KERNEL_TYPES = {
    "SPK": "EPHEMERIS", "CK": "POINTING", "PCK": "TARGET_CONSTANTS", "IK": "INSTRUMENT",
    "FK": "FRAMES", "LSK": "LEAPSECONDS", "SCLK": "CLOCK_COEFFICIENTS", "EK": "EVENTS",
    "DSK": "SHAPE",
}  # fmt: skip
# The ID word of an old kernel gives no type, and NAIF's extensions do.
_BY_EXTENSION = {".BSP": "SPK", ".BC": "CK", ".BPC": "PCK", ".BES": "EK"}
_FORMAT_NAMES = {"PDF": "ADOBE PDF", "JPEG": "JPG"}
_KERNEL_RECORD_BYTES = 1024


def document_layout(path: Path, header: FileHeader | None) -> FileLayout:
    """A DOCUMENT. Its format is that of its header, or else that of its extension."""
    extension = path.suffix[1:].upper()
    is_ascii = not header and (extension in ASCII_DOCUMENTS or extension not in DOCUMENT_FORMATS)
    form = DOCUMENT_FORMATS.get(extension, "HTML" if extension == "HTML" else "TEXT")
    keywords = {
        "DOCUMENT_NAME": label_text(path.stem),
        "DOCUMENT_TOPIC_TYPE": UNKNOWN,
        "DOCUMENT_FORMAT": _FORMAT_NAMES.get(header.format, header.format) if header else form,
        "INTERCHANGE_FORMAT": "ASCII" if is_ascii else "BINARY",
    }
    objects = [LabelObject("DOCUMENT", keywords, offset=0)]
    return FileLayout("STREAM" if is_ascii else "UNDEFINED", objects=objects)


def kernel_layout(path: Path, header: FileHeader) -> FileLayout:
    """A SPICE_KERNEL. A binary one has records of 1,024 bytes."""
    kind = str(header.cards["TYPE"]) or _BY_EXTENSION.get(path.suffix.upper(), "")
    is_text = header.cards["ARCHITECTURE"] == "KPL"
    keywords = {
        "INTERCHANGE_FORMAT": "ASCII" if is_text else "BINARY",
        "KERNEL_TYPE": _KERNEL_TYPES.get(kind, "N/A" if kind == "MK" else UNKNOWN),
        "DESCRIPTION": f"A SPICE {label_text(kind) or 'binary'} kernel.",
    }
    objects = [LabelObject("SPICE_KERNEL", keywords, offset=0)]
    records, rest = divmod(path.stat().st_size, _KERNEL_RECORD_BYTES)
    if is_text or rest:
        return FileLayout("STREAM" if is_text else "UNDEFINED", objects=objects)
    return FileLayout("FIXED_LENGTH", _KERNEL_RECORD_BYTES, records, objects)
