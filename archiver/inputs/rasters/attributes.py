"""Reads an array's unit, fill value and scaling from attributes named as in NetCDF."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs.rasters.model import InputArray


def described_by(attributes: Mapping[str, Any], array: InputArray) -> InputArray:
    """The array, with what the attributes of an HDF5 dataset or a DataArray say of it."""
    by_name = {str(key).lower(): value for key, value in attributes.items()}

    def one(*keys: str) -> Any:
        found = [np.ravel(by_name[key]) for key in keys if key in by_name]
        values = {value for member in found for value in member.tolist() if value == value}
        if len(values) > 1:
            cause = f"the array's {' and '.join(by_name.keys() & keys)} give several values"
            raise array.origin.error(None, cause, mend="Keep one, or remove the attribute.")
        value = next(iter(values), None)
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def number(*keys: str) -> Any:
        if isinstance(value := one(*keys), str):
            cause = f"the array's attribute {keys[0]} is text, not a number"
            raise array.origin.error(None, cause, mend="Mend or remove the attribute.")
        return value

    return replace(
        array,
        unit=str(one("units", "unit") or "").strip() or None,
        fill=number("_fillvalue", "missing_value"),
        scaling_factor=number("scale_factor"),
        offset=number("add_offset"),
    )
