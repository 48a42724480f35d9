"""Conditions between the fields of a name."""

from collections.abc import Mapping
from typing import Any

from archiver.naming.fields import Field, GrammarError, Reading
from archiver.wording import did_you_mean, listed


class FieldTest:
    """A test of one field: a list of codes, or a table of `except`, `minimum` and `maximum`."""

    def __init__(
        self, name: str, spec: Any, fields: Mapping[str, list[Field]], *keys: str | int
    ) -> None:
        if name not in fields:
            mend = did_you_mean(name, fields) or f"The fields are: {listed(fields, 20)}."
            raise GrammarError(f"no field is named '{name}'", *keys, name, mend=mend)
        self.name = name
        self.codes: list[str] | None = spec if isinstance(spec, list) else None
        bounds = {} if isinstance(spec, list) else spec
        self._excepted: list[str] = bounds.get("except", [])
        self._minimum: int | None = bounds.get("minimum")
        self._maximum: int | None = bounds.get("maximum")
        for code in self.codes or self._excepted:
            if not any(code in field.listed or field.read(code) for field in fields[name]):
                mend = f"Use {fields[name][0].expected()}."
                raise GrammarError(f"'{code}' is not a code of {name}", *keys, name, mend=mend)

    def passes(self, reading: Reading) -> bool:
        if self.codes is not None:
            return reading.key in self.codes
        if self._minimum is None and self._maximum is None:
            return reading.key not in self._excepted
        number = reading.value
        if not isinstance(number, int) or reading.key in self._excepted:
            return False
        return (self._minimum or 0) <= number and (self._maximum is None or number <= self._maximum)

    def expected(self, field: Field) -> str:
        if self.codes is not None:
            unusual = set(field.listed) - set(field.usual_codes())
            return listed([code for code in self.codes if code not in unusual] or self.codes, 24)
        parts = (
            self._minimum is not None and f"at least {self._minimum}",
            self._maximum is not None and f"at most {self._maximum}",
            self._excepted and f"not {listed(self._excepted)}",
        )
        return " and ".join(part for part in parts if isinstance(part, str))


def field_tests(
    spec: Mapping[str, Any], fields: Mapping[str, list[Field]], *keys: str | int
) -> list[FieldTest]:
    return [FieldTest(name, test, fields, *keys) for name, test in spec.items()]


def all_pass(tests: list[FieldTest], readings: Mapping[str, Reading]) -> bool:
    """Whether every tested field is present, valid and passes."""
    for test in tests:
        reading = readings.get(test.name)
        if reading is None or not test.passes(reading):
            return False
    return True


class Condition:
    """A rule of a grammar: when some fields pass their tests, others must pass theirs."""

    def __init__(
        self, spec: Mapping[str, Any], fields: Mapping[str, list[Field]], index: int
    ) -> None:
        self.when = field_tests(spec["when"], fields, "conditions", index, "when")
        self.then = field_tests(spec["then"], fields, "conditions", index, "then")
        self.is_error: bool = spec.get("severity", "error") == "error"
        self.reason: str = spec.get("reason", "")

    def broken(self, readings: Mapping[str, Reading]) -> list[FieldTest]:
        """The `then` tests that fail; none if the condition does not apply."""
        if not all_pass(self.when, readings):
            return []
        return [t for t in self.then if t.name in readings and not t.passes(readings[t.name])]
