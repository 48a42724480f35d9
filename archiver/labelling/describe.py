"""Chooses how to describe a file, and lays the user's settings over the result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.headers import FileHeader, read_header
from archiver.inputs import name_key
from archiver.labelling.cards import mapped_cards
from archiver.labelling.documents import document_layout, kernel_layout
from archiver.labelling.from_header import header_layout
from archiver.labelling.raw_binary import raw_image_layout, structure_layout
from archiver.labelling.text_tables import text_layout
from archiver.layout import Finder, object_class
from archiver.layout.products import has_label
from archiver.odl.files import read_head
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.copies import DOCUMENT_FORMATS
from archiver.writers.files import FileLayout
from archiver.writers.protocol import LabelObject

_HEADER_EXTENSIONS = (".HDR", ".HEA", ".FIH")
_DATA_EXTENSIONS = (".IMG", ".DAT", ".TAB")
_PLAIN_TEXT = ("TXT", "ASC")
_PACKED = {b"\x1f\x8b\x08": "gzip", b"PK\x03\x04": "zip"}
_CONVERTIBLE = {
    b"\x89HDF": "HDF5", b"CDF\x01": "netCDF", b"CDF\x02": "netCDF", b"\xcd\xf3\0\x01": "CDF",
    b"\x93NUMPY": "numpy", b"MATLAB": "MATLAB", b"PAR1": "Parquet",
}  # fmt: skip
# What a user may say of a column. The file settles the rest.
_COLUMN_SETTINGS = (
    "name", "data_type", "unit", "format", "description", "scaling_factor", "offset",
    "missing_constant", "invalid_constant", "valid_minimum", "valid_maximum", "keywords",
)  # fmt: skip


@dataclass(frozen=True)
class Description:
    """A file's records and objects, and the label keywords taken from its header's cards."""

    layout: FileLayout
    keywords: dict[str, Any]
    warnings: list[str]


def describe_file(path: Path, settings: Mapping[str, Any]) -> Description:
    """What a label must say of the file. Raises ArchiverError if PDS3 cannot describe it.

    The settings are those of a manifest's entry. `structure` is the Path of an existing FMT file.
    """
    warnings: list[str] = []
    try:
        pair = None if {"structure", "layout"} & settings.keys() else split_fits(path)
        header = read_header(pair[0] if pair else path)
        layout = _layout(path, header, pair[0] if pair else None, settings, warnings)
        layout = replace(layout, objects=_with_settings(list(layout.objects), settings))
        keywords = mapped_cards(header, settings.get("cards", {}), warnings)
    except OSError as error:
        cause = f"cannot be read: {error.strerror}"
        raise ArchiverError(cause, path=error.filename or path, mend="Give a data file.") from None
    except ArchiverError as error:
        error.path = error.path or str(path)
        raise
    return Description(layout, keywords, [f"{path}: {warning}" for warning in warnings])


def split_fits(path: Path) -> tuple[Path, Path] | None:
    """The header file and the data file, if `path` is half of a FITS file that is kept in two."""
    is_header = path.suffix.upper() in _HEADER_EXTENSIONS
    others = _DATA_EXTENSIONS if is_header else _HEADER_EXTENSIONS
    for extension in (spelt for own in others for spelt in _spellings(own, path.suffix)):
        other = path.with_suffix(extension)
        if other != path and other.is_file():
            header_file, data_file = (path, other) if is_header else (other, path)
            header = read_header(header_file)
            if header and header.is_cut_short and read_header(data_file) is None:
                end = max((part.offset for part in header.parts), default=0)
                if header.format == "FITS" and end >= header_file.stat().st_size:
                    return header_file, data_file
    return None


def _spellings(extension: str, like: str) -> tuple[str, str]:
    """Both cases, that of `like` first: a disk that ignores case would answer to either."""
    return (extension.lower(), extension) if like.islower() else (extension, extension.lower())


def _layout(
    path: Path,
    header: FileHeader | None,
    header_file: Path | None,
    settings: Mapping[str, Any],
    warnings: list[str],
) -> FileLayout:
    head, extension = read_head(str(path), 4096), path.suffix[1:].upper()
    if not head:
        raise ArchiverError("the file is empty", mend="Restore it from its source.")
    if has_label(str(path), head):
        raise ArchiverError("it is a label, or begins with one", mend="Give a data file.")
    if "structure" in settings:
        structure = Path(settings["structure"])
        return structure_layout(path, structure, Finder.around(str(structure.parent)), settings)
    if "layout" in settings:
        return raw_image_layout(path, settings["layout"])
    is_document = object_class(settings.get("object", "").upper()) in ("DOCUMENT", "TEXT")
    if header:
        _refuse_flawed(header, is_split=header_file is not None)
        if header.format == "SPICE":
            return kernel_layout(path, header)
        if header.format != "PDF" and not is_document:
            return header_layout(path, header, header_file, warnings)
    if header or is_document or extension in DOCUMENT_FORMATS.keys() - _PLAIN_TEXT:
        return document_layout(path, header)
    _refuse_binary(path, head)
    return text_layout(path, settings, warnings) or document_layout(path, None)


def _refuse_flawed(header: FileHeader, is_split: bool) -> None:
    if header.damage and not is_split:
        cause = f"the {header.format} file is damaged: {header.damage}"
        raise ArchiverError(cause, mend="Restore it from its source.")
    if header.obstacle:
        reason, mend = header.obstacle
        raise ArchiverError(f"PDS3 cannot describe this {header.format} file: {reason}", mend=mend)


def _refuse_binary(path: Path, head: bytes) -> None:
    convert = f"Convert it with: archiver product {path.name} -o DIR"
    for signature, name in (_PACKED | _CONVERTIBLE).items():
        if head.startswith(signature):
            is_packed = signature in _PACKED and path.suffix.lower() not in (".xlsx", ".npz")
            cause = f"PDS3 cannot describe the inside of a {name} file"
            raise ArchiverError(cause, mend="Unpack it, and label that." if is_packed else convert)
    if head.startswith((b"\xff\xfe", b"\xfe\xff")) and b"\n" in head and head.count(0) > 8:
        raise ArchiverError("it is in UTF-16, and PDS3 text is ASCII", mend=convert)
    if min(head) < ord("\t"):
        mend = (
            'Describe its rows in a FMT file, structure = "ROWS.FMT", or its image with'
            ' samples = 1024 and sample_type = "<u2" in a layout.'
        )
        raise ArchiverError("it is binary, and has no header that gives its layout", mend=mend)


def _with_settings(objects: list[LabelObject], settings: Mapping[str, Any]) -> list[LabelObject]:
    """The object settings go to the first object that is no header; a column's go to any table."""
    at = next(n for n, item in enumerate(objects) if object_class(item.name) != "HEADER")
    main = objects[at]
    name = settings.get("object", main.name).upper()
    kinds = {object_class(name), object_class(main.name)}
    if len(kinds) > 1 and not (main.name == "TABLE" and kinds & {"SERIES", "SPECTRUM", "PALETTE"}):
        cause = f"it holds a {main.name}, which cannot be named {shown(name)}"
        raise ArchiverError(cause, mend=f"Give a name that ends in {object_class(main.name)}.")
    own = {"DOCUMENT_NAME" if "DOCUMENT" in kinds else "NAME": settings.get("title")}
    own |= {
        "DOCUMENT_TOPIC_TYPE": settings.get("topic"),
        "DESCRIPTION": settings.get("description"),
    }
    keywords = {**main.keywords, **{key: value for key, value in own.items() if value}}
    objects[at] = replace(main, name=name, keywords=keywords | settings.get("object_keywords", {}))
    columns = settings.get("columns", {})
    if not isinstance(columns, Mapping):
        mend = "Give settings by name, as columns.TIME = {...}; the file fixes the order."
        raise ArchiverError("the columns of a file that is kept cannot be listed", mend=mend)
    for column, wanted in columns.items():
        objects = _with_column_settings(objects, column, wanted)
    return objects


def _with_column_settings(
    objects: list[LabelObject], column: str, settings: Mapping[str, Any]
) -> list[LabelObject]:
    names = [str(member.keywords["NAME"]) for item in objects for member in item.members]
    if name_key(column) not in map(name_key, names):
        mend = f"{did_you_mean(column, names)} Its columns are: {listed(names, 20) or 'none'}."
        raise ArchiverError(f"it has no column {shown(column)}", mend=mend.strip())
    for key in sorted(settings.keys() - _COLUMN_SETTINGS)[:1]:
        mend = f"The file fixes that. These can be set: {listed(_COLUMN_SETTINGS, 20)}."
        raise ArchiverError(f"{key} cannot be set for column {shown(column)}", mend=mend)
    own = {key.upper(): value for key, value in settings.items() if key != "keywords"}
    own |= settings.get("keywords", {})

    def adjusted(member: LabelObject) -> LabelObject:
        is_meant = name_key(str(member.keywords["NAME"])) == name_key(column)
        return replace(member, keywords={**member.keywords, **own}) if is_meant else member

    return [replace(item, members=list(map(adjusted, item.members))) for item in objects]
