"""Writes and proves the label of one product: the unit of work, which may run in a worker."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from archiver.errors import ArchiverError
from archiver.layout import Product, Resolver
from archiver.odl import Block, read_label
from archiver.pds4.collections import Collection
from archiver.pds4.contents import STRUCTURED, Member, Volume, objects_of
from archiver.pds4.context import Context
from archiver.pds4.file_areas import ProductFiles, is_opaque
from archiver.pds4.identifiers import Earlier, versioned
from archiver.pds4.keywords import all_stated, utc
from archiver.pds4.labels import Labels
from archiver.pds4.mission_area import mission_area, unmapped_keywords
from archiver.pds4.model import CR_LF, FileArea, Stream, UndescribableError
from archiver.pds4.proof import prove
from archiver.pds4.streams import PICTURES, document_standard, kernel_type_of, text_in
from archiver.scan.checksums import md5_of


class Plan(NamedTuple):
    """All that was settled for a product beforehand. `label` is its new label's path."""

    member: Member
    label: str
    lid: str
    version: str
    collection: Collection
    context: Context | None
    md5s: dict[str, str]
    sources: list[str]
    earlier: list[Earlier]


class Batch(NamedTuple):
    """Products for one worker. `year` is that of the volume's publication."""

    volume: Volume
    stage: Path
    settings: Mapping[str, Any]
    templates: tuple[Path, ...]
    year: str
    plans: list[Plan]


@dataclass
class Outcome:
    """`written` has the MD5 of each new file. With a `refusal` there are none."""

    version: str = ""
    written: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unmapped: set[str] = field(default_factory=set)
    refusal: str | None = None


def write_products(batch: Batch) -> list[Outcome]:
    labels, resolver = Labels(batch.templates, batch.settings), batch.volume.resolver()
    return [_Writer(batch, plan, resolver).write(labels) for plan in batch.plans]


