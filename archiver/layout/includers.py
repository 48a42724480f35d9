"""Finds the labels that include a FMT file, so that it can be checked against their data."""

import os
from dataclasses import replace

from archiver.layout.holdings import Holdings, survey
from archiver.layout.products import Resolver, has_label
from archiver.odl import read_label
from archiver.odl.files import HEAD_BYTES, read_head


def with_includers(holdings: Holdings) -> Holdings:
    """The holdings, and every label that includes one of their FMT files, directly or not."""
    formats = {holdings.absolute(p) for p in holdings.files if p.upper().endswith(".FMT")}
    if not formats or "" in holdings.whole_folders:
        return holdings
    resolver = Resolver(holdings.finder)
    added = [
        relative
        for relative in _candidates(holdings, formats)
        if not formats.isdisjoint(_included_by(holdings.absolute(relative), resolver))
    ]
    return replace(holdings, files=holdings.files | dict.fromkeys(added)) if added else holdings


def _candidates(holdings: Holdings, formats: set[str]) -> list[str]:
    """The other files from which a pointer can reach these: beside them, or anywhere for LABEL."""
    root = holdings.finder.root
    is_shared = any(holdings.relative(path).upper().startswith("LABEL/") for path in formats)
    folders = [root] if is_shared else sorted({os.path.dirname(path) for path in formats})
    if holdings.finder.is_volume:
        found = [
            path for each in survey(folders) if each.finder.root == root for path in each.files
        ]
    else:
        found = sorted(holdings.finder.listing(root).files)
        found = [p for p in found if not holdings.finder.leads_outside(holdings.absolute(p))]
    return [p for p in found if p not in holdings.files and not p.upper().endswith(".FMT")]


def _included_by(path: str, resolver: Resolver) -> list[str]:
    try:
        head = read_head(path, HEAD_BYTES)
        may_include = len(head) == HEAD_BYTES or b"STRUCTURE" in head.upper()
        if may_include and has_label(path, head):
            return resolver.resolve(read_label(path)).expansion.included
    except OSError:
        pass  # The user did not name this file, so it is not reported.
    return []
