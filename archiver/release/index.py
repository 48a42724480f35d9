"""The tables of the INDEX folder: INDEX, CUMINDEX and CHECKSUM."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import Moment, Symbol, read_label
from archiver.release.previous import Previous

PATH_COLUMN = "FILE_SPECIFICATION_NAME"
REQUIRED_COLUMNS = ("PRODUCT_ID", "DATA_SET_ID", "PRODUCT_CREATION_TIME")

_INTEGER = re.compile(r"[+-]?\d+")
_REAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.I)
_DESCRIPTIONS = {
    "VOLUME_ID": "The volume that holds the product.",
    PATH_COLUMN: "The path of the product's label, from the root of the volume.",
}

Row = tuple[str, ...]
"""Cells as `products` spells them: text in quotes, numbers and times bare."""


@dataclass(frozen=True)
class IndexTable:
    """Fixed rows of comma-separated cells. A column with any text in it is all text."""

    columns: list[dict[str, Any]]
    rows: Sequence[Row]
    row_bytes: int

    def lines(self) -> Iterator[bytes]:
        forms = [_FORMS[column["DATA_TYPE"]] % column["BYTES"] for column in self.columns]
        pattern = ",".join(forms) + "\r\n"
        for row in self.rows:
            yield pattern.format(*(cell.strip('"') for cell in row)).encode("ascii")


_FORMS = {
    "CHARACTER": '"{:<%d}"',
    "TIME": "{:<%d}",
    "ASCII_INTEGER": "{:>%d}",
    "ASCII_REAL": "{:>%d}",
}


def index_table(names: Sequence[str], rows: Sequence[Row]) -> IndexTable:
    columns, position = [], 1
    for number, name in enumerate(names):
        cells = {row[number] for row in rows}
        data_type = "CHARACTER" if number < 2 else _data_type(cells)
        quote = data_type == "CHARACTER"
        width = max(1, *(len(cell.strip('"')) for cell in cells))
        description = _DESCRIPTIONS.get(name, f"The value of {name} in the product's label.")
        columns.append(
            {
                "COLUMN_NUMBER": number + 1,
                "NAME": Symbol(name),
                "DATA_TYPE": Symbol(data_type),
                "START_BYTE": position + quote,
                "BYTES": width,
                "DESCRIPTION": description,
            }
        )
        position += width + 2 * quote + 1
    return IndexTable(columns, rows, position)


def earlier_rows(previous: Previous, names: Sequence[str], volume_id: str) -> list[Row]:
    """The rows of other volumes in the previous release's index, under this one's columns."""
    path = previous.find("INDEX/CUMINDEX.LBL") or previous.find("INDEX/INDEX.LBL")
    if path is None:
        mend = "The cumulative index carries on from it."
        raise ArchiverError("has no INDEX/INDEX.LBL", path=previous.root, mend=mend)
    cells = _read_index(path)
    if PATH_COLUMN not in cells and {"PATH_NAME", "FILE_NAME"} <= cells.keys():
        pairs = zip(cells["PATH_NAME"], cells["FILE_NAME"], strict=True)
        cells[PATH_COLUMN] = [folder[:-1] + name[1:] for folder, name in pairs]
    if PATH_COLUMN not in cells:
        raise ArchiverError(f"the index has no {PATH_COLUMN} column", path=path)
    label, count = read_label(path), len(cells[PATH_COLUMN])
    for name in names:
        constants = [block.text(name) for block in (*label.blocks, label)]
        constants += [previous.volume_id if name == "VOLUME_ID" else None, "UNK"]
        cells.setdefault(name, [_spelt(next(filter(None, constants)), False)] * count)
    rows = zip(*(cells[name] for name in names), strict=True)
    return [row for row in rows if row[0].strip('"') != volume_id]


def _read_index(path: Path) -> dict[str, list[str]]:
    from archiver.reader import read

    tables = [table for table in read(path).values() if table.dtype.names]
    if not tables:
        raise ArchiverError("describes no index table", path=path)
    table, cells = tables[0], {}
    for name in table.dtype.names or ():
        is_time = name.endswith("_TIME") or table.dtype[name].kind == "M"
        is_text = table.dtype[name].kind in "SU" and not is_time
        cells[name] = [_spelt(text.strip(), is_text) for text in table[name].astype(str).ravel()]
    return cells


def _spelt(text: str, is_text: bool) -> str:
    return f'"{text}"' if is_text or _data_type({text}) == "CHARACTER" else text


def _data_type(cells: set[str]) -> str:
    if all(map(_INTEGER.fullmatch, cells)):
        return "ASCII_INTEGER"
    if all(map(_REAL.fullmatch, cells)):
        return "ASCII_REAL"
    is_time = all((moment := Moment.of(cell)) and moment.span() for cell in cells)
    return "TIME" if is_time else "CHARACTER"
