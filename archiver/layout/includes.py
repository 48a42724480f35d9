"""Resolves every pointer of a label, and splices in the files that ^STRUCTURE names."""

import os

from archiver import limits
from archiver.layout.finder import Finder
from archiver.layout.pointers import Pointer, read_pointer
from archiver.odl import Block, Label, Statement, read_label


class Fragments:
    """Included files, each parsed once."""

    def __init__(self) -> None:
        self._parsed: dict[str, tuple[Label, int] | None] = {}

    def get(self, path: str) -> tuple[Label, int] | None:
        """The fragment and its number of statements, or None if it cannot be read."""
        if path not in self._parsed:
            try:
                label = read_label(path, fragment=True)
            except OSError:
                self._parsed[path] = None
            else:
                self._parsed[path] = label, sum(len(block.items) for block in label.walk())
        return self._parsed[path]


class Expansion:
    """One label's pointers, and the files that they included."""

    def __init__(self, label: Label, finder: Finder, fragments: Fragments) -> None:
        self.pointers: list[Pointer] = []
        self.included: list[str] = []
        self.side_blocks: list[Block] = []
        self._stopped = False
        self.folder = os.path.dirname(label.source.path)
        self._finder = finder
        self._fragments = fragments
        self._chain = [label.source.path]
        self._statements = 0

    def expand_label(self, label: Label) -> Block:
        """The tree with its includes in place. Past a limit it has none, so work stays small."""
        if label.is_past_limit:
            empty = Block(label.kind, label.name, label.opener)
            empty.damaged = True
            return empty
        root = self.expand(label)
        if not self._stopped:
            return root
        culprit = next(pointer for pointer in self.pointers if pointer.past_limit)
        self.pointers, self.side_blocks = [], []
        root = self.expand(label)
        self.pointers = [p for p in self.pointers if p.statement is not culprit.statement]
        self.pointers.append(culprit)
        return root

    def expand(self, block: Block, depth: int = 0) -> Block:
        """`block` itself if it includes nothing, else a copy with the includes in place."""
        text = block.opener.source.text
        if text.find("^", block.opener.start, block.closer.start if block.closer else None) < 0:
            return block
        items: list[Statement | Block] = []
        changed = damaged = False
        for item in block.items:
            if type(item) is not Statement:
                assert isinstance(item, Block)
                items.append(self.expand(item, depth + 1))
                changed |= items[-1] is not item
                continue
            items.append(item)
            if item.key[0] != "^":
                continue
            pointer = read_pointer(item, block, self.folder, self._finder)
            self.pointers.append(pointer)
            if pointer.role == "structure" and not pointer.is_placeholder:
                changed = True
                damaged |= not self._include(pointer, items, depth)
        if not changed:
            return block
        copy = Block(block.kind, block.name, block.opener)
        copy.closer, copy.damaged = block.closer, block.damaged or damaged
        for item in items:
            copy.add(item)
        # What the label says itself outranks what it includes.
        copy.keywords.update(block.keywords)
        return copy

    def _include(self, pointer: Pointer, items: list[Statement | Block], depth: int) -> bool:
        """Add the included statements to `items`. False if some of them could not be had."""
        name = pointer.owner.name
        # ^LINE_PREFIX_STRUCTURE and the like describe other bytes than the object's own.
        is_side = "PREFIX" in pointer.name or "SUFFIX" in pointer.name or "HEADER" in pointer.name
        is_side &= pointer.name.removesuffix("_STRUCTURE") not in name
        whole = bool(pointer.targets)
        for target in pointer.targets:
            fragment = self._open(pointer, target.path, depth) if target.path else None
            if fragment is None:
                whole = False
            elif is_side:
                self.side_blocks += fragment.blocks
            else:
                wrapper = (
                    fragment.blocks[0] if len(fragment.items) == len(fragment.blocks) == 1 else None
                )
                # Old format files repeat the object that includes them.
                if wrapper and wrapper.name in (name, f"{name}_STRUCTURE") and name != "CONTAINER":
                    fragment = wrapper
                items += fragment.items
                whole &= not fragment.damaged
        return whole or is_side

    def _open(self, pointer: Pointer, path: str, depth: int) -> Block | None:
        if path in self._chain:
            pointer.loops = (*self._chain[self._chain.index(path) :], path)
            return None
        parsed = None if self._stopped else self._fragments.get(path)
        self.included.append(path)
        if parsed is None:
            return None
        self._statements += parsed[1] + 20
        if len(self._chain) > limits.INCLUDE_DEPTH or depth > limits.BLOCK_DEPTH:
            pointer.past_limit = f"nest more than {limits.INCLUDE_DEPTH} deep"
        elif self._statements > limits.EXPANDED_STATEMENTS:
            pointer.past_limit = f"come to over {limits.EXPANDED_STATEMENTS:,} statements"
        elif len(self.pointers) > limits.LABEL_POINTERS:
            pointer.past_limit = f"come to over {limits.LABEL_POINTERS:,} pointers"
        if pointer.past_limit:
            self._stopped = True
            return None
        self._chain.append(path)
        expanded = self.expand(parsed[0], depth)
        self._chain.pop()
        return expanded
