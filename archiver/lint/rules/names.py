"""Rules on the names of files and directories: PDS3's, the profile's, and names against labels."""

import os
from collections.abc import Iterator

from archiver.layout import Product
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.named_products import (
    PROFILE_REFERENCE,
    NamedFile,
    NamedProduct,
    is_given,
    named_product,
)
from archiver.lint.registry import STANDARD, declare, derives, rule
from archiver.lint.subjects import Context, Entry, Verdict
from archiver.lint.vocabulary import table_for
from archiver.naming import Fault, Name
from archiver.odl import PLACEHOLDERS, Place
from archiver.profiles import directory_name_grammar, file_name_grammar
from archiver.profiles.agreements import Agreement
from archiver.wording import listed, shown

_PRODUCT_NAME = declare(
    "product-name",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """The name of a product's label or data file does not fit its profile's grammar. A form that
    the archive has but the specification does not is a warning. `archiver name` says more.""",
    harm=Harm.FORMALITY,
)
_MISMATCH = declare(
    "name-label-mismatch",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """A label disagrees with what the name of one of its files says: the product's identifier, its
    experiment or level, or the object and record type that go with an extension.""",
)
_LONGEST_PATH = 255
_DEEPEST_PATH = 8


@rule("file-name", Severity.ERROR, reference=f"{STANDARD}, 10.1", harm=Harm.FORMALITY)
def file_name(entry: Entry, context: Context) -> Iterator[Problem]:
    """A file's name is not a base of at most 36 characters, one period and an extension of at most
    3, all from A-Z, 0-9 and underscore, or its path from the root is over 255 characters.

    Letter case is judged once for the whole volume. Under EXTRAS this is a warning.
    """
    if not entry.is_folder:
        yield from _by_pds3(entry.name, Place(entry.path), context)
        if len(context.relative) > _LONGEST_PATH and context.finder.is_volume:
            message = f"the path has {len(context.relative)} characters"
            yield Problem(Place(entry.path), message, f"Keep it to {_LONGEST_PATH}.")


@derives
def loose_data_files(product: Product, context: Context) -> Iterator[Entry]:
    """Yield a product's data files as entries. Outside a volume the engine visits only labels."""
    for path in () if context.finder.is_volume else product.claims():
        yield Entry(path, os.path.basename(path), False)


def _by_pds3(name: str, where: Place, context: Context) -> Iterator[Problem]:
    grammar = file_name_grammar()
    for fault in () if grammar.plainly_accepts(name) else grammar.parse(name).faults[:1]:
        is_hidden = name.startswith(".")
        message = "a hidden file has no place in a volume" if is_hidden else fault.message
        hint = "Remove it." if is_hidden else fault.hint
        if name.upper().endswith(".TXT") and grammar.plainly_accepts(name[:-4]):
            hint = f"A download may have added {name[-4:]}: rename it {name[:-4]}."
        yield Problem(where, message, hint, _lenient_in_extras(context))


def _lenient_in_extras(context: Context) -> Severity | None:
    return Severity.WARNING if context.top_folder == "EXTRAS" else None


@rule("directory-name", Severity.ERROR, reference=f"{STANDARD}, 8.2", harm=Harm.FORMALITY)
def directory_name(entry: Entry, context: Context) -> Iterator[Problem]:
    """A directory's name has characters other than A-Z, 0-9 and underscore, or it lies more than 8
    levels deep. A name over 29 characters, or any fault under EXTRAS, is a warning.
    """
    if entry.is_folder:
        where, severity = Place(entry.path), _lenient_in_extras(context)
        for fault in directory_name_grammar().parse(entry.name).faults:
            is_only_long = entry.name.isascii() and entry.name.replace("_", "A").isalnum()
            grade = Severity.WARNING if is_only_long else severity
            yield Problem(where, fault.message, fault.hint, grade)
        if context.relative.count("/") == _DEEPEST_PATH:
            message = f"the directory is {_DEEPEST_PATH + 1} levels deep"
            yield Problem(where, message, f"Keep paths to {_DEEPEST_PATH} levels.", severity)


