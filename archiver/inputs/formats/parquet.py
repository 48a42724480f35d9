"""Parquet files, read with pyarrow."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.astropy_tables import SavedHeader, read_whole
from archiver.inputs.attributes import Attributes
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.variables import Variable, rows_in_chunk


def read(origin: Origin, options: ReadOptions) -> TableSource:
    parquet = require("pyarrow.parquet", "parquet", f"reading the Parquet file {origin.path}")
    with refusing_damage(origin, "Parquet"), Path(origin.path or "").open("rb") as file:
        notes = parquet.read_schema(file).metadata or {}
        saved = notes.get(b"table_meta_yaml")
        header = SavedHeader(saved.decode(), origin) if saved else None
        frame = Attributes(json.loads(notes.get(b"PANDAS_ATTRS", b"{}")))
        origin.time_scales = header.time_scales if header else frame.table_scales
        if header and header.has_objects:
            table = read_whole(origin, "parquet")
            return from_pieces(lambda: iter([table]), origin, options)
    source = from_pieces(partial(_pieces, parquet, origin, options), origin, options)
    return replace(source, metadata={**source.metadata, **header.metadata}) if header else source


def _pieces(parquet: Any, origin: Origin, options: ReadOptions) -> Iterator[Any]:
    with refusing_damage(origin, "Parquet"), Path(origin.path or "").open("rb") as file:
        stored = parquet.ParquetFile(file)
        wanted = _wanted(stored.schema_arrow, origin, options)
        old_times = [column.name for column in stored.schema if column.physical_type == "INT96"]
        if old_times and _wrap_round(parquet, file, old_times):
            stored = parquet.ParquetFile(file, coerce_int96_timestamp_unit="us")
            message = "its INT96 times reach outside 1678 to 2261, so are read to the microsecond"
            origin.warn("INT96", None, message)
        step, done = rows_in_chunk(8 * len(wanted)), 0
        has_rows = stored.metadata.num_rows
        for batch in (
            stored.iter_batches(step, columns=wanted) if has_rows else [stored.read(wanted)]
        ):
            yield _with_range_index(_with_index_named(batch), stored, done)
            done += len(batch)


def _wanted(schema: Any, origin: Origin, options: ReadOptions) -> list[str]:
    # pandas stores unnamed row numbers under such names.
    names = [
        field.name
        for field in schema
        if not (field.name.startswith("__index_level_") and "int" in str(field.type))
    ]
    if options.variables:
        columns = [Variable(name, (0,), id) for name in names]
        return [one.path for one in variables.choose(columns, origin, options)]
    return names


def _wrap_round(parquet: Any, file: Any, names: list[str]) -> bool:
    """Whether some INT96 time is too far from 1970 to count in 64 bits of nanoseconds."""
    coarse = parquet.ParquetFile(file, coerce_int96_timestamp_unit="ms")
    for batch in coarse.iter_batches(columns=names):
        for column in batch.columns:
            times = column.drop_null().to_numpy(zero_copy_only=False)
            if ((times < np.datetime64("1678")) | (times >= np.datetime64("2262"))).any():
                return True
    return False


def _with_index_named(batch: Any) -> Any:
    """An unnamed pandas index is called INDEX, as it is in a frame in memory."""
    names = batch.schema.names
    unnamed = [name for name in names if name.startswith("__index_level_")]
    if not unnamed:
        return batch
    is_free = len(unnamed) == 1 and "INDEX" not in map(str.upper, names)
    new = {name: "INDEX" if is_free else name.strip("_").upper() for name in unnamed}
    renamed = batch.rename_columns([new.get(name, name) for name in names])
    return renamed.replace_schema_metadata(batch.schema.metadata)


def _with_range_index(batch: Any, stored: Any, done: int) -> Any:
    """pandas saves an evenly spaced index as a start and a step. With a name, it is a column."""
    import pyarrow

    about = json.loads((stored.schema_arrow.metadata or {}).get(b"pandas", b"{}"))
    for index in about.get("index_columns", ()):
        if isinstance(index, dict) and index.get("name") not in (None, *batch.schema.names):
            if len(range(index["start"], index["stop"], index["step"])) != stored.metadata.num_rows:
                raise ValueError(f"its index {index['name']} does not have one value a row")
            values = index["start"] + index["step"] * np.arange(done, done + len(batch))
            batch = batch.add_column(0, str(index["name"]), pyarrow.array(values))
    return batch
