"""Plans and drafts the products of a manifest's [[products]] and [[documents]] tables."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import InputTable, ReadOptions, open_table, read_text
from archiver.release.conventions import file_name, filled, product_types
from archiver.release.drafts import (
    DataObject,
    Document,
    File,
    Job,
    Product,
    Table,
    Text,
    note_of,
)
from archiver.release.input_names import NamedInput, document_extension, name_input
from archiver.release.keywords import UNKNOWN
from archiver.release.manifest import Release
from archiver.writers.copies import ASCII_DOCUMENTS
from archiver.writers.tables import ColumnSpec, TableSpec, fit_together, time_range

Entry = Mapping[str, Any]

_NOT_TABLES = ("text", "document")
_PLAIN_TEXT = ("TXT", "MD", "RST")
# The inputs of one job stay in memory if they are fewer and smaller than this.
_OPEN_TABLES = 2000
_OPEN_BYTES = 16 * 2**20


def plan(release: Release) -> Iterator[Job]:
    for position, entry in enumerate(release.settings["products"]):
        keys = "products", position
        with _placed(release, keys):
            yield from _plan_entry(release, entry, keys)
    for position, entry in enumerate(release.settings["documents"]):
        with _placed(release, ("documents", position)):
            yield _plan_document(release, entry, position)


def table_object(path: Path, entry: Entry, data: InputTable | None = None) -> Table:
    """The table that a manifest's entry describes: format, columns, read, header and so on."""
    columns = entry.get("columns", {})
    is_complete = not isinstance(columns, Mapping)
    listed = columns if is_complete else [{"name": name, **own} for name, own in columns.items()]
    spec = TableSpec(
        entry.get("format", "ascii"),
        tuple(map(ColumnSpec.from_mapping, listed)),
        other_columns=entry.get("other_columns", not is_complete),
        object_name=entry.get("object"),
        name=entry.get("title"),
        description=entry.get("description"),
        header=entry.get("header", False),
        structure=entry.get("structure"),
        delimiter=entry.get("delimiter", ","),
        keywords=entry.get("object_keywords", {}),
    )
    return Table(
        spec, _open(path, entry) if data is None else data, entry.get("structure_beside", False)
    )


def data_object(path: Path, entry: Entry, warnings: list[Any] | None = None) -> DataObject:
    """A table, a text or a document. Without `warnings` to add to, text must be ASCII."""
    form, keywords = entry.get("format"), dict(entry.get("object_keywords", {}))
    if form not in _NOT_TABLES:
        return table_object(path, entry)
    encoding = entry.get("read", {}).get("encoding")
    if form == "text":
        note = entry.get("description") or entry.get("title") or UNKNOWN
        return Text(read_text(path, warnings, encoding), note, keywords, entry.get("wrap", True))
    content: Path | bytes = path
    if document_extension(path) in ASCII_DOCUMENTS:
        content = read_text(path, warnings, encoding).replace("\n", "\r\n").encode("ascii")
    keywords = {"DESCRIPTION": entry.get("description")} | keywords
    return Document(content, entry.get("title", UNKNOWN), entry.get("topic", UNKNOWN), keywords)


def write_products(products: Sequence[tuple[str | None, Sequence[NamedInput]]]) -> Iterator[Any]:
    """Each is the name of a combined label, or None, and the inputs under the label."""
    warnings: list[Any] = []
    objects = _data_objects([one for _, files in products for one in files], warnings)
    _share_layouts(objects)
    for label_name, files in products:
        entry = files[0].entry
        keywords = _time_span([(one.entry, objects[one]) for one in files])
        yield Product(
            [File(one.name, [objects[one]], keywords=one.file_keywords) for one in files],
            type=entry.get("type"),
            name=label_name,
            folder=entry.get("folder") and filled(entry["folder"], files[0].fields, keep=True),
            label=entry.get("label"),
            data_set=entry.get("data_set"),
            keywords=keywords | _with_fields(entry.get("keywords", {}), files[0].fields),
            sources=[filled(source, files[0].fields) for source in entry.get("sources", ())],
            fixed_version=files[0].fixed_version,
        )
    yield from map(note_of, warnings)


def _open(path: Path, entry: Entry) -> InputTable:
    return open_table(path, ReadOptions.from_mapping(entry.get("read", {})))


class _Reopened(InputTable):
    """A table that keeps nothing in memory, and asks for the open one at each use."""

    def __init__(self, opened: Callable[[], InputTable]) -> None:
        self._opened = opened

    def __getattr__(self, name: str) -> Any:
        return getattr(self._opened(), name)


def _data_objects(inputs: list[NamedInput], warnings: list[Any]) -> dict[NamedInput, DataObject]:
    """If the inputs are many or large, only the first and one other are open at a time."""
    fit = len(inputs) <= _OPEN_TABLES and sum(i.path.stat().st_size for i in inputs) <= _OPEN_BYTES
    opened = lru_cache(1)(lambda one: _open(one.path, one.entry))
    return {
        one: data_object(one.path, one.entry, warnings)
        if fit or one is inputs[0] or one.entry["format"] in _NOT_TABLES
        else table_object(one.path, one.entry, _Reopened(partial(opened, one)))
        for one in inputs
    }


