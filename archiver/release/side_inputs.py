"""Finds the files that an entry's settings name besides its input, while a build is planned.

Each becomes a Path among the job's parameters, so a change to it remakes the product.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import format_value
from archiver.release.conventions import filled
from archiver.release.drafts import Note, note_of
from archiver.release.entry_settings import KEPT, Entry, applicable, format_of, with_keywords
from archiver.release.input_names import NamedInput
from archiver.release.kept_files import header_files
from archiver.release.manifest import Release
from archiver.release.metadata import MetadataTable
from archiver.wording import shown
from archiver.writers.structures import ExistingStructure, read_structure

Keys = tuple[str | int, ...]


class SideInputs:
    """The metadata tables and FMT files of a release, each read once."""

    def __init__(self, release: Release) -> None:
        self._release = release
        self._tables: dict[str, MetadataTable] = {}
        self._structures: dict[str, ExistingStructure] = {}
        settings = release.settings
        entries = [*settings["products"], *settings.get("types", {}).values()]
        names = {entry["metadata"] for entry in entries if "metadata" in entry}
        self._table_paths = {str(release.input / _slashed(name)).lower() for name in names}

    def is_metadata(self, path: Path) -> bool:
        """Whether a file is a metadata table, and so no product, whatever pattern it matches."""
        return bool(self._table_paths) and str(path).lower() in self._table_paths

    def structure(self, settings: Entry) -> ExistingStructure | None:
        """The existing FMT file that the settings name, if they name one."""
        given = settings.get("structure")
        if not (isinstance(given, Mapping) or (given and settings.get("keep"))):
            return None
        name = _slashed(given["file"] if isinstance(given, Mapping) else given)
        if name not in self._structures:
            release = self._release
            for folder in (release.folder, release.input, *release.profile.folders):
                found = (folder / spelt for spelt in (name, name.lower()))
                if path := next(filter(Path.is_file, found), None):
                    self._structures[name] = read_structure(path)
                    break
            else:
                mend = "It is looked for beside the manifest, among the inputs and in the profile."
                raise ArchiverError(f"the FMT file {shown(name)} does not exist", mend=mend)
        return self._structures[name]

    def completed(self, named: NamedInput, keys: Keys) -> NamedInput:
        """The input with its other files found, and its row of the metadata table laid over it."""
        entry = self._found(named.entry, named, keys)
        if format_of(entry) == KEPT:
            entry["header_files"] = header_files(named.source)
        if "metadata" not in entry:
            return replace(named, entry=entry)
        table = self._table(entry["metadata"], keys)
        keywords = table.keywords_of(named.source, self._release.input)
        # Their spelling is kept too: a job's fingerprint does not tell a set from a sequence.
        entry["metadata"] = [format_value(value) for value in keywords.values()]
        if entry.get("label") != "combined":
            return replace(named, entry=with_keywords(entry, keywords))
        own = with_keywords({**entry, "keywords": named.file_keywords}, keywords)
        shared = {"keywords": entry.get("keywords", {})}
        return replace(named, entry=own | shared, file_keywords=own["keywords"])

    def notes(self) -> Iterator[Note]:
        """What reading the metadata tables found, once every input has taken its row."""
        for table in dict.fromkeys(self._tables.values()):
            yield from map(note_of, table.warnings)
            if not self._release.carries and (unused := table.unused_rows()):
                yield Note(unused, "warning")

    def _table(self, name: str, keys: Keys) -> MetadataTable:
        if name not in self._tables:
            path = self._release.find_one(name, *keys)
            self._tables[name] = MetadataTable(path, self._release.profile)
        return self._tables[name]

    def _found(self, settings: Entry, named: NamedInput, keys: Keys) -> dict[str, Any]:
        result = dict(settings)
        if structure := self.structure(settings):
            result["structure"] = {"file": structure.files[0], "files": structure.files}
            result["format"] = format_of(settings, structure.form)
        if "input" in settings:
            result["input"] = self._beside(settings["input"], named, keys)
        for key in settings.keys() & {"line_prefix", "line_suffix", "band_bin"}:
            result[key] = self._found(settings[key], named, keys)
        for key in settings.keys() & {"objects", "suffixes"}:
            result[key] = [self._found(own, named, keys) for own in settings[key]]
        if "objects" in result:
            result["objects"] = [applicable(own) for own in result["objects"]]
        return result

    def _beside(self, pattern: str, named: NamedInput, keys: Keys) -> Path:
        """A file next to the product's input, or else in the input folder."""
        name = filled(_slashed(pattern), {**named.fields, "stem": named.source.stem})
        near = named.source.parent / name
        return near if near.is_file() else self._release.find_one(name, *keys)


def _slashed(name: str) -> str:
    return name.replace("\\", "/")
