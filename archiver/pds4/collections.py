"""Sorts a volume's products into collections: data by data set, and the rest by folder."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from archiver.pds4.catalogs import Catalogs
from archiver.pds4.contents import Member
from archiver.pds4.identifiers import slug

_TYPE_OF_FOLDER = {
    **dict.fromkeys(("", "INDEX", "LABEL", "EXTRAS", "SOFTWARE", "GAZETTER"), "Miscellaneous"),
    **dict.fromkeys(("DOCUMENT", "CATALOG"), "Document"),
    "CALIB": "Calibration",
    "GEOMETRY": "Geometry",
    "BROWSE": "Browse",
}
_CONTENTS = {
    "Miscellaneous": "indexes, format files and other supporting files",
    "Document": "documents and catalog files",
    "Calibration": "calibration files",
    "Geometry": "geometry files",
    "Browse": "browse products",
    "SPICE Kernel": "SPICE kernels",
    "Data": "data products that name no data set",
}
_PURPOSES = {"Data": "Science", "Calibration": "Calibration", "Geometry": "Observation Geometry"}
_VERSION = re.compile(r"-V[0-9]+\.[0-9]+\Z")


class Collection(NamedTuple):
    """`id` is the last part of its identifier. Only a collection of data has a `data_set`."""

    id: str
    type: str
    title: str
    description: str
    data_set: str | None = None
    processing_level: str | None = None

    @property
    def purpose(self) -> str | None:
        return _PURPOSES.get(self.type)


def collection_type(member: Member, is_volume: bool) -> str:
    folder = member.path.upper().rpartition("/")[0].partition("/")[0]
    if member.is_kernel:
        return "SPICE Kernel"
    if folder in _TYPE_OF_FOLDER and (is_volume or folder):
        return _TYPE_OF_FOLDER[folder]
    is_product = member.has_values or member.product_id or member.files
    return "Data" if is_product else "Miscellaneous"


def collection_of(
    kind: str, data_set: str | None, title: str, settings: Mapping[str, Any], catalogs: Catalogs
) -> Collection:
    """The collection of a type, or of a data set. `title` is the bundle's."""
    if kind != "Data" or data_set is None:
        name = "spice_kernels" if kind == "SPICE Kernel" else kind.lower()
        description = f"The {_CONTENTS[kind]} of {title}."
        return Collection(name, kind, f"{title}: {kind.lower()} collection", description)
    given = settings["collections"].get(data_set.upper(), {})
    stated = catalogs.value("DATA_SET", data_set, "ABSTRACT_DESC", "DATA_SET_TERSE_DESC")
    return Collection(
        given.get("id") or f"data_{slug(_VERSION.sub('', data_set.upper()))}",
        kind,
        given.get("title") or catalogs.value("DATA_SET", data_set, "DATA_SET_NAME") or data_set,
        given.get("description") or stated or f"The products of the PDS3 data set {data_set}.",
        data_set,
    )
