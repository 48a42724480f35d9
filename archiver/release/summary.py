"""The few facts of a product that the index, the catalogs and the checksums need."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NotRequired, TypedDict

from archiver.compare.keywords import DATING
from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.odl import Block, format_value, parse
from archiver.odl.values import members
from archiver.release.conventions import Conventions
from archiver.release.index_cells import cell_of, cells_in
from archiver.release.labelled_product import LabelledProduct
from archiver.release.versioning import Choice
from archiver.resources import TEMPLATES
from archiver.writers.protocol import UNKNOWN, LabelObject

_SUMMARISED = (
    "PRODUCT_ID", "PRODUCT_VERSION_ID", "DATA_SET_ID", "PRODUCT_CREATION_TIME",
    "START_TIME", "STOP_TIME",
)  # fmt: skip
_BUILT_IN_TEMPLATE = str(TEMPLATES / "pds3" / "product.lbl.j2")
# The manifest's key for a keyword of an object.
_SETTINGS = {
    "DESCRIPTION": "description",
    "NOTE": "description",
    "DOCUMENT_NAME": "title",
    "DOCUMENT_TOPIC_TYPE": "topic",
}


class Summary(TypedDict):
    """One product. `files` and `structures` hold each file's MD5, by its path in the volume.

    `values` are index cells by keyword. `data_set` is None if the product is not indexed.
    `supersedes` names the version that a changed product replaces.
    """

    label: str
    data_set: str | None
    files: dict[str, str]
    structures: dict[str, str]
    objects: list[str]
    targets: list[str]
    values: dict[str, str]
    supersedes: str | None
    shape: str
    # The path of the label on the previous volume that it stands for, and whether that was kept.
    released: NotRequired[str]
    is_kept: NotRequired[bool]
    # The manifest's keys for what its label gives as UNK.
    unknown: NotRequired[list[str]]


def summarise(
    choice: Choice,
    files: Mapping[str, str],
    structures: Mapping[str, str],
    conventions: Conventions,
) -> Summary:
    """The summary of a product that was built, whose files and FMT files have these MD5s."""
    product, old, label = choice.product, choice.released, choice.kept_label
    wanted = _SUMMARISED + conventions.index_columns
    given = (key for key in wanted if key in product.keywords and not (label and key in DATING))
    values = {key: _cell(product.keywords[key]) for key in given}
    targets = [str(name) for name in members(product.keywords.get("TARGET_NAME"))]
    # A template may spell out values of its own, and objects have theirs.
    is_plain = product.label.template == _BUILT_IN_TEMPLATE
    if label is None and (not is_plain or _is_wanted_from_label(product, wanted, values)):
        label = parse(product.label.text)
    if label is not None:
        values |= cells_in(label, wanted)
        targets = label.texts("TARGET_NAME") or targets
    if "FILE_NAME" in wanted:
        values.setdefault("FILE_NAME", f'"{product.files[0].name}"')
    summary = Summary(
        label=product.label_path,
        data_set=None if top_folder(product.label_path) in SUPPORT_FOLDERS else product.data_set,
        files=dict(files),
        structures=dict(structures),
        objects=list(product.objects),
        targets=targets,
        values=values,
        supersedes=old.title if old and choice.is_changed else None,
        shape=product.shape,
        unknown=list(dict.fromkeys(_unknown_keys(product))),
    )
    if old and old.item:
        summary["released"], summary["is_kept"] = old.path, choice.kept is not None
    return summary


def summarise_label(
    label: Block, path: str, files: Mapping[str, str], conventions: Conventions
) -> Summary:
    """The summary of a product that came with its label, which lies at `path` in the volume."""
    wanted = _SUMMARISED + conventions.index_columns
    values = cells_in(label, wanted)
    holders = [label, *(block for block in label.blocks if block.name == "FILE")]
    pointers = [
        holder.keywords[f"^{block.name}"]
        for holder in holders
        for block in holder.blocks
        if f"^{block.name}" in holder.keywords
    ]
    if "FILE_NAME" in wanted:
        # A header comes before the data, and may have a file of its own.
        ordered = sorted(pointers, key=lambda pointer: pointer.key.endswith("HEADER"))
        names = [name for p in ordered for name in members(p.value) if isinstance(name, str)]
        values.setdefault("FILE_NAME", f'"{names[0] if names else path.rpartition("/")[2]}"')
    is_indexed = top_folder(path) not in SUPPORT_FOLDERS
    return Summary(
        label=path,
        data_set=conventions.data_set_with(values.get("DATA_SET_ID", "")) if is_indexed else None,
        files=dict(files),
        structures={},
        objects=list(dict.fromkeys(pointer.key[1:] for pointer in pointers)),
        targets=[name for holder in holders for name in holder.texts("TARGET_NAME")],
        values=values,
        supersedes=None,
        shape="",
    )


def _cell(value: object) -> str:
    return _text_cell(value) if isinstance(value, str) else cell_of(format_value(value))


@lru_cache(256, typed=True)  # Most are the same for all the products of a build.
def _text_cell(text: str) -> str:
    return cell_of(format_value(text))


def _is_wanted_from_label(
    product: LabelledProduct, wanted: Iterable[str], values: Mapping[str, str]
) -> bool:
    return any(key.rpartition(".")[2] in product.label.text for key in wanted if key not in values)


def _unknown_keys(product: LabelledProduct) -> Iterator[str]:
    for key, value in product.keywords.items():
        if value == UNKNOWN and key in product.label.text:
            yield f"keywords.{key}"
    for file in product.files:
        for item in file.layout.objects:
            for key in _unknown_in(item):
                yield _SETTINGS.get(key, f"object_keywords.{key}")
            yield from _unknown_in_columns(item)


def _unknown_in_columns(parent: LabelObject) -> Iterator[str]:
    for item in parent.members:
        name = item.keywords.get("NAME", item.name)
        yield from (f"columns.{name}.{key.lower()}" for key in _unknown_in(item))
        yield from _unknown_in_columns(item)


def _unknown_in(item: LabelObject) -> list[str]:
    # A special constant of UNK is a value that the user chose.
    pairs = item.keywords.items()
    return [key for key, value in pairs if value == UNKNOWN and not key.endswith("_CONSTANT")]
