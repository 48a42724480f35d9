"""The part of a release's settings that shapes its products. It travels to every worker."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import PLACEHOLDERS, Moment
from archiver.odl.equality import identifier
from archiver.profiles import Profile, directory_name_grammar, file_name_grammar
from archiver.release.drafts import NameOrFields
from archiver.release.keywords import UNKNOWN, one_or_set
from archiver.release.manifest import Release, merged
from archiver.wording import did_you_mean, listed, shown

DEFAULT_TYPE = "default"

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_DEEPEST_FOLDER = 8


@dataclass(frozen=True)
class Conventions:
    profile: Profile
    template_dirs: tuple[Path, ...]
    types: Mapping[str, Mapping[str, Any]]
    # For each data set's key, the keywords that its products start from.
    data_sets: Mapping[str, Mapping[str, Any]]
    version_id: str
    # The keywords of the labels that the index shows.
    index_columns: tuple[str, ...]
    creation_time: Moment
    publication_date: str

    def settings_of(self, product_type: str | None) -> Mapping[str, Any]:
        return self.types.get(product_type or DEFAULT_TYPE) or self.types[DEFAULT_TYPE]

    def data_set(self, key: str | None) -> str:
        """The key of a product's data set."""
        if key is not None and key in self.data_sets:
            return key
        if key is None and len(self.data_sets) == 1:
            return next(iter(self.data_sets))
        cause = f"there is no data set '{shown(key)}'" if key else "the product has no data set"
        mend = f"Set data_set to one of: {listed(self.data_sets, 20)}."
        raise ArchiverError(cause, mend=f"{did_you_mean(key or '', self.data_sets)} {mend}".strip())

    def data_set_with(self, data_set_id: str) -> str:
        """The key of the data set with this id. The only data set is that of a label with none."""
        wanted = identifier(data_set_id)
        for key, keywords in self.data_sets.items():
            is_only = len(self.data_sets) == 1 and wanted in ("", *PLACEHOLDERS)
            if is_only or identifier(str(keywords["DATA_SET_ID"])) == wanted:
                return key
        return wanted or UNKNOWN


def conventions_of(release: Release, created: Moment, release_id: str | None) -> Conventions:
    settings = release.settings
    shared = {"RELEASE_ID": release_id, "PRODUCT_CREATION_TIME": created}
    return Conventions(
        profile=release.profile,
        template_dirs=release.template_dirs,
        types=product_types(settings),
        data_sets={
            key: _identification(release, key) | shared | settings.get("keywords", {})
            for key in data_sets(settings)
        },
        version_id=_version_form(release),
        index_columns=(),
        creation_time=created,
        publication_date=settings["volume"].get("publication_date", Moment(created[:10])),
    )


def _version_form(release: Release) -> str:
    form: str = release.settings.get("labels", {}).get("version_id", "{number}.0")
    grammar = release.profile.grammar
    try:
        filled(form, dict.fromkeys(["number", *(grammar.fields if grammar else ())]))
    except ArchiverError as error:
        raise release.error(error.cause, "labels", "version_id", mend=error.mend) from None
    return form


