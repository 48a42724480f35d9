"""Groups products into types: those whose labels have the same objects, columns and files."""

import posixpath
import re
from collections import Counter
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import PurePosixPath
from typing import NamedTuple

from archiver.adoption.pieces import Identity, Piece, label_pieces
from archiver.adoption.published import Published
from archiver.layout.folders import top_folder
from archiver.odl import format_value
from archiver.odl.equality import same_to_precision, same_value
from archiver.release.adopted.styled_label import Style

# Products that differ in one of these are of different types.
_DEFINING = ("DATA_SET_ID", "RECORD_TYPE")


class Member(NamedTuple):
    """A product. `values` are those that differ from its type's first; None where absent."""

    file: str
    label_path: str
    values: dict[Identity, str | None]


@dataclass
class ProductType:
    """`pieces` are all that any of its labels has, in order, as the first such label has them.

    `exact` has, for each piece that the data may settle, the members whose data give just its
    value; `close` counts those whose data give it to the digits stated. `data_files` are
    the upper-case names of the first member's.
    """

    pieces: list[Piece] = field(default_factory=list)
    members: list[Member] = field(default_factory=list)
    exact: dict[Identity, set[int]] = field(default_factory=dict)
    close: Counter[Identity] = field(default_factory=Counter)
    data_files: set[str] = field(default_factory=set)
    _styles: Counter[Style] = field(default_factory=Counter)
    # Each piece, and the number of members that came before the first to have it.
    _first: dict[Identity, tuple[Piece, int]] = field(default_factory=dict)

    @property
    def style(self) -> Style:
        return max(self._styles, key=lambda style: (self._styles[style], bool(style.indent)))

    def add(self, product: Published, pieces: list[Piece]) -> None:
        self._merge(pieces)
        self.data_files = self.data_files or set(product.data.sources)
        own = {piece.identity: piece.value for piece in pieces}
        values = {
            identity: own.get(identity)
            for identity, (first, _) in self._first.items()
            if own.get(identity) != first.value
        }
        measures = dict(product.data.measures())
        for piece in pieces:
            value = measures[piece.statement]() if piece.statement in measures else None
            if value is not None:
                spelt = format_value(value)
                is_exact = same_value(spelt, piece.value)
                self.exact.setdefault(piece.identity, set()).update([len(self.members)] * is_exact)
                self.close[piece.identity] += is_exact or same_to_precision(spelt, piece.value)
        self._styles[product.style] += 1
        self.members.append(Member(product.file, product.label_path, values))

    def values_of(self, piece: Piece) -> list[str | None]:
        """The piece's value in each member's label; None where a label lacks it."""
        _, before = self._first[piece.identity]
        later = (member.values.get(piece.identity, piece.value) for member in self.members[before:])
        return [*[None] * before, *later]

    def _merge(self, pieces: list[Piece]) -> None:
        """Put each piece not seen before after the one that it follows here."""
        for number, piece in enumerate(pieces):
            if piece.identity not in self._first:
                known = piece._replace(statement=None)
                after = self._first[pieces[number - 1].identity][0] if number else None
                at = self.pieces.index(after) + 1 if after else 0
                while "\n" in piece.before and at < len(self.pieces):
                    if "\n" in self.pieces[at].before:
                        break
                    at += 1  # Past the comment at the end of that line.
                self.pieces.insert(at, known)
                self._first[piece.identity] = known, len(self.members)

    def input_pattern(self) -> str:
        """The pattern that its files match, and that new files like them will."""
        folders = {PurePosixPath(member.file).parent.parts for member in self.members}
        steps = [own[0] if len(set(own)) == 1 else "*" for own in zip(*folders, strict=False)]
        if len(set(map(len, folders))) > 1:
            steps = [*steps[: (*steps, "*").index("*")], "**"]
        return posixpath.join(*steps, "*" + PurePosixPath(self.members[0].file).suffix)

    def name(self, taken: Collection[str]) -> str:
        """What its files' names begin with, or else their folder."""
        files = [PurePosixPath(member.file.lower()) for member in self.members]
        letters = zip(*(file.stem for file in files), strict=False)
        prefix = "".join(own[0] for own in takewhile(lambda own: len(set(own)) == 1, letters))
        prefix = prefix.rstrip("0123456789_") if files[1:] else prefix
        folder = posixpath.basename(posixpath.commonpath([str(file.parent) for file in files]))
        base = re.sub(r"[^a-z0-9]+", "_", prefix if len(prefix) > 2 else folder).strip("_")
        names = (f"{base or 'product'}_{n}".removesuffix("_1") for n in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)


class ProductTypes:
    """Sorts products into types as they are read."""

    def __init__(self) -> None:
        self._by_shape: dict[Hashable, ProductType] = {}

    def add(self, product: Published) -> None:
        pieces = label_pieces(product.label, product.text_end)
        shape = (
            top_folder(product.file),
            PurePosixPath(product.file).suffix.upper(),
            product.is_attached,
            tuple(piece.identity for piece in pieces if piece.kind == "marker"),
            frozenset(piece.identity for piece in pieces if piece.key[:1] == "^"),
            frozenset((p.identity, p.value.upper().strip('"')) for p in pieces if _is_defining(p)),
        )
        self._by_shape.setdefault(shape, ProductType()).add(product, pieces)

    def by_name(self) -> dict[str, ProductType]:
        """The types, the commonest first."""
        named: dict[str, ProductType] = {}
        for kind in sorted(self._by_shape.values(), key=lambda kind: -len(kind.members)):
            named[kind.name(named)] = kind
        return named


def _is_defining(piece: Piece) -> bool:
    """A column's name or FMT file; not the name of a table, which may be its product's."""
    is_column_name = piece.key == "NAME" and piece.is_of_column
    return is_column_name or piece.key in _DEFINING or piece.key.endswith("STRUCTURE")
