"""What an input says about a column besides its values: unit, description and time scale."""

from dataclasses import dataclass, field
from typing import Any

from archiver.inputs.options import Kind
from archiver.inputs.time_scales import TimeBase


@dataclass(frozen=True)
class ColumnMetadata:
    """`kind` is the type that the input declares, if its values do not show it.

    Declared text is never read as numbers, but may spell times: many formats have no other way.
    `unapplied` is a warning about the column's attributes, and `scaling_fault` an error.
    """

    unit: str | None = None
    description: str | None = None
    time_base: TimeBase | None = None
    kind: Kind | None = None
    unapplied: str | None = None
    scaling_fault: str | None = None


NO_METADATA = ColumnMetadata()


@dataclass(frozen=True)
class Column:
    """An array and its metadata, as a reader gives them. Masked values are gaps."""

    values: Any
    metadata: ColumnMetadata = field(default=NO_METADATA)
