"""The statements in which two labels differ, whatever their layout and quoting."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from archiver.odl import Block, Statement
from archiver.odl.equality import same_value
from archiver.odl.values import fold

# These say when a product was made, not what it is.
DATING = frozenset({"PRODUCT_CREATION_TIME", "PUBLICATION_DATE", "RELEASE_ID"})
# What stands for the keyword in a change to the order of objects.
ORDER = "(order)"
# An object of these classes that has none of these keywords is placed by the order of the label.
_PLACED_BY_ORDER = ("FIELD", "ELEMENT", "BIT_ELEMENT", "ARRAY", "COLLECTION")
_PLACING = ("FIELD_NUMBER", "START_BYTE", "START_BIT")


class KeywordChange(NamedTuple):
    """A statement that differs or, with no `keyword`, a whole block that came or went.

    `block` is the path to it, such as TABLE/COLUMN[TIME]. A value is None where it is absent.
    """

    block: str
    keyword: str | None
    old: str | None
    new: str | None


def keyword_changes(old: Block, new: Block, path: str = "") -> Iterator[KeywordChange]:
    for key in {**old.keywords, **new.keywords}:
        before, after = old.keywords.get(key), new.keywords.get(key)
        if not (before and after and same_value(before.raw, after.raw)):
            yield KeywordChange(path, key, _written(before), _written(after))
    olds, news = _blocks_by_title(old), _blocks_by_title(new)
    was, now = (_placed_by_order(own, other) for own, other in ((olds, news), (news, olds)))
    if path and was != now and set(was) == set(now):
        yield KeywordChange(path, ORDER, ", ".join(was), ", ".join(now))
    for title in {**olds, **news}:
        inner = f"{path}/{title}" if path else title
        if title in olds and title in news:
            yield from keyword_changes(olds[title], news[title], inner)
        else:
            kinds = (side[title].kind if title in side else None for side in (olds, news))
            yield KeywordChange(inner, None, *kinds)


def _placed_by_order(own: dict[str, Block], other: dict[str, Block]) -> list[str]:
    return [
        title
        for title, block in own.items()
        if title in other
        and block.name.endswith(_PLACED_BY_ORDER)
        and block.keywords.keys().isdisjoint(_PLACING)
    ]


def _blocks_by_title(parent: Block) -> dict[str, Block]:
    """The inner blocks by title. A title has the NAME, so a new column shifts no other."""
    titled, seen = {}, Counter[str]()
    for block in parent.blocks:
        name = block.text("NAME") or block.text("REFERENCE_KEY_ID")
        title = f"{block.name}[{name}]" if name else block.name
        seen[title] += 1
        titled[title if seen[title] == 1 else f"{title}#{seen[title]}"] = block
    return titled


def _written(statement: Statement | None) -> str | None:
    return None if statement is None else fold(statement.raw)
