"""The label objects for the parts that a FITS, VICAR or picture header gives."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.headers import FileHeader, FitsColumn, FitsTable, HeaderArea, Raster
from archiver.headers.fits import BLOCK_BYTES
from archiver.labelling.cards import label_text
from archiver.odl import Symbol
from archiver.scan.chunks import file_chunks, slices
from archiver.writers.files import FileLayout
from archiver.writers.protocol import LabelObject

_MOST_AXES = 6
_LONGEST_PREFIX = 20  # Of an object's name, so that its pointer is a legal keyword.
_ROWS_AT_ONCE = 4096


def header_layout(
    path: Path, header: FileHeader, header_file: Path | None, warnings: list[str]
) -> FileLayout:
    """The layout of the file. With a `header_file`, the last part's data are the whole file."""
    if not (header.rasters or header.tables):
        mend = "Archive it as a document, or give a file with an image or a table."
        raise ArchiverError(f"the {header.format} file holds no data", mend=mend)
    size, parts = path.stat().st_size, list(header.parts)
    if header_file:
        parts[-1] = replace(parts[-1], offset=0)
        if size < parts[-1].size:
            cause = f"it has {size:,} bytes, but {header_file.name} needs {parts[-1].size:,}"
            raise ArchiverError(cause, mend="Restore it from its source.")
    pages = header.rasters
    if pages[1:] and any(page.encoding for page in pages):
        mend = "Save each page as a file of its own, or save it without compression or tiles."
        raise ArchiverError(f"PDS3 cannot point to each of {len(pages)} encoded pages", mend=mend)
    objects = []
    for part, prefix in zip(parts, _prefixes(header), strict=True):
        if isinstance(part, HeaderArea):
            item = _header_object(part)
        elif isinstance(part, FitsTable):
            item = _table_object(path, part, warnings)
        else:
            item = _array_object(part) if _is_array(part) else image_object(part)
        file = header_file.name if header_file and part is not parts[-1] else None
        objects.append(replace(item, name=prefix + item.name, file=file))
    record = {"FITS": BLOCK_BYTES, "VICAR": header.cards.get("RECSIZE")}.get(header.format)
    if isinstance(record, int) and record and size % record == 0:
        return FileLayout("FIXED_LENGTH", record, size // record, objects)
    return FileLayout(objects=objects)


def _prefixes(header: FileHeader) -> list[str]:
    """What comes before each part's class in its name: SCI_ in SCI_HEADER and SCI_IMAGE."""
    if header.format == "VICAR":
        areas = (
            part.name or "IMAGE" if isinstance(part, HeaderArea) else "" for part in header.parts
        )
        return [name and f"{name}_" for name in areas]
    if header.format != "FITS":
        return [f"PAGE_{n + 1}_" if n else "" for n in range(len(header.parts))]
    names = [_identifier(part.name) for part in header.parts if isinstance(part, HeaderArea)]
    is_lone, uses, prefixes = len(header.rasters) + len(header.tables) == 1, Counter(names), []
    unit = -1
    for part in header.parts:
        unit += isinstance(part, HeaderArea)
        name = names[unit]
        if not name or uses[name] > 1:
            name = f"{name[: _LONGEST_PREFIX - 4].rstrip('_') or 'EXTENSION'}_{unit}"
        is_plain = unit == 0 or (is_lone and not isinstance(part, HeaderArea))
        prefixes.append("" if is_plain else f"{name}_")
    return prefixes


def _identifier(text: str) -> str:
    word = re.sub(r"[^A-Z0-9]+", "_", text.upper())[:_LONGEST_PREFIX].strip("_")
    return word if word[:1].isalpha() else ""


def _header_object(area: HeaderArea) -> LabelObject:
    is_binary = area.type != "FITS" and area.name == "BINARY"
    keywords = {
        "BYTES": area.size,
        "HEADER_TYPE": area.type,
        # Neither has line ends, which the ASCII interchange format would promise.
        "INTERCHANGE_FORMAT": "BINARY",
        "DESCRIPTION": "The binary header records of the VICAR file." if is_binary else None,
    }
    return LabelObject("HEADER", keywords, offset=area.offset)


def _is_array(raster: Raster) -> bool:
    return len(raster.axes) not in (0, 2, 3)


def _scaling(part: Raster | FitsColumn) -> dict[str, Any]:
    """True value = OFFSET + SCALING_FACTOR x stored value, in FITS as in PDS3."""
    is_scaled = (part.scale, part.zero) != (1, 0)
    return {
        "SCALING_FACTOR": part.scale if is_scaled else None,
        "OFFSET": part.zero if is_scaled else None,
        "MISSING_CONSTANT": label_text(part.blank) or None
        if isinstance(part.blank, str)
        else part.blank,
        "UNIT": label_text(part.unit) or None,
    }


def image_object(raster: Raster) -> LabelObject:
    """The IMAGE that describes a raster."""
    is_banded = raster.bands > 1 or len(raster.axes) == 3
    keywords = {
        "ENCODING_TYPE": raster.encoding,
        "LINES": raster.lines,
        "LINE_SAMPLES": raster.samples,
        "BANDS": raster.bands if is_banded else None,
        "BAND_STORAGE_TYPE": Symbol(raster.storage) if is_banded else None,
        "SAMPLE_TYPE": Symbol(raster.type.name),
        "SAMPLE_BITS": raster.bits,
        "LINE_PREFIX_BYTES": raster.prefix or None,
        "LINE_SUFFIX_BYTES": raster.suffix or None,
        **_scaling(raster),
        "NOTE": "The samples are indices into the file's palette." if raster.has_palette else None,
    }
    return LabelObject("IMAGE", keywords, offset=raster.offset)


def _array_object(raster: Raster) -> LabelObject:
    if len(raster.axes) > _MOST_AXES:
        cause = f"PDS3 cannot describe an array of {len(raster.axes)} axes"
        raise ArchiverError(cause, mend=f"Reshape it to at most {_MOST_AXES}.")
    element = {"NAME": "VALUE", "DATA_TYPE": raster.type.name, "BYTES": raster.bits // 8}
    keywords = {
        "NAME": "VALUES",
        "INTERCHANGE_FORMAT": "BINARY",
        "AXES": len(raster.axes),
        "AXIS_ITEMS": raster.axes[::-1] if raster.axes[1:] else raster.axes[0],
    }
    members = [LabelObject("ELEMENT", element | _scaling(raster))]
    return LabelObject("ARRAY", keywords, members, offset=raster.offset)


def _table_object(path: Path, table: FitsTable, warnings: list[str]) -> LabelObject:
    members, seen = [], Counter[str]()
    for number, column in enumerate(table.columns, 1):
        name = label_text(column.name)
        seen[name.upper()] += 1
        if seen[name.upper()] > 1:
            warnings.append(f"two columns are named {name}; one is now {name}_{number}")
            name = f"{name}_{number}"
        members.append(_column_object(column, number, name))
    keywords = {
        "INTERCHANGE_FORMAT": "ASCII" if table.is_ascii and _is_text(path, table) else "BINARY",
        "ROWS": table.rows,
        "COLUMNS": len(members),
        "ROW_BYTES": table.row_bytes,
    }
    return LabelObject("TABLE", keywords, members, offset=table.offset)


def _column_object(column: FitsColumn, number: int, name: str) -> LabelObject:
    remarks = [label_text(column.comment)]
    remarks += ["A FITS logical value: T or F."] * (column.code == "L")
    if "," in column.dimensions:
        remarks.append(f"Its axes, fastest first, are {label_text(column.dimensions)}.")
    keywords = {
        "COLUMN_NUMBER": number,
        "NAME": name,
        "DATA_TYPE": column.type.name,
        "START_BYTE": column.start + 1,
        "BYTES": column.size,
        "ITEMS": column.items if column.items > 1 else None,
        "ITEM_BYTES": column.item_bytes if column.items > 1 else None,
        **_scaling(column),
        "DESCRIPTION": " ".join(filter(None, remarks)) or None,
    }
    return LabelObject("COLUMN", keywords)


def _is_text(path: Path, table: FitsTable) -> bool:
    """Whether every row of a TABLE extension ends in CR LF, as an ASCII table of PDS3 must.

    Raises ArchiverError for a number whose decimal point is only implied by its TFORM.
    """
    stride, is_text = table.row_bytes, table.row_bytes > 2
    reals = [column for column in table.columns if re.search(r"\.0*[1-9]", column.form)]
    end = table.offset + table.size
    for rows in file_chunks(str(path), table.offset, end, stride * _ROWS_AT_ONCE):
        is_text = is_text and set(slices(rows, stride, stride - 2, stride)) == {b"\r\n"}
        for column in reals:
            cells = slices(rows, stride, column.start, column.start + column.size)
            whole = {cell.strip().decode("latin-1") for cell in cells if b"." not in cell}
            if any(text.strip("+-0") and text != str(column.blank).strip() for text in whole):
                cause = f"column {column.name} has numbers whose point {column.form} only implies"
                raise ArchiverError(cause, mend="Rewrite the table with its decimal points.")
    return is_text
