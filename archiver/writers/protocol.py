"""What every writer does: it measures its object, writes the bytes, and describes them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

UNKNOWN = "UNK"

Keywords = Mapping[str, Any]
"""Label statements in order. A value of None leaves the keyword out, even if it has a default."""


@dataclass(frozen=True)
class LabelObject:
    """An OBJECT or a GROUP of a label, as the templates see it.

    If `structure` names a FMT file, the members go there: in LABEL/, or with `beside` next to the
    data. `structure_files` are that file and those it includes, if they exist and are to be copied.

    `offset` is where its bytes start, from 0. An object without one gets no pointer.
    `file` names the file that holds them, if that is not the one being written.
    """

    name: str
    keywords: Keywords
    members: Sequence["LabelObject"] = ()
    structure: str | None = None
    _: KW_ONLY
    beside: bool = False
    structure_files: Sequence[Path] = ()
    offset: int | None = None
    file: str | None = None
    kind: Literal["OBJECT", "GROUP"] = "OBJECT"


class Output(Protocol):
    """A file being written."""

    def write(self, content: Any, /) -> int: ...


@dataclass(frozen=True)
class Destination:
    """The file that an object goes into. Writers add what the user should know to `warnings`.

    `scratch` is a folder on the same disk, for large temporary files.
    """

    name: str
    publication_date: str = UNKNOWN
    warnings: list[Any] = field(default_factory=list)
    scratch: Path | None = None


@dataclass(frozen=True)
class Measured:
    """An object that is ready to write, and the records that a file of it alone would have.

    `write` streams the bytes and returns their OBJECTs, with offsets from its own first byte.
    `content` says how it shares a file. "text" and "binary" objects follow one another, a
    "whole file" is alone and never padded, and "none" is in the label only.
    """

    write: Callable[[Output], Sequence[LabelObject]]
    content: Literal["text", "binary", "whole file", "none"]
    record_type: str = "UNDEFINED"
    record_bytes: int | None = None
    records: int | None = None
    # For a file that has no OBJECT: what the label says that it is.
    file_description: str | None = None


class Writer(Protocol):
    """One object's data and settings, such as a Table or a Text."""

    def measure(self, destination: Destination, /) -> Measured:
        """Work out the layout. It may read the data, but writes nothing."""
        ...
