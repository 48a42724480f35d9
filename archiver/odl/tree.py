"""The parsed label. Nodes point into the text, and values are decoded only on demand."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from archiver.odl.source import Fault, Place, Source
from archiver.odl.values import Quantity, Value, decode, members
from archiver.odl.writing import format_statement, format_value

_SHORT_VALUE = 80


class Statement:
    """`KEY = value`, or a pointer, whose key starts with ^.

    `faulty` says that a syntax fault was reported in it, so other rules should leave it alone.
    """

    __slots__ = ("faulty", "key", "raw", "source", "start", "value_start")

    def __init__(self, key: str, raw: str, start: int, value_start: int, source: Source) -> None:
        self.key = key
        self.raw = raw
        self.start = start
        self.value_start = value_start
        self.source = source
        self.faulty = False

    def __repr__(self) -> str:
        return f"Statement({self.key} = {self.raw})"

    @property
    def value(self) -> Value:
        return decode(self.raw)

    @property
    def end(self) -> int:
        return self.value_start + len(self.raw)

    def where(self) -> Place:
        """The place of the value."""
        return self.source.place(self.value_start, self.end) if self.raw else self.where_key()

    def where_key(self) -> Place:
        return self.source.place(self.start, self.start + len(self.key))


class Block:
    """An OBJECT or GROUP. `block[key]` is a keyword's value, or else the block of that name.

    `damaged` says that a syntax fault may have lost or misplaced some of its statements, so
    nothing should be concluded from what it lacks.
    """

    __slots__ = ("blocks", "closer", "damaged", "items", "keywords", "kind", "name", "opener")

    def __init__(self, kind: str, name: str, opener: Statement) -> None:
        self.kind = kind
        self.name = name
        self.opener = opener
        self.closer: Statement | None = None
        self.items: list[Statement | Block] = []
        self.keywords: dict[str, Statement] = {}
        self.blocks: list[Block] = []
        self.damaged = False

    def __repr__(self) -> str:
        return f"Block({self.kind} = {self.name})"

    def __contains__(self, key: str) -> bool:
        return key.upper() in self.keywords or any(b.name == key.upper() for b in self.blocks)

    def __iter__(self) -> Iterator[str]:
        return (item.name if isinstance(item, Block) else item.key for item in self.items)

    def __getitem__(self, key: str) -> Any:
        key = key.upper()
        if key in self.keywords:
            return self.keywords[key].value
        for block in self.blocks:
            if block.name == key:
                return block
        raise KeyError(key)

    def __setitem__(self, key: str, value: object) -> None:
        """Change a value, or add the keyword at the block's end. `Label.dumps` shows the edit."""
        key, source = key.upper(), self.source
        old = self.keywords.get(key)
        if old is not None and old.source is source:
            span = next((s for s in source.edits if s[2] == key and s[0] == old.value_start), None)
            source.edits[span or (old.value_start, old.end, key)] = old.raw = format_value(value)
            return
        indent = source.indent(self.statements[0].start) if self.statements else 0
        end = self.closer.start if self.closer else len(source.text)
        at = end - source.indent(end)
        if source.text[at:end].strip():
            at = end
        lead = "\r\n" if at and source.text[at - 1] != "\n" else ""
        line = format_statement(key, value, indent=indent)
        source.edits[at, at, key] = f"{lead}{line}\r\n"
        if old is None:
            self.add(old := Statement(key, "", 0, 0, Source(line, source.path)))
        old.raw = format_value(value)

    def add(self, item: "Statement | Block") -> None:
        self.items.append(item)
        if isinstance(item, Block):
            self.blocks.append(item)
        else:
            self.keywords.setdefault(item.key, item)

    @property
    def source(self) -> Source:
        return self.opener.source

    @property
    def statements(self) -> list[Statement]:
        """Its own statements in order, repeats too."""
        return [item for item in self.items if isinstance(item, Statement)]

    def walk(self) -> Iterator["Block"]:
        """This block and every block inside it, in the order written."""
        pending = [self]
        while pending:
            block = pending.pop()
            yield block
            pending += block.blocks[::-1]

    def get(self, key: str, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def integer(self, key: str) -> int | None:
        """The value if it is a whole number, with or without units. `key` is upper case."""
        statement = self.keywords.get(key)
        if statement is None:
            return None
        raw = statement.raw
        if len(raw) < 19 and raw.isdecimal():
            return int(raw)
        value = decode(raw)
        if isinstance(value, Quantity):
            value = value.value
        return int(value) if isinstance(value, int) else None

    def text(self, key: str) -> str | None:
        """A single value as trimmed text; a number as it is spelt. `key` is upper case."""
        statement = self.keywords.get(key)
        if statement is None:
            return None
        raw = statement.raw
        return _remembered_text(raw) if len(raw) < _SHORT_VALUE else _as_text(raw)

    def texts(self, key: str) -> list[str]:
        """Each member of a value, a set or a sequence, as trimmed text."""
        statement = self.keywords.get(key)
        return [str(member).strip() for member in members(statement.value)] if statement else []

    def where(self, key: str | None = None) -> Place:
        """The place of a keyword's value, or else of the block's name."""
        return self.keywords.get(key or "", self.opener).where()

    def to_pvl(self) -> Any:
        """A label as a `pvl.PVLModule`, or a block as a `PVLObject` or `PVLGroup`."""
        from archiver.odl.pvl_values import PVL_BLOCKS, pvl_value

        return PVL_BLOCKS[self.kind](
            (i.name, i.to_pvl()) if isinstance(i, Block) else (i.key, pvl_value(i.value))
            for i in self.items
        )


def _as_text(raw: str) -> str | None:
    value = decode(raw)
    if isinstance(value, str):
        return value.strip()
    return raw if isinstance(value, int | float) else None


_remembered_text = lru_cache(maxsize=1024)(_as_text)


class Label(Block):
    """A whole label or format file, with the `faults` found in it.

    `end` is the offset just past END, or where reading stopped. `stored_bytes` is how much of the
    file that is: more than `end` if the label lies in variable-length records.
    """

    __slots__ = ("end", "faults", "sfdu", "stored_bytes", "variable_records")

    def __init__(self, source: Source) -> None:
        super().__init__("LABEL", "", Statement("", "", 0, 0, source))
        self.faults: list[Fault] = []
        self.sfdu: str | None = None
        self.end = 0
        self.stored_bytes = 0
        self.variable_records = False

    def __repr__(self) -> str:
        return f"Label({self.source.path!r})"

    @property
    def is_past_limit(self) -> bool:
        return self.damaged and any(fault.kind == "label-limit" for fault in self.faults)

    def dumps(self) -> str:
        """The text that was parsed, byte for byte, but for values that have been assigned."""
        return self.source.edited()
