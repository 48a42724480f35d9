"""Puts the volume's standard files on the stage, keeping released bytes that say the same."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from archiver.layout.folders import top_folder
from archiver.release.digests import ScratchFile
from archiver.release.drafts import Note
from archiver.release.generated_files import ERRATA_NOTE, README_NOTE
from archiver.release.inventory import Inventory
from archiver.release.previous import Previous
from archiver.release.readback import read_back
from archiver.release.rendering import Templates
from archiver.workspace import Workspace
from archiver.writers.text import folded

_READ_BACK = ("VOLDESC.CAT", "INDEX/INDEX.LBL")
_DATING = ("LABEL_REVISION_NOTE", "PUBLICATION_DATE", "DATA_SET_RELEASE_DATE")
_UNKNOWN_VALUE = re.compile(rb'= "?UNK"?\r')


@dataclass
class StandardFiles:
    """`md5s` gathers the files that this writes. `omitted` has the patterns of those not wanted.

    With `adds_none`, the volume goes on as it was released: only a new folder gets an info file.
    """

    templates: Templates
    facts: dict[str, Any]
    inventory: Inventory
    space: Workspace
    previous: Previous | None
    on_disk: Callable[[str], str]
    omitted: Sequence[str] = ()
    adds_none: bool = False
    md5s: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def wants(self, *paths: str, is_needed: bool = False) -> bool:
        """Whether to write files that go together. One that `is_needed` is added to any volume."""
        if any(path in self.inventory.carried for path in paths) or self.omits(*paths):
            return False
        if is_needed or not (self.adds_none and self.previous):
            return True
        folder, released = top_folder(paths[0]), self.previous.on_disk
        return paths[0] in released or not any(top_folder(path) == folder for path in released)

    def omits(self, *paths: str) -> bool:
        return any(fnmatchcase(path, omit.upper()) for path in paths for omit in self.omitted)

    def label(self, path: str, template: str, /, **variables: Any) -> None:
        """Write a label or a catalog file."""
        rendered = self.templates.label(template_names(path, template), **self.facts | variables)
        content, published = rendered.text.encode("ascii"), self.space.volume / self.on_disk(path)
        # pvl is slow, and has read what the last build published.
        if path in _READ_BACK and not (published.is_file() and published.read_bytes() == content):
            read_back(rendered, path)
        is_date_given = variables.get("data_set", {}).get("has_release_date")
        # VOLDESC.CAT is the one file that always has the release's number.
        dating = () if path == "VOLDESC.CAT" else _DATING[:2] if is_date_given else _DATING
        self.store(path, [self._or_released(path, content, dating)])

    def text(self, path: str, template: str, note: str, /, **variables: Any) -> None:
        """Write a text file with its attached label."""
        label = self.templates.label(["text.lbl.j2"], note=note, **self.facts).text
        body = self.templates.text(template_names(path, template), **self.facts | variables)
        content = f"{label}\r\n{text_lines(body)}".encode("ascii")
        dating = () if note in (README_NOTE, ERRATA_NOTE) else _DATING
        self.store(path, [self._or_released(path, content, dating)])

    def store(self, path: str, pieces: Iterable[bytes]) -> None:
        """Write a file, in place of a carried one if there is that."""
        with ScratchFile(self.space.scratch) as file:
            file.writelines(pieces)
        inventory = self.inventory
        if path in inventory.carried and inventory.md5s.pop(path) != file.md5:
            inventory.unchanged.discard(path)
        inventory.add_file(path, file.md5)
        self.md5s[path] = file.md5
        file.move_to(self.space.stage / self.on_disk(path))

    def _or_released(self, path: str, content: bytes, dating: Sequence[str]) -> bytes:
        """The released file's bytes, if the new ones differ only in the `dating` keywords."""
        file = self.previous.find(path) if self.previous else None
        if file is None:
            return content
        released = file.read_bytes()
        if _undated(released, dating) == _undated(content, dating):
            self.inventory.unchanged.add(path)
            return released
        before, after = (len(_UNKNOWN_VALUE.findall(text)) for text in (released, content))
        if after > before and path.endswith(".CAT"):
            text = (
                f"{path} has more values of UNK than the previous release's."
                " State them in the manifest, or use that file with [[carry]]"
            )
            self.notes.append(Note(text, "warning"))
        return content


def template_names(path: str, template: str) -> list[str]:
    """A template named after the file comes before the one for all files of its kind."""
    return [f"{path.rpartition('/')[2].lower()}.j2", template]


def text_lines(text: str) -> str:
    """Text folded to fit a line of 80 bytes, with CR LF."""
    return "".join(f"{line.rstrip()}\r\n" for line in folded(text.rstrip().expandtabs()))


def _undated(content: bytes, keywords: Sequence[str]) -> bytes:
    if not keywords:
        return content
    dated = rf'(?m)^ *({"|".join(keywords)}) *= "?[-\d]{{10}}(, release \d+)?"?\r$'
    return re.sub(dated.encode(), rb"\1", content)
