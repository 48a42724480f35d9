"""The inside of one row: columns, containers and bit columns (Standards Reference, appendix A)."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeAlias

from archiver import limits
from archiver.layout.types import DataType, as_text, data_type
from archiver.odl import Block, Place, Symbol


class UnresolvedError(Exception):
    """The label does not say enough to find the bytes. Its text is the reason."""


def size_of(block: Block, *keys: str, default: int | None = None, least: int = 0) -> int:
    """A count or size, from the first of a keyword and its old spellings that is there."""
    for key in keys:
        if key in block.keywords:
            number = block.integer(key)
            if number is not None and least <= number < limits.DECLARED_SIZE:
                return number
            if default is None or block.text(key) != "N/A":
                raise UnresolvedError(f"{block.name} has no usable {key}")
    if default is None:
        raise UnresolvedError(f"{block.name} has no {keys[0]}")
    return default


def sizes_of(block: Block, key: str) -> tuple[int, ...]:
    """One size for each axis."""
    value = block.get(key)
    found = value if isinstance(value, tuple) else (value,)
    usable = all(isinstance(n, int) and 0 <= n < limits.DECLARED_SIZE for n in found)
    if len(found) > 6 or not usable:
        raise UnresolvedError(f"{block.name} has no usable {key}")
    return tuple(int(n) for n in found)


@dataclass(slots=True, eq=False)
class BitColumn:
    """Bits of a column, counted from the left after any byte swap. All sizes are in bits."""

    block: Block
    name: str
    type: DataType | None
    start: int
    size: int
    items: int | None
    item_size: int
    item_step: int

    @property
    def end(self) -> int:
        return self.start + ((self.items or 1) - 1) * self.item_step + self.item_size


@dataclass(slots=True, eq=False)
class Column:
    """A COLUMN, FIELD or ELEMENT. `start` counts from its parent; a FIELD's is its position.

    `size` is BYTES as declared. `type` is how to read the bytes, and None if it is not known.
    """

    block: Block
    name: str
    type: DataType | None
    start: int
    size: int
    items: int | None
    item_size: int
    item_step: int
    bits: list[BitColumn] = field(default_factory=list)

    @property
    def end(self) -> int:
        """Just past its last item."""
        return self.start + ((self.items or 1) - 1) * self.item_step + self.item_size

    def where(self, key: str | None = None) -> Place:
        return self.block.where(key)


@dataclass(slots=True, eq=False)
class Container:
    """A CONTAINER, ARRAY or COLLECTION: members repeated every `step` bytes, slowest axis first.

    `total_given` says that BYTES was found to be the size of all repetitions, not of one.
    """

    block: Block
    name: str
    start: int
    step: int
    shape: tuple[int, ...]
    members: list["Member"]
    total_given: bool = False

    @property
    def end(self) -> int:
        return self.start + self.step * prod(self.shape)

    def where(self, key: str | None = None) -> Place:
        return self.block.where(key)


Member: TypeAlias = Column | Container


class Leaf(NamedTuple):
    """A column placed in the row: its first item's offset, and a (count, stride) for each axis."""

    path: tuple[str, ...]
    column: Column
    start: int
    axes: tuple[tuple[int, int], ...]

    def starts(self, base: int = 0) -> Iterator[int]:
        """The offset of each of its values, in a row whose columns count from `base`."""
        steps = (range(0, count * step, step) for count, step in self.axes)
        return (base + self.start + sum(offsets) for offsets in product(*steps))


class Level(NamedTuple):
    """Members that share a parent, and the bytes that the parent gives them, if known."""

    members: list[Member]
    size: int | None
    parent: Container | None


@dataclass(eq=False)
class Row:
    """One row's layout, shared by all labels that spell it alike. `cache` is for derived plans.

    `unresolved` says why some members are left out, if they are.
    """

    block: Block
    members: list[Member]
    size: int | None
    ascii: bool | None
    delimited: bool = False
    unresolved: str | None = None
    cache: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def leaves(self) -> list[Leaf]:
        return list(_leaves(self.members, (), 0, ()))

    @cached_property
    def has_overflow(self) -> bool:
        """Whether some column holds offsets of variable-length records in another file."""
        return any("VAR_RECORD_TYPE" in leaf.column.block.keywords for leaf in self.leaves)

    @cached_property
    def levels(self) -> list[Level]:
        """The row and each container in it; none for a spreadsheet, whose fields have no place."""
        found = [] if self.delimited else [Level(self.members, self.size, None)]
        for level in found:
            found += [
                Level(m.members, m.step, m) for m in level.members if isinstance(m, Container)
            ]
        return found


def _leaves(
    members: list[Member], path: tuple[str, ...], base: int, axes: tuple[tuple[int, int], ...]
) -> Iterator[Leaf]:
    for member in members:
        inner, start = (*path, member.name), base + member.start
        if isinstance(member, Container):
            shape = member.shape
            own = tuple((n, member.step * prod(shape[i + 1 :])) for i, n in enumerate(shape))
            yield from _leaves(member.members, inner, start, axes + own)
        else:
            items = ((member.items, member.item_step),) if member.items else ()
            yield Leaf(inner, member, start, axes + items)


