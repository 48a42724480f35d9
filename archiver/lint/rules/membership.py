"""Rules that compare the keywords and objects in a block with its class's definition."""

import re
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter

from archiver.layout.objects import inferred_class
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import STANDARD, Rule, declare, derives
from archiver.lint.subjects import Context, Scope, Verdict
from archiver.lint.vocabulary import DICTIONARY, describes_data, table_for
from archiver.odl import Block, Statement
from archiver.profiles.definitions import is_one_slip_apart
from archiver.profiles.keywords import KeywordTable, ObjectClass
from archiver.wording import did_you_mean, listed, shown

_CHAPTER_13 = f"{STANDARD}, 13.1"
REQUIRED_KEYWORD = declare(
    "required-keyword",
    Severity.ERROR,
    f"{_CHAPTER_13}, or the profile's keyword table",
    """An object lacks a keyword that its class requires, once includes are expanded, or a product's
    label lacks one that its profile requires. A pointer such as ^DESCRIPTION stands for its
    keyword, and "N/A" or UNK will do for a value. In a label from before PDS3 it is a warning.""",
)
RECOMMENDED_KEYWORD = declare(
    "recommended-keyword",
    Severity.WARNING,
    f"{STANDARD}, chapter 5, or the profile's keyword table",
    """A label lacks a keyword that it should have: those that identify a product, the
    LABEL_REVISION_NOTE of a catalog file, the COLUMNS of a TABLE, or one that the profile
    recommends.""",
)
_REQUIRED_OBJECT = declare(
    "required-object",
    Severity.ERROR,
    _CHAPTER_13,
    """An object lacks another that its class requires inside it, such as the COLUMN objects of a
    table. A pointer such as ^MISSION_CATALOG stands for its object.""",
)
_UNKNOWN_KEYWORD = declare(
    "unknown-keyword",
    Severity.WARNING,
    f"{STANDARD}, chapter 5",
    """A keyword is in neither the data dictionary, the volume's own, nor the profile's table.
    Without a full dictionary, only a keyword one typing error away from a known one is
    reported.""",
)
_UNKNOWN_OBJECT = declare(
    "unknown-object",
    Severity.WARNING,
    f"{STANDARD}, chapter 13",
    """An object's name is not CLASS or PREFIX_CLASS for any class in the dictionary. Without a full
    dictionary, only a name one typing error away from a known one is reported.""",
)
_UNEXPECTED = declare(
    "unexpected-member",
    Severity.WARNING,
    DICTIONARY,
    """A keyword or object is inside an object whose definition does not list it. Catalog objects
    and INDEX_TABLE take only their own keywords; MISSING_CONSTANT and INVALID_CONSTANT belong
    inside an object.""",
)
_OLD_NAME = declare(
    "old-name",
    Severity.WARNING,
    DICTIONARY,
    """An object or keyword goes by an old name, such as CUBE for QUBE or TABLE_ROWS for ROWS. It is
    read as the new one here, but few readers know it.""",
)
_GROUP_CONTENT = declare(
    "group-content",
    Severity.ERROR,
    f"{STANDARD}, 12.4.5",
    "A GROUP holds an object, another group or a data pointer. It may hold only keywords.",
    harm=Harm.FORMALITY,
)

_INCLUDES = ("STRUCTURE", "CATALOG", "DESCRIPTION", "DESC", "NOTE", "TEXT", "MAP_PROJECTION")
_INSIDE_OBJECTS = frozenset({"MISSING_CONSTANT", "INVALID_CONSTANT"})
# Shorter keywords that are one letter apart, such as LINE and LINES, are often both real.
_LONG_ENOUGH_TO_GUESS = 7
# Without such a keyword, data cannot be read.
_LAYOUT_KEYWORD = re.compile(
    "(?:BYTES?|BITS?|ROWS|LINES|SAMPLES|ITEMS|AXES|REPETITIONS|DELIMITER|INTERCHANGE_FORMAT"
    "|(?:DATA|SAMPLE|ITEM)_TYPE)$"
)
_MOST_SHAPES = 5000
# More keywords than this with the same fault in one block make one finding.
_MOST_APART = 3
_KIND_AND_NAME = attrgetter("kind", "name")
# With items, these follow from the size of one.
_ITEM_SIZES = {"COLUMN": ("BYTES", "ITEM_BYTES"), "BIT_COLUMN": ("BITS", "ITEM_BITS")}


