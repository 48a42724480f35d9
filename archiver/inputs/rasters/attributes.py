"""Reads an array's unit, fill value and scaling from attributes named as in NetCDF."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs.attributes import metadata_from
from archiver.inputs.rasters.model import InputArray


def described_by(attributes: Mapping[str, Any], array: InputArray) -> InputArray:
    """The array, with what the attributes of an HDF5 dataset or a DataArray say of it."""
    by_name = {str(key).lower(): value for key, value in attributes.items()}

    def number(*keys: str) -> Any:
        named = [key for key in keys if key in by_name]
        found = [np.ravel(by_name[key]) for key in named]
        if all(member.dtype.kind in "iuf" for member in found):
            values = {value for member in found for value in member[~np.isnan(member)].tolist()}
            if len(values) <= 1:
                return next(iter(values), None)
        cause = f"the array's {' and '.join(named)} must give one number"
        raise array.origin.error(None, cause, mend="Mend or remove the attribute.")

    return replace(
        array,
        unit=metadata_from(attributes).unit,
        fill=number("_fillvalue", "missing_value", "fillval", "fill_value"),
        scaling_factor=number("scale_factor"),
        offset=number("add_offset"),
    )
