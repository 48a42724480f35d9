"""Describes the files of one product, and converts the objects that PDS4 cannot describe."""

import os
import re
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from archiver import layout
from archiver.layout import DataObject, Product
from archiver.pds4.arrays import ArrayDescriber, arrays_in, is_plain_array, variable_records_in
from archiver.pds4.columns import sources_of
from archiver.pds4.contents import STRUCTURED, Member, Volume, objects_of
from archiver.pds4.model import Array, FileArea, Stream
from archiver.pds4.proof import Described
from archiver.pds4.streams import is_in_place, unstructured, whole_file
from archiver.pds4.tables import TableDescriber
from archiver.reader.tables import distinct
from archiver.scan.checksums import md5_of
from archiver.scan.chunks import bytes_at, file_chunks

_LEGAL_NAME = re.compile(r"[^\W_]([\w.-]*[^\W_])?\.[^\W_]([\w-]*[^\W_])?", re.A)


@dataclass
class ProductFiles:
    """The files of `member`, as its label at `label` on the stage will name them.

    `written` gains the MD5 of each file that is added to the stage, and `notes` the reason for it.
    """

    volume: Volume
    member: Member
    label: Path
    md5s: Mapping[str, str]
    described: list[Described] = field(default_factory=list)
    written: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def area(self, path: str) -> FileArea:
        """A file with no objects yet. It is copied if PDS4 cannot name it where it is."""
        full, (folder, _, name) = self.volume.absolute(path), path.rpartition("/")
        if folder != self.member.path.rpartition("/")[0] or not _LEGAL_NAME.fullmatch(name):
            stem, extension = os.path.splitext(name)
            name = self._new_name(stem, legal(extension) or "DAT")
            shutil.copyfile(full, self.label.with_name(name))
            self.written[name] = self.md5s[path]
            self.notes.append(f"{path} is copied to {name}: PDS4 needs such a name, in that folder")
        return FileArea(name, os.path.getsize(full), self.md5s[path])

    def whole(self, path: str, is_supplemental: bool = False) -> FileArea:
        area = self.area(path)
        is_label = path.upper().endswith((".LBL", ".FMT", ".CAT"))
        area.objects = [whole_file(self.volume.absolute(path), area.size or 0, is_label=is_label)]
        area.is_supplemental = is_supplemental
        return area

    def areas_of(self, product: Product) -> list[FileArea]:
        """An area for each file: those that hold the values first, and the PDS3 label last."""
        by_path: dict[str, FileArea] = {}
        converted = []
        for item, name in _named(objects_of(product)):
            assert item.file
            path = self.volume.relative(item.file.path)
            for describer in _describers(item, name):
                if describer.obstacle:
                    converted.append(self._converted(describer))
                else:
                    area = by_path[path] = by_path.get(path) or self.area(path)
                    area.objects.append(described := describer.in_place())
                    self.described.append(Described(area.name, described, describer))
            start = _text_start(item, product)
            if not isinstance(item, STRUCTURED) and is_in_place(item) and start < item.end:
                area = by_path[path] = by_path.get(path) or self.area(path)
                area.objects.append(unstructured(item, name, start))
        has_values = {each.file_name for each in self.described}
        for path, area in by_path.items():
            area.objects.sort(key=lambda each: each.offset)
            area.is_supplemental = bool(has_values) and area.name not in has_values
            if path == self.member.path and (length := area.objects[0].offset):
                area.objects.insert(0, Stream("Header", "PDS3_LABEL", 0, length, "PDS3"))
        rest = [path for path in (*self.member.files, self.member.path) if path not in by_path]
        areas = [*by_path.values(), *converted, *(self.whole(path, True) for path in rest)]
        return sorted(areas, key=lambda area: area.is_supplemental)

    def _converted(self, describer: TableDescriber | ArrayDescriber) -> FileArea:
        name = self._new_name(describer.name, describer.extension)
        path = self.label.with_name(name)
        with path.open("xb") as file:
            self.written[name] = ""
            described = describer.convert(file)
            size = file.tell()
        self.written[name] = md5_of(file_chunks(str(path), 0, size))
        self.described.append(Described(name, described, describer))
        self.notes.append(
            f"{describer.name} of {self.member.path} is converted to {name}: {describer.obstacle}"
        )
        comment = f"Converted from the PDS3 object {describer.name}, as {describer.obstacle}."
        return FileArea(name, size, self.written[name], [described], comment)

    def _new_name(self, part: str, extension: str) -> str:
        """A name that starts as the label's does, so that no other product can take it."""
        stem = f"{self.label.stem}.{legal(part) or 'FILE'}"
        counts = Counter(name.upper().startswith(stem.upper()) for name in self.written)
        name = f"{stem}{f'_{counts[True] + 1}' if counts[True] else ''}.{extension}"
        return name.lower() if self.label.stem.islower() else name


def _named(items: list[DataObject]) -> Iterator[tuple[DataObject, str]]:
    """Each object with a name that no other in its file has."""
    by_file = defaultdict(list)
    for item in items:
        by_file[item.file and item.file.path].append(item)
    for own in by_file.values():
        yield from zip(own, distinct(item.name for item in own), strict=True)


def legal(text: str) -> str:
    """The text as part of a PDS4 file name."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:80].rstrip("_-")


def _describers(item: DataObject, name: str) -> Iterator[TableDescriber | ArrayDescriber]:
    if isinstance(item, layout.Image | layout.Qube) or (
        isinstance(item, layout.Array) and is_plain_array(item)
    ):
        yield from arrays_in(item, name)
    elif isinstance(item, layout.Table | layout.Spreadsheet | layout.Array) and sources_of(item):
        yield TableDescriber(item, name)
        if isinstance(item, layout.Table):
            yield from variable_records_in(item, name)


def _text_start(item: DataObject, product: Product) -> int:
    """Text that points to the start of its own file follows the line of END."""
    assert item.file
    label_bytes = item.file.label_bytes
    if item.offset >= label_bytes:
        return item.offset
    return label_bytes + bytes_at(product.path, label_bytes, 1024).find(b"\n") + 1


def is_opaque(area: FileArea) -> bool:
    """Whether the file is described only as an array of its bytes."""
    return [each.name for each in area.objects if isinstance(each, Array)] == ["BYTES"]
