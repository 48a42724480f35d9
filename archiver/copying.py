"""Copies a dataclass with some fields changed, where that is done for every product or column."""

from typing import Any, TypeVar

Record = TypeVar("Record")


def altered(record: Record, /, **changes: Any) -> Record:
    """`dataclasses.replace`, ten times faster, as it runs no `__init__`.

    So the changes are not validated, and the class must have no cached properties.
    """
    copy = object.__new__(type(record))
    copy.__dict__.update(record.__dict__, **changes)
    return copy
