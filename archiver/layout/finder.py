"""Finds the files that pointers name (Standards Reference, chapter 14). Lists a folder once."""

import os
import re
from typing import Literal, NamedTuple

_VOLUME_MARKERS = ("VOLDESC.CAT", "AAREADME.TXT", "VOLDESC.SFD")
_LEVELS = 8
_VMS_PATH = re.compile(r"\[([^\]]*)\](.*)")


class Target(NamedTuple):
    """The result of looking for a pointer's file. `path` is set only if it may be opened."""

    name: str
    path: str | None
    state: Literal["found", "other-case", "subfolder", "missing", "outside"]
    searched: tuple[str, ...] = ()


class Listing:
    """The names in one folder. They are looked up exactly, and then without regard to case."""

    __slots__ = ("by_upper", "error", "files", "folders", "links")

    def __init__(self, folder: str) -> None:
        self.files: set[str] = set()
        self.folders: list[str] = []
        self.links: set[str] = set()
        self.error: OSError | None = None
        try:
            with os.scandir(folder) as entries:
                for entry in entries:
                    if entry.is_symlink():
                        self.links.add(entry.name)
                        is_folder = os.path.isdir(entry.path)
                    else:
                        is_folder = entry.is_dir()
                    (self.folders.append if is_folder else self.files.add)(entry.name)
        except OSError as error:
            self.error = error
        self.folders.sort()
        self.by_upper = {n.upper(): n for n in sorted(self.files) if not n.isupper()}

    def file(self, name: str) -> str | None:
        if name in self.files:
            return name
        return name.upper() if name.upper() in self.files else self.by_upper.get(name.upper())

    def folder(self, name: str) -> str | None:
        if name in self.folders:
            return name
        return next((own for own in self.folders if own.upper() == name.upper()), None)

    @property
    def is_volume(self) -> bool:
        """Whether the folder is a volume's root. INDEX and CATALOG show that without root files."""
        return any(map(self.file, _VOLUME_MARKERS)) or bool(
            self.folder("INDEX") and self.folder("CATALOG")
        )


def volume_root(folder: str) -> str | None:
    """The root of the volume that an absolute folder lies in, if any."""
    return next((above for above in _upwards(folder) if Listing(above).is_volume), None)


def _upwards(folder: str) -> list[str]:
    folders = [folder]
    while len(folders) <= _LEVELS and (parent := os.path.dirname(folders[-1])) != folders[-1]:
        folders.append(parent)
    return folders


def is_inside(path: str, folder: str) -> bool:
    return path == folder or path.startswith(os.path.join(folder, ""))


class Finder:
    """Resolves names within one delivery: a volume, or else the folder that is being checked.

    A link that leads out of the delivery is followed only if `follows_links` is set.
    """

    def __init__(self, root: str, is_volume: bool, follows_links: bool = False) -> None:
        self.root = root
        self.is_volume = is_volume
        self.follows_links = follows_links
        self._real_root = os.path.realpath(root)
        self._listings: dict[str, Listing] = {}
        self._standard: dict[tuple[str, str], list[str]] = {}

    @classmethod
    def around(cls, folder: str, follows_links: bool = False) -> "Finder":
        """The finder for the volume that a folder lies in, or else for the folder itself."""
        root = volume_root(folder)
        return cls(root or folder, root is not None, follows_links)

    def listing(self, folder: str) -> Listing:
        listing = self._listings.get(folder)
        if listing is None:
            listing = self._listings[folder] = Listing(folder)
        return listing

    def forget(self, folder: str) -> None:
        """Free the memory of a listing that may never be wanted again."""
        self._listings.pop(folder, None)

    def leads_outside(self, path: str) -> bool:
        """Whether a path leads out of the delivery, by a link that is not to be followed."""
        return not self.follows_links and not is_inside(os.path.realpath(path), self._real_root)

    def find(self, name: str, folder: str, standard_folder: str | None = None) -> Target:
        """Look beside the label, then in a standard folder such as LABEL at the volume's root."""
        if "/" in name or "\\" in name or name[:1] == "[":
            return self._find_path(name, folder)
        if found := self._look_in(folder, name):
            return found
        standard = self._standard_folders(folder, standard_folder) if standard_folder else []
        for candidate in standard:
            if found := self._look_in(candidate, name):
                return found
        for top in standard or [folder]:
            for below in self._below(top):
                if found := self._look_in(below, name):
                    return found._replace(state="subfolder") if found.path else found
        if standard_folder and not standard:
            standard = [os.path.join(self.root, standard_folder)]
        return Target(name, None, "missing", tuple(dict.fromkeys([folder, *standard])))

    def _look_in(self, folder: str, name: str) -> Target | None:
        listing = self.listing(folder)
        own = listing.file(name)
        if own is None:
            return None
        path = os.path.join(folder, own)
        if own in listing.links and self.leads_outside(path):
            return Target(name, None, "outside", (path,))
        return Target(name, path, "found" if own == name else "other-case")

    def _standard_folders(self, folder: str, name: str) -> list[str]:
        """The folders such as LABEL to search: the volume's, or else any above the label."""
        key = ("" if self.is_volume else folder, name)
        if key not in self._standard:
            roots = [self.root] if self.is_volume else _upwards(folder)
            found = (self._enter(root, name) for root in roots)
            self._standard[key] = [path for path in found if path]
        return self._standard[key]

    def _enter(self, folder: str, name: str) -> str | None:
        listing = self.listing(folder)
        own = listing.folder(name)
        if own is None or (own in listing.links and self.leads_outside(os.path.join(folder, own))):
            return None
        return os.path.join(folder, own)

    def _below(self, top: str) -> list[str]:
        folders = [top]
        for folder in folders:
            listing = self.listing(folder)
            # A folder of volumes, or of unrelated deliveries, is no place to look for strays.
            if folder == top or not listing.is_volume:
                folders += [
                    os.path.join(folder, n) for n in listing.folders if n not in listing.links
                ]
        return [folder for folder in folders[1:] if not self.listing(folder).is_volume]

    def _find_path(self, name: str, folder: str) -> Target:
        vms = _VMS_PATH.fullmatch(name)
        text = f"{vms[1].replace('.', '/')}/{vms[2]}" if vms else name.replace("\\", "/")
        if text.startswith("/") and not vms:
            return Target(name, None, "outside")
        *steps, file_name = text.split("/")
        bases = tuple(dict.fromkeys([folder, self.root]))
        if not is_inside(os.path.normpath(os.path.join(folder, *steps)), self.root):
            return Target(name, None, "outside")
        for base in bases:
            here: str | None = base
            for step in steps:
                if here and step not in ("", "."):
                    here = os.path.dirname(here) if step == ".." else self._enter(here, step)
            if here and is_inside(here, self.root) and (found := self._look_in(here, file_name)):
                return found._replace(name=name)
        return Target(name, None, "missing", bases)
