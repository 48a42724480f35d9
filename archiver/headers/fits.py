"""FITS: the primary array and every extension (FITS Standard 4.0, sections 3 to 7)."""

import re
from dataclasses import dataclass, field
from math import isfinite, prod

from archiver.headers.model import Card, FileHeader, FitsColumn, FitsTable, HeaderArea, Raster
from archiver.headers.stream import DamageError, Stream
from archiver.layout.types import TYPES

BLOCK_BYTES = 2880

_CARD_BYTES = 80
_MOST_AXES = _MOST_FIELDS = 999
_SAMPLE_TYPES = {
    8: "MSB_UNSIGNED_INTEGER", 16: "MSB_INTEGER", 32: "MSB_INTEGER", 64: "MSB_INTEGER",
    -32: "IEEE_REAL", -64: "IEEE_REAL",
}  # fmt: skip
# A logical is the letter T or F. As a PDS3 BOOLEAN, in which only zero is false, F would be true.
_BINARY_TYPES = {
    "L": ("CHARACTER", 1), "A": ("CHARACTER", 1), "X": ("MSB_BIT_STRING", 1),
    "B": ("MSB_UNSIGNED_INTEGER", 1), "I": ("MSB_INTEGER", 2), "J": ("MSB_INTEGER", 4),
    "K": ("MSB_INTEGER", 8), "E": ("IEEE_REAL", 4), "D": ("IEEE_REAL", 8),
    "C": ("IEEE_COMPLEX", 8), "M": ("IEEE_COMPLEX", 16), "P": ("N/A", 8), "Q": ("N/A", 16),
}  # fmt: skip
_ASCII_TYPES = {"A": "CHARACTER", "I": "ASCII_INTEGER"} | dict.fromkeys("FED", "ASCII_REAL")
_BINARY_FORM = re.compile(rf"([0-9]*)([{''.join(_BINARY_TYPES)}])")
_ASCII_FORM = re.compile(r"([AIFED])([0-9]+)")
_VALUE = re.compile(r" *(?:'((?:[^']|'')*)'|([^/]*))[^/]*/? *(.*)", re.S)
_INTEGER = re.compile(r"[+-]?[0-9]+")
_REAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ED][+-]?[0-9]+)?", re.I)


@dataclass
class _Cards:
    """The cards of one header, which is number `unit` in the file; the primary one is 0."""

    unit: int
    values: dict[str, Card] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"extension {self.unit}" if self.unit else "the primary array"

    def unusable(self, key: str) -> DamageError:
        return DamageError(f"the header of {self.title} has no usable {key}")

    def count(self, key: str, default: int | None = None, most: int = 2**63) -> int:
        value = self.values.get(key, default)
        if type(value) is not int or not 0 <= value <= most:
            raise self.unusable(key)
        return value

    def number(self, key: str, default: int) -> float:
        value = self.values.get(key, default)
        if not isinstance(value, int | float) or not isfinite(value):
            raise self.unusable(key)
        return value

    def text(self, key: str) -> str:
        return str(self.values.get(key, "")).strip()


def read_fits(stream: Stream, header: FileHeader) -> None:
    offset, unit = stream.start, 0
    # Anything else after the last unit is a "special record", which the standard allows.
    while not unit or stream.peek(offset, 8) == b"XTENSION":
        cards, start = _read_cards(stream, offset, unit)
        name = cards.text("EXTNAME")
        header.parts.append(HeaderArea(offset, start - offset, "FITS", name))
        for prefix in ("", f"{unit}.", f"{name.upper()}." if name else ""):
            header.cards = {prefix + key: v for key, v in cards.values.items()} | header.cards
        size = _read_data(cards, start, header)
        # Many writers leave out the padding of the last block, and no value is lost by that.
        stream.require(start + size if size else 0, f"the data of {cards.title}")
        offset, unit = start + size + -size % BLOCK_BYTES, unit + 1


def _read_cards(stream: Stream, offset: int, unit: int) -> tuple[_Cards, int]:
    """The cards, and the offset just past the header's last block."""
    cards, last, first = _Cards(unit), "", offset
    while True:
        raw = stream.read(offset, _CARD_BYTES, f"the header of {cards.title}")
        card, offset = raw.decode("latin-1"), offset + _CARD_BYTES
        key, rest = card[:8].rstrip(), card[9:]
        if key == "END":
            return cards, offset + (first - offset) % BLOCK_BYTES
        if not key.isprintable():
            raise cards.unusable("END")
        if key == "HIERARCH" and "=" in rest:
            key, _, rest = (piece.strip() for piece in rest.partition("="))
        elif key == "CONTINUE" and cards.text(last).endswith("&"):
            cards.values[last] = f"{str(cards.values[last])[:-1]}{_value(rest)[0]}"
            continue
        elif card[8] != "=" or key in ("", "COMMENT", "HISTORY"):
            continue
        last = key.upper()
        value, comment = _value(rest)
        if value is not None and last not in cards.values:
            cards.values[last], cards.comments[last] = value, comment


