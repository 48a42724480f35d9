"""References to the investigation, host, instrument and target: given, or derived and listed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from archiver.pds4.catalogs import Catalogs
from archiver.pds4.contents import Names
from archiver.pds4.identifiers import slug

_CONTEXT = "urn:nasa:pds:context"
_UNKNOWN = "UNKNOWN"
_BODIES = {
    **dict.fromkeys(("MERCURY", "VENUS", "EARTH", "MARS", "JUPITER", "SATURN"), "Planet"),
    **dict.fromkeys(("URANUS", "NEPTUNE"), "Planet"),
    **dict.fromkeys(("MOON", "PHOBOS", "DEIMOS", "TITAN"), "Satellite"),
    "PLUTO": "Dwarf Planet",
    "SUN": "Star",
    "SOLAR WIND": "Plasma Stream",
    "CALIBRATION": "Calibrator",
    "DUST": "Dust",
}
# PDS3's TARGET_TYPE in upper case, where PDS4 has that type or a near one.
_TARGET_TYPES = {
    **{
        kind.upper(): kind
        for kind in (
            *("Asteroid", "Centaur", "Comet", "Dust", "Dwarf Planet", "Galaxy", "Meteoroid"),
            *("Meteoroid Stream", "Nebula", "Planet", "Planetary Nebula", "Planetary System"),
            *("Plasma Cloud", "Ring", "Sample", "Satellite", "Sky", "Star", "Star Cluster"),
            "Trans-Neptunian Object",
        )
    },
    **dict.fromkeys(("GLOBULAR CLUSTER", "OPEN CLUSTER"), "Star Cluster"),
    "CALIBRATION": "Calibrator",
    "METEORITE": "Sample",
    "SUN": "Star",
    "TRANS-NEPTUNIAN OBJ": "Trans-Neptunian Object",
}
# The second part of a DATA_SET_ID.
_TARGET_CODES = {
    "A": "Asteroid",
    "C": "Comet",
    "CAL": "Calibrator",
    "D": "Dust",
    "L": "Satellite",
    "SS": "Planetary System",
    "SW": "Plasma Stream",
    **dict.fromkeys(("JSA", "SSA", "USA", "NSA"), "Satellite"),
    **dict.fromkeys(("JR", "SR", "UR", "NR"), "Ring"),
}
# CODMAC's levels, the fourth part of a DATA_SET_ID.
_LEVELS = {"1": "Telemetry", "2": "Raw", "3": "Calibrated", "4": "Calibrated", "5": "Derived"}


class Reference(NamedTuple):
    name: str
    type: str
    lid: str


class Context(NamedTuple):
    """A label's Context_Area. `components` are the hosts, and then the instruments."""

    investigations: tuple[Reference, ...]
    components: tuple[Reference, ...]
    targets: tuple[Reference, ...]


class ContextFinder:
    """Gives each label its context. `derived` gathers the settings that had to be made up."""

    def __init__(self, settings: Mapping[str, Any], catalogs: Catalogs) -> None:
        self._settings, self._catalogs = settings, catalogs
        self._known: dict[Names, Context] = {}
        self.derived: dict[tuple[str, str], dict[str, str]] = {}

    def context(self, names: Names) -> Context:
        if names not in self._known:
            hosts = self._parts("INSTRUMENT_HOST", names, names.host_ids, names.host_names)
            own = self._parts("INSTRUMENT", names, names.instrument_ids, names.instrument_names)
            missions = (
                names.missions
                or self._catalogs.values("DATA_SET", names.data_set, "MISSION_NAME")
                or tuple(self._catalogs.ids("MISSION"))
                or (hosts[0][1],)
            )
            targets = names.targets or (_UNKNOWN,)
            self._known[names] = Context(
                tuple(map(self._investigation, missions)),
                (
                    *(self._host(*host) for host in hosts),
                    *(self._instrument(*each, hosts[0][0]) for each in own),
                ),
                tuple(self._target(target, names) for target in targets),
            )
        return self._known[names]

    def processing_level(self, data_set: str) -> str:
        level = _LEVELS.get(_part_of(data_set, 3))
        if given := self._settings["collections"].get(data_set.upper(), {}).get("processing_level"):
            return str(given)
        if level is None:
            self.derived["collections", data_set.upper()] = {"processing_level": "Derived"}
        return level or "Derived"

    def _parts(
        self, kind: str, names: Names, ids: tuple[str, ...], titles: tuple[str, ...]
    ) -> list[tuple[str, str]]:
        """The id and name of each host, or of each instrument."""
        catalogs = self._catalogs
        in_catalog = catalogs.values("DATA_SET", names.data_set, f"{kind}_ID")
        if not ids and titles:
            sole = in_catalog[0] if len(in_catalog) == len(titles) == 1 else None
            ids = tuple(catalogs.id_named(kind, title) or sole or title for title in titles)
        in_id = _part_of(names.data_set, 0 if kind == "INSTRUMENT_HOST" else 2)
        ids = ids or in_catalog or tuple((in_id or _UNKNOWN).split("/"))
        if len(titles) != len(ids):
            titles = tuple(catalogs.value(kind, key, f"{kind}_NAME") or key for key in ids)
        return list(zip(ids, titles, strict=True))

    def _reference(self, section: str, keys: tuple[str, ...], **guesses: str) -> dict[str, str]:
        """The settings under an id or a name, with a guess for each that is not given."""
        entries = (self._settings[section].get(key.upper()) for key in keys)
        given: dict[str, str] = next(filter(None, entries), {})
        if lacking := {key: guess for key, guess in guesses.items() if key not in given}:
            self.derived.setdefault((section, keys[0].upper()), lacking)
        return {"name": keys[-1], **guesses, **given}

    def _investigation(self, name: str) -> Reference:
        lid = f"{_CONTEXT}:investigation:mission.{slug(name)}"
        return Reference(**self._reference("investigations", (name,), lid=lid, type="Mission"))

    def _host(self, key: str, name: str) -> Reference:
        kind = self._catalogs.value("INSTRUMENT_HOST", key, "INSTRUMENT_HOST_TYPE") or ""
        where = "facility:observatory" if "EARTH" in kind.upper() else "instrument_host:spacecraft"
        facts = self._reference("hosts", (key, name), lid=f"{_CONTEXT}:{where}.{slug(key)}")
        return Reference(facts["name"], "Host", facts["lid"])

    def _instrument(self, key: str, name: str, host: str) -> Reference:
        lid = f"{_CONTEXT}:instrument:{slug(key)}.{slug(host)}"
        keys = (f"{host}/{key}", key, name)
        facts = self._reference("instruments", keys, lid=lid)
        return Reference(facts["name"], "Instrument", facts["lid"])

    def _target(self, name: str, names: Names) -> Reference:
        in_label = names.target_type if len(names.targets) == 1 else None
        stated = self._catalogs.value("TARGET", name, "TARGET_TYPE") or in_label or ""
        kind = (
            self._settings["targets"].get(name.upper(), {}).get("type")
            or _TARGET_TYPES.get(stated.upper())
            or _BODIES.get(name.upper())
            or _TARGET_CODES.get(_part_of(names.data_set, 1), "Sample")
        )
        lid = f"{_CONTEXT}:target:{slug(kind)}.{slug(name)}"
        return Reference(**self._reference("targets", (name,), lid=lid, type=kind))


def _part_of(data_set: str | None, position: int) -> str:
    parts = (data_set or "").upper().split("-")
    return parts[position] if len(parts) > 4 else ""
