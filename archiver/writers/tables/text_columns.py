"""Chooses an ASCII column's width, FORMAT and missing constant, and encodes its values."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from archiver.copying import altered
from archiver.inputs import Cells, Kind
from archiver.inputs.numbers import NumberShape, may_equal, number_shape, parse_reals
from archiver.inputs.shapes import FEW_CELLS, Array, byte_matrix, respell, shapes_of
from archiver.wording import counted
from archiver.writers.tables.formats import (
    Format,
    aligned_format,
    conform,
    format_of,
    shared_format,
    spell_decimal,
)
from archiver.writers.tables.sources import PLACEHOLDERS, is_whole, refuse_collision
from archiver.writers.tables.spec import ColumnSpec, check_count, spec_error

TYPE_NAMES = {
    Kind.INTEGER: "ASCII_INTEGER",
    Kind.REAL: "ASCII_REAL",
    Kind.DATE: "DATE",
    Kind.TIME: "TIME",
    Kind.TEXT: "CHARACTER",
}
MISSING_REAL = -1.0e32

_LETTERS = {Kind.INTEGER: "I", Kind.REAL: "FE"}
_STARTS_A_PLACEHOLDER = np.isin(np.arange(256), [ord(word[0]) for word in (*PLACEHOLDERS, " ")])
_QUOTABLE = bytes(range(32, 127)).replace(b'"', b"")
_WIDEN = "Widen the column, or leave its width to be worked out."
_HIGHEST = np.array([2**64 - 1 - n for n in range(16)], "S")
_LOWEST = np.arange(-(2**63), 16 - 2**63).astype("S")


@dataclass
class TextColumnSurvey:
    """The width and spellings of a column's values, gathered a chunk at a time.

    An aligned column's reals all get the same number of decimals, so that one FORMAT is true.
    """

    column: ColumnSpec
    kind: Kind
    is_aligned: bool = False
    width: int = 1
    has_gaps: bool = False
    is_past_int64: bool = False
    forms: set[bytes] = field(default_factory=set)
    taken: set[str] = field(default_factory=set)

    def add(self, cells: Cells) -> None:
        self.has_gaps |= bool(np.count_nonzero(cells.missing))
        if self.kind.is_number and self.column.format:
            return
        cells = _whole(cells)
        if self.kind == Kind.TEXT:
            spelled = cells.spelled.ravel()
            if spelled.itemsize > self.width:
                self.width = int(np.strings.str_len(spelled).max(initial=self.width))
            if self.column.missing_constant is None:
                self.taken.update(_placeholders_among(spelled))
        else:
            self.forms.update(cells.shapes.forms)
            self.width = max([self.width, *map(len, self.forms)])
            if self.kind == Kind.INTEGER and self.width >= 19:
                ends = np.concatenate([_LOWEST, _HIGHEST])
                self.taken.update(ends[np.isin(ends, cells.spelled)].astype(str).tolist())
                self.is_past_int64 |= int(cells.exact_integers().max(initial=0)) >= 2**63

    def settled(self) -> ColumnSpec:
        column, declared = self.column, format_of(self.column)
        if declared and declared.letter not in _LETTERS.get(self.kind, "A"):
            raise spec_error(column.name, f"format {declared} does not suit {self.kind} values")
        if declared and column.bytes not in (None, declared.width):
            raise spec_error(column.name, f"format {declared} is not {column.bytes} bytes wide")
        fixed = declared.width if declared else column.bytes
        shapes = [shape for shape in map(number_shape, self.forms) if shape]
        style = declared or self._own_format(shapes)
        constant = column.missing_constant
        if constant is None and self.has_gaps:
            constant = self._placeholder(shapes, style, fixed)
        width = max(self.width, style.width if style else 0)
        if constant is not None:
            _check_constant(column, constant, self.kind)
            if style and not declared and not _suits(constant, style):
                style = None
            text = _spell_constant(constant, style)
            if len(text) > (fixed or len(text)) or (declared and not _suits(constant, declared)):
                mend = "Widen the column, or give it another missing_constant."
                raise spec_error(column.name, f"the missing constant {constant} does not fit", mend)
            width = max(width, len(text))
        width = fixed or width
        check_count(column.name, "bytes", width)
        return altered(
            column,
            data_type=TYPE_NAMES[self.kind],
            bytes=width,
            format=str(style._replace(width=width)) if style else "",
            missing_constant=constant,
            constant_is_chosen=column.constant_is_chosen or column.missing_constant is None,
        )

    def _own_format(self, shapes: list[NumberShape]) -> Format | None:
        if self.column.format == "":
            return None
        if self.kind != Kind.REAL:
            return Format(_LETTERS.get(self.kind, "A"), self.width)
        style = shared_format(shapes, self.column.bytes or self.width)
        if style and style.letter != "I":
            return style
        style = aligned_format(shapes) if self.is_aligned else None
        return style if style and style.width <= (self.column.bytes or style.width) else None

    def _placeholder(
        self, shapes: list[NumberShape], style: Format | None, fixed: int | None
    ) -> int | float | str:
        """A constant that no value equals: for numbers, nines below the lowest of them."""
        if not self.kind.is_number:
            free = (word for word in PLACEHOLDERS if word not in self.taken)
            if word := next((word for word in free if len(word) <= (fixed or 4)), None):
                return word
            raise spec_error(self.column.name, "it has empty cells", "Give it a missing_constant.")
        if self.is_past_int64 and not any(shape.sign == "-" for shape in shapes):
            # A negative constant would leave no 64-bit type that holds the whole column.
            unused = (int(n) for n in _HIGHEST if n.decode() not in self.taken)
            if (fixed or 20) >= 20 and (highest := next(unused, None)):
                return highest
        nines = max([4, *(len(shape.whole) + 1 for shape in shapes if shape.sign == "-")])
        if fixed:
            decimals = 0 if self.kind == Kind.INTEGER else 1 + (style.decimals if style else 1)
            room = max(1, fixed - 1 - decimals)
            nines = min(room, 9) if self.column.format else min(room, nines)
        if self.kind == Kind.INTEGER and nines > 18:
            # More nines would make the column too wide for readers' 64-bit integers.
            return next((int(n) for n in _LOWEST if n.decode() not in self.taken), -(2**63))
        if self.kind == Kind.INTEGER:
            return int(1 - 10**nines)
        scientific = style.letter == "E" if style else any(s.exponent for s in shapes)
        return MISSING_REAL if scientific or nines > 15 else float(1 - 10**nines)


def _placeholders_among(texts: Array) -> list[str]:
    """The placeholders that occur among the texts, ignoring blanks around them."""
    if texts.size < FEW_CELLS:
        found = {text.strip() for text in texts.tolist()}
        return [word for word in PLACEHOLDERS if word.encode() in found]
    likely = texts[_STARTS_A_PLACEHOLDER.take(byte_matrix(texts)[:, 0])]
    if not likely.size:
        return []
    bare = np.strings.strip(likely)
    return [word for word in PLACEHOLDERS if (bare == word.encode()).any()]


def _check_constant(column: ColumnSpec, constant: object, kind: Kind) -> None:
    if kind.is_number:
        check_number_constant(column, constant, kind)
    elif not isinstance(constant, str) or not (constant.isascii() and constant.isprintable()):
        cause = f"the missing constant of a {kind} column must be ASCII text, not {constant!r}"
        raise spec_error(column.name, cause, 'Use "UNK", for example.')
    elif '"' in constant or (kind.is_moment and set(constant) & set(",;|")):
        raise spec_error(column.name, f"the missing constant {constant} holds a quote or delimiter")


def check_number_constant(column: ColumnSpec, constant: object, kind: Kind) -> None:
    if not isinstance(constant, int | float | np.number) or not math.isfinite(constant):
        raise spec_error(column.name, f"the missing constant {constant!r} is not a finite number")
    if kind == Kind.INTEGER and constant != int(constant):
        raise spec_error(column.name, f"the missing constant {constant} is not a whole number")


def _suits(constant: float | str, style: Format) -> bool:
    """Whether the format shows the constant exactly, and without dozens of digits."""
    if isinstance(constant, str):
        return True
    text = _spell_constant(constant, style)
    return Decimal(text) == Decimal(str(constant)) and len(text) <= max(style.width, 20)


def _spell_constant(constant: float | str, style: Format | None) -> str:
    if isinstance(constant, str):
        return constant
    if style:
        return spell_decimal(Decimal(str(constant)), style)
    mantissa, mark, exponent = str(constant).upper().partition("E")
    return mantissa + ".0" * (bool(mark) and "." not in mantissa) + mark + exponent


def _whole(cells: Cells) -> Cells:
    """An integer column given as 3.0 or 1E3, as integers."""
    if cells.kind != Kind.INTEGER or is_whole(cells):
        return cells
    return replace(cells, values=cells.integers(fill=0), empty=cells.missing)


def encode_text(column: ColumnSpec, cells: Cells, *, quoted: bool) -> Array:
    """Each value's characters, not yet padded to the column's width."""
    assert column.bytes
    cells, style, constant = _whole(cells), format_of(column), column.missing_constant
    spelled = cells.spelled.ravel()
    if cells.kind == Kind.TEXT:
        _refuse_unprintable(cells, spelled, quoted)
        # UNK and its like say "no value" by themselves.
        if constant and constant not in PLACEHOLDERS:
            refuse_collision(cells, np.strings.strip(spelled) == str(constant).strip().encode())
    elif cells.kind == Kind.TIME:
        spelled = _fitted_times(cells, column.bytes)
    elif style and style.letter in "FE":
        spelled, changed = conform(spelled, cells.shapes, style)
        if not column.rounded:
            mend = "Give the format more decimals, or allow this with rounded = true."
            cells.refuse(changed, f"{{}} would be rounded by format {style}", mend)
    if cells.kind.is_number:
        _refuse_unreadable(cells, spelled, constant)
    if spelled.itemsize > column.bytes and byte_matrix(spelled)[:, column.bytes].any():
        cause = f"'{{}}' does not fit in {counted(column.bytes, 'byte')}"
        cells.refuse(np.strings.str_len(spelled) > column.bytes, cause, _WIDEN)
    if np.count_nonzero(cells.missing):
        if constant is None:
            cells.refuse(cells.missing, "there is no value, and no missing constant")
        else:
            if cells.kind == Kind.INTEGER:
                constant = int(constant)
            text = _spell_constant(constant, style).encode()
            spelled = np.where(cells.missing.ravel(), text, spelled)
    return spelled


def _refuse_unreadable(cells: Cells, spelled: Array, constant: float | str | None) -> None:
    shapes = map(number_shape, cells.shapes.forms)
    if any(shape and len((shape.exponent or "").lstrip("+-")) > 2 for shape in shapes):
        cells.reals(fill=0)  # Refuses what no reader could hold.
    if constant is not None:
        unchanged = np.may_share_memory(spelled, cells.spelled)
        written = cells.shapes if unchanged else shapes_of(spelled)
        if not any(may_equal(number_shape(form), float(constant)) for form in written.forms):
            return
        equal = parse_reals(spelled, written) == float(constant)
        if cells.kind == Kind.INTEGER and abs(float(constant)) >= 2**53:
            equal &= spelled == str(int(constant)).encode()
        refuse_collision(cells, equal)


def _refuse_unprintable(cells: Cells, spelled: Array, quoted: bool) -> None:
    if spelled.size < FEW_CELLS and not b"".join(spelled.tolist()).translate(None, _QUOTABLE):
        return
    matrix = byte_matrix(spelled)
    control = ((matrix - np.uint8(1)) < 31) | (matrix == 127)
    if np.count_nonzero(matrix) != np.strings.str_len(spelled).sum():
        control |= (matrix == 0) & (
            np.arange(spelled.itemsize) < np.strings.str_len(spelled)[:, None]
        )
    if np.count_nonzero(control):
        cause = "'{}' holds a line end, a tab or another control character"
        cells.refuse(control.any(axis=1), cause, "Put a blank in its place.")
    if quoted and np.count_nonzero(quotes := matrix == ord('"')):
        cause = "'{}' holds a double quote, which PDS3 cannot put inside quotes"
        cells.refuse(quotes.any(axis=1), cause, "Put an apostrophe in its place.")


def _fitted_times(cells: Cells, width: int) -> Array:
    """Times with trailing zeros added or removed to suit the column's width."""
    spelled = cells.spelled.ravel()
    longest = max(map(len, cells.shapes.forms), default=0)
    if longest > width >= 19:
        lost = (byte_matrix(spelled)[:, max(width, 20) :] > ord("0")).any(axis=1)
        cells.refuse(lost, f"'{{}}' does not fit in {width} bytes", _WIDEN)
        return spelled.astype(f"S{19 if width == 20 else width}")
    is_computed = not cells.is_spelt or cells.metadata.time_base
    if is_computed and width > longest and width in (23, 26, 29):
        patterns = [
            form and (form + b"." * (len(form) == 19)).ljust(width, b"o")
            for form in cells.shapes.forms
        ]
        return respell(spelled, cells.shapes, patterns)
    return spelled
