"""Runs the rules on a subject. A rule that raises an exception becomes an internal-error."""

import os
from functools import cache

from archiver.errors import ArchiverError
from archiver.lint.findings import Finding, Problem, Severity
from archiver.lint.registry import Rule, Step, declare, load_core_rules, steps_for
from archiver.lint.subjects import Context, Unchecked, Verdict
from archiver.odl import Place
from archiver.plugins import instrument_module
from archiver.profiles import Profile

UNREADABLE = declare(
    "unreadable-file",
    Severity.ERROR,
    "",
    """A file or folder cannot be read: it is forbidden, has vanished, is a link that loops or leads
    nowhere, or is a pipe or device. Everything else is still checked.""",
)
INTERNAL = declare(
    "internal-error",
    Severity.ERROR,
    "",
    """A rule failed. This is a bug in archiver, not in the delivery; the run exits with status 2,
    because the file was not fully checked.""",
)


def unreadable(error: OSError, path: str) -> Finding:
    place = Place(error.filename if isinstance(error.filename, str) else path)
    hint = "Make it a plain, readable file or folder."
    return UNREADABLE.finding(Problem(place, f"cannot be read: {error.strerror or error}", hint))


@cache
def _prepare(profile: Profile) -> dict[str, str]:
    """Load the instrument's rules. Returns the severities that the profile sets, or "off"."""
    if profile.parent:  # Its requirements may name any rule.
        load_core_rules()
    if profile.instrument:
        instrument_module(profile.instrument, "rules")
    graded = (each.document.data.get("rules", {}) for each in reversed(profile.lineage))
    return {name: grade for grades in graded for name, grade in grades.items()}


def _is_extra(context: Context) -> bool:
    """Whether a file lies under EXTRAS. Such files are outside the archive, and get no errors."""
    return context.top_folder == "EXTRAS" and context.relative.upper() != "EXTRAS/EXTRINFO.TXT"


class Judge:
    """Runs the rules for one file or one delivery, and collects their findings."""

    __slots__ = ("context", "findings", "grades", "instrument", "unchecked")

    def __init__(self, context: Context) -> None:
        self.context = context
        self.grades = _prepare(context.profile)
        self.instrument = context.profile.instrument
        self.findings: list[Finding] = []
        self.unchecked: list[Unchecked] = []

    def visit(self, subject: object) -> None:
        """Run every rule for this type of subject, and visit the subjects derived from it."""
        if isinstance(subject, Unchecked):
            self.unchecked.append(subject)
        kind: type = type(subject)
        for step in steps_for(kind, self.instrument):
            _, function, wants_context, rule, _ = step
            try:
                for result in (
                    function(subject, self.context) if wants_context else function(subject)
                ):
                    if rule:
                        self.report(rule, result)
                    elif isinstance(result, Verdict):
                        self.report(*result)
                    else:
                        self.visit(result)
            except OSError as error:
                self.findings.append(unreadable(error, self.context.path))
            except ArchiverError:
                raise
            except Exception as error:
                self.failed(error, step)

    def report(self, rule: Rule, problem: Problem) -> None:
        """Record a problem, at the severity that the profile sets for its rule, if any."""
        grade = self.grades.get(rule.name)
        if grade != "off" and _is_extra(self.context):
            is_error = (grade or problem.severity or rule.severity) == Severity.ERROR
            grade = Severity.WARNING if is_error else grade
        if grade != "off":
            graded = problem._replace(severity=Severity(grade)) if grade else problem
            self.findings.append(rule.finding(graded))

    def failed(self, error: Exception, step: Step | None = None) -> None:
        if os.environ.get("ARCHIVER_DEBUG"):
            raise error
        part = (step.rule.name if step.rule else step.function.__name__) if step else "the checker"
        message = f"a bug in archiver: {part} failed with {error!r:.200}"
        hint = "Please report it, with this file and the output of a run with ARCHIVER_DEBUG=1."
        self.findings.append(INTERNAL.finding(Problem(Place(self.context.path), message, hint)))
