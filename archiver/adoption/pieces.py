"""Cuts a label's text into the pieces that are compared from one label to the next."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from archiver.odl import Label, Statement

_BETWEEN = re.compile(r"(/\*[ \t]*)(.*?)([ \t]*\*/)|\S(?:(?!/\*)[^\r\n])*(?<!\s)")
# A blank after a hyphen stays: without it, a reader would join the two lines' words.
_LINE_END = re.compile(r"(?<!-)[ \t]+\r?\n|\r\n")
# ("FILE", 5): the name follows the product's, and the position its layout.
_FILE_AND_POSITION = re.compile(r'(\(\s*)("[^"]*")(\s*,\s*)([^()]*?)(\s*\))')

Identity = tuple[object, ...]


class Piece(NamedTuple):
    """A statement, a comment, or a marker such as OBJECT = TABLE, with the space `before` it.

    Its text is `head`, `value` and `tail`. The same piece has the same `identity` in each label.
    `column` is what a metadata table would call it.
    """

    identity: Identity
    kind: Literal["statement", "comment", "marker"]
    before: str
    head: str
    value: str = ""
    tail: str = ""
    key: str = ""
    column: str = ""
    statement: Statement | None = None
    is_of_column: bool = False


def label_pieces(label: Label, end: int) -> list[Piece]:
    """The pieces of the label's text up to `end`, with lines ending in LF and not padded."""
    text, pieces, position = label.source.text, list[Piece](), 0
    markers = Counter[str]()
    for statement, piece in sorted(_statements(label), key=lambda pair: pair[0].start):
        before = _add_between(text[position : statement.start], pieces, markers)
        piece = piece._replace(before=before)
        pieces += _pointer_pieces(piece) if piece.key[0] == "^" else [piece]
        position = statement.end
    _add_between(text[position:end], pieces, markers)
    return pieces


def comments(label: Label) -> list[str]:
    """The label's comments, whatever their spacing and order."""
    pieces = label_pieces(label, label.end)
    return sorted(" ".join(piece.value.split()) for piece in pieces if piece.kind == "comment")


def _statements(label: Label) -> Iterator[tuple[Statement, Piece]]:
    for number, block in enumerate(label.walk()):
        is_column = block.name.endswith(("COLUMN", "FIELD"))
        # A column goes by its own name, and any other block by its class.
        title = (is_column and block.text("NAME")) or block.name
        prefix = re.sub(r"\W+", "_", title.upper(), flags=re.A).strip("_") + "." if number else ""
        seen = Counter[str]()
        for statement in block.statements:
            seen[key := statement.key] += 1
            head = _unpadded(label.source.text[statement.start : statement.value_start])
            piece = Piece((number, key, seen[key]), "statement", "", head, _unpadded(statement.raw))
            column = key if key[0] == "^" else prefix + key
            piece = piece._replace(key=key, column=column, is_of_column=is_column)
            yield statement, piece._replace(statement=statement)


def _pointer_pieces(whole: Piece) -> list[Piece]:
    """The piece that names a pointer's file, and the one that gives its position."""
    file = whole._replace(identity=(*whole.identity, "file"), column=f"{whole.column[1:]}.FILE")
    if match := _FILE_AND_POSITION.fullmatch(whole.value):
        position = whole._replace(before="", head=match[3], value=match[4], tail=match[5])
        return [file._replace(head=whole.head + match[1], value=match[2]), position]
    return [whole if whole.value[:1].isdigit() else file]


def _add_between(text: str, pieces: list[Piece], markers: Counter[str]) -> str:
    """Add the comments and markers that lie between two statements. Returns the last space."""
    position = 0
    for match in _BETWEEN.finditer(text):
        before, position = _unpadded(text[position : match.start()]), match.end()
        if match[1] is None:
            markers[words := "".join(match[0].upper().split())] += 1
            pieces.append(Piece((words, markers[words]), "marker", before, match[0]))
        else:
            last = pieces[-1] if pieces else Piece((), "marker", "", "")
            column = f"{last.column.lstrip('^')}.COMMENT".lstrip(".")
            identity = (*last.identity, "comment")
            pieces.append(
                Piece(identity, "comment", before, match[1], match[2], match[3], "", column)
            )
    return _unpadded(text[position:])


def _unpadded(text: str) -> str:
    return _LINE_END.sub("\n", text) if "\n" in text else text
