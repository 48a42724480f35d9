"""Writes the parts of a volume that describe it: catalogs, AAREADME, errata and info files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from archiver.errors import ArchiverError
from archiver.layout.folders import INFO_FILES
from archiver.naming.versions import compare_versions, next_version, stated
from archiver.odl import read_label
from archiver.release.carried_catalogs import CarriedCatalogs
from archiver.release.carried_files import Carried
from archiver.release.conventions import Conventions, product_types, stem
from archiver.release.drafts import Note
from archiver.release.generated_files import ERRATA_NOTE, INFO_NOTE, README_NOTE
from archiver.release.index_files import IndexFiles
from archiver.release.keywords import one_or_set
from archiver.release.label_edits import edited_text, set_existing
from archiver.release.manifest import Release
from archiver.release.standard_files import StandardFiles, template_names, text_lines
from archiver.wording import counted, did_you_mean

_ALWAYS = ("CATALOG", "DOCUMENT", "INDEX", "LABEL")
_CHECKSUMS = ("CHECKSUM.LBL", "CHECKSUM.TAB")


@dataclass
class VolumeWriter:
    """`unknown` gathers the manifest's keys for what the files written give as UNK."""

    files: StandardFiles
    indexes: IndexFiles
    conventions: Conventions
    carried: Carried
    catalogs: CarriedCatalogs

    def __post_init__(self) -> None:
        self.unknown: list[str] = []

    def write_catalogs(self) -> None:
        files, facts = self.files, self.files.facts
        pointers = {pointer: list(names) for pointer, names in self.catalogs.pointers.items()}
        described: list[Any] = []
        for name, pointer, template, variables in facts["catalogs"]:
            if files.wants(f"CATALOG/{name}", is_needed=True):
                files.label(f"CATALOG/{name}", template, **variables)
                pointers.setdefault(pointer, []).append(name)
                own = variables.get("data_set")
                if own and own["undated"]:
                    undated = counted(own["undated"], "product")
                    text = f"CATALOG/{name}: its time range also holds the {undated} with UNK times"
                    files.notes.append(Note(text, "assumption"))
                described += [own] if own else variables.values()
                described += facts["personnel"] if template == "person.cat.j2" else ()
        if files.wants("VOLDESC.CAT"):
            named = {pointer: one_or_set(names) for pointer, names in pointers.items()}
            files.label("VOLDESC.CAT", "voldesc.cat.j2", pointers=named)
            described = [facts["volume"], *described, facts["producer"]]
        self.unknown = list(dict.fromkeys(key for table in described for key in table["unknown"]))
        keywords = self.conventions.profile.local_keywords()
        if keywords and files.wants("DOCUMENT/PDSDD.FUL", "DOCUMENT/PDSDD.LBL"):
            files.label("DOCUMENT/PDSDD.FUL", "pdsdd.ful.j2", keywords=keywords)
            files.label("DOCUMENT/PDSDD.LBL", "pdsdd.lbl.j2")

    def write_texts(self, errata: Sequence[str], events: Sequence[str]) -> None:
        """Each of the `errata` is written once for good. `events` are this release's own."""
        files = self.files
        has_own_readme = "AAREADME.TXT" in self.carried
        held: dict[str, list[str]] = {} if has_own_readme else {folder: [] for folder in _ALWAYS}
        for path in files.inventory.md5s:
            folder, _, rest = path.partition("/")
            if rest and folder in INFO_FILES:
                held.setdefault(folder, []).append(rest)
            elif rest:
                held.setdefault(folder, [])
        if files.wants(*(f"INDEX/{name}" for name in _CHECKSUMS)):
            held.setdefault("INDEX", []).extend(_CHECKSUMS)
        for folder in sorted(held.keys() & INFO_FILES.keys()):
            path, note = f"{folder}/{INFO_FILES[folder]}", INFO_NOTE.format(folder)
            if files.wants(path):
                files.text(path, "info.txt.j2", note, folder=folder, files=sorted(held[folder]))
            elif not held[folder]:
                del held[folder]
        if files.wants("AAREADME.TXT"):
            files.text("AAREADME.TXT", "aareadme.txt.j2", README_NOTE, folders=sorted(held))
        self._write_errata(errata, events, has_own_readme)

    def _write_errata(
        self, errata: Sequence[str], events: Sequence[str], only_if_any: bool
    ) -> None:
        files, own = self.files, self.carried.get("ERRATA.TXT")
        earlier = files.previous.errata if files.previous else ""
        content = own.source.read_bytes() if own else b""
        said = "".join((content.decode("latin-1") if own else earlier).split())
        fresh = [text for text in dict.fromkeys(errata) if "".join(text.split()) not in said]
        fresh += events
        fresh += [
            f"{stem(path.rpartition('/')[2])} has changed, and replaces {old}."
            for path, old in sorted(files.inventory.replacements)
        ]
        if own and fresh:
            variables = files.facts | {"errata": fresh, "earlier": ""}
            added = text_lines(files.templates.text(["errata.txt.j2"], **variables))
            gap = b"\r\n" if content.endswith(b"\n") else b"\r\n\r\n"
            files.store("ERRATA.TXT", [content, gap, added.encode("ascii")])
        elif files.wants("ERRATA.TXT", is_needed=bool(fresh)) and (
            fresh or earlier or not only_if_any
        ):
            files.text("ERRATA.TXT", "errata.txt.j2", ERRATA_NOTE, errata=fresh, earlier=earlier)

    def update_carried_description(self) -> None:
        """Give the previous release's VOLDESC.CAT this one's id, version and date.

        One that the manifest names is used as it is, and so must be right already.
        """
        files, file, block = self.files, self.carried.get("VOLDESC.CAT"), self.catalogs.volume
        if file is None or block is None:
            return
        volume, previous = files.facts["volume"], files.previous
        own_id, version = block.text("VOLUME_ID"), stated(block.text("VOLUME_VERSION_ID"))
        if file.is_released and previous and self.indexes.has_changed():
            values = {"VOLUME_ID": volume["id"], "PUBLICATION_DATE": volume["publication_date"]}
            if version and previous.is_reissued and not volume["is_version_given"]:
                values["VOLUME_VERSION_ID"] = next_version(version)
            elif version:
                values["VOLUME_VERSION_ID"] = f"VERSION {volume['version']}"
            if block.integer("VOLUMES") is not None:
                values["VOLUMES"] = volume["volumes"]
            label = read_label(file.source)
            set_existing(label, values)
            files.store("VOLDESC.CAT", [edited_text(label)])
        elif own_id and own_id.upper() != volume["id"]:
            cause = f"its VOLUME_ID is {own_id}, but the manifest's volume.id is {volume['id']}"
            raise ArchiverError(cause, path=file.source, mend="Make them agree.")
        elif previous and previous.is_reissued and self.indexes.has_changed():
            text = f"{file.source}: the volume has changed, but its VOLUME_VERSION_ID has not"
            if compare_versions(previous.volume_version, version) == 0:
                files.notes.append(Note(text, "warning"))


def unused_templates(release: Release, paths: Iterable[str]) -> Iterator[Note]:
    """A warning for each of the release's own templates whose name is a near miss."""
    own, *others = release.template_dirs
    files = sorted(path for path in own.iterdir() if path.is_file()) if own.is_dir() else []
    known = {path.name for folder in others for path in folder.glob("*.j2")} if files else set()
    types = [*product_types(release.settings), *release.settings.get("adopted", ())]
    known |= {f"{name}.lbl.j2" for name in types}
    named = (path for path in paths if files and path.endswith((".CAT", ".FMT", "INFO.TXT")))
    known |= {template_names(path, "")[0] for path in named}
    for file in files:
        is_known = file.name in known or file.name.endswith(".xml.j2")
        if not is_known and (guess := did_you_mean(file.name, sorted(known), 0.8)):
            yield Note(
                f"{file}: no template has this name, so it replaces none. {guess}", "warning"
            )
