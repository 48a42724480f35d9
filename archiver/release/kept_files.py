"""Drafts a file that is archived as it is, and takes keywords from the cards of a file's header."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.headers import read_header
from archiver.inputs import InputTable
from archiver.labelling import describe_file, split_fits
from archiver.labelling.cards import mapped_cards
from archiver.layout import object_class
from archiver.release.conventions import stem
from archiver.release.drafts import Companion, File
from archiver.release.entry_settings import Entry, document_extension
from archiver.release.input_names import NamedInput
from archiver.writers.copies import KeptFile
from archiver.writers.protocol import LabelObject


def kept_file(
    named: NamedInput, warnings: list[Any]
) -> tuple[KeptFile, list[File], dict[str, Any]]:
    """The file's writer, any file that holds its header, and the keywords from its cards."""
    settings, structure = dict(named.entry), named.entry.get("structure")
    if settings.get("label") == "attached":
        cause = "a label cannot be attached to a file that is kept as it is"
        raise ArchiverError(cause, mend='Use label = "detached".')
    if structure:
        settings["structure"] = structure["file"]
    description = describe_file(named.source, settings)
    warnings += description.warnings
    beside = {}

    def placed(item: LabelObject) -> LabelObject:
        if item.file:
            header = named.source.with_name(item.file)
            beside[name := f"{stem(named.name)}.{document_extension(header)}"] = header
            return replace(item, file=name)
        if item.structure and structure and object_class(item.name):
            is_beside = settings.get("structure_beside", False)
            item = replace(item, structure=item.structure.upper(), beside=is_beside)
            return replace(item, structure_files=structure["files"])
        return item

    layout = replace(description.layout, objects=list(map(placed, description.layout.objects)))
    files = [File(name, [Companion(path)]) for name, path in beside.items()]
    return KeptFile(named.source, layout), files, description.keywords


def header_files(path: Path) -> list[Path]:
    """The file that holds this one's FITS header, if it is kept apart."""
    pair = split_fits(path)
    return [pair[0]] if pair else []


def card_keywords(source: Any, entry: Entry, warnings: list[Any]) -> dict[str, Any]:
    """The keywords that `cards` maps from the header of an input that is converted."""
    if not entry.get("cards"):
        return {}
    if isinstance(source, InputTable) and source.origin.path:
        source = Path(source.origin.path)
    path, own = source if isinstance(source, Path) else None, list[str]()
    try:
        keywords = mapped_cards(read_header(path) if path else None, entry["cards"], own)
    except ArchiverError as error:
        error.path = error.path or (str(path) if path else None)
        raise
    warnings += [f"{path}: {warning}" for warning in own]
    return keywords
