"""Factors a type's labels into a template of what they share, and a table of what varies."""

import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from archiver.adoption.name_patterns import NamePattern, common_pattern
from archiver.adoption.pieces import Piece
from archiver.adoption.product_types import ProductType
from archiver.odl import PLACEHOLDERS
from archiver.odl.equality import same_value
from archiver.odl.values import fold
from archiver.release.adopted.filling import spelt_bare, variable_name
from archiver.release.adopted.measuring import STATISTICS
from archiver.release.adopted.metadata import FILE_COLUMN
from archiver.release.adopted.styled_label import DATING, LABEL_COLUMN

# Facts of one product. They get a column even if all labels so far agree, lest a new one copy them.
_OWN_FACTS = re.compile(
    r"(?:SOURCE_)?PRODUCT_(?:ID|NAME|VERSION_ID)|RELEASE_ID|PUBLICATION_DATE|OBSERVATION_ID"
    r"|[\w:]*_TIME|SPACECRAFT_CLOCK\w+|MD5_CHECKSUM|FILE_NAME"
)
_EXTREMES = re.compile(rf"(?:DERIVED_)?(?:{'|'.join(STATISTICS)}|MEDIAN)")
# Where a time may be cut: after its day, minute or second.
_TIME_LENGTHS = (10, 16, 19)
_WITH_UNIT = re.compile(r"([-+.\dEe]+)( *<[^<>]*>)")
_LAID_OUT = re.compile(r"\n *\n|\S {3,}\S")
_JINJA_BRACE = re.compile(r"\{(?=[{%#]|\Z)")
_LINE_SIZE = ("LINE_SAMPLES", "BANDS", "SAMPLE_BITS")


@dataclass
class Factored:
    """A template's text, and the table's columns, each with a cell for each member."""

    template: str = ""
    columns: dict[str, list[str]] = field(default_factory=dict)

    def only(self, members: Sequence[int]) -> dict[str, list[str]]:
        """The columns, with the cells of these members alone."""
        return {name: [cells[n] for n in members] for name, cells in self.columns.items()}


def factor(kind: ProductType) -> Factored:
    return _Factoring(kind).run()


