"""Describes an existing file as it is: from its own header, from its rows, or from a layout."""

from archiver.labelling.describe import Description, describe_file, split_fits
from archiver.labelling.raw_binary import LAYOUT_SCHEMA

__all__ = ["LAYOUT_SCHEMA", "Description", "describe_file", "split_fits"]
