"""The layouts of files that the user describes: with a FMT file, or with the shape of an image."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.headers import Raster
from archiver.headers.model import integer_type
from archiver.labelling.from_header import image_object
from archiver.labelling.text_tables import text_layout
from archiver.layout import DataType, Finder, Resolver, Row, data_type
from archiver.layout.rows import read_row
from archiver.layout.types import TYPES
from archiver.odl import read_label
from archiver.wording import counted, did_you_mean, listed, shown
from archiver.writers.files import FileLayout
from archiver.writers.protocol import LabelObject

_STORAGE = {"BSQ": "BAND_SEQUENTIAL", "BIL": "LINE_INTERLEAVED", "BIP": "SAMPLE_INTERLEAVED"}
_LEAST = {"lines": 1, "samples": 1, "bands": 1, "sample_bits": 1, "row_bytes": 1}
_LEAST |= {"offset": 0, "line_prefix_bytes": 0, "line_suffix_bytes": 0}
_NUMPY_TYPE = re.compile(r"([<>]?)([uif])([1248])")

LAYOUT_SCHEMA: dict[str, Any] = {
    "type": "object",
    "additionalProperties": False,
    "properties": {key: {"type": "integer", "minimum": least} for key, least in _LEAST.items()}
    | {"sample_type": {"type": "string"}, "storage": {"type": "string"}},
}


def raw_image_layout(path: Path, layout: Mapping[str, Any]) -> FileLayout:
    """An IMAGE that runs to the end of the file. Without `lines`, the size decides them."""
    _validate(layout)
    for key in ("samples", "sample_type"):
        if key not in layout:
            mend = 'For example: samples = 1024 and sample_type = "<u2".'
            raise ArchiverError(f"the layout of an image needs {key}", mend=mend)
    stored, bits = _sample_type(layout["sample_type"], layout.get("sample_bits"))
    offset, bands = layout.get("offset", 0), layout.get("bands", 1)
    storage = layout.get("storage", "" if bands > 1 else "BSQ").upper()
    storage = _STORAGE.get(storage, storage)
    if storage not in _STORAGE.values():
        mend = 'Give storage = "BSQ" (band by band), "BIL" (line by line) or "BIP" (by pixel).'
        raise ArchiverError("the layout does not say how the bands are stored", mend=mend)
    margins = {key: layout.get(f"line_{key}_bytes", 0) for key in ("prefix", "suffix")}
    line = Raster(offset, 1, layout["samples"], bands, bits, stored, storage, **margins)
    size = path.stat().st_size
    lines = _whole_count(size - offset, line.size, "line", layout.get("lines"))
    record = line.size if storage == "SAMPLE_INTERLEAVED" else line.size // bands
    return _in_records(image_object(replace(line, lines=lines)), size, record)


def structure_layout(
    path: Path, structure: Path, finder: Finder, settings: Mapping[str, Any]
) -> FileLayout:
    """A table whose columns are those of a FMT file, and whose rows fill the file."""
    layout, row = settings.get("layout", {}), _read_structure(structure, finder)
    _validate(layout)
    if all(leaf.column.type and leaf.column.type.is_text for leaf in row.leaves) and not layout:
        text = text_layout(path, settings, [], row)
        assert text
        *headers, table = text.objects
        return replace(text, objects=[*headers, replace(table, structure=structure.name)])
    row_bytes = layout.get("row_bytes", max(member.end for member in row.members))
    offset, size = layout.get("offset", 0), path.stat().st_size
    keywords = {
        "INTERCHANGE_FORMAT": "BINARY",
        "ROWS": _whole_count(size - offset, row_bytes, "row", None),
        "COLUMNS": len(row.leaves),
        "ROW_BYTES": row_bytes,
    }
    table = LabelObject("TABLE", keywords, structure=structure.name, offset=offset)
    return _in_records(table, size, row_bytes)


def _read_structure(path: Path, finder: Finder) -> Row:
    fragment = read_label(path.absolute(), fragment=True)
    root = Resolver(finder).resolve(fragment).root
    row = read_row(root, None, None, any(block.name == "FIELD" for block in root.blocks))
    if row.unresolved:
        cause = "it gives no usable columns" if not row.members else row.unresolved
        raise ArchiverError(cause, path=path, mend=f"See: archiver check {path}")
    return row


def _validate(layout: Mapping[str, Any]) -> None:
    known = LAYOUT_SCHEMA["properties"]
    for key, value in layout.items():
        if key not in known:
            mend = did_you_mean(key, known) or f"Its settings are: {listed(known, 20)}."
            raise ArchiverError(f"a layout has no setting {shown(key)}", mend=mend)
        if key in _LEAST and (type(value) is not int or value < _LEAST[key]):
            raise ArchiverError(f"{key} must be a whole number of at least {_LEAST[key]}")


def _sample_type(name: str, bits: int | None) -> tuple[DataType, int]:
    """From numpy's spelling, which must give the byte order, or from a PDS3 type and its bits."""
    stored = data_type(name)
    if (match := _NUMPY_TYPE.fullmatch(name)) and (match[1] or match[3] == "1"):
        order, bits = match[1] or ">", 8 * int(match[3])
        real = TYPES["IEEE_REAL" if order == ">" else "PC_REAL"]
        stored = real if match[2] == "f" else integer_type(match[2] == "i", order)
    if not (stored and bits and bits % 8 == 0 and bits // 8 in stored.widths):
        mend = (
            'Give sample_type = "u1", "<u2", ">i2", "<f4" or the like; or a PDS3 type, such as'
            " LSB_INTEGER, with sample_bits = 16."
        )
        raise ArchiverError(
            f"'{shown(name)}' does not give the order and size of a sample", mend=mend
        )
    return stored, bits


def _whole_count(size: int, each: int, noun: str, stated: int | None) -> int:
    count, rest = divmod(max(size, 0), each)
    if rest or not count or stated not in (None, count):
        held = f"{counted(count, noun)} of {each:,} bytes" + f" and {rest:,} more" * bool(rest)
        cause = f"its data are {held}" + (f", not {stated:,}" if stated else "")
        mend = "Correct the layout, or skip a header with offset = N; or the file is cut."
        raise ArchiverError(cause, mend=mend)
    return count


def _in_records(item: LabelObject, size: int, record: int) -> FileLayout:
    """The file has records of a row or line if any header is a whole number of them."""
    objects = [item]
    if item.offset:
        keywords = {"BYTES": item.offset, "HEADER_TYPE": "UNK", "INTERCHANGE_FORMAT": "BINARY"}
        objects.insert(0, LabelObject("HEADER", keywords, offset=0))
    record = 1 if size % record else record
    return FileLayout("FIXED_LENGTH", record, size // record, objects)
