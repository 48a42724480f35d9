"""Settings from archiver.toml or [tool.archiver]: the rules in use, by path, and their severity."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.layout.finder import volume_root
from archiver.lint.coverage import RulesOff
from archiver.lint.findings import INTERNAL_ERROR, Finding, Severity
from archiver.lint.path_patterns import compile_pattern
from archiver.lint.paths import path_below
from archiver.lint.registry import RULES, all_rules, load_core_rules
from archiver.profiles import Document, Profile, decode_text, load_document, load_profile
from archiver.wording import did_you_mean, listed, shown

_CHOICE_KEYS = ("select", "ignore", "severity")
_KEYS = (*_CHOICE_KEYS, "override", "strict", "profile", "dictionary", "baseline", "format_version")
# Tables that other commands read and validate.
_OTHER_TABLES = ("pds4",)
_KINDS = {str: "text in quotes", bool: "true or false", dict: "a table", int: "a whole number"}
_OWN_TABLE = re.compile(r"""tool["']?\s*\.\s*["']?archiver\b|^\s*archiver\s*[.=]""", re.MULTILINE)

_Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Choice:
    """Rules selected (None for all), ignored and re-graded, for some `paths` or else for all."""

    select: frozenset[str] | None = None
    ignore: frozenset[str] = frozenset()
    severity: Mapping[str, Severity] = field(default_factory=dict)
    paths: tuple[re.Pattern[str], ...] = ()
    path_texts: tuple[str, ...] = ()

    def keeps(self, rule: str) -> bool:
        return rule not in self.ignore and (self.select is None or rule in self.select)


@dataclass(frozen=True)
class Settings:
    """The settings of a check. `overrides` apply after `general`, and `command_line` last.

    `document` is the file as loaded, and `top` the keys in it that lead to our table.
    `passed_over` is a settings file that was not used because it lies in a checked volume.
    """

    file: str | None = None
    general: Choice = Choice()
    overrides: tuple[Choice, ...] = ()
    command_line: Choice = Choice()
    strict: bool = False
    profile: Profile | None = None
    dictionaries: tuple[str, ...] = ()
    baseline: str | None = None
    document: Document | None = None
    top: _Keys = ()
    passed_over: str | None = None

    def rules_off(self) -> RulesOff:
        given = self.command_line
        select = given.select or self.general.select
        ignore = given.ignore | (frozenset() if given.select else self.general.ignore)
        paths = (text for c in self.overrides if c.select or c.ignore for text in c.path_texts)
        if select and select - ignore:
            return RulesOff(tuple(sorted(select - ignore)), (), tuple(paths))
        return RulesOff((), tuple(sorted(all_rules() if select else ignore)), tuple(paths))

    def applied(self, findings: Iterable[Finding], named: Callable[[str], str]) -> list[Finding]:
        """The findings that count, re-graded. `named` gives the user's name for a path."""
        by_path: dict[str, list[Choice]] = {}
        kept = []
        for finding in findings:
            if finding.path not in by_path:
                by_path[finding.path] = self._overrides_for(
                    named(finding.path), named(finding.root)
                )
            if severity := self._severity(finding, by_path[finding.path]):
                kept.append(finding._replace(severity=severity))
        return kept

    def _overrides_for(self, file: str, root: str) -> list[Choice]:
        if not self.overrides:
            return []
        bases = root, os.path.dirname(self.file or "")
        paths = [path for base in bases if (path := path_below(file, base)) and path != "."]
        return [
            choice
            for choice in self.overrides
            if any(pattern.match(path) for pattern in choice.paths for path in paths)
        ]

    def _severity(self, finding: Finding, overrides: list[Choice]) -> Severity | None:
        rule = finding.rule
        if rule == INTERNAL_ERROR:
            return finding.severity
        is_kept = self.command_line.select is not None or self.general.keeps(rule)
        severity = self.general.severity.get(rule, finding.severity)
        for choice in overrides:
            is_kept = (is_kept or choice.select is not None) and choice.keeps(rule)
            severity = choice.severity.get(rule, severity)
        return severity if is_kept and self.command_line.keeps(rule) else None


def rules_named(pattern: str, *, to_weaken: bool) -> list[str]:
    """The rules that a name, or a pattern such as index-*, stands for."""
    pattern = pattern.strip()
    if pattern == INTERNAL_ERROR and to_weaken:
        mend = "It says that a file was not fully checked. Remove it here, and report the bug."
        raise ArchiverError(f"{INTERNAL_ERROR} cannot be ignored or re-graded", mend=mend)
    load_core_rules()
    if pattern in RULES:  # Spares loading every instrument.
        return [pattern]
    rules = all_rules()
    if names := [name for name in rules if fnmatchcase(name, pattern)]:
        return names
    mend = f"{did_you_mean(pattern, rules)} `archiver rules` lists them.".strip()
    raise ArchiverError(f"there is no rule named '{shown(pattern)}'", mend=mend)


def find_settings(checked: Iterable[str]) -> Settings:
    """The settings in the working folder, or in the nearest above it that has any.

    A file inside a `checked` volume is passed over: a delivery does not choose its own rules.
    """
    passed_over = None
    for folder in (Path.cwd(), *Path.cwd().parents):
        own, shared = folder / "archiver.toml", folder / "pyproject.toml"
        file = own if os.path.isfile(own) else shared if _may_have_settings(shared) else None
        if file and _is_in_checked_volume(str(folder), checked):
            passed_over = passed_over or os.path.relpath(file)
        elif file and (file == own or _own_keys(load_document(file))):
            return replace(load_settings(os.path.relpath(file)), passed_over=passed_over)
    return Settings(passed_over=passed_over)


def _is_in_checked_volume(folder: str, checked: Iterable[str]) -> bool:
    root = volume_root(folder)
    return root is not None and any(path_below(p, root) or path_below(root, p) for p in checked)


def _may_have_settings(path: Path) -> bool:
    """Whether a pyproject.toml mentions archiver. If not, it is not parsed, and may be invalid."""
    try:
        return os.path.isfile(path) and bool(_OWN_TABLE.search(decode_text(path.read_bytes())))
    except (OSError, UnicodeDecodeError):
        return False


def _own_keys(document: Document) -> _Keys:
    tools = document.data.get("tool")
    return ("tool", "archiver") if isinstance(tools, dict) and "archiver" in tools else ()


def load_settings(path: str | os.PathLike[str]) -> Settings:
    document = load_document(path)
    if document.path.name == "pyproject.toml" and not _own_keys(document):
        raise document.error("has no [tool.archiver] table", mend="Put the settings under one.")
    return _Reader(document, os.fspath(path)).settings()


class _Reader:
    """Reads and validates settings. Importing jsonschema would take longer than a small check."""

    def __init__(self, document: Document, file: str) -> None:
        self.document, self.file = document, file

    def settings(self) -> Settings:
        top, folder = _own_keys(self.document), os.path.dirname(self.file)
        strays = [key for key in _KEYS if key in self.document.data] if top else []
        if strays and self.document.path.name != "pyproject.toml":
            mend = "Put every setting under that table, or none."
            raise self.document.error("is outside [tool.archiver]", strays[0], mend=mend)
        self._table(top, (*_KEYS, *_OTHER_TABLES))
        if self._get((*top, "format_version"), int) not in (None, 1):
            mend = "This archiver reads format 1."
            raise self.document.error("is not known", *top, "format_version", mend=mend)
        baseline = self._get((*top, "baseline"), str)
        dictionaries = self._texts((*top, "dictionary")).values()
        return Settings(
            self.file,
            self._choice(top),
            tuple(map(self._override, self._members((*top, "override")))),
            strict=bool(self._get((*top, "strict"), bool)),
            profile=self._profile((*top, "profile"), folder),
            dictionaries=tuple(os.path.join(folder, name) for name in dictionaries),
            baseline=os.path.join(folder, baseline) if baseline else None,
            document=self.document,
            top=top,
        )

    def _profile(self, keys: _Keys, folder: str) -> Profile | None:
        name = self._get(keys, str)
        try:
            return load_profile(name, Path(folder)) if name else None
        except ArchiverError as error:
            raise (error if error.place else self._placed(error, keys)) from None

    def _override(self, keys: _Keys) -> Choice:
        table = self._table(keys, ("paths", *_CHOICE_KEYS))
        patterns, texts = [], self._texts((*keys, "paths"))
        for place, text in texts.items():
            try:
                patterns.append(compile_pattern(text))
            except re.error as error:
                raise self.document.error(f"is not a path pattern: {error.msg}", *place) from None
        if not patterns or len(table) == 1:
            cause = "needs paths, and one of select, ignore and severity"
            mend = 'For example: paths = ["EXTRAS/"] and ignore = ["line-length"].'
            raise self.document.error(cause, *keys, mend=mend)
        return replace(self._choice(keys), paths=tuple(patterns), path_texts=tuple(texts.values()))

    def _choice(self, keys: _Keys) -> Choice:
        if self._get((*keys, "select")) == []:
            mend = "Name some rules, or remove the key to select them all."
            raise self.document.error("selects no rule", *keys, "select", mend=mend)
        select, ignore = (
            frozenset(
                name
                for place, pattern in self._texts((*keys, key)).items()
                for name in self._rules(pattern, place, key == "ignore")
            )
            for key in ("select", "ignore")
        )
        return Choice(select or None, ignore, self._grades((*keys, "severity")))

    def _grades(self, keys: _Keys) -> dict[str, Severity]:
        grades = {}
        # A rule's own name outranks a pattern, wherever it stands.
        for pattern in sorted(self._get(keys, dict) or (), key=lambda key: "*" not in key):
            place = (*keys, pattern)
            if pattern in (*_KEYS, "paths"):
                mend = "Move it above the [severity] heading."
                raise self.document.error("is a setting, not a rule", *place, mend=mend)
            names, grade = self._rules(pattern, place, True), self._get(place, str)
            if grade not in list(Severity):
                mend = f"{did_you_mean(grade, Severity)} Use error, warning or note; `ignore` "
                mend += "switches a rule off."
                cause = f"'{shown(grade)}' is not a severity"
                raise self.document.error(cause, *place, mend=mend.strip())
            grades.update(dict.fromkeys(names, Severity(grade)))
        return grades

    def _rules(self, pattern: str, keys: _Keys, to_weaken: bool) -> list[str]:
        try:
            return rules_named(pattern, to_weaken=to_weaken)
        except ArchiverError as error:
            raise self._placed(error, keys) from None

    def _placed(self, error: ArchiverError, keys: _Keys) -> ArchiverError:
        cause = f"{error.path}: {error.cause}" if error.path else error.cause
        return self.document.error(cause, *keys, mend=error.mend)

    def _table(self, keys: _Keys, known: tuple[str, ...]) -> Any:
        table = self._get(keys, dict)
        for key in table:
            if key not in known:
                mend = did_you_mean(key, known) or f"The keys here are: {listed(known, 20)}."
                raise self.document.error("unknown key", *keys, key, mend=mend)
        return table

    def _members(self, keys: _Keys) -> list[_Keys]:
        """Where a list's members are. One value may stand for a list of one."""
        value = self._get(keys)
        if isinstance(value, list):
            return [(*keys, index) for index in range(len(value))]
        return [] if value is None else [keys]

    def _texts(self, keys: _Keys) -> dict[_Keys, str]:
        return {place: self._get(place, str) for place in self._members(keys)}

    def _get(self, keys: _Keys, kind: type | None = None) -> Any:
        value: Any = self.document.data
        for key in keys:
            value = value[key] if isinstance(key, int) else value.get(key)
        if kind and value is not None and type(value) is not kind:
            raise self.document.error(f"must be {_KINDS[kind]}", *keys)
        if kind is str and value is not None and not value.strip():
            raise self.document.error("is empty", *keys, mend="Fill it in, or remove it.")
        return value