@derives
def judged_members(scope: Scope, context: Context) -> Iterator[Verdict]:
    """The problems with a block's members. A set of names that had none is not checked again."""
    block, table, product = scope.block, table_for(context), context.product
    place = scope.parent is None, scope.in_fragment
    shape = (block.kind, block.name, place, *block.keywords, *map(_KIND_AND_NAME, block.blocks))
    clean = _clean_shapes(table)
    if shape in clean:
        return
    kind = _class_of(block, table) if scope.parent else None
    # A product's own INSTRUMENT or TARGET object is no catalog entry.
    is_in_product = bool(kind and kind.is_catalog and product and describes_data(product))
    verdicts = list(_judge(scope, None if is_in_product else kind, table))
    if not (verdicts or block.damaged or is_in_product) and len(clean) < _MOST_SHAPES:
        clean.add(shape)
    if product and product.label.sfdu and product.root.text("PDS_VERSION_ID") != "PDS3":
        verdicts = [
            Verdict(rule, problem._replace(severity=Severity.WARNING))
            for rule, problem in verdicts
            if rule not in (_UNKNOWN_KEYWORD, _UNKNOWN_OBJECT, _UNEXPECTED)
        ]
    yield from verdicts


@lru_cache(maxsize=8)
def _clean_shapes(table: KeywordTable) -> set[object]:
    return set()


def _judge(scope: Scope, kind: ObjectClass | None, table: KeywordTable) -> Iterator[Verdict]:
    block = scope.block
    explained: set[str] = set()
    if kind:
        yield from _old_names(block, kind, table, explained)
        if not block.damaged:
            yield from _missing_keywords(block, kind, explained)
            yield from _missing_objects(block, kind, table)
        yield from _unexpected_objects(block, kind, table)
    elif block.kind == "OBJECT" and table.object_class(block.name) is None:
        yield from _unknown_object(block, table)
    if block.kind == "GROUP":
        yield from _group_content(block)
    alike: dict[tuple[Rule, str, str], list[Statement]] = {}
    for keyword, statement in block.keywords.items():
        is_judged = keyword[0] != "^" and keyword not in explained and not statement.faulty
        if is_judged and (standing := _keyword_fault(keyword, scope, kind, table)):
            alike.setdefault(standing, []).append(statement)
    for (rule, fault, hint), statements in alike.items():
        for group in [statements] if len(statements) > _MOST_APART else zip(statements):
            names = listed((shown(statement.key) for statement in group), 5)
            message = f"{names} {'are' if group[1:] else 'is'} {fault}"
            yield Verdict(
                rule, Problem(group[0].where_key(), message, hint, occurrences=len(group))
            )


def _class_of(block: Block, table: KeywordTable) -> ObjectClass | None:
    kind = table.object_class(block.name)
    if kind is None or (block.kind == "GROUP" and not kind.is_group):
        return None
    if kind.name in ("ARRAY", "SPECTRUM") and inferred_class(block) == "IMAGE":
        return table.object_class("IMAGE")
    # SPECTRAL_INDEX_TABLE may be a table of spectral indices.
    if kind.name == "INDEX_TABLE" != block.name and "INDEX_TYPE" not in block.keywords:
        return table.object_class("TABLE")
    return kind


