"""A profile: the folder of data that describes one instrument's archive."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.naming import Grammar, GrammarError, Name
from archiver.profiles.agreements import Agreement
from archiver.profiles.dictionary import Dictionary
from archiver.profiles.document import Document, load_document
from archiver.profiles.grammars import build_grammar
from archiver.profiles.keywords import KeywordTable
from archiver.profiles.local_keywords import LocalKeyword, local_keyword
from archiver.profiles.requirements import Requirements
from archiver.resources import SCHEMAS, TEMPLATES
from archiver.wording import did_you_mean, listed

CORE = "pds3"
_FILE_NAMED = re.compile(r"""["']([^"'\n\x00]{1,200}\.(?:toml|json))["']""")
PROFILE_FILE = "profile.toml"

_MOST_REMEMBERED = 5000
_Detector = tuple[re.Pattern[str] | None, tuple[tuple[str, re.Pattern[str]], ...]]


@dataclass(frozen=True, eq=False)
class Profile:
    """A profile's folder, and the profile that it extends. The core profile has no parent."""

    folder: Path
    document: Document
    parent: "Profile | None"
    _agreements_by_codes: dict[object, list[Agreement]] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker process loads its own copy once.
        return load_profile, (self.name if self.is_built_in else self.folder,)

    def __repr__(self) -> str:
        return f"Profile({self.name!r})"

    @property
    def name(self) -> str:
        return str(self.document.data["name"])

    @property
    def title(self) -> str:
        return str(self.document.data.get("title", self.name))

    @cached_property
    def is_built_in(self) -> bool:
        return self.folder.parent == SCHEMAS

    @cached_property
    def lineage(self) -> tuple["Profile", ...]:
        """This profile, then those that it extends."""
        return (self, *self.parent.lineage) if self.parent else (self,)

    @cached_property
    def instrument(self) -> str | None:
        """The instrument package that has its writer and rules."""
        names = (profile.document.data.get("instrument") for profile in self.lineage)
        return next(filter(None, names), None)

    @property
    def folders(self) -> tuple[Path, ...]:
        """Its own folder first, the core's last."""
        return tuple(profile.folder for profile in self.lineage)

    @property
    def template_dirs(self) -> tuple[Path, ...]:
        """The template folders that exist, in search order; the core templates come last."""
        folders = [
            TEMPLATES / profile.name if profile.is_built_in else profile.folder / "templates"
            for profile in self.lineage
        ]
        return (*(folder for folder in folders if folder.is_dir()), TEMPLATES)

    @cached_property
    def grammar(self) -> Grammar | None:
        """The grammar of its product names; None if any PDS3 name will do."""
        inherited = self.parent.grammar if self.parent else None
        document = self._part("grammar")
        return build_grammar(document, inherited) if document else inherited

    @cached_property
    def agreements(self) -> tuple[Agreement, ...]:
        """The profile's agreements, with its parent's if it uses its parent's grammar."""
        data = self.document.data
        inherited = self.parent.agreements if self.parent and "grammar" not in data else ()
        if "agreements" not in data:
            return inherited
        if self.grammar is None:
            mend = 'Add grammar = "names.toml" above the first table.'
            raise self.document.error("needs a name grammar", "agreements", mend=mend)
        try:
            specs = enumerate(data["agreements"])
            return (*inherited, *(Agreement(spec, self.grammar, index) for index, spec in specs))
        except GrammarError as error:
            raise self.document.error(error.cause, *error.keys, mend=error.mend) from None

    @cached_property
    def requirements(self) -> Requirements:
        """The profile's requirements, with its parent's if it uses its parent's grammar."""
        inherits = self.parent and "grammar" not in self.document.data
        inherited = self.parent.requirements if self.parent and inherits else Requirements()
        if (document := self._part("requirements")) is None:
            return inherited
        try:
            return inherited.extended(document.data, self.grammar)
        except GrammarError as error:
            raise document.error(error.cause, *error.keys, mend=error.mend) from None

    def agreements_for(self, name: Name, is_label: bool, is_data: bool) -> list[Agreement]:
        """The agreements that apply to a name. A file with an attached label is label and data."""
        key = is_label, is_data, name.form, *map(name.readings.get, self._tested_fields)
        if name.faults or key not in self._agreements_by_codes:
            files = {"label": is_label, "data": is_data, "all": True}
            found = [
                each for each in self.agreements if files[each.files] and each.applies_to(name)
            ]
            if name.faults or len(self._agreements_by_codes) > _MOST_REMEMBERED:
                return found
            self._agreements_by_codes[key] = found
        return self._agreements_by_codes[key]

    @cached_property
    def _tested_fields(self) -> set[str]:
        return {test.name for agreement in self.agreements for test in agreement.when}

    def keyword_table(self, dictionaries: Sequence[Dictionary] = ()) -> KeywordTable:
        """The merged keyword table. Of several dictionaries, the last decides."""
        return _keyword_table(self, tuple(dictionaries))

    def local_keywords(self) -> list[LocalKeyword]:
        """The keywords that it defines and the PDS dictionary does not, for DOCUMENT/PDSDD.FUL."""
        table = self.keyword_table()
        core = _built_in(CORE).keyword_table().keywords
        definitions = filter(None, map(table.definition, sorted(table.keywords)))
        return [
            local_keyword(definition.keyword, definition.schema)
            for definition in definitions
            if definition.schema.get("local", definition.keyword not in core)
        ]

    @cached_property
    def keyword_schemas(self) -> tuple[dict[str, Any], ...]:
        """The core's keyword table, then each one down to its own."""
        inherited = self.parent.keyword_schemas if self.parent else ()
        document = self._part("keywords")
        return (*inherited, document.data) if document else inherited

    def _part(self, key: str) -> Document | None:
        """The file that a key of profile.toml names. Only a user's is validated here."""
        if key not in self.document.data:
            return None
        path = self.folder / self.document.data[key]
        if not path.is_file():
            mend = did_you_mean(path.name, (other.name for other in self.folder.iterdir()))
            raise self.document.error(f"{path} does not exist", key, mend=mend or None)
        return load_document(path, None if self.is_built_in else SCHEMAS / f"{key}.schema.json")

    @cached_property
    def _detectors(self) -> list[_Detector]:
        def compiled(pattern: str, *keys: str | int) -> re.Pattern[str]:
            try:
                return re.compile(pattern, re.IGNORECASE)
            except re.error as error:
                cause = f"is not a regular expression: {error}"
                raise self.document.error(cause, "detect", *keys) from None

        return [
            (
                compiled(entry["name"], index, "name") if "name" in entry else None,
                tuple(
                    (keyword, compiled(pattern, index, "keywords", keyword))
                    for keyword, pattern in entry.get("keywords", {}).items()
                ),
            )
            for index, entry in enumerate(self.document.data.get("detect", ()))
        ]

    def detects(self, file_name: str, value_of: Callable[[str], str | None]) -> bool:
        """Whether a product passes every test of one of the [[detect]] tables."""
        for name, keywords in self._detectors:
            if name is None or name.fullmatch(file_name):
                for keyword, pattern in keywords:
                    if not pattern.fullmatch(value_of(keyword) or ""):
                        break
                else:
                    return True
        return False


