"""Whether two label values are equal. Values are given as they are spelt: `Statement.raw`.

`same_value` is the one definition. `same_to_precision` extends it to a rounded copy of a value.
"""

import re
from collections.abc import Callable, Collection, Hashable
from operator import itemgetter

from archiver.odl.times import Moment
from archiver.odl.tree import Block
from archiver.odl.values import (
    INTEGER,
    REAL,
    Based,
    Quantity,
    Value,
    ValueSet,
    decode,
    fold,
    tokens,
)

_ROUNDING = 1e-6


def same_value(one: str, other: str) -> bool:
    """Whether a reader gets the same from both.

    These do not count: quotes, line breaks and runs of blanks, the case of a bare word, the order
    of a set, and the spelling of a number, a time or units. The case of quoted text does count,
    and 16#FF# is not 255: as a special constant, a based integer gives the bits of a value.
    """
    if one == other:
        return True
    ours, theirs = tokens(one), tokens(other)
    return any(_key(ours, read) == _key(theirs, read) for read in (_text, _meaning))


def same_statements(one: Block, other: Block, ignoring: Collection[str] = ()) -> bool:
    """Whether two labels or blocks have the same keywords, values and blocks.

    Blocks must be in the same order, and keywords need not be. The keywords in `ignoring` are left
    out of the comparison, in inner blocks too.
    """
    ours, theirs = _spelt(one, ignoring), _spelt(other, ignoring)
    return (
        (one.kind, one.name) == (other.kind, other.name)
        and (len(ours), len(one.blocks)) == (len(theirs), len(other.blocks))
        and (ours == theirs or all(map(_same_statement, ours, theirs)))
        and all(
            same_statements(a, b, ignoring) for a, b in zip(one.blocks, other.blocks, strict=True)
        )
    )


def _spelt(block: Block, ignoring: Collection[str]) -> list[tuple[str, str]]:
    """Each statement's key and value, by key. Those with one key stay in their order."""
    pairs = [(s.key, s.raw) for s in block.statements if s.key not in ignoring]
    return sorted(pairs, key=itemgetter(0))


def _same_statement(one: tuple[str, str], other: tuple[str, str]) -> bool:
    return one[0] == other[0] and same_value(one[1], other[1])


def same_to_precision(one: str, other: str) -> bool:
    """Whether two bare numbers or times are equal, to the precision of the coarser one."""
    if REAL.fullmatch(one) and REAL.fullmatch(other):
        if INTEGER.fullmatch(one) and INTEGER.fullmatch(other):
            return same_value(one, other)
        tolerance = max(_last_place(one), _last_place(other)) * (1 - _ROUNDING)
        return abs(float(one) - float(other)) < tolerance
    moments = Moment.of(one), Moment.of(other)
    spans = [span for moment in moments if moment and (span := moment.span())]
    if len(spans) < 2:
        return False
    (start, end), (finer, _) = sorted(spans, key=lambda span: span[0] - span[1])
    # The coarser time may have been cut, or rounded up.
    return start - (end - start) / 2 - _ROUNDING <= finer < end - _ROUNDING


def identifier(raw: str) -> str:
    """An identifier, such as a PRODUCT_ID, as a key to look up: unquoted and in upper case."""
    return " ".join(raw.strip("\"' ").upper().split())


def _key(value: Value, read: Callable[[str], Hashable]) -> Hashable:
    if isinstance(value, ValueSet):
        return frozenset(_key(member, read) for member in value)
    if isinstance(value, tuple):
        return tuple(_key(member, read) for member in value)
    if isinstance(value, Quantity):
        return "units", _key(value.value, read), re.sub(r"\s", "", value.units).replace("^", "**")
    return read(value) if isinstance(value, str) else value


def _text(token: str) -> str:
    """A token without its quotes and spacing."""
    if len(token) > 1 and token[0] == token[-1] and token[0] in "\"'":
        token = token[1:-1]
    return " ".join(fold(token).split())


def _meaning(token: str) -> Hashable:
    value = decode(token)
    if isinstance(value, Based):
        return "bit pattern", int(value)
    if not isinstance(value, str):
        return value
    moment = Moment.of(value.strip())
    return moment.normalized() if moment else " ".join(value.split())


def _last_place(number: str) -> float:
    digits, _, exponent = number.upper().partition("E")
    power = int(exponent[:5] or 0) - len(digits.partition(".")[2])
    return 10.0 ** max(min(power, 300), -300)