def product_types(settings: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Each type's settings, laid over those of the default type."""
    types = {DEFAULT_TYPE: {}} | settings.get("types", {})
    return {name: merged(types[DEFAULT_TYPE], own) for name, own in types.items()}


def data_sets(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return settings.get("data_sets") or {"main": {}}


def hosts(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The spacecraft or sites by key. What [host] says holds for all of [hosts]."""
    return _keyed(settings, "host")


def instruments(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The instruments by key. What [instrument] says holds for all of [instruments]."""
    return _keyed(settings, "instrument")


def _keyed(settings: Mapping[str, Any], kind: str) -> dict[str, dict[str, Any]]:
    common = settings.get(kind, {})
    return {key: common | own for key, own in (settings.get(f"{kind}s") or {"": {}}).items()}


def mountings(release: Release, data_set: str | None = None) -> list[tuple[str, str]]:
    """The keys of each host and an instrument on it: all of them, or those of one data set."""
    carriers, mounted = hosts(release.settings), instruments(release.settings)
    pairs = [
        (host, key)
        for key, own in mounted.items()
        for host in _chosen(release, own, "host", carriers, "instruments", key)
    ]
    if data_set is None:
        return pairs
    own, keys = data_sets(release.settings)[data_set], ("data_sets", data_set)
    if len(mounted) > 1 and "instrument" not in own:
        mend = f"Set instrument to one of, or a list of: {listed(mounted, 20)}."
        raise release.error("the data set has no instrument", *keys, mend=mend)
    its_hosts = _chosen(release, own, "host", carriers, *keys)
    its_instruments = _chosen(release, own, "instrument", mounted, *keys)
    pairs = [(host, key) for host, key in pairs if host in its_hosts and key in its_instruments]
    if not pairs:
        raise release.error("its instrument is not on its host", *keys, mend="Correct either.")
    return pairs


def _chosen(
    release: Release, table: Mapping[str, Any], kind: str, known: Mapping[str, Any], *keys: str
) -> list[str]:
    """The keys that a table's `host` or `instrument` gives. Without it, all that there are."""
    given = table.get(kind, list(known))
    chosen: list[str] = [given] if isinstance(given, str) else given
    if not known.keys() >= set(chosen):
        mend = f"Give the key of one of the [{kind}s.<key>] tables."
        raise release.error(f"there is no such {kind}", *keys, kind, mend=mend)
    return chosen


def _identification(release: Release, key: str) -> dict[str, Any]:
    settings = release.settings
    data_set = data_sets(settings)[key]
    if "id" not in data_set:
        mend = f'Add a [data_sets.{key}] table with id = "HOST-TARGET-INSTRUMENT-LEVEL-NAME-V1.0".'
        raise release.error("the data set has no id", "data_sets", key, mend=mend)
    pairs = mountings(release, key)
    carriers = [hosts(settings)[host] for host, _ in pairs]
    mounted = [instruments(settings)[instrument] for _, instrument in pairs]
    keywords = {
        "DATA_SET_ID": data_set["id"],
        "DATA_SET_NAME": data_set.get("name"),
        "MISSION_NAME": settings.get("mission", {}).get("name"),
        "INSTRUMENT_HOST_ID": _ids(carriers),
        "INSTRUMENT_HOST_NAME": one_or_set(host.get("name", UNKNOWN) for host in carriers),
        "INSTRUMENT_ID": _ids(mounted),
        "INSTRUMENT_NAME": one_or_set(one.get("name", UNKNOWN) for one in mounted),
        "TARGET_NAME": next(iter(settings["targets"]), UNKNOWN),
    }
    # What the manifest leaves open, the data set's own catalog file may settle.
    catalogued = data_set.get("catalogued", {}).items()
    return keywords | {key: value for key, value in catalogued if keywords[key] in (None, UNKNOWN)}


def _ids(tables: list[dict[str, Any]]) -> Any:
    ids = [table["id"] for table in tables if "id" in table]
    return one_or_set(ids) if ids else None


def file_name(name: NameOrFields, profile: Profile) -> str:
    """A legal name in upper case, which therefore cannot lead out of its folder."""
    if not isinstance(name, str):
        if profile.grammar is None:
            mend = "Give the product a name, or give the profile a grammar."
            raise ArchiverError(f"the profile {profile.name} has no fields in its names", mend=mend)
        return profile.grammar.compose(name)
    name = name.upper() if name.isascii() else name
    grammar = file_name_grammar()
    for fault in () if grammar.plainly_accepts(name) else grammar.parse(name).faults:
        if fault.is_error:
            cause = f"'{shown(name)}' cannot be a file's name: {fault.message}"
            raise ArchiverError(cause, mend=fault.hint)
    return name


def folder_name(pattern: str, codes: Mapping[str, str]) -> str:
    """A legal folder from the volume's root, with the fields of a product's name filled in."""
    parts = filled(pattern, codes).replace("\\", "/").strip("/").upper().split("/")
    for part in parts:
        _check_folder(part)
    if len(parts) > _DEEPEST_FOLDER:
        mend = f"PDS3 allows {_DEEPEST_FOLDER}."
        raise ArchiverError(f"the folder {shown(pattern)} has {len(parts)} levels", mend=mend)
    return "/".join(parts)


@lru_cache(256)
def _check_folder(name: str) -> None:
    for fault in directory_name_grammar().parse(name).faults:
        if fault.is_error:
            cause = f"'{shown(name)}' cannot be a folder's name: {fault.message}"
            raise ArchiverError(cause, mend=fault.hint)


def filled(pattern: str, fields: Mapping[str, object], keep: bool = False) -> str:
    """`pattern` with each {field} replaced. An unknown one is refused, or with `keep` left in."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] not in fields and not keep:
            mend = did_you_mean(match[1], fields) or f"The fields are: {listed(fields) or 'none'}."
            raise ArchiverError(f"'{shown(pattern)}' uses an unknown field {match[0]}", mend=mend)
        return str(fields.get(match[1], match[0]))

    return _PLACEHOLDER.sub(replacement, pattern)


def stem(name: str) -> str:
    return name.rpartition(".")[0] or name
