"""The former name of `packed`."""

from archiver.lint.packed import Unpacker, is_packed

__all__ = ["Unpacker", "is_packed"]
