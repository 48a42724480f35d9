"""Writes values as strict PDS3 label text. No value can end its statement or start another."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from numbers import Integral, Real

from archiver.errors import ArchiverError
from archiver.odl import patterns, words
from archiver.odl.times import Moment
from archiver.odl.values import IDENTIFIER, Based, Quantity, Symbol, ValueSet
from archiver.wording import shown

LINE_WIDTH = 78
_UNQUOTABLE = re.compile(r"[^ !#-~\n]")
# A reader makes one blank of a line break and drops a hyphen before it, so break nowhere else.
_BREAKABLE = re.compile(r"(?<=[^ -]) (?=[^ ])")


def format_value(value: object) -> str:
    """The text of a value. A plain str is quoted; a Symbol or Moment is bare if it can be."""
    if isinstance(value, str):
        return _format_text(value)
    if isinstance(value, Based):
        return value.spelling
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return _format_real(float(value))
    if isinstance(value, date | time):
        return _format_moment(value)
    if isinstance(value, Quantity):
        return _format_quantity(value)
    if isinstance(value, set | frozenset | tuple | list):
        return "".join(_collection_pieces(value, ""))
    raise ArchiverError(
        f"{shown(repr(value))} cannot be a label value",
        mend='Give a number, a time, text, or a list of them; "N/A" or "UNK" for no value.',
    )


def format_statement(key: str, value: object, *, indent: int = 0, equals_at: int = 0) -> str:
    """`KEY = value`, wrapped to 78 columns with CR LF, without a final line end.

    `equals_at` is the number of characters before the = sign, to line signs up.
    """
    if words.keyword_flaw(key) or key in patterns.RESERVED:
        raise ArchiverError(
            f"{shown(key)} cannot be a keyword",
            mend="Use at most 30 capitals, digits and single underscores, and no reserved word.",
        )
    head = f"{' ' * indent}{key} ".ljust(equals_at) + "= "
    return (head + wrap_value(value, column=len(head), indent=indent + 2)).replace(
        "= \r\n", "=\r\n", 1
    )


def wrap_value(value: object, *, column: int, indent: int = 2) -> str:
    """A value that starts after `column` characters; further lines are indented by `indent`."""
    text = format_value(value)
    if column + len(text) <= LINE_WIDTH and "\n" not in text:
        return text
    margin = " " * max(indent, 1)
    if isinstance(value, set | frozenset | tuple | list):
        return _fill([p.rstrip() for p in _collection_pieces(value, "")], column, margin)
    if not text.startswith('"') or (len(margin + text) <= LINE_WIDTH and "\n" not in text):
        return f"\r\n{margin}{text}"
    first, *others = text.split("\r\n")
    lines = [_fill(_BREAKABLE.split(first), column, margin)]
    for line in others:
        own = margin + line[: len(line) - len(line.lstrip())][:20]
        filled = _fill(_BREAKABLE.split(margin + line), 0, own)
        lines.append(filled if line else "")
    return "\r\n".join(lines)


def _fill(pieces: list[str], column: int, margin: str) -> str:
    text, used = pieces[0], column + len(pieces[0])
    if column and used > LINE_WIDTH:
        text, used = f"\r\n{margin}{text}", len(margin + text)
    parts = [text]
    for piece in pieces[1:]:
        fits = used + 1 + len(piece) <= LINE_WIDTH
        parts.append(f" {piece}" if fits else f"\r\n{margin}{piece}")
        used = used + 1 + len(piece) if fits else len(margin + piece)
    return "".join(parts)


def _format_text(text: str) -> str:
    if isinstance(text, Moment) and Moment.of(text):
        flaw = words.word_flaw(text)
        if flaw and flaw.kind != "time-precision":
            raise ArchiverError(flaw.message, mend=flaw.hint)
        return str(text)
    if isinstance(text, Symbol) and IDENTIFIER.fullmatch(text) and not words.word_flaw(text):
        return str(text)
    text = text.replace("\r\n", "\n")
    if odd := _UNQUOTABLE.search(text):
        raise ArchiverError(
            f"label text cannot hold {odd[0]!r}, as in: {shown(text[max(odd.start() - 20, 0) :])}",
            mend="Use printable ASCII, with apostrophes in place of double quotes.",
        )
    return '"' + text.replace("\n", "\r\n") + '"'


def _format_real(number: float) -> str:
    if not math.isfinite(number):
        raise ArchiverError(f"{number} cannot be a label value", mend='Give "UNK" or "N/A".')
    digits, _, exponent = repr(number).partition("e")
    digits += "" if "." in digits else ".0"
    return f"{digits}E{exponent}" if exponent else digits


def _format_moment(moment: date | time) -> str:
    if not isinstance(moment, datetime | time):
        return moment.isoformat()
    if moment.utcoffset():
        whole = moment if isinstance(moment, datetime) else datetime.combine(date.today(), moment)
        whole = whole.astimezone(UTC)
        moment = whole if isinstance(moment, datetime) else whole.time()
    finest = "microseconds" if moment.microsecond % 1000 else "milliseconds"
    return moment.replace(tzinfo=None).isoformat(timespec=finest)


def _format_quantity(quantity: Quantity) -> str:
    if flaw := words.units_flaw(quantity.units):
        raise ArchiverError(flaw.message, mend=flaw.hint)
    if not isinstance(quantity.value, Real):
        raise ArchiverError(f"<{quantity.units}> may follow only a number", mend="Drop the units.")
    return f"{format_value(quantity.value)} <{quantity.units}>"


def _collection_pieces(
    collection: set[object] | frozenset[object] | tuple[object, ...] | list[object], outer: str
) -> Iterator[str]:
    """One piece for each member, with the brackets and the comma that go with it."""
    unordered = isinstance(collection, set | frozenset)
    opener, closer = "{}" if unordered or isinstance(collection, ValueSet) else "()"
    if outer + opener not in ("(", "((", "{") or (not collection and opener == "("):
        raise ArchiverError(
            f"{shown(repr(collection))} cannot be a label value here",
            mend="A sequence has one or two dimensions and is not empty; a set does not nest.",
        )
    pieces: list[str] = []
    for member in sorted(collection, key=format_value) if unordered else collection:
        if pieces:
            pieces[-1] += ", "
        if isinstance(member, set | frozenset | tuple | list):
            pieces += _collection_pieces(member, outer + opener)
        else:
            pieces.append(format_value(member))
    pieces = pieces or [""]
    pieces[0] = opener + pieces[0]
    pieces[-1] += closer
    yield from pieces
