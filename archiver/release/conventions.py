"""The part of a release's settings that shapes its products. It travels to every worker."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import Moment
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


def conventions_of(release: Release, created: Moment, release_id: str | None) -> Conventions:
    settings = release.settings
    shared = {"RELEASE_ID": release_id, "PRODUCT_CREATION_TIME": created}
    return Conventions(
        profile=release.profile,
        template_dirs=(release.folder / "templates", *release.profile.template_dirs),
        types=product_types(settings),
        data_sets={
            key: _identification(release, key) | shared | settings.get("keywords", {})
            for key in data_sets(settings)
        },
        version_id=_version_form(release),
        index_columns=tuple(settings.get("index", {}).get("columns", ("START_TIME", "STOP_TIME"))),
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
    common = settings.get("host", {})
    return {key: common | own for key, own in (settings.get("hosts") or {"": {}}).items()}


def _identification(release: Release, key: str) -> dict[str, Any]:
    settings = release.settings
    data_set, instrument = data_sets(settings)[key], settings.get("instrument", {})
    if "id" not in data_set:
        mend = f'Add a [data_sets.{key}] table with id = "HOST-TARGET-INSTRUMENT-LEVEL-NAME-V1.0".'
        raise release.error("the data set has no id", "data_sets", key, mend=mend)
    carriers = hosts(settings)
    if "host" in data_set:
        if data_set["host"] not in carriers:
            mend = "Give the key of one of the [hosts.<key>] tables."
            raise release.error("there is no such host", "data_sets", key, "host", mend=mend)
        carriers = {"": carriers[data_set["host"]]}
    host_ids = [host["id"] for host in carriers.values() if "id" in host]
    return {
        "DATA_SET_ID": data_set["id"],
        "DATA_SET_NAME": data_set.get("name"),
        "MISSION_NAME": settings.get("mission", {}).get("name"),
        "INSTRUMENT_HOST_ID": one_or_set(host_ids) if host_ids else None,
        "INSTRUMENT_HOST_NAME": one_or_set(h.get("name", UNKNOWN) for h in carriers.values()),
        "INSTRUMENT_ID": instrument.get("id"),
        "INSTRUMENT_NAME": instrument.get("name", UNKNOWN),
        "TARGET_NAME": next(iter(settings["targets"]), UNKNOWN),
    }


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
        for fault in directory_name_grammar().parse(part).faults:
            if fault.is_error:
                cause = f"'{shown(part)}' cannot be a folder's name: {fault.message}"
                raise ArchiverError(cause, mend=fault.hint)
    if len(parts) > _DEEPEST_FOLDER:
        mend = f"PDS3 allows {_DEEPEST_FOLDER}."
        raise ArchiverError(f"the folder {shown(pattern)} has {len(parts)} levels", mend=mend)
    return "/".join(parts)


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
