"""The table of an adopted type: a row for each product, and a column for each value that varies."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.profiles import decode_text

FILE_COLUMN = "FILE"


class Row(NamedTuple):
    """A product's cells by column, and the line of the table on which they start."""

    line: int
    cells: dict[str, str]


def table_bytes(columns: Mapping[str, Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue().encode("utf-8")


def read_table(path: Path) -> tuple[list[str], list[Row]]:
    """The columns and rows, as any spreadsheet program saves them."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        mend = "Each type under [adopted] has its table in metadata/."
        raise ArchiverError(f"cannot be read: {error.strerror}", path=path, mend=mend) from None
    first = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first.count), strict=True)
    lines, start = [], 1
    try:
        for cells in reader:
            lines += [(start, [cell.strip() for cell in cells])] * any(map(str.strip, cells))
            start = reader.line_num + 1
    except csv.Error:
        mend = "Close its quotes, and double each quote inside a cell."
        raise ArchiverError("is not CSV", path=path, place=f"line {start}", mend=mend) from None
    columns = [name.upper() for name in lines[0][1]] if lines else []
    while columns and not columns[-1]:
        columns.pop()
    if FILE_COLUMN not in columns or len(set(columns)) < len(columns):
        mend = f"Its first row must name each column once, and one of them {FILE_COLUMN}."
        raise ArchiverError("has no usable row of column names", path=path, mend=mend)
    return columns, [_row(path, columns, *line) for line in lines[1:]]


def _row(path: Path, columns: list[str], line: int, cells: list[str]) -> Row:
    named = dict.fromkeys(columns, "") | dict(zip(columns, cells, strict=False))
    if any(cells[len(columns) :]) or not named[FILE_COLUMN]:
        cause = "has more cells than there are columns" if named[FILE_COLUMN] else "names no file"
        mend = f"Give the data file under {FILE_COLUMN}, and quote a cell that holds a comma."
        raise ArchiverError(f"the row {cause}", path=path, place=f"line {line}", mend=mend)
    return Row(line, named)
