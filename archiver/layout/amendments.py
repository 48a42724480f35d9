"""An object as it would be if some keywords of its label had other values."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar, cast

from archiver.layout.objects import DataObject, Table, new_object
from archiver.layout.rows import Column, Row, UnresolvedError, name_of, read_row
from archiver.odl import Block, Statement

Item = TypeVar("Item", bound=DataObject)


class Change(NamedTuple):
    """A new value, as it would be spelt, for a keyword of `block`."""

    block: Block
    keyword: str
    value: int | str

    @property
    def statement(self) -> Statement:
        return self.block.keywords[self.keyword]


def described(changes: Iterable[Change]) -> str:
    """The changes in words: 'START_BYTE = 7 and BYTES = 3 for LEVEL; ROWS = 9'."""
    by_block: dict[Block, list[str]] = {}
    for block, keyword, value in changes:
        by_block.setdefault(block, []).append(f"{keyword} = {value}")
    return "; ".join(
        " and ".join(texts) + f" for {name_of(block)}" * block.name.endswith(("COLUMN", "FIELD"))
        for block, texts in by_block.items()
    )


def own_blocks(item: DataObject, row: Row) -> dict[Column, Block]:
    """Each column's block in this object's label. A shared row has those of its first label."""
    own = dict(zip(row.block.walk(), item.block.walk(), strict=False))
    return {leaf.column: own.get(leaf.column.block, leaf.column.block) for leaf in row.leaves}


def amended(item: Item, changes: Iterable[Change]) -> Item:
    """A copy of the object, measured again with the changes. The label itself is left alone."""
    values: dict[Block, dict[str, str]] = {}
    for block, keyword, value in changes:
        values.setdefault(block, {})[keyword] = str(value)
    if not values:
        return item
    copy = new_object(_copied(item.block, values), item.kind)
    copy.pointer, copy.file, copy.offset = item.pointer, item.file, item.offset
    if isinstance(copy, Table) and isinstance(item, Table):
        copy.overflow = item.overflow
    try:
        copy.measure(read_row)
    except UnresolvedError as reason:
        copy.unresolved = str(reason)
    return cast(Item, copy)


def _copied(block: Block, values: dict[Block, dict[str, str]]) -> Block:
    copy, own = Block(block.kind, block.name, block.opener), values.get(block, {})
    copy.closer, copy.damaged = block.closer, block.damaged
    keywords = dict(block.keywords)
    for key, raw in own.items():
        old = keywords.get(key, block.opener)
        keywords[key] = Statement(key, raw, old.start, old.value_start, old.source)
    for item in block.items:
        if isinstance(item, Block):
            copy.add(_copied(item, values))
        else:
            copy.add(keywords[item.key] if item is block.keywords[item.key] else item)
    copy.keywords = keywords
    return copy
