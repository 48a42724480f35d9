"""Reads a release's manifest, and lays it over what the profile's build.toml files say."""

import json
import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import read_text, to_ascii
from archiver.odl import PLACEHOLDERS, Moment, format_statement
from archiver.profiles import Document, Profile, load_document, load_profile
from archiver.release.drafts import Note
from archiver.release.file_patterns import matching
from archiver.release.keywords import label_value, refuse_derived, utc_moment
from archiver.release.product_settings import add_product_settings
from archiver.resources import SCHEMAS
from archiver.wording import counted, did_you_mean, listed, shown

MANIFEST_FILE = "release.toml"
BUILD_FILE = "build.toml"
SCHEMA_FILE = "manifest.schema.json"

_Keys = tuple[str | int, ...]
_CATALOG = frozenset(
    [
        "errata", "volume", "mission", "host", "hosts", "instrument", "targets", "data_sets",
        "instruments", "producer", "personnel", "references", "withdrawn",
    ]
)  # fmt: skip
_KEYWORD_TABLES = ("keywords", "object_keywords")
# Each table inside one of these is a table of keywords.
_NAMED_BLOCKS = ("groups", "label_objects")
# Text under these keys ends up in a label. Other text may be a path, and is left as it is.
_PROSE = frozenset({"description", "title", "topic", *_KEYWORD_TABLES, *_NAMED_BLOCKS})
# The keys of these tables are themselves values in a label.
_NAMED_BY_KEY = (("targets",), ("references",), ("withdrawn",))
_ACCUMULATING = ("errata", "products", "documents", "personnel")


@dataclass(frozen=True)
class Release:
    """What a writer plans from. `settings` is the manifest merged over the profile's defaults."""

    manifest: Document
    profile: Profile
    input: Path
    settings: dict[str, Any]
    notes: list[Note] = field(default_factory=list)
    # Each top-level list is joined from several files: the file and position of each member.
    _origins: dict[_Keys, tuple[Document, int]] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        return self.manifest.path.absolute().parent

    @property
    def template_dirs(self) -> tuple[Path, ...]:
        return self.folder / "templates", *self.profile.template_dirs

    @property
    def carries(self) -> bool:
        """Whether the release is the previous one, plus what the manifest makes."""
        return bool(self.settings.get("carry_previous"))

    def declared_in(self, *keys: str | int) -> tuple[Document, _Keys]:
        """The file that gave a setting, and the setting's keys in that file."""
        if keys[:2] in self._origins:
            document, position = self._origins[keys[:2]]
            return document, (keys[0], position, *keys[2:])
        return self.manifest, keys

    def error(self, cause: str, *keys: str | int, mend: str | None = None) -> ArchiverError:
        """An error placed at the line of a setting."""
        document, own = self.declared_in(*keys)
        return document.error(cause, *own, mend=mend)

    def find(self, patterns: str | Sequence[str], *keys: str | int) -> list[Path]:
        """The input files that match, sorted for each pattern. Letter case is ignored.

        A pattern may match nothing only in a release that carries the last one on.
        """
        found: dict[Path, None] = {}
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            found |= dict.fromkeys(self._matches(pattern.replace("\\", "/"), keys))
        return list(found)

    def find_one(self, pattern: str, *keys: str | int) -> Path:
        paths = self.find(pattern, *keys)
        if not paths:
            raise self._no_match(pattern, keys)
        if paths[1:]:
            cause = f"'{shown(pattern)}' matches both {paths[0].name} and {paths[1].name}"
            raise self.error(cause, *keys, mend="Name one file.")
        return paths[0]

    def warn_of_hidden(self, hidden: Sequence[str], *keys: str | int) -> None:
        """Name the hidden files that a setting's pattern passed over."""
        if hidden:
            cause = (
                f"{counted(len(hidden), 'hidden file')} left out: {listed(map(shown, hidden), 4)}"
            )
            mend = "To take a hidden file or folder, write its dot in the pattern."
            self.notes.append(Note(str(self.error(cause, *keys, mend=mend)), "warning"))

    def _matches(self, pattern: str, keys: _Keys) -> list[Path]:
        paths, hidden = matching(self.input, pattern)
        self.warn_of_hidden(hidden, *keys)
        if not (paths or self.carries):
            raise self._no_match(pattern, keys)
        if not paths:
            cause = f"no file in {self.input} matches '{shown(pattern)}', so it adds no product"
            self.notes.append(Note(str(self.error(cause, *keys))))
        return paths

    def _no_match(self, pattern: str, keys: _Keys) -> ArchiverError:
        exact = self.input / pattern
        if exact.parent.is_dir():
            mend = did_you_mean(exact.name, (path.name for path in exact.parent.iterdir()))
        else:
            mend = "" if self.input.is_dir() else "That folder does not exist."
        mend += " Inputs are looked for in input/ beside the manifest, or in the folder of --input."
        cause = f"no file in {self.input} matches '{shown(pattern)}'"
        return self.error(cause, *keys, mend=mend.strip())


