"""Makes the writers that an entry's settings describe, for a manifest and `archiver product`.

A `source`, and the `input` of any setting, is a file's path or data in memory.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from archiver.copying import altered
from archiver.errors import ArchiverError
from archiver.inputs import InputTable, ReadOptions, name_key, open_table, read_text
from archiver.inputs.rasters import open_array
from archiver.odl.writing import LINE_WIDTH
from archiver.release.entry_settings import ARRAY_FORMATS, Entry, document_extension, format_of
from archiver.wording import counted
from archiver.writers.arrays.array import Array
from archiver.writers.arrays.histogram import Histogram, HistogramOf
from archiver.writers.arrays.image import Image
from archiver.writers.arrays.qube import Qube, SuffixPlane
from archiver.writers.arrays.spec import Samples
from archiver.writers.copies import ASCII_DOCUMENTS, Document
from archiver.writers.keyword_blocks import Group, ObjectWithoutData
from archiver.writers.protocol import UNKNOWN, Writer
from archiver.writers.sampling import sampling_keywords
from archiver.writers.structure_table import StructureTable
from archiver.writers.table import Table
from archiver.writers.tables import (
    ColumnSpec,
    ContainerSpec,
    TableSpec,
    archive_name,
    refuse_too_many_columns,
)
from archiver.writers.text import Text

_DETECT_ALL, _EVERY_COLUMN = ReadOptions(), TableSpec()
_ARRAY_WRITERS = dict(zip(ARRAY_FORMATS, (Image, Qube, Array, Histogram), strict=True))
# The writers' arguments that a manifest spells otherwise.
_RENAMED = {"object_name": "object", "name": "title", "keywords": "object_keywords"}


def data_object(source: Any, entry: Entry, warnings: list[Any]) -> Writer:
    """The entry's own object."""
    form = format_of(entry)
    if form in ARRAY_FORMATS:
        array: Writer = _array(source, entry, _ARRAY_WRITERS[form])
        return array
    if form == "text":
        return _text(source, entry, warnings)
    if form == "document":
        return _document(source, entry, warnings)
    table = table_object(source, entry)
    if isinstance(structure := entry.get("structure"), Mapping):
        if not isinstance(columns := entry.get("columns", {}), Mapping):
            mend = "Give settings by name, as columns.TIME = {...}."
            raise ArchiverError("the FMT file lists the columns, so the entry cannot", mend=mend)
        return StructureTable(table, Path(structure["file"]), columns)
    return table


def file_objects(main: Writer, source: Any, entry: Entry, warnings: list[Any]) -> list[Writer]:
    """All that the label says of the entry's file: groups, data objects, objects without data."""
    objects = [main]
    if entry.get("histogram") and isinstance(main, Image | Qube):
        objects.append(HistogramOf(main))
    objects += [data_object(o.get("input", source), o, warnings) for o in entry.get("objects", ())]
    return [
        *(Group(*named) for named in entry.get("groups", {}).items()),
        *objects,
        *(ObjectWithoutData(*named) for named in entry.get("label_objects", {}).items()),
    ]


def open_input_table(source: Any, entry: Entry) -> InputTable:
    options = ReadOptions.from_mapping(entry["read"]) if "read" in entry else _DETECT_ALL
    table = open_table(source, altered(options, time_column=entry.get("time_column")))
    if not (entry.get("columns") or isinstance(entry.get("structure"), Mapping)):
        refuse_too_many_columns(_EVERY_COLUMN, table)
    return table


def table_object(source: Any, entry: Entry) -> Table:
    """The table of an entry. If an existing FMT file has its columns, the spec has none."""
    data, structure = open_input_table(source, entry), entry.get("structure")
    is_given = isinstance(structure, Mapping)
    columns = {} if is_given else entry.get("columns", {})
    spec = TableSpec(
        format_of(entry),  # type: ignore[arg-type]
        _members(columns, data),
        other_columns=entry.get("other_columns", isinstance(columns, Mapping)) and not is_given,
        object_name=entry.get("object"),
        name=entry.get("title"),
        description=entry.get("description"),
        header=bool(entry.get("header")),
        structure=None if is_given else structure,
        delimiter=entry.get("delimiter", ","),
        keywords=entry.get("object_keywords", {}),
    )
    if column := entry.get("sampling_column"):
        own = [m for m in spec.members if isinstance(m, ColumnSpec) and _is_from(m, column)]
        sampling = sampling_keywords(data, column, own[0].unit if own else None)
        spec = replace(spec, keywords={**sampling, **spec.keywords})
    return Table(spec, data, entry.get("structure_beside", False))


def _is_from(column: ColumnSpec, name: str) -> bool:
    return name_key(str(column.source or column.name)) == name_key(name)


def _members(
    columns: Mapping[str, Entry] | Sequence[Entry], data: InputTable
) -> tuple[ColumnSpec | ContainerSpec, ...]:
    if isinstance(columns, Mapping):
        # A key that only picks out an input column does not rename it to lower case.
        columns = [
            {"name": key if "source" in own else archive_name(key, data), **own}
            for key, own in columns.items()
        ]
    return tuple(
        _container(own, data) if "repetitions" in own else ColumnSpec.from_mapping(own)
        for own in columns
    )


def _container(settings: Entry, data: InputTable) -> ContainerSpec:
    own = {key: value for key, value in settings.items() if key != "columns"}
    return ContainerSpec(members=_members(settings.get("columns", ()), data), **own)


def _text(path: Path, entry: Entry, warnings: list[Any]) -> Text:
    text = read_text(path, warnings, entry.get("read", {}).get("encoding"))
    long = sum(len(line) > LINE_WIDTH for line in text.expandtabs().split("\n"))
    if long and "wrap" not in entry:
        warnings.append(
            f"{path}: {counted(long, 'line')} of more than {LINE_WIDTH} characters will be folded;"
            " set wrap = false to keep lines whole, or wrap = true to agree"
        )
    note = entry.get("description") or entry.get("title") or UNKNOWN
    return Text(text, note, entry.get("object_keywords", {}), entry.get("wrap", True))


def _document(path: Path, entry: Entry, warnings: list[Any]) -> Document:
    content: Path | bytes = path
    if document_extension(path) in ASCII_DOCUMENTS:
        text = read_text(path, warnings, entry.get("read", {}).get("encoding"))
        content = text.replace("\n", "\r\n").encode("ascii")
    keywords = {"DESCRIPTION": entry.get("description"), **entry.get("object_keywords", {})}
    return Document(content, entry.get("title", UNKNOWN), entry.get("topic", UNKNOWN), keywords)


def _array(source: Any, entry: Entry, writer: type[Samples]) -> Any:
    keys = {one.name: _RENAMED.get(one.name, one.name) for one in fields(writer)}
    given = {name: entry[key] for name, key in keys.items() if entry.get(key) is not None}
    for key in given.keys() & {"line_prefix", "line_suffix"}:
        if isinstance(margin := given[key], Mapping):
            given[key] = table_object(margin.get("input", source), {**margin, "format": "binary"})
    if "suffixes" in given:
        given["suffixes"] = [
            _array(plane.get("input", source), {**plane, "title": plane.get("name")}, SuffixPlane)
            for plane in given["suffixes"]
        ]
    return writer(open_array(source, entry.get("read")), **given)
