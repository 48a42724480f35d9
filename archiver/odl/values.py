"""What a value's text means (Standards Reference, 12.3 and 12.5)."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from archiver import limits
from archiver.odl.times import Moment

PLACEHOLDERS = frozenset({"N/A", "UNK", "NULL"})


class Symbol(str):
    """A bare or apostrophe-quoted word. Case means nothing in one, so it is read in upper case."""

    _spelling: str | None = None

    @classmethod
    def spelt(cls, word: str) -> "Symbol":
        symbol = cls(word.upper())
        if symbol != word:
            symbol._spelling = word
        return symbol

    @property
    def spelling(self) -> str:
        return self._spelling or str(self)


class Based(int):
    """An integer written in another radix. It keeps its spelling, leading zeros too."""

    spelling: str

    def __new__(cls, spelling: str) -> "Based":
        radix, digits, _ = spelling.split("#")
        number = super().__new__(cls, digits, int(radix))
        number.spelling = spelling
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Based, (self.spelling,)


class ValueSet(tuple["Value", ...]):
    """`{a, b}`, in the order written. A plain tuple is a sequence, `(a, b)`."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Quantity:
    """A value followed by `<units>`."""

    value: "Value"
    units: str


Value: TypeAlias = int | float | str | Quantity | tuple["Value", ...] | None

INTEGER = re.compile(r"[+-]?[0-9]+")
REAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[Ee][+-]?[0-9]++)?")
BASED = re.compile(r"([0-9]{1,2})#([+-]?)([0-9A-Za-z]+)#")
RANGE = re.compile(r"([+-]?[0-9]+)\.\.([+-]?[0-9]+)")
IDENTIFIER = re.compile(r"[A-Za-z](?:_?[A-Za-z0-9])*+")

_TOKEN = re.compile(
    r"""/\*.*?(?:\*/|$)|"[^"]*"?|'[^']*'?|<[^>]*>?|[(){}]|(?:[^\s,(){}<"'/]|/(?!\*))++""", re.M
)
_BREAK = re.compile(r"(?:-|(?<![ \t])[ \t]*+)[\r\n\f\v][\r\n\f\v \t]*+")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")


def decode(raw: str) -> Value:
    """The value that `raw` spells. Text with a syntax fault gives the nearest reading."""
    if not raw:
        return None
    if raw[0] == '"' and raw[-1] == '"':
        return fold(raw[1:-1])
    if raw[0] in "({" or raw[-1] == ">":
        return _compound(raw, _scalar)
    return _scalar(raw)


def tokens(raw: str) -> Value:
    """The same structure as `decode` gives, with each single value left as it is spelt."""
    is_compound = raw[:1] in ("(", "{") or raw.endswith(">")
    return _compound(raw, str) if is_compound else raw


def fold(text: str) -> str:
    """A quoted string as read (12.5.3.1): a line break is one blank, or nothing after a hyphen."""
    if text.isprintable():
        return text
    return _CONTROL.sub("", _BREAK.sub(lambda match: "" if match[0][0] == "-" else " ", text))


def members(value: Value) -> list[Value]:
    """The scalars of a value, with sequences and sets flattened."""
    if isinstance(value, tuple):
        return [scalar for member in value for scalar in members(member)]
    return [] if value is None else [value]


def _scalar(word: str) -> Value:
    first = word[0]
    if first == '"':
        return fold(word[1:].removesuffix('"'))
    if first == "'":
        return Symbol.spelt(fold(word[1:].removesuffix("'")))
    if first.isalpha() or len(word) > limits.NUMBER_CHARACTERS:
        return Symbol.spelt(word) if IDENTIFIER.fullmatch(word) else word
    if INTEGER.fullmatch(word):
        return int(word)
    if REAL.fullmatch(word):
        return float(word)
    if BASED.fullmatch(word):
        return Based(word) if has_valid_digits(word) else word
    if ends := RANGE.fullmatch(word):
        return int(ends[1]), int(ends[2])
    return Moment.of(word) or word


def has_valid_digits(based: str) -> bool:
    radix, digits, _ = based.split("#")
    return 2 <= int(radix) <= 16 and all(int(d, 36) < int(radix) for d in digits.lstrip("+-"))


def _compound(raw: str, read: Callable[[str], Value]) -> Value:
    open_lists: list[tuple[str, list[Value]]] = [("", [])]
    for token in _TOKEN.findall(raw):
        current = open_lists[-1][1]
        if token in "({":
            if len(open_lists) > limits.BRACKET_DEPTH:
                break
            open_lists.append((token, []))
        elif token in ")}":
            _close(open_lists)
        elif token[0] == "<":
            if current and not isinstance(current[-1], Quantity):
                current[-1] = Quantity(current[-1], token.strip("<>").strip())
        elif not token.startswith("/*"):
            current.append(read(token))
    while len(open_lists) > 1:
        _close(open_lists)
    return open_lists[0][1][0] if len(open_lists[0][1]) == 1 else raw


def _close(open_lists: list[tuple[str, list[Value]]]) -> None:
    if len(open_lists) > 1:
        bracket, found = open_lists.pop()
        open_lists[-1][1].append(ValueSet(found) if bracket == "{" else tuple(found))
