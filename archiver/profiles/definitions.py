"""A keyword's definition, and the check of a value against it."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from archiver.odl import PLACEHOLDERS, Based, Moment, Quantity, Symbol, Value, decode
from archiver.odl.values import IDENTIFIER, members
from archiver.profiles.scalar_schema import Scalar, ScalarSchema
from archiver.profiles.units import Units
from archiver.wording import counted, did_you_mean, listed, nearest, shown

if TYPE_CHECKING:
    from jsonschema import ValidationError

_KINDS = {"integer": "a whole number", "number": "a number", "string": "text"}
_NOT_KNOWN = 'Write UNK if it is not known, or "N/A" if it does not apply.'
# How a real says N/A and UNK (Standards Reference, chapter 17).
_NUMERIC_PLACEHOLDERS = (-1e32, 1e32)
_BEFORE_YEAR_ONE = re.compile(r"-[0-9]+(-[0-9]+)*$")
# Of several violations, the first in this order is the cause.
_RULE_OF = {
    "type": "value-type",
    "format": "value-type",
    "enum": "invalid-value",
    "const": "invalid-value",
    "pattern": "invalid-value",
    "minimum": "value-range",
    "maximum": "value-range",
    "exclusiveMinimum": "value-range",
    "exclusiveMaximum": "value-range",
    "minLength": "value-length",
    "maxLength": "value-length",
}
_ERRORS = frozenset(_RULE_OF.values())
_NOTES = frozenset({"unlisted-value", "unlisted-unit", "null-value"})


class ValueFault(NamedTuple):
    """What is wrong with a value.

    `kind` is the rule's name. `replacement` is the corrected value, if only one is possible.
    """

    kind: str
    message: str
    hint: str
    replacement: str | None = None

    @property
    def is_error(self) -> bool:
        return self.kind in _ERRORS


class Definition:
    """A keyword's JSON Schema. Each member of a set or sequence is checked against it."""

    def __init__(self, keyword: str, schema: Mapping[str, Any], units: Units) -> None:
        self.keyword = keyword
        self.schema = schema
        self._units = units
        kinds = schema.get("type", ())
        self._kinds = (kinds,) if isinstance(kinds, str) else tuple(kinds)
        self._is_time = schema.get("format") in ("date-time", "time")
        self._choices = schema.get("enum", [schema["const"]] if "const" in schema else [])
        self._by_upper = {c.upper(): c for c in self._choices if isinstance(c, str)}
        self._required = ScalarSchema(schema)
        self._recommended = ScalarSchema(schema["recommended"]) if "recommended" in schema else None
        self._has_fast_path = not (self._choices or schema.get("examples") or "width" in schema)
        self._takes_decimals = schema.get("format") != "based" and self._kinds != ("string",)

    def judge(self, raw: str) -> ValueFault | None:
        """The worst fault of a value, given as it is written in a label; None if it is valid."""
        if self._has_fast_path and self._is_plainly_valid(raw):
            return None
        value = decode(raw)
        is_single = not isinstance(value, tuple | Quantity)
        found = [self._judge(member, raw if is_single else None) for member in members(value)]
        faults = [fault for fault in found if fault]
        if not faults:
            return None
        worst = min(faults, key=lambda o: (not o.is_error, o.kind in _NOTES))
        return worst if is_single else worst._replace(replacement=None)

    def _is_plainly_valid(self, raw: str) -> bool:
        """Whether a fast test accepts the value. IDs, times and counts differ in every label."""
        value: Scalar
        if self._is_time:
            value = raw
        elif raw[:1] == '"' and " " not in raw and raw.isprintable() and raw.upper() != '"NULL"':
            value = raw[1:-1]
        elif self._takes_decimals and raw.isdecimal() and len(raw) < 19:
            value = int(raw)
        else:
            return False
        return self._required.plainly_accepts(value) and (
            self._recommended is None or self._recommended.plainly_accepts(value)
        )

    def _judge(self, member: Value, raw: str | None) -> ValueFault | None:
        unit = member.units if isinstance(member, Quantity) else None
        member = member.value if isinstance(member, Quantity) else member
        if not isinstance(member, int | float | str):
            return None
        if isinstance(member, str) and member.strip().upper() in PLACEHOLDERS:
            if member.strip().upper() != "NULL":
                return None
            hint = f"NULL stands for a value that is still to come. {_NOT_KNOWN}"
            return ValueFault("null-value", f"{self.keyword} is NULL", hint)
        if member in _NUMERIC_PLACEHOLDERS and "number" in self._kinds:
            return None
        instance, misspelt = self._instance(member, raw)
        if violation := _cause(self._required.violations(instance), self._is_comparable(unit)):
            return self._schema_fault(violation, instance)
        if misspelt or (unit and (misspelt := self._judge_unit(unit))):
            return misspelt
        if self._recommended and (violation := _cause(self._recommended.violations(instance))):
            return self._schema_fault(violation, instance, "unusual-value")
        return self._judge_width(raw) or self._judge_open_list(instance)

    def _instance(self, member: Scalar, raw: str | None) -> tuple[Scalar, ValueFault | None]:
        """The value as the schema should see it, and a fault if it is written in the wrong form."""
        if isinstance(member, str):
            return self._text_instance(member, raw)
        spelt = raw or getattr(member, "spelling", str(member))
        if self._kinds == ("string",):
            if self._is_time:
                return spelt, None
            return spelt, self._respell(f"{spelt} is a number, but should be text", f'"{spelt}"')
        if isinstance(member, float) and "integer" in self._kinds and member.is_integer():
            what = f"{spelt} is a real, but should be a whole number"
            # 1.25475E6 may be any of ten whole numbers, rounded.
            is_exact = int(Decimal(spelt.upper().replace("D", "E")).as_tuple().exponent) <= 0
            return int(member), self._respell(what, str(int(member)) if is_exact else None)
        is_based = isinstance(member, Based)
        if self.schema.get("format") == "based" and not is_based and isinstance(member, int):
            what = f"{spelt} is decimal, but should be a based integer"
            return member, self._respell(what, f"16#{member:X}#" if member >= 0 else None)
        if is_based and self._kinds == ("number",):
            return int(member), self._respell(
                f"{spelt} is a based integer, but should be a real", None
            )
        return (int(member) if is_based else member), None

    def _text_instance(self, member: str, raw: str | None) -> tuple[Scalar, ValueFault | None]:
        text = " ".join(member.split())
        if self._kinds and "string" not in self._kinds:
            number = decode(text) if text and text[0] not in "\"'({" else None
            if not isinstance(number, int | float):
                return text, None
            instance, _ = self._instance(number, text)
            return instance, self._respell(f'"{shown(text)}" is a number in quotes', text)
        if self._is_time and not isinstance(member, Moment):
            return text, self._respell(f'"{shown(text)}" is a time in quotes', text)
        spelt = raw.strip("'") if raw and isinstance(member, Symbol) else text
        choice = text if text in self._choices else self._by_upper.get(text.upper())
        if choice and spelt not in (choice, choice.upper()):
            what = f"{shown(spelt)} is a standard value in another letter case"
            return choice, self._respell(what, _spelling(choice))
        return choice or text, None

    def _respell(self, what: str, mended: str | None) -> ValueFault:
        hint = f"Write {shown(mended)}." if mended else "Write it as the keyword's type asks."
        return ValueFault("value-form", f"{self.keyword} = {what}", hint, mended)

    def _is_comparable(self, unit: str | None) -> bool:
        """Whether the keyword's range applies: it does only to values in the default unit."""
        default = self.schema.get("unit")
        return not (unit and default) or self._units.are_same(unit, default)

    def _judge_unit(self, unit: str) -> ValueFault | None:
        default = self.schema.get("unit", "")
        given, wanted = self._units.identify(unit), self._units.identify(default)
        if given and wanted and given[0] != wanted[0]:
            message = f"{self.keyword} measures {wanted[0]}, but <{unit}> measures {given[0]}"
            return ValueFault("wrong-unit", message, f"Its default unit is <{wanted[1]}>.")
        if factor := self._units.unlisted_factor(unit):
            message = f"the unit '{shown(factor)}' of {self.keyword} is not in the dictionary"
            hint = did_you_mean(factor, sorted(self._units.listed), 0.75) or "Prefer SI units."
            return ValueFault("unlisted-unit", message, hint)
        return None

    def _judge_width(self, raw: str | None) -> ValueFault | None:
        least, most = self.schema.get("width", (None, None))
        if raw is None or (least or 0) <= len(raw.strip('"')) <= (most or len(raw)):
            return None
        width = len(raw.strip('"'))
        bound = f"at least {least}" if width < (least or 0) else f"at most {most}"
        message = f"{self.keyword} = {shown(raw)} has {counted(width, 'character')}"
        return ValueFault("unusual-value", message, f"The dictionary expects {bound}.")

    @cached_property
    def _examples(self) -> dict[str, str]:
        return {_folded(example): str(example) for example in self.schema.get("examples", ())}

    def _judge_open_list(self, instance: Scalar) -> ValueFault | None:
        """A fault if the value is not in the keyword's open list: a warning if it is a typo."""
        folded = _folded(instance)
        if not self._examples or folded in self._examples:
            return None
        message = f"{self.keyword} = {_quoted(instance)} is not yet a standard value"
        for known, example in self._examples.items():
            # Acronyms are often one letter apart.
            is_likely = len(folded) > 5 or sorted(folded) == sorted(known)
            if is_likely and is_one_slip_apart(folded, known):
                return ValueFault("unusual-value", message, f"Did you mean {shown(example)}?")
        guess = did_you_mean(folded, self._examples.values(), 0.85)
        hint = f"{guess} A new value is registered with the archive's review.".strip()
        return ValueFault("unlisted-value", message, hint)

    def _schema_fault(self, error: "ValidationError", value: Scalar, kind: str = "") -> ValueFault:
        """A violation of the schema, in an archivist's words."""
        check, subject = str(error.validator), f"{self.keyword} = {_quoted(value)}"
        wanted: Any = error.validator_value
        schema: Any = error.schema
        kind, about = kind or _RULE_OF.get(check, "invalid-value"), schema.get("description", "")
        if isinstance(value, str) and value.upper() == "UNKNOWN":
            return self._respell(f"{value} is not how PDS3 marks an unknown value", "UNK")
        if check == "format" and _BEFORE_YEAR_ONE.match(str(value)):
            hint = "A date that the ISO form cannot express may have its own; few readers take it."
            return ValueFault("unusual-value", f"{subject} is before the year 1", hint)
        if check == "type":
            kinds = " or ".join(_KINDS.get(name, name) for name in self._kinds)
            return ValueFault(kind, f"{subject} is not {kinds}", f"Give {kinds}. {_NOT_KNOWN}")
        if check == "format":
            hint = f"Write YYYY-MM-DDThh:mm:ss.sss, or cut it from the right. {_NOT_KNOWN}"
            return ValueFault(kind, f"{subject} is not a real date or time", hint)
        if check in ("enum", "const"):
            return _not_a_choice(kind, subject, value, wanted if check == "enum" else [wanted])
        if check in ("minLength", "maxLength"):
            message = f"{self.keyword} has {counted(len(str(value)), 'character')}"
            bound = "at least" if check == "minLength" else "at most"
            return ValueFault(kind, f"{message}: {_quoted(value)}", f"Use {bound} {wanted}.")
        if check in ("minimum", "maximum"):
            side = "below its minimum" if check == "minimum" else "above its maximum"
            return ValueFault(kind, f"{subject} is {side} of {wanted}", about or "Correct it.")
        if check == "pattern":
            return ValueFault(
                kind, f"{subject} does not have the required form", about or f"Match {wanted}."
            )
        return ValueFault(
            kind, f"{self.keyword}: {shown(error.message, 160)}", about or "Correct it."
        )


