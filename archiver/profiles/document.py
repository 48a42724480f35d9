"""Reads TOML and JSON files in any usual encoding, and reports faults by line and key."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.profiles.key_lines import KeyPath, key_lines
from archiver.wording import counted, did_you_mean, listed, shown

if TYPE_CHECKING:
    from jsonschema import ValidationError

FORMAT_VERSION = 1

_MOST_FAULTS = 10
# Western text has its accented letters singly; other scripts, and damaged UTF-8, have runs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_KINDS = {
    "array": "a list in [brackets]",
    "boolean": "true or false",
    "integer": "a whole number",
    "number": "a number",
    "object": "a table",
    "string": "text in quotes",
}
_BOUNDS = {
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "exclusiveMinimum": "must be above {}",
    "exclusiveMaximum": "must be below {}",
    "minLength": "must have {} or more characters",
    "maxLength": "must have at most {} characters",
    "minItems": "must have {} or more members",
    "maxItems": "must have at most {} members",
    "minProperties": "must have {} or more keys",
    "pattern": "must match {}",
}

_Fault = tuple[KeyPath, str, str | None]


@dataclass(frozen=True, eq=False)
class Document:
    """A parsed TOML or JSON file that can give the line of any key."""

    path: Path
    text: str
    data: dict[str, Any]

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return key_lines(self.text)

    def line_of(self, *keys: str | int) -> int | None:
        """The line of a key or, if it is absent, of the nearest table that would hold it."""
        prefixes = (keys[:length] for length in range(len(keys), 0, -1))
        return next((self._lines[prefix] for prefix in prefixes if prefix in self._lines), None)

    def error(self, cause: str, *keys: str | int, mend: str | None = None) -> ArchiverError:
        """An error placed at a key: `raise document.error("...", "products", 2, "input")`."""
        line = self.line_of(*keys)
        dotted = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{shown(k)}" for k in keys)
        place = ", ".join(filter(None, (f"line {line}" if line else "", dotted.removeprefix("."))))
        return ArchiverError(cause, path=self.path, place=place or None, mend=mend)

    def validate(self, schema: Path | Mapping[str, Any], *keys: str | int) -> None:
        """Raise one error listing the departures from a JSON Schema, of all or of one table."""
        from jsonschema import Draft202012Validator, FormatChecker

        part: Any = self.data
        for key in keys:
            part = part[key]
        _refuse_newer(self, part, keys)
        rules = json.loads(schema.read_bytes()) if isinstance(schema, Path) else schema
        validator = Draft202012Validator(rules, format_checker=FormatChecker(["regex"]))
        faults = {
            ((*keys, *where), cause, mend): None
            for error in validator.iter_errors(part)
            for where, cause, mend in _explain(error)
        }
        ordered = sorted(faults, key=lambda fault: self.line_of(*fault[0]) or 0)
        errors = [self.error(cause, *where, mend=mend) for where, cause, mend in ordered]
        if errors:
            first, *rest = errors[:_MOST_FAULTS]
            more = [str(error) for error in rest]
            if len(errors) > _MOST_FAULTS:
                more.append(f"and {counted(len(errors) - _MOST_FAULTS, 'more fault')}")
            first.mend = "\n".join(filter(None, [first.mend, *more])) or None
            raise first


def load_document(
    path: str | os.PathLike[str], schema: Path | Mapping[str, Any] | None = None
) -> Document:
    """Read TOML (JSON if the name ends in .json), and validate it if a schema is given."""
    path = Path(path)
    try:
        text = decode_text(path.read_bytes())
        data = json.loads(text) if path.suffix.lower() == ".json" else tomllib.loads(text)
    except OSError as error:
        raise ArchiverError(
            f"cannot be read: {error.strerror}", path=path, mend="Check the path."
        ) from None
    except (ValueError, RecursionError) as error:
        raise _syntax_error(path, error) from None
    if not isinstance(data, dict):
        raise ArchiverError("must hold one JSON object, in {braces}", path=path)
    document = Document(path, text, data)
    _refuse_newer(document, data, ())
    if schema is not None:
        document.validate(schema)
    return document


def decode_text(raw: bytes) -> str:
    """Text saved as UTF-8, UTF-16 or Windows-1252, with any line end, as LF text.

    Raises UnicodeDecodeError rather than read another code page as Windows-1252.
    """
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16")
    elif b"\0" in raw[:2]:
        text = raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            if _NOT_WESTERN.search(raw):
                raise
            text = raw.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _refuse_newer(document: Document, table: object, keys: KeyPath) -> None:
    version = table.get("format_version") if isinstance(table, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = f"is in format {version}, and this archiver reads format {FORMAT_VERSION}"
        raise document.error(cause, *keys, "format_version", mend="Upgrade archiver.")


def _syntax_error(path: Path, error: Exception) -> ArchiverError:
    if isinstance(error, UnicodeDecodeError):
        line = error.object.count(b"\n", 0, error.start) + 1
        cause = "is not text in UTF-8, UTF-16 or Windows-1252"
        return ArchiverError(cause, path=path, place=f"line {line}", mend="Save it as UTF-8.")
    if isinstance(error, json.JSONDecodeError):
        place = f"line {error.lineno}, column {error.colno}"
        return ArchiverError(f"is not valid JSON: {error.msg}", path=path, place=place)
    cause, _, place = str(error).removesuffix(")").partition(" (at ")
    mend = 'Each line is key = value, with text in straight quotes: title = "Mars".'
    if "\\" in cause or "hex" in cause:
        mend = "Write a path with forward slashes, or put it in 'single quotes'."
    elif "overwrite" in cause or "twice" in cause:
        mend = "Give each key and [table] once; a table that repeats is written [[table]]."
    return ArchiverError(f"is not valid TOML: {cause}", path=path, place=place or None, mend=mend)


def _explain(error: "ValidationError") -> Iterator[_Fault]:
    """Yield the key, cause and mend of a schema violation, in the user's terms."""
    where: KeyPath = tuple(error.absolute_path)
    check, found = str(error.validator), error.instance
    if "propertyNames" in error.absolute_schema_path:
        where = (*where, str(found))
    schema: Any = error.schema
    wanted: Any = error.validator_value
    about = schema.get("description") if isinstance(schema, dict) else None
    if check in ("additionalProperties", "required"):
        yield from _explain_keys(check, where, found, schema)
    elif check in ("anyOf", "oneOf") and error.context:
        yield from _explain_alternatives(error, about)
    elif check == "type":
        yield where, f"must be {_kinds([wanted])}, not {_value(found)}", about
    elif check in ("enum", "const"):
        choices = [str(choice) for choice in (wanted if check == "enum" else [wanted])]
        if isinstance(found, str) and found in choices:
            yield where, f"{_value(found)} must not be in quotes", None
            return
        mend = f"{did_you_mean(str(found), choices)} Use one of: {listed(choices, 20)}."
        yield where, f"{_value(found)} is not a valid value", mend.strip()
    elif check == "format":
        yield where, f"is not a regular expression: {error.cause}", about
    elif check in _BOUNDS:
        yield where, f"{_value(found)} {_BOUNDS[check].format(wanted)}", about
    else:
        yield where, shown(error.message, 200), about


