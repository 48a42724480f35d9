"""Applies a variable's attributes, in the CF and ISTP conventions: unit, fill, packing, epoch."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs.arithmetic import unpacked
from archiver.inputs.fills import equals_fill
from archiver.inputs.metadata import Column, ColumnMetadata
from archiver.inputs.options import Kind
from archiver.inputs.shapes import Array
from archiver.inputs.time_scales import NANOSECONDS, TimeBase, scale_named, time_base

_FILLS = ("_fillvalue", "missing_value", "fillval", "fill_value")
# Before this day the "standard" calendar of CF is the Julian one.
_GREGORIAN_START = int(np.datetime64("1582-10-15", "s").astype(np.int64)) * NANOSECONDS


def _text(attributes: Mapping[str, Any], *keys: str) -> str | None:
    for key in keys:
        value = attributes.get(key)
        value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
        value = value.decode(errors="replace") if isinstance(value, bytes) else value
        if isinstance(value, str) and value.strip():
            return value.strip()
    return None


def metadata_from(attributes: Mapping[Any, Any]) -> ColumnMetadata:
    """The unit, description and time scale among some attributes, whatever their case."""
    attributes = {str(key).lower(): value for key, value in attributes.items()}
    scale = scale_named(_text(attributes, "time_scale", "timesys", "calendar") or "")
    return ColumnMetadata(
        _text(attributes, "units", "unit"),
        _text(attributes, "description", "catdesc", "long_name"),
        TimeBase(scale) if scale else None,
    )


def column_from(values: Array, attributes: Mapping[Any, Any]) -> Column:
    """Stored values as true ones, with gaps for their fills."""
    metadata = metadata_from(attributes)
    attributes = {str(key).lower(): value for key, value in attributes.items()}
    fills = [fill for key in _FILLS if key in attributes for fill in np.ravel(attributes[key])]
    gaps = np.zeros(values.shape, bool)
    for fill in fills:
        gaps |= _is_fill(values, fill)
    if values.dtype.kind not in "iuf":
        return Column(np.ma.array(values, mask=gaps), metadata)
    if values.dtype.kind == "i" and (_text(attributes, "_unsigned") or "").lower() == "true":
        values = values.view(values.dtype.str.replace("i", "u"))
    factor, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    values = unpacked(values, np.ravel(factor)[0], np.ravel(offset)[0])
    calendar = (_text(attributes, "calendar") or "standard").lower()
    return Column(np.ma.array(values, mask=gaps), _with_epoch(metadata, calendar))


def _is_fill(values: Array, fill: Any) -> Array:
    if values.dtype.kind in "iuf":
        fill = fill.decode(errors="replace") if isinstance(fill, bytes) else fill
        if values.dtype.kind == "f" and isinstance(fill, np.floating):
            # An attribute is often of the other width than its variable.
            with np.errstate(over="ignore"):
                narrowed = values.dtype.type(fill)
            found = equals_fill(values, str(fill))
            return found | (values == narrowed) if narrowed and np.isfinite(narrowed) else found
        return equals_fill(values, str(fill))
    if values.dtype.kind in "SUO" and isinstance(fill, str | bytes):
        text = fill.decode(errors="replace") if isinstance(fill, bytes) else fill
        return np.asarray((values == text) | (values == text.encode()))
    return np.zeros(values.shape, bool)


def _with_epoch(metadata: ColumnMetadata, calendar: str) -> ColumnMetadata:
    """Numbers in a unit such as 'days since 2000-01-01' are times, if the calendar is ours."""
    base = time_base(metadata.unit) if "since" in (metadata.unit or "") and metadata.unit else None
    if not base or base.epoch is None:
        return metadata
    is_ours = calendar in ("proleptic_gregorian", "tai") or (
        calendar in ("standard", "gregorian") and base.epoch >= _GREGORIAN_START
    )
    if not is_ours:
        # The calendar joins the unit, which is then no longer taken for an epoch of ours.
        return replace(metadata, unit=f"{metadata.unit} ({calendar} calendar)", time_base=None)
    scale = metadata.time_base.scale if metadata.time_base else base.scale
    return replace(metadata, time_base=replace(base, scale=scale), kind=Kind.TIME)
