"""The writers of files that are copied unchanged: documents, companions and kept files."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

from archiver.writers.files import FileLayout
from archiver.writers.protocol import UNKNOWN, Destination, Keywords, LabelObject, Measured, Output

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

_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Document:
    """A DOCUMENT, copied unchanged. DOCUMENT_FORMAT follows the extension unless in `keywords`."""

    content: Path | bytes
    name: str
    topic: str = UNKNOWN
    keywords: Keywords = field(default_factory=dict)

    def measure(self, destination: Destination) -> Measured:
        extension = destination.name.rpartition(".")[2]
        is_ascii = extension in ASCII_DOCUMENTS
        keywords = {
            "DOCUMENT_NAME": self.name,
            "DOCUMENT_TOPIC_TYPE": self.topic,
            "DOCUMENT_FORMAT": DOCUMENT_FORMATS.get(extension, UNKNOWN),
            "INTERCHANGE_FORMAT": "ASCII" if is_ascii else "BINARY",
            "PUBLICATION_DATE": destination.publication_date,
            **self.keywords,
        }

        def write(file: Output) -> list[LabelObject]:
            copy_into(file, self.content)
            return [LabelObject("DOCUMENT", keywords, offset=0)]

        return Measured(write, "whole file", "STREAM" if is_ascii else "UNDEFINED")


@dataclass(frozen=True)
class Companion:
    """Bytes that no standard object describes, such as the records that a table points into.

    With a `description`, the label names the file in a FILE object. Without one it does not.
    """

    content: Path | bytes
    description: str | None = None

    def measure(self, destination: Destination) -> Measured:
        def write(file: Output) -> list[LabelObject]:
            copy_into(file, self.content)
            return []

        return Measured(write, "whole file", file_description=self.description)


@dataclass(frozen=True)
class KeptFile:
    """An existing file, whose records and objects `layout` describes."""

    path: Path
    layout: FileLayout

    def measure(self, destination: Destination) -> Measured:
        layout = self.layout

        def dated(item: LabelObject) -> LabelObject:
            if not item.name.endswith(("DOCUMENT", "TEXT")) or "PUBLICATION_DATE" in item.keywords:
                return item
            date = {"PUBLICATION_DATE": destination.publication_date}
            return replace(item, keywords={**item.keywords, **date})

        def write(file: Output) -> list[LabelObject]:
            copy_into(file, self.path)
            return list(map(dated, layout.objects))

        records = layout.record_type, layout.record_bytes, layout.records
        return Measured(write, "whole file", *records, layout.description)


def copy_into(file: Output, content: Path | bytes) -> None:
    """Append some bytes, or those of another file."""
    if isinstance(content, Path):
        with content.open("rb") as source:
            shutil.copyfileobj(source, file, _BLOCK_BYTES)
    else:
        file.write(content)
