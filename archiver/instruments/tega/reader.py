"""Reads hops and sweeps back as flat tables, with one row for each measurement."""

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tega.definitions import ProductKind, Records, product_kinds
from archiver.instruments.tega.rows import Array, flat_rows


def flatten(name: str, table: Array) -> Array:
    """One row for each measurement of a table of hops or sweeps; any other table as it is."""
    for kind in product_kinds().values():
        if kind.records and kind.records.name in (table.dtype.names or ()):
            _require_known_layout(name, table, kind, kind.records)
            return flat_rows(kind, kind.records, table)
    return table


def _require_known_layout(name: str, table: Array, kind: ProductKind, records: Records) -> None:
    mend = "Run archiver check on the label. The table can still be read as it is stored."
    stored = table[records.name]
    for fields, held in [(kind.columns, table), (records.columns, stored)]:
        for field in fields:
            shape = (field.items,) if field.items else ()
            if field.name not in (held.dtype.names or ()) or held.dtype[field.name].shape != shape:
                cause = f"{field.name} is missing or is not as {kind.name} has it"
                raise ArchiverError(cause, place=name, mend=mend)
    wrong = {"REC_COUNTS": table["REC_COUNTS"] > np.prod(stored.shape[1:])}
    if kind.name == "EGHRDR":
        wrong["POINTS"] = ~np.isin(table["POINTS"], (5, 7))
    for column, mask in wrong.items():
        for row in np.flatnonzero(mask)[:1]:
            cause = f"{column} is {table[column][row]}, so it is not known which records are data"
            raise ArchiverError(cause, place=f"{name}, row {row + 1}", mend=mend)
