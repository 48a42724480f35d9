"""A table as Parquet, a group of rows at a time, with the label's units on its columns."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.export.fields import Field, descriptions, holds_text
from archiver.export.formats import column_names, flat_fields, spelt
from archiver.extras import require
from archiver.reader.products import Part
from archiver.scan.decoding import Values

_ROW_GROUP_BYTES = 2**24


class _Outbox(io.RawIOBase):
    """A file that holds what is written to it only until that is taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(self._pieces[-1])

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def parquet_chunks(part: Part, scaled: bool, label: str) -> Iterator[bytes]:
    """The file's bytes. Its columns are named as those of a CSV export are."""
    if not part.values.dtype.names:
        mend = "Export it as npy or CSV."
        raise ArchiverError("only a table fits in Parquet", path=label, place=part.name, mend=mend)
    arrow = require("pyarrow", "parquet", "writing Parquet")
    parquet = require("pyarrow.parquet", "parquet", "writing Parquet")
    fields, known = flat_fields(part.values.reshape(-1)), descriptions(part)
    units = {n: d.unit for n, d in known.items() if d.unit and (scaled or not d.is_scaled)}
    columns = [(field.name, column) for field in fields for column in _columns(arrow, field)]
    schema = arrow.schema(
        arrow.field(name, column.type, metadata={"unit": units[own]} if own in units else None)
        for name, (own, column) in zip(column_names(fields, part), columns, strict=True)
    )
    outbox, waiting = _Outbox(), []
    with parquet.ParquetWriter(outbox, schema) as writer:
        for batch in part.batches():
            arrays = [c for field in flat_fields(batch.reshape(-1)) for c in _columns(arrow, field)]
            if [array.type for array in arrays] != schema.types:
                cause = "a number is too large for the type of its column"
                raise ArchiverError(cause, path=label, place=part.name, mend="Export it as CSV.")
            waiting.append(arrow.record_batch(arrays, schema=schema))
            if sum(each.nbytes for each in waiting) >= _ROW_GROUP_BYTES:
                writer.write_table(arrow.Table.from_batches(waiting))
                waiting.clear()
                yield outbox.take()
        if waiting:
            writer.write_table(arrow.Table.from_batches(waiting))
    yield outbox.take()


def _columns(arrow: Any, field: Field) -> Iterator[Any]:
    """One Arrow array for each item of the field. Numbers that Arrow cannot hold become text."""
    values: Values = field.values
    if holds_text(values) or values.dtype.kind == "O" or values.itemsize > 8:
        kind, values = arrow.string(), values if holds_text(values) else spelt(values)
    else:
        kind = arrow.from_numpy_dtype(values.dtype)
    for item in np.ndindex(values.shape[1:]):
        own, mask = (np.ascontiguousarray(each[:, *item]) for each in (values, field.mask))
        yield arrow.array(own, kind, mask=mask if mask.any() else None)
