"""The rule reference, as `archiver rules` prints it and as the manual has it."""

import textwrap

from archiver.errors import ArchiverError
from archiver.lint.registry import Rule, all_rules
from archiver.wording import did_you_mean

_PREAMBLE = """# Rules

`archiver rules --format markdown` writes this page from the rules themselves.

An **error** is a confirmed requirement broken, or bytes that cannot be read as labelled. A
**warning** is a recommendation, an unconfirmed rule or an old form. A **note** needs no action.
A rule's explanation says when it reports at another severity than its own.
"""


def find_rule(name: str) -> Rule:
    rules = all_rules()
    if name not in rules:
        mend = f"{did_you_mean(name, rules)} `archiver rules` lists them.".strip()
        raise ArchiverError(f"there is no rule named '{name}'", mend=mend)
    return rules[name]


def listing(rules: list[Rule]) -> str:
    width = max(len(rule.name) for rule in rules)
    return "\n".join(
        f"{rule.name:{width}}  {rule.severity:7}  {textwrap.shorten(rule.explanation, 90 - width)}"
        for rule in rules
    )


def explained(rule: Rule) -> str:
    paragraphs = [textwrap.fill(paragraph, 78) for paragraph in rule.explanation.split("\n\n")]
    source = [f"Reference: {rule.reference}"] if rule.reference else []
    return "\n\n".join([f"{rule.name} ({rule.severity})", *paragraphs, *source])


def markdown(rules: list[Rule]) -> str:
    sections = [_PREAMBLE]
    for rule in rules:
        facts = [rule.severity.capitalize(), rule.instrument and f"{rule.instrument} profile only"]
        paragraphs = rule.explanation.replace("*", r"\*").replace("<", r"\<").split("\n\n")
        body = "\n\n".join(textwrap.fill(p, 100, break_on_hyphens=False) for p in paragraphs)
        heading = " · ".join(filter(None, [*facts, rule.reference]))
        sections.append(f"## {rule.name}\n\n{heading}\n\n{body}\n")
    return "\n".join(sections).rstrip()
