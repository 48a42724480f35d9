"""A profile's requirements on labels, folders, tables, times and groups of products.

Each class is one kind of table in the file that `requirements` names. The rules that apply them
are in lint/rules/profile_*.py.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, Self

from archiver.naming import Grammar, GrammarError, Name, all_pass, field_tests
from archiver.profiles.folder_patterns import FolderPattern
from archiver.wording import did_you_mean

Spec = Mapping[str, Any]
Fields = Mapping[str, Any]

_YEAR_2000 = datetime(2000, 1, 1, tzinfo=UTC)


def name_key(text: str) -> str:
    """A column's name or unit as it is compared: its letters and digits, in upper case."""
    return re.sub("[^A-Z0-9]", "", text.upper())


def seconds_of(moment: object, *keys: str | int) -> float:
    """A date or time of a profile, in the seconds since 2000 that `Moment.span` counts."""
    try:
        parsed = datetime.fromisoformat(
            moment.isoformat() if isinstance(moment, date) else str(moment)
        )
    except ValueError:
        mend = "Write it like 2012-08-06 or 2012-08-06T05:17:57."
        raise GrammarError("is not a date or time", *keys, mend=mend) from None
    return (parsed.replace(tzinfo=parsed.tzinfo or UTC) - _YEAR_2000).total_seconds()


def _require_fields(names: Iterable[str], known: Iterable[str], *keys: str | int) -> None:
    for name in names:
        if name not in known:
            mend = did_you_mean(name, known) or None
            raise GrammarError(f"no field is named '{name}'", *keys, mend=mend)


class Requirement:
    """What all kinds share: the names that it applies to, its severity, and the reason for it."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        self.when = field_tests(spec.get("when", {}), known, *keys, "when")
        self.is_error: bool = spec.get("severity", "error") == "error"
        self.reason: str = spec.get("reason", "")
        self.rule: str | None = spec.get("rule")

    def applies_to(self, name: Name | None) -> bool:
        """Whether the name passes the `when` tests. With no tests, any file does."""
        return not self.when or (name is not None and all_pass(self.when, name.readings))


class LabelRequirement(Requirement):
    """Keywords that must be there or have a real value, and whether the label is attached."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self.within: str = spec.get("within", "label")
        self.given = {
            key: re.compile(form, re.IGNORECASE) for key, form in spec.get("given", {}).items()
        }
        self.required: list[str] = spec.get("required", [])
        self.known: list[str] = spec.get("known", [])
        self.applicable: list[str] = spec.get("applicable", [])
        self.attached: bool | None = spec.get("attached")


class FileRequirement(Requirement):
    """The fields that a label's data files share with it, and its name if there are several."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self.same: list[str] = spec.get("same", [])
        _require_fields(self.same, known, *keys, "same")
        self.several = field_tests(spec.get("several", {}), known, *keys, "several")


class FolderRequirement(Requirement):
    """The folder that a product's name calls for."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self.pattern = FolderPattern(spec["path"], known, *keys, "path")


class ColumnRequirement:
    """A column's name, type, unit and possible values."""

    def __init__(self, name: str, spec: Spec) -> None:
        self.name = name
        self.is_required: bool = spec.get("required", True)
        self.types: list[str] = spec.get("types", [])
        self.units: list[str] = spec.get("units", [])
        self.minimum: float | None = spec.get("minimum")
        self.maximum: float | None = spec.get("maximum")
        self.allowed: list[float] = spec.get("except", [])
        self.is_whole: bool = spec.get("whole", False)
        self._other_names = re.compile(spec.get("also", "(?!)"), re.IGNORECASE)

    @property
    def limits_values(self) -> bool:
        return self.is_whole or self.minimum is not None or self.maximum is not None

    def find(self, names: Iterable[str]) -> str | None:
        """The first of a table's names that is this column's own, or else one of its others."""
        names = list(names)
        own = (name for name in names if name_key(name) == name_key(self.name))
        return next(own, None) or next(filter(self._other_names.fullmatch, names), None)

    def accepts_unit(self, unit: str) -> bool:
        """Whether the unit is one of those listed, in any case, with or without a plural s."""
        keys = [name_key(re.sub(r"(?i)(?<=[a-z]{3})s\b", "", text)) for text in (unit, *self.units)]
        return not self.units or keys[0] in keys[1:]


