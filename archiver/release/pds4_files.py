"""The PDS4 labels of a volume that is a bundle too. The package that writes them is loaded late."""

import posixpath
from typing import TYPE_CHECKING

from archiver.lint.pds4_labels import PDS4_EXTENSIONS, files_in_pds4_label
from archiver.release.disk_names import DiskNames
from archiver.release.drafts import Note
from archiver.release.manifest import Release
from archiver.release.previous import Previous
from archiver.release.standard_files import StandardFiles
from archiver.wording import listed, shown
from archiver.work import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from archiver.pds4.settings import Options


def pds4_options(release: Release, previous: Previous | None) -> "Options | None":
    """The bundle's validated settings, or None if the release asks for no PDS4 labels."""
    if "pds4" not in release.settings:
        return None
    from archiver.pds4.settings import Options, read_settings

    own = release.template_dirs[0]
    templates, earlier = (own,) if own.is_dir() else (), previous.root if previous else None
    return Options(read_settings(release.manifest, "pds4"), release.profile, templates, earlier)


def released_pds4_files(previous: Previous) -> set[str]:
    """The previous volume's PDS4 labels, and the inventories of its collections."""
    found = set()
    for path, spelt in previous.on_disk.items():
        is_xml = path.endswith(PDS4_EXTENSIONS)
        named = files_in_pds4_label(str(previous.root / spelt)) if is_xml else None
        if named is not None:
            folder, name = posixpath.split(path)
            inventories = named if name.startswith("COLLECTION") else ()
            found |= {path, *(posixpath.join(folder, own.upper()) for own in inventories)}
    labels = previous.labels if found else ()
    return found - {path for label in labels for path in previous.files_of(label)}


def add_pds4_labels(
    options: "Options",
    files: StandardFiles,
    on_disk: DiskNames,
    checksums: list[str],
    executor: "Executor | None",
    progress: Progress | None,
) -> None:
    """Label all that is on the stage. `checksums` are the label and table still to come."""
    from archiver.pds4.hybrid import add_labels

    md5s = {on_disk(p): md5 for p, md5 in files.inventory.md5s.items() if p not in checksums}
    later = list(map(on_disk, checksums))
    export, added = add_labels(files.space.stage, options, md5s, later, executor, progress)
    for spelt, md5 in added.items():
        on_disk.keep(path := spelt.upper(), spelt)
        files.inventory.add_file(path, md5)
        files.inventory.compare_with(files.previous, path)
        files.md5s[path] = md5
    files.notes += map(Note, export.remarks())
    for paths, reason in export.left_out:
        text = f"no PDS4 label for {shown(listed(paths), 300)}: {shown(reason, 300)}"
        files.notes.append(Note(text, "warning"))
