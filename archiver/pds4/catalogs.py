"""What VOLDESC.CAT and the catalog files say of the volume, its data sets and their context."""

from collections import defaultdict
from collections.abc import Iterable

from archiver.odl import Block, read_label
from archiver.pds4.contents import Volume
from archiver.pds4.keywords import all_stated

# The keyword that tells one catalog object of each class from another.
_KEYS = {
    "VOLUME": "VOLUME_ID",
    "DATA_SET": "DATA_SET_ID",
    "MISSION": "MISSION_NAME",
    "INSTRUMENT_HOST": "INSTRUMENT_HOST_ID",
    "INSTRUMENT": "INSTRUMENT_ID",
    "TARGET": "TARGET_NAME",
}


class Catalogs:
    """The catalog objects of a volume, by class and by id in upper case."""

    def __init__(self, volume: Volume, paths: Iterable[str]) -> None:
        self._objects: dict[str, dict[str, list[Block]]] = defaultdict(dict)
        for path in sorted(paths, key=lambda path: (path.count("/"), path)):
            if path.upper().endswith(".CAT"):
                for block in read_label(volume.absolute(path)).blocks:
                    for key in all_stated([block], _KEYS.get(block.name, "")):
                        self._objects[block.name].setdefault(key.upper(), list(block.walk()))

    def ids(self, kind: str) -> list[str]:
        return list(self._objects[kind])

    def values(self, kind: str, key: str | None, *keywords: str) -> tuple[str, ...]:
        """The values of a keyword at any depth of one catalog object."""
        return all_stated(self._objects[kind].get((key or "").upper(), []), *keywords)

    def value(self, kind: str, key: str | None, *keywords: str) -> str | None:
        return next(iter(self.values(kind, key, *keywords)), None)

    def of_volume(self, *keywords: str) -> str | None:
        return self.value("VOLUME", next(iter(self.ids("VOLUME")), None), *keywords)

    def id_named(self, kind: str, name: str) -> str | None:
        """The id of the host or instrument that has this name."""
        names = ((key, self.value(kind, key, f"{kind}_NAME") or "") for key in self.ids(kind))
        return next((key for key, own in names if own.upper() == name.upper()), None)
