"""Copies the carried files onto the stage, and reads the labels among them for the index."""

import filecmp
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from archiver.compare.contents import UNVERSIONED_FOLDERS
from archiver.errors import ArchiverError
from archiver.layout.folders import INFO_FILES, top_folder
from archiver.layout.products import has_label
from archiver.odl import read_label
from archiver.odl.equality import same_statements
from archiver.release.carried_files import Carried
from archiver.release.conventions import Conventions
from archiver.release.digests import digest_of, store_copy
from archiver.release.inventory import Inventory
from archiver.release.previous import Previous
from archiver.release.summary import Summary, summarise_label
from archiver.work import Progress, batched, ordered_map
from archiver.workspace import Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

_INFO_PATHS = frozenset(f"{folder}/{name}" for folder, name in INFO_FILES.items())


class _Copy(NamedTuple):
    """`released` is the previous release's file at the same path, if it has one."""

    path: str
    source: Path
    released: Path | None


class _Copied(NamedTuple):
    md5: str
    is_as_released: bool
    product: Summary | None


def still_to_carry(
    carried: Carried,
    inventory: Inventory,
    previous: Previous | None,
    unwanted: Iterable[str],
    stage: Path,
) -> Carried:
    """Without the released files that are `unwanted`, were made again, or lost their label."""
    dropped = set(unwanted)
    if previous and any(file.is_released for file in carried.values()):
        leaving = (inventory.remade | dropped) & previous.labels.keys()
        staying = (previous.labels.keys() & carried.keys()) - leaving
        shared = {path for label in staying for path in previous.files_of(label)}
        dropped |= {path for label in leaving for path in previous.files_of(label)} - shared
        _refuse_changed_structures(staying, previous, inventory, stage)
    return {
        path: file
        for path, file in carried.items()
        if not (file.is_released and (path in dropped or path in inventory.md5s))
        # A FMT file may be both carried and named by products.
        and not (path.endswith(".FMT") and inventory.md5s.get(path) == digest_of(file.source))
    }


def carry(
    carried: Carried,
    inventory: Inventory,
    conventions: Conventions,
    space: Workspace,
    previous: Previous | None,
    executor: "Executor | None",
    progress: Progress | None,
) -> dict[str, str]:
    """Stage the files, add them to the inventory, and return their MD5s."""
    copies = [
        _Copy(p, file.source, previous.find(p) if previous else None) for p, file in carried.items()
    ]
    for copy in copies:
        if copy.path in inventory.md5s:
            mend = "Leave it out of [[carry]] with `except`, or do not build it."
            raise ArchiverError(
                f"{copy.path} is both built and carried", path=copy.source, mend=mend
            )
    batches = list(batched(copies, lambda copy: copy.source.stat().st_size))
    results = ordered_map(executor, partial(_copy_batch, conventions, space), batches)
    md5s = {}
    for batch, outcomes in zip(batches, results, strict=True):
        for (path, source, _), copied in zip(batch, outcomes, strict=True):
            md5s[path] = copied.md5
            inventory.add_file(path, copied.md5, str(source))
            inventory.carried.add(path)
            if copied.is_as_released or previous is None:
                inventory.unchanged.add(path)
            if copied.product:
                # As in `adopt` and `diff`, a carried document does not count as a product.
                is_counted = top_folder(path) not in UNVERSIONED_FOLDERS
                inventory.add_product(copied.product, is_counted=is_counted)
        if progress:
            progress("carrying", len(md5s), len(copies))
    return md5s


def _copy_batch(conventions: Conventions, space: Workspace, batch: list[_Copy]) -> list[_Copied]:
    outcomes = []
    for path, source, released in batch:
        md5, product = store_copy(source, space.scratch, space.stage / path), None
        is_standard = top_folder(path) in ("", "CATALOG", "INDEX") or path in _INFO_PATHS
        if not (is_standard or path.endswith((".FMT", ".CAT"))) and has_label(str(source)):
            product = summarise_label(read_label(source), path, {}, conventions)
        is_same = released and (released == source or filecmp.cmp(released, source, shallow=False))
        outcomes.append(_Copied(md5, bool(is_same), product))
    return outcomes


def _refuse_changed_structures(
    labels: set[str], previous: Previous, inventory: Inventory, stage: Path
) -> None:
    """A FMT file that carried products include cannot be replaced by one for new products."""
    users = {path: label for label in sorted(labels) for path in previous.includes_of(label)}
    for path in users.keys() & inventory.md5s.keys():
        old, new = previous.root / previous.on_disk[path], stage / path
        if not same_statements(read_label(old, fragment=True), read_label(new, fragment=True)):
            raise ArchiverError(
                f"the new products need another layout in {path} than {users[path]} was"
                " released with",
                path=old,
                mend=f"Write them in this layout with structure = {{ file = '{old}' }},"
                " or name another FMT file.",
            )
