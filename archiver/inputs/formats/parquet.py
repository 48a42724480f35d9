"""Parquet files, read with pyarrow."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from archiver.errors import missing_extra
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import (
    TableSource,
    from_pieces,
    refusing_damage,
    rows_in_chunk,
)


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin), origin, options)


def _pieces(origin: Origin) -> Iterator[Any]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", f"reading {origin.path}") from None
    with (
        refusing_damage(origin, pyarrow.ArrowException, OSError),
        Path(origin.path or "").open("rb") as file,
    ):
        stored = pyarrow.parquet.ParquetFile(file)
        # pandas stores unnamed row numbers under such names.
        wanted = [
            field.name
            for field in stored.schema_arrow
            if not (
                field.name.startswith("__index_level_") and pyarrow.types.is_integer(field.type)
            )
        ]
        if stored.metadata.num_rows:
            yield from stored.iter_batches(rows_in_chunk(16 * len(wanted)), columns=wanted)
        else:
            yield stored.read(wanted)
