"""Makes one checked product from one table or array, with no manifest."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from archiver.errors import ArchiverError
from archiver.inputs import READ_OPTIONS_SCHEMA, InputTable, to_ascii
from archiver.inputs.text import readable
from archiver.layout import object_class
from archiver.lint.engine import CheckRun
from archiver.profiles import Document, Profile, detect_profile, load_profile
from archiver.release.conventions import file_name
from archiver.release.drafts import Note
from archiver.release.entry_objects import open_input_table
from archiver.release.entry_products import draft_products
from archiver.release.entry_settings import (
    ARRAY_FORMATS,
    EXTENSIONS,
    TABLE_FORMATS,
    Entry,
    applicable,
    format_of,
    with_keywords,
)
from archiver.release.input_names import NamedInput
from archiver.release.manifest import manifest_schema
from archiver.release.product_folder import ProductFolder
from archiver.release.standalone import write_products
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.structures import read_structure
from archiver.writers.tables import archive_name
from archiver.writers.tables.spec import spec_error

PathLike = str | os.PathLike[str]

# Text under these settings goes into the label.
_PROSE = ("description", "title", "keywords", "object_keywords", "groups", "label_objects")


def write_product(
    data: Any,
    folder: PathLike,
    name: str | None = None,
    *,
    format: str | None = None,
    columns: Mapping[str, Mapping[str, Any]] | None = None,
    keywords: Mapping[str, Any] | None = None,
    description: str | None = None,
    header: bool = False,
    label: Literal["detached", "attached"] = "detached",
    times_from: str | None = None,
    read: Mapping[str, Any] | None = None,
    profile: PathLike | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Path:
    """Write a table or an array and its label into `folder`, check them, and return the label.

    `data` is a file's path, a structured array, a mapping of names to arrays or a data frame; or,
    with the format image, qube, array or histogram, a numpy array. `columns` maps a column's name
    to its settings, `read` holds the settings for reading the data, and further `settings` are
    those of an object in a manifest. Raises ArchiverError, having changed nothing, if a value does
    not fit or the check finds an error. Anything changed on the way in is a UserWarning.
    """
    _check_settings(settings)
    settings |= {"format": format, "columns": columns, "description": description}
    settings |= {"header": header, "label": label, "time_column": times_from, "read": read}
    request = Request(name, settings, keywords or {}, profile, overwrite)
    paths, remarks = request.write(data, Path(folder))
    for remark in remarks:
        warnings.warn(remark, UserWarning, stacklevel=2)
    return paths[0]


@dataclass(frozen=True)
class Request:
    """What `write_product` and the command line ask for. `settings` are a manifest entry's."""

    name: str | None
    settings: Entry
    keywords: Mapping[str, Any]
    profile: PathLike | None = None
    overwrite: bool = False

    def write(self, data: Any, folder: Path) -> tuple[list[Path], list[str]]:
        """The files written, the label first, and the warnings."""
        path = readable(data) if isinstance(data, str | os.PathLike) else None
        changes: list[Any] = []
        entry = self._entry(changes)
        source = data if path is None else path
        if entry["format"] in TABLE_FORMATS:
            source, entry = _as_table(source, entry, changes)
        name = self._file_name(path, EXTENSIONS[entry["format"]])
        profile = self._profile(name)
        name = file_name(name, profile)
        if name.endswith(".LBL"):
            raise ArchiverError(f"the data cannot be named {name}", mend="Leave out .LBL.")
        target = ProductFolder(folder, [*filter(None, [path]), *_inputs(entry)], self.overwrite)
        detached = [] if entry["label"] == "attached" else [Path(name).with_suffix(".LBL").name]
        target.refuse_to_replace([name, *detached])
        notes: list[Note] = []
        with target.stage() as stage:
            drafts = draft_products([(None, [NamedInput(source, name, entry)])])
            products = write_products(drafts, stage, profile, notes)
            remarks = [*map(str, changes), *(note.text for note in notes)]
            remarks += [text for files in products for text in _checked(files[0], profile)]
            remarks += target.receive(products)
        return [folder / path.name for files in products for path in files], [
            *dict.fromkeys(remarks)
        ]

    def _entry(self, changes: list[Any]) -> dict[str, Any]:
        entry = {key: value for key, value in self.settings.items() if not _is_unset(value)}
        if entry.setdefault("label", "detached") not in ("detached", "attached"):
            raise ArchiverError(f"label must be detached or attached, not {entry['label']!r}")
        default = (
            "spreadsheet" if object_class(entry.get("object", "")) == "SPREADSHEET" else "ascii"
        )
        if isinstance(structure := entry.get("structure"), Mapping):
            default = read_structure(readable(structure["file"])).form
        entry["format"] = format_of(entry, default)
        if entry["format"] not in (formats := TABLE_FORMATS + ARRAY_FORMATS):
            cause = f"there is no format {entry['format']!r}"
            raise ArchiverError(cause, mend=f"Use one of: {listed(formats)}.")
        entry = with_keywords(applicable(entry), self.keywords)
        entry["objects"] = [applicable(own) for own in entry.get("objects", ())]
        return entry | {key: _plain(entry[key], key, changes) for key in _PROSE if key in entry}

    def _file_name(self, path: Path | None, extension: str) -> str:
        if self.name:
            return self.name if "." in self.name else f"{self.name}.{extension}"
        stem = re.sub(r"[^A-Z0-9_]+", "_", Path(path or "").stem.upper())
        if not (stem.strip("_") and len(stem) <= 36):
            mend = 'Give one of up to 36 letters, digits and underscores: name = "SPECTRA".'
            raise ArchiverError("the product needs a name", path=path, mend=mend)
        return f"{stem}.{extension}"

    def _profile(self, name: str) -> Profile:
        """The one that a later check will detect, unless another is named."""
        if self.profile:
            return load_profile(self.profile)
        texts = {key.upper(): v for key, v in self.keywords.items() if isinstance(v, str)}
        return detect_profile(name.upper(), texts.get)


