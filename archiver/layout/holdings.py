"""Turns the user's paths into deliveries: volumes, and files that lie in none."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from sys import intern

from archiver.errors import ArchiverError
from archiver.layout import Finder, open_product
from archiver.layout.finder import is_inside
from archiver.layout.products import has_label


@dataclass
class Holdings:
    """The files and folders of one delivery. Paths are relative to its root, with slashes.

    `shown_root` is the root as the user would write it. `whole_folders` are those ("" for the
    root) that were asked for whole, so that what they lack can be judged too.
    """

    finder: Finder
    shown_root: str
    files: dict[str, None] = field(default_factory=dict)
    folders: dict[str, None] = field(default_factory=dict)
    whole_folders: set[str] = field(default_factory=set)
    empty_folders: list[str] = field(default_factory=list)
    outside_links: list[str] = field(default_factory=list)
    failures: list[OSError] = field(default_factory=list)

    @property
    def is_whole_volume(self) -> bool:
        return self.finder.is_volume and "" in self.whole_folders

    def absolute(self, relative: str) -> str:
        return os.path.normpath(os.path.join(self.finder.root, relative))

    def relative(self, path: str) -> str:
        root = self.finder.root
        return "" if path == root else os.path.relpath(path, root).replace(os.sep, "/")

    def shown(self, path: str) -> str:
        return os.path.normpath(os.path.join(self.shown_root, self.relative(path)))


def survey(paths: Iterable[str | os.PathLike[str]]) -> list[Holdings]:
    surveyor = _Surveyor()
    for path in paths:
        surveyor.add(os.fspath(path))
    return list(surveyor.by_root.values())


class _Surveyor:
    def __init__(self) -> None:
        self.by_root: dict[str, Holdings] = {}
        self._by_folder: dict[str, Holdings] = {}
        self._entered: set[str] = set()

    def add(self, given: str) -> None:
        full = os.path.abspath(given)
        if not os.path.lexists(full):
            mend = "Give a label, a data file, a FMT file, a folder or a volume."
            raise ArchiverError("no such file or folder", path=given, mend=mend)
        if os.path.isdir(full):
            self._walk(self._holdings_around(full, given), full)
            return
        holdings = self._holdings_around(os.path.dirname(full), os.path.dirname(given))
        try:
            label_path = full if has_label(full) else open_product(given).path
        except OSError:
            label_path = full  # Reported as unreadable, with the rest still checked.
        holdings.files[holdings.relative(label_path)] = None

    def _holdings_around(self, folder: str, given: str) -> Holdings:
        if folder not in self._by_folder:
            finder = Finder.around(folder)
            shown = os.path.normpath(os.path.join(given, os.path.relpath(finder.root, folder)))
            self._by_folder[folder] = self.by_root.setdefault(finder.root, Holdings(finder, shown))
        return self._by_folder[folder]

    def _walk(self, top_holdings: Holdings, top: str) -> None:
        pending = [(top_holdings, top)]
        while pending:
            holdings, folder = pending.pop()
            real = os.path.realpath(folder)
            if real in self._entered:
                continue
            self._entered.add(real)
            listing = holdings.finder.listing(folder)
            if listing.is_volume and folder != holdings.finder.root:
                own = Holdings(Finder(folder, True), holdings.shown(folder))
                holdings = self.by_root.setdefault(folder, own)
            below = self._enter(holdings, folder)
            holdings.finder.forget(folder)
            pending += [(holdings, os.path.join(folder, name)) for name in reversed(below)]

    def _enter(self, holdings: Holdings, folder: str) -> list[str]:
        """Note one folder's files. Returns the names of the folders to walk next."""
        listing, relative = holdings.finder.listing(folder), holdings.relative(folder)
        if listing.error:
            holdings.failures.append(listing.error)
            return []
        prefix = f"{relative}/" if relative else ""
        holdings.whole_folders.add(relative)
        if relative:
            holdings.folders[relative] = None
            if not listing.files and not listing.folders:
                holdings.empty_folders.append(relative)
        barred = set()
        for name in sorted(listing.links):
            path = os.path.join(folder, name)
            if holdings.finder.leads_outside(path):
                holdings.outside_links.append(prefix + name)
                barred.add(name)
            elif name in listing.folders:
                # What it leads to is inside the delivery, and is walked under its own name.
                barred.add(name)
                if is_inside(os.path.realpath(folder), os.path.realpath(path)):
                    holdings.failures.append(OSError(0, "The link loops", path))
        paths = (intern(prefix + name) for name in sorted(listing.files - barred))
        holdings.files.update(dict.fromkeys(paths))
        # Hidden folders hold the bookkeeping of builds and version control.
        return [name for name in listing.folders if name not in barred and name[0] != "."]
