"""Turns the user's paths into deliveries: volumes, and files that lie in none."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from sys import intern

from archiver.errors import ArchiverError
from archiver.layout import Finder, open_product
from archiver.layout.finder import Listing, is_inside
from archiver.layout.products import has_label

_HIDDEN_FOLDER = "it is a hidden folder"
_OUTSIDE_LINK = "it is a link that leads outside the delivery"
_REPOSITORY_FILE = "it belongs to the repository, not to the volume"

# What lies beside a volume's own files when its root is that of a git repository.
_BESIDE_A_VOLUME = re.compile(
    r"\..*|archiver\.toml|pyproject\.toml|(?:.*[-_])?baseline\.json|README\.md|LICEN[CS]E(?:\.md)?"
)
_GIT_FILES = frozenset({".gitattributes", ".gitignore", ".gitkeep"})
# Outside a volume, these hold the records of git and of our own builds and repairs.
_BOOKKEEPING = (".git", ".archiver")


@dataclass
class Holdings:
    """The files and folders of one delivery. Paths are relative to its root, with slashes.

    `shown_root` is the root as the user would write it. `whole_folders` are those ("" for the
    root) that were asked for whole, so that what they lack can be judged too.

    `not_walked` has each file and folder that was left out, with the reason. `outside_links` and
    `repository_files` are parts of it.
    """

    finder: Finder
    shown_root: str
    files: dict[str, None] = field(default_factory=dict)
    folders: dict[str, None] = field(default_factory=dict)
    whole_folders: set[str] = field(default_factory=set)
    empty_folders: list[str] = field(default_factory=list)
    outside_links: list[str] = field(default_factory=list)
    failures: list[OSError] = field(default_factory=list)
    not_walked: list[tuple[str, str]] = field(default_factory=list)
    repository_files: set[str] = field(default_factory=set)

    @property
    def is_whole_volume(self) -> bool:
        return self.finder.is_volume and "" in self.whole_folders

    def absolute(self, relative: str) -> str:
        return os.path.normpath(os.path.join(self.finder.root, relative))

    def relative(self, path: str) -> str:
        root = self.finder.root
        if path == root:
            return ""
        rest = path.removeprefix(root + os.sep)
        is_plain = rest != path and os.path.normpath(rest) == rest  # relpath is slow.
        return (rest if is_plain else os.path.relpath(path, root)).replace(os.sep, "/")

    def shown(self, path: str) -> str:
        return os.path.normpath(os.path.join(self.shown_root, self.relative(path)))


def survey(
    paths: Iterable[str | os.PathLike[str]], *, follow_links: bool = False
) -> list[Holdings]:
    """The deliveries that the paths lie in or hold, each with its files.

    Links that lead out of a delivery are listed but not followed, unless `follow_links` is set: a
    report on a stranger's delivery must not quote the other files of the machine.
    """
    surveyor = _Surveyor(follow_links)
    for path in paths:
        surveyor.add(os.fspath(path))
    surveyor.walk_linked_folders()
    return list(surveyor.by_root.values())


class _Surveyor:
    def __init__(self, follows_links: bool) -> None:
        self._follows_links = follows_links
        self._linked_folders: list[tuple[Holdings, str]] = []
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

    def walk_linked_folders(self) -> None:
        """Done last, so that a folder with a name of its own is listed under that name."""
        while self._linked_folders:
            self._walk(*self._linked_folders.pop(0))

    def _holdings_around(self, folder: str, given: str) -> Holdings:
        if folder not in self._by_folder:
            finder = Finder.around(folder, self._follows_links)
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
                own = Holdings(Finder(folder, True, self._follows_links), holdings.shown(folder))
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
        left_out = _left_out(holdings, folder, listing)
        for name, reason in sorted(left_out.items()):
            holdings.not_walked.append((prefix + name, reason))
            if reason == _OUTSIDE_LINK:
                holdings.outside_links.append(prefix + name)
            elif reason == _REPOSITORY_FILE:
                holdings.repository_files.add(prefix + name)
        paths = (intern(prefix + name) for name in sorted(listing.files - left_out.keys()))
        holdings.files.update(dict.fromkeys(paths))
        below = [name for name in listing.folders if name not in left_out and name[0] != "."]
        for path in (os.path.join(folder, name) for name in below if name in listing.links):
            if is_inside(os.path.realpath(folder), os.path.realpath(path)):
                holdings.failures.append(OSError(0, "The link loops", path))
            else:
                self._linked_folders.append((holdings, path))
        return [name for name in below if name not in listing.links]


def _left_out(holdings: Holdings, folder: str, listing: Listing) -> dict[str, str]:
    """The names in a folder that are not to be listed or walked, each with the reason."""
    finder = holdings.finder
    hidden = (name for name in listing.folders if name[0] == ".")
    reasons = {
        name: _HIDDEN_FOLDER
        for name in hidden
        if finder.is_volume or not name.startswith(_BOOKKEEPING)
    }
    for name in listing.links:
        if name not in reasons and finder.leads_outside(os.path.join(folder, name)):
            reasons[name] = _OUTSIDE_LINK
    if finder.is_volume:
        own = _GIT_FILES & listing.files
        if folder == finder.root:
            own = frozenset(filter(_BESIDE_A_VOLUME.fullmatch, [*listing.files, *listing.folders]))
        if own and os.path.lexists(os.path.join(finder.root, ".git")):
            reasons |= dict.fromkeys(own, _REPOSITORY_FILE)
    return reasons
