"""Special constants and scaling, against the column or image that declares them."""

from collections.abc import Iterator

from archiver.layout import DataObject, DataType, Image, Qube, Row
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import STANDARD, declare, derives
from archiver.lint.subjects import Verdict
from archiver.odl import PLACEHOLDERS, Based, Block, Value
from archiver.odl.values import members
from archiver.scan.declared_values import (
    CONSTANT_KEYS,
    INTEGER_FAMILIES,
    Number,
    declared_for,
    number_of,
    scaling_units_conflict,
    stored_constant,
)
from archiver.wording import counted, shown

SPECIAL_CONSTANT = declare(
    "special-constant",
    Severity.WARNING,
    f"{STANDARD}, chapter 17",
    """MISSING_CONSTANT or a like keyword gives a value that its column or image cannot hold, such
    as -1 for an unsigned integer. No cell can equal it, so the cells that were meant pass for
    measurements.""",
    harm=Harm.WRONG_VALUES,
)
SCALING_UNITS = declare(
    "scaling-units",
    Severity.WARNING,
    "Planetary Science Data Dictionary",
    """SCALING_FACTOR and OFFSET are in different units, such as metres and kilometres. Readers add
    them as plain numbers, and get values that are in neither.""",
    harm=Harm.WRONG_VALUES,
)
_LARGEST_SINGLE = {"ieee": 3.4028236e38, "vax": 1.7014119e38, "ibm": 7.2370056e75}


@derives
def column_constants(row: Row) -> Iterator[Verdict]:
    for column in (leaf.column for leaf in row.leaves):
        yield from _scaling_units(column.block, column.name)
        stored, width = column.type, column.item_size
        if stored and stored.holds(width) and "VAR_RECORD_TYPE" not in column.block.keywords:
            for problem in _impossible_constants(column.block, column.name, stored, 8 * width):
                yield Verdict(SPECIAL_CONSTANT, problem._replace(column_name=column.name))


@derives
def sample_constants(item: DataObject) -> Iterator[Verdict]:
    if isinstance(item, Image | Qube) and item.type and not item.unresolved:
        yield from _scaling_units(item.block, item.name)
        bits = item.bits if isinstance(item, Image) else 8 * item.item_bytes
        for problem in _impossible_constants(item.block, item.name, item.type, bits):
            yield Verdict(SPECIAL_CONSTANT, problem)


def _scaling_units(block: Block, name: str) -> Iterator[Verdict]:
    if conflict := scaling_units_conflict(block):
        message, hint = f"{shown(name)}: {conflict}", "Give both in the unit of the scaled values."
        yield Verdict(SCALING_UNITS, Problem(block.where("OFFSET"), message, hint))


def _impossible_constants(
    block: Block, name: str, stored: DataType, bits: int
) -> Iterator[Problem]:
    """The first constant that the type cannot hold: those of one column are wrong together."""
    for key in sorted(CONSTANT_KEYS & block.keywords.keys()):
        statement = block.keywords[key]
        for value in () if statement.faulty else members(statement.value):
            if not _holds(value, block, stored, bits):
                size = counted(bits, "bit") if bits % 8 else counted(bits // 8, "byte")
                message = (
                    f"{shown(name)} is {stored.name} of {size}, "
                    f"and cannot hold its {key}, {shown(statement.raw)}"
                )
                yield Problem(statement.where(), message, "Give the value as the data have it.")
                return


def _holds(value: Value, block: Block, stored: DataType, bits: int) -> bool:
    number, width = number_of(value), bits // 8
    if isinstance(value, str) and value.strip().upper() in PLACEHOLDERS:
        return True
    if stored.is_text or stored.family == "ebcdic":
        if number is None:
            return not isinstance(value, str) or len(value.strip()) <= width
        return min(_shortest(number), _shortest(_as_stored(number, block, stored))) <= width
    if stored.family not in ("signed", "unsigned", "real"):
        return True
    if isinstance(value, Based) and value >= 0:
        return value.bit_length() <= bits
    if number is None:
        return not isinstance(value, str) or value.upper() in ("NAN", "INF", "NONE")
    if stored.family == "real":
        return width != 4 or abs(number) <= _LARGEST_SINGLE[stored.encoding]
    number, is_signed = _as_stored(number, block, stored), stored.family == "signed"
    is_short = int(~int(number) if number < 0 else number).bit_length() <= bits - is_signed
    return number % 1 == 0 and is_short and (is_signed or number >= 0)


def _as_stored(number: Number, block: Block, stored: DataType) -> Number:
    if stored.family not in INTEGER_FAMILIES or not number % 1:
        return number
    return stored_constant(number, declared_for(block, stored, 0), stored)


def _shortest(number: Number) -> int:
    """The fewest characters that can spell a number: 1E32 for 1.0E+32, and .5 for 0.5."""
    from decimal import Decimal

    exact = Decimal(repr(number + 0)).normalize()
    sign, digits, exponent = exact.as_tuple()
    plain = f"{exact.copy_abs():f}"
    return sign + min(len(plain.lstrip("0") or "0"), len(digits) + 1 + len(str(exponent)))
