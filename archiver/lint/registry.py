"""Rules, and the subjects that they look at.

A rule is a generator of Problems. The annotation of its first parameter says what it is run on; a
second parameter receives the Context. Its docstring is its explanation in the manual.
"""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from archiver.lint.findings import Finding, Problem, Severity
from archiver.plugins import instrument_module, instrument_names

Check = TypeVar("Check", bound=Callable[..., Iterable[Any]])

STANDARD = "PDS3 Standards Reference"


class Rule(NamedTuple):
    """`instrument` limits it to the products of profiles with that instrument."""

    name: str
    severity: Severity
    reference: str
    explanation: str
    instrument: str | None = None

    def finding(self, problem: Problem) -> Finding:
        where = problem.where
        return Finding(
            self.name,
            problem.severity or self.severity,
            where.path,
            where.line,
            where.column,
            problem.message,
            problem.hint,
            self.reference,
            problem.row,
            problem.column_name,
            problem.occurrences,
            where.excerpt,
            where.length,
            edits=problem.edits,
            byte_map=problem.byte_map,
        )


class Step(NamedTuple):
    """A function run on a subject: a rule's check, or (with no rule) a source of more subjects."""

    subject: type
    function: Callable[..., Iterable[Any]]
    wants_context: bool
    rule: Rule | None
    instrument: str | None


RULES: dict[str, Rule] = {}
_STEPS: list[Step] = []


def declare(
    name: str, severity: Severity, reference: str, explanation: str, instrument: str | None = None
) -> Rule:
    """A rule that the parser or the engine itself reports."""
    if name in RULES:
        raise ValueError(f"two rules are named {name}")
    paragraphs = (" ".join(paragraph.split()) for paragraph in explanation.split("\n\n"))
    RULES[name] = Rule(name, severity, reference, "\n\n".join(paragraphs), instrument)
    return RULES[name]


def rule(
    name: str, severity: Severity, *, reference: str, instrument: str | None = None
) -> Callable[[Check], Check]:
    def register(function: Check) -> Check:
        declared = declare(name, severity, reference, function.__doc__ or "", instrument)
        _add(function, declared, instrument)
        return function

    return register


def derives(function: Check, instrument: str | None = None) -> Check:
    """Register a generator of further subjects, such as the outcome of one pass over the data."""
    _add(function, None, instrument)
    return function


def _add(function: Check, declared: Rule | None, instrument: str | None) -> None:
    subject = function.__annotations__[function.__code__.co_varnames[0]]
    _STEPS.append(Step(subject, function, function.__code__.co_argcount > 1, declared, instrument))
    steps_for.cache_clear()


@cache
def steps_for(subject: type, instrument: str | None) -> tuple[Step, ...]:
    return tuple(
        step
        for step in _STEPS
        if issubclass(subject, step.subject) and step.instrument in (None, instrument)
    )


@cache
def load_core_rules() -> None:
    for path in sorted((Path(__file__).parent / "rules").glob("[a-z]*.py")):
        import_module(f"archiver.lint.rules.{path.stem}")


def all_rules() -> dict[str, Rule]:
    """Every rule by name, those of installed instruments too."""
    load_core_rules()
    for name in instrument_names():
        instrument_module(name, "rules")
    return dict(sorted(RULES.items()))
