"""Applies a variable's attributes as CF, ISTP and HDF-EOS spell them: unit, fill, packing."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs.arithmetic import unpacked
from archiver.inputs.fills import equals_fill
from archiver.inputs.metadata import Column, ColumnMetadata
from archiver.inputs.options import Kind
from archiver.inputs.shapes import Array
from archiver.inputs.stated_scales import SCALE_KEYS, scale_for_key, scales_in_remarks
from archiver.inputs.time_scales import NANOSECONDS, TimeBase, time_base
from archiver.wording import listed, shown

_FILLS = (
    *("fillvalue", "fillval", "missingvalue", "missingvalues", "missingconstant"),
    *("nodata", "nodatavalue", "badvalue"),
)
_FACTORS = ("scalefactor", "scalingfactor", "bscale")
_OFFSETS = ("addoffset", "bzero")
_LIKE_PACKING = re.compile(
    r"scal(?!e?m(in|ax))|slope|intercept|gain|offset|factor|multipl|fill|missing|nodata|bad|null"
    r"|invalid|blank"
)
# Before this day the "standard" calendar of CF is the Julian one.
_GREGORIAN_START = int(np.datetime64("1582-10-15", "s").astype(np.int64)) * NANOSECONDS


class Attributes:
    """Attributes found by their letters alone, so that ScaleFactor is scale_factor."""

    def __init__(self, attributes: Mapping[Any, Any]) -> None:
        self._entries = [
            (re.sub(r"[\W_]", "", str(name).lower()), str(name), value)
            for name, value in attributes.items()
        ]

    def _named(self, *keys: str) -> list[tuple[str, Any]]:
        return [(name, value) for key in keys for own, name, value in self._entries if own == key]

    def text(self, *keys: str) -> str | None:
        """The first of these attributes that holds some text."""
        for _, value in self._named(*keys):
            value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
            value = value.decode(errors="replace") if isinstance(value, bytes) else value
            if isinstance(value, str) and value.strip():
                return value.strip()
        return None

    @property
    def fills(self) -> list[Any]:
        return [fill for _, value in self._named(*_FILLS) for fill in np.ravel(value)]

    @property
    def _offset_keys(self) -> tuple[str, ...]:
        """Only beside a factor is a plain Offset known to be part of the packing."""
        return (*_OFFSETS, "offset") if self._named(*_FACTORS) else _OFFSETS

    def packing(self) -> tuple[Any, Any]:
        """The factor and the offset, each None if absent. ValueError says why they are unclear."""
        factor, offset = self._number(*_FACTORS), self._number(*self._offset_keys)
        if offset and factor not in (None, 1) and self._named("calibratednt"):
            raise ValueError(
                "its calibrated_nt is from HDF4, which subtracts add_offset before it scales,"
                " but CF adds it afterwards"
            )
        return factor, offset

    def _number(self, *keys: str) -> Any:
        named = self._named(*keys)
        found = [_numbers(value) for _, value in named]
        numbers = [number for some in found for number in some]
        if not all(found) or len({float(str(number)) for number in numbers}) > 1:
            raise ValueError(f"its {listed(shown(name) for name, _ in named)} must give one number")
        return next(iter(numbers), None)

    @property
    def unapplied(self) -> str | None:
        """A warning of the attributes that look like scaling or a fill, but are not known."""
        known = (*_FILLS, *_FACTORS, *self._offset_keys, *SCALE_KEYS)
        found = [
            f"{shown(name)} = {numbers[0]}"
            for key, name, value in self._entries
            if key not in known and _LIKE_PACKING.search(key)
            if any(numbers := _numbers(value))
            if set(numbers) != {1} or re.search("offset|intercept", key)
        ]
        cause = "attributes that look like scaling or a fill are not applied"
        return f"{cause}: {listed(found)}" if found else None

    @property
    def time_scales(self) -> tuple[str, ...]:
        """The scales and zones that keywords such as TIMESYS state."""
        found = []
        for key in SCALE_KEYS:
            for _, value in self._named(key):
                for text in _texts(value):
                    found.append(scale_for_key(key, text))
        return tuple(dict.fromkeys(filter(None, found)))

    @property
    def table_scales(self) -> tuple[str, ...]:
        """The scales that a file's or a group's keywords state, or else its comments."""
        comments = self._named("comment", "comments")
        return self.time_scales or scales_in_remarks(t for _, v in comments for t in _texts(v))


def _texts(value: Any) -> list[str]:
    values = np.ravel(np.array(value, object))
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def _numbers(value: Any) -> list[Any]:
    """An attribute's finite numbers, which may be written as text."""
    try:
        values = np.ravel(value)
        values = values if values.dtype.kind in "iuf" else values.astype(np.float64)
    except (TypeError, ValueError):
        return []
    return list(values[np.isfinite(values)])


def metadata_from(attributes: Mapping[Any, Any]) -> ColumnMetadata:
    """The unit, description and time scale among some attributes."""
    return _metadata(Attributes(attributes))


def _metadata(attributes: Attributes) -> ColumnMetadata:
    scales = attributes.time_scales
    # Two that disagree make a scale that is not known, which is refused if it is needed.
    return ColumnMetadata(
        attributes.text("units", "unit"),
        attributes.text("description", "catdesc", "longname"),
        TimeBase(" or ".join(scales)) if scales else None,
    )


def column_from(values: Array, given: Mapping[Any, Any]) -> Column:
    """Stored values as true ones, with gaps for their fills."""
    attributes = Attributes(given)
    metadata, gaps = _metadata(attributes), np.zeros(values.shape, bool)
    for fill in attributes.fills:
        gaps |= _is_fill(values, fill)
    if values.dtype.kind not in "iuf":
        return Column(np.ma.array(values, mask=gaps), metadata)
    if values.dtype.kind == "i" and (attributes.text("unsigned") or "").lower() == "true":
        values = values.view(values.dtype.str.replace("i", "u"))
    try:
        factor, offset = attributes.packing()
    except ValueError as error:
        return Column(values, replace(metadata, scaling_fault=str(error)))
    values = unpacked(values, 1 if factor is None else factor, offset or 0)
    metadata = replace(metadata, unapplied=attributes.unapplied)
    calendar = (attributes.text("calendar") or "standard").lower()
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
        calendar in ("standard", "gregorian", "utc") and base.epoch >= _GREGORIAN_START
    )
    if not is_ours:
        # The calendar joins the unit, which is then no longer taken for an epoch of ours.
        return replace(metadata, unit=f"{metadata.unit} ({calendar} calendar)", time_base=None)
    scale = metadata.time_base.scale if metadata.time_base else base.scale
    return replace(metadata, time_base=replace(base, scale=scale), kind=Kind.TIME)
