"""Reads an array's unit, fill value and scaling from attributes named as in NetCDF or HDF-EOS."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs.attributes import Attributes
from archiver.inputs.rasters.model import InputArray


def described_by(given: Mapping[str, Any], array: InputArray) -> InputArray:
    """The array, with what the attributes of an HDF5 dataset or a DataArray say of it."""
    attributes, mend = Attributes(given), "Mend or remove the attribute."
    try:
        factor, offset = (None if one is None else one.item() for one in attributes.packing())
    except ValueError as error:
        raise array.origin.error(None, str(error), mend=mend) from None
    are_numbers = all(isinstance(fill, np.integer | np.floating) for fill in attributes.fills)
    fills = {fill.item() for fill in attributes.fills if are_numbers and not np.isnan(fill)}
    if len(fills) > 1 or not are_numbers:
        raise array.origin.error(None, "the array's fill values must give one number", mend=mend)
    if warning := attributes.unapplied:
        array.origin.warn("unapplied", None, warning, is_assumption=True)
    return replace(
        array,
        unit=attributes.text("units", "unit"),
        fill=next(iter(fills), None),
        scaling_factor=factor,
        offset=offset,
    )
