"""Arrays as CSV, JSON and npy. Every number is written with the digits that give it back."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.export.fields import Field, descriptions, fields_of, holds_records, holds_text, padded
from archiver.reader.conversion import UnreadableError, loses_digits
from archiver.reader.products import Part
from archiver.reader.tables import distinct
from archiver.scan.decoding import Values

JSON_FORMAT_VERSION = 1

_CELLS_AT_ONCE = 2**17
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]').search
# What a spreadsheet program would run: all but a lone sign or a signed number.
_FORMULA = re.compile(r"\s*(?![+-]+$|[+-](?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?$)[=+@-]").match
_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


def spelt(values: Values) -> Values:
    """Each value as a string, in an array of objects."""
    flat = values.ravel()
    if values.dtype.kind == "S":
        flat = np.strings.decode(flat, "latin-1")
    is_native = values.dtype.kind in "iuUO" or values.dtype == np.float64
    texts = np.empty(flat.size, object)
    texts[:] = list(map(str, flat.tolist())) if is_native else flat.astype(str).tolist()
    if values.dtype.kind == "f":
        odd = ~np.isfinite(flat)
        texts[odd] = [_NOT_FINITE[text] for text in texts[odd]]
    elif values.dtype.kind == "O":
        texts[flat != flat] = "NaN"
    return texts.reshape(values.shape)


def _row_slices(rows: int, cells_in_row: int) -> Iterator[slice]:
    step = max(_CELLS_AT_ONCE // max(cells_in_row, 1), 1)
    return (slice(first, first + step) for first in range(0, rows, step))


def cell_names(field: Field) -> Iterator[str]:
    """PAIR_2.X for column X in the second repetition of container PAIR."""
    levels = (
        [name + "".join(f"_{at + 1}" for at in index) for index in np.ndindex(shape)]
        for name, shape in field.path
    )
    return map(".".join, product(*levels))


def _real_fields(field: Field) -> list[Field]:
    if field.values.dtype.kind != "c":
        return [field]
    halves = ("REAL", field.values.real), ("IMAGINARY", field.values.imag)
    return [Field((*field.path, (name, ())), values, field.mask) for name, values in halves]


def flat_fields(rows: Values) -> list[Field]:
    """A table's fields, with records padded and complex numbers in two halves."""
    return [half for field in fields_of(rows) for half in _real_fields(padded(field))]


def column_names(fields: list[Field], part: Part) -> list[str]:
    """A distinct name for each value in a row."""
    return distinct(name or part.name for field in fields for name in cell_names(field))


class Csv:
    """Writes CSV. `guarded` counts text cells that got an apostrophe, so as not to be formulas."""

    def __init__(self, verbatim: bool) -> None:
        self.verbatim = verbatim
        self.guarded = 0

    def chunks(self, part: Part) -> Iterator[bytes]:
        """A table has a row of names. An image is a grid, its bands one after another."""
        for number, array in enumerate(part.batches()):
            is_grid = array.ndim > 1 and not array.dtype.names
            array = array.reshape(-1, array.shape[-1] or 1) if is_grid else array.reshape(-1)
            fields = list(map(padded, fields_of(array))) if is_grid else flat_fields(array)
            if not is_grid and not number:
                yield (",".join(map(self._text, column_names(fields, part))) + "\n").encode()
            width = sum(field.values[:1].size for field in fields)
            for rows in _row_slices(len(array) if fields else 0, width):
                cells = np.hstack([self._cells(field, rows) for field in fields])
                yield "".join((",".join(row) or '""') + "\n" for row in cells.tolist()).encode()

    def _cells(self, field: Field, rows: slice) -> Values:
        cells = spelt(field.values[rows])
        cells[field.mask[rows]] = ""
        if holds_text(field.values):
            cells = np.array(list(map(self._text, cells.flat)), object).reshape(cells.shape)
        return cells.reshape(len(cells), -1)

    def _text(self, text: str) -> str:
        if not self.verbatim and _FORMULA(text):
            self.guarded += 1
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES(text) else text


