"""The catalog files that are used as they are, and what they tell the rest of the build."""

import re
from dataclasses import dataclass, field
from typing import Any

from archiver.layout.folders import top_folder
from archiver.odl import PLACEHOLDERS, Block, read_label
from archiver.odl.equality import identifier
from archiver.release.carried_files import Carried
from archiver.release.drafts import Note
from archiver.release.keywords import one_or_set
from archiver.release.manifest import Release

# For each class of catalog object: the keyword that identifies one, and the one that names it.
KEYWORDS = {
    "MISSION": ("MISSION_NAME", "MISSION_NAME"),
    "INSTRUMENT_HOST": ("INSTRUMENT_HOST_ID", "INSTRUMENT_HOST_NAME"),
    "INSTRUMENT": ("INSTRUMENT_ID", "INSTRUMENT_NAME"),
    "DATA_SET": ("DATA_SET_ID", "DATA_SET_NAME"),
    "TARGET": ("TARGET_NAME", "TARGET_NAME"),
    "REFERENCE": ("REFERENCE_KEY_ID", "REFERENCE_KEY_ID"),
    "PERSONNEL": ("PDS_USER_ID", "PDS_USER_ID"),
}
_LONG_TEXT = ("description", "objectives", "abstract", "confidence")


@dataclass
class CarriedCatalogs:
    """`objects` has the catalog objects by class and id, and `pointers` the files by pointer."""

    volume: Block | None = None
    objects: dict[str, dict[str, Block]] = field(default_factory=dict)
    pointers: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def among(cls, carried: Carried) -> "CarriedCatalogs":
        catalogs = cls()
        for path, file in sorted(carried.items()):
            if path == "VOLDESC.CAT":
                label = read_label(file.source)
                catalogs.volume = next((b for b in label.blocks if b.name == "VOLUME"), label)
            elif path.endswith(".CAT") and top_folder(path) == "CATALOG":
                catalogs._add(path.rpartition("/")[2], read_label(file.source).blocks)
        return catalogs

    def _add(self, file_name: str, blocks: list[Block]) -> None:
        for block in blocks:
            key = KEYWORDS[block.name][0] if block.name in KEYWORDS else ""
            self.objects.setdefault(block.name, {})[identifier(_first(block, key) or "")] = block
        for kind in dict.fromkeys(block.name for block in blocks):
            self.pointers.setdefault(f"^{kind}_CATALOG", []).append(file_name)

    def find(self, kind: str, own_id: str | None) -> Block | None:
        """The object with this id. With no id, the first of its class."""
        objects = self.objects.get(kind, {})
        if own_id is None or own_id in PLACEHOLDERS:
            return next(iter(objects.values()), None)
        return objects.get(identifier(own_id))

    def name_of(self, kind: str, own_id: str) -> str | None:
        block = self.find(kind, own_id)
        return _first(block, KEYWORDS[kind][1]) if block else None

    def is_named_by_volume(self, file_name: str) -> bool:
        """Whether the carried VOLDESC.CAT points to a file."""
        blocks = self.volume.walk() if self.volume else ()
        names = (
            name for b in blocks for key in b.keywords if key[0] == "^" for name in b.texts(key)
        )
        return file_name in map(str.upper, names)

    def fill_in(self, release: Release) -> None:
        """Give the settings the ids and names that the manifest leaves to these catalogs."""
        settings = release.settings
        for section, kind in (
            ("mission", "MISSION"),
            ("host", "INSTRUMENT_HOST"),
            ("instrument", "INSTRUMENT"),
        ):
            key = "name" if kind == "MISSION" else "id"
            if len(self.objects.get(kind, ())) == 1 and not settings.get(f"{section}s"):
                own_id = _first(self.find(kind, None), KEYWORDS[kind][0])
                settings[section] = {key: own_id or "UNK"} | settings.get(section, {})
            self._fill_table(release, kind, settings.get(section, {}), key, section)
            for name, table in settings.get(f"{section}s", {}).items():
                self._fill_table(release, kind, table, key, f"{section}s", name)
        if not settings.get("data_sets"):
            listed = self.volume.texts("DATA_SET_ID") if self.volume else ()
            ids = filter(None, self.objects.get("DATA_SET") or listed)
            settings["data_sets"] = {own_id: {"id": own_id} for own_id in ids}
        for name, table in settings["data_sets"].items():
            if block := self._fill_table(release, "DATA_SET", table, "id", "data_sets", name):
                table["catalogued"] = self._label_keywords(block)

    def _fill_table(
        self, release: Release, kind: str, table: dict[str, Any], key: str, *keys: str
    ) -> Block | None:
        block = self.find(kind, table[key]) if key in table else None
        if block is None:
            return None
        if name := _first(block, KEYWORDS[kind][1]):
            table.setdefault("name", name)
        own = release.manifest.data
        for step in keys:
            own = own.get(step, {})
        for unused in (text for text in _LONG_TEXT if text in own):
            cause = f"is not used, as {block.source.path} is carried as it is"
            release.notes.append(Note(str(release.error(cause, *keys, unused)), "warning"))
        return block

    def _label_keywords(self, data_set: Block) -> dict[str, Any]:
        """What a data set's catalog settles for its products: the keywords with a single value."""
        keywords = {}
        for kind in ("MISSION", "INSTRUMENT_HOST", "INSTRUMENT", "TARGET"):
            id_key, name_key = KEYWORDS[kind]
            ids = {text for block in data_set.walk() for text in block.texts(id_key)}
            if len(ids) == 1:
                keywords[id_key] = own_id = one_or_set(ids)
                keywords[name_key] = self.name_of(kind, own_id) or keywords.get(name_key)
        return {key: value for key, value in keywords.items() if value}


def _first(block: Block | None, key: str) -> str | None:
    """A keyword's text wherever the block first has it, made fit for another label."""
    text = next(filter(None, (inner.text(key) for inner in block.walk())), None) if block else None
    return text and re.sub(r"[^ !#-~]", "?", " ".join(text.split()))
