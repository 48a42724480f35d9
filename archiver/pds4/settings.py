"""The `[pds4]` settings: those of a profile's pds4.toml, with the user's laid over them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from archiver.profiles import Document, Profile, load_document
from archiver.resources import SCHEMAS

SCHEMA = SCHEMAS / "pds4.schema.json"
_BY_NAME = ("investigations", "hosts", "instruments", "targets", "collections")


@dataclass(frozen=True)
class Options:
    """What the user says of a bundle. `settings` is a `[pds4]` table that has been validated."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    profile: Profile | None = None
    templates: tuple[Path, ...] = ()
    previous: Path | None = None
    strict: bool = False


def read_settings(document: Document, *keys: str | int) -> dict[str, Any]:
    """The validated table at `keys`, or an empty one if the file has none."""
    table: Any = document.data
    for key in keys:
        if not isinstance(table, dict) or key not in table:
            return {}
        table = table[key]
    document.validate(SCHEMA, *keys)
    if table.get("keywords") and "dictionary" not in table:
        mend = "Add a dictionary table with its prefix, namespace and schema."
        raise document.error("no mission dictionary is named", *keys, "keywords", mend=mend)
    return dict(table)


def combined(profile: Profile, own: Mapping[str, Any]) -> dict[str, Any]:
    """All settings in force. Names of missions, targets and the like are put in upper case."""
    files = (folder / "pds4.toml" for folder in reversed(profile.folders))
    layers = [*(read_settings(load_document(file)) for file in files if file.is_file()), own]
    merged: dict[str, Any] = {section: {} for section in (*_BY_NAME, "keywords")}
    for layer in layers:
        for key, value in layer.items():
            if key in _BY_NAME:
                for name, facts in value.items():
                    merged[key].setdefault(" ".join(name.upper().split()), {}).update(facts)
            elif key == "keywords":
                merged[key].update({name.upper(): path for name, path in value.items()})
            else:
                merged[key] = value
    return merged
