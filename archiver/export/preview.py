"""A first look at an array, as lines of text for a terminal."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from archiver.export.fields import (
    Description,
    Field,
    descriptions,
    fields_of,
    holds_records,
    holds_text,
)
from archiver.export.formats import spelt
from archiver.layout import Image, Qube
from archiver.reader.products import Part
from archiver.wording import counted, shown

_ITEMS_SHOWN = 3
_GAP = "  "
_ABSENT = "--"


def preview(part: Part, rows: int, width: int, scaled: bool) -> Iterator[str]:
    """At most `rows` rows. Columns that do not fit in `width` follow in further blocks."""
    array, name, units = part.values, shown(part.name), descriptions(part)
    if array.dtype.names is not None:
        total, batches = array.size if part.rows is None else part.rows, _first_rows(part, rows)
        columns = [
            _column(pieces, _unit(units[pieces[0].name], scaled))
            for pieces in zip(*batches, strict=True)
        ]
        yield f"{name}: {counted(total, 'row')}, {counted(len(columns), 'column')}"
        yield from _blocks(columns, width)
        left = total - rows
    elif array.dtype.kind == "U" and not array.ndim:
        lines = str(array).splitlines()
        yield f"{name}: {counted(len(lines), 'line')} of text"
        yield from (_GAP + shown(line.rstrip(), width - len(_GAP)) for line in lines[:rows])
        left = len(lines) - rows
    else:
        unit = _unit(units[""], scaled)
        yield f"{name}: {_extent(part)}, {array.dtype}" + (f", {unit}" if unit else "")
        yield from _grid(next(fields_of(array)), rows, width)
        left = 0
    if left > 0:
        yield f"{_GAP}... and {left:,} more"


def _first_rows(part: Part, rows: int) -> Iterator[list[Field]]:
    """The fields of each batch that has some of the first rows. No later batch is read."""
    for batch in part.batches():
        yield list(fields_of(batch.reshape(-1)[:rows]))
        if (rows := rows - batch.size) <= 0:
            return


def _unit(description: Description, scaled: bool) -> str:
    if description.is_scaled and not scaled:
        return "(unscaled)"
    return shown(description.unit or "", 30)


def _extent(part: Part) -> str:
    shape = part.values.shape
    is_picture = isinstance(part.item, Image) or (isinstance(part.item, Qube) and len(shape) == 3)
    if is_picture and sorted(getattr(part.item, "axis_names", ())) in (
        [],
        ["BAND", "LINE", "SAMPLE"],
    ):
        return " x ".join(map(counted, shape, ("band", "line", "sample")[-len(shape) :]))
    return " x ".join(f"{size:,}" for size in shape) + " values" if shape else "1 value"


def _texts(field: Field) -> list[str]:
    if holds_records(field.values):
        return [f"[{counted(len(record), 'value')}]" for record in field.values.flat]
    return [shown(text) for text in np.where(field.mask, _ABSENT, spelt(field.values)).flat]


def _column(pieces: Sequence[Field], unit: str) -> list[str]:
    field = pieces[0]
    cells, count = [], field.values[:1].size
    rows = (zip(each.values[:, None], each.mask[:, None], strict=True) for each in pieces)
    for values, mask in chain.from_iterable(rows):
        texts = _texts(Field((), values.ravel()[:_ITEMS_SHOWN], mask.ravel()[:_ITEMS_SHOWN]))
        more = f" ... {count:,} in all" if count > _ITEMS_SHOWN else ""
        cells.append(f"[{' '.join(texts)}{more}]" if field.values.ndim > 1 else texts[0])
    cells = [shown(field.name), unit, *cells]
    width = max(map(len, cells))
    return [c.ljust(width) if holds_text(field.values) else c.rjust(width) for c in cells]


def _blocks(columns: list[list[str]], width: int) -> Iterator[str]:
    blocks: list[list[list[str]]] = []
    room = 0
    for column in columns:
        if (room := room - len(_GAP + column[0])) < 0:
            blocks.append([])
            room = width - len(_GAP + column[0])
        blocks[-1].append(column)
    for number, block in enumerate(blocks):
        lines = [(_GAP + _GAP.join(cells)).rstrip() for cells in zip(*block, strict=True)]
        yield from [""] * bool(number) + (lines if lines[1] else lines[:1] + lines[2:])


def _grid(field: Field, rows: int, width: int) -> Iterator[str]:
    if not field.values.size:
        return
    values, mask = (a.reshape(-1, a.shape[-1] if a.ndim else 1) for a in field[1:])
    if values.dtype.kind in "iuf" and (known := values[~mask & ~np.isnan(values)]).size:
        absent = f"; {values.size - known.size:,} absent" if known.size < values.size else ""
        yield f"{_GAP}from {known.min()!s} to {known.max()!s}{absent}"
    corner = slice(rows), slice(width // 3)
    texts = np.array(_texts(Field((), values[corner], mask[corner])), object)
    size = max(map(len, texts), default=0) + len(_GAP)
    count = max((width - 4) // size, 1)
    for row in texts.reshape(values[corner].shape):
        yield "".join(t.rjust(size) for t in row[:count]) + " ..." * (values.shape[1] > count)
    if len(values) > rows:
        yield f"{_GAP}..."
