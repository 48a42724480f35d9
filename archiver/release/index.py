"""Lays out an index: the type, width and unit of each column, and the bytes of the rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs.units import same_unit
from archiver.odl import PLACEHOLDERS, Moment, Symbol, format_value
from archiver.odl.values import INTEGER, REAL
from archiver.release.index_cells import cell_of, number_and_unit
from archiver.release.index_columns import PATH_COLUMN, IndexColumn
from archiver.release.index_units import in_unit
from archiver.release.keywords import statements
from archiver.wording import listed

_DESCRIPTIONS = {
    "VOLUME_ID": "The volume that holds the product.",
    PATH_COLUMN: "The path of the product's label, from the root of the volume.",
    "PATH_NAME": "The folder of the product's label, from the root of the volume.",
    "FILE_NAME": "The name of the product's file.",
}
_FORMS = {
    "CHARACTER": '"{:<%d}"',
    "TIME": "{:<%d}",
    "ASCII_INTEGER": "{:>%d}",
    "ASCII_REAL": "{:>%d}",
}

Row = tuple[str, ...]
"""A cell for each column."""


@dataclass(frozen=True)
class IndexLayout:
    """Fixed rows of comma-separated cells. `columns` has the statements of each COLUMN object.

    `texts` has, for each column, the cells that are written as some other text.
    """

    columns: list[dict[str, Any]]
    rows: Sequence[Row]
    row_bytes: int
    texts: list[dict[str, str]]

    def lines(self) -> Iterator[bytes]:
        forms = [_FORMS[column["DATA_TYPE"]] % column["BYTES"] for column in self.columns]
        pattern = ",".join(forms) + "\r\n"
        for row in self.rows:
            pairs = zip(row, self.texts, strict=True)
            yield pattern.format(*(own.get(c, c).strip('"') for c, own in pairs)).encode("ascii")


def lay_out_index(columns: Sequence[IndexColumn], rows: Sequence[Row]) -> IndexLayout:
    """A column with any text in it is all text, and one with units has a single unit."""
    objects, texts, position = [], [], 1
    for number, column in enumerate(columns):
        cells = {row[number] for row in rows}
        unit, replaced = _in_one_unit(column, cells)
        if column.missing is not None:
            absent = (cell for cell in cells if cell.strip('"') in PLACEHOLDERS)
            replaced |= dict.fromkeys(absent, cell_of(format_value(column.missing)))
        cells = {replaced.get(cell, cell) for cell in cells}
        data_type = _data_type(cells)
        quote = data_type == "CHARACTER"
        width = max([1, *(len(cell.strip('"')) for cell in cells)])
        described = f"The value of {column.keyword} in the product's label."
        own = {
            "COLUMN_NUMBER": number + 1,
            "NAME": Symbol(column.name),
            "DATA_TYPE": Symbol(data_type),
            "START_BYTE": position + quote,
            "BYTES": width,
        }
        optional = {
            "UNIT": unit,
            "MISSING_CONSTANT": column.missing,
            "DESCRIPTION": column.description or _DESCRIPTIONS.get(column.keyword, described),
            **column.keywords,
        }
        objects.append(own | {k: v for k, v in statements(optional).items() if k not in own})
        texts.append(replaced)
        position += width + 2 * quote + 1
    return IndexLayout(objects, rows, position, texts)


def bare_or_quoted(text: str, is_text: bool = False) -> str:
    """The cell for text that was read from an index."""
    return f'"{text}"' if is_text or _data_type({text}) == "CHARACTER" else text


def _in_one_unit(column: IndexColumn, cells: set[str]) -> tuple[str | None, dict[str, str]]:
    """The column's unit, and each cell that has units as a bare number in it."""
    split = {cell: number_and_unit(cell) for cell in cells if cell[-1:] == ">"}
    units = sorted({unit for _, unit in split.values() if unit})
    if column.unit is None and units:
        has_bare = any(REAL.fullmatch(cell) for cell in cells)
        if has_bare or not all(same_unit(units[0], unit) for unit in units):
            found = listed([*(f"<{unit}>" for unit in units), *["no units"] * has_bare])
            setting = f'{{ name = "{column.name}", unit = "{units[0]}" }}'
            raise ArchiverError(
                f"{column.keyword} cannot be indexed in one column, as labels give it in {found}",
                mend=f"Give them all one unit, or have them converted: {setting} in index.columns.",
            )
    unit = column.unit or next(iter(units), None)
    return unit, {cell: in_unit(cell, unit, column.name) for cell in split}


def _data_type(cells: set[str]) -> str:
    if all(map(INTEGER.fullmatch, cells)):
        return "ASCII_INTEGER"
    if all(map(REAL.fullmatch, cells)):
        return "ASCII_REAL"
    is_time = all((moment := Moment.of(cell)) and moment.span() for cell in cells)
    return "TIME" if is_time else "CHARACTER"
