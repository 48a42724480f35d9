"""Makes one product's label from its type's template, its row of metadata and its files."""

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.layout import Finder, Product, Resolver
from archiver.odl import Label, Statement, format_value, parse
from archiver.odl.writing import LINE_WIDTH, wrap_value
from archiver.release.adopted.filling import MEASURED, LabelTemplate
from archiver.release.adopted.measuring import ProductData, Source
from archiver.writers.protocol import UNKNOWN

LABEL_COLUMN = "LABEL"
"""The column that names a label whose name is not that of its data file."""

DATING = ("PRODUCT_CREATION_TIME", "PUBLICATION_DATE", "RELEASE_ID")
"""Left blank in a row, these come from the build, and so differ from one release to the next."""

_MEASURED = re.compile(rf'"?{MEASURED}"?')
# These are worked out first, as the statistics of an image depend on its size.
_COUNTS = ("RECORD_BYTES", "FILE_RECORDS", "ROWS", "ROW_BYTES", "BYTES", "LINES")

Locate = Callable[[str], Source | None]
"""Finds a file of the product by its name."""


@dataclass(frozen=True)
class Style:
    """How a type's labels are stored. `line_bytes` is the length to which lines are padded, and
    `indent` that of a value's further lines; without one they line up under the value.
    """

    attached: bool = False
    line_bytes: int | None = None
    indent: int | None = None


