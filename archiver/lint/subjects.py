"""What rules are run on, beside the layout's Product, Pointer, DataFile, DataObject and Row."""

from dataclasses import dataclass
from typing import NamedTuple

from archiver.layout import Finder, Product
from archiver.layout.folders import top_folder
from archiver.lint.findings import Problem
from archiver.lint.registry import Rule
from archiver.odl import Block, Label
from archiver.profiles import Profile


@dataclass(slots=True)
class Context:
    """The file being checked, with its profile and dictionaries. Paths are absolute.

    `dictionaries` are the user's; `local_dictionaries` are the volume's own DOCUMENT/*.FUL.
    `relative` is the file's path from the finder's root, with slashes.
    """

    path: str
    relative: str
    profile: Profile
    finder: Finder
    dictionaries: tuple[str, ...] = ()
    local_dictionaries: tuple[str, ...] = ()
    product: Product | None = None

    @property
    def top_folder(self) -> str | None:
        """The folder at the volume's root that the file lies under; "" if it is in the root."""
        if not self.finder.is_volume:
            return None
        return top_folder(self.relative)


class Entry(NamedTuple):
    """A file or folder of a volume, or a file that is or has a label elsewhere."""

    path: str
    name: str
    is_folder: bool


class LabelText(NamedTuple):
    """A label or format file as written, before anything is included."""

    label: Label
    is_fragment: bool
    is_attached: bool


class Scope(NamedTuple):
    """A label's top level (no parent) or one of its blocks, with includes expanded.

    `in_fragment` says that a format file is being checked without a label that includes it.
    Inside a table, the verdict may depend only on the block, its parent's name and the profile:
    it is reused for other labels with the same columns.
    """

    block: Block
    parent: Block | None
    in_fragment: bool = False


class Unchecked(NamedTuple):
    """A data object whose bytes could not be compared with its label, and the reason.

    A rule on the whole delivery gives a file's relative path as the name.
    """

    name: str
    reason: str


class Verdict(NamedTuple):
    """A problem together with its rule, for code that reports under several rules."""

    rule: Rule
    problem: Problem
