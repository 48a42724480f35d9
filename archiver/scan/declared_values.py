"""What a label says of the values in a column or array: special constants, ranges and scaling."""

from collections.abc import Iterator
from math import inf, isfinite
from sys import float_info
from typing import NamedTuple, TypeAlias

from archiver import limits
from archiver.layout import DataType
from archiver.odl import Based, Block, Moment, Quantity, Value
from archiver.odl.values import INTEGER, REAL, decode, members

Number: TypeAlias = int | float

_SATURATIONS = [
    f"{end}_{cause}_{word}"
    for end in ("LOW", "HIGH")
    for cause in ("REPR", "INSTR")
    for word in ("SATURATION", "SAT")
]
_CONSTANTS = ("MISSING", "INVALID", "NULL", "UNKNOWN", "NOT_APPLICABLE", "INFINITY")
CONSTANT_KEYS = frozenset(
    [f"{name}_CONSTANT" for name in _CONSTANTS]
    + ["MISSING", "INVALID"]
    + [core + name for name in ("NULL", *_SATURATIONS) for core in ("", "CORE_")]
)
_RANGES = ("", "DERIVED_", "VALID_")
RANGE_KEYS = frozenset(kind + end for kind in _RANGES for end in ("MINIMUM", "MAXIMUM"))
MOMENT_KEYS = ("MEAN", "MEDIAN", "STANDARD_DEVIATION")
# The standard's stand-ins for N/A and UNK among reals need no declaring.
PLACEHOLDER_REALS = (-1e32, 1e32)
_UNIT_SPELLINGS = """KM KILOMETER KILOMETRE, M METER METRE, CM CENTIMETER, MM MILLIMETER, AU,
    UM MICRON MICROMETER, NM NANOMETER, MS MSEC MILLISECOND, S SEC SECOND, MIN MINUTE, H HR HOUR,
    D DAY, DEG DEGREE, RAD RADIAN, MRAD, V VOLT, MV MILLIVOLT, PA PASCAL, HPA MBAR MILLIBAR, BAR,
    HZ HERTZ, KHZ, MHZ, GHZ, EV, KEV, MEV, KG KILOGRAM, G GRAM, M/S, KM/S"""
_UNITS = {name: names for names in _UNIT_SPELLINGS.split(",") for name in names.split()}
INTEGER_FAMILIES = ("signed", "unsigned", "bit_string", "bcd", "ascii_integer")


class Range(NamedTuple):
    """A pair of limits in stored terms. A value is inside if any one interval holds it.

    `kind` is what precedes MINIMUM and MAXIMUM in the keywords, and `spelt` is for messages.
    """

    kind: str
    spelt: str
    intervals: tuple[tuple[Number, Number], ...]

    def holds(self, value: Number) -> bool:
        return any(low <= value <= high for low, high in self.intervals)


class Declared(NamedTuple):
    """The special constants, ranges and scaling of a column or array.

    Constants are stored values: as `numbers`, as bit `patterns`, and as `texts`.
    Values below `floor` are special too, as in a qube.
    `unusable_scaling` says why the factor and offset cannot be applied, if they cannot.
    """

    numbers: tuple[Number, ...] = ()
    patterns: tuple[int, ...] = ()
    texts: frozenset[bytes] = frozenset()
    ranges: tuple[Range, ...] = ()
    factor: Number = 1
    offset: Number = 0
    mask: int | None = None
    floor: Number | None = None
    unusable_scaling: str | None = None

    @property
    def is_scaled(self) -> bool:
        return self.factor != 1 or self.offset != 0


def number_of(value: Value) -> Number | None:
    """A number, even if it is quoted or has units."""
    if isinstance(value, Quantity):
        value = value.value
    if isinstance(value, str) and len(value) <= limits.NUMBER_CHARACTERS:
        text = value.strip().upper().replace("D", "E")
        value = (
            int(text) if INTEGER.fullmatch(text) else float(text) if REAL.fullmatch(text) else None
        )
    is_usable = isinstance(value, int | float) and abs(value) <= float_info.max
    return value if is_usable and isinstance(value, int | float) else None


def shared_constants(table: Block) -> tuple[str, ...]:
    """Constants that a table declares for all of its columns, as spelt."""
    keys = CONSTANT_KEYS.intersection(table.keywords)
    return tuple(sorted(table.keywords[key].raw for key in keys)) if keys else ()


def declared_for(
    block: Block,
    stored: DataType | None,
    width: int,
    shared: tuple[str, ...] = (),
    plane: tuple[str, int] | None = None,
) -> Declared:
    """What a block declares of its values. `shared` are the constants of its whole table.

    `plane` picks a qube's suffix plane: the prefix of its keywords, and its index in them.
    """
    raws = {key: found.raw for key, found in block.keywords.items() if not found.faulty}
    values = {
        key: found.value
        for key, found in block.keywords.items()
        if key != "DESCRIPTION" and (not found.faulty or number_of(found.value) is not None)
    }
    if plane:
        prefix, index = plane
        own = {
            k.removeprefix(prefix): members(v) for k, v in values.items() if k.startswith(prefix)
        }
        values = {key: each[index] for key, each in own.items() if index < len(each)}
    factor, bad_factor = _scaling(values, 1, "SCALING_FACTOR", "CORE_MULTIPLIER", "MULTIPLIER")
    offset, bad_offset = _scaling(values, 0, "OFFSET", "CORE_BASE", "BASE")
    mask = values.get("BIT_MASK", values.get("SAMPLE_BIT_MASK"))
    is_binary_integer = stored is not None and stored.family in INTEGER_FAMILIES[:3]
    declared = Declared(
        factor=factor,
        offset=offset,
        mask=mask if isinstance(mask, int) and mask > 0 and is_binary_integer else None,
        floor=number_of(values.get("VALID_MINIMUM" if plane else "CORE_VALID_MINIMUM")),
        unusable_scaling=bad_factor or bad_offset or scaling_units_conflict(block),
    )
    constants = [value for key, value in values.items() if key in CONSTANT_KEYS]
    constants += map(decode, shared)
    # A constant such as 9999-99-99 is no legal value in a label, but its meaning is plain.
    misspelt = (block.keywords[key] for key in CONSTANT_KEYS.intersection(block.keywords))
    constants += [found.raw.strip("\"'") for found in misspelt if found.faulty and found.raw]
    declared = _with_constants(declared, members(tuple(constants)), stored)
    return declared._replace(ranges=() if plane else tuple(_ranges(raws, declared, stored, width)))


