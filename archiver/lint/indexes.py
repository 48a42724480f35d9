"""Finds a volume's index and checksum tables, and reads their cells as text."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from archiver.layout import Column, Product, Resolver, Table
from archiver.layout.conflicts import overlaps, overruns
from archiver.layout.holdings import Holdings
from archiver.layout.products import has_label
from archiver.lint.index_values import is_copy_of
from archiver.naming.versions import stated
from archiver.odl import Moment, Place, read_label
from archiver.odl.files import open_regular

_ALWAYS_WANTED = frozenset(
    [
        "DATA_SET_ID",
        "PRODUCT_ID",
        "INSTRUMENT_HOST_ID",
        "INSTRUMENT_ID",
        "INSTRUMENT_HOST_NAME",
        "INSTRUMENT_NAME",
        "MISSION_NAME",
        "TARGET_NAME",
        "START_TIME",
        "STOP_TIME",
        "LABEL_RECORDS",
        "RECORD_BYTES",
    ]
)
_CONSTANTS = ("MISSING", "INVALID", "NULL", "UNKNOWN", "NOT_APPLICABLE")
_VMS_FOLDERS = re.compile(r"\[([^\]]*)\]")


@dataclass
class IndexTable:
    """An index or checksum table under INDEX, with a usable layout. `label` is its label's path."""

    label: str
    product: Product
    table: Table

    @cached_property
    def _columns(self) -> dict[str, Column]:
        leaves = self.table.row.leaves if self.table.row else []
        plain = (leaf.column for leaf in leaves if len(leaf.path) == 1 and not leaf.axes)
        return {column.name.upper().replace(" ", "_"): column for column in plain}

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each single-valued column lies in a row, by its name in keyword form."""
        base = self.table.prefix
        return {name: slice(base + c.start, base + c.end) for name, c in self._columns.items()}

    @property
    def path(self) -> str:
        return self.table.file.path if self.table.file else self.product.path

    @cached_property
    def file_column(self) -> str | None:
        names = ("FILE_SPECIFICATION_NAME", "FILE_NAME")
        return next((name for name in names if name in self.columns), None)

    @cached_property
    def digest_column(self) -> str | None:
        names = ("CHECKSUM", "MD5_CHECKSUM", "MD5")
        return next((n for n in names if n in self._columns and self._columns[n].size >= 32), None)

    @cached_property
    def _stem(self) -> str:
        return posixpath.basename(self.label).upper().rpartition(".")[0]

    @property
    def is_index(self) -> bool:
        return self.table.kind == "INDEX_TABLE" or self._stem.endswith(("INDEX", "CMIDX"))

    @property
    def is_product_index(self) -> bool:
        """Whether it lists each product once. Others, such as a geometry index, need not."""
        return self.table.name == "INDEX_TABLE" or self._stem in ("INDEX", "CUMINDEX")

    @cached_property
    def is_cumulative(self) -> bool:
        declared = self.table.block.text("INDEX_TYPE") == "CUMULATIVE"
        return "CUM" in self._stem or "CMIDX" in self._stem or declared

    def path_in(self, row: str) -> str:
        """The path from the volume's root that a row names."""
        name = row[self.columns[self.file_column or ""]]
        if self.file_column == "FILE_NAME" and "PATH_NAME" in self.columns:
            name = row[self.columns["PATH_NAME"]].strip(' "') + "/" + name.strip(' "')
        return clean_path(name)

    def is_missing(self, name: str, text: str) -> bool:
        """Whether a cell says that it has no value."""
        block = self._columns[name].block
        constants = (block.text(f"{kind}_CONSTANT") for kind in _CONSTANTS)
        return any(constant and is_copy_of(text, constant) for constant in constants)

    def unit(self, name: str) -> str | None:
        """A column's UNIT, if it gives one."""
        return stated(self._columns[name].block.text("UNIT"))

    def is_impossible_time(self, name: str, text: str) -> bool:
        """Whether a cell holds a time that the calendar lacks, which the data rules report."""
        stored, moment = self._columns[name].type, Moment.of(text)
        is_time = stored is not None and stored.family in ("date", "time")
        return is_time and bool(moment and moment.impossibility())

    def rows(self) -> Iterator[str]:
        """The rows, up to the first that is cut or out of step: the data rules report that.

        A row that has only lost its CR, or gained another, still has its cells in place.
        """
        table = self.table
        with open_regular(self.path) as file:
            file.seek(min(table.offset, table.file.size if table.file else 0))
            for _ in range(table.rows):
                row = file.readline(min(table.stride + 1, 2**24))
                lost, gained = not row.endswith(b"\r\n"), row.endswith(b"\r\r\n")
                is_in_step = len(row) - gained <= table.stride <= len(row) + lost
                if not is_in_step or not row.endswith(b"\n"):
                    return
                yield row.decode("latin-1")

    def place(self, row: int | None = None, column: str | None = None) -> Place:
        """The table's file or, where rows are its lines, one cell of it."""
        if row is None or self.table.offset:
            return Place(self.path)
        cell = self.columns.get(column or "", slice(0, 1))
        line = next(islice(self.rows(), row - 1, None), "")[: cell.stop + 100].rstrip()
        return Place(self.path, row, cell.start + 1, len(line[cell].rstrip()), line)


def clean_path(text: str) -> str:
    """A listed path in plain form: no quotes, padding, VMS brackets, backslashes or leading ./"""
    path = text.strip(' "').replace("\\", "/")
    if path[:1] == "[":
        path = _VMS_FOLDERS.sub(lambda folders: folders[1].replace(".", "/") + "/", path)
    return (posixpath.normpath(path) if "./" in path or "//" in path else path).lstrip("/")


def index_listings(holdings: Holdings) -> list[IndexTable]:
    resolver, found = Resolver(holdings.finder), []
    for path in holdings.files if holdings.is_whole_volume else ():
        upper = path.upper()
        if not upper.startswith("INDEX/") or not upper.endswith((".LBL", ".TAB")):
            continue
        try:
            full = holdings.absolute(path)
            product = resolver.resolve(read_label(full)) if has_label(full) else None
        except OSError:
            continue  # Reported when the file itself is checked.
        if product:
            tables = [item for item in product.objects if isinstance(item, Table)]
            found += [IndexTable(path, product, table) for table in tables if _is_sound(table)]
    return found


def _is_sound(table: Table) -> bool:
    row = table.row
    if table.unresolved or row is None or not row.ascii:
        return False
    return not any(overlaps(row)) and not any(overruns(row))


def wanted_keywords(listings: list[IndexTable]) -> frozenset[str]:
    """The keywords that volume-wide rules compare: the index's columns, and a few more."""
    return _ALWAYS_WANTED.union(*(listing.columns for listing in listings if listing.is_index))
