"""Writes the objects of one file, and gathers the facts that its label must state."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO, cast

from archiver.errors import ArchiverError
from archiver.inputs import to_ascii
from archiver.release.digests import ScratchFile
from archiver.release.drafts import Companion, DataObject, Document, Table, Text
from archiver.release.keywords import UNKNOWN, statements
from archiver.release.rendering import folded
from archiver.writers.tables import LabelObject, MeasuredTable, measure_table

DOCUMENT_FORMATS = {
    "ASC": "TEXT",
    "DOC": "MICROSOFT WORD",
    "EPS": "ENCAPSULATED POSTSCRIPT",
    "GIF": "GIF",
    "HTM": "HTML",
    "JPG": "JPG",
    "PDF": "ADOBE PDF",
    "PNG": "PNG",
    "PS": "POSTSCRIPT",
    "RTF": "RICH TEXT",
    "TEX": "LATEX",
    "TIF": "TIFF",
    "TXT": "TEXT",
}
ASCII_DOCUMENTS = ("ASC", "HTM", "TEX", "TXT")


@dataclass(frozen=True)
class Node:
    """An OBJECT as templates see it. If `structure` names a FMT file, its members go there."""

    name: str
    keywords: Mapping[str, Any]
    members: Sequence["Node"] = ()
    structure: str | None = None
    beside: bool = False
    offset: int = 0


@dataclass
class Body:
    """A file's bytes without any attached label. `objects` is empty for a companion file."""

    file: ScratchFile
    record_type: str = "UNDEFINED"
    record_bytes: int | None = None
    records: int | None = None
    objects: list[Node] = field(default_factory=list)
    description: str | None = None
    warnings: list[Any] = field(default_factory=list)


def write_body(objects: Sequence[DataObject], name: str, scratch: Path, published: str) -> Body:
    """`published` is the PUBLICATION_DATE of a text or document that gives none."""
    tables = [item for item in objects if isinstance(item, Table)]
    if not objects or (len(objects) > 1 and len(tables) < len(objects)):
        mend = "Give each text, document and companion a file of its own."
        raise ArchiverError(f"{name} must hold one object, or several tables", mend=mend)
    with ScratchFile(scratch) as file:
        body = Body(file)
        match objects[0]:
            case Table():
                _write_tables(body, tables)
            case Text() as text:
                _write_text(body, text, name, published)
            case Document() as document:
                _write_document(body, document, name.rpartition(".")[2], published)
            case Companion(content, description):
                _copy(content, file)
                body.description = description
    return body


def _write_tables(body: Body, tables: list[Table]) -> None:
    measured = [measure_table(table.spec, table.data) for table in tables]
    body.record_bytes = max(one.record_bytes for one in measured)
    alike = {(one.record_type, one.record_bytes) for one in measured}
    is_binary = any(table.spec.form == "binary" for table in tables)
    is_fixed = is_binary or alike == {("FIXED_LENGTH", body.record_bytes)}
    for table, one in zip(tables, measured, strict=True):
        _write_table(body, table, one)
        if is_fixed:
            body.file.write(bytes(-body.file.size % body.record_bytes))
    body.record_type = "FIXED_LENGTH" if is_fixed else "STREAM"
    lines = sum(one.records for one in measured)
    body.records = body.file.size // body.record_bytes if is_fixed else lines


def _write_table(body: Body, table: Table, measured: MeasuredTable) -> None:
    start = body.file.size
    measured.write(cast(BinaryIO, body.file))
    if measured.header:
        header = _node(measured.header, False, start)
        body.objects.append(replace(header, name=_header_name(measured.table.name)))
    body.objects.append(
        _node(measured.table, table.structure_beside, start + measured.header_bytes)
    )
    body.warnings += measured.warnings


def _header_name(table: str) -> str:
    """SCAN_TABLE has a SCAN_HEADER, so that several under one label can be told apart."""
    named = re.fullmatch(r"(?!TIME_SERIES$)(\w{1,22}?)_(TABLE|SPREADSHEET|(TIME_)?SERIES)", table)
    return f"{named[1]}_HEADER" if named else "HEADER"


def _node(item: LabelObject, beside: bool, offset: int = 0) -> Node:
    members = [_node(member, beside) for member in item.members]
    return Node(item.name, statements(item.keywords), members, item.structure, beside, offset)


def _write_text(body: Body, text: Text, name: str, published: str) -> None:
    plain = text.text.replace("\r\n", "\n").replace("\r", "\n")
    plain = to_ascii(plain, path=name, warnings=body.warnings).expandtabs().removesuffix("\n")
    lines = list(folded(plain)) if text.wrap else plain.split("\n")
    body.file.write("".join(f"{line}\r\n" for line in lines).encode("ascii"))
    body.record_type, body.records = "STREAM", len(lines)
    body.record_bytes = max(map(len, lines)) + 2
    keywords = {"PUBLICATION_DATE": published, "NOTE": text.note, **text.keywords}
    body.objects.append(Node("TEXT", statements(keywords)))


def _write_document(body: Body, document: Document, extension: str, published: str) -> None:
    _copy(document.content, body.file)
    is_ascii = extension in ASCII_DOCUMENTS
    body.record_type = "STREAM" if is_ascii else "UNDEFINED"
    keywords = {
        "DOCUMENT_NAME": document.name,
        "DOCUMENT_TOPIC_TYPE": document.topic,
        "DOCUMENT_FORMAT": DOCUMENT_FORMATS.get(extension, UNKNOWN),
        "INTERCHANGE_FORMAT": "ASCII" if is_ascii else "BINARY",
        "PUBLICATION_DATE": published,
        **document.keywords,
    }
    body.objects.append(Node("DOCUMENT", statements(keywords)))


def _copy(content: Path | bytes, file: ScratchFile) -> None:
    if isinstance(content, Path):
        with content.open("rb") as source:
            shutil.copyfileobj(source, file)
    else:
        file.write(content)
