"""The facts of VOLDESC.CAT and the CATALOG folder. What nobody has stated is UNK."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from archiver.odl import PLACEHOLDERS
from archiver.odl.equality import identifier
from archiver.release.carried_catalogs import CarriedCatalogs
from archiver.release.conventions import Conventions, data_sets, hosts, instruments, mountings
from archiver.release.inventory import DataSetFacts
from archiver.release.keywords import UNKNOWN, one_or_set
from archiver.release.manifest import Release
from archiver.wording import did_you_mean

_OBJECT_TYPES = (
    "TIME_SERIES", "SERIES", "SPECTRUM", "SPREADSHEET", "TABLE", "TEXT",
    "IMAGE", "SPECTRAL_QUBE", "QUBE", "ARRAY", "SPICE_KERNEL",
)  # fmt: skip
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
    numbers: Mapping[str, Any],
    carried: CarriedCatalogs,
) -> dict[str, Any]:
    """The variables of every catalog and text template.

    `numbers` are the volume's `release`, `version` and `volumes`. Each table of facts has
    `unknown`, the manifest's keys for those that are UNK.
    """
    settings, published = release.settings, conventions.publication_date
    carriers = _several("host", hosts(settings))
    mounted = _several("instrument", instruments(settings))
    sets = []
    for key, own in data_sets(settings).items():
        if key in data_set_facts:
            pairs = [(carriers[host], mounted[one]) for host, one in mountings(release, key)]
            sets.append(_data_set(key, own, data_set_facts[key], pairs, published))
    names = dict.fromkeys(name for data_set in sets for name in data_set["targets"])
    # The mission's targets include those of data sets that only earlier volumes have.
    for held in data_set_facts.values():
        names |= dict.fromkeys(sorted(held.targets - PLACEHOLDERS))
    volume = _complete("volume", settings["volume"], "volume")
    ids = {identifier(data_set["id"]): data_set["id"] for data_set in sets}
    facts: dict[str, Any] = {
        "volume": volume | {**numbers, "publication_date": published},
        "mission": _complete("mission", settings.get("mission", {}), "mission"),
        "hosts": list(carriers.values()),
        "instrument": next(iter(mounted.values())),
        "instruments": list(mounted.values()),
        "targets": [
            _complete("target", {"name": name, **target}, f"targets.{name}")
            for name, target in settings["targets"].items()
            if target and name in names
        ],
        "data_sets": sets,
        "data_set_ids": one_or_set(
            [*ids.values(), *(i for i in carried.objects.get("DATA_SET", ()) if i not in ids)]
        ),
        "producer": _complete("producer", settings.get("producer", {}), "producer"),
        "personnel": [_complete("person", person, "personnel") for person in settings["personnel"]],
        "references": settings.get("references", {}),
        "revision_note": f"{published}, release {numbers['release']}",
    }
    facts["mission"]["targets"] = list(names)
    pairs = [(carriers[host], mounted[one]) for host, one in mountings(release)]
    return facts | {"catalogs": list(_catalogs(facts, pairs, carried))}


def refuse_unknown_references(release: Release, carried: CarriedCatalogs) -> None:
    settings = release.settings
    known = [*settings.get("references", {}), *carried.objects.get("REFERENCE", ())]
    citing: dict[tuple[str, ...], Any] = {
        (name,): settings.get(name, {}) for name in ("mission", "host", "instrument")
    }
    for section in ("hosts", "instruments", "targets", "data_sets"):
        citing |= {(section, key): own for key, own in settings.get(section, {}).items()}
    for keys, facts in citing.items():
        for key in facts.get("references", ()):
            if key not in known:
                mend = did_you_mean(key, known) or f'Add {key} = "..." to [references].'
                raise release.error(f"{key} is not defined", *keys, "references", mend=mend)


def _complete(kind: str, facts: Mapping[str, Any], table: str) -> dict[str, Any]:
    unstated = [key for key in _UNSTATED[kind].split() if facts.get(key, UNKNOWN) == UNKNOWN]
    return {
        **facts,
        **dict.fromkeys(unstated, UNKNOWN),
        "references": facts.get("references") or ["N/A"],
        "unknown": [f"{table}.{key}" for key in unstated],
    }


def _several(kind: str, tables: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {k: _complete(kind, own, f"{kind}s.{k}" if k else kind) for k, own in tables.items()}


def _data_set(
    key: str, facts: Mapping[str, Any], held: DataSetFacts, pairs: list[Any], published: str
) -> dict[str, Any]:
    commonest = min(held.objects, key=lambda name: (-held.objects[name], name), default="")
    kind = next((t for t in _OBJECT_TYPES if commonest.endswith(t)), "FILE")
    return {
        "release_date": published,
        "archive_status": None,
        "citation": ", ".join(filter(None, [facts.get("name"), facts["id"]])) + ".",
        **_complete("data_set", facts, f"data_sets.{key}"),
        "key": key,
        "has_release_date": "release_date" in facts,
        "products": held.products,
        "object_type": kind if held.objects else held.object_type or kind,
        "start_time": held.start_time or UNKNOWN,
        "stop_time": held.stop_time or UNKNOWN,
        "undated": held.undated if held.start_time or held.stop_time else 0,
        "targets": sorted(held.targets - PLACEHOLDERS) or sorted(held.targets) or [UNKNOWN],
        "hosts": list({id(host): host for host, _ in pairs}.values()),
        "mountings": [{"host": host, "instrument": instrument} for host, instrument in pairs],
    }


def _catalogs(
    facts: dict[str, Any], pairs: list[Any], carried: CarriedCatalogs
) -> Iterator[Catalog]:
    """The files to write: one for each object that no carried file holds."""
    taken = {name for names in carried.pointers.values() for name in names}
    for kind, own_id, name, template, variables in _objects(facts, pairs):
        name = f"{name}.CAT"
        if kind in ("REFERENCE", "PERSONNEL") and own_id:
            is_carried = False  # The manifest's own go beside those that are carried.
        else:
            is_carried = carried.find(kind, own_id) is not None
        # A carried VOLDESC.CAT says which catalogs there are, but a new data set needs one.
        is_new = kind == "DATA_SET" and own_id not in _listed(carried)
        if not is_carried and (not carried.volume or is_new or carried.is_named_by_volume(name)):
            name = f"NEW_{name}" if name in taken else name
            yield Catalog(name, f"^{kind}_CATALOG", f"{template}.cat.j2", variables)


def _listed(carried: CarriedCatalogs) -> list[str]:
    return carried.volume.texts("DATA_SET_ID") if carried.volume else []


def _objects(
    facts: dict[str, Any], pairs: list[Any]
) -> Iterator[tuple[str, str | None, str, str, dict[str, Any]]]:
    """Each catalog object's class, id, file name without .CAT, template and variables."""

    def name(prefix: str, among: list[Any], lone: str, ending: str) -> str:
        prefix = re.sub(r"[^A-Z0-9]+", "_", prefix.upper()).strip("_")[:24]
        return f"{prefix}_{ending}" if len(among) > 1 else lone

    yield "MISSION", facts["mission"]["name"], "MISSION", "mission", {"mission": facts["mission"]}
    for host in facts["hosts"]:
        own = name(host["id"], facts["hosts"], "INSTHOST", "HOST")
        yield "INSTRUMENT_HOST", host["id"], own, "insthost", {"host": host}
    for host, instrument in pairs:
        is_shared = sum(other is instrument for _, other in pairs) > 1
        ids = [host["id"]] * is_shared + [instrument["id"]] * (len(facts["instruments"]) > 1)
        own = name("_".join(ids), pairs, "INST", "INST")
        yield "INSTRUMENT", instrument["id"], own, "inst", {"host": host, "instrument": instrument}
    for data_set in facts["data_sets"]:
        own = name(data_set["key"], facts["data_sets"], "DATASET", "DS")
        variables = {"data_set": data_set, "instrument": data_set["mountings"][0]["instrument"]}
        yield "DATA_SET", data_set["id"], own, "dataset", variables
    for target in facts["targets"]:
        own = name(target["name"], facts["targets"], "TARGET", "TGT")
        yield "TARGET", target["name"], own, "target", {"target": target}
    yield "REFERENCE", next(iter(facts["references"]), None), "REF", "ref", {}
    if facts["personnel"]:
        yield "PERSONNEL", facts["personnel"][0]["id"], "PERSON", "person", {}
