"""Reads an existing FMT file, which a volume will hold unchanged."""

from dataclasses import dataclass
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.layout import Finder, Row
from archiver.layout.includes import Expansion, Fragments
from archiver.layout.rows import read_row
from archiver.odl import read_label
from archiver.writers.tables.spec import Form


@dataclass(frozen=True)
class ExistingStructure:
    """A FMT file's row. `files` are the file itself and those that it includes."""

    row: Row
    files: tuple[Path, ...]

    @property
    def name(self) -> str:
        return self.files[0].name.upper()

    @property
    def form(self) -> Form:
        """The kind of table that its columns suggest."""
        if self.row.delimited:
            return "spreadsheet"
        stated = (self.row.block.text("INTERCHANGE_FORMAT") or "").upper()
        is_text = all(leaf.column.type and leaf.column.type.is_text for leaf in self.row.leaves)
        return "ascii" if stated == "ASCII" or (is_text and stated != "BINARY") else "binary"


def read_structure(path: Path, is_ascii: bool | None = None) -> ExistingStructure:
    """With `is_ascii`, INTEGER and REAL mean numbers in text."""
    fragment = read_label(path.absolute(), fragment=True)
    expansion = Expansion(fragment, Finder.around(str(path.absolute().parent)), Fragments())
    root = expansion.expand_label(fragment)
    row = read_row(root, None, is_ascii, any(block.name == "FIELD" for block in root.blocks))
    if row.unresolved:
        cause = f"its columns cannot be used: {row.unresolved}"
        raise ArchiverError(cause, path=path, mend=f"See: archiver check {path}")
    return ExistingStructure(row, (path, *map(Path, dict.fromkeys(expansion.included))))