def _keyword_fault(
    keyword: str, scope: Scope, kind: ObjectClass | None, table: KeywordTable
) -> tuple[Rule, str, str] | None:
    """The rule, fault and hint for a keyword that is old, unknown or out of place."""
    definition = table.definition(keyword)
    if definition and (successor := definition.schema.get("replacedBy")):
        return _OLD_NAME, "out of date", f"Write {successor}."
    if definition is None and (hint := _unknown_hint(keyword, table)):
        return _UNKNOWN_KEYWORD, "not among the known keywords", hint
    if kind and kind.member_keywords is not None and keyword not in kind.member_keywords:
        hint = did_you_mean(keyword, sorted(kind.member_keywords), 0.85) or "Remove or move it."
        return _UNEXPECTED, f"not among the keywords of {kind.name}", hint
    if keyword in _INSIDE_OBJECTS and scope.parent is None and not scope.in_fragment:
        return _UNEXPECTED, "outside any object", "Move it into its object."
    return None


@lru_cache(maxsize=4096)
def _unknown_hint(keyword: str, table: KeywordTable) -> str | None:
    """How to mend a keyword that has no definition, or None if it may well be right."""
    if slip := _slip_of(keyword, table):
        return f"Did you mean {slip}?"
    if not table.is_complete:
        return None
    plain, alike = keyword.rpartition(":")[2], sorted(_alike(keyword, table))
    same = [k for k in alike if k == plain or k.endswith(f":{keyword}")]
    guess = f"Did you mean {same[0]}?" if same else ""
    guess = guess or did_you_mean(keyword, alike, 0.93)
    return guess or "Define it in a local dictionary, DOCUMENT/PDSDD.FUL."


@lru_cache(maxsize=8)
def _by_ends(table: KeywordTable) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for keyword in table.keywords:
        for end in (f"{keyword[:3]}*", f"*{keyword[-3:]}"):
            found.setdefault(end, set()).add(keyword)
    return found


def _alike(name: str, table: KeywordTable) -> set[str]:
    """The known keywords that start or end as `name` does. Comparing with all is too slow."""
    ends = _by_ends(table)
    return ends.get(f"{name[:3]}*", set()) | ends.get(f"*{name[-3:]}", set())


def _slip_of(name: str, table: KeywordTable) -> str | None:
    candidates = _alike(name, table) if len(name) >= _LONG_ENOUGH_TO_GUESS else ()
    return min((other for other in candidates if is_one_slip_apart(name, other)), default=None)


def _unknown_object(block: Block, table: KeywordTable) -> Iterator[Verdict]:
    slips = [name for name in sorted(table.object_names) if is_one_slip_apart(block.name, name)]
    if (slips or table.is_complete) and not block.opener.faulty:
        hint = f"Did you mean {slips[0]}?" if slips else "End its name with its class, as _TABLE."
        message = f"{shown(block.name)} is of no known class"
        yield Verdict(_UNKNOWN_OBJECT, Problem(block.where(), message, hint))


def _old_names(
    block: Block, kind: ObjectClass, table: KeywordTable, explained: set[str]
) -> Iterator[Verdict]:
    if block.name in table.old_object_names:
        problem = Problem(block.where(), f"{block.name} is an old name", f"Write {kind.name}.")
        yield Verdict(_OLD_NAME, problem)
    for old, new in kind.renamed.items():
        if old in block.keywords and new not in block.keywords:
            explained.add(old)
            where, message = block.keywords[old].where_key(), f"{old} is an old name in {kind.name}"
            yield Verdict(_OLD_NAME, Problem(where, message, f"Write {new}."))


