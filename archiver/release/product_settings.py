"""The JSON Schema of a manifest's [[products]], [types] and [[documents]] tables.

schemas/product_settings.json lists each setting once, under what it applies to: an object, a
file, a product or a document.
"""

import json
from typing import Any

from archiver.inputs import READ_OPTIONS_SCHEMA
from archiver.resources import SCHEMAS
from archiver.writers.tables import COLUMN_SCHEMA

Schema = dict[str, Any]

_INPUT = {"input": {"$ref": "#/$defs/inputs"}}


def add_product_settings(schema: Schema) -> None:
    """Add those tables to the schema of the rest of the manifest."""
    settings = json.loads((SCHEMAS / "product_settings.json").read_bytes())
    of_file = settings["file"] | settings["object"]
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
        "read": READ_OPTIONS_SCHEMA,
        "column": COLUMN_SCHEMA,
        "column_settings": {key: rule for key, rule in COLUMN_SCHEMA.items() if key != "required"},
    }


def _table(properties: Schema, **rules: Any) -> Schema:
    return {"type": "object", **rules, "additionalProperties": False, "properties": properties}


def _list(item: Schema, description: str) -> Schema:
    return {"type": "array", "description": description, "items": item}
