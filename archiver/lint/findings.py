"""What rules yield, and what a check returns."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from archiver.lint.coverage import Checked, NotChecked, RulesOff
from archiver.lint.restorations import Restoration
from archiver.odl import Place, Statement

_UNCHECKED_NAMED = 5
# The check was not complete, so nothing may hide this rule's findings.
INTERNAL_ERROR = "internal-error"


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class Harm(StrEnum):
    """What a fault does to those who use the archive, worst first. A review sorts liens by it."""

    WRONG_VALUES = "wrong-values"
    UNREADABLE = "unreadable"
    FORMALITY = "formality"


class Edit(NamedTuple):
    """A repair: replace bytes `start` to `end` of the file in which the problem is placed.

    `path` is absolute, and is set only to edit another file than that.
    """

    start: int
    end: int
    text: str
    path: str = ""


class Proposal(NamedTuple):
    """A keyword's value that the data support, and the edit that would put it in the label."""

    keyword: str
    value: str
    edit: Edit

    @classmethod
    def replacing(cls, statement: Statement, value: object) -> "Proposal":
        """The proposal to give a statement another value, in whichever file it stands."""
        edit = Edit(statement.value_start, statement.end, str(value), statement.where().path)
        return cls(statement.key, str(value), edit)


class ByteMap(NamedTuple):
    """A row's bytes for a picture: (name, start, end) of each member, and the range at fault."""

    size: int
    members: tuple[tuple[str, int, int], ...]
    fault: tuple[int, int]


class Problem(NamedTuple):
    """What a rule found. Paths are absolute. `severity` and `harm` override the rule's own.

    row          The first row of data at fault, from 1.
    occurrences  The number of places that the problem stands for.
    edits        The repair, if there is only one way to repair it.
    proposals    New values for keywords, to be taken together, if no others fit the data.
    files        Every file concerned, if the message names only some or the place is another's.
    evidence     Facts that the message leaves out, such as a file's MD5. A baseline compares them.
    cause        Problems of one rule that give the same text here are reported as one.
    explains     (rule, path) of findings that only follow from this one, and are folded into it.
    restorations How `fix --undo-transfer` gets the files back as they were sent.
    """

    where: Place
    message: str
    hint: str = ""
    severity: Severity | None = None
    row: int | None = None
    column_name: str | None = None
    occurrences: int = 1
    edits: tuple[Edit, ...] = ()
    byte_map: ByteMap | None = None
    proposals: tuple[Proposal, ...] = ()
    files: tuple[str, ...] = ()
    evidence: str = ""
    cause: str = ""
    explains: frozenset[tuple[str, str]] = frozenset()
    harm: Harm | None = None
    restorations: tuple[Restoration, ...] = ()


class Finding(NamedTuple):
    """A Problem as it is reported, under its rule's name.

    `root` is the volume or folder that `path` was checked as part of. `symptoms` are the findings
    that were folded into this one.
    """

    rule: str
    severity: Severity
    path: str
    line: int | None
    column: int | None
    message: str
    hint: str
    reference: str
    row: int | None = None
    column_name: str | None = None
    occurrences: int = 1
    excerpt: str | None = None
    length: int = 0
    root: str = ""
    edits: tuple[Edit, ...] = ()
    byte_map: ByteMap | None = None
    proposals: tuple[Proposal, ...] = ()
    files: tuple[str, ...] = ()
    evidence: str = ""
    cause: str = ""
    explains: frozenset[tuple[str, str]] = frozenset()
    harm: Harm = Harm.FORMALITY
    symptoms: tuple["Finding", ...] = ()
    restorations: tuple[Restoration, ...] = ()

    @classmethod
    def of(
        cls, problem: Problem, rule: str, severity: Severity, reference: str, harm: Harm | None
    ) -> "Finding":
        """The finding for a rule's problem. With no harm stated, errors make data unreadable."""
        details = problem._asdict()
        where, severity = details.pop("where"), details.pop("severity") or severity
        usual = Harm.UNREADABLE if severity == Severity.ERROR else Harm.FORMALITY
        details |= {"harm": problem.harm or harm or usual, "reference": reference}
        details |= {"excerpt": where.excerpt, "length": where.length}
        return cls(rule, severity, where.path, where.line, where.column, **details)

    def with_paths(self, renamed: Callable[[str], str]) -> "Finding":
        """The same finding, with another name for each file that it is about."""
        return self._replace(
            path=renamed(self.path),
            files=tuple(map(renamed, self.files)),
            explains=frozenset((rule, renamed(path)) for rule, path in self.explains),
            symptoms=tuple(symptom.with_paths(renamed) for symptom in self.symptoms),
        )

    def as_json(self) -> dict[str, Any]:
        fields = self._fields[: self._fields.index("excerpt")]
        return {name: getattr(self, name) for name in fields} | {
            "files": list(self.files or [self.path]),
            "harm": self.harm,
            "proposals": [{"keyword": p.keyword, "value": p.value} for p in self.proposals],
            "symptoms": [symptom.as_json() for symptom in self.symptoms],
        }

    def order(self) -> tuple[Any, ...]:
        place = self.path, self.line or 0, self.column or 0, self.row or 0
        return *place, self.rule, self.message, self.hint, self.severity


