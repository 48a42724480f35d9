"""One entry of a manifest's [adopted] table, with its template and its metadata."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.release.adopted.fitting import says_layout
from archiver.release.adopted.metadata import Row, read_table
from archiver.release.adopted.styled_label import Style

TEMPLATE_FOLDER, METADATA_FOLDER, INPUT_FOLDER = "templates", "metadata", "input"

SCHEMA: dict[str, Any] = {
    "type": "object",
    "additionalProperties": {
        "type": "object",
        "required": ["input"],
        "additionalProperties": False,
        "properties": {
            "input": {"type": "string"},
            "attached": {"type": "boolean"},
            "line_bytes": {"type": "integer", "minimum": 3},
            "indent": {"type": "integer", "minimum": 1, "maximum": 70},
        },
    },
}

_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}


@dataclass(frozen=True)
class AdoptedType:
    """What a job needs of a type. `layouts` are those of its table, commonest first."""

    name: str
    pattern: str
    style: Style
    template: Path
    table: Path
    columns: list[str]
    layouts: list[dict[str, str]]

    def matches(self, file: str) -> bool:
        pieces = re.split(r"(\*\*/|\*|\?)", self.pattern.replace("\\", "/"))
        expression = "".join(_WILDCARDS.get(piece) or re.escape(piece) for piece in pieces)
        return re.fullmatch(expression, file, re.I) is not None


def template_path(folder: Path, name: str) -> Path:
    return folder / TEMPLATE_FOLDER / f"{name}.lbl.j2"


def table_path(folder: Path, name: str) -> Path:
    return folder / METADATA_FOLDER / f"{name}.csv"


def load_type(folder: Path, name: str, entry: Mapping[str, Any]) -> tuple[AdoptedType, list[Row]]:
    """The type that an entry describes, and the rows of its table. `folder` is the manifest's."""
    table, template = table_path(folder, name), template_path(folder, name)
    if not template.is_file():
        mend = "Each type under [adopted] has its template there."
        raise ArchiverError("no such file", path=template, mend=mend)
    columns, rows = read_table(table)
    placing = [column for column in columns if says_layout(column)]
    layouts = Counter(tuple(row.cells[column] for column in placing) for row in rows)
    known = [dict(zip(placing, cells, strict=True)) for cells, _ in layouts.most_common()]
    style = Style(**{key: value for key, value in entry.items() if key != "input"})
    return AdoptedType(name, entry["input"], style, template, table, columns, known), rows