@dataclass
class StyledLabel:
    """A label with its data. `unknown` are the keywords that are UNK for want of a value."""

    path: str
    data: ProductData
    unknown: list[str]
    style: Style

    @property
    def label(self) -> Label:
        return self.data.product.label

    def stored(self) -> bytes:
        """The label's bytes. An attached one is padded, and given more room if it needs it."""
        text = _padded(self.label.source.text, self.style)
        if not self.style.attached:
            return text.encode("latin-1")
        room, extra = self.data.label_area or 0, 0
        record = self.label.integer("RECORD_BYTES") or 1
        while len(text) > room + extra:
            extra = -((room - len(text)) // record) * record
            text = _padded(_edited(self.label, dict(self._moved(extra, record))), self.style)
        return text.ljust(room + extra).encode("latin-1")

    def _moved(self, extra: int, record: int) -> Iterator[tuple[Statement, str]]:
        """The statements that change when the label takes `extra` more bytes."""
        for key in ("LABEL_RECORDS", "FILE_RECORDS"):
            if (count := self.label.integer(key)) is not None:
                yield self.label.keywords[key], str(count + extra // record)
        for pointer in self.data.product.pointers:
            if pointer.role == "data" and not (pointer.targets or pointer.is_placeholder):
                position = pointer.position + (extra if pointer.in_bytes else extra // record)
                yield pointer.statement, f"{position}{' <BYTES>' * pointer.in_bytes}"


@dataclass
class LabelMaker:
    """Makes the labels of one type. FMT files are looked for in the volume at `root`."""

    template: Path
    style: Style
    root: str

    @cached_property
    def _template(self) -> LabelTemplate:
        return LabelTemplate(self.template)

    @cached_property
    def _resolver(self) -> Resolver:
        return Resolver(Finder(self.root, True))

    def label_path(self, file: str, cells: Mapping[str, str]) -> str:
        """The path in the volume of the label of the data file at `file`."""
        if self.style.attached:
            return file
        folder, name = posixpath.split(file)
        return posixpath.join(folder, cells.get(LABEL_COLUMN) or f"{Path(name).stem}.LBL")

    def make(
        self, file: str, cells: Mapping[str, str], locate: Locate, stamps: Mapping[str, str]
    ) -> StyledLabel:
        """The label of the data file at `file`. `stamps` are `creation_time` and `release_id`."""
        folder, name = posixpath.split(file)
        names = {"stem": Path(name).stem, "folder": posixpath.basename(folder)}
        text, unknown = self._template.fill(cells, **stamps, **names)
        path = self.label_path(file, cells)
        label = self._parse(text.replace("\n", "\r\n"), path)
        if wrapped := dict(_wrapped(label, self.style)):
            label = self._parse(_edited(label, wrapped), path)
        sources = self._sources(self._resolver.resolve(label), name, locate)
        for keys in (_COUNTS, ()):
            if MEASURED in label.source.text:
                label = self._measured(label, path, sources, keys, unknown)
        data = ProductData(self._resolver.resolve(label), sources)
        return StyledLabel(path, data, unknown, self.style)

    def _parse(self, text: str, path: str) -> Label:
        if not text.isascii() and max(text) > "\xff":
            cause = "the template gives text that is not ASCII"
            raise ArchiverError(cause, path=self.template, mend="PDS3 allows only 7-bit ASCII.")
        return parse(text, path=str(Path(self.root, path)))

    def _sources(self, product: Product, name: str, locate: Locate) -> dict[str, Source]:
        targets = [t for p in product.pointers if p.role == "data" for t in p.targets]
        targets += [target for _, target in product.named_files]
        wanted = {target.name.upper(): target.name for target in targets}
        if not self.style.attached and name.upper() not in wanted:
            mend = f"Its pointers must name it: see {self.template.name}, and the file's row."
            raise ArchiverError("the label that its type gives does not point to it", mend=mend)
        sources = {}
        for key, own in (wanted | ({"": name} if self.style.attached else {})).items():
            if (source := locate(own)) is None:
                raise ArchiverError(
                    f"its label names {own}, which is absent", mend="Add that file."
                )
            sources[key] = source
        return sources

    def _measured(
        self,
        label: Label,
        path: str,
        sources: Mapping[str, Source],
        keys: tuple[str, ...],
        unknown: list[str],
    ) -> Label:
        """The label with these keywords worked out; with no `keys`, all that still wait."""
        waiting = [s for b in label.walk() for s in b.statements if _MEASURED.fullmatch(s.raw)]
        due = {s: s.raw for s in waiting if s.key in keys or not keys}
        if not due:
            return label
        spans = {statement: (statement.value_start, statement.end) for statement in due}
        for statement in waiting:
            statement.raw = "1"  # Any count will do to lay out one row or line.
        measures = dict(ProductData(self._resolver.resolve(label), sources).measures())
        edits = []
        for statement, raw in due.items():
            value = measures[statement]() if statement in measures else None
            unknown += [statement.key] * (value is None)
            text = UNKNOWN if value is None else format_value(value).strip('"')
            edits.append((*spans[statement], raw.replace(MEASURED, text)))
        return self._parse(_spliced(label.source.text, edits), path)


def _wrapped(label: Label, style: Style) -> Iterator[tuple[Statement, str]]:
    """Values that make their line too long, broken as the archive breaks its own."""
    text = label.source.text
    for statement in (s for block in label.walk() for s in block.statements):
        column = statement.value_start - text.rfind("\n", 0, statement.value_start) - 1
        is_long = column + len(statement.raw) > LINE_WIDTH and "\n" not in statement.raw
        if is_long and statement.raw[0] in '"({' and not statement.faulty:
            indent = style.indent or min(column + 1, LINE_WIDTH // 2)
            with suppress(ArchiverError):  # Such a value is at fault, and the check will say so.
                yield statement, wrap_value(statement.value, column=column, indent=indent)


def _edited(label: Label, values: Mapping[Statement, str]) -> str:
    return _spliced(label.source.text, [(s.value_start, s.end, raw) for s, raw in values.items()])


def _spliced(text: str, edits: list[tuple[int, int, str]]) -> str:
    for start, end, replacement in sorted(edits, reverse=True):
        text = text[:start] + replacement + text[end:]
    return text


def _padded(text: str, style: Style) -> str:
    width = (style.line_bytes or 2) - 2
    lines = text.removesuffix("\r\n").split("\r\n")
    return "".join(f"{line:{width}}\r\n" for line in lines)
