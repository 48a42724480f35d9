"""Parses the values of `archiver product`'s options into keywords and column settings."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import READ_OPTIONS_SCHEMA, name_key, to_ascii
from archiver.odl import PLACEHOLDERS, decode
from archiver.profiles import Profile
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.tables.spec import COLUMN_SCHEMA

_NUMBER = r"[+-]?(?:0|[1-9]\d*|\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LITERAL = re.compile(rf'{_NUMBER}(?: *<[^<>]+>)?|(?:2|8|16)#[0-9A-Fa-f]+#|"[^"]*"')
_COLLECTION = re.compile(r'[({](?:"[^"]*"|[^"])*[)}]')
_COLUMN_SETTINGS = {
    key: rule["type"]
    for key, rule in COLUMN_SCHEMA["properties"].items()
    if key not in ("source", "keywords", "bit_columns")
}
_FLAGS = {*READ_OPTIONS_SCHEMA["properties"], "name", "overwrite"}


def split(assignment: str, form: str) -> tuple[str, str]:
    key, sign, value = assignment.partition("=")
    if not (sign and key.strip()):
        raise ArchiverError(f"'{shown(assignment)}' is not of the form {form}")
    return key.strip(), value.strip()


def keyword_values(assignments: Iterable[str], profile: Profile) -> dict[str, Any]:
    """Values as a label spells them; what is neither a number nor a list is text."""
    values = {}
    for key, text in (split(assignment, "KEYWORD=VALUE") for assignment in assignments):
        definition = profile.keyword_table().definition(key.upper())
        # A clock count or an id keeps its digits as they were typed.
        is_text = definition and definition.schema.get("type") == "string" and text[:1] != '"'
        is_literal = _COLLECTION.fullmatch(text) or (_LITERAL.fullmatch(text) and not is_text)
        value = decode(to_ascii(text, place=key)) if is_literal else text
        values[key.upper()] = text.upper() if text.upper() in PLACEHOLDERS else value
    return values


def column_settings(
    general: Iterable[str], particular: Mapping[str, Iterable[str]]
) -> dict[str, dict[str, Any]]:
    """From COLUMN.SETTING=VALUE, and from COLUMN=VALUE for each setting that has its own option."""
    triples = []
    for setting, assignments in particular.items():
        pairs = (split(assignment, "COLUMN=VALUE") for assignment in assignments)
        triples += [(column, setting, text) for column, text in pairs]
    for assignment in general:
        target, text = split(assignment, "COLUMN.SETTING=VALUE")
        column, _, setting = target.rpartition(".")
        if not column or setting not in _COLUMN_SETTINGS:
            mend = f"{did_you_mean(setting, _COLUMN_SETTINGS)} The settings: "
            mend += listed(_COLUMN_SETTINGS, 20)
            cause = f"'{shown(assignment)}' is not of the form COLUMN.SETTING=VALUE"
            raise ArchiverError(cause, mend=f"{mend.strip()}.")
        triples.append((column, setting, text))
    columns: dict[str, dict[str, Any]] = {}
    spellings: dict[str, str] = {}
    for column, setting, text in triples:
        column = spellings.setdefault(name_key(column), column)
        columns.setdefault(column, {})[setting] = _typed(setting, text)
    return columns


def _typed(setting: str, text: str) -> Any:
    kind = _COLUMN_SETTINGS[setting]
    if kind == "boolean" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if kind != "string" and re.fullmatch(_NUMBER, text):
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    if "string" not in kind:
        raise ArchiverError(f"{setting} must be of type {kind}, not '{shown(text)}'")
    return text


def with_flags(advice: str) -> str:
    """Advice that names a manifest's settings, reworded for the command line."""

    def flag(match: re.Match[str]) -> str:
        if match[1] == "rounded":
            return "--column NAME.rounded=true"
        if match[1] not in _FLAGS:
            return match[0]
        value = match[2].strip("[]")
        value = value if not re.fullmatch(r'"[\w-]+"', value) else value.strip('"')
        return f"--{match[1].replace('_', '-')} {value}".removesuffix(" true")

    return re.sub(r'\b(\w+) = (\[[^\]]*\]|"[^"]*"|\w+)', flag, advice)