def is_one_slip_apart(one: str, other: str) -> bool:
    """Whether two words differ by one letter added, lost, changed or swapped.

    Words under four letters, and differences in digits, do not count: those are seldom typos.
    """
    if abs(len(one) - len(other)) > 1 or min(len(one), len(other)) < 4 or one == other:
        return False
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    if any(character.isdigit() for character in one + other):
        return False
    return max(len(one), len(other)) == 1 or (len(one) == 2 and one == other[::-1])


def _cause(errors: list["ValidationError"], has_range: bool = True) -> "ValidationError | None":
    """The violation to report, of several that one value has."""
    order = list(_RULE_OF)
    kept = [e for e in errors if has_range or _RULE_OF.get(str(e.validator)) != "value-range"]
    rank = {id(e): order.index(str(e.validator)) if e.validator in order else 99 for e in kept}
    return min(kept, key=lambda error: rank[id(error)], default=None)


def _not_a_choice(kind: str, subject: str, value: Scalar, choices: list[Any]) -> ValueFault:
    words = [str(choice) for choice in choices]
    same = [word for word in words if _folded(word) == _folded(value)]
    guess = same[0] if same else nearest(str(value), words)
    hint = f"Did you mean {guess}?" if guess else f"Use {listed(words, 12)}."
    verdict = "is not a valid value" if kind in _ERRORS else "is not the usual value"
    return ValueFault(kind, f"{subject} {verdict}", hint, _spelling(same[0]) if same else None)


def _folded(value: object) -> str:
    return str(value).upper().replace("_", " ")


def _spelling(text: str) -> str:
    return text if IDENTIFIER.fullmatch(text) and text.isupper() else f'"{text}"'


def _quoted(value: Scalar) -> str:
    return f'"{shown(value)}"' if isinstance(value, str) else shown(str(value))