def _explain_keys(check: str, where: KeyPath, table: Any, schema: Any) -> Iterator[_Fault]:
    known = schema.get("properties", {})
    patterns = schema.get("patternProperties", {})
    unknown = {
        key: did_you_mean(key, known)
        for key in table
        if key not in known and not any(re.search(pattern, key) for pattern in patterns)
    }
    if check == "additionalProperties":
        for key, guess in unknown.items():
            yield (*where, key), "unknown key", guess or f"The keys here are: {listed(known, 30)}."
        return
    # A misspelt key is one fault, not an unknown key and a missing one.
    guesses = unknown.values() if schema.get("additionalProperties") is False else ()
    for key in schema["required"]:
        if key not in table and did_you_mean(key, [key]) not in guesses:
            about = known.get(key, {}).get("description", "")
            yield where, f"the key '{key}' is missing", f"Add it. {about}".strip()


def _explain_alternatives(error: "ValidationError", about: str | None) -> Iterator[_Fault]:
    """Explain the one alternative that the value's type selects, or else the choice of them."""
    branches: dict[object, list[ValidationError]] = {}
    for cause in error.context:
        branches.setdefault(cause.relative_schema_path[0], []).append(cause)
    mistyped = [c for c in error.context if c.validator == "type" and not c.relative_path]
    fitting = [causes for causes in branches.values() if not any(c in mistyped for c in causes)]
    where = tuple(error.absolute_path)
    if not fitting:
        kinds = _kinds([cause.validator_value for cause in mistyped])
        yield where, f"must be {kinds}, not {_value(error.instance)}", about
    elif len(fitting) > 1 and all(cause.validator == "required" for cause in error.context):
        options: list[Any] = [causes[0].validator_value for causes in fitting]
        yield where, "needs " + " or ".join(" and ".join(keys) for keys in options), about
    else:
        for cause in min(fitting, key=len):
            yield from _explain(cause)


def _kinds(types: list[Any]) -> str:
    names = [name for entry in types for name in ([entry] if isinstance(entry, str) else entry)]
    return " or ".join(dict.fromkeys(_KINDS.get(name, name) for name in names))


def _value(found: object) -> str:
    if isinstance(found, dict | list):
        return "a table" if isinstance(found, dict) else "a list"
    if isinstance(found, bool):
        return str(found).lower()
    return f"'{shown(found)}'" if isinstance(found, str) else shown(str(found))