def load_release(path: Path, input_folder: Path | None = None) -> Release:
    manifest = load_document(path / MANIFEST_FILE if path.is_dir() else path)
    folder = manifest.path.absolute().parent
    profile = _profile_of(manifest, folder)
    schema = manifest_schema(profile)
    release = profile_defaults(manifest, profile, (input_folder or folder / "input").absolute())
    manifest.validate(schema)
    _merge_in(release, manifest)
    if "id" not in release.settings["volume"]:
        mend = 'Add a [volume] table with id = "MISSION_0001".'
        raise release.error("the volume has no id", "volume", mend=mend)
    return release


def profile_defaults(manifest: Document, profile: Profile, input_folder: Path) -> Release:
    """A release that has only what the profile and its ancestors say."""
    release = Release(manifest, profile, input_folder, {"volume": {}, "targets": {}})
    for ancestor in reversed(profile.lineage):
        if (ancestor.folder / BUILD_FILE).is_file():
            # Tests validate the built-in ones.
            optional: dict[str, Any] = {"required": []}
            schema = None if ancestor.is_built_in else manifest_schema(profile) | optional
            _merge_in(release, load_document(ancestor.folder / BUILD_FILE, schema))
    return release


def manifest_schema(profile: Profile) -> dict[str, Any]:
    """The core schema, with the sections that the profile and its ancestors add."""
    schema: dict[str, Any] = json.loads((SCHEMAS / SCHEMA_FILE).read_bytes())
    add_product_settings(schema)
    for folder in reversed(profile.folders):
        if (folder / SCHEMA_FILE).is_file():
            addition = load_document(folder / SCHEMA_FILE).data
            schema = merged(schema, {k: v for k, v in addition.items() if k != "title"})
    return schema


def creation_time(release: Release) -> tuple[Moment, bool]:
    """PRODUCT_CREATION_TIME, and whether it is fixed rather than read from the clock."""
    if "creation_time" in release.settings:
        moment = utc_moment(release.settings["creation_time"])
        if moment is None:
            mend = "Write a UTC time such as 2024-05-01T12:00:00."
            raise release.error("is not a date and time", "creation_time", mend=mend)
        return Moment(moment if "T" in moment else f"{moment}T00:00:00.000"), True
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        now = datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)
    except (ValueError, OverflowError, OSError):
        cause = f"SOURCE_DATE_EPOCH is '{shown(epoch or '')}', which is not a time"
        raise ArchiverError(cause, mend="Set it to whole seconds since 1970.") from None
    return Moment(f"{now:%Y-%m-%dT%H:%M:%S}.000"), bool(epoch)


def merged(
    base: Mapping[str, Any], over: Mapping[str, Any], *, of_keywords: bool = False
) -> dict[str, Any]:
    """`over` laid on `base`, table by table. A keyword's value is replaced whole.

    `of_keywords` says that each table inside is one of keywords.
    """
    result = dict(base)
    for key, value in over.items():
        under = result.get(key)
        if not (isinstance(value, Mapping) and isinstance(under, Mapping)):
            result[key] = value
        elif of_keywords or key in _KEYWORD_TABLES:
            result[key] = {**under, **value}
        else:
            result[key] = merged(under, value, of_keywords=key in _NAMED_BLOCKS)
    return result


def _profile_of(manifest: Document, folder: Path) -> Profile:
    name = manifest.data.get("profile", "pds3")
    if not isinstance(name, str):
        raise manifest.error("must be text in quotes", "profile")
    try:
        return load_profile(name, folder)
    except ArchiverError as error:
        if error.path:
            raise
        raise manifest.error(error.cause, "profile", mend=error.mend) from None


