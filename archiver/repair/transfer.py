"""Undoes damage in transfer: converts line ends back, and gives files their own names again."""

import os
from collections.abc import Callable, Iterable

from archiver.errors import ArchiverError
from archiver.lint.findings import Finding
from archiver.lint.restorations import Restoration
from archiver.repair import writing


def restorations_in(
    findings: Iterable[Finding], may_change: Callable[[str], bool]
) -> list[Restoration]:
    """One restoration for each file that may be changed, in the order in which to make them.

    A folder comes after what it holds, since renaming it changes their paths.
    """
    by_path: dict[str, Restoration] = {}
    for new in (each for finding in findings for each in finding.restorations):
        if may_change(new.path):
            old = by_path.get(new.path, new)
            # Letter case is left for the next round if the name also has .TXT added.
            name = min(filter(None, (old.new_name, new.new_name)), key=len, default="")
            by_path[new.path] = Restoration(
                new.path, name, old.conversion or new.conversion, old.md5 or new.md5
            )
    usable = (each for each in by_path.values() if not _is_name_taken(each))
    return sorted(usable, key=lambda each: (-each.path.count(os.sep), each.path))


def new_path(restoration: Restoration) -> str:
    folder, name = os.path.split(restoration.path)
    return os.path.join(folder, restoration.new_name or name)


def _is_name_taken(restoration: Restoration) -> bool:
    """On a disk that ignores case, the new name may be the file itself."""
    old, new = restoration.path, new_path(restoration)
    if old == new or not os.path.lexists(new):
        return False
    return restoration.new_name in os.listdir(os.path.dirname(old)) or old.upper() != new.upper()


def restore(restorations: list[Restoration]) -> None:
    """Make the restorations. Each file is always whole, so an interrupted run can be repeated."""
    for each in restorations:
        if each.conversion:
            writing.replace_file(each.path, each.conversion.chunks(each.path), each.md5)
    for each in (each for each in restorations if each.new_name):
        if _is_name_taken(each):
            continue  # By another file that was given this name a moment ago.
        try:
            os.rename(each.path, new_path(each))
        except OSError as error:
            cause, mend = f"cannot be renamed: {error.strerror}", "Make its folder writable."
            raise ArchiverError(cause, path=each.path, mend=mend) from None


def renamed(path: str, restorations: list[Restoration]) -> str:
    """A path that the user gave, as it is after the restorations."""
    names = {each.path: each.new_name for each in restorations}
    name = names.get(os.path.abspath(path))
    return os.path.join(os.path.dirname(path), name) if name else path
