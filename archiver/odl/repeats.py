"""Spares the parser the text that a label shares with those before it, which is most of it."""

import re
from typing import Any, NamedTuple

from archiver import limits
from archiver.odl.tree import Block, Statement

_CHARACTERS_KEPT = 2**22
# The parser looks this far past a statement, for units on a line of their own.
_LOOK_AHEAD = re.compile(r"[ \t\r\n]*+.")
# A statement's key and value, and their offsets in the remembered text.
_Spelt = tuple[str, str, int, int]


class _KnownBlock(NamedTuple):
    name: str
    closer: _Spelt
    statements: list[_Spelt]


class _RepeatedBlock(Block):
    """An OBJECT with no block inside, whose statements are made only if they are asked for."""

    __slots__ = ("_known", "_offset")

    def __init__(self, known: _KnownBlock, opener: Statement, offset: int) -> None:
        self.kind, self.name, self.opener = "OBJECT", known.name, opener
        self.blocks, self.damaged = [], False
        self._known, self._offset = known, offset

    def __getattr__(self, name: str) -> Any:
        if name == "closer":
            self.closer = self._statement(*self._known.closer)
        elif name in ("items", "keywords"):
            statements = [self._statement(*spelt) for spelt in self._known.statements]
            self.items, self.keywords = [*statements], {each.key: each for each in statements}
        return object.__getattribute__(self, name)

    def _statement(self, key: str, raw: str, start: int, value_start: int) -> Statement:
        return Statement(key, raw, self._offset + start, self._offset + value_start, self.source)


class Repeats:
    """What followed each statement or block the last time that it was parsed.

    Only flawless text is remembered, and it is taken only where it stands again, letter for
    letter. So the tree is the same with or without it. Inside an object's own objects, such as a
    table's columns, whole blocks are remembered, and elsewhere single statements.
    """

    def __init__(self) -> None:
        # By a statement's key or a block's text: the next text with what is looked at past it,
        # its length without that, its first statement, and the block if it is one.
        self._following: dict[str, tuple[str, int, str, str, int, int, _KnownBlock | None]] = {}
        self._characters = 0
        self._last = ""
        # The innermost block if it has been flawless so far, its text's start, and what preceded.
        self._opened: tuple[Block, int, str] | None = None
        self._position = 0

    def begin(self, text: str) -> bool:
        """Start on a label. False if it has to be parsed in full."""
        if self._characters > _CHARACTERS_KEPT:
            self._following.clear()
            self._characters = 0
        self._last, self._opened = "", None
        # Statements that are taken from here are not counted towards the limit.
        return len(text) < limits.LABEL_STATEMENTS

    def replay(self, stack: list[Block], position: int) -> int:
        """Add to the open block all that repeats from `position` on. Returns where that ends."""
        if self._opened:
            return position
        parent, following, last = stack[-1], self._following, self._last
        source, items, keywords = parent.opener.source, parent.items, parent.keywords
        starts_with = source.text.startswith
        while last in following:
            text, length, key, raw, start, value_start, known = following[last]
            if not starts_with(text, position) or key in keywords:
                break
            statement = Statement(key, raw, position + start, position + value_start, source)
            if known is None:
                items.append(statement)
                keywords[last := key] = statement
            elif len(stack) <= limits.BLOCK_DEPTH:
                items.append(block := _RepeatedBlock(known, statement, position))
                parent.blocks.append(block)
                last = text
            else:
                break
            position += length
        self._last = last
        return position

    def note(self, statement: Statement, start: int, end: int) -> None:
        """Take a flawless statement that was parsed from `start` to `end`."""
        if self._opened and start == self._position:
            self._position = end
            return
        self._remember(self._last, statement, start, end, None)
        self._last, self._opened = statement.key, None

    def note_marker(self, marker: Statement, stack: list[Block], start: int, end: int) -> None:
        """Take a flawless statement that has just opened or closed a block."""
        opened, self._opened = self._opened, None
        last, self._last = self._last, f"{marker.key} = {marker.raw}"
        if marker.key == "OBJECT" and len(stack) > 2:
            self._opened, self._position = (stack[-1], start, last), end
        elif opened and opened[0].closer is marker and start == self._position:
            block, first, last = opened
            if len(block.items) == len(block.keywords):  # No keyword is repeated.
                statements = [_spelt(each, first) for each in block.keywords.values()]
                known = _KnownBlock(block.name, _spelt(marker, first), statements)
                self._last = self._remember(last, block.opener, first, end, known)

    def _remember(
        self, last: str, first: Statement, start: int, end: int, block: _KnownBlock | None
    ) -> str:
        """Record that the text from `start` to `end` follows `last`. Returns what was recorded."""
        ahead = _LOOK_AHEAD.match(first.source.text, end)
        text = first.source.text[start : ahead.end()] if ahead else ""
        if text:
            self._following[last] = text, end - start, *_spelt(first, start), block
            self._characters += len(text)
        return text


def _spelt(statement: Statement, base: int) -> _Spelt:
    return statement.key, statement.raw, statement.start - base, statement.value_start - base