def _check_settings(settings: Entry) -> None:
    """Hold settings from Python to the manifest's schema."""
    if not settings:
        return
    definitions = manifest_schema(load_profile("pds3"))["$defs"]
    schema = {**definitions["object_settings"], "$defs": definitions}
    try:
        Document(Path("settings"), "", _as_toml(settings)).validate(schema)
    except ArchiverError as error:
        raise ArchiverError(error.cause, place=error.place, mend=error.mend) from None


def _as_toml(value: Any, key: str = "") -> Any:
    """A setting as a manifest would hold it, with a name in place of data in memory."""
    if key in ("input", "file"):
        return key
    if isinstance(value, Mapping):
        return {own: _as_toml(member, own) for own, member in value.items() if member is not None}
    if key in ("line_prefix", "line_suffix"):
        return {}
    if isinstance(value, list | tuple):
        return [_as_toml(member) for member in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, Mapping) and not value)


def _inputs(settings: Any) -> Iterator[Path]:
    """The files that settings name, at any depth."""
    if isinstance(settings, Mapping):
        for key, value in settings.items():
            if key in ("input", "file") and isinstance(value, str | os.PathLike):
                yield readable(value)
            yield from _inputs(value)
    elif isinstance(settings, list | tuple):
        for member in settings:
            yield from _inputs(member)


def _as_table(source: Any, entry: Entry, changes: list[Any]) -> tuple[InputTable, dict[str, Any]]:
    """The open table, and the entry with its columns named."""
    known = READ_OPTIONS_SCHEMA["properties"]
    for key in entry.get("read", {}).keys() - known:
        mend = did_you_mean(key, known) or f"Use one of: {listed(known, 20)}."
        raise ArchiverError(f"there is no read setting {shown(key)} for a table", mend=mend)
    table, result = open_input_table(source, entry), dict(entry)
    if not len(next(table.chunks())):
        raise table.origin.error(None, "the table has no rows", mend="Give a table with data.")
    if not isinstance(entry.get("structure"), Mapping):
        columns = entry.get("columns", {}).items()
        result["columns"] = [_column(key, settings, table, changes) for key, settings in columns]
        result.setdefault("other_columns", True)
    if object_class(entry.get("object", "")) == "SERIES" and "time_column" in entry:
        result.setdefault("sampling_column", entry["time_column"])
    return table, result


def _column(key: str, settings: Entry, table: InputTable, changes: list[Any]) -> dict[str, Any]:
    """`key` names an input column, however it is cased; settings may give it another NAME."""
    if not isinstance(settings, Mapping):
        raise spec_error(key, "its settings must be a mapping", 'For example: {"unit": "K"}.')
    if "repetitions" in settings:
        return {"name": key.upper(), **settings}
    if "source" not in settings and key not in table and "bit_columns" not in settings:
        raise table.no_such_column(key)
    name = archive_name(table.find(key) or key, table)
    texts = sorted(settings.keys() & {"name", "unit", "description"})
    plain = {own: _plain(settings[own], f"{own} of {shown(key)}", changes) for own in texts}
    return {"name": name, "source": key, **settings, **plain}


def _plain(value: Any, place: str, changes: list[Any]) -> Any:
    """Text for the label in ASCII, as a manifest's is."""
    if isinstance(value, Mapping):
        return {key: _plain(member, key, changes) for key, member in value.items()}
    return to_ascii(value, place=place, warnings=changes) if type(value) is str else value


def _checked(label: Path, profile: Profile) -> list[str]:
    """The check's warnings. An error ends the work."""
    report = CheckRun(profile).check([label], jobs=1)
    if report.errors:
        lines = [f"{f.rule}: {f.message}. {f.hint}".strip() for f in report.errors[:10]]
        cause = "the product would not pass the check, so it was not written"
        raise ArchiverError(cause, place=label.name, mend="\n  ".join(lines))
    return [f"{label.name}: {f.message} ({f.rule})" for f in report.warnings]
