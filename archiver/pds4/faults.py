"""Finds the products whose PDS3 label does not say truly where and what their values are."""

import os
from collections import defaultdict
from collections.abc import Iterable

from archiver.errors import ArchiverError
from archiver.layout import Table
from archiver.lint.findings import Finding
from archiver.odl import read_label
from archiver.pds4.contents import STRUCTURED, Member, Volume, objects_of
from archiver.reader.objects import refuse_unsound
from archiver.reader.refusals import surplus_bytes
from archiver.wording import counted

# An error of one of these says that the bytes are not laid out as the label has them.
LAYOUT_RULES = frozenset(
    {
        *("axis-count", "bit-column-layout", "column-cuts-value", "column-overlap"),
        *("column-overrun", "data-non-ascii", "data-number", "field-count", "file-size"),
        *("item-layout", "label-extent", "object-extent", "object-overlap", "record-count"),
        *("row-count", "row-length", "sample-width", "type-width", "variable-record"),
        *("damaged-file", "header-axes", "header-columns", "header-format", "header-offset"),
        *("header-scaling", "header-type"),
    }
)


def reported_faults(
    volume: Volume, members: Iterable[Member], errors: Iterable[Finding]
) -> dict[str, str]:
    """By label, the first error in the layout of its objects."""
    by_path = defaultdict(list)
    for finding in errors:
        if finding.rule in LAYOUT_RULES:
            by_path[volume.relative(os.path.abspath(finding.path))].append(finding)
    return {
        member.path: f"{found[0].message} ({found[0].rule})"
        for member in members
        if member.has_values
        and (found := [f for path in (*member.all_files, *member.includes) for f in by_path[path]])
    }


def reader_refusals(task: tuple[Volume, list[Member]]) -> dict[str, str]:
    """By label, why `archiver read` would refuse one of its objects, or miss some rows."""
    volume, members = task
    resolver, found = volume.resolver(), {}
    for member in members:
        product = resolver.resolve(read_label(volume.absolute(member.path)))
        try:
            for item in objects_of(product):
                if isinstance(item, STRUCTURED) or item.unresolved or item.size:
                    refuse_unsound(item, product.path)
                if isinstance(item, Table) and (rows := surplus_bytes(item) // item.stride):
                    cause = f"ROWS leaves out {counted(rows, 'row')} that the file has room for"
                    raise ArchiverError(cause, place=item.name)
            absent = (p for p in product.pointers if p.role == "data" and p.targets)
            if not member.files and not product.files and (pointer := next(absent, None)):
                raise ArchiverError(f"{pointer.targets[0].name} is absent")
        except ArchiverError as error:
            found[member.path] = ": ".join(filter(None, (error.place, error.cause)))
    return found
