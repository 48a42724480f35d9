"""Parses the values of `archiver product`'s options into keywords and column settings."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import READ_OPTIONS_SCHEMA, name_key, to_ascii
from archiver.inputs.rasters import ARRAY_READ_SETTINGS
from archiver.odl import PLACEHOLDERS, decode, parse
from archiver.profiles import Profile
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.tables.spec import COLUMN_SCHEMA

_NUMBER = r"[+-]?(?:0|[1-9]\d*|\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LITERAL = re.compile(rf'{_NUMBER}(?: *<[^<>]+>)?|(?:2|8|16)#[0-9A-Fa-f]+#|"[^"]*"')
_COLLECTION = re.compile(r'[({](?:"[^"]*"|[^"])*[)}]')
_VERBATIM = re.compile(r"\"[^\"]*\"|'[^']*'|<[^<>]*>|#\w+#|(?<=[\d.])e(?=[+-]?\d)")
_LOWER_CASE_WORD = re.compile("[a-z]")
_COLUMN_SETTINGS = {
    key: rule["type"]
    for key, rule in COLUMN_SCHEMA["properties"].items()
    if key not in ("source", "keywords", "bit_columns")
}
READ_SETTINGS = {
    key: rule
    for key, rule in (READ_OPTIONS_SCHEMA["properties"] | ARRAY_READ_SETTINGS).items()
    if key != "types"  # --type sets the column's data_type instead.
}
_RENAMED_FLAGS = {"units": "input-unit", "times": "time"}
_FLAGS = {*READ_SETTINGS, "name", "overwrite", "format", "object", "sampling_column"}
_ARRAY_FLAGS = {"sample_type", "bit_depth", "missing_constant", "physical", "rounded"}
_SETTING = re.compile(r'\b(\w+) = (\{[^{}]*\}|\[[^\]]*\]|"[^"]*"|-?\w+(?:[.+-]\w+)*)')


def split(assignment: str, form: str) -> tuple[str, str]:
    key, sign, value = assignment.partition("=")
    if not (sign and key.strip()):
        raise ArchiverError(f"'{shown(assignment)}' is not of the form {form}")
    return key.strip(), value.strip()


def keyword_values(assignments: Iterable[str], profile: Profile) -> dict[str, Any]:
    """Values as a label spells them; what is neither a number nor a list is text."""
    pairs = (split(assignment, "KEYWORD=VALUE") for assignment in assignments)
    return {
        key.upper(): keyword_value(key.rpartition(".")[2], text, profile) for key, text in pairs
    }


def keyword_value(key: str, text: str, profile: Profile) -> Any:
    """The value that the text spells for this keyword."""
    if text.upper() in PLACEHOLDERS:
        return text.upper()
    definition = profile.keyword_table().definition(key.upper())
    # A clock count or an id keeps its digits as they were typed.
    is_text = definition and definition.schema.get("type") == "string" and text[:1] != '"'
    is_literal = _is_collection(text, key) or (_LITERAL.fullmatch(text) and not is_text)
    return decode(to_ascii(text, place=key)) if is_literal else text


def _is_collection(text: str, key: str) -> bool:
    """Whether it is a sequence or a set as a label spells one, and not a remark in brackets."""
    if not _COLLECTION.fullmatch(text) or _LOWER_CASE_WORD.search(_VERBATIM.sub("", text)):
        return False
    return not parse(f"VALUE = {to_ascii(text, place=key)}\r\nEND\r\n").faults


def entry_settings(options: Mapping[str, Any], is_array: bool) -> dict[str, Any]:
    """The command's options as the settings of a manifest's entry."""
    own = {key: value for key, value in options.items() if key not in READ_SETTINGS}
    read = _read_settings({key: options[key] for key in READ_SETTINGS})
    units, constant = own.pop("own_units"), own["missing_constant"]
    if is_array:
        if len(units) > 1 or len(read.get("missing", ())) > (constant is None):
            raise ArchiverError("an array has one unit and one missing constant")
        own["unit"], units = next(iter(units), None), ()
        constant = read.pop("missing", [constant])[0]
    by_column = {"unit": units, "description": own.pop("texts"), "data_type": own.pop("data_types")}
    renamed = {
        "columns": column_settings(own.pop("of_columns"), by_column),
        "label": "attached" if own.pop("attached") else "detached",
        "time_column": own.pop("times_from"),
    }
    return (
        own
        | renamed
        | {
            "read": read,
            "object": own["object"] and own["object"].upper(),
            "cards": dict(split(assignment, "KEYWORD=CARD") for assignment in own["cards"]),
            "structure": own["structure"] and {"file": own["structure"]},
            "band_bin": own["band_bin"] and {"input": own["band_bin"]},
            "missing_constant": constant and _number("missing_constant", constant),
        }
    )


def _read_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The read settings that were given, in the forms that their schema has."""
    settings = {}
    for key, given in options.items():
        if given is None or given == ():
            continue
        rule = READ_SETTINGS[key]
        if rule.get("type") == "object":
            given = _by_column(given, rule["additionalProperties"].get("type") == "array")
        elif rule.get("type") == "array" and isinstance(given, str):
            given = given.split(",")
            if rule["items"].get("type") == "integer":
                given = [_whole(key, text) for text in given]
        settings[key] = given
    return settings


def _by_column(assignments: Iterable[str], takes_several: bool) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for column, text in (split(assignment, "COLUMN=VALUE") for assignment in assignments):
        values[column] = [*values.get(column, ()), text] if takes_several else text
    return values


def _whole(key: str, text: str) -> int:
    if not text.strip().isdecimal():
        raise ArchiverError(f"{key} must be whole numbers, not '{shown(text)}'")
    return int(text)


def _number(setting: str, text: str) -> int | float:
    """An integer if it is spelt as one, so that no digit is lost."""
    if not re.fullmatch(_NUMBER, text):
        raise ArchiverError(f"{setting} must be a number, not '{shown(text)}'")
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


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
        return _number(setting, text)
    if "string" not in kind:
        raise ArchiverError(f"{setting} must be of type {kind}, not '{shown(text)}'")
    return text


def flag_of(setting: str) -> str:
    """The option that gives a setting."""
    return f"--{_RENAMED_FLAGS.get(setting) or setting.replace('_', '-')}"


def with_flags(advice: str, is_array: bool = False) -> str:
    """Advice that names a manifest's settings, reworded for the command line."""

    def reworded(match: re.Match[str]) -> str:
        setting, value = match.groups()
        if setting in ("rounded", "convert") and not is_array:
            return f"--column NAME.{setting}={value}"
        if setting not in _FLAGS and not (is_array and setting in _ARRAY_FLAGS):
            return match[0]
        if value[0] == "{":
            column, _, value = value[1:-1].partition("=")
            column, value = column.strip(' "'), value.strip(' "[]')
            value = f'"{column}={value}"'
        elif value[0] == "[" and setting != "missing":
            value = '"' + re.sub(r'"|(?<=,) ', "", value[1:-1]) + '"'
        value = value.strip("[]")
        value = value.strip('"') if re.fullmatch(r'"\w[\w=,-]*"|"-\w+"', value) else value
        return f"{flag_of(setting)} {value}".removesuffix(" true")

    return _SETTING.sub(reworded, advice)