def _missing_keywords(block: Block, kind: ObjectClass, explained: set[str]) -> Iterator[Verdict]:
    # The record keywords that a file needs depend on its type, and have a rule of their own.
    present = {"RECORD_TYPE", "FILE_RECORDS"} if kind.name == "FILE" else set()
    present.update(keyword.lstrip("^") for keyword in block.keywords)
    present.update(new for old, new in kind.renamed.items() if old in block.keywords)
    whole, item = _ITEM_SIZES.get(kind.name, ("", ""))
    if {"ITEMS", item} <= present and whole not in present:
        present.add(whole)
        problem = Problem(
            block.where(), f"{block.name} has no {whole}", "Add the size of all items."
        )
        yield Verdict(RECOMMENDED_KEYWORD, problem)
    for rule, wanted in (
        (REQUIRED_KEYWORD, kind.required),
        (RECOMMENDED_KEYWORD, kind.recommended),
    ):
        absent = []
        for keyword in wanted.missing(present):
            present.add(keyword)
            slips = (k for k in block.keywords if is_one_slip_apart(k, keyword))
            if slip := next((k for k in slips if k not in wanted.always), None):
                explained.add(slip)
                where, message = block.keywords[slip].where_key(), f"{block.name} has no {keyword}"
                yield Verdict(rule, Problem(where, message, f"Did you mean {keyword}?"))
            else:
                absent.append(keyword)
        if absent:
            yield Verdict(rule, lacking(block, block.name, absent))


def lacking(block: Block, subject: str, keywords: list[str]) -> Problem:
    """The problem that `subject` lacks these keywords."""
    them = "them" if keywords[1:] else "it"
    hint = f'Add {them}; the value may be UNK if it is not known, or "N/A".'
    message = f"{shown(subject)} has no {listed(keywords, 20)}"
    is_layout = any(map(_LAYOUT_KEYWORD.search, keywords))
    return Problem(block.where(), message, hint, harm=None if is_layout else Harm.FORMALITY)


def _missing_objects(block: Block, kind: ObjectClass, table: KeywordTable) -> Iterator[Verdict]:
    classes = (table.object_class(child.name) for child in block.blocks)
    held = {found.name for found in classes if found}
    held |= {"COLUMN"} if "CONTAINER" in held else set()
    pointed = [key[1:].removesuffix("_CATALOG") for key in block.keywords if key[0] == "^"]
    absent = [
        name
        for name in kind.required_objects
        if name not in held and not any(f"_{target}".endswith(f"_{name}") for target in pointed)
    ]
    # A prefix or suffix structure is kept beside the object, and its columns with it.
    if absent and not any(target.endswith("_STRUCTURE") for target in pointed):
        # A pointer under another name may bring the object in all the same.
        strange = [p for p in pointed if p not in kind.member_objects and kind.name == "CATALOG"]
        hint = f"Add ^{absent[0]}_CATALOG." if kind.name == "CATALOG" else "Add what is missing."
        message = f"{shown(block.name)} has no {listed(absent)} object"
        severity = Severity.WARNING if strange else None
        yield Verdict(_REQUIRED_OBJECT, Problem(block.where(), message, hint, severity))


def _unexpected_objects(block: Block, kind: ObjectClass, table: KeywordTable) -> Iterator[Verdict]:
    for child in () if kind.name == "FILE" or block.kind == "GROUP" else block.blocks:
        found = table.object_class(child.name) if child.kind == "OBJECT" else None
        if found and found.name not in kind.member_objects and not block.damaged:
            allowed = listed(sorted(kind.member_objects)) or "no objects"
            message = f"{shown(child.name)} is not among the objects of {kind.name}"
            problem = Problem(child.where(), message, f"{kind.name} holds {allowed}.")
            yield Verdict(_UNEXPECTED, problem)


def _group_content(group: Block) -> Iterator[Verdict]:
    hint = "Move it out of the group."
    for child in () if group.damaged else group.blocks:
        message = (
            f"the group {shown(group.name)} holds the {child.kind.lower()} {shown(child.name)}"
        )
        yield Verdict(_GROUP_CONTENT, Problem(child.where(), message, hint))
    for key, statement in group.keywords.items():
        if key[0] == "^" and not key.endswith(_INCLUDES) and not group.damaged:
            message = f"the group {shown(group.name)} holds the data pointer {shown(key)}"
            yield Verdict(_GROUP_CONTENT, Problem(statement.where_key(), message, hint))
