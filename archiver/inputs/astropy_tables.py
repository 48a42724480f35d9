"""Converts astropy's columns, and reads the YAML header that it saves with a table."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs.arrays import UnknownTypeError
from archiver.inputs.attributes import Attributes, metadata_from
from archiver.inputs.metadata import Column, ColumnMetadata
from archiver.inputs.options import Kind
from archiver.inputs.origin import Origin
from archiver.inputs.time_scales import TimeBase
from archiver.inputs.times import without_spare_zeros
from archiver.wording import shown

_KINDS = {"int": Kind.INTEGER, "uint": Kind.INTEGER, "float": Kind.REAL, "string": Kind.TEXT}
# These follow from TT and TDB by a formula. Going to UTC, astropy might fetch a table.
_NEARER_SCALES = {"tcg": "tt", "tcb": "tdb"}


def column(data: Any) -> Column:
    """A Column, a MaskedColumn, a Quantity, a Time or a TimeDelta."""
    from astropy.time import Time, TimeDelta

    description = getattr(getattr(data, "info", None), "description", None)
    if isinstance(data, Time):
        return _times(data, description)
    if isinstance(data, TimeDelta):
        data = data.to("s")
    if not isinstance(data, np.ndarray):
        raise UnknownTypeError(f"an astropy {type(data).__name__}")
    values = np.asarray(getattr(data, "unmasked", data))
    unit = str(getattr(data, "unit", None) or "")
    masked = np.ma.array(values, mask=getattr(data, "mask", False))
    base = metadata_from(getattr(data, "meta", None) or {}).time_base
    return Column(masked, ColumnMetadata(unit or None, description, base))


def _times(times: Any, description: str | None) -> Column:
    gaps = np.array(times.mask)
    with warnings.catch_warnings(action="ignore"):
        times = getattr(times, _NEARER_SCALES.get(times.scale, times.scale)).copy(format="isot")
        times.precision, times.out_subfmt = 9, "date_hms"
        text = np.asarray(getattr(times.value, "unmasked", times.value)).astype("S")
    text = np.where(gaps, b"", text)
    if (np.strings.str_len(text)[~gaps] != 29).any():
        raise UnknownTypeError("a time whose year does not have four digits")
    text = without_spare_zeros(text.ravel()).reshape(text.shape)
    metadata = ColumnMetadata(None, description, TimeBase(times.scale.upper()), Kind.TIME)
    return Column(np.ma.array(text, mask=gaps), metadata)


class SavedHeader:
    """The YAML that astropy writes into ECSV, HDF5 and Parquet files."""

    def __init__(self, text: str, origin: Origin) -> None:
        import yaml

        try:
            # This loader builds only text, lists and mappings, whatever the tags ask for.
            header = yaml.load(text, yaml.BaseLoader)
            self.delimiter: str = header.get("delimiter", " ")
            self._columns = {entry["name"]: entry for entry in header["datatype"]}
            meta = _meta(header)
            objects = meta.get("__serialized_columns__", {}).values()
            self.time_scales = Attributes(meta).table_scales
            self.metadata = {
                name: metadata_from(_meta(entry) | entry) for name, entry in self._columns.items()
            }
            self.has_objects = any(not _is_quantity(entry) for entry in objects)
        except (yaml.YAMLError, AttributeError, LookupError, TypeError, RecursionError) as error:
            cause = f"its YAML header is damaged: {shown(str(error), 100)}"
            raise origin.error(None, cause, mend="Save the table again.") from None
        self.has_arrays = any("subtype" in entry for entry in self._columns.values())

    @property
    def typed_metadata(self) -> dict[str, ColumnMetadata]:
        """With each column's declared type, for values that are saved as text."""
        kinds = (
            str(entry.get("datatype")).rstrip("0123456789") for entry in self._columns.values()
        )
        pairs = zip(self.metadata.items(), kinds, strict=True)
        return {name: replace(about, kind=_KINDS.get(kind)) for (name, about), kind in pairs}


def _meta(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A table's or a column's `meta`, which may be saved as a list of one-key mappings."""
    meta = entry.get("meta") or {}
    parts = meta if isinstance(meta, list) else [meta]
    return {key: value for part in parts for key, value in part.items()}


def _is_quantity(entry: Mapping[str, Any]) -> bool:
    return entry.get("__class__") == "astropy.units.quantity.Quantity"


def read_whole(origin: Origin, form: str, **settings: Any) -> Any:
    """A saved table whose times, masks or arrays only astropy itself can put together again."""
    tables = require("astropy.table", "fits", f"reading the astropy table {origin.path}")
    with warnings.catch_warnings(action="ignore"):
        return tables.Table.read(Path(origin.path or "").absolute(), format=form, **settings)
