"""The bytes behind a label: read into arrays, or scanned in chunks for what contradicts it.

Checking a small text table must not load numpy, so the modules that need it are imported late.
"""

from archiver.data.reading import read

__all__ = ["read"]
