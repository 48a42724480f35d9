"""Lists what a release holds: its labels with their data files, and files with no label."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from sys import intern
from typing import TYPE_CHECKING, NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import Finder, Product, Resolver
from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.layout.holdings import Holdings, survey
from archiver.layout.products import has_label
from archiver.naming.versions import Versioned, split_version, stated
from archiver.odl import read_label
from archiver.profiles import Profile, detect_profile
from archiver.scan.chunks import FILL, bytes_at
from archiver.work import Progress, batched, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Files here may change from release to release without a new version.
UNVERSIONED_FOLDERS = frozenset({"", "CATALOG", "DOCUMENT", "EXTRAS", "INDEX", "LABEL", "SOFTWARE"})
_LONGEST_PADDING = 2**22


class Part(NamedTuple):
    """A data file of a product. The data begin at byte `start`, after any attached label.

    `identity` is the file's name less its version. `path` is None if the file is absent.
    """

    identity: str
    path: str | None
    start: int = 0


class Item(NamedTuple):
    """A label with its data files, or a file with no label.

    `relative` is its path from the root that has this number in `Contents.roots`.
    """

    root_number: int
    relative: str
    name: Versioned
    parts: tuple[Part, ...]
    is_label: bool = False
    is_product: bool = False
    includes: tuple[str, ...] = ()
    product_id: str | None = None
    data_set_id: str | None = None
    version_id: str | None = None
    release_id: str | None = None

    @property
    def folder(self) -> str:
        return self.relative.rpartition("/")[0].upper()

    @property
    def file_name(self) -> str:
        return self.relative.rpartition("/")[2]

    @property
    def identifier(self) -> Versioned:
        """PRODUCT_ID and its version. An id that repeats the file's name has that version."""
        given, stem = (self.product_id or "").upper(), self.file_name.upper().rpartition(".")[0]
        if self.name.version and given.partition(".")[0] == stem:
            identity = self.name.identity.rpartition(".")[0] + given[len(stem) :]
            return Versioned(identity, self.name.version)
        return split_version(given)

    @property
    def data_set(self) -> Versioned:
        return split_version(self.data_set_id or "")


@dataclass
class Root:
    """A volume, or a folder of files outside any. `key` pairs it with one of the other release."""

    holdings: Holdings
    volume_id: str | None = None
    volume_version: str | None = None
    volumes: int | None = None
    key: str = ""

    @property
    def not_compared(self) -> list[tuple[str, str]]:
        """The folders that were not looked into, each with the reason."""
        holdings = self.holdings
        return [pair for pair in holdings.not_walked if pair[0] not in holdings.repository_files]

    def root_file(self, name: str) -> str | None:
        finder = self.holdings.finder
        return finder.find(name, finder.root).path


@dataclass
class Contents:
    """The items of one release. `failures` are the files and folders that could not be read."""

    roots: list[Root]
    items: list[Item] = field(default_factory=list)
    failures: list[OSError] = field(default_factory=list)

    def absolute(self, item: Item) -> str:
        return self.roots[item.root_number].holdings.absolute(item.relative)

    def key(self, item: Item) -> str:
        return self.roots[item.root_number].key


def survey_release(paths: Iterable[str | os.PathLike[str]]) -> list[Holdings]:
    """The files of a release. Links are followed, as archives often keep data on other disks."""
    return survey(paths, follow_links=True)


def read_contents(
    deliveries: list[Holdings],
    profile: Profile | None = None,
    executor: "Executor | None" = None,
    progress: Progress | None = None,
) -> Contents:
    contents = Contents([_root(holdings) for holdings in deliveries])
    for number, root in enumerate(contents.roots):
        finder, files = root.holdings.finder, root.holdings.files
        contents.failures += root.holdings.failures
        tasks = [
            _Task(number, finder.root, finder.is_volume, finder.follows_links, profile, group)
            for group in batched(list(files))
        ]
        found: list[Item] = []
        for items, failures in ordered_map(executor, _read_items, tasks):
            found += items
            contents.failures += failures
            if progress:
                progress("listing", len(found), len(files))
        claimed = {part.path for item in found if item.is_label for part in item.parts}
        contents.items += [i for i in found if i.is_label or i.parts[0].path not in claimed]
    return contents


