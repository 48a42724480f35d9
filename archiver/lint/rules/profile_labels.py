"""Rules from a profile's [[labels]], [[files]] and [[folders]] requirements."""

import os
from collections.abc import Iterator

from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.named_products import PROFILE_REFERENCE, NamedProduct, is_given, verdict
from archiver.lint.registry import declare, derives
from archiver.lint.rules.membership import REQUIRED_KEYWORD, lacking
from archiver.lint.subjects import Context, Verdict
from archiver.lint.vocabulary import is_science_product, table_for
from archiver.odl import Block, Place
from archiver.profiles.requirements import FileRequirement, LabelRequirement
from archiver.wording import shown

_PLACEHOLDER = declare(
    "placeholder-value",
    Severity.WARNING,
    PROFILE_REFERENCE,
    """A keyword is N/A although it applies to every such product, or UNK although its producer
    always knows it, as with PRODUCT_ID.""",
)
_LABEL_KIND = declare(
    "label-kind",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "A product's label is attached where its profile requires a detached one, or the reverse.",
    harm=Harm.FORMALITY,
)
_FOREIGN_FILE = declare(
    "foreign-file",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """A data file's name and its label's differ in a field that they must share, such as the sol;
    or a label of several files is named for only one of them.""",
    harm=Harm.FORMALITY,
)
_FOLDER = declare(
    "product-folder",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """A product is not in the folder that its name calls for. Outside a volume, only folders that
    have the profile's form are judged.""",
    harm=Harm.FORMALITY,
)
_NOT_KNOWN = ("N/A", "UNK", "UNKNOWN", "NULL", "")


@derives
def label_requirements(named: NamedProduct, context: Context) -> Iterator[Verdict]:
    """Yield each keyword that is absent or has no real value, and a label of the wrong kind."""
    product, seen = named.product, set[tuple[Place, str]]()
    for wanted in context.profile.requirements.labels:
        if not is_given(wanted.given, product.root):
            continue
        files = [file for file in named.files if wanted.applies_to(file.name)]
        blocks = [block for file in files for block in file.blocks(wanted.within, product)]
        if wanted.within == "label":
            blocks = [product.root] if wanted.applies_to(named.name) else []
        for block in dict.fromkeys(blocks):
            for found in _keyword_problems(block, wanted, named, context):
                if (key := (found.problem.where, found.problem.message)) not in seen:
                    seen.add(key)
                    yield found
        if files and wanted.attached == product.is_detached:
            have, want = ("detached", "attached") if wanted.attached else ("attached", "detached")
            message = f"the label of {shown(files[0].text)} is {have}"
            yield verdict(
                _LABEL_KIND, wanted, Problem(Place(product.path), message, f"Make it {want}.")
            )


def _keyword_problems(
    block: Block, wanted: LabelRequirement, named: NamedProduct, context: Context
) -> Iterator[Verdict]:
    table, root = table_for(context), named.product.root
    absent = [key for key in wanted.required if key not in block.keywords]
    if absent and block is root and is_science_product(named.product, context):
        # The keyword table's own are reported from there.
        absent = [k for k in absent if k not in (*table.required.always, *table.recommended.always)]
    if absent and not block.damaged:
        problem = lacking(block, "the label" if block is root else block.name, absent)
        yield verdict(REQUIRED_KEYWORD, wanted, problem._replace(harm=Harm.FORMALITY))
    for keywords, refused in ((wanted.known, _NOT_KNOWN), (wanted.applicable, ("N/A",))):
        for keyword in keywords:
            statement = block.keywords.get(keyword)
            if statement and not statement.faulty:
                text = statement.raw.strip("\"' ").upper()
                if text in refused:
                    hint = "Give its value" + ("." if "UNK" in refused else ", or else UNK.")
                    problem = Problem(statement.where(), f"{keyword} is {text or 'empty'}", hint)
                    yield verdict(_PLACEHOLDER, wanted, problem)


@derives
def file_requirements(named: NamedProduct, context: Context) -> Iterator[Verdict]:
    """Yield the data files whose names do not go with their label's."""
    if named.name and named.name.ok:
        for wanted in context.profile.requirements.files:
            if wanted.applies_to(named.name):
                for problem in _foreign_files(named, wanted):
                    yield verdict(_FOREIGN_FILE, wanted, problem)


def _foreign_files(named: NamedProduct, wanted: FileRequirement) -> Iterator[Problem]:
    assert named.name
    product, own = named.product, named.name.codes
    for file in named.files:
        codes = file.name.codes if file.name and file.name.ok else own
        # A field that only one of the two forms has is a difference too.
        if key := next((key for key in wanted.same if codes.get(key) != own.get(key)), None):
            theirs, ours = codes.get(key, "absent"), own.get(key, "absent")
            yield Problem(
                file.where(product),
                f"the file's {key} is {theirs}, but its label's {ours}",
                "Rename the file, or give it a label of its own.",
                explains=frozenset({("label-name", product.path)}),
            )
    stems = {file.text.upper().rpartition(".")[0] for file in named.files}
    for test in wanted.several if len(stems) > 1 else ():
        part = named.name.parts.get(test.name)
        if part and part.reading and not test.passes(part.reading):
            message = (
                f"the label describes {len(named.files)} files, but its {test.name} is {part.code}"
            )
            hint = f"A label of several files has {test.expected(part.field)}."
            yield Problem(Place(product.path), message, hint)


@derives
def folder_requirements(named: NamedProduct, context: Context) -> Iterator[Verdict]:
    """Yield a product that is in another folder than its name calls for."""
    name, path = named.name, named.product.path
    folder = os.path.dirname(path).replace(os.sep, "/")
    for wanted in context.profile.requirements.folders if name and name.ok else ():
        assert name
        expected = wanted.pattern.wanted(name) if wanted.applies_to(name) else None
        if expected is None or wanted.pattern.match(name, folder) is not None:
            continue
        lookalike = wanted.pattern.lookalike(folder)
        if lookalike or context.top_folder is not None:
            place = lookalike or context.relative.rpartition("/")[0] or "the root"
            message, hint = f"the product is in {shown(place)}", f"That name calls for {expected}."
            yield verdict(_FOLDER, wanted, Problem(Place(path), message, hint))
