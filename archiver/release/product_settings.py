"""The JSON Schema of a manifest's [[products]], [types] and [[documents]] tables.

schemas/product_settings.json lists each setting once, under what it applies to: an object, its
samples, a container, a file's contents, a file, a product or a document.
"""

import json
from typing import Any

from archiver.inputs import READ_OPTIONS_SCHEMA
from archiver.inputs.rasters import ARRAY_READ_SETTINGS
from archiver.labelling import LAYOUT_SCHEMA
from archiver.resources import SCHEMAS
from archiver.writers.tables import COLUMN_SCHEMA

Schema = dict[str, Any]

_INPUT = {"input": {"$ref": "#/$defs/inputs"}}
_SIDE_INPUT = {"input": {"type": "string", "minLength": 1}}
_OF_LINE_TABLE = ("read", "columns", "other_columns", "object", "description", "structure")


def add_product_settings(schema: Schema) -> None:
    """Add those tables to the schema of the rest of the manifest."""
    settings = json.loads((SCHEMAS / "product_settings.json").read_bytes())
    of_object = settings["object"] | settings["samples"]
    of_file = settings["file"] | settings["contents"] | of_object
    of_product = of_file | settings["product"]
    files = {"type": "array", "items": _table(_INPUT | of_file, required=["input"]), "minItems": 1}
    product = _table(
        _INPUT | {"files": files, "type": {"type": "string"}} | of_product,
        anyOf=[{"required": ["input"]}, {"required": ["files"]}],
    )
    schema["properties"] |= {
        "types": {
            "type": "object",
            "additionalProperties": _table({"match": {"type": "object"}} | of_product),
        },
        "products": _list(product, "Write each entry as a [[products]] table."),
        "documents": _list(
            _table(settings["document"], required=["file"]),
            "Write each document as a [[documents]] table.",
        ),
    }
    schema["$defs"] |= settings["$defs"] | {
        "read": _table(READ_OPTIONS_SCHEMA["properties"] | ARRAY_READ_SETTINGS),
        "layout": LAYOUT_SCHEMA,
        "container": _table(settings["container"], required=["name", "columns"]),
        "container_settings": _table(settings["container"], required=["columns"]),
        "object_settings": _table(settings["contents"] | of_object),
        "further_object": _table(_SIDE_INPUT | of_object),
        "line_table": _table(_SIDE_INPUT | {key: of_object[key] for key in _OF_LINE_TABLE}),
        "suffix_plane": _table(_of_suffix_plane(settings), required=["name"]),
        "column": COLUMN_SCHEMA,
        "column_settings": {key: rule for key, rule in COLUMN_SCHEMA.items() if key != "required"},
    }


def _of_suffix_plane(settings: Schema) -> Schema:
    own = {"name": {"type": "string", "minLength": 1}, "axis": {"type": "string"}}
    return own | _SIDE_INPUT | {"read": settings["object"]["read"]} | dict(settings["samples"])


def _table(properties: Schema, **rules: Any) -> Schema:
    return {"type": "object", **rules, "additionalProperties": False, "properties": properties}


def _list(item: Schema, description: str) -> Schema:
    return {"type": "array", "description": description, "items": item}