def _value(text: str) -> tuple[Card | None, str]:
    """A card's value, if it has one, and its comment."""
    match = _VALUE.match(text)
    assert match
    quoted, bare, comment = match[1], (match[2] or "").strip(), match[3].strip()
    if quoted is not None:
        return quoted.replace("''", "'").rstrip(), comment
    if _INTEGER.fullmatch(bare):
        return int(bare), comment
    if _REAL.fullmatch(bare):
        return float(bare.upper().replace("D", "E")), comment
    return {"T": True, "F": False, "": None}.get(bare, bare), comment


def _read_data(cards: _Cards, offset: int, header: FileHeader) -> int:
    """Add the unit's array or table to the header, and return the size of its data."""
    bitpix, kind = cards.values.get("BITPIX"), cards.text("XTENSION") or "IMAGE"
    if type(bitpix) is not int or bitpix not in _SAMPLE_TYPES:
        raise cards.unusable("BITPIX")
    count = cards.count("NAXIS", most=_MOST_AXES)
    axes = tuple(cards.count(f"NAXIS{n}") for n in range(1, count + 1))
    is_grouped = cards.values.get("GROUPS") is True and axes[:1] == (0,)
    values = prod(axes[is_grouped:]) if axes else 0
    if is_grouped or "XTENSION" in cards.values:
        values = cards.count("GCOUNT", 1) * (cards.count("PCOUNT", 0) + values)
    obstacle = None
    if is_grouped:
        obstacle = "holds random groups", "Rewrite them as a binary table."
    elif kind in ("TABLE", "BINTABLE", "A3DTABLE") and count == 2:
        table = _table(cards, offset, axes, kind == "TABLE")
        header.parts += [table] if table.size else []
        obstacle = _table_obstacle(cards, table)
    elif values and kind in ("IMAGE", "IUEIMAGE"):
        header.parts.append(_raster(cards, offset, axes, bitpix))
    elif values:
        obstacle = f"is of the unknown type {kind}", "Rewrite it as an image or a table."
    if obstacle and not header.obstacle:
        header.obstacle = f"{cards.title} {obstacle[0]}", obstacle[1]
    return values * abs(bitpix) // 8


def _table_obstacle(cards: _Cards, table: FitsTable) -> tuple[str, str] | None:
    if True in (cards.values.get("ZIMAGE"), cards.values.get("ZTABLE")):
        return "is tile-compressed", "Unpack the file with funpack, and label the result."
    if varying := [column.name for column in table.columns if column.code in "PQ"]:
        mend = "Rewrite the column with a fixed number of items, padded with a declared constant."
        return f"has arrays of varying length, in column {varying[0]}", mend
    return None


def _raster(cards: _Cards, offset: int, axes: tuple[int, ...], bitpix: int) -> Raster:
    blank = cards.values.get("BLANK")
    return Raster(
        offset,
        lines=prod(axes[1:2]),
        samples=prod(axes[:1]),
        bands=prod(axes[2:]),
        bits=abs(bitpix),
        type=TYPES[_SAMPLE_TYPES[bitpix]],
        scale=cards.number("BSCALE", 1),
        zero=cards.number("BZERO", 0),
        blank=blank if type(blank) is int and bitpix > 0 else None,
        unit=cards.text("BUNIT"),
        axes=axes,
    )


def _table(cards: _Cards, offset: int, axes: tuple[int, ...], is_ascii: bool) -> FitsTable:
    columns, start = [], 0
    for number in range(1, cards.count("TFIELDS", most=_MOST_FIELDS) + 1):
        column = _column(cards, number, start, is_ascii)
        start = column.start + column.size
        if column.start < 0 or start > axes[0]:
            raise DamageError(f"column {number} of {cards.title} lies outside its rows")
        columns += [column] if column.size else []
    return FitsTable(offset, axes[1], axes[0], is_ascii, tuple(columns))


def _column(cards: _Cards, number: int, start: int, is_ascii: bool) -> FitsColumn:
    form, dimensions = cards.text(f"TFORM{number}").upper(), cards.text(f"TDIM{number}")
    match = (_ASCII_FORM if is_ascii else _BINARY_FORM).match(form)
    if match is None:
        raise cards.unusable(f"TFORM{number}")
    if is_ascii:
        code, items, width = match[1], 1, int(match[2])
        type_name, start = _ASCII_TYPES[code], cards.count(f"TBCOL{number}") - 1
    else:
        code, items = match[2], int(match[1] or 1)
        type_name, width = _BINARY_TYPES[code]
        if code == "X":
            items, width = 1, -(-items // 8)
        elif code == "A":
            first_axis = _INTEGER.search(dimensions)
            length = int(first_axis[0]) if first_axis else 0
            items, width = (items // length, length) if length > 0 == items % length else (1, items)
    blank = cards.values.get(f"TNULL{number}")
    return FitsColumn(
        cards.text(f"TTYPE{number}") or f"COLUMN_{number}",
        form,
        code,
        TYPES[type_name],
        start,
        width,
        items,
        unit=cards.text(f"TUNIT{number}"),
        scale=cards.number(f"TSCAL{number}", 1),
        zero=cards.number(f"TZERO{number}", 0),
        blank=blank if isinstance(blank, int | str) else None,
        comment=cards.text(f"TCOMM{number}") or cards.comments.get(f"TTYPE{number}", ""),
        dimensions=dimensions,
    )
