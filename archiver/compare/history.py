"""INDEX/VERSIONS.TAB: the products of a volume set that were released, but are not on this volume.

It lets a later release, which sees only this volume, know which ids and versions are taken.
"""

import hashlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from archiver.compare.contents import Item, Root, open_label
from archiver.compare.keywords import DATING
from archiver.compare.table_rows import cell_text, rows_of
from archiver.compare.workers import data_size
from archiver.errors import ArchiverError
from archiver.layout import Resolver
from archiver.odl import Block
from archiver.scan.checksums import md5_of
from archiver.scan.chunks import file_chunks

HISTORY_LABEL = "INDEX/VERSIONS.LBL"
# The table's NAME, which is also the version of its format.
TABLE_NAME = "RELEASED_VERSIONS_1"
ARCHIVED, WITHDRAWN, UNKNOWN = "ARCHIVED", "WITHDRAWN", "UNK"


class HistoryRow(NamedTuple):
    """A released product. The fields are the table's columns, and N/A where a label lacks one."""

    volume_id: str
    file_specification_name: str
    data_set_id: str
    product_id: str
    product_version_id: str = UNKNOWN
    status: str = ARCHIVED
    start_time: str = "N/A"
    stop_time: str = "N/A"
    target_name: str = "N/A"
    data_digest: str = UNKNOWN
    label_digest: str = UNKNOWN


def read_history(root: Root) -> list[HistoryRow]:
    """The rows of a volume's table, or none if it has no such table."""
    finder = root.holdings.finder
    path = finder.find(HISTORY_LABEL, finder.root).path if finder.is_volume else None
    if path is None:
        return []
    objects = open_label(Resolver(finder), path).objects
    name = objects[0].block.text("NAME") or "" if objects else TABLE_NAME
    if not name.startswith(TABLE_NAME.rstrip("0123456789")):
        return []  # The archive's own file of that name.
    if name != TABLE_NAME:
        raise ArchiverError(f"is in the format {name}", path=path, mend="Upgrade archiver.")
    table = rows_of(objects[0]) if objects else None
    lines = list(table.rows()) if table else []
    if (
        table is None
        or tuple(cell.name.lower() for cell in table.cells) != HistoryRow._fields
        or len(lines) != objects[0].block.integer("ROWS")
        or not all(line.endswith(b"\r\n") for line in lines)
    ):
        mend = "Restore it from a good copy: it says which ids and versions are taken."
        raise ArchiverError("its table is absent or damaged", path=path, mend=mend)
    return [HistoryRow(*map(cell_text, table.cells, table.cut(line))) for line in lines]


def data_digest(md5s: Iterable[str]) -> str:
    """One digest for a product's data, from the MD5 of each file without any attached label."""
    first, *others = sorted(md5s) or [UNKNOWN]
    return _md5(" ".join([first, *others])) if others else first


def data_digest_of(item: Item) -> str:
    """The digest of a product's data as they are on disk; UNK if a file is absent."""
    md5s = []
    for part in item.parts:
        if part.path is None:
            return UNKNOWN
        md5s.append(md5_of(file_chunks(part.path, part.start, part.start + data_size(part))))
    return data_digest(md5s)


def label_digest(label: Block, includes: Iterable[Block]) -> str:
    """A digest of what a label and its FMT files say, without their dates, spacing or comments.

    It is stored for good, so it goes by spelling, which no later definition of equality changes.
    """
    texts = sorted("\n".join(_statements(block)) for block in (label, *includes))
    return _md5("\n".join(texts))


def _statements(top: Block) -> Iterator[str]:
    for block in top.walk():
        yield f"{block.name}:{len(block.blocks)}"
        own = (statement for statement in block.statements if statement.key not in DATING)
        yield from sorted(f"{s.key}={' '.join(s.raw.split())}" for s in own)


def _md5(text: str) -> str:
    return hashlib.md5(text.encode(), usedforsecurity=False).hexdigest()
