"""Writes everything in a volume that is not a product: catalogs, info files, index, checksums."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from archiver.layout.folders import INFO_FILES
from archiver.odl import read_label
from archiver.profiles import decode_text
from archiver.release.conventions import Conventions, stem
from archiver.release.digests import ScratchFile
from archiver.release.drafts import Note
from archiver.release.index import PATH_COLUMN, Row, earlier_rows, index_table
from archiver.release.inventory import Inventory
from archiver.release.keywords import one_or_set
from archiver.release.previous import Previous
from archiver.release.readback import read_back
from archiver.release.rendering import Templates
from archiver.wording import did_you_mean
from archiver.workspace import Workspace
from archiver.writers.text import folded

_ALWAYS = ("CATALOG", "DOCUMENT", "INDEX", "LABEL")
_READ_BACK = ("VOLDESC.CAT", "INDEX/INDEX.LBL")
_MD5_DIGITS = 32


@dataclass
class VolumeWriter:
    """`files` gathers the MD5 of each file that this writes."""

    conventions: Conventions
    facts: dict[str, Any]
    inventory: Inventory
    space: Workspace
    previous: Previous | None
    files: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._templates = Templates(self.conventions.template_dirs)

    def write(self, errata: Sequence[str]) -> None:
        self._write_catalogs()
        if keywords := self.conventions.profile.local_keywords():
            self._label("DOCUMENT/PDSDD.FUL", "pdsdd.ful.j2", keywords=keywords)
            self._label("DOCUMENT/PDSDD.LBL", "pdsdd.lbl.j2")
        self._write_indexes()
        self._write_texts(errata)
        self._write_checksums()

    def _write_catalogs(self) -> None:
        pointers: dict[str, list[str]] = {}
        for name, pointer, template, variables in self.facts["catalogs"]:
            self._label(f"CATALOG/{name}", template, **variables)
            pointers.setdefault(pointer, []).append(name)
        named = {pointer: one_or_set(names) for pointer, names in pointers.items()}
        self._label("VOLDESC.CAT", "voldesc.cat.j2", pointers=named)

    def _write_indexes(self) -> None:
        volume_id = self.facts["volume"]["id"]
        names = ("VOLUME_ID", PATH_COLUMN, *self.inventory.columns)
        self.inventory.rows.sort()
        rows = [(volume_id, *row) for row in self.inventory.rows]
        self._index("INDEX", "SINGLE", names, rows)
        if self.previous:
            earlier = earlier_rows(self.previous, names, volume_id)
            self._index("CUMINDEX", "CUMULATIVE", names, earlier + rows)

    def _index(self, name: str, kind: str, names: Sequence[str], rows: Sequence[Row]) -> None:
        table = index_table(names, rows)
        self._store(f"INDEX/{name}.TAB", table.lines())
        variables = {"rows": len(rows), "row_bytes": table.row_bytes, "columns": table.columns}
        self._label(f"INDEX/{name}.LBL", "index.lbl.j2", file=f"{name}.TAB", kind=kind, **variables)

    def _write_texts(self, errata: Sequence[str]) -> None:
        held: dict[str, list[str]] = {folder: [] for folder in _ALWAYS}
        for path in self.inventory.md5s:
            folder, _, rest = path.partition("/")
            if rest and folder in INFO_FILES:
                held.setdefault(folder, []).append(rest)
            elif rest:
                held.setdefault(folder, [])
        held["INDEX"] += ["CHECKSUM.LBL", "CHECKSUM.TAB"]
        for folder in sorted(held.keys() & INFO_FILES.keys()):
            path, note = f"{folder}/{INFO_FILES[folder]}", f"The contents of the {folder} folder."
            self._text(path, "info.txt.j2", note, folder=folder, files=sorted(held[folder]))
        note = "An introduction to this volume."
        self._text("AAREADME.TXT", "aareadme.txt.j2", note, folders=sorted(held))
        earlier = self._earlier_errata()
        said = "".join(earlier.split())
        replaced = [
            f"{stem(path.rpartition('/')[2])} has changed, and replaces {old}."
            for path, old in sorted(self.inventory.replacements)
        ]
        fresh = [text for text in dict.fromkeys(errata) if "".join(text.split()) not in said]
        variables = {"errata": fresh + replaced, "earlier": earlier}
        self._text("ERRATA.TXT", "errata.txt.j2", "Known errors and changes.", **variables)

    def _earlier_errata(self) -> str:
        path = self.previous.find("ERRATA.TXT") if self.previous else None
        if path is None:
            return ""
        label = read_label(path)
        text = decode_text(path.read_bytes()[label.end if label.closer else 0 :])
        return re.sub(r"[^\n -~]", "?", text.expandtabs()).strip()

    def _write_checksums(self) -> None:
        md5s = self.inventory.md5s
        paths, width = sorted(md5s), max(map(len, md5s))
        lines = (f"{md5s[path]} {path:<{width}}\r\n".encode("ascii") for path in paths)
        self._store("INDEX/CHECKSUM.TAB", lines)
        sizes = {"rows": len(paths), "row_bytes": _MD5_DIGITS + width + 3, "path_bytes": width}
        self._label("INDEX/CHECKSUM.LBL", "checksum.lbl.j2", **sizes)

    def _label(self, path: str, template: str, **variables: Any) -> None:
        rendered = self._templates.label(_names(path, template), **self.facts | variables)
        content, published = rendered.text.encode("ascii"), self.space.volume / path
        # pvl is slow, and has read what the last build published.
        if path in _READ_BACK and not (published.is_file() and published.read_bytes() == content):
            read_back(rendered, path)
        self._store(path, [content])

    def _text(self, path: str, template: str, note: str, **variables: Any) -> None:
        label = self._templates.label(["text.lbl.j2"], note=note, **self.facts).text
        body = self._templates.text(_names(path, template), **self.facts | variables)
        lines = "".join(f"{line.rstrip()}\r\n" for line in folded(body.rstrip().expandtabs()))
        self._store(path, [f"{label}\r\n{lines}".encode("ascii")])

    def _store(self, path: str, pieces: Iterable[bytes]) -> None:
        with ScratchFile(self.space.scratch) as file:
            file.writelines(pieces)
        self.inventory.add_file(path, file.md5)
        self.files[path] = file.md5
        file.move_to(self.space.stage / path)


def unused_templates(conventions: Conventions, paths: Iterable[str]) -> Iterator[Note]:
    """A warning for each of the release's own templates whose name is a near miss."""
    own, *others = conventions.template_dirs
    files = sorted(path for path in own.iterdir() if path.is_file()) if own.is_dir() else []
    known = {path.name for folder in others for path in folder.glob("*.j2")} if files else set()
    known |= {f"{name}.lbl.j2" for name in conventions.types}
    known |= {_names(p, "")[0] for p in paths if files and p.endswith((".CAT", ".FMT", "INFO.TXT"))}
    for file in files:
        if file.name not in known and (guess := did_you_mean(file.name, sorted(known), 0.8)):
            yield Note(
                f"{file}: no template has this name, so it replaces none. {guess}", "warning"
            )


def _names(path: str, template: str) -> list[str]:
    """A template named after the file comes before the one for all files of its kind."""
    return [f"{path.rpartition('/')[2].lower()}.j2", template]
