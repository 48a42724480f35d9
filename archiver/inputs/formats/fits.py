"""The binary and ASCII tables of FITS files, read with astropy."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.arithmetic import unpacked
from archiver.inputs.astropy_tables import read_whole
from archiver.inputs.attributes import Attributes, metadata_from
from archiver.inputs.metadata import Column, ColumnMetadata
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.time_scales import TimeBase, scale_named, time_base
from archiver.inputs.variables import Variable
from archiver.wording import listed, shown


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin, options), origin, options)


def _pieces(origin: Origin, options: ReadOptions) -> Iterator[Any]:
    fits = require("astropy.io.fits", "fits", f"reading the FITS file {origin.path}")
    with refusing_damage(origin, "FITS"), Path(origin.path or "").open("rb") as file:
        with warnings.catch_warnings(action="ignore"):
            hdus = fits.open(file, lazy_load_hdus=False, character_as_bytes=True)
        with hdus:
            number = _choose(hdus, origin, options)
            hdu, place = hdus[number], hdus.fileinfo(number)
            if place["datLoc"] + hdu.size > Path(origin.path or "").stat().st_size:
                raise ValueError("it is cut short")
            headers = (hdu.header, hdus[0].header)
            origin.time_scales = next(filter(None, map(_time_scales, headers)), ())
            if _has_astropy_objects(hdu.header):
                yield read_whole(origin, "fits", hdu=number, astropy_native=True)
                return
            columns = [
                Variable(
                    name,
                    (hdu.header["NAXIS2"],),
                    partial(_column, hdu, headers[1], n),
                    _bytes_each(hdu),
                )
                for n, name in enumerate(_names(hdu))
            ]
            yield from variables.pieces(columns, origin, replace(options, table_name=None))


def _names(hdu: Any) -> list[str]:
    names = [str(column.name).replace("/", "_") for column in hdu.columns]
    if len(set(names)) < len(names):
        raise ValueError("two of its columns have one name")
    return names


def _bytes_each(hdu: Any) -> int:
    return int(hdu.header["NAXIS1"] // max(1, hdu.header["TFIELDS"])) + 1


def _choose(hdus: Any, origin: Origin, options: ReadOptions) -> int:
    """The number of the HDU to read: the one that `table` names, or the only table."""
    tables = {n: hdu.name for n, hdu in enumerate(hdus) if "TFIELDS" in hdu.header}
    if not tables:
        raise origin.error(None, "the FITS file holds no table", mend=variables.AS_IMAGE)
    wanted = (options.table_name or "").upper()
    found = [n for n, name in tables.items() if wanted in ("", str(n), name.upper())]
    if len(found) != 1:
        cause = f"the file has no table {shown(wanted)}" if not found else "it holds several tables"
        choices = (
            f'table_name = "{n}"' + f" ({shown(name)})" * bool(name) for n, name in tables.items()
        )
        raise origin.error(None, cause, mend=f"Choose one by number or name: {listed(choices)}.")
    others = [f"HDU {n}" for n, hdu in enumerate(hdus) if n != found[0] and hdu.size]
    if others and not wanted:
        origin.warn("HDUs", None, f"not a table, so left out: {listed(others)}")
    return found[0]


def _has_astropy_objects(header: Any) -> bool:
    """astropy saves a Time as two reals a row, and other objects with YAML in comments."""
    scales = [key[5:] for key in header if key.startswith("TCTYP") and scale_named(header[key])]
    classes = re.findall(r"__class__: ([\w.]+)", "".join(header.get("COMMENT", ())))
    has_times = any(header.get(f"TFORM{number}") == "2D" for number in scales)
    return has_times or any(not name.endswith(".Quantity") for name in classes)


def _column(hdu: Any, primary: Any, number: int, rows: slice) -> Column:
    column = hdu.columns[number]
    code = str(column.format).lstrip("0123456789")[:1]
    records = hdu.data.view(np.ndarray)[rows]
    stored = np.array(records[records.dtype.names[number]])
    metadata = _metadata(hdu.header, primary, number + 1)
    if hdu.header["XTENSION"] == "TABLE":
        return _ascii_column(stored, column, code, metadata)
    gaps: Any = False
    if code == "L":
        values, gaps = stored == ord("T"), stored == 0
    elif code == "X":
        values = np.unpackbits(stored.reshape(len(stored), -1), axis=1)[:, : column.format.repeat]
    elif code in "PQ":
        if (
            "L" in str(column.format)
            or column.null is not None
            or (column.bscale or 1, column.bzero or 0) != (1, 0)
        ):
            raise ValueError(
                f"{column.name} is of variable length, and is logical, scaled or has TNULL"
            )
        cells = [np.array(cell) for cell in hdu.data.field(number)[rows]]
        return Column(
            [cell.astype("S").tobytes() if cell.dtype.kind in "SU" else cell for cell in cells],
            metadata,
        )
    elif code == "A":
        values = np.strings.rstrip(_before_zero(stored), b" ")
    elif stored.dtype.kind in "iuf":
        gaps = np.isnan(stored) if stored.dtype.kind == "f" else stored == column.null
        values = _true_values(stored, column)
    else:
        values = stored
    return Column(np.ma.array(values, mask=gaps), metadata)


def _before_zero(text: Array) -> Array:
    """A zero byte ends a string, and what follows is undefined."""
    matrix = text.view(np.uint8).reshape(-1, text.itemsize)
    kept: Array = matrix * np.logical_and.accumulate(matrix != 0, axis=1)
    return kept.view(text.dtype).reshape(text.shape)


def _true_values(stored: Array, column: Any) -> Array:
    factor, offset = column.bscale or 1, column.bzero or 0
    if stored.dtype.kind == "i" and (factor, offset) == (1, 1 << 8 * stored.itemsize - 1):
        # FITS has no unsigned types, and stores them with this offset.
        unsigned = stored.astype(f"u{stored.itemsize}")
        return np.asarray(unsigned + unsigned.dtype.type(offset))
    return unpacked(stored, factor, offset)


def _ascii_column(stored: Array, column: Any, code: str, metadata: ColumnMetadata) -> Column:
    """Read from its own digits. astropy would turn a blank or null integer into zero."""
    text: Array = np.strings.rstrip(stored, b" ") if code == "A" else np.strings.strip(stored)
    gaps = np.zeros(text.shape, bool)
    if column.null is not None:
        gaps |= np.strings.strip(text) == str(column.null).strip().encode()
    if code == "A":
        return Column(np.ma.array(text, mask=gaps), metadata)
    gaps |= text == b""
    decimals = str(column.format).partition(".")[2].strip("0")
    if code != "I" and decimals and (~gaps & (np.strings.find(text, b".") < 0)).any():
        raise ValueError(f"{column.name} has a real without its decimal point")
    if (column.bscale or 1, column.bzero or 0) != (1, 0):
        plain = np.strings.replace(np.where(gaps, b"0", text), b"D", b"E")
        values = _true_values(plain.astype(np.int64 if code == "I" else np.float64), column)
        return Column(np.ma.array(values, mask=gaps), metadata)
    kind = Kind.INTEGER if code == "I" else Kind.REAL
    return Column(np.ma.array(text, mask=gaps), replace(metadata, kind=kind))


def _time_scales(header: Any) -> tuple[str, ...]:
    return Attributes(
        {key: header[key] for key in ("TIMESYS", "TIMEZONE") if key in header}
    ).time_scales


def _metadata(header: Any, primary: Any, number: int) -> ColumnMetadata:
    """With the time keywords of the FITS standard, section 9."""
    name, unit = str(header.get(f"TTYPE{number}", "")), header.get(f"TUNIT{number}")
    metadata = metadata_from({"unit": unit, "description": header.get(f"TCOMM{number}")})
    declared = str(header.get(f"TCTYP{number}", ""))
    scale = scale_named(declared.partition("(")[0])
    reference = (
        header
        if "MJDREF" in header or "MJDREFI" in header
        else {**_time_keywords(primary), **_time_keywords(header)}
    )
    base = _counted_time(reference, unit) if name.upper() == "TIME" else None
    if not (base or scale):
        return metadata
    return replace(metadata, time_base=replace(base or TimeBase(), scale=scale))


def _time_keywords(header: Any) -> dict[str, Any]:
    return {key: header[key] for key in header if key.startswith(("MJDREF", "TIME"))}


def _counted_time(header: Any, unit: str | None) -> TimeBase | None:
    """The column TIME counts from MJDREF."""
    keys = [key for key in ("MJDREFI", "MJDREFF") if key in header] or ["MJDREF"]
    base = time_base(f"{unit or header.get('TIMEUNIT', 's')} since 1858-11-17")
    if not base or base.epoch is None or keys[0] not in header:
        return None
    days = sum(Fraction(str(header[key])) for key in keys)
    zero = sum(Fraction(str(header.get(key, 0))) for key in ("TIMEZERO", "TIMEOFFS"))
    # Days with 15 digits hold a time only to the microsecond.
    start = round(days * 86400 * 10**6) * 1000 + round(zero * base.step)
    return replace(base, epoch=base.epoch + start)
