"""An index or checksum table that already exists: its rows as text, and its next edition.

The next edition keeps the table's own style. Its label is edited, and not written anew.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import Column, Finder, Resolver, Table
from archiver.lint.indexes import IndexTable
from archiver.odl import Label, read_label
from archiver.release.digests import md5_of
from archiver.release.label_edits import edited_text, set_existing

_REWRITE = "Give [index] columns in the manifest, so that the index is written anew."
_SEPARATORS = ' ",;|\t\r\n'


class Row(NamedTuple):
    """A row of the next edition: a released row if it has one, and the cells to write over it."""

    released: str | None
    cells: Mapping[str, str]


class ReleasedTable:
    """The ASCII table of a label below `root`. Columns go by their names in keyword form."""

    def __init__(self, root: Path, label_path: Path) -> None:
        self.label_path = label_path
        product = Resolver(Finder(str(root), True, True)).resolve(read_label(label_path))
        tables = (item for item in product.objects if isinstance(item, Table))
        table = next((t for t in tables if t.row and t.row.ascii and not t.unresolved), None)
        self._index = table and IndexTable(label_path.name, product, table)

    @property
    def index(self) -> IndexTable:
        if not self._index or not self._index.file_column:
            cause = "describes no ASCII table with a FILE_SPECIFICATION_NAME column"
            raise ArchiverError(cause, path=self.label_path, mend="Run archiver check on it.")
        return self._index

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The columns that hold one value each; none if the table cannot be read."""
        row = self._index.table.row if self._index else None
        plain = (leaf for leaf in (row.leaves if row else ()) if not (leaf.path[1:] or leaf.axes))
        return {leaf.column.name.upper().replace(" ", "_"): leaf.column for leaf in plain}

    @property
    def file_name(self) -> str:
        return Path(self.index.path).name

    @property
    def pointer_text(self) -> str:
        """The table's file as the label spells it."""
        pointer = self.index.table.pointer
        return pointer.statement.raw if pointer else ""

    @cached_property
    def rows(self) -> list[str]:
        """Each row with its line end. Raises if the rows do not fit the label."""
        rows = list(self.index.rows())
        if len(rows) != self.index.table.rows:
            cause = f"row {len(rows) + 1:,} is absent, or does not have the label's length"
            mend = "Restore the file from a good copy: the next release carries on from it."
            raise ArchiverError(cause, path=self.index.path, mend=mend)
        return rows

    def path_in(self, row: str) -> str:
        """The upper-case path that a row names."""
        return self.index.path_in(row).upper()

    def value(self, row: str, name: str) -> str | None:
        """A row's cell, or else the value that the label gives for all rows."""
        if name in self.columns:
            return row[self.index.columns[name]].strip(' "')
        return self.index.table.block.text(name) or self.index.product.root.text(name)

    def md5s(self) -> dict[str, str]:
        """The checksums that can be read from a checksum table, by upper-case path."""
        index = self._index
        if not (index and index.file_column and index.digest_column):
            return {}
        cell = index.columns[index.digest_column]
        return {self.path_in(row): row[cell].strip(' "').lower() for row in index.rows()}

    def next_edition(
        self, rows: Sequence[Row], keywords: Mapping[str, object]
    ) -> tuple[bytes, bytes]:
        """The label and the table with these rows. A column is widened if a new cell needs it.

        `keywords` are given their new values where the label has them.
        """
        table, spans = self.index.table, self.index.columns
        if any(row.cells for row in rows):
            spans = self._true_spans()
        widths = {name: span.stop - span.start for name, span in spans.items()}
        for row in rows:
            for name, text in row.cells.items():
                widths[name] = max(widths[name], len(text))
        is_plain = table.row and len(spans) == len(table.row.leaves)
        if not (self.rows and is_plain) or table.offset or not self.index.product.is_detached:
            cause = "only a table of plain columns, with rows and a detached label, can be added to"
            raise ArchiverError(cause, path=self.label_path, mend=_REWRITE)
        content = "".join(self._line(row, spans, widths) for row in rows).encode("latin-1")
        label = read_label(self.label_path)
        growth = self._widen(label, spans, widths)
        sizes = {
            "ROWS": len(rows),
            "ROW_BYTES": table.stride + growth - table.prefix - table.suffix,
        }
        sizes["FILE_RECORDS"] = len(rows)
        sizes["RECORD_BYTES"] = table.stride + growth
        set_existing(label, {**sizes, "MD5_CHECKSUM": md5_of(content), **keywords})
        return edited_text(label), content

    def _true_spans(self) -> dict[str, slice]:
        """Each column's bytes, with any that its released values run on into.

        A new cell that filled only the labelled bytes would get the rest from another row.
        """
        spans = dict(self.index.columns)

        def is_stray(at: int) -> bool:
            is_free = not any(span.start <= at < span.stop for span in spans.values())
            return is_free and any(row[at : at + 1].strip(_SEPARATORS) for row in self.rows)

        for name, span in spans.items():
            start, stop = span.start, span.stop
            while start and is_stray(start - 1):
                start -= 1
            while is_stray(stop):
                stop += 1
            spans[name] = slice(start, stop)
        return spans

    def _line(self, row: Row, spans: Mapping[str, slice], widths: Mapping[str, int]) -> str:
        # A new row takes its commas and quotes from a released one.
        line = (row.released or self.rows[-1]).rstrip("\r\n")
        for name, span in sorted(spans.items(), key=lambda pair: -pair[1].start):
            text = row.cells.get(name, line[span] if row.released else "")
            stored = self.columns[name].type
            is_number = stored and stored.family not in ("character", "date", "time")
            cell = text.rjust(widths[name]) if is_number else text.ljust(widths[name])
            line = line[: span.start] + cell + line[span.stop :]
        return line + "\r\n"

    def _widen(self, label: Label, spans: Mapping[str, slice], widths: Mapping[str, int]) -> int:
        """Edit the columns' places in the label, and return how many bytes a row gains."""
        blocks = {block.opener.start: block for block in label.walk() if block.name == "COLUMN"}
        growth = 0
        for name, column in sorted(self.columns.items(), key=lambda pair: pair[1].start):
            span = spans[name]
            shift = growth + span.start - self.index.columns[name].start
            growth += widths[name] - (span.stop - span.start)
            gain = widths[name] - column.size
            if not (shift or gain):
                continue
            if column.block.source.path != label.source.path:
                cause = f"{column.name} must move or grow, and its layout is in a FMT file"
                raise ArchiverError(cause, path=self.label_path, mend=_REWRITE)
            block = blocks[column.block.opener.start]
            if shift:
                block["START_BYTE"] = column.start + 1 + shift
            if gain:
                block["BYTES"] = widths[name]
                if form := block.text("FORMAT"):
                    block["FORMAT"] = re.sub(r"\d+", str(widths[name]), form, count=1)
        return growth
