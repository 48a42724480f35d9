"""Merges the core keyword table, any data dictionaries and a profile's tables into one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from archiver.profiles.definitions import Definition, ValueFault
from archiver.profiles.dictionary import Dictionary
from archiver.profiles.units import Units

Schema = Mapping[str, Any]

_MOST_REMEMBERED = 50_000


@dataclass
class Presence:
    """The keywords that must be present: `always`, or `along_with` another keyword."""

    always: list[str] = field(default_factory=list)
    along_with: dict[str, list[str]] = field(default_factory=dict)

    def add(self, schema: Schema) -> None:
        self.always = _union(self.always, schema.get("required", ()))
        for keyword, others in schema.get("dependentRequired", {}).items():
            self.along_with[keyword] = _union(self.along_with.get(keyword, ()), others)

    def missing(self, present: Iterable[str]) -> list[str]:
        present = set(present)
        others = (wanted for keyword, wanted in self.along_with.items() if keyword in present)
        return [keyword for keyword in _union(self.always, *others) if keyword not in present]


class ObjectClass:
    """The keywords and objects that a class of OBJECT or GROUP must and may hold."""

    def __init__(self, name: str, schemas: Sequence[Schema]) -> None:
        def gathered(key: str) -> list[str]:
            return _union(*(schema.get(key) or () for schema in schemas))

        self.name = name
        self.required, self.recommended = _presences(schemas)
        self.required_objects = gathered("requiredObjects")
        self.member_objects = {*self.required_objects, *gathered("optionalObjects")}
        self.is_catalog = any(schema.get("catalog") for schema in schemas)
        self.is_group = any(schema.get("group") for schema in schemas)
        self.renamed = {k: v for schema in schemas for k, v in schema.get("renamed", {}).items()}
        lists = [schema["optional"] for schema in schemas if "optional" in schema]
        # None where any keyword may be added.
        self.member_keywords: set[str] | None = None
        if lists and lists[-1] is not None:
            wanted = (*self.required.always, *self.recommended.always)
            self.member_keywords = {*wanted, *gathered("optional"), *self.renamed}


class KeywordTable:
    """All keyword and object definitions that apply to a label.

    Definitions are merged on first use, and the result for each value is cached.
    """

    def __init__(self, tables: Sequence[Schema], dictionaries: Sequence[Dictionary] = ()) -> None:
        self._core, *self._own = tables
        self._dictionaries: list[Schema] = [dictionary.table for dictionary in dictionaries]
        self._layers = [self._core, *self._dictionaries, *self._own]
        self.is_complete = any(dictionary.is_complete for dictionary in dictionaries)
        self.keywords = {name for table in self._layers for name in table.get("properties", ())}
        self.required, self.recommended = _presences(tables)
        self.core_recommended = _presences([self._core])[1]
        self.accepted: set[tuple[str, str]] = set()
        self._faults: dict[tuple[str, str], ValueFault] = {}
        self._definitions: dict[str, Definition | None] = {}
        self._classes: dict[str, ObjectClass | None] = {}

    def judge(self, keyword: str, raw: str) -> ValueFault | None:
        """The fault of a value as it is written, or None. `accepted` caches the valid ones."""
        key = keyword, raw
        if key in self.accepted:
            return None
        definition = self.definition(keyword)
        fault = self._faults.get(key) or (definition.judge(raw) if definition else None)
        if len(self.accepted) + len(self._faults) > _MOST_REMEMBERED:
            self.accepted.clear()
            self._faults.clear()
        if fault:
            self._faults[key] = fault
        elif definition:
            self.accepted.add(key)
        return fault

    def definition(self, keyword: str) -> Definition | None:
        if keyword not in self.keywords:
            return None
        if keyword not in self._definitions:
            self._definitions[keyword] = Definition(keyword, self._merged(keyword), self._units)
        return self._definitions[keyword]

    def alternatives(self, keyword: str) -> Sequence[str]:
        """Keywords that may stand in for one that a product label needs."""
        definition = self.definition(keyword)
        return definition.schema.get("alternatives", ()) if definition else ()

    def is_from_profile(self, keyword: str) -> bool:
        return any(keyword in table.get("properties", ()) for table in self._own)

    @cached_property
    def object_names(self) -> set[str]:
        return {name for table in self._layers for name in table.get("objects", ())}

    @cached_property
    def old_object_names(self) -> dict[str, str]:
        return {
            old: name
            for table in self._layers
            for name, schema in table.get("objects", {}).items()
            for old in schema.get("formerly", ())
            if old not in self.object_names
        }

    def object_class(self, name: str) -> ObjectClass | None:
        """The class of an object called CLASS or PREFIX_CLASS, or by an old name."""
        if name not in self._classes:
            self._classes[name] = self._find_class(name)
        return self._classes[name]

    def _find_class(self, name: str) -> ObjectClass | None:
        if name in self.old_object_names:
            return self.object_class(self.old_object_names[name])
        if name in self.object_names:
            schemas = [table.get("objects", {}).get(name) for table in self._layers]
            return ObjectClass(name, [schema for schema in schemas if schema is not None])
        words = name.split("_")
        for start in range(1, len(words)):
            ending = "_".join(words[start:])
            found = self.object_class(ending) if ending in self.object_names else None
            # MY_INSTRUMENT is no catalog object, nor a dictionary's EVENT.
            if found and self._takes_prefix(found):
                return found
        return None

    def _takes_prefix(self, found: ObjectClass) -> bool:
        tables = (self._core, *self._own)
        is_ours = any(found.name in table.get("objects", ()) for table in tables)
        return not found.is_catalog and (is_ours or found.member_keywords is None)

    @cached_property
    def _units(self) -> Units:
        families = {k: v for table in self._layers for k, v in table.get("units", {}).items()}
        listed = (unit for table in self._dictionaries for unit in table["listedUnits"])
        return Units(families, listed if self.is_complete else ())

    def _merged(self, keyword: str) -> Schema:
        core: Schema = self._core["properties"].get(keyword, {})
        schema: Schema = core
        for table in self._dictionaries:
            if (entry := table["properties"].get(keyword)) is not None:
                schema = _under_dictionary(core, entry)
        for table in self._own:
            if (entry := table.get("properties", {}).get(keyword)) is not None:
                schema = _under_profile(schema, entry)
        return schema


def _under_dictionary(core: Schema, entry: Schema) -> dict[str, Any]:
    """A core definition overridden by a dictionary's. A list that the core leaves open stays so."""
    schema = {**core, **entry}
    if "format" in core:
        schema["format"] = core["format"]
    if "examples" in core and "enum" in schema:
        schema["examples"] = schema.pop("enum")
    elif "enum" in schema:
        schema.pop("examples", None)
    return schema


def _under_profile(inherited: Schema, entry: Schema) -> dict[str, Any]:
    """A definition overridden by a profile's. Its `enum` replaces a list; `examples` extend one."""
    schema = {**inherited, **entry}
    if entry.keys() & {"enum", "const", "pattern"}:
        for key in {"enum", "const", "examples"} - entry.keys():
            schema.pop(key, None)
    elif "examples" in entry:
        earlier = (*schema.pop("enum", ()), *inherited.get("examples", ()))
        schema["examples"] = [*earlier, *entry["examples"]] if entry["examples"] else []
    return schema


def _presences(schemas: Sequence[Schema]) -> tuple[Presence, Presence]:
    required, recommended = Presence(), Presence()
    for schema in schemas:
        required.add(schema)
        recommended.add(schema.get("recommended", {}))
    return required, recommended


def _union(*lists: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))
