"""Reads a published volume's product labels, and tells which can be given a template."""

import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from archiver.layout import Product, Resolver
from archiver.layout.folders import top_folder
from archiver.layout.holdings import Holdings
from archiver.layout.products import has_label
from archiver.odl import Label, read_label
from archiver.release.adopted.measuring import ProductData, Source, attached_data
from archiver.release.adopted.styled_label import Style

# Labels in these folders describe no products. They are carried as they are.
_PAPERWORK = ("", "CATALOG", "DOCUMENT", "EXTRAS", "INDEX", "LABEL", "SOFTWARE")
_WRAPPED = re.compile(r"\n( +)\S")


@dataclass
class Published:
    """A product. `file` is the path in the volume of the data file that it goes by."""

    label_path: str
    file: str
    data: ProductData

    @property
    def label(self) -> Label:
        return self.data.product.label

    @property
    def is_attached(self) -> bool:
        return self.file == self.label_path

    @property
    def text_end(self) -> int:
        """Where its label's text ends. A detached label may go on after END."""
        return self.label.end if self.is_attached else len(self.label.source.text.rstrip("\0\x1a"))

    @property
    def style(self) -> Style:
        lengths = {len(line) for line in self.label.source.text[: self.label.end].split("\n")[:-1]}
        indents = Counter[int | None]()
        for statement in (s for block in self.label.walk() for s in block.statements):
            if wrapped := _WRAPPED.search(statement.raw):
                line_start = self.label.source.text.rfind("\n", 0, statement.value_start)
                is_aligned = len(wrapped[1]) >= statement.value_start - line_start - 1
                indents[None if is_aligned else len(wrapped[1])] += 1
        line_bytes = lengths.pop() + 1 if len(lengths) == 1 else None
        return Style(
            self.is_attached, line_bytes, max(indents, key=indents.__getitem__, default=None)
        )


class Untemplated(NamedTuple):
    """A product that is carried with the label that it has, and why."""

    label_path: str
    reason: str


def published_products(holdings: Holdings) -> Iterator[Published | Untemplated]:
    resolver, files = Resolver(holdings.finder), set[str]()
    for relative in sorted(holdings.files):
        path = holdings.absolute(relative)
        if top_folder(relative) in _PAPERWORK or path.upper().endswith((".CAT", ".FMT")):
            continue
        product = resolver.resolve(read_label(path)) if has_label(path) else None
        if product is None or (not product.claims() and _is_text(product)):
            continue
        found = _published(relative, product)
        if isinstance(found, Published) and found.file in files:
            found = Untemplated(relative, "another label describes its data file")
        files.add(found.file if isinstance(found, Published) else "")
        yield found


def _is_text(product: Product) -> bool:
    return bool(product.objects) and all(item.kind == "TEXT" for item in product.objects)


def _published(relative: str, product: Product) -> Published | Untemplated:
    folder, claims = Path(product.path).parent, list(map(Path, product.claims()))
    sources = {path.name.upper(): Source(path) for path in claims}
    attached = None if product.is_detached else attached_data(product)
    if product.label.damaged or product.label.closer is None:
        return Untemplated(relative, "its label is too broken to read whole")
    if product.label.variable_records or not (attached or product.is_detached):
        return Untemplated(relative, "its attached label does not fill a stated number of bytes")
    if any(not t.path for p in product.pointers if p.role == "data" for t in p.targets):
        return Untemplated(relative, "a file that it names is absent")
    if any(path.parent != folder for path in claims):
        return Untemplated(relative, "its data lie in another folder")
    if attached:
        return Published(relative, relative, ProductData(product, sources | {"": attached}))
    if not claims:
        return Untemplated(relative, "it names no data file")
    stem = Path(relative).stem.upper()
    main = min(claims, key=lambda path: (path.stem.upper() != stem, path.suffix.upper()))
    file = posixpath.join(posixpath.dirname(relative), main.name)
    return Published(relative, file, ProductData(product, sources))
