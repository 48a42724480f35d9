"""Works out, for one input of a [[products]] entry, its product's name, type and format."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.layout.folders import INFO_FILES
from archiver.naming import Grammar, Name
from archiver.release.conventions import file_name, filled, product_types
from archiver.release.entry_settings import (
    EXTENSIONS,
    KEPT,
    Entry,
    applicable,
    document_extension,
    format_of,
)
from archiver.release.manifest import Release, merged
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.copies import DOCUMENT_FORMATS
from archiver.writers.structures import ExistingStructure

# The format that a name's extension implies.
_FORMATS = {"TAB": "ascii", "CSV": "spreadsheet", "DAT": "binary", "TXT": "text"}
# Settings that the plan uses up. A job without them is unchanged when a pattern is widened.
_SPENT = ("input", "match", "input_pattern", "fields")


@dataclass(frozen=True, eq=False, slots=True)
class NamedInput:
    """An input, the name of the file made from it, and its settings.

    `source` is a file's Path, or data in memory. `fields` are the input's stem and the groups of
    `input_pattern` that the name does not hold.
    """

    source: Any
    name: str
    entry: Mapping[str, Any]
    fields: Mapping[str, str] = field(default_factory=dict)
    file_keywords: Mapping[str, Any] = field(default_factory=dict)
    # Whether the user wrote the version in the name, instead of leaving it to the grammar.
    fixed_version: bool = False


def name_input(
    release: Release,
    path: Path,
    entry: Entry,
    structure_of: Callable[[Entry], ExistingStructure | None],
) -> NamedInput:
    """The input with its name, and with its entry's settings laid over those of its type."""
    grammar, types = release.profile.grammar, product_types(release.settings)
    own = _own_name(grammar, path)
    settings = _typed(types, entry, entry.get("type"))
    if "type" not in entry:
        known = (own.codes if own else {}) | _groups(settings, path) | settings.get("fields", {})
        settings = _typed(types, entry, _matching_type(types, known))
    groups = {"stem": re.sub(r"\W", "_", path.stem).upper()} | _groups(settings, path)
    structure = structure_of(settings)
    default = structure.form if structure else _default_format(path, own, settings)
    settings["format"] = format_of(settings, default)
    extension = EXTENSIONS.get(settings["format"]) or document_extension(path)
    if settings["format"] == KEPT and "format" in entry:
        mend = "Leave out format: a file that is kept has its own."
        raise ArchiverError("an entry cannot have both keep and format", mend=mend)
    named_groups = {key: text for key, text in groups.items() if grammar and key in grammar.fields}
    name: str | dict[str, Any]
    if "name" in settings or not ("fields" in settings or named_groups):
        name = filled(settings.get("name", "{stem}"), (own.codes if own else {}) | groups)
        name = name if "." in name else f"{name}.{extension}"
    else:
        name = (own.codes if own else {}) | named_groups
        name |= {"extension": extension} if grammar and "extension" in grammar.fields else {}
        for key, value in settings.get("fields", {}).items():
            name[key] = filled(value, groups) if isinstance(value, str) else value
    fixed_version = isinstance(name, str) or "version" in name
    try:
        name = file_name(name, release.profile)
        if grammar and settings.get("folder", "").partition("/")[0].upper() not in INFO_FILES:
            codes = _valid(grammar, name).codes
            if "type" not in settings and (found := _matching_type(types, codes)):
                settings = _typed(types, entry, found) | {"format": settings["format"]}
    except ArchiverError as error:
        raise ArchiverError(f"{path.name}: {error.cause}", mend=error.mend) from None
    extra = {key: text for key, text in groups.items() if key not in named_groups}
    settings = {key: value for key, value in settings.items() if key not in _SPENT}
    settings = applicable(settings, inherited=types["default"])
    return NamedInput(path, name, settings, extra, fixed_version=fixed_version)


def _typed(
    types: Mapping[str, Mapping[str, Any]], entry: Mapping[str, Any], name: str | None
) -> dict[str, Any]:
    if name is None:
        return merged(types["default"], entry)
    if name not in types:
        mend = f"{did_you_mean(name, types)} The types are: {listed(types, 20)}."
        raise ArchiverError(f"there is no type '{shown(name)}'", mend=mend.strip())
    return merged(types[name], entry) | {"type": name}


def _matching_type(types: Mapping[str, Mapping[str, Any]], codes: Mapping[str, Any]) -> str | None:
    """Of the types whose `match` the fields meet, the one that asks the most."""

    def plain(code: object) -> str:
        return str(code).upper().strip("_").lstrip("0")

    def meets(key: str, wanted: Any) -> bool:
        choices = wanted if isinstance(wanted, list) else [wanted]
        return key in codes and plain(codes[key]) in map(plain, choices)

    asked = {name: settings.get("match", {}) for name, settings in types.items()}
    fitting = [
        name for name, match in asked.items() if match and all(map(meets, match, match.values()))
    ]
    return max(fitting, key=lambda name: len(asked[name]), default=None)


def _own_name(grammar: Grammar | None, path: Path) -> Name | None:
    """The input's name, if it follows the profile's rule but perhaps for its extension."""
    for extension in (document_extension(path), *_FORMATS, "IMG", "QUB") if grammar else ():
        text = f"{path.stem}.{extension}".upper()
        # A name that fits no form is slow to explain, and no explanation is wanted here.
        if grammar and any(form.cut(text) for form in grammar.forms):
            name = grammar.parse(text)
            if name.ok:
                return name
    return None


def _default_format(path: Path, own: Name | None, settings: Mapping[str, Any]) -> str:
    extension = document_extension(path)
    asked = (
        settings.get("fields", {}).get("extension") or settings.get("name", "").partition(".")[2]
    )
    target = str(asked).upper() or (own.text.rpartition(".")[2] if own else "")
    if target in _FORMATS:
        return _FORMATS[target]
    is_document = extension in DOCUMENT_FORMATS and extension not in ("TXT", "ASC")
    return "document" if is_document else "ascii"


def _groups(settings: Mapping[str, Any], path: Path) -> dict[str, str]:
    pattern = settings.get("input_pattern")
    if pattern is None:
        return {}
    try:
        match = re.search(pattern, path.name, re.IGNORECASE)
    except re.error as error:
        raise ArchiverError(f"input_pattern is not a regular expression: {error}") from None
    if match is None:
        mend = "Widen input_pattern, or narrow input."
        raise ArchiverError(f"{path.name} does not match input_pattern {pattern}", mend=mend)
    return {key: text for key, text in match.groupdict().items() if text is not None}


def _valid(grammar: Grammar, text: str) -> Name:
    name = grammar.parse(text)
    for fault in name.faults:
        if fault.is_error:
            mend = f"{fault.hint} Rename the input, or give the entry a name or fields."
            raise ArchiverError(f"{text} is not a {grammar.title}: {fault.message}", mend=mend)
    return name
