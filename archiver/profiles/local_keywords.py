"""Turns a profile's own keywords into definitions for a volume's DOCUMENT/PDSDD.FUL."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from archiver.odl import Symbol, ValueSet

_GENERAL_TYPES = {"string": "CHARACTER", "integer": "INTEGER", "number": "REAL"}
_FORMATS = {"date-time": "TIME", "time": "TIME", "based": "NON_DECIMAL"}
_BOUNDS = {
    "minimum": "MINIMUM",
    "maximum": "MAXIMUM",
    "minLength": "MINIMUM_LENGTH",
    "maxLength": "MAXIMUM_LENGTH",
}


class LocalKeyword(NamedTuple):
    """A keyword's name, and the statements of its ELEMENT_DEFINITION object in order."""

    name: str
    statements: dict[str, object]


def local_keyword(name: str, schema: Mapping[str, Any]) -> LocalKeyword:
    general = _FORMATS.get(schema.get("format", "")) or _GENERAL_TYPES.get(str(schema.get("type")))
    closed = schema.get("enum", [schema["const"]] if "const" in schema else [])
    values = closed or schema.get("examples", ())
    bounds = {keyword: schema[key] for key, keyword in _BOUNDS.items() if key in schema}
    if values:
        standard = "STATIC" if closed else "DYNAMIC"
    else:
        standard = "RANGE" if bounds.keys() & {"MINIMUM", "MAXIMUM"} else "NONE"
    statements: dict[str, object] = {
        "NAME": name,
        "STATUS_TYPE": Symbol("PROPOSED"),
        "GENERAL_DATA_TYPE": Symbol(general or "CONTEXT_DEPENDENT"),
        "UNIT_ID": schema.get("unit", Symbol("NONE")),
        "STANDARD_VALUE_TYPE": Symbol(standard),
        **bounds,
        "DESCRIPTION": schema.get("description", "UNK").replace('"', "'"),
    }
    if values:
        statements["STANDARD_VALUE_SET"] = ValueSet(map(str, values))
    return LocalKeyword(name, statements)