def scaling_units_conflict(block: Block) -> str | None:
    """Says so if SCALING_FACTOR and OFFSET are in units that surely differ, as M and KM do."""
    if "OFFSET" not in block.keywords or "SCALING_FACTOR" not in block.keywords:
        return None
    factor, offset = block["SCALING_FACTOR"], block["OFFSET"]
    if not isinstance(factor, Quantity) or not isinstance(offset, Quantity) or not offset.value:
        return None
    # A factor may be given for each count, as in <M/DN>.
    spelt = (each.units.upper().replace(" ", "").removesuffix("/DN") for each in (factor, offset))
    units = {_UNITS.get(unit) or _UNITS.get(unit.removesuffix("S")) for unit in spelt}
    if None in units or len(units) == 1:
        return None
    return f"SCALING_FACTOR is in <{factor.units}>, but OFFSET is in <{offset.units}>"


def _scaling(values: dict[str, Value], neutral: int, *keys: str) -> tuple[Number, str | None]:
    key = next((key for key in keys if key in values), None)
    if key is None or values[key] in ("N/A", "NULL"):
        return neutral, None
    number = number_of(values[key])
    return (neutral, f"{key} is not one number") if number is None else (float(number), None)


def _with_constants(
    declared: Declared, constants: list[Value], stored: DataType | None
) -> Declared:
    numbers, patterns, texts = [], [], set()
    is_binary = stored is not None and not stored.is_text
    for constant in constants:
        if isinstance(constant, Based) and 0 <= constant < 2**128 and is_binary:
            patterns.append(int(constant))
        elif (number := number_of(constant)) is not None:
            numbers.append(stored_constant(number, declared, stored))
        if isinstance(constant, str | int | float):
            texts.add(str(constant).strip().encode("latin-1", "replace"))
    return declared._replace(
        numbers=tuple(numbers), patterns=tuple(patterns), texts=frozenset(texts)
    )


def stored_constant(number: Number, declared: Declared, stored: DataType | None) -> Number:
    """A constant as it is stored. A fraction, for a scaled integer, can only be a scaled value."""
    if stored and stored.family in INTEGER_FAMILIES and declared.factor and number % 1:
        unscaled = (number - declared.offset) / declared.factor
        if isfinite(unscaled) and abs(unscaled - round(unscaled)) < 1e-3 and declared.is_scaled:
            return round(unscaled)
    return number


def _ranges(
    raws: dict[str, str], declared: Declared, stored: DataType | None, width: int
) -> Iterator[Range]:
    for kind in _RANGES if stored else ():
        assert stored
        keys = f"{kind}MINIMUM", f"{kind}MAXIMUM"
        if raws.keys().isdisjoint(keys):
            continue
        low, high = (
            _limit(raws.get(key), sign, kind != "VALID_", stored, width)
            for key, sign in zip(keys, (-1, 1), strict=True)
        )
        if (low, high) == (-inf, inf) or (declared.unusable_scaling or not declared.factor):
            continue
        intervals = [(low, high)]
        if declared.is_scaled:
            ends = [(end - declared.offset) / declared.factor for end in (low, high)]
            low, high = sorted(ends)
            unscaled = low - abs(low) * 1e-9, high + abs(high) * 1e-9
            # Only DERIVED_ limits are sure to be scaled; labels give the others both ways.
            intervals = [unscaled] if kind == "DERIVED_" else [*intervals, unscaled]
        spelt = " and ".join(f"{key} = {raws[key]}" for key in keys if key in raws)
        yield Range(kind, spelt, tuple(intervals))


def _limit(raw: str | None, sign: int, is_rounded: bool, stored: DataType, width: int) -> Number:
    """A limit, moved outwards by what rounding may have taken from it."""
    value = decode(raw or "")
    if stored.family in ("date", "time"):
        moment = Moment.of(value.strip()) if isinstance(value, str) else None
        span = moment.span() if moment else None
        return span[sign > 0] if span else sign * inf
    number = number_of(value)
    is_pattern = isinstance(value, Based) and stored.family != "unsigned"
    if number is None or is_pattern:
        return sign * inf
    if isinstance(number, float) and is_rounded:
        number += sign * rounding_of(raw or "")
    if stored.family == "real" and width == 4:
        number += sign * abs(number) * (2**-20 if stored.encoding == "ibm" else 2**-23)
    return number


def rounding_of(spelling: str) -> float:
    """Half a unit in the last decimal of a number; nothing if it has no decimals."""
    found = REAL.search(spelling)
    if not found or not found[0].partition(".")[2][:1].isdigit() or len(found[0]) > 40:
        return 0.0
    mantissa, _, exponent = found[0].upper().partition("E")
    return float(f"0.5e{int(exponent or 0) - len(mantissa.partition('.')[2])}")
