"""Rules from a profile's [[groups]]: what the products of one experiment or activity share."""

from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import pairwise
from posixpath import commonpath
from typing import NamedTuple

from archiver.lint.delivery import Delivery, Volume
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.named_products import PROFILE_REFERENCE, verdict
from archiver.lint.registry import declare, derives
from archiver.lint.subjects import Context, Verdict
from archiver.naming import Name
from archiver.odl import PLACEHOLDERS, Based, Moment, decode
from archiver.odl.equality import identifier
from archiver.profiles import Profile, built_in_profiles, load_profile
from archiver.profiles.requirements import GroupRequirement
from archiver.wording import counted, listed, shown

_MISMATCH = declare(
    "group-mismatch",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """Products that belong together, such as those of one experiment, differ in a field of their
    names, a folder or a keyword that they must share. N/A and UNK agree with anything.""",
    harm=Harm.FORMALITY,
)
_INCOMPLETE = declare(
    "group-incomplete",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "In a volume, the folder of a group of products lacks a file that each such group must have.",
)
_NUMBERING = declare(
    "group-numbering",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "In a volume, numbered folders or products do not count up from 1 in the order of their times.",
    harm=Harm.FORMALITY,
)


class _Member(NamedTuple):
    """A product's label. `terms` has its name's fields, its folder's numbers and its keywords.

    `folder` is the path down to the last numbered folder, or all of it if none is numbered.
    """

    path: str
    name: Name
    terms: dict[str, str]
    folder: str


@derives
def group_requirements(delivery: Delivery, context: Context) -> Iterator[Verdict]:
    """Yield what is wrong within each group of products, profile by profile."""
    for profile_name in sorted({label.profile for label in delivery.labels.values()}):
        profile = context.profile
        if profile.name != profile_name and profile_name in built_in_profiles():
            profile = load_profile(profile_name)
        if profile.name != profile_name or not profile.requirements.groups:
            continue
        members = list(_members(delivery, profile))
        for wanted in profile.requirements.groups:
            groups: dict[tuple[str, ...], list[_Member]] = {}
            for member in members:
                if wanted.applies_to(member.name) and all(t in member.terms for t in wanted.by):
                    groups.setdefault(tuple(member.terms[t] for t in wanted.by), []).append(member)
            for group in groups.values():
                yield from _judge(delivery, wanted, group)


def _members(delivery: Delivery, profile: Profile) -> Iterator[_Member]:
    for path, label in delivery.labels.items():
        is_extra = delivery.holdings.finder.is_volume and path.upper().startswith("EXTRAS/")
        if label.profile != profile.name or is_extra or profile.grammar is None:
            continue
        folder, _, text = path.rpartition("/")
        if not (name := profile.grammar.parse(text)).ok:
            continue
        terms = {key: _value_text(raw) for key, raw in label.values[0].items()}
        terms = {key: value for key, value in terms.items() if value not in PLACEHOLDERS}
        terms |= {field: str(value) for field, value in name.values.items()}
        for wanted in profile.requirements.folders:
            numbers = wanted.pattern.match(name, folder) if wanted.applies_to(name) else None
            if numbers:
                terms |= {key: str(number) for key, number in numbers.items()}
                below = wanted.pattern.text.rpartition(">")[2].count("/")
                folder = folder.rsplit("/", below)[0]
                break
        yield _Member(path, name, terms, folder)


def _value_text(raw: str) -> str:
    """One spelling for each value, to compare and to show."""
    value = decode(raw)
    if isinstance(value, int):
        return f"16#{value:08X}#" if isinstance(value, Based) else str(value)
    return identifier(raw)


def _judge(delivery: Delivery, wanted: GroupRequirement, group: list[_Member]) -> Iterator[Verdict]:
    values = ", ".join(f"{term} {shown(group[0].terms[term])}" for term in wanted.by)
    subject = f"{wanted.title} ({values})"
    for term in wanted.same:
        for problem in _mismatches(delivery, group, term, subject):
            yield verdict(_MISMATCH, wanted, problem)
    # A part of a volume may well lack what the rest has.
    if isinstance(delivery, Volume) and wanted.needs:
        for problem in _absences(delivery, group, wanted.needs, subject):
            yield verdict(_INCOMPLETE, wanted, problem)
    if isinstance(delivery, Volume) and wanted.numbered:
        for problem in _misnumberings(delivery, group, wanted.numbered, subject):
            yield verdict(_NUMBERING, wanted, problem)


def _mismatches(
    delivery: Delivery, group: list[_Member], term: str, subject: str
) -> Iterator[Problem]:
    """Yield one problem for each value but the commonest."""
    tally = Counter(member.terms[term] for member in group if term in member.terms).most_common()
    for value, _ in tally[1:]:
        odd = [member.path for member in group if member.terms.get(term) == value]
        usual, others = tally[0][0], counted(tally[0][1], "other product")
        yield Problem(
            delivery.place(odd[0], term if term.isupper() else None),
            f"{term} is {shown(value)}, but {shown(usual)} in {others} of the same {subject}",
            "Correct it, or move the product to where it belongs.",
            occurrences=len(odd),
            files=tuple(map(delivery.holdings.absolute, odd)),
        )


def _absences(
    delivery: Delivery, group: list[_Member], needs: str, subject: str
) -> Iterator[Problem]:
    folder = commonpath([member.folder for member in group])
    names = delivery.holdings.finder.listing(delivery.holdings.absolute(folder)).files
    if not any(fnmatchcase(name.upper(), needs.upper()) for name in names):
        message = f"the {subject} has no file {needs}"
        yield Problem(delivery.place(folder), message, "Add it to this folder.")


def _misnumberings(
    delivery: Delivery, group: list[_Member], term: str, subject: str
) -> Iterator[Problem]:
    by_number: dict[int, list[_Member]] = {}
    for member in group:
        if member.terms.get(term, "").isdecimal():
            by_number.setdefault(int(member.terms[term]), []).append(member)
    numbers = sorted(by_number)
    if odd := [number for at, number in enumerate(numbers, 1) if number != at]:
        message = f"in the {subject}, the {term} numbers are {listed(numbers)}"
        where = delivery.place(by_number[odd[0]][0].folder)
        yield Problem(where, message, "Number them from 1, with no gap.")
        return
    starts = [(number, _earliest(by_number[number])) for number in numbers]
    for (before, first), (after, second) in pairwise(
        each for each in starts if each[1] is not None
    ):
        if first is not None and second is not None and second < first:
            message = f"in the {subject}, {term} {after} starts before {term} {before}"
            where = delivery.place(by_number[after][0].folder)
            yield Problem(where, message, "Number them in the order of their times.")


def _earliest(members: list[_Member]) -> float | None:
    moments = filter(None, (Moment.of(member.terms.get("START_TIME", "")) for member in members))
    return min((span[0] for moment in moments if (span := moment.span())), default=None)
