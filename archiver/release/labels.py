"""Composes a product's label and FMT files from what was written."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import Quantity, Symbol
from archiver.release.bodies import Body, Node
from archiver.release.drafts import LabelKind
from archiver.release.rendering import Rendered, Templates

_MOST_PASSES = 10


@dataclass(frozen=True)
class Part:
    """A written file under its final name, with the keywords of its FILE object."""

    name: str
    body: Body
    keywords: Mapping[str, Any]


def compose_label(
    templates: Templates,
    product_type: str | None,
    kind: LabelKind,
    keywords: Mapping[str, Any],
    parts: Sequence[Part],
) -> Rendered:
    """An attached label comes padded, ready for the first file's bytes to follow it."""
    described = [part for part in parts if part.body.objects]
    if kind != "combined" and (len(described) != 1 or described[0] is not parts[0]):
        mend = 'Use label = "combined" for several files, and list companion files last.'
        raise ArchiverError(f"a label that is {kind} describes one file", mend=mend)
    names = [f"{product_type}.lbl.j2", "product.lbl.j2"]
    companions = [
        {"name": part.name, "description": part.body.description, "md5": part.body.file.md5}
        for part in parts
        if part.body.description
    ]

    def render(label_bytes: int | None) -> Rendered:
        files = [_file(part, kind, label_bytes) for part in described]
        variables = {"keywords": keywords, "files": files, "companions": companions}
        return templates.label(names, combined=kind == "combined", **variables)

    if kind != "attached":
        return render(None)
    body = parts[0].body
    if body.objects[0].name == "DOCUMENT":
        mend = 'Use label = "detached".'
        raise ArchiverError(
            f"a label cannot be attached to the document {parts[0].name}", mend=mend
        )
    if _is_text(body):
        return render(0)
    # The label states its own size, so it is rendered until it fits the room that it claims.
    unit = body.record_bytes if body.record_type == "FIXED_LENGTH" and body.record_bytes else 1
    room = unit
    for _ in range(_MOST_PASSES):
        rendered = render(room)
        if len(rendered.text) <= room:
            return rendered._replace(text=rendered.text.ljust(room))
        room = -(-len(rendered.text) // unit) * unit
    raise ArchiverError("the label grows each time that it is rendered", path=rendered.template)


def structures(templates: Templates, nodes: Sequence[Node]) -> Iterator[tuple[Node, Rendered]]:
    """The text of each FMT file that these objects include, at any depth."""
    for node in nodes:
        if node.structure:
            names = [f"{node.structure.lower()}.j2", "structure.fmt.j2"]
            yield node, templates.label(names, name=node.structure, members=node.members)
        yield from structures(templates, node.members)


def _is_text(body: Body) -> bool:
    return body.objects[0].name == "TEXT"


def _file(part: Part, kind: LabelKind, label_bytes: int | None) -> dict[str, Any]:
    body = part.body
    record = body.record_bytes if body.record_type == "FIXED_LENGTH" else None
    facts: dict[str, Any] = {"RECORD_TYPE": Symbol(body.record_type)}
    if label_bytes is None:
        facts |= {"RECORD_BYTES": body.record_bytes, "FILE_RECORDS": body.records}
        facts |= {"MD5_CHECKSUM": body.file.md5}
    elif record:
        facts |= {"RECORD_BYTES": record, "FILE_RECORDS": (label_bytes + body.file.size) // record}
        facts |= {"LABEL_RECORDS": label_bytes // record}
    pointers: dict[str, Any] = {}
    for node in () if kind == "attached" and _is_text(body) else body.objects:
        offset = node.offset + (label_bytes or 0)
        # pdr would count the records of every file by the length of the first one's.
        on_record = kind != "combined" and record and offset % record == 0
        start = offset // record + 1 if record and on_record else Quantity(offset + 1, "BYTES")
        if f"^{node.name}" in pointers:
            mend = "Give each table an object name of its own, such as SPECTRUM_TABLE."
            raise ArchiverError(f"{part.name} holds two objects named {node.name}", mend=mend)
        alone = len(body.objects) == 1
        detached = part.name if alone else (part.name, start)
        pointers[f"^{node.name}"] = start if kind == "attached" else detached
    return {
        "name": part.name,
        "characteristics": {key: value for key, value in facts.items() if value is not None},
        "pointers": pointers,
        "keywords": part.keywords,
        "objects": body.objects,
    }
