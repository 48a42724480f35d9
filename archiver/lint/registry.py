"""The list of all rules, and the decorators that add to it.

A rule is a generator of Problems. The annotation of its first parameter says what it is run on; a
second parameter receives the Context. Its docstring is its explanation in the manual.
"""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from archiver.lint.findings import Finding, Harm, Problem, Severity
from archiver.plugins import instrument_module, instrument_names

Check = TypeVar("Check", bound=Callable[..., Iterable[Any]])

STANDARD = "PDS3 Standards Reference"


class Rule(NamedTuple):
    """A rule's name, usual severity and harm, and entry in the manual.

    With an `instrument`, it is run only on products of that instrument's profiles.
    """

    name: str
    severity: Severity
    reference: str
    explanation: str
    instrument: str | None = None
    harm: Harm | None = None

    def finding(self, problem: Problem) -> Finding:
        return Finding.of(problem, self.name, self.severity, self.reference, self.harm)


class Step(NamedTuple):
    """A function run on a subject: a rule's check, or (with no rule) a source of more subjects."""

    subject: type
    function: Callable[..., Iterable[Any]]
    wants_context: bool
    rule: Rule | None
    instrument: str | None


# Modules whose rules are not run until a subject of this class is met. Most small checks meet none.
ON_DEMAND = {
    "Volume": ("catalogs", "index", "info_files"),
    "OwnHeader": ("header_files", "header_values"),
    "NamedProduct": ("profile_labels", "profile_tables", "profile_times"),
}

RULES: dict[str, Rule] = {}
_STEPS: list[Step] = []


def declare(
    name: str,
    severity: Severity,
    reference: str,
    explanation: str,
    instrument: str | None = None,
    harm: Harm | None = None,
) -> Rule:
    """Register a rule that has no function of its own: other code reports it, as a Verdict."""
    if name in RULES:
        raise ValueError(f"two rules are named {name}")
    paragraphs = (" ".join(paragraph.split()) for paragraph in explanation.split("\n\n"))
    RULES[name] = Rule(name, severity, reference, "\n\n".join(paragraphs), instrument, harm)
    return RULES[name]


def rule(
    name: str,
    severity: Severity,
    *,
    reference: str,
    instrument: str | None = None,
    harm: Harm | None = None,
) -> Callable[[Check], Check]:
    """Register the decorated generator of Problems as a rule."""

    def register(function: Check) -> Check:
        declared = declare(name, severity, reference, function.__doc__ or "", instrument, harm)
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
    if subject.__name__ in ON_DEMAND:
        load_core_rules()
    return tuple(
        step
        for step in _STEPS
        if issubclass(subject, step.subject) and step.instrument in (None, instrument)
    )


@cache
def load_common_rules() -> None:
    """Load the rules that any label may need. The others follow when they are wanted."""
    _load_all_but({name for names in ON_DEMAND.values() for name in names})


@cache
def load_core_rules() -> None:
    _load_all_but(set())


def _load_all_but(left_out: set[str]) -> None:
    for path in sorted((Path(__file__).parent / "rules").glob("[a-z]*.py")):
        if path.stem not in left_out:
            import_module(f"archiver.lint.rules.{path.stem}")


def all_rules() -> dict[str, Rule]:
    """Every rule by name, those of installed instruments too."""
    load_core_rules()
    for name in instrument_names():
        instrument_module(name, "rules")
    return dict(sorted(RULES.items()))
