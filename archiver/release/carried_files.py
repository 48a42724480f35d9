"""Lists the files that go into the volume as they are: [[carry]], and the previous release's."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.layout.folders import INFO_FILES, top_folder
from archiver.release.drafts import Note
from archiver.release.file_patterns import is_hidden, is_litter, matching
from archiver.release.generated_files import is_generated
from archiver.release.manifest import Release
from archiver.release.previous import Previous
from archiver.release.released_tables import ReleasedTable
from archiver.resources import TEMPLATES
from archiver.wording import counted, listed, shown

# The next volume of a set has these too. The rest belong to the products of the last one.
_SHARED_FOLDERS = ("", "CALIB", "CATALOG", "DOCUMENT", "GAZETTER", "LABEL", "SOFTWARE")
_BUILT_IN_TEMPLATES = {TEMPLATES, TEMPLATES / "pds3"}
_INDEXES = ("INDEX/INDEX.", "INDEX/CUMINDEX.")
CHECKSUM_LABELS = ("INDEX/CHECKSUM.LBL", "INDEX/MD5.LBL")
_SHARED_TABLES = (*_INDEXES, "INDEX/CHECKSUM.", "INDEX/MD5.", f"INDEX/{INFO_FILES['INDEX']}")

KEPT = "kept"
"""The folder of an adopted release whose files go into the volume as they are."""


class CarriedFile(NamedTuple):
    """A file at `relative` below `root`. `is_released` says that it is the previous release's."""

    root: Path
    relative: str
    is_released: bool

    @property
    def source(self) -> Path:
        return self.root / self.relative


Carried = Mapping[str, CarriedFile]
"""The files to carry, by their upper-case paths in the new volume."""


def files_to_carry(release: Release, previous: Previous | None, volume: Path) -> Carried:
    """Those that the manifest names outrank the previous release's."""
    own: dict[str, CarriedFile] = {}
    for position, entry in enumerate(release.settings.get("carry", ())):
        for path, file in _entry_files(release, entry, position, volume):
            if own.setdefault(path, file).source != file.source:
                cause = f"{path} would come from both {own[path].source} and {file.source}"
                raise release.error(cause, "carry", position, mend="Leave one out with `except`.")
    carried = dict(_released_files(release, previous)) if release.carries and previous else {}
    carried |= own
    for path, file in carried.items():
        if not (path.isascii() and path.isprintable()):
            mend = "Rename it, or leave it out."
            raise ArchiverError("a volume's names must be ASCII", path=file.source, mend=mend)
    return carried


def carried_table(carried: Carried, *label_paths: str) -> tuple[str, ReleasedTable] | None:
    """The first of these labels that is carried, and its table."""
    path = next((path for path in label_paths if path in carried), None)
    return (path, ReleasedTable(carried[path].root, carried[path].source)) if path else None


def how_to_edit(release: Release) -> str:
    """What to do to change a file that is carried from the previous release."""
    has_kept = any(_is_kept_folder(release, entry) for entry in release.settings.get("carry", ()))
    return f"edit a copy in {KEPT}/" if has_kept else "[[carry]] an edited copy"


def _is_kept_folder(release: Release, entry: Mapping[str, Any]) -> bool:
    """Whether an entry is the one that `adopt` wrote, whose folder may be empty."""
    return "adopted" in release.settings and entry == {"from": KEPT}


def _entry_files(
    release: Release, entry: Mapping[str, Any], position: int, volume: Path
) -> Iterator[tuple[str, CarriedFile]]:
    root = release.folder / entry.get("from", ".").replace("\\", "/")
    if _is_kept_folder(release, entry) and not (root.is_dir() and matching(root, "**")[0]):
        return
    if not root.is_dir():
        mend = f"The path is taken from the folder of {release.manifest.path.name}."
        raise release.error(f"{root} is not a folder", "carry", position, "from", mend=mend)
    left_out = {
        p for pattern in _patterns(root, entry, "except") for p in matching(root, pattern)[0]
    }
    own_output = volume.absolute()
    for pattern in _patterns(root, entry, "files") or ["**"]:
        paths, hidden = matching(root, pattern)
        release.warn_of_hidden(hidden, "carry", position)
        if not paths:
            raise release.error(f"no file in {root} matches '{shown(pattern)}'", "carry", position)
        for path in (p for p in paths if p not in left_out and not p.is_relative_to(own_output)):
            relative = os.path.relpath(path, root).replace(os.sep, "/")
            steps = [*entry.get("folder", "").replace("\\", "/").split("/"), *relative.split("/")]
            if ".." in steps:
                mend = "Set `from` to a folder above the files, and `folder` to one in the volume."
                cause = f"{shown(relative)} would lie outside the volume"
                raise release.error(cause, "carry", position, mend=mend)
            target = "/".join(step for step in steps if step not in ("", "."))
            yield target.upper(), CarriedFile(root, relative, False)


def _patterns(root: Path, entry: Mapping[str, Any], key: str) -> list[str]:
    """A folder's name stands for all that is in it."""
    given = entry.get(key, [])
    patterns = [text.replace("\\", "/") for text in ([given] if isinstance(given, str) else given)]
    return [f"{pattern}/**" if (root / pattern).is_dir() else pattern for pattern in patterns]


def _test_for_written_anew(release: Release, previous: Previous) -> Callable[[str], bool]:
    """A test for the released files that this build writes itself, and so does not carry."""
    folders = set(release.template_dirs) - _BUILT_IN_TEMPLATES
    templates = {path.name for folder in folders for path in folder.glob("*.j2")}
    # A manifest that does not describe the archive could only replace its facts with UNK.
    has_facts = bool(release.settings.get("data_sets")) and "adopted" not in release.settings

    def is_written_anew(path: str) -> bool:
        if path.startswith(_INDEXES) and "index" in release.manifest.data:
            return True
        if path.startswith("DOCUMENT/PDSDD.") and not release.profile.local_keywords():
            return False
        is_history = path.startswith("INDEX/VERSIONS.")
        return (has_facts or is_history) and is_generated(path, previous, templates)

    return is_written_anew


def _released_files(release: Release, previous: Previous) -> Iterator[tuple[str, CarriedFile]]:
    is_written_anew, hidden = _test_for_written_anew(release, previous), list(previous.not_walked)
    for path, spelt in previous.on_disk.items():
        is_shared = top_folder(path) in _SHARED_FOLDERS or path.startswith(_SHARED_TABLES)
        if is_litter(spelt) or not (previous.is_reissued or is_shared):
            continue
        if is_hidden(path):
            hidden.append(spelt)
        elif not is_written_anew(path):
            yield path, CarriedFile(previous.root, spelt, True)
    if hidden:
        text = f"{counted(len(hidden), 'hidden item')} of {previous.root} did not carry over"
        release.notes.append(Note(f"{text}: {listed(map(shown, hidden), 4)}", "warning"))
