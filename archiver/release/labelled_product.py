"""A product that has its data and its label, but is not yet in the volume."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from archiver.release.conventions import stem
from archiver.release.digests import ScratchFile, md5_of
from archiver.release.rendering import Rendered
from archiver.writers.files import FileLayout


@dataclass(frozen=True)
class ProductFile:
    """A data file. `data` has its bytes without any attached label.

    `keywords` are those of its FILE object.
    """

    name: str
    data: ScratchFile
    layout: FileLayout
    keywords: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class LabelledProduct:
    """One version of a product. `includes` are its FMT files, by their paths in the volume."""

    folder: str
    label_name: str
    attached: bool
    label: Rendered
    keywords: dict[str, Any]
    files: list[ProductFile]
    includes: dict[str, Rendered]
    data_set: str | None
    type: str | None

    @cached_property
    def shape(self) -> str:
        """A digest that is the same for labels which differ only in their values."""
        parts = self.type, self.label.template, self.attached, self.objects, list(self.keywords)
        return md5_of(ascii(parts).encode())[:12]

    @property
    def label_path(self) -> str:
        return self.path_of(self.label_name)

    @property
    def product_id(self) -> str:
        return str(self.keywords.get("PRODUCT_ID", stem(self.label_name)))

    @property
    def objects(self) -> tuple[str, ...]:
        """The names of its data objects, each once."""
        names = (item.name for file in self.files for item in file.layout.data_objects)
        return tuple(dict.fromkeys(names))

    def path_of(self, name: str) -> str:
        """The path in the volume of one of its files."""
        return joined(self.folder, name)


def joined(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name