class _Writer:
    def __init__(self, batch: Batch, plan: Plan, resolver: Resolver) -> None:
        self.batch, self.plan, self.member = batch, plan, plan.member
        self.path = batch.stage / plan.label
        self.files = ProductFiles(batch.volume, plan.member, self.path, plan.md5s)
        self.product: Product | None = None
        if plan.member.is_label:
            self.product = resolver.resolve(read_label(batch.volume.absolute(plan.member.path)))

    def write(self, labels: Labels) -> Outcome:
        plan, files = self.plan, self.files
        try:
            variables = self._identity() | self._content()
        except UndescribableError as reason:
            for name in files.written:
                self.path.with_name(name).unlink()
            return Outcome(refusal=str(reason))
        except FileExistsError as error:
            cause = f"its PDS4 product needs the name {os.path.basename(error.filename)}"
            path = self.batch.volume.absolute(plan.member.path)
            raise ArchiverError(cause, path=path, mend="Rename the file that has it.") from None
        render = partial(labels.label, "product.xml.j2", variables)
        version, label = versioned(render, plan.version, plan.earlier)
        self.path.write_bytes(label)
        shown = self.batch.volume.absolute(plan.member.path)
        prove(ElementTree.fromstring(label), self.path, shown, files.described)
        folder = plan.label[: len(plan.label) - len(self.path.name)]
        written = {folder + name: md5 for name, md5 in files.written.items()}
        unmapped = set()
        if self.product and self.member.has_values:
            unmapped = unmapped_keywords(self.product, self.batch.settings["keywords"])
        return Outcome(version, written | {plan.label: md5_of([label])}, files.notes, unmapped)

    def _stated(self, *keys: str) -> str | None:
        """A value from the top of the PDS3 label, or else from a text or document object."""
        product = self.product
        texts = (o.block for o in (product.objects if product else ()) if o.size is None)
        blocks: list[Block] = [product.root, *texts] if product else []
        return next(iter(all_stated(blocks, *keys)), None)

    def _identity(self) -> dict[str, Any]:
        plan, member = self.plan, self.member
        published = utc(self._stated("PUBLICATION_DATE"))
        mapped = self.batch.settings["keywords"]
        return {
            "lid": plan.lid,
            "title": self._stated("PRODUCT_NAME", "DOCUMENT_NAME", "PRODUCT_ID") or member.path,
            "product_id": member.product_id,
            "description": self._stated("ABSTRACT_TEXT", "DESCRIPTION", "NOTE"),
            "published": published and published.partition("T")[0].removesuffix("Z"),
            "year": (published or member.created or self.batch.year)[:4],
            "created": member.created,
            "path": member.path,
            "start": member.start,
            "stop": member.stop,
            "collection": plan.collection,
            "context": plan.context,
            "sources": plan.sources,
            "mission_area": mission_area(self.product, mapped) if self.product else [],
            "keywords": dict(_top_values(self.product)) if self.product else {},
        }

    def _content(self) -> dict[str, Any]:
        """The class of the product, and its files."""
        member, kind = self.member, self.plan.collection.type
        if not self.plan.md5s:
            unwritten = (path.rpartition("/")[2] for path in reversed(member.all_files))
            text = Stream("Stream_Text", None, 0, None, "7-Bit ASCII Text", CR_LF)
            return _of("Ancillary", [FileArea(name, None, None, [text]) for name in unwritten])
        if member.is_kernel:
            return self._kernel()
        is_data = kind in ("Data", "Calibration", "Geometry") and self.plan.context
        has_objects = self.product and objects_of(self.product)
        if self.product and has_objects and (member.has_values or (is_data and member.product_id)):
            areas = self.files.areas_of(self.product)
            if is_data and not areas[0].is_supplemental:
                return _of("Observational", list(map(_as_supplement, areas)))
            return _of("Browse" if kind == "Browse" else "Ancillary", areas)
        return self._without_values(kind)

    def _without_values(self, kind: str) -> dict[str, Any]:
        member, volume = self.member, self.batch.volume
        content = member.files or [member.path]
        sizes = {path: os.path.getsize(volume.absolute(path)) for path in member.all_files}
        standards = {p: document_standard(volume.absolute(p), size) for p, size in sizes.items()}
        is_picture = all(standards[path] in PICTURES for path in content)
        is_document = kind == "Document" or (member.files and kind != "Browse" and not is_picture)
        paths = [*member.files, member.path]
        objects = self.product.objects if self.product else []
        if empty := [o.name for o in objects if isinstance(o, STRUCTURED) and not o.unresolved]:
            self.files.notes.append(
                f"{member.path} is an ancillary product: {empty[0]} has no values to describe"
            )
        elif is_document and all(standards.values()):
            files = [(self.files.area(path), standards[path]) for path in paths]
            return _of("Document", [], files=files[: len(content)], label=files[len(content) :])
        areas = [self.files.whole(path) for path in paths]
        only = areas[0].objects[0] if len(areas) == 1 else None
        if kind != "Browse" and isinstance(only, Stream) and only.pds4_class == "Stream_Text":
            return _of("File_Text", areas)
        return _of("Browse" if kind == "Browse" else "Ancillary", areas)

    def _kernel(self) -> dict[str, Any]:
        path = (self.member.files or [self.member.path])[0]
        full, area = self.batch.volume.absolute(path), self.files.area(path)
        encoding = "Character" if text_in(full, 0, area.size or 0) else "Binary"
        return _of("SPICE_Kernel", [area], kernel_type=kernel_type_of(full), encoding=encoding)


def _of(product_class: str, areas: list[FileArea], **more: Any) -> dict[str, Any]:
    return {"product_class": f"Product_{product_class}", "areas": areas, **more}


def _as_supplement(area: FileArea) -> FileArea:
    """Only the supplements of an observational product have a class for bytes of any format."""
    if not area.is_supplemental or not is_opaque(area):
        return area
    return replace(area, objects=[Stream("Encoded_Byte_Stream", None, 0, area.size, "PDS3")])


def _top_values(product: Product) -> list[tuple[str, Any]]:
    return [(key, found.value) for key, found in product.root.keywords.items()]