@rule("label-name", Severity.WARNING, reference=f"{STANDARD}, 5.1.1")
def label_name(product: Product) -> Iterator[Problem]:
    """The detached label of a single data file does not share that file's base name, so people and
    most readers will not find it from the data.
    """
    if len(product.files) == len(product.file_blocks) == 1:
        path, own = product.files[0].path.upper(), product.path.upper()
        if own.endswith(".LBL") and not path.startswith(own[:-3]) and len(product.claims()) == 1:
            names = [target for p in product.pointers if p.role == "data" for target in p.targets]
            stem = os.path.splitext(os.path.basename(path))[0]
            if all(target.path for target in names) and f"{stem}.LBL" != os.path.basename(own):
                message = f"the label describes {shown(os.path.basename(path))}"
                yield Problem(Place(product.path), message, f"Name it {shown(stem)}.LBL.")


@derives
def product_names(product: Product, context: Context) -> Iterator[Verdict | NamedProduct]:
    """Yield the faults of a product's file names, and their disagreements with its label."""
    profile, named = context.profile, named_product(product, context)
    if named is None:
        return
    files: dict[str, tuple[Name | None, NamedFile | None]] = {named.text: (named.name, None)}
    files |= {file.text: (file.name, file) for file in named.files}
    reported: set[object] = set()
    for text, (name, data) in files.items():
        if name is None or profile.grammar is None:
            continue
        for fault in _name_faults(name, profile.grammar.title):
            if fault.message not in reported:
                reported.add(fault.message)
                where = data.where(product) if data else Place(product.path)
                severity = None if fault.is_error else Severity.WARNING
                yield Verdict(_PRODUCT_NAME, Problem(where, fault.message, fault.hint, severity))
        for agreement in profile.agreements_for(name, text == named.text, data is not None):
            for key, problem in _disagreements(agreement, name, data, product, context):
                if key not in reported:
                    reported.add(key)
                    severity = None if agreement.is_error else Severity.WARNING
                    yield Verdict(_MISMATCH, problem._replace(severity=severity))
    if profile.requirements:
        yield named


def _name_faults(name: Name, title: str) -> list[Fault]:
    """The faults to report. A name with three or more gets one, and its fields are dropped."""
    if len(name.faults) < 3 or name.ok:
        return name.faults
    name.readings.clear()
    hint = f"The form is {name.form.pattern}."
    return [
        Fault(0, len(name.text), f"{shown(name.text.rpartition('.')[0])} is not a {title}", hint)
    ]


def _disagreements(
    agreement: Agreement, name: Name, data: NamedFile | None, product: Product, context: Context
) -> list[tuple[object, Problem]]:
    """The problems with one agreement. Each has a key, so that it is reported once per product."""
    for item in data.objects if data and agreement.objects else ():
        if item.kind != "HEADER" and item.kind not in agreement.objects:
            message = f"{shown(name.text)} is described as {shown(item.name)}"
            hint = f"With {agreement.because(name)} the object is {listed(agreement.objects)}."
            return [(item, Problem(item.where(), message, hint))]
    keyword = agreement.keyword or ""
    if agreement.given and not is_given(agreement.given, product.root):
        return []
    if data:
        holders = data.blocks(agreement.within, product)
    else:
        holders = product.file_blocks[1:] if agreement.within == "file" else []
    holders = [block for block in holders if keyword in block.keywords] or [product.root]
    found: list[tuple[object, Problem]] = []
    for block in holders:
        statement = block.keywords.get(keyword)
        if statement is None or statement.faulty or agreement.holds(name, statement.raw.strip('"')):
            continue
        texts = [text for text in block.texts(keyword) if text.upper() not in PLACEHOLDERS]
        fault = table_for(context).judge(keyword, statement.raw)
        if texts and not any(agreement.holds(name, text) for text in texts):
            if fault and fault.is_error:
                continue
            given = [
                f"{key} is {shown(product.root.text(key) or '')}"
                for key in agreement.given
                if key != keyword
            ]
            cause = " and ".join(given) or f"the file is {shown(name.text)}"
            message = f"{keyword} is {shown(texts[0])}, but {cause}"
            hint = f"That {'' if given else 'name '}calls for {agreement.expected(name)}."
            problem = Problem(statement.where(), message, f"{hint} {agreement.reason}".strip())
            found.append((statement, problem))
    return found
