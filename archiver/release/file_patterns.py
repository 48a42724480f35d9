"""Finds the files that a manifest's patterns name, the same on every kind of disk."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# File managers leave these in any folder that is looked at.
LITTER = frozenset({".DS_Store", "Thumbs.db", "desktop.ini"})
_BOOKKEEPING = frozenset({".archiver", ".git", ".hg", ".svn", ".ipynb_checkpoints"})


class Matches(NamedTuple):
    """The files that a pattern names, and the hidden ones that its wildcards passed over."""

    paths: list[Path]
    hidden: list[str]


def matching(folder: Path, pattern: str) -> Matches:
    """The files below `folder` that match, in order. Letter case is ignored."""
    if (folder / pattern).is_file():
        return Matches([folder / pattern], [])
    drive, rest = os.path.splitdrive(pattern)
    spelt = drive + _either_case(rest)
    names = _names(folder, spelt, hidden=True)
    hidden = {name for name in names if is_hidden(name)}
    if hidden:  # The pattern may ask for some by their dot.
        hidden.difference_update(_names(folder, spelt, hidden=False))
    files = [name for name in names if not is_litter(name) and not (folder / name).is_dir()]
    files.sort(key=lambda name: (name.upper(), name))
    return Matches(
        [folder / n for n in files if n not in hidden], [n for n in files if n in hidden]
    )


def _names(folder: Path, pattern: str, hidden: bool) -> list[str]:
    """With slashes, so that they sort alike on every system."""
    found = glob.glob(pattern, root_dir=folder, recursive=True, include_hidden=hidden)  # noqa: PTH207
    return [name.replace(os.sep, "/") for name in found]


def is_hidden(relative: str) -> bool:
    """Whether a file's name, or that of a folder above it, starts with a dot."""
    steps = relative.replace("\\", "/").split("/")
    return any(step[:1] == "." and step not in (".", "..") for step in steps)


def is_litter(relative: str) -> bool:
    """Whether a file is one that a file manager, Office or version control leaves behind."""
    *folders, name = relative.replace("\\", "/").split("/")
    return name in LITTER or name.startswith(("~$", "._")) or not _BOOKKEEPING.isdisjoint(folders)


def files_below(top: str | Path) -> Iterator[str]:
    """Every file below a folder, hidden or behind a link. A link that loops is followed once."""
    entered = set()
    for folder, below, names in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        below[:] = [] if real in entered else sorted(set(below) - _BOOKKEEPING)
        if real not in entered:
            entered.add(real)
            yield from (f"{folder}{os.sep}{name}" for name in sorted(names))


def _either_case(pattern: str) -> str:
    """The same pattern, matching alike on systems that mind letter case and those that do not."""
    pieces, in_class = [], False
    for character in pattern:
        in_class = character == "[" or (in_class and character != "]")
        plain = in_class or not (character.isascii() and character.isalpha())
        pieces.append(character if plain else f"[{character.lower()}{character.upper()}]")
    return "".join(pieces)