@cache
def built_in_profiles() -> tuple[str, ...]:
    """The names of the profiles that ship with archiver."""
    return tuple(sorted(path.parent.name for path in SCHEMAS.glob(f"*/{PROFILE_FILE}")))


def load_profile(name_or_path: str | os.PathLike[str], base: Path | None = None) -> Profile:
    """A built-in profile by name, or a user's by the path of its folder, relative to `base`."""
    return _load(name_or_path, base or Path(), ())


def detect_profile(
    file_name: str, value_of: Callable[[str], str | None] = lambda keyword: None
) -> Profile:
    """The built-in profile for a product, from its file name and its label's top-level values."""
    names, keywords = _what_is_detected()
    for name in names:
        if name.fullmatch(file_name):
            return _detected(file_name, value_of)
    return _detected_by_values(tuple(map(value_of, keywords)))


def _detected(file_name: str, value_of: Callable[[str], str | None]) -> Profile:
    found = (each for each in _most_specific_first() if each.detects(file_name, value_of))
    return next(found, None) or _built_in(CORE)


@lru_cache(maxsize=64)
def _detected_by_values(values: tuple[str | None, ...]) -> Profile:
    """The profile of a file whose name says nothing."""
    return _detected("", dict(zip(_what_is_detected()[1], values, strict=True)).get)


