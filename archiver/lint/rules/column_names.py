"""A text table's columns against the row of names above its data."""

import re
from collections.abc import Iterator

from archiver.layout import DataObject, Spreadsheet, Table
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import STANDARD, rule
from archiver.scan.chunks import bytes_at
from archiver.wording import listed, shown

_HEADING_BYTES = 2**14
_LINES_TRIED = 4
_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]|<.*?>")


@rule("column-names", Severity.WARNING, reference=f"{STANDARD}, Appendix A", harm=Harm.WRONG_VALUES)
def column_names(item: DataObject) -> Iterator[Problem]:
    """The row of names above a text table has the label's names in another order, so values are
    read under the wrong name. Names that merely differ, as abbreviations do, are not reported.
    """
    if not (item.offset and isinstance(item, Table | Spreadsheet) and item.row and item.row.ascii):
        return
    if item.unresolved or item.file is None or len(item.row.leaves) < 2:
        return
    columns = [leaf.column for leaf in sorted(item.row.leaves, key=lambda leaf: leaf.start)]
    ours = [_key(column.name) for column in columns]
    for cells in _heading_rows(item, len(columns)):
        theirs = list(map(_key, cells))
        misplaced = [
            at
            for at, name in enumerate(ours)
            if name != theirs[at] and ours.count(name) == theirs.count(name) == 1
        ]
        if misplaced:
            first, *others = (columns[at] for at in misplaced)
            at = misplaced[0]
            message = (
                f"{shown(first.name)} is column {at + 1} in the label, but column "
                f"{theirs.index(ours[at]) + 1} in the row of names, where '{shown(cells[at])}' is"
                f" column {at + 1}"
            )
            message += f"; see also {listed(shown(c.name) for c in others)}" if others else ""
            hint = "Put the label's columns in the order of the data, or correct the row of names."
            yield Problem(item.where(), message, hint, column_name=first.name)
        if set(ours) & set(theirs):
            return


def _key(name: str) -> str:
    """A name without its unit, case and punctuation."""
    return re.sub(r"[^A-Z0-9+-]", "", _BRACKETED.sub("", name.upper())) or name


def _heading_rows(item: Table | Spreadsheet, count: int) -> Iterator[list[str]]:
    """The last lines before the data that have a cell for each column, the nearest first."""
    assert item.file
    earlier = (o for o in item.file.objects if o.offset < item.offset and o.kind != "HEADER")
    start = max([item.offset - _HEADING_BYTES, item.file.label_bytes, *(o.end for o in earlier)])
    text = bytes_at(item.file.path, start, item.offset - start).decode("latin-1")
    marks = [item.delimiter.decode()] if isinstance(item, Spreadsheet) else [*",;\t|", "  +", " +"]
    for line in [line for line in text.split("\n") if line.strip()][: -_LINES_TRIED - 1 : -1]:
        line = line.lstrip("#%! ").rstrip(" \r")
        rows = (re.split(mark.replace("|", r"\|"), line) for mark in marks)
        if cells := next((cells for cells in rows if len(cells) == count), None):
            yield [cell.strip(' "') for cell in cells]
