"""Reads the bytes behind a label into numpy arrays."""

from archiver.reader.products import read

__all__ = ["read"]