@cache
def _what_is_detected() -> tuple[list[re.Pattern[str]], list[str]]:
    """The patterns for names, and the keywords, that the built-in profiles test."""
    tests = [test for profile in _most_specific_first() for test in profile._detectors]
    keywords = {keyword for _, patterns in tests for keyword, _ in patterns}
    return [name for name, _ in tests if name], sorted(keywords)


@lru_cache(maxsize=64)
def _keyword_table(profile: Profile, dictionaries: tuple[Dictionary, ...]) -> KeywordTable:
    return KeywordTable(profile.keyword_schemas, dictionaries)


@cache
def _most_specific_first() -> list[Profile]:
    profiles = [_built_in(name) for name in built_in_profiles() if name != CORE]
    return sorted(profiles, key=lambda profile: -len(profile.lineage))


@cache
def _built_in(name: str) -> Profile:
    document = load_document(SCHEMAS / name / PROFILE_FILE)
    parent = None if name == CORE else _built_in(document.data.get("extends", CORE))
    return Profile(SCHEMAS / name, document, parent)


def _load(name_or_path: str | os.PathLike[str], base: Path, heirs: tuple[Path, ...]) -> Profile:
    if isinstance(name_or_path, str) and name_or_path.lower() in built_in_profiles():
        return _built_in(name_or_path.lower())
    folder = Path(os.path.realpath(base / os.fspath(name_or_path).replace("\\", "/")))
    if folder.name == PROFILE_FILE:
        folder = folder.parent
    if not (folder / PROFILE_FILE).is_file():
        guess = did_you_mean(os.fspath(name_or_path), built_in_profiles())
        raise ArchiverError(
            f"'{name_or_path}' is neither a built-in profile nor a folder with a {PROFILE_FILE}",
            mend=f"{guess} The built-in profiles are: {listed(built_in_profiles(), 20)}.".strip(),
        )
    if folder.parent == SCHEMAS:
        return _built_in(folder.name)
    if folder in heirs:
        raise ArchiverError("the profile extends itself", mend="Extend another profile.")
    document = _validated(folder, _stamp(folder))
    try:
        parent = _load(document.data.get("extends", CORE), folder, (*heirs, folder))
    except ArchiverError as error:
        if error.path:
            raise
        raise document.error(error.cause, "extends", mend=error.mend) from None
    return _checked(folder, document, parent)


def _stamp(folder: Path) -> tuple[bytes, ...]:
    """The contents of a profile's files, as a cache key: a long-lived process must see edits."""
    paths = {path for path in folder.iterdir() if path.suffix in (".toml", ".json")}
    named = _FILE_NAMED.findall((folder / PROFILE_FILE).read_text("latin-1"))
    paths.update(folder / name for name in named)
    return tuple(path.read_bytes() for path in sorted(paths) if path.is_file())


@cache
def _validated(folder: Path, stamp: object) -> Document:
    return load_document(folder / PROFILE_FILE, SCHEMAS / "profile.schema.json")


@cache
def _checked(folder: Path, document: Document, parent: Profile) -> Profile:
    """A user's profile, with every part loaded now so that its faults show at once."""
    profile = Profile(folder, document, parent)
    for part in ("_detectors", "grammar", "agreements", "requirements", "keyword_schemas"):
        getattr(profile, part)
    return profile
