"""The columns of the index, as the manifest's [index] table chooses them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from archiver.release.manifest import Release

PATH_COLUMN = "FILE_SPECIFICATION_NAME"
REQUIRED = ("VOLUME_ID", PATH_COLUMN, "PRODUCT_ID", "DATA_SET_ID", "PRODUCT_CREATION_TIME")
_DEFAULT = ("START_TIME", "STOP_TIME")


@dataclass(frozen=True)
class IndexColumn:
    """A column that holds the value of `keyword`. `missing` is written where there is none."""

    name: str
    keyword: str
    unit: str | None = None
    description: str | None = None
    missing: str | int | float | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)


def index_columns(release: Release) -> list[IndexColumn]:
    """The columns in order. Unless the list is `complete`, the required ones come first."""
    settings = release.settings.get("index", {})
    names = () if settings.get("complete") else REQUIRED
    columns, given = {name: IndexColumn(name, name) for name in names}, set()
    for position, entry in enumerate(settings.get("columns", _DEFAULT)):
        own = {"keyword": entry} if isinstance(entry, str) else entry
        keyword = own.get("keyword") or own["name"]
        column = IndexColumn(**{"name": keyword.replace(".", "_"), **own, "keyword": keyword})
        if column.name in given:
            cause = f"two columns are named {column.name}"
            raise release.error(cause, "index", "columns", position, mend="Rename or remove one.")
        given.add(column.name)
        columns[column.name] = column
    if PATH_COLUMN not in columns and not {"PATH_NAME", "FILE_NAME"} <= columns.keys():
        mend = f"Add {PATH_COLUMN}, or both PATH_NAME and FILE_NAME."
        raise release.error("no column names the product's label", "index", "columns", mend=mend)
    return list(columns.values())


def location_cells(keywords: Collection[str], volume_id: str, path: str) -> dict[str, str]:
    """The values that say where a label is, for an index of these keywords.

    Beside PATH_NAME, FILE_NAME is the label's name. By itself it is a keyword like any other.
    """
    cells = {"VOLUME_ID": volume_id, PATH_COLUMN: path}
    if "PATH_NAME" in keywords:
        folder, slash, name = path.rpartition("/")
        cells |= {"PATH_NAME": folder + slash, "FILE_NAME": name}
    return cells


def label_keywords(keywords: Collection[str]) -> tuple[str, ...]:
    """Those of an index's keywords whose values come from the labels."""
    located = location_cells(keywords, "", "")
    return tuple(keyword for keyword in dict.fromkeys(keywords) if keyword not in located)
