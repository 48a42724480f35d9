"""Stamps of files and folders: values that differ whenever the content may have changed."""

import os
import sys
from collections.abc import Hashable, Iterable
from hashlib import sha256
from pathlib import Path
from time import time_ns

from archiver.lint.inspection import DeliveryOptions
from archiver.lint.registry import RULES, load_core_rules
from archiver.plugins import instrument_module
from archiver.profiles import Profile
from archiver.resources import SCHEMAS
from archiver.scan.checksums import md5_of
from archiver.scan.chunks import file_chunks

# Elsewhere st_ctime moves with every write, and no program can set it back.
HAS_CHANGE_TIME = os.name != "nt"
# Two writes within one tick of a disk's clock get the same time.
TICK_NS = 20_000_000


class Stamps(dict[str, Hashable]):
    """The stamp of each path below a root, taken once. A folder's path ends in a slash.

    A stamp is None if it cannot be trusted: the file is unreadable, or was written just now.
    """

    def __init__(self, root: str) -> None:
        self._prefix, self._started = os.path.join(root, "") if root else "", time_ns()

    def __missing__(self, path: str) -> Hashable:
        try:
            full = self._prefix + path
            stamp = _names_in(full) if path.endswith("/") else self._of_file(full)
        except OSError:
            stamp = None
        self[path] = stamp
        return stamp

    def _of_file(self, path: str) -> Hashable:
        status = os.stat(path)
        changed = status.st_ctime_ns
        # A coarse clock is a sign of FAT or a network disk, whose change times may be made up.
        if not HAS_CHANGE_TIME or changed % 10**7 == 0:
            return md5_of(file_chunks(path, 0, sys.maxsize))
        is_settled = changed < self._started - TICK_NS
        return (status.st_size, status.st_mtime_ns, changed, status.st_ino) if is_settled else None


def _names_in(folder: str) -> bytes:
    """What decides which file a pointer's name finds: the names, and where links lead."""
    with os.scandir(folder) as entries:
        names = [
            f"{e.name}/{os.path.realpath(e.path) if e.is_symlink() else e.is_dir()}"
            for e in entries
        ]
    text = "\0".join([os.path.realpath(folder), *sorted(names)])
    return sha256(text.encode(errors="backslashreplace")).digest()


def checker_stamp(options: DeliveryOptions) -> str | None:
    """What every result depends on: the code, the rules, the profile and the dictionaries."""
    profile, folders = options.profile, [Path(__file__).parent.parent, SCHEMAS]
    plugin = profile and profile.instrument and instrument_module(profile.instrument, "rules")
    if plugin and plugin.__file__:
        folders.append(Path(plugin.__file__).parent)
    files, stamps = [*options.dictionaries, *options.local_dictionaries], Stamps("")
    of_files = [(path, stamps[path]) for path in (*files, *_files_below(folders))]
    if any(stamp is None for _, stamp in of_files):
        return None
    load_core_rules()
    rules = sorted(name for name, rule in RULES.items() if not rule.instrument)
    top_folders = sorted(entry.name for entry in os.scandir(options.root) if entry.is_dir())
    parts = sys.version, of_files, rules, profile and _content(profile), top_folders
    return sha256(ascii(parts).encode()).hexdigest()


def _files_below(folders: Iterable[Path]) -> list[str]:
    return sorted(
        os.path.join(folder, name)
        for top in folders
        for folder, _, names in os.walk(top)
        if not folder.endswith("__pycache__")
        for name in names
    )


def _content(profile: Profile) -> object:
    """A user's profile as it was loaded, since its parts may lie anywhere."""
    if profile.is_built_in:
        return profile.name
    fields = profile.grammar.fields.values() if profile.grammar else ()
    specs = [field.spec for same_name in fields for field in same_name]
    named = (
        ancestor.folder / value
        for ancestor in profile.lineage
        for value in ancestor.document.data.values()
        if isinstance(value, str)
    )
    parts = [path.read_bytes() for path in named if os.path.isfile(path)]
    return [p.document.data for p in profile.lineage], profile.keyword_schemas, specs, parts
