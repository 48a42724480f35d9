"""Rules on a file that has a header of its own: it is whole, and the pointers agree with it."""

from collections.abc import Iterator

from archiver.headers import FitsTable, HeaderArea, Raster
from archiver.layout import Array, DataObject, Image, Qube, Table
from archiver.lint.findings import Harm, Problem, Proposal, Severity
from archiver.lint.header_pairs import OwnHeader, is_at
from archiver.lint.registry import rule
from archiver.lint.rules.files import declared_size, last_end
from archiver.odl import Place

OWN_FORMAT = "The specification of the file's own format"

_ENCODINGS = {
    "PNG": "PNG", "JPG": "JPEG", "JPEG": "JPEG", "TIF": "TIFF", "TIFF": "TIFF", "JP2": "JP2",
    "GIF": "GIF", "GIF87A": "GIF", "GIF89A": "GIF",
}  # fmt: skip


@rule("damaged-file", Severity.ERROR, reference=OWN_FORMAT)
def damaged_file(own: OwnHeader) -> Iterator[Problem]:
    """A FITS, VICAR, PNG, JPEG, GIF, TIFF, JPEG 2000, PDF or binary SPICE file ends before its own
    format says that it does, as after a broken transfer.

    It is a warning if the file is broken in another way, or if all that the label lays out is
    still there.
    """
    file, header = own
    is_container = header.format in ("FITS", "VICAR")
    is_reported = last_end(file) > file.size or (declared_size(file) or 0) > file.size
    # A header may be kept apart from its data, and raw samples may begin like a picture by chance.
    is_misread = not own.data_objects if is_container else own.data_objects and not header.parts
    if header.damage and not (is_reported or is_misread):
        state = "cut short" if header.is_cut_short else "damaged"
        message = f"the {header.format} file is {state}: {header.damage}"
        severity = None if header.is_cut_short and not own.data_objects else Severity.WARNING
        hint = "Restore it from its source."
        yield Problem(Place(file.path), message, hint, severity, harm=Harm.UNREADABLE)


@rule("header-format", Severity.ERROR, reference=OWN_FORMAT)
def header_format(own: OwnHeader) -> Iterator[Problem]:
    """ENCODING_TYPE or HEADER_TYPE names one format, and the file is in another."""
    actual = own.header.format
    for item in own.file.objects[:1]:
        for key in ("ENCODING_TYPE", "HEADER_TYPE"):
            stated = (item.block.text(key) or "").upper()
            known = _ENCODINGS | {"FITS": "FITS", "VICAR": "VICAR", "VICAR2": "VICAR"}
            is_first = not item.offset or own.file.label_bytes
            if known.get(stated, actual) != actual and is_first and own.header.parts:
                message = f"{key} is {stated}, but {own.file.name} is a {actual} file"
                yield Problem(item.where(key), message, f"Write {actual}, or restore the file.")


@rule("header-offset", Severity.ERROR, reference=OWN_FORMAT, harm=Harm.WRONG_VALUES)
def header_offset(own: OwnHeader) -> Iterator[Problem]:
    """A pointer leads into the text of a FITS or VICAR header, or not to where the file's own
    header puts the image or table. Readers take the wrong bytes for data.
    """
    parts = [part for part in own.header.parts if not isinstance(part, HeaderArea)]
    if any(isinstance(part, Raster) and part.encoding for part in parts):
        return
    spare = [part for part in parts if not any(is_at(item, part) for item in own.data_objects)]
    for item in own.data_objects:
        if item.unresolved or not item.pointer or any(is_at(item, part) for part in parts):
            continue
        alike = [part for part in spare if _is_like(item, part)]
        nearest = min(alike, key=lambda part: abs(part.offset - item.offset), default=None)
        stated = f"{item.name} starts at byte {item.offset + 1:,}"
        statement, name = item.pointer.statement, own.header.format
        if nearest:
            value = _pointer_to(item, nearest.offset)
            message = f"{stated}, but the {name} header puts it at byte {nearest.offset + 1:,}"
            proposals = (Proposal.replacing(statement, value),) * (len(alike) == 1)
            yield Problem(statement.where(), message, f"Write {value}.", proposals=proposals)
        elif any(_is_in_text(item, part) for part in own.header.parts):
            message = f"{stated}, inside the text of the {name} header"
            yield Problem(statement.where(), message, "Point past the header.")


def _is_like(item: DataObject, part: Raster | FitsTable) -> bool:
    is_same_class = isinstance(item, Table if isinstance(part, FitsTable) else (Image, Qube, Array))
    return is_same_class and item.size == part.size


def _is_in_text(item: DataObject, part: object) -> bool:
    """A label may describe the cards themselves as a table of text."""
    if not isinstance(part, HeaderArea) or (part.type, part.name) == ("VICAR2", "BINARY"):
        return False
    is_of_cards = isinstance(item, Table) and item.end <= part.offset + part.size
    return part.offset <= item.offset < part.offset + part.size and not is_of_cards


def _pointer_to(item: DataObject, offset: int) -> str:
    assert item.file
    assert item.pointer
    record = item.file.record_bytes if item.file.record_type == "FIXED_LENGTH" else None
    is_whole = record and offset % record == 0 and not item.pointer.in_bytes
    position = str(offset // record + 1) if record and is_whole else f"{offset + 1} <BYTES>"
    return f'("{item.pointer.targets[0].name}", {position})' if item.pointer.targets else position
