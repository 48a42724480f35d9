"""What an instrument's code hands to the build: jobs, and drafts of products. A public module.

An instrument's `writer.py` defines `plan(release) -> Iterable[Job | Note]`. Planning reads no
data. Each job then runs, perhaps in another process, and yields `Product`s and `Note`s. A draft
holds no size, count, offset or checksum: the build derives those as it writes.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal

from archiver.writers.arrays.array import Array
from archiver.writers.arrays.histogram import Histogram, HistogramOf
from archiver.writers.arrays.image import Image
from archiver.writers.arrays.qube import Qube, SuffixPlane
from archiver.writers.copies import Companion, Document
from archiver.writers.keyword_blocks import Group, ObjectWithoutData
from archiver.writers.protocol import Keywords, Writer
from archiver.writers.table import Table
from archiver.writers.text import Text

__all__ = [
    "Array",
    "Companion",
    "DataObject",
    "Document",
    "File",
    "FinishedFiles",
    "Group",
    "Histogram",
    "HistogramOf",
    "Image",
    "Job",
    "Keywords",
    "LabelKind",
    "NameOrFields",
    "Note",
    "ObjectWithoutData",
    "Product",
    "Qube",
    "SuffixPlane",
    "Table",
    "Text",
]

NameOrFields = str | Mapping[str, Any]
"""A whole file name, or the fields from which the profile's grammar composes one."""

LabelKind = Literal["detached", "attached", "combined"]

DataObject = Writer


@dataclass(frozen=True)
class File:
    """One file of a product, and the objects in it, in order.

    `keywords` go in the file's FILE object under a combined label; `own_id` adds a PRODUCT_ID
    there, made from the file's name.
    """

    name: NameOrFields
    objects: Sequence[Writer]
    _: KW_ONLY
    keywords: Keywords = field(default_factory=dict)
    own_id: bool = False


@dataclass(frozen=True, eq=False)
class Product:
    """One label and the files that it describes.

    What is left unset comes from `[types.<type>]` of the profile or manifest. `name` is that of a
    label in a file of its own, by default the first file's stem with .LBL. `id_form` makes
    PRODUCT_ID from the {stem} of the label, or the {name} of the data file (of the label, if it is
    combined). `folder` may hold fields of the name, as in "DATA/SOL{sol}". A source is a product
    that this job yielded earlier, or any product's id. With `fixed_version`, the version in the
    name is the user's, so a changed product is refused instead of renamed. `fields_from` is
    another file's name, whose fields it uses in place of its own.
    """

    files: Sequence[File]
    _: KW_ONLY
    type: str | None = None
    name: NameOrFields | None = None
    folder: str | None = None
    label: LabelKind | None = None
    data_set: str | None = None
    keywords: Keywords = field(default_factory=dict)
    sources: Sequence["Product | str"] = ()
    id_form: str = "{stem}"
    fixed_version: bool = False
    fields_from: str | None = None


@dataclass(frozen=True)
class FinishedFiles:
    """Files that go into the volume as they are, with no naming, labelling or versioning.

    `files` has the pieces of each, in order, by its path in the volume. If the files are a
    product, `label` is the path of its label.
    """

    files: Mapping[str, Iterable[bytes | Path]]
    label: str | None = None


@dataclass(frozen=True)
class Note:
    """Something to tell the user.

    An erratum goes into ERRATA.TXT instead of the report. An assumption is a guess that the user
    should confirm, and is listed at the end of the build.
    """

    text: str
    kind: Literal["note", "warning", "erratum", "assumption"] = "note"


def note_of(warning: object) -> Note:
    """The note for a reader's or a writer's warning."""
    is_assumption = getattr(warning, "is_assumption", False)
    return Note(str(warning), "assumption" if is_assumption else "warning")


@dataclass(frozen=True)
class Job:
    """A unit of work: `function(**parameters)`, which yields products and notes.

    The function is at module level, and its result depends only on its parameters and on the files
    that it reads, because a rebuild skips the job when those are unchanged. Parameters are TOML
    values, None, Paths and dataclasses of those. Every Path among them counts as an input; list
    any other file that the function reads in `inputs`. `origin` names the job in messages.
    """

    function: Callable[..., Iterable[Product | FinishedFiles | Note]]
    parameters: Mapping[str, Any]
    inputs: Sequence[Path] = ()
    origin: str = ""
