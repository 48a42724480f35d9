"""Keeps the reports, baseline and cache that a check writes apart from what it reads."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from archiver.errors import ArchiverError
from archiver.layout import open_product
from archiver.layout.finder import Listing, volume_root
from archiver.layout.products import has_label
from archiver.lint.paths import path_below

_END_BYTES = 4096
# What each format of ours has near its start or its end. An empty file holds nothing to lose.
_OWN_OUTPUT = re.compile(
    rb"""\A\s*(?:\[\]\s*)?\Z | \A\{\s*"findings":\ \[ | \A\[\s*\{\s*"description":.*"check_name"
    | "format_version".*"folders" | "name":\ "archiver" | <testsuite\ name="archiver
    | <footer>archiver\  | Written\ by\ archiver\  | Checked[^\n]*\ notes?\b[^\n]*\s*\Z""",
    re.VERBOSE | re.DOTALL,
)


def refuse_to_overwrite(output: str, checked: Iterable[str], other_inputs: Iterable[str]) -> None:
    """Raise if `output` is a file that the check reads, or any label or FMT file.

    An earlier report or baseline may be replaced, even in a checked folder, unless it has a label.
    """
    if not os.path.isfile(output):
        return
    checked = list(checked)
    files = (*checked, *other_inputs, *_files_described(checked))
    is_input = any(os.path.isfile(file) and os.path.samefile(file, output) for file in files)
    in_delivery = any(path_below(output, folder) for folder in _deliveries(checked))
    if is_input or _is_label(output) or (in_delivery and not _is_earlier_output(output)):
        cause = "is a label or an input of the check, and would be overwritten"
        raise ArchiverError(cause, path=output, mend="Write to another name.")


def refuse_cache_in_delivery(cache: str, checked: Iterable[str]) -> None:
    """Raise if the cache could have come with a delivery, and so vouch for it."""
    for folder in _deliveries(checked):
        if path_below(cache, folder):
            cause = f"the cache lies inside {folder}, which is being checked"
            raise ArchiverError(cause, path=cache, mend="Give --cache a folder outside it.")


def _deliveries(checked: Iterable[str]) -> set[str]:
    """The checked folders, and the volumes that any checked path lies in."""
    folders = {path for path in checked if os.path.isdir(path)}
    parents = {os.path.dirname(os.path.abspath(path)) for path in checked}
    return folders | {root for parent in parents if (root := volume_root(parent))}


def _files_described(checked: list[str]) -> Iterator[str]:
    for path in filter(os.path.isfile, checked):
        with suppress(ArchiverError, OSError):  # The check will report it.
            product = open_product(path)
            yield from product.claims()
            yield from product.expansion.included
            yield from (t.path for pointer in product.pointers for t in pointer.targets if t.path)


def _is_label(path: str) -> bool:
    return path.upper().endswith(".FMT") or has_label(path)


def _is_earlier_output(path: str) -> bool:
    folder, name = os.path.split(os.path.abspath(path))
    if Listing(folder).file(f"{os.path.splitext(name)[0]}.LBL"):
        return False
    with open(path, "rb") as file:
        start = file.read(_END_BYTES)
        file.seek(max(os.path.getsize(path) - _END_BYTES, len(start)))
        return bool(_OWN_OUTPUT.search((start + file.read()).replace(b"\0", b"")))
