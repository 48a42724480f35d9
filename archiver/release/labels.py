"""Renders a product's label and FMT files, with the record keywords and pointers of its files."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import Quantity, Symbol
from archiver.release.drafts import LabelKind
from archiver.release.label_forms import product_label, structure_file
from archiver.release.labelled_product import ProductFile
from archiver.release.rendering import Rendered, Templates
from archiver.writers.protocol import LabelObject

_MOST_PASSES = 10


def render_label(
    templates: Templates,
    product_type: str | None,
    kind: LabelKind,
    keywords: Mapping[str, Any],
    files: Sequence[ProductFile],
) -> Rendered:
    """The label's text. An attached one is padded, ready for the first file's bytes to follow."""
    described = [file for file in files if file.layout.objects]
    if kind != "combined" and (len(described) != 1 or described[0] is not files[0]):
        mend = 'Use label = "combined" for several files, and list companion files last.'
        raise ArchiverError(f"a label that is {kind} describes one file", mend=mend)
    companions = [
        {"name": file.name, "description": file.layout.description, "md5": file.data.md5}
        for file in files
        if file.layout.description
    ]

    def render(label_bytes: int | None) -> Rendered:
        facts = [_file_variables(file, kind, label_bytes) for file in described]
        combined = kind == "combined"
        return product_label(templates, product_type, keywords, facts, companions, combined)

    if kind != "attached":
        return render(None)
    if _holds(files[0], "DOCUMENT"):
        cause = f"a label cannot be attached to the document {files[0].name}"
        raise ArchiverError(cause, mend='Use label = "detached".')
    if _holds(files[0], "TEXT"):
        return render(0)
    # The label states its own size, so it is rendered until it fits the room that it claims.
    room = unit = files[0].layout.fixed_record_bytes or 1
    for _ in range(_MOST_PASSES):
        rendered = render(room)
        if len(rendered.text) <= room:
            return rendered._replace(text=rendered.text.ljust(room))
        room = -(-len(rendered.text) // unit) * unit
    raise ArchiverError("the label grows each time that it is rendered", path=rendered.template)


def render_structures(
    templates: Templates, objects: Sequence[LabelObject]
) -> Iterator[tuple[LabelObject, str, Rendered]]:
    """Each FMT file that these objects include, at any depth: its user, its name and its text."""
    for item in objects:
        for path in item.structure_files:
            yield item, path.name, Rendered(path.read_bytes().decode("latin-1"), str(path), [])
        if item.structure and not item.structure_files:
            yield item, item.structure, structure_file(templates, item.structure, item.members)
        if item.members:
            yield from render_structures(templates, item.members)


def _holds(file: ProductFile, name: str) -> bool:
    return [item.name for item in file.layout.data_objects] == [name]


def _file_variables(file: ProductFile, kind: LabelKind, label_bytes: int | None) -> dict[str, Any]:
    """One member of the template's `files`. `label_bytes` is None unless the label is attached."""
    return {
        "name": file.name,
        "characteristics": _record_keywords(file, label_bytes),
        "pointers": _pointers(file, kind, label_bytes or 0),
        "keywords": file.keywords,
        "objects": file.layout.objects,
    }


def _record_keywords(file: ProductFile, label_bytes: int | None) -> dict[str, Any]:
    layout = file.layout
    facts: dict[str, Any] = {"RECORD_TYPE": Symbol(layout.record_type)}
    if label_bytes is None:
        facts |= {"RECORD_BYTES": layout.record_bytes, "FILE_RECORDS": layout.records}
        facts |= {"MD5_CHECKSUM": file.data.md5}
    elif record := layout.fixed_record_bytes:
        facts |= {"RECORD_BYTES": record, "FILE_RECORDS": (label_bytes + file.data.size) // record}
        facts |= {"LABEL_RECORDS": label_bytes // record}
    return {key: value for key, value in facts.items() if value is not None}


def _pointers(file: ProductFile, kind: LabelKind, label_bytes: int) -> dict[str, Any]:
    if kind == "attached" and _holds(file, "TEXT"):
        return {}
    objects, pointers = file.layout.data_objects, dict[str, Any]()
    # pdr would count the records of every file by the length of the first one's.
    record = None if kind == "combined" else file.layout.fixed_record_bytes
    for item in objects:
        if f"^{item.name}" in pointers:
            mend = "Give each object a name of its own, such as SPECTRUM_TABLE."
            raise ArchiverError(f"{file.name} holds two objects named {item.name}", mend=mend)
        offset = (item.offset or 0) + label_bytes
        start: int | Quantity = Quantity(offset + 1, "BYTES")
        if record and offset % record == 0:
            start = offset // record + 1
        detached = file.name if len(objects) == 1 and not offset else (file.name, start)
        pointers[f"^{item.name}"] = start if kind == "attached" else detached
        if item.file:
            place = (item.file, Quantity(item.offset + 1, "BYTES")) if item.offset else item.file
            pointers[f"^{item.name}"] = place
    return pointers
