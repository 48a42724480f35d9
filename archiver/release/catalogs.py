"""The facts of VOLDESC.CAT and the CATALOG folder. What nobody has stated is UNK."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from archiver.odl import PLACEHOLDERS
from archiver.release.conventions import Conventions, data_sets, hosts
from archiver.release.inventory import DataSetFacts
from archiver.release.keywords import UNKNOWN, one_or_set
from archiver.release.manifest import Release
from archiver.wording import did_you_mean

_OBJECT_TYPES = ("TIME_SERIES", "SERIES", "SPECTRUM", "SPREADSHEET", "TABLE", "TEXT")
_UNSTATED = {
    "volume": "name description set_id set_name series_name",
    "mission": "name alias start_date stop_date description objectives",
    "host": "id name type description",
    "instrument": "id name type description",
    "target": "type primary_body orbit_direction rotation_direction description",
    "data_set": "name terse abstract description confidence",
    "producer": "name institution facility address",
    "person": "last_name institution address telephone email node affiliation registration_date",
}


class Catalog(NamedTuple):
    """One file: the pointer that VOLDESC.CAT names it under, its template and its own variables."""

    name: str
    pointer: str
    template: str
    variables: dict[str, Any]


def volume_facts(
    release: Release,
    conventions: Conventions,
    data_set_facts: Mapping[str, DataSetFacts],
    release_id: str,
) -> dict[str, Any]:
    """The variables of every catalog and text template."""
    settings, published = release.settings, conventions.publication_date
    carriers = {key: _complete("host", host) for key, host in hosts(settings).items()}
    sets = [
        _data_set(key, facts, data_set_facts[key], carriers, published)
        for key, facts in data_sets(settings).items()
        if key in data_set_facts
    ]
    names = dict.fromkeys(name for data_set in sets for name in data_set["targets"])
    volume = {"version": 1, "volumes": 1} | _complete("volume", settings["volume"])
    facts = {
        "volume": volume | {"release": release_id, "publication_date": published},
        "mission": _complete("mission", settings.get("mission", {})) | {"targets": list(names)},
        "hosts": list(carriers.values()),
        "instrument": _complete("instrument", settings.get("instrument", {})),
        "targets": [
            _complete("target", {"name": name, **target})
            for name, target in settings["targets"].items()
            if target and name in names
        ],
        "data_sets": sets,
        "data_set_ids": one_or_set(data_set["id"] for data_set in sets),
        "producer": _complete("producer", settings.get("producer", {})),
        "personnel": [_complete("person", person) for person in settings["personnel"]],
        "references": settings.get("references", {}),
        "revision_note": f"{published}, release {release_id}",
    }
    return facts | {"catalogs": list(_catalogs(facts))}


def refuse_unknown_references(release: Release) -> None:
    settings, known = release.settings, release.settings.get("references", {})
    citing: dict[tuple[str, ...], Any] = {
        (name,): settings.get(name, {}) for name in ("mission", "host", "instrument")
    }
    for section in ("hosts", "targets", "data_sets"):
        citing |= {(section, key): own for key, own in settings.get(section, {}).items()}
    for keys, facts in citing.items():
        for key in facts.get("references", ()):
            if key not in known:
                mend = did_you_mean(key, known) or f'Add {key} = "..." to [references].'
                raise release.error(f"{key} is not defined", *keys, "references", mend=mend)


def _complete(kind: str, facts: Mapping[str, Any]) -> dict[str, Any]:
    unstated = dict.fromkeys(_UNSTATED[kind].split(), UNKNOWN)
    return {**unstated, **facts, "references": facts.get("references") or ["N/A"]}


def _data_set(
    key: str, facts: Mapping[str, Any], held: DataSetFacts, carriers: dict[str, Any], published: str
) -> dict[str, Any]:
    commonest = min(held.objects, key=lambda name: (-held.objects[name], name), default="")
    is_dated = not held.undated
    return {
        "release_date": published,
        "archive_status": None,
        "citation": ", ".join(filter(None, [facts.get("name"), facts["id"]])) + ".",
        **_complete("data_set", facts),
        "key": key,
        "products": held.products,
        "object_type": next((t for t in _OBJECT_TYPES if commonest.endswith(t)), "FILE"),
        # One product of unknown time leaves the ends of the whole span unknown.
        "start_time": held.start[1] if held.start and is_dated else UNKNOWN,
        "stop_time": held.stop[1] if held.stop and is_dated else UNKNOWN,
        "targets": sorted(held.targets - PLACEHOLDERS) or sorted(held.targets) or [UNKNOWN],
        "hosts": [carriers[facts["host"]]] if "host" in facts else list(carriers.values()),
    }


def _catalogs(facts: dict[str, Any]) -> Iterator[Catalog]:
    def each(
        variable: str, items: list[Any], key: str, lone: str, ending: str, pointer: str
    ) -> Iterator[Catalog]:
        for item in items:
            prefix = re.sub(r"[^A-Z0-9]+", "_", item[key].upper()).strip("_")[:24]
            name = f"{prefix}_{ending}" if len(items) > 1 else lone
            yield Catalog(f"{name}.CAT", pointer, f"{lone.lower()}.cat.j2", {variable: item})

    yield Catalog("MISSION.CAT", "^MISSION_CATALOG", "mission.cat.j2", {})
    yield from each("host", facts["hosts"], "id", "INSTHOST", "HOST", "^INSTRUMENT_HOST_CATALOG")
    yield from each("host", facts["hosts"], "id", "INST", "INST", "^INSTRUMENT_CATALOG")
    yield from each("data_set", facts["data_sets"], "key", "DATASET", "DS", "^DATA_SET_CATALOG")
    yield from each("target", facts["targets"], "name", "TARGET", "TGT", "^TARGET_CATALOG")
    yield Catalog("REF.CAT", "^REFERENCE_CATALOG", "ref.cat.j2", {})
    if facts["personnel"]:
        yield Catalog("PERSON.CAT", "^PERSONNEL_CATALOG", "person.cat.j2", {})