class _Factoring:
    def __init__(self, kind: ProductType) -> None:
        self.kind, self.result = kind, Factored()
        self.files = [member.file for member in kind.members]

    def run(self) -> Factored:
        self.result.columns[FILE_COLUMN] = self.files
        labels = [_odd_label_name(member.file, member.label_path) for member in self.kind.members]
        if any(labels):
            self.result.columns[LABEL_COLUMN] = labels
        lines: list[list[Piece]] = []
        for piece in self.kind.pieces:
            lines += [[]] * (not lines or "\n" in piece.before)
            lines[-1] = [*lines[-1], piece]
        self.result.template = "".join(map(self._line, lines))
        return self.result

    def _line(self, pieces: list[Piece]) -> str:
        """One line, with the blank lines before it. It is left out where its first piece is."""
        text, condition, in_line = "", None, [True] * len(self.files)
        for piece in pieces:
            values = self.kind.values_of(piece)
            present = [value is not None for value in values]
            is_optional = present != in_line
            value, variable = self._value(piece, values, is_optional)
            before = piece.before.removeprefix("\n") if piece is pieces[0] else piece.before
            own = _literal(before + piece.head) + value + _literal(piece.tail)
            if is_optional and piece is pieces[0]:
                condition, in_line = variable, present
            elif is_optional:
                own = f"{{% if {variable} %}}{own}{{% endif +%}}"
            text += own
        return f"{{% if {condition} %}}\n{text}\n{{% endif %}}\n" if condition else f"{text}\n"

    def _value(
        self, piece: Piece, values: list[str | None], is_optional: bool
    ) -> tuple[str, str | None]:
        """The template's text for a piece's value, and the variable of its column if it has one."""
        given = [value for value in values if value is not None]
        is_constant = all(same_value(value, piece.value) for value in set(given))
        is_measured = not is_optional and self._is_measured(piece, is_constant)
        if is_constant and not (is_optional or is_measured or self._is_own_fact(piece)):
            return _literal(piece.value), None
        form, cells = _cells(piece, values)
        default = "measured" if is_measured else None if is_optional else _default(piece, cells)
        if is_measured:
            exact = self.kind.exact[piece.identity]
            cells = ["" if number in exact else cell for number, cell in enumerate(cells)]
        elif not is_optional and (pattern := self._name_pattern(piece, cells)):
            pairs = zip(cells, map(pattern.text_for, self.files), strict=True)
            cells = ["" if cell == derived else cell for cell, derived in pairs]
            if form == '"{}"' and not any(cells):
                return form.format(pattern.template(_literal)), None
            default = pattern.expression()
        variable = self._add_column(piece.column, cells) if any(cells) else None
        return form.format("{{ " + " or ".join(filter(None, [variable, default])) + " }}"), variable

    def _is_own_fact(self, piece: Piece) -> bool:
        if piece.value.strip("\"'") in PLACEHOLDERS or piece.kind != "statement":
            return False
        if piece.column.endswith(".FILE"):
            # A data file is shared only if products of different names point to it.
            is_data = piece.value.strip("\"'").upper() in self.kind.data_files
            return is_data and len({PurePosixPath(file).stem for file in self.files}) == 1
        is_lone_extreme = len(self.files) == 1 and _EXTREMES.fullmatch(piece.key)
        return bool(_OWN_FACTS.fullmatch(piece.key) or is_lone_extreme)

    def _is_measured(self, piece: Piece, is_constant: bool) -> bool:
        """Whether the data gave this value in most labels, and so may be trusted to in new ones."""
        if 2 * self.kind.close[piece.identity] <= len(self.files):
            return False
        if piece.key != "LINES":
            return True
        # A file of another size has more lines only where a line has always been the same.
        siblings = (p for p in self.kind.pieces if p.identity[0] == piece.identity[0])
        sizes = (self.kind.values_of(p) for p in siblings if p.key in _LINE_SIZE)
        return not is_constant and all(len(set(values)) == 1 for values in sizes)

    def _name_pattern(self, piece: Piece, cells: list[str]) -> NamePattern | None:
        """An id or a file's name may have exceptions. Other text must follow its name always."""
        if piece.column.startswith("^"):
            return None
        if piece.key[:1] == "^" or piece.key in ("PRODUCT_ID", "FILE_NAME"):
            return common_pattern(cells, self.files, len(cells) // 2 + 1)
        is_text = piece.value[:1] in "\"'" and len(set(cells)) > 2
        return common_pattern(cells, self.files, len(cells)) if is_text else None

    def _add_column(self, name: str, cells: list[str]) -> str:
        taken = set(map(variable_name, self.result.columns))
        block, dot, key = name.rpartition(".")
        # The keyword stays last, as that is how a column about the layout is known.
        others = (f"{block or key}_{n}{dot or '.'}{key}" for n in range(2, len(taken) + 3))
        name = next(own for own in (name, *others) if variable_name(own) not in taken)
        self.result.columns[name] = cells
        return variable_name(name)


def _default(piece: Piece, cells: list[str]) -> str | None:
    """The template's expression for a value that a new product's row may leave blank."""
    if piece.key == "RELEASE_ID":
        return "release_id" if len(cells[0]) == len("0001") else None
    if piece.key in DATING:
        is_cut = len(cells[0]) in _TIME_LENGTHS or piece.key.endswith("_DATE")
        return f"creation_time[:{max(len(cells[0]), 10)}]" if is_cut else "creation_time"
    if piece.key == "PRODUCT_VERSION_ID":
        return repr(min(cells, key=lambda cell: (len(cell), cell)))
    return "stem | upper" if piece.key == "PRODUCT_ID" else None


def _odd_label_name(file: str, label: str) -> str:
    is_usual = (
        label == file or label.upper() == str(PurePosixPath(file).with_suffix(".LBL")).upper()
    )
    return "" if is_usual else posixpath.basename(label)


def _literal(text: str) -> str:
    """Text that Jinja will copy, whatever braces it has."""
    return _JINJA_BRACE.sub("{{ '{' }}", text)


def _cells(piece: Piece, values: Sequence[str | None]) -> tuple[str, list[str]]:
    """What the template puts around a value, with {} for it; and each member's cell."""
    given = {value for value in values if value is not None}
    quantities = list(map(_WITH_UNIT.fullmatch, given))
    units = Counter(match[2] if match else None for match in quantities)
    if piece.kind == "comment":
        return "{}", [value or "" for value in values]
    if len(units) == 1 and (unit := next(iter(units))):
        form = "{}" + unit.replace("{", "{{").replace("}", "}}")
        return form, [(value or "").removesuffix(unit) for value in values]
    is_quoted = all(len(value) > 1 and value[0] == value[-1] == '"' for value in given)
    cells = {value: _cell(value, is_quoted) for value in given}
    return '"{}"' if is_quoted else "{}", [cells[value] if value else "" for value in values]


def _cell(value: str, is_quoted: bool) -> str:
    """A value, on one line unless its lines are laid out, and bare unless it needs quotes."""
    if value[:1] != '"':
        return value if _LAID_OUT.search(value) and '"' in value else re.sub(r"\n *", " ", value)
    if _LAID_OUT.search(value):
        return value
    text = fold(value[1:-1]).strip()
    # A spreadsheet would take text that starts with a sign for a formula.
    is_plain = text[:1].isalnum() and text.isascii()
    is_bare = is_plain and (is_quoted or spelt_bare(text) == f'"{text}"')
    return text if is_bare else f'"{text}"'