def read_row(block: Block, size: int | None, ascii: bool | None, delimited: bool = False) -> Row:
    """The layout of a block's COLUMN, FIELD and CONTAINER objects, with includes expanded."""
    row = Row(block, [], size, ascii, delimited)
    row.members = _members(block, size, row)
    if not row.members:
        row.unresolved = row.unresolved or f"{block.name} defines no columns"
    return row


def _members(parent: Block, size: int | None, row: Row) -> list[Member]:
    members: list[Member] = []
    if parent.damaged:
        row.unresolved = "part of its description is missing or unreadable"
    for block in parent.blocks:
        name = block.name
        try:
            if row.delimited and name.endswith("FIELD"):
                members.append(_field(block, len(members)))
            elif not row.delimited and name.endswith("COLUMN") and name != "BIT_COLUMN":
                start = size_of(block, "START_BYTE", least=1) - 1
                members.append(read_column(block, start, bool(row.ascii)))
                if block.damaged:
                    row.unresolved = "part of its description is missing or unreadable"
            elif not row.delimited and name.endswith("CONTAINER"):
                members.append(_container(block, row))
        except UnresolvedError as reason:
            row.unresolved = str(reason)
    _reinterpret_totals(members, size)
    return members


def name_of(block: Block) -> str:
    name = block.get("NAME")
    return name.spelling if isinstance(name, Symbol) else block.text("NAME") or block.name


def read_column(block: Block, start: int, ascii: bool = False) -> Column:
    declared = data_type(block.text("DATA_TYPE") or block.text("ITEM_TYPE") or block.text("TYPE"))
    size = size_of(block, "BYTES", least=1)
    stored = as_text(declared) if declared and ascii else declared
    items, item_size, step = _items(block, size, "ITEM_BYTES", stored)
    column = Column(block, name_of(block), stored, start, size, items, item_size, step)
    column.bits = [_bit_column(child) for child in block.blocks if child.name == "BIT_COLUMN"]
    return column


def _items(
    block: Block, size: int, item_key: str, stored: DataType | None
) -> tuple[int | None, int, int]:
    """How many items there are, the size of one, and the distance from one to the next."""
    items = size_of(block, "ITEMS", default=0, least=1)
    if not items:
        return None, size, size
    step = size_of(block, "ITEM_OFFSET", default=0, least=1)
    item_size = size_of(block, item_key, default=0, least=1)
    if not item_size:
        item_size = size - (items - 1) * step if step else size // items * (size % items == 0)
        if item_size <= 0 or (stored and not stored.holds(item_size) and stored.holds(size)):
            # Labels from before ITEM_BYTES existed give one item's size as BYTES.
            item_size = size
    return items, item_size, step or item_size


def _bit_column(block: Block) -> BitColumn:
    start, size = size_of(block, "START_BIT", least=1) - 1, size_of(block, "BITS", least=1)
    stored = data_type(block.text("BIT_DATA_TYPE"))
    return BitColumn(
        block, name_of(block), stored, start, size, *_items(block, size, "ITEM_BITS", None)
    )


def _field(block: Block, position: int) -> Column:
    declared = data_type(block.text("DATA_TYPE"))
    size = size_of(block, "BYTES", least=1)
    items = size_of(block, "ITEMS", default=0, least=1) or None
    item_size = size_of(block, "ITEM_BYTES", default=size, least=1) if items else size
    stored = declared and as_text(declared)
    return Column(block, name_of(block), stored, position, size, items, item_size, item_size)


def _container(block: Block, row: Row) -> Container:
    start, step = size_of(block, "START_BYTE", least=1) - 1, size_of(block, "BYTES", least=1)
    shape = (size_of(block, "REPETITIONS", least=1),)
    return Container(block, name_of(block), start, step, shape, _members(block, step, row))


def _reinterpret_totals(members: list[Member], size: int | None) -> None:
    """Take a container's BYTES for all repetitions, as real labels often do, if only that fits."""
    starts = sorted(member.start for member in members)
    for container in members:
        if not isinstance(container, Container) or not container.members:
            continue
        count, later = container.shape[0], bisect_right(starts, container.start)
        limit = starts[later] if later < len(starts) else size
        one, rest = divmod(container.step, count)
        if limit is None or rest or not container.start + container.step <= limit < container.end:
            continue
        if max(member.end for member in container.members) <= one:
            container.step, container.total_given = one, True


def read_primitive(block: Block) -> Member:
    """An ARRAY, COLLECTION or ELEMENT, and all that is inside it."""
    start = size_of(block, "START_BYTE", default=1, least=1) - 1
    if block.damaged:
        raise UnresolvedError("part of its description is missing or unreadable")
    if block.name.endswith("BIT_ELEMENT"):
        raise UnresolvedError("PDS3 gives BIT_ELEMENT no layout")
    if block.name.endswith("ELEMENT"):
        return read_column(block, start)
    kinds = ("ARRAY", "COLLECTION", "ELEMENT")
    members = [read_primitive(child) for child in block.blocks if child.name.endswith(kinds)]
    if block.name.endswith("COLLECTION"):
        return Container(block, name_of(block), start, size_of(block, "BYTES"), (), members)
    shape = sizes_of(block, "AXIS_ITEMS")
    if len(members) != 1:
        raise UnresolvedError(f"{block.name} must hold exactly one object")
    if block.text("AXIS_ORDER_TYPE") == "FIRST_INDEX_FASTEST":
        shape = shape[::-1]
    return Container(block, name_of(block), start, members[0].end, shape, members)
