"""Rules on layout keywords whose values are legal but unusable: UNK, or absurdly large."""

import re
from collections.abc import Iterator

from archiver import limits
from archiver.layout import DataObject, Row
from archiver.lint.findings import Problem, Severity
from archiver.lint.registry import STANDARD, declare, derives, rule
from archiver.lint.subjects import Verdict
from archiver.odl import PLACEHOLDERS, Block, Quantity
from archiver.odl.values import members
from archiver.wording import shown

_SIZE_KEY = re.compile("(?:BYTES?|BITS?|ITEMS|ITEM_OFFSET|ROWS|LINES|SAMPLES|BANDS|REPETITIONS)$")
_UNKNOWN_LAYOUT = declare(
    "unknown-layout",
    Severity.WARNING,
    f"{STANDARD}, chapter 17",
    """A count, size or type that is needed to read an object is UNK, NULL or "N/A". PDS3 allows
    those for any keyword, but no reader can then find the data, and they are not checked.""",
)


@rule("size-limit", Severity.ERROR, reference="")
def size_limit(item: DataObject) -> Iterator[Problem]:
    """A count or size of a data object is past our limit of 2^62, and so past that of any file."""
    for block in item.block.walk() if item.unresolved else ():
        for key in filter(_SIZE_KEY.search, block.keywords):
            sizes = members(block[key])
            numbers = (size.value if isinstance(size, Quantity) else size for size in sizes)
            if any(isinstance(n, int) and n >= limits.DECLARED_SIZE for n in numbers):
                message = f"{key} is {shown(block.keywords[key].raw)}, more than any file can hold"
                yield Problem(block.where(key), message, "Correct it.")
                return


def _unknown(block: Block, key: str) -> Iterator[Verdict]:
    if (text := block.text(key) or "").upper() in PLACEHOLDERS:
        message = f"{key} is {text}, so the data of {shown(block.name)} cannot be read or checked"
        yield Verdict(_UNKNOWN_LAYOUT, Problem(block.where(key), message, "Give its value."))


@derives
def unknown_sizes(item: DataObject) -> Iterator[Verdict]:
    if item.unresolved and item.file:
        named = item.unresolved.split()
        for block in item.block.walk():
            for key in block.keywords if block is item.block or block.name in named else ():
                yield from _unknown(block, key) if key in named else ()


@derives
def unknown_types(row: Row) -> Iterator[Verdict]:
    for leaf in row.leaves:
        yield from _unknown(leaf.column.block, "DATA_TYPE") if leaf.column.type is None else ()
