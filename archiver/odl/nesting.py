"""Puts statements into blocks, and mends the nesting when an OBJECT or END_OBJECT is missing."""

import re

from archiver import limits
from archiver.odl.source import Fault
from archiver.odl.tree import Block, Label, Statement

_NEST_IN_THEMSELVES = frozenset({"CONTAINER", "ARRAY", "COLLECTION", "DIRECTORY"})
_LOOKAHEAD = 2**20


class LimitError(Exception):
    """Reading must stop: the label is past one of our limits."""


class Nesting:
    """The blocks that are open, outermost first."""

    def __init__(self, label: Label) -> None:
        self.label = label
        self.stack: list[Block] = [label]
        self.mended = False

    def fault(
        self, kind: str, start: int, end: int, message: str, hint: str, mend: str | None = None
    ) -> None:
        self.label.faults.append(Fault(kind, start, end, message, hint, mend))
        if len(self.label.faults) > limits.SYNTAX_FAULTS:
            raise LimitError(f"{limits.SYNTAX_FAULTS} syntax faults")

    def repeated(self, statement: Statement) -> None:
        # Several files may be included side by side.
        if statement.key[0] != "^" or not statement.key.endswith(("STRUCTURE", "CATALOG")):
            line = self.stack[-1].keywords[statement.key].where().line
            self.fault(
                "duplicate-keyword",
                statement.start,
                statement.start + len(statement.key),
                f"{statement.key} is already set on line {line}",
                "Keep one statement; several values go in one set or sequence.",
            )

    def open(self, kind: str, name: str, opener: Statement) -> Block:
        if len(self.stack) > limits.BLOCK_DEPTH:
            raise LimitError(f"{limits.BLOCK_DEPTH} levels of nested blocks")
        block = Block(kind, name, opener)
        parent = self.stack[-1]
        parent.items.append(block)
        parent.blocks.append(block)
        self.stack.append(block)
        return block

    def close(self, kind: str, name: str, closer: Statement) -> None:
        depth = self._depth_closed(kind, name, closer)
        if depth == 0:
            self.mended = self.stack[-1].damaged = True
            self._fault_at(closer, f"{closer.key} {name} closes nothing".replace("  ", " "))
            return
        while len(self.stack) > depth + 1:
            self._abandon()
        block = self.stack.pop()
        block.closer = closer
        if block.kind != kind or (name and block.name and name != block.name):
            self._fault_at(
                closer,
                f"{closer.key} = {name or block.name} closes {block.kind} = {block.name}, "
                f"opened on line {block.where().line}",
                f"END_{block.kind} = {block.name}",
            )

    def finish(self) -> None:
        while len(self.stack) > 1:
            self._abandon()
        if self.mended:
            # Keywords seem to repeat when they have fallen into the wrong block.
            self.label.faults[:] = [f for f in self.label.faults if f.kind != "duplicate-keyword"]

    def _fault_at(self, closer: Statement, message: str, mend: str | None = None) -> None:
        hint = f"Write {mend}." if mend else "Add the statement that opens it, or remove this one."
        end = closer.end if closer.raw else closer.start + len(closer.key)
        self.fault("unmatched-block-end", closer.start, end, message, hint, mend)

    def _depth_closed(self, kind: str, name: str, closer: Statement) -> int:
        top = len(self.stack) - 1
        if not name or top == 0 or not self.stack[top].name:
            return top
        for depth in range(top, 0, -1):
            if self.stack[depth].name == name:
                return depth
        return 0 if self._is_closed_later(self.stack[top], closer.end) else top

    def _is_closed_later(self, block: Block, position: int) -> bool:
        marker = re.compile(rf"\b(END_)?{block.kind} *= *{re.escape(block.name)}\b", re.I)
        depth = 0
        for match in marker.finditer(block.source.text, position, position + _LOOKAHEAD):
            depth += -1 if match[1] else 1
            if depth < 0:
                return True
        return False

    def _abandon(self) -> None:
        """Report the innermost block as unclosed, and give back what it swallowed."""
        block = self.stack.pop()
        parent = self.stack[-1]
        self.mended = block.damaged = parent.damaged = True
        # Unnamed END_OBJECTs leave the outermost block open when an inner one is at fault.
        culprit = next((b for b in block.walk() if _swallowed_twin(b) is not None), block)
        culprit.damaged = True
        if culprit is block:
            _hoist(block, parent)
        self.label.faults.append(
            Fault(
                "unclosed-block",
                culprit.opener.start,
                culprit.opener.end,
                f"{culprit.kind} = {culprit.name} is never closed",
                f"Add END_{culprit.kind} = {culprit.name} after its last statement.",
            )
        )


def _swallowed_twin(block: Block) -> Block | None:
    if block.name in _NEST_IN_THEMSELVES:
        return None
    return next((child for child in block.blocks if child.name == block.name), None)


def _hoist(block: Block, parent: Block) -> None:
    """Move out the items that are, by name or by indentation, the block's siblings."""
    items, twin, indent = block.items, _swallowed_twin(block), block.source.indent
    own = indent(block.opener.start)
    indents = [indent((i.opener if isinstance(i, Block) else i).start) for i in items[:10_000]]
    cut = items.index(twin) if twin else len(items)
    if indents and indents[0] > own:
        cut = min(cut, next((n for n, depth in enumerate(indents) if depth <= own), cut))
    block.items, block.keywords, block.blocks = [], {}, []
    for number, item in enumerate(items):
        (block if number < cut else parent).add(item)
