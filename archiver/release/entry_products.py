"""Drafts the products of an entry from its named inputs. This is a manifest's kind of job."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from archiver.inputs import InputTable
from archiver.release.conventions import filled, stem
from archiver.release.drafts import File, Note, Product, note_of
from archiver.release.entry_objects import data_object, file_objects, open_input_table
from archiver.release.entry_settings import KEPT, TABLE_FORMATS, Entry, format_of
from archiver.release.input_names import NamedInput
from archiver.release.kept_files import card_keywords, kept_file
from archiver.writers.arrays.browse import browse_picture
from archiver.writers.arrays.image import Image
from archiver.writers.arrays.qube import Qube
from archiver.writers.copies import Document
from archiver.writers.protocol import Writer
from archiver.writers.table import Table
from archiver.writers.tables import fit_together, time_range

Inputs = tuple[str | None, Sequence[NamedInput]]
"""One product: the name of its label if that is combined, and the inputs under the label."""

# The tables of one job stay in memory if they are fewer and smaller than this.
_OPEN_TABLES = 2000
_OPEN_BYTES = 16 * 2**20
_BROWSE_PIXELS = 512
# What is not in a FMT file, and so may differ between the tables that share one.
_OUTSIDE_THE_ROW: dict[str, Any] = dict.fromkeys(("keywords", "description", "name", "object_name"))


def draft_products(products: Sequence[Inputs]) -> Iterator[Product | Note]:
    """Each product, followed by its browse products; then the warnings."""
    warnings: list[Any] = []
    inputs = [one for _, files in products for one in files]
    sources = _sources(inputs)
    objects = {
        one: data_object(sources[one], one.entry, warnings)
        for one in inputs
        if format_of(one.entry) != KEPT
    }
    _share_layouts(objects)
    for label_name, named in products:
        entry, fields = named[0].entry, named[0].fields
        files, companions, keywords = [], [], _time_span(named, sources)
        for one in named:
            if one in objects:
                main, beside = objects[one], list[File]()
                cards = card_keywords(one.source, one.entry, warnings)
            else:
                main, beside, cards = kept_file(one, warnings)
            own = one.file_keywords
            if len(named) > 1:
                own, cards = {**cards, **own}, {}
            writers = file_objects(main, one.source, one.entry, warnings)
            files.append(File(one.name, writers, keywords=own))
            companions += beside
            keywords |= cards
        product = Product(
            files + companions,
            type=entry.get("type"),
            name=label_name,
            folder=entry.get("folder") and filled(entry["folder"], fields, keep=True),
            label=entry.get("label"),
            data_set=entry.get("data_set"),
            keywords=keywords | _with_fields(entry.get("keywords", {}), fields),
            sources=[filled(source, fields) for source in entry.get("sources", ())],
            fixed_version=named[0].fixed_version,
        )
        yield product
        for one in named:
            if one.entry.get("browse") not in (None, False):
                image = objects[one]
                assert isinstance(image, Image | Qube)
                yield _browse_product(product, one, image)
    yield from map(note_of, warnings)


class _Reopened(InputTable):
    """A table that keeps nothing in memory, and asks for the open one at each use."""

    def __init__(self, opened: Callable[[], InputTable]) -> None:
        self._opened = opened

    def __getattr__(self, name: str) -> Any:
        return getattr(self._opened(), name)


def _sources(inputs: list[NamedInput]) -> dict[NamedInput, Any]:
    """Each input, with tables opened. If they are many or large, only two are open at a time."""
    tables = [one for one in inputs if format_of(one.entry) in TABLE_FORMATS]
    sizes = (one.source.stat().st_size for one in tables if isinstance(one.source, Path))
    all_fit = len(tables) < 2 or (len(tables) <= _OPEN_TABLES and sum(sizes) <= _OPEN_BYTES)

    def opened(one: NamedInput) -> InputTable:
        return open_input_table(one.source, one.entry)

    latest = opened if all_fit else lru_cache(1)(opened)
    return {one: one.source for one in inputs} | {
        one: opened(one) if all_fit or one is tables[0] else _Reopened(partial(latest, one))
        for one in tables
    }


def _share_layouts(objects: dict[NamedInput, Writer]) -> None:
    """Give the tables that name one FMT file one layout, which fits the data of them all."""
    groups: dict[str, dict[NamedInput, Table]] = {}
    for named, item in objects.items():
        if isinstance(item, Table) and item.spec.structure:
            groups.setdefault(item.spec.structure, {})[named] = item
    for tables in groups.values():
        first, *others = tables.values()
        if others and all(_row_of(table) == _row_of(first) for table in others):
            fitted = fit_together(first.spec, [table.data for table in tables.values()])
            for named, table in tables.items():
                own = {key: getattr(table.spec, key) for key in _OUTSIDE_THE_ROW}
                objects[named] = replace(table, spec=replace(fitted, **own))


def _row_of(table: Table) -> object:
    return replace(table.spec, **_OUTSIDE_THE_ROW)


def _time_span(inputs: Sequence[NamedInput], sources: Mapping[NamedInput, Any]) -> dict[str, Any]:
    ends = []
    for one in inputs:
        if "time_column" in one.entry and format_of(one.entry) in (*TABLE_FORMATS, KEPT):
            ends += time_range(open_input_table(sources[one], one.entry), one.entry["time_column"])
    return {"START_TIME": min(ends), "STOP_TIME": max(ends)} if ends else {}


def _with_fields(keywords: Entry, fields: Mapping[str, str]) -> dict[str, Any]:
    """Fill in the fields that only the input's name has; those of the product's come later."""
    return {
        key: fields.get(value.get("field", ""), value) if isinstance(value, Mapping) else value
        for key, value in keywords.items()
    }


def _browse_product(source: Product, named: NamedInput, image: Image | Qube) -> Product:
    """A picture of the image, with its source's keywords, in the same place below BROWSE."""
    settings = named.entry["browse"] if isinstance(named.entry["browse"], Mapping) else {}
    form, size = settings.get("format", "png"), settings.get("size", _BROWSE_PIXELS)
    content, description = browse_picture(image, form, size, settings.get("bands"))
    picture = Document(content, "BROWSE PICTURE", "BROWSE IMAGE", {"DESCRIPTION": description})
    name = filled(settings.get("name", "{stem}_BROWSE"), {"stem": stem(named.name)}).upper()
    folder = (source.folder or "DATA").replace("\\", "/").strip("/")
    below = folder[len("DATA") :] if folder.upper().split("/")[0] == "DATA" else f"/{folder}"
    own = ("PRODUCT_ID", "PRODUCT_VERSION_ID", "SOURCE_PRODUCT_ID")
    return Product(
        [File(f"{name}.{'PNG' if form == 'png' else 'JPG'}", [picture])],
        folder=filled(settings.get("folder", f"BROWSE{below}"), named.fields, keep=True),
        label="detached",
        data_set=source.data_set,
        keywords={key: value for key, value in source.keywords.items() if key not in own},
        sources=[source],
        id_form="{name}" if name == stem(named.name) else "{stem}",
        fields_from=named.name,
    )
