"""PDS3 keywords as PDS4 values: text, times, units, scaling and special constants."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from math import isfinite

import numpy as np

from archiver.layout import DataType
from archiver.odl import PLACEHOLDERS, Based, Block, Moment, Value
from archiver.pds4.model import Meaning, UndescribableError
from archiver.scan.declared_values import Declared, number_of, stored_constant
from archiver.scan.decoding import Values, specials, value_of_pattern

# The members of Special_Constants in order, each with the PDS3 keywords that mean the same.
_CONSTANTS = {
    "saturated_constant": ("INFINITY_CONSTANT",),
    "missing_constant": ("MISSING_CONSTANT", "MISSING", "NULL", "NULL_CONSTANT"),
    "error_constant": (),
    "invalid_constant": ("INVALID_CONSTANT", "INVALID"),
    "unknown_constant": ("UNKNOWN_CONSTANT",),
    "not_applicable_constant": ("NOT_APPLICABLE_CONSTANT",),
    "valid_maximum": ("VALID_MAXIMUM",),
    "high_instrument_saturation": ("HIGH_INSTR_SATURATION", "HIGH_INSTR_SAT"),
    "high_representation_saturation": ("HIGH_REPR_SATURATION", "HIGH_REPR_SAT"),
    "valid_minimum": ("VALID_MINIMUM",),
    "low_instrument_saturation": ("LOW_INSTR_SATURATION", "LOW_INSTR_SAT"),
    "low_representation_saturation": ("LOW_REPR_SATURATION", "LOW_REPR_SAT"),
}
# PDS3 has more kinds of absent value than PDS4, so a second one takes the first of these left free.
_SPARE_CONSTANTS = ("unknown_constant", "error_constant", "invalid_constant")
CONSTANT_KEYWORDS = frozenset(key for keys in _CONSTANTS.values() for key in keys)
_TEXT_FAMILIES = ("character", "date", "time", "ebcdic")
_EXACTLY_SPELT = 1e30
_FORTRAN_FORMAT = re.compile(r"([AIFE])([0-9]{1,4})(\.[0-9]{1,3})?")
_CONVERSIONS = {"A": "s", "I": "d", "F": "f", "E": "E"}


def stated(block: Block, *keys: str) -> str | None:
    """The first of these keywords that has a real value, on one line."""
    texts = (" ".join((block.text(key) or "").split()) for key in keys)
    return next((text for text in texts if text and text.upper() not in PLACEHOLDERS), None)


def all_stated(blocks: Iterable[Block], *keys: str) -> tuple[str, ...]:
    """The real values of the first of these keywords that any of the blocks gives."""
    for key in keys:
        texts = (" ".join(text.split()) for block in blocks for text in block.texts(key))
        if found := dict.fromkeys(t for t in texts if t and t.upper() not in PLACEHOLDERS):
            return tuple(found)
    return ()


def utc(text: str | None) -> str | None:
    """A PDS3 date or time as PDS4 spells it, with every digit; None if it is not one."""
    moment = Moment.of((text or "").strip())
    if moment is None or moment.span() is None or moment.fields["zone"]:
        return None
    fields, day = Moment(moment.padded()).fields, moment.calendar_date()
    assert day
    if fields["part"] and len(fields["part"]) < 3:
        return f"{day.year:04}-{day.month:02}Z"
    clock = [fields[name] for name in ("hour", "minute", "second") if fields[name]]
    if clock[:1] == ["24"]:
        day, clock[0] = day + timedelta(1), "00"
    fraction = f".{fields['fraction']}" if fields["fraction"] else ""
    return f"{day.isoformat()}{'T' if clock else ''}{':'.join(clock)}{fraction}Z"


def field_format(block: Block, width: int | None) -> str | None:
    """FORMAT as PDS4 spells it. In a character table it must be as wide as its field."""
    found = _FORTRAN_FORMAT.fullmatch((block.text("FORMAT") or "").upper())
    if not found or width not in (None, int(found[2])):
        return None
    letter, size, decimals = found.groups()
    precision = decimals if decimals and letter in "FE" else ""
    return f"%{'-' if letter == 'A' else ''}{size}{precision}{_CONVERSIONS[letter]}"


def values_of(*blocks: Block) -> dict[str, Value]:
    """The blocks' values by keyword, a qube's without CORE_. Later blocks outrank earlier ones."""
    return {
        key.removeprefix("CORE_"): found.raw.strip("\"'") if found.faulty else found.value
        for block in blocks
        for key, found in block.keywords.items()
    }


def meaning_of(
    values: Mapping[str, Value], declared: Declared, stored: DataType | None, width: int
) -> Meaning:
    """The unit, scaling, description and constants of a column, bit column or array."""
    is_text = stored is not None and stored.family in _TEXT_FAMILIES
    if declared.unusable_scaling and not is_text:
        raise UndescribableError(declared.unusable_scaling)
    unit, description = (_words(values.get(key)) for key in ("UNIT", "DESCRIPTION"))
    if declared.mask is not None:
        remark = f"Only the bits of the mask 2#{declared.mask:b}# are significant."
        description = f"{description} {remark}" if description else remark
    constants: dict[str, str] = {}
    surplus = []
    for name, keys in _CONSTANTS.items():
        # PDS3 labels give the limits of scaled values both ways; PDS4 means stored ones.
        if name.startswith("valid") and declared.is_scaled and declared.floor is None:
            continue
        spelt = (_constant(values.get(key), declared, stored, width) for key in keys)
        first, *rest = [*dict.fromkeys(filter(None, spelt))] or [""]
        constants[name] = first
        surplus += rest
    free = (name for name in _SPARE_CONSTANTS if not constants[name])
    constants.update(zip(free, surplus, strict=False))
    return Meaning(
        unit or _words(values.get("UNITS")),
        declared.factor if declared.factor != 1 else None,
        declared.offset or None,
        description,
        {name: value for name, value in constants.items() if value},
    )


def with_stored_constants(
    meaning: Meaning, declared: Declared, stored: DataType, width: int, chunks: Iterable[Values]
) -> Meaning:
    """The constants of 4-byte reals as the data have them.

    A PDS3 label spells such a value roughly, as in -3.40282E38, and PDS4's readers compare exactly.
    """
    rough = {
        name: float(text)
        for name, text in meaning.constants.items()
        if stored.family == "real" and width == 4 and not name.startswith("valid")
        if text in map(str, declared.numbers)
        if stored.encoding != "ieee" or abs(float(text)) > _EXACTLY_SPELT
    }
    found: set[float] = set()
    for values in chunks if rough else ():
        is_special = specials(values, Declared(tuple(rough.values())), stored, width)
        found.update(np.unique(values[is_special]).tolist())
    constants = dict(meaning.constants)
    for value in sorted(found):
        nearest = min(rough, key=lambda name: abs(rough[name] - value))
        with np.errstate(over="ignore"):
            if stored.encoding != "ieee" or np.float32(rough[nearest]) not in found:
                constants[nearest] = str(value)
    return replace(meaning, constants=constants)


def _words(value: Value) -> str | None:
    text = " ".join(value.split()) if isinstance(value, str) else ""
    return text if text and text.upper() not in PLACEHOLDERS else None


def _constant(value: Value, declared: Declared, stored: DataType | None, width: int) -> str | None:
    """A special constant as a stored value in decimal, or as text in a column of text."""
    if stored and stored.family in _TEXT_FAMILIES:
        return str(value).strip() if isinstance(value, str | int | float) else None
    if isinstance(value, Based) and not (stored and stored.is_text):
        number = value_of_pattern(int(value), stored, width)
        return str(number) if isfinite(number) else f"0x{int(value):0{2 * width}X}"
    given = number_of(value)
    return None if given is None else str(stored_constant(given, declared, stored))
