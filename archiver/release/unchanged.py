"""Whether a reader would get the same from a new product as from a released one."""

import os
from pathlib import Path

from archiver.compare.attached import LENGTH_KEYWORDS, object_positions
from archiver.compare.contents import Item
from archiver.compare.history import HistoryRow, data_digest, label_digest
from archiver.compare.keywords import DATING
from archiver.odl import Label, parse, read_label
from archiver.odl.equality import same_statements
from archiver.release.digests import digest_of
from archiver.release.labelled_product import LabelledProduct


def unchanged_files(new: LabelledProduct, old: Item, label: Label) -> dict[str, Path] | None:
    """The released files by their paths in the new volume, or None if the product has changed.

    `label` is the released label, and `new` has its version. Dates and spacing are no change.
    """
    files = {_name(label.source.path): Path(label.source.path)}
    parts = {_name(part.path): part for part in old.parts if part.path}
    if new.label_name not in files or not _same_label(new, old, label):
        return None
    for file in new.files:
        # A companion file need not be named by the label.
        part = parts.get(file.name)
        path = Path(part.path) if part and part.path else _beside(label, file.name)
        start = part.start if part else 0
        if path is None or path.stat().st_size - start != file.data.size:
            return None
        if digest_of(path, start=start) != file.data.md5:
            return None
        files[file.name] = path
    return {new.path_of(name): path for name, path in files.items()}


def matches_row(new: LabelledProduct, row: HistoryRow) -> bool:
    """The same test for a product of which only the digests are at hand."""
    if data_digest(file.data.md5 for file in new.files) != row.data_digest:
        return False
    includes = (parse(rendered.text, fragment=True) for rendered in new.includes.values())
    return label_digest(parse(new.label.text), includes) == row.label_digest


def _same_label(new: LabelledProduct, old: Item, label: Label) -> bool:
    fresh, ignored = parse(new.label.text), set(DATING)
    if new.attached:
        positions = object_positions(fresh, len(new.label.text))
        if not old.parts or positions != object_positions(label, old.parts[0].start):
            return False
        ignored |= LENGTH_KEYWORDS | positions.keys()
    includes = {_name(path): path for path in old.includes}
    return same_statements(label, fresh, ignored) and all(
        (path := includes.get(_name(include)))
        and same_statements(read_label(path, fragment=True), parse(rendered.text, fragment=True))
        for include, rendered in new.includes.items()
    )


def _name(path: str) -> str:
    return os.path.basename(path).upper()  # noqa: PTH119


def _beside(label: Label, name: str) -> Path | None:
    folder = Path(label.source.path).parent
    return next(filter(Path.is_file, (folder / name, folder / name.lower())), None)
