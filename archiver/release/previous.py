"""The release before this one: its files, its products, and those released before it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from archiver.compare.contents import Item, read_contents, refuse_unreadable, survey_release
from archiver.compare.history import UNKNOWN, WITHDRAWN, HistoryRow, read_history
from archiver.errors import ArchiverError
from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.naming.versions import split_version, stated, version_key
from archiver.odl import read_label
from archiver.odl.equality import identifier
from archiver.profiles import Profile, decode_text
from archiver.release.conventions import stem
from archiver.release.digests import digest_of
from archiver.release.released_tables import ReleasedTable

_REVISION_NOTE = re.compile(r"release (\d{4})$")
_ERRATA_TITLE = re.compile(r"^Errata for release (\d{4}) ", re.M)

ProductKey = tuple[str, str, str]
"""What all versions of a product share: a support folder or "", its data set, and its id."""


class Location(NamedTuple):
    """Where a file is in a volume set. The path is in upper case."""

    volume_id: str
    path: str

    @classmethod
    def listed(cls, volume_id: str, path: str) -> "Location":
        """From an index's row. Some indexes start each path with the volume's own folder."""
        return cls(volume_id, path.removeprefix(f"{volume_id}/"))

    def seen_from(self, volume_id: str | None) -> str:
        """The path, after its volume's id if that is another."""
        return self.path if self.volume_id in (volume_id, "UNK") else "/".join(self)


class ReleasedProduct(NamedTuple):
    """A label that was released. It has an `item` if it is on the previous volume, else a `row`.

    `number` is the version in its name, or 0.
    """

    path: str
    number: int
    data_set_id: str | None
    product_id: str | None
    version_id: str | None
    item: Item | None = None
    row: HistoryRow | None = None

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def is_withdrawn(self) -> bool:
        return self.row is not None and self.row.status == WITHDRAWN

    @property
    def order(self) -> tuple[object, ...]:
        """A key that puts later versions last."""
        return self.number, version_key(self.version_id or "1"), self.item is not None

    @property
    def title(self) -> str:
        """How an erratum names it as the version that was replaced."""
        if self.number:
            return stem(self.name)
        return f"its version {self.version_id}" if self.version_id else "that of the last release"


