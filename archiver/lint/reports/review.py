"""The wording that the list of liens and the HTML report share."""

import sys

from archiver.lint.causes import Cause, causes_of
from archiver.lint.coverage import NotChecked
from archiver.lint.findings import Harm, Report, Severity
from archiver.lint.registry import Rule
from archiver.lint.reports.common import first_sentence
from archiver.lint.reports.text import exceptions, scope
from archiver.lint.verdicts import Outcome, outcome_of
from archiver.wording import counted

HEADINGS = {
    Harm.WRONG_VALUES: "Readers get wrong values",
    Harm.UNREADABLE: "Readers fail or files are missing",
    Harm.FORMALITY: "Formalities",
}


def title_of(cause: Cause, rule: Rule) -> str:
    """The findings' own message if they share one, or else what the rule is about."""
    return cause.message or first_sentence(rule)


def what_was_checked(report: Report) -> str:
    profiles = ", ".join(sorted(report.profiles))
    noun = "profiles" if len(report.profiles) > 1 else "profile"
    text = f"Checked {scope(report)}{f' with the {profiles} {noun}' if profiles else ''}."
    if report.strict:
        text += " Warnings fail this check too."
    outcome = outcome_of(report)
    if outcome == Outcome.INCOMPLETE:
        text += " A rule broke down, so some files were not fully checked."
    elif outcome != Outcome.FAILED:
        warnings = (f for f in report.findings if f.severity == Severity.WARNING)
        if grave := causes_of(f for f in warnings if f.harm == Harm.WRONG_VALUES):
            text += f" Readers may still get wrong values: see {counted(len(grave), 'lien')}."
    return text


def all_exceptions(report: Report) -> list[str]:
    """The errors that are hidden, and every rule that was off."""
    return list(exceptions(report, sys.maxsize))


def unchecked_by_reason(report: Report) -> dict[str, list[NotChecked]]:
    """Everything that was not checked, under headings such as '2 objects: it is compressed'."""
    groups: dict[tuple[str, str], list[NotChecked]] = {}
    for item in report.unchecked:
        groups.setdefault((item.reason, "object" if item.name else "file"), []).append(item)
    ordered = sorted(groups.items(), key=lambda group: (-len(group[1]), group[0]))
    return {f"{counted(len(items), noun)}: {reason}": items for (reason, noun), items in ordered}
