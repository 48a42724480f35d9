"""What a scan learns from the values themselves, beyond their faults. Rules are run on each."""

from typing import NamedTuple, TypeAlias

from archiver.layout import DataObject
from archiver.layout.amendments import Change
from archiver.odl import Block
from archiver.scan.declared_values import Number


class TimeColumn(NamedTuple):
    """The earliest and the latest time in a column, as they are spelt."""

    name: str
    first: str
    last: str


class RowTimes(NamedTuple):
    """The columns that may say when a table's rows were measured."""

    item: DataObject
    columns: list[TimeColumn]


class WrongStatistic(NamedTuple):
    """A keyword such as MEAN, with what the values give: as a number if known, and in words."""

    keyword: str
    actual: Number | None
    found: str


class WrongStatistics(NamedTuple):
    """The statistics of an image or a column that its values contradict."""

    name: str
    block: Block
    wrong: list[WrongStatistic]


class StrayBits(NamedTuple):
    """So many `samples` have `bits` set outside the image's mask. `first` is one of them."""

    item: DataObject
    samples: int
    bits: int
    first: int


class Reversed(NamedTuple):
    """Values that make sense in the other byte order, with a few of them read either way.

    `is_ambiguous` says that they could also be a byte shifted left, or two fields in one word.
    `fits_range` says that only the other order keeps them inside the label's own limits.
    """

    name: str
    change: Change
    labelled: list[Number]
    other: list[Number]
    is_ambiguous: bool = False
    fits_range: bool = False


class OtherByteOrder(NamedTuple):
    """An image, or the columns of a table, whose bytes seem to be in the other order."""

    item: DataObject
    series: list[Reversed]


class OtherType(NamedTuple):
    """An image whose samples make sense as another type, with a few of them read either way."""

    item: DataObject
    change: Change
    labelled: list[Number]
    other: list[Number]


class SwappedAxes(NamedTuple):
    """The mean step from a sample to the one below it: as `labelled`, and with axes `swapped`."""

    item: DataObject
    changes: tuple[Change, ...]
    labelled: float
    swapped: float


class NotFinite(NamedTuple):
    """How many undeclared NaNs and infinities an object has, and in which columns."""

    item: DataObject
    nans: int
    infinities: int
    columns: list[str]


class Fill(NamedTuple):
    """A value such as -9999 that lies far from the `others`, of which this gives the range.

    `unused` names the special constant that is declared instead, if there is one.
    """

    name: str
    block: Block
    value: Number
    occurrences: int
    others: tuple[Number, Number] | None
    unused: str | None


class UndeclaredFills(NamedTuple):
    """The likely fills of an image, or of a table's columns, that no constant declares."""

    item: DataObject
    fills: list[Fill]


Evidence: TypeAlias = (
    RowTimes
    | WrongStatistics
    | StrayBits
    | OtherByteOrder
    | OtherType
    | SwappedAxes
    | NotFinite
    | UndeclaredFills
)