@dataclass
class Previous:
    """The previous release. Paths are in upper case; `on_disk` has the copy's own spelling.

    `is_reissued` says that the new volume has the same VOLUME_ID, and so replaces this one.
    `release` is the number that it states, or 0. `is_numbered` says that its products or its
    VOLDESC.CAT state it, and not its errata alone.
    """

    root: Path
    profile: Profile
    on_disk: dict[str, str]
    volume_id: str | None
    is_reissued: bool
    volume_version: str | None = None
    volumes: int = 1
    release: int = 0
    is_numbered: bool = False
    errata: str = ""
    not_walked: list[str] = field(default_factory=list)
    # The labels on this volume by path, and then the products that only its tables tell of.
    labels: dict[str, ReleasedProduct] = field(default_factory=dict)
    elsewhere: list[ReleasedProduct] = field(default_factory=list)
    # The id that each product has now, by what all versions of its id share.
    ids: dict[str, str] = field(default_factory=dict)
    _by_name: dict[tuple[str, str], list[ReleasedProduct]] = field(default_factory=dict)
    _sources: dict[str, list[str]] = field(default_factory=dict)
    _by_id: dict[ProductKey, list[ReleasedProduct]] = field(default_factory=dict)

    def find(self, path: str) -> Path | None:
        """The file at an upper-case path, if the volume has one."""
        return self.root / self.on_disk[path] if path in self.on_disk else None

    def has(self, path: str, md5: str) -> bool:
        """Whether the volume has a file with this path and checksum."""
        file = self.find(path)
        return file is not None and digest_of(file) == md5

    def location(self, product: ReleasedProduct) -> Location:
        volume_id = product.row.volume_id if product.row else self.volume_id
        return Location.listed(volume_id or "UNK", product.path)

    def sources_of(self, label_path: str) -> list[str]:
        """The upper-case ids in a released label's SOURCE_PRODUCT_ID."""
        if label_path not in self._sources:
            ids = read_label(self.root / self.on_disk[label_path]).texts("SOURCE_PRODUCT_ID")
            self._sources[label_path] = [text.upper() for text in ids]
        return self._sources[label_path]

    def path_of(self, file: str | None) -> str:
        """The upper-case path in the volume of one of its files on disk."""
        return os.path.relpath(file, self.root).replace(os.sep, "/").upper() if file else ""

    def files_of(self, label_path: str) -> set[str]:
        """A released label and the data files that it describes."""
        item = self.labels[label_path].item
        parts = item.parts if item else ()
        return {label_path, *(self.path_of(part.path) for part in parts if part.path)}

    def includes_of(self, label_path: str) -> list[str]:
        """The FMT files of a released label."""
        item = self.labels[label_path].item
        return [self.path_of(path) for path in item.includes] if item else []

    def table(self, *label_paths: str) -> ReleasedTable | None:
        """The table of the first of these labels that the volume has."""
        path = next(filter(None, map(self.find, label_paths)), None)
        return ReleasedTable(self.root, path) if path else None

    def add(self, product: ReleasedProduct) -> None:
        if product.item:
            self.labels[product.path] = product
            # On another volume, a file of the same name is the same product only by its id.
            if self.is_reissued or not product.product_id:
                self._by_name.setdefault(self._name_key(product.path), []).append(product)
        else:
            self.elsewhere.append(product)
        if product.product_id:
            key = self.key(product.path, product.data_set_id, product.product_id)
            self._by_id.setdefault(key, []).append(product)

    def versions_of(
        self, path: str, data_set_id: str | None, product_id: str | None
    ) -> list[ReleasedProduct]:
        """The released products that have this label's name or its id, the latest last."""
        found = self._by_name.get(self._name_key(path), [])
        if product_id:
            found = found + self._by_id.get(self.key(path, data_set_id, product_id), [])
        return sorted(dict.fromkeys(found), key=lambda product: product.order)

    def key(self, path: str, data_set_id: str | None, product_id: str) -> ProductKey:
        top = top_folder(path)
        data_set = split_version(data_set_id or "").identity
        return top if top in SUPPORT_FOLDERS else "", data_set, self.id_identity(product_id)

    def _name_key(self, path: str) -> tuple[str, str]:
        folder, _, name = path.rpartition("/")
        return folder, self._identity(name)

    def _identity(self, name: str) -> str:
        return self.profile.grammar.identity(name) if self.profile.grammar else name

    def number_in(self, name: str) -> int:
        """The version that a file's name holds, or 0."""
        return (self.profile.grammar and self.profile.grammar.version(name)) or 0

    def has_version(self, name: str) -> bool:
        """Whether the profile's grammar gives this name a version."""
        return "*" in self._identity(name)

    def at_version(self, names: Sequence[str], like: str) -> list[str]:
        """Each name with the version code of the name `like`."""
        before, star, after = self._identity(like).partition("*")
        code = like[len(before) : len(like) - len(after)]
        return [self._identity(name).replace("*", code) if star else name for name in names]

    def current_id(self, product_id: str) -> str:
        """The id that a source now has; a product of another archive keeps the id given."""
        return self.ids.get(self.id_identity(product_id), product_id)

    def id_identity(self, product_id: str) -> str:
        """What all versions of a PRODUCT_ID share."""
        base, dot, rest = product_id.partition(".")
        for extension in _extensions(self.profile) if self.profile.grammar else ():
            if "*" in (identity := self._identity(f"{base}.{extension}")):
                return stem(identity) + dot + rest.upper()
        return identifier(product_id)


