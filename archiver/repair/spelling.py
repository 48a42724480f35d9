"""Edits for faults in a label's statements, where there is only one way to mend them."""

import re
from collections.abc import Iterator

from archiver.lint.findings import Edit
from archiver.lint.rules.lines import BAD_LINE_END
from archiver.odl import Block, Label, Statement
from archiver.odl.patterns import BLANKS
from archiver.odl.values import REAL

_LINE_END = re.compile(r"\r*+\n|\r")
# Then it is END that is out of place.
_LATER_CLOSER = re.compile(r"\s*+(?:END_OBJECT|END_GROUP|[A-Z_^][A-Z0-9_:]*+[ \t]*+=)", re.I)
_BYTE_ORDER_MARK = "\xef\xbb\xbf"
# Fortran and C numbers, a decimal comma, infinities, and numbers with one slip in them.
_NUMERIC = re.compile(r"[+-]?(?:[0-9.,]*+[DE]?[+-]?[0-9]*+|0X[0-9A-F]++|INF|NAN)", re.I)
_CLOCK_OR_VERSION = re.compile(r"[0-9]++(?:\.[0-9]++){2,}+|[0-9]++-[0-9]++")
_MEMBERS = frozenset({"ALIAS", "BIT_COLUMN", "COLUMN", "CONTAINER", "FIELD"})


def line_ends(label: Label, end: int) -> Iterator[Edit]:
    return (Edit(*m.span(), "\r\n") for m in BAD_LINE_END.finditer(label.source.text[:end]))


def byte_order_mark(label: Label, end: int) -> Iterator[Edit]:
    if label.source.text.startswith(_BYTE_ORDER_MARK):
        yield Edit(0, len(_BYTE_ORDER_MARK), "")


def replacements(kind: str, label: Label, end: int) -> Iterator[Edit]:
    """The edits that the parser offers for one kind of fault."""
    for fault in label.faults:
        if fault.kind == kind and fault.replacement is not None:
            text = label.source.text[fault.start : fault.end]
            if kind != "unquoted-text" or _is_surely_text(text):
                yield Edit(fault.start, fault.end, fault.replacement)


def _is_surely_text(text: str) -> bool:
    """Whether a bare value is text, and not a mistyped number, amount or sequence."""
    if text[0] == "'" or _CLOCK_OR_VERSION.fullmatch(text):
        return True
    words = text.split()
    numbers = [bool(REAL.fullmatch(word)) for word in words]
    is_amount = all(numbers) or (numbers[0] and len(words) == 2) or _NUMERIC.fullmatch(text)
    is_list = any(mark in text for mark in ",;{}") or text.count("(") != text.count(")")
    return not (is_amount or is_list or text.endswith("'"))


def missing_end(label: Label, end: int) -> Iterator[Edit]:
    """The edit that adds END, unless the label stops inside a block or line and so may be cut."""
    if label.closer or not any(fault.kind == "missing-end" for fault in label.faults):
        return
    text, last = label.source.text, label.items[-1] if label.items else None
    is_whole = text[:end].endswith(("\n", "\r")) or (isinstance(last, Block) and last.closer)
    if last and is_whole and all(block.closer for block in label.walk() if block is not label):
        lead = "" if text[:end].endswith(("\n", "\r")) else "\r\n"
        yield Edit(end, end, f"{lead}END\r\n")


def block_ends(label: Label, end: int) -> Iterator[Edit]:
    """END_OBJECT for each open block whose last statement is beyond doubt, innermost first."""
    faults = {fault.start for fault in label.faults if fault.kind == "unclosed-block"}
    if not faults or (label.closer is None and _is_cut(label)):
        return
    source = label.source
    if label.closer and _LATER_CLOSER.match(source.text, label.end):
        return
    for block in reversed(list(label.walk())):
        if block.opener.start in faults and block is not label and not block.closer:
            last = _last_statement(block)
            if _ends_beyond_doubt(block):
                line_end = _LINE_END.search(source.text, last.end, end)
                at = line_end.end() if line_end else end
                opening = block.opener.start - source.indent(block.opener.start)
                margin = re.match(r"[ \t]*", source.text[opening : block.opener.start])
                line = f"{margin[0] if margin else ''}END_{block.kind} = {block.name}\r\n"
                yield Edit(at, at, line if line_end else f"\r\n{line}")


def _is_cut(label: Label) -> bool:
    """Whether the label stops inside a block."""
    last = label.items[-1]
    return isinstance(last, Block) and last.closer is None


def _last_statement(block: Block) -> Statement:
    while not block.closer and block.items and isinstance(block.items[-1], Block):
        block = block.items[-1]
    last = block.closer or (block.items[-1] if block.items else block.opener)
    assert isinstance(last, Statement)
    return last


def _ends_beyond_doubt(block: Block) -> bool:
    """Whether an open block's end is certain, from its indentation or from the objects in it."""
    indent, items = block.source.indent, block.items
    if not items or not block.name:
        return False
    own = indent(block.opener.start)
    if all(indent((i.opener if isinstance(i, Block) else i).start) > own for i in items):
        return True
    if block.name in _MEMBERS - {"CONTAINER"}:
        return all(inner.name in ("ALIAS", "BIT_COLUMN") for inner in block.blocks)
    are_members = all(inner.name in _MEMBERS for inner in block.blocks)
    return block.name != "CONTAINER" and are_members and isinstance(items[-1], Block)


def text_end(label: Label) -> int:
    """The offset just past the line of END, or else of the last statement or comment."""
    text = label.source.text
    last = label.end if label.closer else len(text[: label.end].rstrip(BLANKS))
    rest = re.compile(r"[ \t]*+(?:\r*+\n|\r)").match(text, last)
    return rest.end() if rest else last