class Tally(NamedTuple):
    rule: str
    severity: Severity
    findings: int
    files: int


@dataclass
class Report:
    """The findings in a stable order, and how much was and was not looked at.

    `unchecked` lists the objects and files whose bytes could not be compared. `not_checked` counts
    them by reason, and `not_checked_in` names the first few files for each reason.
    `includers` has the labels that include each FMT file with a finding.
    `ignored` and `baselined` count the findings that `settings` (a file) and a baseline took out;
    `outdated` those that the baseline holds and the check no longer found. `hidden_errors` counts,
    by root, the errors that were taken out or made less severe.
    `source_lines` has, by path and number, the lines around findings, if they were asked for.
    """

    findings: list[Finding] = field(default_factory=list)
    volumes: int = 0
    files: int = 0
    labels: int = 0
    objects: int = 0
    not_checked: Counter[str] = field(default_factory=Counter)
    not_checked_in: dict[str, list[str]] = field(default_factory=dict)
    profiles: set[str] = field(default_factory=set)
    dictionaries: list[str] = field(default_factory=list)
    paths: tuple[str, ...] = ()
    settings: str | None = None
    strict: bool = False
    ignored: int = 0
    baselined: int = 0
    outdated: int = 0
    source_lines: dict[str, dict[int, str]] = field(default_factory=dict, repr=False)
    unchecked: list[NotChecked] = field(default_factory=list, repr=False)
    deliveries: list[Checked] = field(default_factory=list, repr=False)
    includers: dict[str, list[str]] = field(default_factory=dict, repr=False)
    rules_off: RulesOff = field(default_factory=RulesOff)
    hidden_errors: Counter[str] = field(default_factory=Counter)
    unused_settings: str | None = None

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def add_unchecked(self, item: NotChecked) -> None:
        self.unchecked.append(item)
        self.not_checked[item.reason] += 1
        named = self.not_checked_in.setdefault(item.reason, [])
        if len(named) < _UNCHECKED_NAMED and item.path not in named:
            named.append(item.path)

    def rename_paths(self, renamed: Callable[[str], str]) -> None:
        """Name files as the user knows them. `renamed` is given paths, messages and hints."""

        def finding(f: Finding) -> Finding:
            symptoms = tuple(map(finding, f.symptoms))
            f = f._replace(symptoms=()).with_paths(renamed)._replace(symptoms=symptoms)
            root, message, hint = map(renamed, (f.root, f.message, f.hint))
            return f._replace(root=root, message=message, hint=hint)

        self.findings = sorted(map(finding, self.findings), key=Finding.order)
        self.unchecked = [
            item._replace(root=renamed(item.root), path=renamed(item.path))
            for item in self.unchecked
        ]
        self.deliveries = [item._replace(root=renamed(item.root)) for item in self.deliveries]
        self.includers = {renamed(path): labels for path, labels in self.includers.items()}
        self.hidden_errors = Counter({renamed(root): n for root, n in self.hidden_errors.items()})
        for paths in (self.dictionaries, *self.not_checked_in.values(), *self.includers.values()):
            paths[:] = map(renamed, paths)

    @property
    def objects_checked(self) -> int:
        """How many of the `objects` were compared in full with their labels."""
        return sum(delivery.objects_checked for delivery in self.deliveries)

    def of_severity(self, severity: Severity) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == severity]

    @property
    def errors(self) -> list[Finding]:
        return self.of_severity(Severity.ERROR)

    @property
    def warnings(self) -> list[Finding]:
        return self.of_severity(Severity.WARNING)

    @property
    def ok(self) -> bool:
        return self.exit_status() == 0

    def exit_status(self, strict: bool = False) -> int:
        if any(finding.rule == INTERNAL_ERROR for finding in self.findings):
            return 2
        return int(bool(self.errors or ((strict or self.strict) and self.warnings)))

    def tallies(self) -> list[Tally]:
        """The counts by rule: the gravest first, and then the most frequent."""
        paths: dict[tuple[str, Severity], list[str]] = {}
        for finding in self.findings:
            paths.setdefault((finding.rule, finding.severity), []).append(finding.path)
        tallies = (Tally(*key, len(own), len(set(own))) for key, own in paths.items())
        return sorted(
            tallies, key=lambda t: (list(Severity).index(t.severity), -t.findings, t.rule)
        )

    @property
    def summary(self) -> dict[str, Any]:
        counts = Counter(finding.severity for finding in self.findings)
        return {
            **{f"{severity}s": counts[severity] for severity in Severity},
            "volumes": self.volumes,
            "files": self.files,
            "labels": self.labels,
            "objects": self.objects,
            "not_checked": dict(sorted(self.not_checked.items())),
            "not_checked_in": dict(sorted(self.not_checked_in.items())),
            "profiles": sorted(self.profiles),
            "dictionaries": self.dictionaries,
            "ignored": self.ignored,
            "baselined": self.baselined,
            "objects_checked": self.objects_checked,
            "unchecked": [
                {"path": item.path, "object": item.name, "reason": item.reason}
                for item in self.unchecked
            ],
            "includers": [{"path": p, "labels": labels} for p, labels in self.includers.items()],
            "hidden_errors": self.hidden_errors.total(),
            "rules_off": {key: list(names) for key, names in self.rules_off._asdict().items()},
        }