def load_previous(root: Path, profile: Profile, volume_id: str) -> Previous:
    """Read the volume that the one with `volume_id` follows."""
    root = Path(os.path.abspath(root))  # noqa: PTH100
    contents = read_contents(survey_release([root]), profile)
    refuse_unreadable(contents)
    top = contents.roots[0]
    if top.root_file("VOLDESC.CAT") is None or not root.samefile(top.holdings.finder.root):
        mend = "Give --previous the folder that holds the last release's VOLDESC.CAT."
        raise ArchiverError("is not a volume", path=root, mend=mend)
    if contents.roots[1:]:
        inner = contents.roots[1].holdings.finder.root
        raise ArchiverError(f"holds another volume, {inner}", path=root, mend="Move that away.")
    on_disk = {path.upper(): path for path in top.holdings.files}
    if len(on_disk) < len(top.holdings.files):
        twin = next(path for path in top.holdings.files if on_disk[path.upper()] != path)
        cause = f"holds both {twin} and {on_disk[twin.upper()]}"
        raise ArchiverError(cause, path=root, mend="Remove the one that was not released.")
    previous = Previous(root, profile, on_disk, top.volume_id, top.volume_id in (volume_id, None))
    previous.volume_version, previous.volumes = top.volume_version, top.volumes or 1
    previous.not_walked = [path for path, _ in top.not_compared]
    previous.errata = _errata(previous.find("ERRATA.TXT"))
    numbers = {noted_release(root / on_disk["VOLDESC.CAT"])}
    for item in contents.items:
        if item.is_label and top_folder(item.relative) not in ("", "CATALOG", "INDEX"):
            numbers.add(
                int(item.release_id) if item.release_id and item.release_id.isdecimal() else 0
            )
            _add_label(previous, item)
    previous.is_numbered = any(numbers)
    # No product bears the number of a release that changed none.
    previous.release = max([*numbers, *map(int, _ERRATA_TITLE.findall(previous.errata))])
    for row in read_history(top) or _indexed_elsewhere(previous):
        _add_row(previous, row)
    for product in sorted([*previous.elsewhere, *previous.labels.values()], key=lambda p: p.order):
        if product.product_id:
            previous.ids[previous.id_identity(product.product_id)] = product.product_id
    return previous


def noted_release(catalog: Path) -> int:
    """The release in the LABEL_REVISION_NOTE that archiver gives a catalog file, or 0."""
    noted = _REVISION_NOTE.search(read_label(catalog).text("LABEL_REVISION_NOTE") or "")
    return int(noted[1]) if noted else 0


def _add_label(previous: Previous, item: Item) -> None:
    path = item.relative.upper()
    if not path.endswith(".FMT"):
        number = previous.number_in(path.rpartition("/")[2])
        ids = item.data_set_id, item.product_id, item.version_id
        previous.add(ReleasedProduct(path, number, *ids, item=item))


def _add_row(previous: Previous, row: HistoryRow) -> None:
    path = row.file_specification_name
    ids = stated(row.data_set_id), stated(row.product_id), stated(row.product_version_id)
    number = previous.number_in(path.rpartition("/")[2])
    previous.add(ReleasedProduct(path, number, *ids, row=row))


def _indexed_elsewhere(previous: Previous) -> list[HistoryRow]:
    """What the cumulative index tells of earlier volumes, for a set that has no VERSIONS.TAB."""
    index = previous.table("INDEX/CUMINDEX.LBL")
    if index is None:
        return []
    found = []
    for row in index.rows:
        volume_id = index.value(row, "VOLUME_ID")
        if volume_id and volume_id.upper() != previous.volume_id:
            path = index.path_in(row)
            found.append(
                HistoryRow(
                    volume_id.upper(),
                    path,
                    index.value(row, "DATA_SET_ID") or UNKNOWN,
                    index.value(row, "PRODUCT_ID") or stem(path.rpartition("/")[2]),
                    index.value(row, "PRODUCT_VERSION_ID") or UNKNOWN,
                    start_time=index.value(row, "START_TIME") or "N/A",
                    stop_time=index.value(row, "STOP_TIME") or "N/A",
                    target_name=(index.value(row, "TARGET_NAME") or "N/A").replace(", ", "|"),
                )
            )
    return found


def _errata(path: Path | None) -> str:
    """The text of ERRATA.TXT after its label."""
    if path is None:
        return ""
    label = read_label(path)
    text = decode_text(path.read_bytes()[label.end if label.closer else 0 :])
    return re.sub(r"[^\n -~]", "?", text.expandtabs()).strip()


@lru_cache(8)
def _extensions(profile: Profile) -> list[str]:
    fields = profile.grammar.fields.get("extension", []) if profile.grammar else []
    codes = [code for one in fields for code in one.usual_codes()]
    return list(dict.fromkeys(["LBL", *codes, "TAB", "DAT", "CSV", "TXT"]))
