"""Reads the bytes behind a label into numpy arrays."""

from archiver.reader.products import ReadWarning, read

__all__ = ["ReadWarning", "read"]
