"""Checks one number or string against a JSON Schema. jsonschema loads only if fast tests fail."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from archiver.odl import Moment
from archiver.odl.patterns import PLAIN_MOMENT

if TYPE_CHECKING:
    from jsonschema import Draft202012Validator, ValidationError

Scalar = int | float | str
_Test = Callable[[Any], bool]

_YEAR = re.compile("[0-9]{4}")
_TYPES: dict[str, tuple[type, ...]] = {"string": (str,), "integer": (int,), "number": (int, float)}
# Keys that constrain nothing. Any key that is neither here nor in _TESTS goes to jsonschema.
_ANNOTATIONS = frozenset(
    {"$comment", "title", "description", "examples", "default"}
    | {"alternatives", "local", "recommended", "replacedBy", "unit", "width"}
)


def is_time(text: object, *, needs_date: bool = False) -> bool:
    """Whether text is a PDS3 date or time that exists. A year alone is one."""
    if not isinstance(text, str) or PLAIN_MOMENT.fullmatch(text) or _YEAR.fullmatch(text):
        return True
    moment = Moment.of(text)
    if moment is None or moment.impossibility():
        return False
    return len(moment.fields["year"] or "") == 4 or not (needs_date or moment.fields["year"])


_FORMATS: dict[str, _Test] = {
    "date-time": lambda value: is_time(value, needs_date=True),
    "time": is_time,
}


def _for(kind: str, test: _Test) -> _Test:
    types = _TYPES[kind]
    return lambda value: not isinstance(value, types) or test(value)


def _type_test(names: str | list[str]) -> _Test:
    kinds = [names] if isinstance(names, str) else names
    types = tuple(python for kind in kinds for python in _TYPES.get(kind, ()))
    return lambda value: isinstance(value, types)


def _one_of(choices: list[Any]) -> _Test:
    return {choice for choice in choices if type(choice) in (str, int, float)}.__contains__


def _pattern_test(pattern: str) -> _Test:
    search = re.compile(pattern).search
    return _for("string", lambda value: search(value) is not None)


def _format_test(name: str) -> _Test:
    if name not in _FORMATS:
        return lambda value: True
    return _for("string", _FORMATS[name])


_TESTS: dict[str, Callable[[Any], _Test]] = {
    "type": _type_test,
    "enum": _one_of,
    "const": lambda only: _one_of([only]),
    "minimum": lambda least: _for("number", lambda value: value >= least),
    "maximum": lambda most: _for("number", lambda value: value <= most),
    "minLength": lambda least: _for("string", lambda value: len(value) >= least),
    "maxLength": lambda most: _for("string", lambda value: len(value) <= most),
    "pattern": _pattern_test,
    "format": _format_test,
}


class ScalarSchema:
    """A JSON Schema for one number or string."""

    def __init__(self, schema: Mapping[str, Any]) -> None:
        self.schema = schema
        self._tests = [
            _TESTS[key](argument) if key in _TESTS else lambda value: False
            for key, argument in schema.items()
            if key not in _ANNOTATIONS
        ]

    def plainly_accepts(self, value: Scalar) -> bool:
        """Whether the fast tests accept the value. If they do, jsonschema would too."""
        for test in self._tests:  # noqa: SIM110 (a generator costs more than the tests do)
            if not test(value):
                return False
        return True

    def violations(self, value: Scalar) -> list["ValidationError"]:
        return [] if self.plainly_accepts(value) else list(self.validator.iter_errors(value))

    @cached_property
    def validator(self) -> "Draft202012Validator":
        from jsonschema import Draft202012Validator, FormatChecker

        formats = FormatChecker(())
        for name, test in _FORMATS.items():
            formats.checks(name)(test)
        return Draft202012Validator(self.schema, format_checker=formats)