def json_chunks(parts: Iterable[Part], scaled: bool) -> Iterator[bytes]:
    yield b'{"format_version": %d, "objects": {' % JSON_FORMAT_VERSION
    for number, part in enumerate(parts):
        units = {
            name or part.name: description.unit
            for name, description in descriptions(part).items()
            if description.unit and (scaled or not description.is_scaled)
        }
        head = json.dumps({"class": part.item.kind, "shape": part.values.shape, "units": units})
        yield f'{"," * bool(number)}\n{json.dumps(part.name)}: {head[:-1]}, "data": '.encode()
        values, mask = np.ma.getdata(part.values), np.ma.getmaskarray(part.values)
        if not values.ndim:
            yield f"{_json(values[None], mask[None])[0]}}}".encode()
            continue
        yield b"["
        for rows in _row_slices(len(values) if values.size else 0, values[:1].nbytes // 4):
            text = ",\n".join(_json(values[rows], mask[rows]))
            yield f"{',' * bool(rows.start)}\n{text}".encode()
        yield b"\n]}"
    yield b"\n}}\n"


def _json(values: Values, mask: Values) -> list[str]:
    """The JSON text of each index of the first axis."""
    shape, kind = values.shape, values.dtype.kind
    values, mask = values.ravel(), mask.ravel()
    if values.dtype.names is not None:
        keys = [f"{json.dumps(name)}: " for name in values.dtype.names]
        columns = [_json(values[name], mask[name]) for name in values.dtype.names]
        rows = zip(*columns, strict=True) if columns else [()] * values.size
        texts = ["{" + ", ".join(map(str.__add__, keys, row)) + "}" for row in rows]
    else:
        if holds_records(values):
            records = ((np.ma.getdata(each), np.ma.getmaskarray(each)) for each in values)
            cells = np.array([f"[{', '.join(_json(*record))}]" for record in records], object)
        elif kind == "c":
            pairs = np.stack([values.real, values.imag], axis=-1)
            cells = np.array(_json(pairs, np.zeros(pairs.shape, bool)), object)
        else:
            cells = spelt(values)
            as_text = (
                ~np.isfinite(values) if kind == "f" else np.full(values.shape, holds_text(values))
            )
            cells[as_text] = list(map(json.dumps, cells[as_text]))
            cells = np.where(values, "true", "false").astype(object) if kind == "b" else cells
        cells[
            mask | (values != values if kind in "fO" and not holds_records(values) else False)
        ] = "null"
        texts = cells.tolist()
    for axis in range(len(shape) - 1, 0, -1):
        size, count = shape[axis], int(np.prod(shape[:axis]))
        texts = [f"[{', '.join(texts[at * size : (at + 1) * size])}]" for at in range(count)]
    return texts


def npy_bytes(part: Part, label: str) -> bytes:
    """The format has no masks and no ragged rows, so absent numbers are NaN."""
    array, file = part.values, io.BytesIO()
    try:
        filled = _filled(np.ma.getdata(array), np.ma.getmaskarray(array), "")
    except UnreadableError as error:
        mend = "Export it as CSV or JSON, which hold any number and can mark one as absent."
        raise ArchiverError(str(error), path=label, place=part.name, mend=mend) from None
    if filled.dtype.kind in "iuf" and filled.flags.c_contiguous:
        # np.save would hold one more copy of the values as it writes them.
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(filled))
        return b"".join([file.getvalue(), filled.reshape(-1).view(np.uint8).data])
    np.save(file, filled, allow_pickle=False)
    return file.getvalue()


def _filled(values: Values, mask: Values, name: str) -> Values:
    if values.dtype.names is not None:
        fields = {own: _filled(values[own], mask[own], own) for own in values.dtype.names}
        described: Any = [(own, a.dtype, a.shape[values.ndim :]) for own, a in fields.items()]
        whole = np.empty(values.shape, described)
        for own, field in fields.items():
            whole[own] = field
        return whole
    _, values, mask = padded(Field(((name, ()),), values, mask))
    if values.dtype.kind == "O" and not holds_text(values):
        raise UnreadableError(f"{name} has a number that no numpy type holds", "")
    values = values.astype(str) if values.dtype.kind == "O" else values
    if not mask.any():
        return values
    if values.dtype.kind in "SU":
        return np.where(mask, "", values)
    if (wrong := loses_digits(values) & ~mask).any():
        raise UnreadableError(f"{values[wrong][0]} would lose digits as a real number", "")
    return np.where(mask, np.nan, values if values.dtype.kind in "fc" else values.astype(float))
