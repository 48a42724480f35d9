"""What a PDS4 label says of files and data objects. The templates spell it as XML.

Attributes have PDS4's names. Offsets count from 0, and locations from 1, as they do there.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

CR_LF, LF = "Carriage-Return Line-Feed", "Line-Feed"
FIELD_DELIMITERS = {b",": "Comma", b";": "Semicolon", b"\t": "Horizontal Tab", b"|": "Vertical Bar"}


class UndescribableError(Exception):
    """PDS4 can describe these data neither as they are nor converted. Its text is the reason."""


@dataclass(frozen=True)
class Meaning:
    """What stored numbers stand for. `constants` are in the order of Special_Constants."""

    unit: str | None = None
    scaling_factor: float | None = None
    value_offset: float | None = None
    description: str | None = None
    constants: dict[str, str] = field(default_factory=dict)


class Bits(NamedTuple):
    """A Field_Bit."""

    name: str
    start: int
    stop: int
    data_type: str
    meaning: Meaning


@dataclass(frozen=True)
class Field:
    """A field of any kind of table. It holds the PDS3 column `source`, or one `item` of it."""

    name: str
    data_type: str
    meaning: Meaning
    source: int
    location: int = 0
    length: int = 0
    format: str | None = None
    bits: tuple[Bits, ...] = ()
    item: int | None = None
    is_group = False


@dataclass(frozen=True)
class Group:
    """Members that repeat. `length` is that of all repetitions."""

    name: str
    repetitions: int
    location: int
    length: int
    members: list["RecordMember"]
    description: str | None = None
    is_group = True


RecordMember: TypeAlias = Field | Group


class Sampling(NamedTuple):
    """A Uniformly_Sampled parameter, on a linear scale."""

    name: str
    interval: float
    unit: str
    first: float
    last: float


@dataclass(frozen=True)
class Table:
    """`kind` is Character, Binary or Delimited."""

    kind: str
    name: str
    offset: int
    records: int
    members: list[RecordMember]
    record_length: int | None = None
    object_length: int | None = None
    record_delimiter: str | None = None
    field_delimiter: str | None = None
    description: str | None = None
    sampling: Sampling | None = None
    form = "table"


@dataclass(frozen=True)
class Array:
    """`axes` are names and lengths, the slowest first."""

    pds4_class: str
    name: str
    offset: int
    axes: list[tuple[str, int]]
    data_type: str
    meaning: Meaning
    form = "array"


@dataclass(frozen=True)
class Stream:
    """A Header, Stream_Text, Encoded_Image or other run of bytes that follows a `standard`."""

    pds4_class: str
    name: str | None
    offset: int
    length: int | None
    standard: str
    record_delimiter: str | None = None
    description: str | None = None
    form = "stream"


DataObject: TypeAlias = Table | Array | Stream


@dataclass
class FileArea:
    """A file beside the label, and its objects. One that is written later has no size or MD5."""

    name: str
    size: int | None
    md5: str | None
    objects: list[DataObject] = field(default_factory=list)
    comment: str | None = None
    is_supplemental: bool = False


def fields_in(members: list[RecordMember]) -> list[Field]:
    """The fields at all depths, in the label's order."""
    nested = (fields_in(each.members) if isinstance(each, Group) else [each] for each in members)
    return [each for fields in nested for each in fields]
