"""Rules on the keywords that a label must have, and on where its groups stand."""

from collections.abc import Iterator
from functools import lru_cache

from archiver.layout import Product
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import STANDARD, Rule, derives, rule
from archiver.lint.rules.membership import RECOMMENDED_KEYWORD, REQUIRED_KEYWORD, lacking
from archiver.lint.subjects import Context, Scope, Verdict
from archiver.lint.vocabulary import DICTIONARY, describes_data, is_science_product, table_for
from archiver.odl import PLACEHOLDERS
from archiver.profiles.keywords import KeywordTable
from archiver.wording import shown

_ANCILLARY_FOLDERS = ("CALIB", "GEOMETRY")


@derives
def label_keywords(product: Product, context: Context) -> Iterator[Verdict]:
    """Yield the required and recommended keywords that a label lacks."""
    root = product.root
    if root.damaged or "PDS_VERSION_ID" not in root.keywords:
        return
    absent: list[tuple[Rule, list[str]]] = []
    if is_science_product(product, context):
        groups = (block.keywords for block in root.blocks if block.kind == "GROUP")
        keywords = frozenset(root.keywords).union(*groups)
        if files := product.file_blocks[1:]:
            keywords |= frozenset.intersection(*(frozenset(file.keywords) for file in files))
        absent = _absent(keywords, table_for(context))
    elif context.top_folder in _ANCILLARY_FOLDERS and describes_data(product):
        present = {keyword for block in product.file_blocks for keyword in block.keywords}
        wanted = table_for(context).core_recommended.always
        absent = [(RECOMMENDED_KEYWORD, [keyword for keyword in wanted if keyword not in present])]
    elif product.path[-4:].upper() == ".CAT" and "LABEL_REVISION_NOTE" not in root.keywords:
        absent = [(RECOMMENDED_KEYWORD, ["LABEL_REVISION_NOTE"])]
    for declared, names in absent:
        if names:
            where = root.keywords["PDS_VERSION_ID"].where_key()
            problem = lacking(root, "the label", names)
            yield Verdict(declared, problem._replace(where=where, harm=Harm.FORMALITY))


@lru_cache(maxsize=256)
def _absent(keywords: frozenset[str], table: KeywordTable) -> list[tuple[Rule, list[str]]]:
    present = {keyword.lstrip("^") for keyword in keywords}
    required, recommended = (
        [name for name in wanted.missing(present) if present.isdisjoint(table.alternatives(name))]
        for wanted in (table.required, table.recommended)
    )
    advised = [name for name in recommended if name not in required]
    return [(REQUIRED_KEYWORD, required), (RECOMMENDED_KEYWORD, advised)]


@rule("misplaced-group", Severity.WARNING, reference=f"{STANDARD}, 12.4.5")
def misplaced_group(scope: Scope, context: Context) -> Iterator[Problem]:
    """A GROUP stands in a catalog file, or in a label that has no object. Groups are for the labels
    of data products.
    """
    if scope.parent is None and scope.block.blocks and not scope.in_fragment:
        root = scope.block
        is_catalog = context.path[-4:].upper() == ".CAT"
        if is_catalog or (root.blocks[-1].kind == "GROUP" and not root.damaged):
            groups = [block for block in root.walk() if block.kind == "GROUP"]
            if groups and (is_catalog or all(block.kind != "OBJECT" for block in root.walk())):
                message = f"the group {shown(groups[0].name)} is in a label with no data object"
                yield Problem(groups[0].where(), message, "Move its keywords out of it.")


@rule("citation", Severity.WARNING, reference=DICTIONARY)
def citation(scope: Scope) -> Iterator[Problem]:
    """A data set's CITATION_DESC does not contain its DATA_SET_ID, so a citation made from it
    would not identify the data.
    """
    if scope.block.name == "DATA_SET_INFORMATION" and scope.parent:
        text, identifier = scope.block.text("CITATION_DESC"), scope.parent.text("DATA_SET_ID")
        if text and identifier and PLACEHOLDERS.isdisjoint((text.upper(), identifier.upper())):
            # A line break may fall anywhere, and takes a hyphen with it.
            wanted, found = ("".join(filter(str.isalnum, s.upper())) for s in (identifier, text))
            if wanted not in found:
                message = "CITATION_DESC does not contain the DATA_SET_ID"
                hint = f"Add {shown(identifier)} to it."
                yield Problem(scope.block.keywords["CITATION_DESC"].where_key(), message, hint)