class TableRequirement(Requirement):
    """The columns of a file's tables, and the order of their rows."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self.columns = [ColumnRequirement(*item) for item in spec.get("columns", {}).items()]
        self.has_header: bool = spec.get("header", False)
        self.rising: str | None = spec.get("rising")
        self.is_unique: bool = spec.get("unique", False)
        self.time_column: str | None = spec.get("time_column")


class GroupRequirement(Requirement):
    """What holds among the products that agree `by` some fields, folder numbers or keywords."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self.title: str = spec["title"]
        self.by: list[str] = spec["by"]
        self.same: list[str] = spec.get("same", [])
        self.numbered: str | None = spec.get("numbered")
        self.needs: str | None = spec.get("needs")
        self.terms = [*self.by, *self.same, *([self.numbered] if self.numbered else [])]


class ClockRequirement(Requirement):
    """A spacecraft clock as a straight line against UTC: good enough to find a wrong time."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self._count: float = spec["count"]
        self._time = seconds_of(spec["time"], *keys, "time")
        self.rate: float = spec.get("rate", 1.0)
        self.tolerance: float = spec.get("tolerance", 60)
        self.wider: str | None = spec.get("wider")
        self.slack: float = spec.get("slack", 0)
        self.earliest_count: float = spec.get("earliest_count", 0)

    def seconds_at(self, count: float) -> float:
        """UTC at a count, in seconds since 2000."""
        return self._time + (count - self._count) * self.rate


class SolRequirement(Requirement):
    """A lander's sols and mean solar time against UTC."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self._midnight = seconds_of(spec["midnight"], *keys, "midnight")
        self.length: float = spec["length"]
        self.keywords: list[str] = spec.get("keywords", [])
        self.tolerance: float = spec.get("tolerance", 60)

    def sol_at(self, seconds: float) -> float:
        """The sol, with its fraction, at a time in seconds since 2000."""
        return (seconds - self._midnight) / self.length


class PhaseRequirement(Requirement):
    """The dates between which a product of one MISSION_PHASE_NAME can start."""

    def __init__(self, spec: Spec, known: Fields, *keys: str | int) -> None:
        super().__init__(spec, known, *keys)
        self.name: str = spec["name"].upper()
        self.start = seconds_of(spec.get("start", "0001-01-01"), *keys, "start")
        self.stop = seconds_of(spec.get("stop", "9999-01-01"), *keys, "stop")


_KINDS: dict[str, type[Requirement]] = {
    "labels": LabelRequirement,
    "files": FileRequirement,
    "folders": FolderRequirement,
    "tables": TableRequirement,
    "groups": GroupRequirement,
    "clocks": ClockRequirement,
    "sols": SolRequirement,
    "phases": PhaseRequirement,
}


@dataclass(frozen=True)
class Requirements:
    """All of a profile's requirements, by kind. It is false if there are none."""

    labels: tuple[LabelRequirement, ...] = ()
    files: tuple[FileRequirement, ...] = ()
    folders: tuple[FolderRequirement, ...] = ()
    tables: tuple[TableRequirement, ...] = ()
    groups: tuple[GroupRequirement, ...] = ()
    clocks: tuple[ClockRequirement, ...] = ()
    sols: tuple[SolRequirement, ...] = ()
    phases: tuple[PhaseRequirement, ...] = ()

    def __bool__(self) -> bool:
        return self._is_any

    @cached_property
    def _is_any(self) -> bool:
        return any(getattr(self, kind.name) for kind in fields(self))

    @cached_property
    def compared_keywords(self) -> frozenset[str]:
        """The keywords that are compared between products, which a check keeps of each label."""
        terms = {term for group in self.groups for term in group.terms if term.isupper()}
        return frozenset(terms | {"START_TIME"} if self.groups else ())

    def extended(self, data: Spec, grammar: Grammar | None) -> Self:
        """These and those of a requirements file. Raises GrammarError for a fault in the file."""
        known = grammar.fields if grammar else {}
        lists: dict[str, Any] = {
            key: (
                *getattr(self, key),
                *(kind(spec, known, key, at) for at, spec in enumerate(data.get(key, ()))),
            )
            for key, kind in _KINDS.items()
        }
        whole = type(self)(**lists)
        numbers = [name for folder in whole.folders for name in folder.pattern.numbers]
        for at, group in enumerate(whole.groups[len(self.groups) :]):
            names = (term for term in group.terms if not term.isupper())
            _require_fields(names, [*known, *numbers], "groups", at)
        return whole
