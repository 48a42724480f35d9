"""A product with its file names parsed: the subject of the rules that come from a profile."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import DataObject, Product
from archiver.lint.findings import Problem, Severity
from archiver.lint.registry import RULES, Rule
from archiver.lint.subjects import Context, Verdict
from archiver.lint.vocabulary import is_science_product
from archiver.naming import Name
from archiver.odl import Block, Place, Statement
from archiver.profiles.requirements import Requirement
from archiver.wording import did_you_mean, shown

PROFILE_REFERENCE = "The profile's specification"


class NamedFile(NamedTuple):
    """A data file as the label names it, whether or not it is there.

    `holder` is its FILE object, or the label. `statement` names it, unless the label is attached.
    """

    text: str
    name: Name | None
    statement: Statement | None
    holder: Block
    objects: list[DataObject]

    def where(self, product: Product) -> Place:
        return self.statement.where() if self.statement else Place(product.path)

    def blocks(self, within: str, product: Product) -> list[Block]:
        """The "label", the "file" block or each data "object". A header is no data object."""
        if within == "object":
            return [item.block for item in self.objects if item.kind != "HEADER"]
        return [self.holder if within == "file" else product.root]


class NamedProduct(NamedTuple):
    """A data product, its label's file name and its data files. Names need a grammar."""

    product: Product
    text: str
    name: Name | None
    files: list[NamedFile]


def named_product(product: Product, context: Context) -> NamedProduct | None:
    """The product with its names; None if the profile has nothing to ask of it."""
    grammar, own = context.profile.grammar, context.relative.rpartition("/")[2]
    has_requirements = bool(context.profile.requirements)
    if grammar is None and not has_requirements:
        return None
    is_product = is_science_product(product, context)
    if not is_product and (not has_requirements or context.top_folder == "EXTRAS"):
        return None
    name = grammar.parse(own) if grammar else None
    # A product's name makes it one, even if it is in the wrong place or lacks its identifiers.
    if not is_product and not (name and name.ok and context.top_folder in (None, "", "DATA")):
        return None
    files: dict[str, NamedFile] = {}
    for item in product.objects:
        holder = item.pointer.owner if item.pointer else item.file.block if item.file else None
        if holder is None or (item.pointer and item.pointer.is_placeholder):
            continue
        names: list[tuple[str, Statement | None]]
        if item.pointer and item.pointer.targets:
            names = [(target.name, item.pointer.statement) for target in item.pointer.targets]
        else:
            names = [(t.name, s) for s, t in product.named_files if holder.keywords.get(s.key) is s]
        for path, statement in names or [(own, None)]:
            if not (statement and statement.faulty):
                if (text := path.rpartition("/")[2]) not in files:
                    parsed = name if text == own or not grammar else grammar.parse(text)
                    files[text] = NamedFile(text, parsed, statement, holder, [])
                files[text].objects.append(item)
    return NamedProduct(product, own, name, list(files.values()))


def is_given(given: Mapping[str, re.Pattern[str]], root: Block) -> bool:
    """Whether each keyword at the top of the label has a value that fits its pattern."""
    return all(form.fullmatch(root.text(keyword) or "") for keyword, form in given.items())


def verdict(usual: Rule, requirement: Requirement, problem: Problem) -> Verdict:
    """The problem with the requirement's severity and reason, and under its rule if it has one."""
    name = requirement.rule or usual.name
    if name not in RULES:
        mend = f"{did_you_mean(name, RULES)} `archiver rules` lists them.".strip()
        raise ArchiverError(f"a requirement names the unknown rule '{shown(name)}'", mend=mend)
    severity = Severity.ERROR if requirement.is_error else Severity.WARNING
    hint = f"{problem.hint} {requirement.reason}".strip()
    return Verdict(RULES[name], problem._replace(severity=severity, hint=hint))
