"""The few facts of a product that the index, the catalogs and the checksums need."""

from collections.abc import Mapping
from typing import Any, TypedDict

from archiver.layout.folders import INFO_FILES
from archiver.odl import Based, Quantity, format_value
from archiver.odl.values import fold, members
from archiver.release.conventions import Conventions
from archiver.release.versioning import Choice

_SUMMARISED = ("PRODUCT_ID", "DATA_SET_ID", "PRODUCT_CREATION_TIME", "START_TIME", "STOP_TIME")


class Summary(TypedDict):
    """One product. `files` and `structures` hold each file's MD5, by its path in the volume."""

    label: str
    data_set: str | None
    files: dict[str, str]
    structures: dict[str, str]
    objects: list[str]
    targets: list[str]
    values: dict[str, str]
    supersedes: str | None
    shape: str


def summarise(
    choice: Choice,
    files: Mapping[str, str],
    structures: Mapping[str, str],
    conventions: Conventions,
) -> Summary:
    """The summary of a product whose files and FMT files have these MD5s."""
    product = choice.product
    keywords, wanted = product.keywords, _SUMMARISED + conventions.index_columns
    is_indexed = product.folder.partition("/")[0] not in INFO_FILES
    return Summary(
        label=product.label_path,
        data_set=product.data_set if is_indexed else None,
        files=dict(files),
        structures=dict(structures),
        objects=list(product.objects),
        targets=[str(name) for name in members(keywords.get("TARGET_NAME"))],
        values={key: _cell(keywords[key]) for key in wanted if key in keywords},
        supersedes=choice.supersedes,
        shape=product.shape,
    )


def _cell(value: Any) -> str:
    """A keyword's value as the index holds it: a number or time bare, all else in quotes."""
    if isinstance(value, Quantity):
        return _cell(value.value)
    if isinstance(value, tuple | Based):
        return '"' + ", ".join(_cell_text(member) for member in members(value)) + '"'
    text = format_value(value)
    return f'"{_cell_text(value)}"' if text[0] == '"' or text[0].isalpha() else text


def _cell_text(value: Any) -> str:
    return fold(format_value(value).strip('"')).strip()