def _plan_entry(release: Release, entry: Entry, keys: tuple[str, int]) -> Iterator[Job]:
    origin = str(release.error("", *keys))
    inputs = release.find(entry["input"], *keys, "input") if "input" in entry else []
    typed = product_types(release.settings).get(entry.get("type", "default"), {})
    kind = entry.get("label") or typed.get("label")
    if "files" in entry or kind == "combined":
        label_name, files = _combined(release, entry, inputs, keys)
        if files:
            yield Job(write_products, {"products": [(label_name, files)]}, (), origin)
        return
    sharing: list[tuple[None, list[NamedInput]]] = []
    for path in inputs:
        named = name_input(release, path, entry)
        if _layout_is_open(named.entry):
            sharing.append((None, [named]))
        else:
            yield Job(write_products, {"products": [(None, [named])]}, origin=str(path))
    if sharing:
        yield Job(write_products, {"products": sharing}, origin=origin)


def _combined(
    release: Release, entry: Entry, inputs: list[Path], keys: tuple[str, int]
) -> tuple[str | None, list[NamedInput]]:
    common = {key: value for key, value in entry.items() if key not in ("name", "fields", "files")}
    common["label"] = "combined"
    files = [name_input(release, path, common) for path in inputs]
    for position, own in enumerate(entry.get("files", ())):
        settings = common | {key: value for key, value in own.items() if key != "keywords"}
        if "fields" in own:
            settings["fields"] = entry.get("fields", {}) | own["fields"]
        for path in release.find(own["input"], *keys, "files", position, "input"):
            named = name_input(release, path, settings)
            files.append(replace(named, file_keywords=own.get("keywords", {})))
    if not files:
        return None, []
    if "name" in entry or "version" in entry.get("fields", ()):
        files[0] = replace(files[0], fixed_version=True)
    if "name" in entry:
        name = filled(entry["name"], files[0].fields).upper().removesuffix(".LBL")
        return file_name(f"{name}.LBL", release.profile), files
    if "fields" in entry:
        grammar = release.profile.grammar
        extension = {"extension": "LBL"} if grammar and "extension" in grammar.fields else {}
        return file_name(entry["fields"] | extension, release.profile), files
    return None, files


def _plan_document(release: Release, entry: Entry, position: int) -> Job:
    document, _ = release.declared_in("documents", position)
    path = document.path.absolute().parent / entry["file"].replace("\\", "/")
    if not path.is_file():
        mend = f"The path is taken from the folder of {document.path.name}."
        raise release.error(f"{path} does not exist", "documents", position, "file", mend=mend)
    is_text = path.suffix[1:].upper() in _PLAIN_TEXT
    extension = "TXT" if is_text else document_extension(path)
    name = entry.get("name") or re.sub(r"\W", "_", path.stem)
    if "." not in name and not 0 < len(extension) <= 3:
        mend = 'Save it as PDF or plain text, or give it a name such as "GUIDE.XYZ".'
        raise ArchiverError(f"{path.name} needs an extension of 1 to 3 characters", mend=mend)
    name = file_name(name if "." in name else f"{name}.{extension}", release.profile)
    settings = {"folder": "DOCUMENT", **entry, "format": "text" if is_text else "document"}
    settings["label"] = "attached" if is_text else "detached"
    files = [NamedInput(path, name, settings, {})]
    return Job(write_products, {"products": [(None, files)]}, origin=str(path))


def _layout_is_open(entry: Entry) -> bool:
    """Whether a shared FMT file depends on the data, so that all its users must be seen at once."""
    columns = entry.get("columns")
    is_listed = isinstance(columns, list) and not entry.get("other_columns")
    is_declared = is_listed and all({"data_type", "bytes"} <= c.keys() for c in columns or ())
    return "structure" in entry and not is_declared


def _share_layouts(objects: dict[NamedInput, DataObject]) -> None:
    groups: dict[str, dict[NamedInput, Table]] = {}
    for named, item in objects.items():
        if isinstance(item, Table) and item.spec.structure:
            groups.setdefault(item.spec.structure, {})[named] = item
    for tables in groups.values():
        first, *others = tables.values()
        if others and all(table.spec == first.spec for table in others):
            spec = fit_together(first.spec, [table.data for table in tables.values()])
            objects |= {named: replace(table, spec=spec) for named, table in tables.items()}


def _time_span(objects: list[tuple[Entry, DataObject]]) -> dict[str, Any]:
    ends = []
    for entry, item in objects:
        if isinstance(item, Table) and "time_column" in entry:
            ends += time_range(item.data, entry["time_column"])
    return {"START_TIME": min(ends), "STOP_TIME": max(ends)} if ends else {}


def _with_fields(keywords: Entry, fields: Mapping[str, str]) -> dict[str, Any]:
    """Fill in the fields that only the input's name has; those of the product's come later."""
    return {
        key: fields.get(value.get("field", ""), value) if isinstance(value, Mapping) else value
        for key, value in keywords.items()
    }


@contextmanager
def _placed(release: Release, keys: tuple[str, int]) -> Iterator[None]:
    try:
        yield
    except ArchiverError as error:
        if error.path:
            raise
        raise release.error(error.cause, *keys, mend=error.mend) from None