def _merge_in(release: Release, document: Document) -> None:
    cleaner = _Cleaner(document, release.notes)
    data = {key: cleaner.clean(value, (key,)) for key, value in document.data.items()}
    for key in _ACCUMULATING:
        earlier, own = release.settings.get(key, []), data.get(key, [])
        release._origins.update({(key, len(earlier) + n): (document, n) for n in range(len(own))})
        data[key] = earlier + own
    # The first target is the default one, so a later file's targets come first.
    targets = dict.fromkeys(data.get("targets", {})) | release.settings.get("targets", {})
    release.settings["targets"] = {name: facts or {} for name, facts in targets.items()}
    release.settings.update(merged(release.settings, data))


@dataclass(frozen=True)
class _Cleaner:
    """Makes one file's text fit for labels, while its line numbers are still known."""

    document: Document
    notes: list[Note]

    def clean(self, value: Any, keys: _Keys) -> Any:
        if keys == ("pds4",):  # None of it goes into a PDS3 label.
            return value
        in_catalog = keys[0] in _CATALOG
        is_prose = in_catalog or not _PROSE.isdisjoint(keys[:1] + keys[2:])
        if in_catalog and keys[0] != "withdrawn" and str(keys[-1]).endswith("_date"):
            return self._date(value, keys)
        if isinstance(value, list):
            return [self.clean(member, (*keys, n)) for n, member in enumerate(value)]
        if isinstance(value, dict):
            if is_prose and value.keys() == {"file"}:
                return self._text(self._file(value["file"], keys), keys)
            table = {key: self.clean(member, (*keys, key)) for key, member in value.items()}
            if keys in _NAMED_BY_KEY:
                return {self._text(key, (*keys, key)): member for key, member in table.items()}
            is_block = len(keys) > 3 and keys[-2] in _NAMED_BLOCKS
            return self._keywords(table, keys) if is_block or keys[-1] in _KEYWORD_TABLES else table
        return self._text(value, keys) if is_prose and isinstance(value, str) else value

    def _date(self, value: object, keys: _Keys) -> str:
        if isinstance(value, str) and value in PLACEHOLDERS:
            return value
        if moment := utc_moment(value):
            return Moment(moment[:10])
        mend = 'Write a date such as 2024-05-01, or "UNK" or "N/A".'
        raise self.document.error("is not a date", *keys, mend=mend)

    def _file(self, name: object, keys: _Keys) -> str:
        path = self.document.path.parent / str(name).replace("\\", "/")
        if not path.is_file():
            mend = f"The path is taken from the folder of {self.document.path.name}."
            raise self.document.error(f"{path} does not exist", *keys, mend=mend)
        warnings: list[Any] = []
        text = read_text(path, warnings=warnings)
        if not text.strip():
            mend = "Write the text there, or leave the key out."
            raise self.document.error(f"{path} is empty", *keys, mend=mend)
        self.notes.extend(Note(str(warning), "warning") for warning in warnings)
        return text

    def _text(self, text: str, keys: _Keys) -> str:
        if not text.isascii() or not text.replace("\n", "").isprintable():
            warnings: list[Any] = []
            place = self.document.error("", *keys).place
            text = to_ascii(text, path=self.document.path, place=place, warnings=warnings)
            self.notes.extend(Note(str(warning), "warning") for warning in warnings)
        if '"' in text and keys[0] not in ("errata", "withdrawn"):
            cause = "double quotes are written as apostrophes: a label's text cannot hold them"
            self.notes.append(Note(str(self.document.error(cause, *keys))))
            text = text.replace('"', "'")
        lines = textwrap.dedent(text.expandtabs()).strip("\n").split("\n")
        return "\n".join(line.rstrip() for line in lines)

    def _keywords(self, table: dict[str, Any], keys: _Keys) -> dict[str, Any]:
        for key, value in table.items():
            try:
                refuse_derived({key: value})
                if not (isinstance(value, dict) and "field" in value):
                    format_statement(key.upper(), label_value(key.upper(), value, {}))
            except ArchiverError as error:
                raise self.document.error(error.cause, *keys, key, mend=error.mend) from None
        return {key.upper(): value for key, value in table.items()}