def refuse_unreadable(contents: Contents) -> None:
    for error in contents.failures[:1]:
        cause, mend = f"cannot be read: {error.strerror}", "Make it a plain, readable file."
        raise ArchiverError(cause, path=error.filename, mend=mend)


def _root(holdings: Holdings) -> Root:
    root = Root(holdings)
    path = root.root_file("VOLDESC.CAT") if holdings.finder.is_volume else None
    try:
        blocks = read_label(path).blocks if path else []
    except OSError:
        blocks = []  # Noted as a failure when the file is listed.
    for block in blocks:
        if block.name == "VOLUME":
            root.volume_id = stated((block.text("VOLUME_ID") or "").upper())
            root.volume_version = stated(block.text("VOLUME_VERSION_ID"))
            root.volumes = block.integer("VOLUMES")
    return root


class _Task(NamedTuple):
    root_number: int
    root: str
    is_volume: bool
    follows_links: bool
    profile: Profile | None
    paths: list[str]


def _read_items(task: _Task) -> tuple[list[Item], list[OSError]]:
    resolver = Resolver(Finder(task.root, task.is_volume, task.follows_links))
    items, failures = [], []
    for relative in task.paths:
        path = os.path.normpath(os.path.join(task.root, relative))
        try:
            if has_label(path):
                items.append(_item(task, relative, open_label(resolver, path)))
            else:
                name = split_version(os.path.basename(path))
                items.append(Item(task.root_number, relative, name, (Part("", path),)))
        except OSError as error:
            failures.append(error)
    return items, failures


def open_label(resolver: Resolver, path: str) -> Product:
    product = resolver.resolve(read_label(path, fragment=path.upper().endswith(".FMT")))
    for item in product.objects:
        if row := getattr(item, "row", None):
            resolver.share(row)
    return product


def _item(task: _Task, relative: str, product: Product) -> Item:
    name = os.path.basename(product.path)
    grammar = (task.profile or detect_profile(name, product.label.text)).grammar

    def value(key: str) -> str | None:
        given = (stated(block.text(key)) for block in product.file_blocks)
        return next((intern(text) for text in given if text), None)

    targets = [t for pointer in product.pointers if pointer.role == "data" for t in pointer.targets]
    targets += [target for _, target in product.named_files]
    files: dict[str, str | None] = {t.name.upper(): None for t in targets if not t.path}
    files |= {os.path.basename(path).upper(): path for path in product.claims()}
    parts = [Part(split_version(own, grammar).identity, path) for own, path in files.items()]
    if len({part.identity for part in parts}) < len(parts):
        parts = [Part(*file) for file in files.items()]
    if not product.is_detached or any(file.label_bytes and file.objects for file in product.files):
        parts.insert(0, Part("", product.path, _data_start(product)))
    top, product_id = top_folder(relative) if task.is_volume else None, value("PRODUCT_ID")
    has_data = bool(files) or any(item.kind != "TEXT" for item in product.objects)
    is_product = bool(product_id) or (has_data and top not in SUPPORT_FOLDERS)
    return Item(
        task.root_number,
        relative,
        split_version(name, grammar),
        tuple(parts),
        True,
        is_product
        and top not in UNVERSIONED_FOLDERS
        and not name.upper().endswith((".CAT", ".FMT")),
        tuple(map(intern, dict.fromkeys(product.expansion.included))),
        product_id,
        value("DATA_SET_ID"),
        value("PRODUCT_VERSION_ID"),
        value("RELEASE_ID"),
    )


def _data_start(product: Product) -> int:
    """The offset just past an attached label and its padding."""
    label = product.label
    own = [file for file in product.files if file.path == product.path]
    first = min((item.offset for file in own for item in file.objects), default=0)
    end = label.stored_bytes
    if first >= end and not product.lone_pointers:
        gap = bytes_at(product.path, end, min(first - end, _LONGEST_PADDING))
        return end + len(gap) - len(gap.lstrip(FILL))
    room = (label.integer("LABEL_RECORDS") or 0) * (label.integer("RECORD_BYTES") or 0)
    if room >= end and label.text("RECORD_TYPE") == "FIXED_LENGTH":
        return room
    rest, line_end, _ = bytes_at(product.path, end, 200).partition(b"\n")
    return end + len(rest + line_end) if not rest.strip() else end
