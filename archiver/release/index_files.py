"""Writes the INDEX folder: the index, the cumulative index, VERSIONS.TAB and the checksums."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from archiver.compare.history import HISTORY_LABEL, TABLE_NAME, HistoryRow
from archiver.odl import Moment, Symbol, decode
from archiver.release.carried_files import CHECKSUM_LABELS, Carried, carried_table
from archiver.release.continued_tables import ContinuedIndex, checksum_rows
from archiver.release.conventions import stem
from archiver.release.index import Row, lay_out_index
from archiver.release.index_columns import REQUIRED, IndexColumn
from archiver.release.index_rows import earlier_rows, own_rows, with_assumed_units
from archiver.release.previous import Location
from archiver.release.released_tables import ReleasedTable
from archiver.release.released_tables import Row as ContinuedRow
from archiver.release.standard_files import StandardFiles

INDEX_LABEL, _CUMULATIVE_LABEL = "INDEX/INDEX.LBL", "INDEX/CUMINDEX.LBL"
_MD5_DIGITS = 32
_OTHER_INDEX = re.compile(r"INDEX/(?!(?:CUM)?INDEX\.|CHECKSUM\.|MD5\.|VERSIONS\.).*\.LBL")
_HISTORY_COLUMNS = {
    "VOLUME_ID": "The volume that holds the product, or last held it.",
    "STATUS": "ARCHIVED if the product is on that volume, or else WITHDRAWN.",
    "TARGET_NAME": "The product's targets, with a vertical bar between them.",
    "DATA_DIGEST": "The MD5 of the product's data; for several files, that of their sorted MD5s.",
    "LABEL_DIGEST": "A digest of the label's statements, without those that date it.",
}


@dataclass
class IndexFiles:
    """A table that was carried goes on in its own style. The others are written anew."""

    files: StandardFiles
    columns: Sequence[IndexColumn]
    carried: Carried
    created: Moment
    withdrawn: Collection[Location]

    def __post_init__(self) -> None:
        self._volume_id: str = self.files.facts["volume"]["id"]

    def write_indexes(self) -> None:
        files, previous = self.files, self.files.previous
        is_further = bool(previous and not previous.is_reissued)
        if found := carried_table(self.carried, INDEX_LABEL):
            self._continue_indexes(found[1], is_further)
        else:
            rows = own_rows(self.columns, files.inventory, self._volume_id, previous)
            if files.wants(INDEX_LABEL, "INDEX/INDEX.TAB", is_needed=self._have_products_changed()):
                self._write_index("INDEX", "SINGLE", rows)
            wanted = files.wants(_CUMULATIVE_LABEL, "INDEX/CUMINDEX.TAB", is_needed=is_further)
            if previous and wanted:
                earlier = earlier_rows(self.columns, previous, self._volume_id, self.withdrawn)
                earlier = with_assumed_units(self.columns, earlier, rows, files.notes)
                self._write_index("CUMINDEX", "CUMULATIVE", earlier + rows)

    def stale_indexes(self) -> list[str]:
        """The labels of other indexes that are as they were released, though products changed."""
        edited = {stem(path) for path in self.carried.keys() - self.files.inventory.unchanged}
        others = filter(_OTHER_INDEX.fullmatch, self.carried)
        stale = sorted(path for path in others if stem(path) not in edited)
        return stale if stale and self._have_products_changed() else []

    def write_history(self, history: list[HistoryRow]) -> None:
        if not history or self.files.omits(HISTORY_LABEL, "INDEX/VERSIONS.TAB"):
            return
        names = map(str.upper, HistoryRow._fields)
        columns = [IndexColumn(n, n, description=_HISTORY_COLUMNS.get(n)) for n in names]
        rows = [tuple(f'"{_plain(cell)}"' for cell in row) for row in sorted(set(history))]
        index = carried_table(self.carried, INDEX_LABEL)
        own = {"name": TABLE_NAME, "file": _spelt_like(index and index[1], "VERSIONS.TAB")}
        self._write_table("VERSIONS", "history/versions.lbl.j2", columns, rows, **own)

    @property
    def checksum_paths(self) -> list[str]:
        """The label and the table that `write_checksums` will leave in the volume, if any."""
        if found := carried_table(self.carried, *CHECKSUM_LABELS):
            return [found[0], f"INDEX/{found[1].file_name.upper()}"]
        paths = ["INDEX/CHECKSUM.LBL", "INDEX/CHECKSUM.TAB"]
        return paths if self.files.wants(*paths) else []

    def write_checksums(self) -> None:
        files, inventory = self.files, self.files.inventory
        if found := carried_table(self.carried, *CHECKSUM_LABELS):
            path, table = found
            if self.has_changed():
                own = set(self.checksum_paths)
                self._continue(
                    path, table, list(checksum_rows(table, inventory, files.on_disk, own))
                )
        elif self.checksum_paths:
            md5s, released = inventory.md5s, self._released_md5s()
            paths, width = sorted(md5s), max(map(len, md5s))
            lines = (
                f"{released.get(path, md5s[path])} {files.on_disk(path):<{width}}\r\n"
                for path in paths
            )
            files.store("INDEX/CHECKSUM.TAB", (line.encode("ascii") for line in lines))
            sizes = {"rows": len(paths), "row_bytes": _MD5_DIGITS + width + 3, "path_bytes": width}
            files.label("INDEX/CHECKSUM.LBL", "checksum.lbl.j2", **sizes)

    def has_changed(self) -> bool:
        """Whether the files staged so far differ from the previous release's."""
        inventory, previous = self.files.inventory, self.files.previous
        if previous is None or not previous.is_reissued:
            return True
        gone = previous.labels.keys() - inventory.md5s.keys()
        return bool(gone or inventory.md5s.keys() - inventory.unchanged)

    def _have_products_changed(self) -> bool:
        inventory, previous = self.files.inventory, self.files.previous
        if previous is None or not previous.is_reissued:
            return True
        is_fresh = (path not in inventory.unchanged for path, _ in inventory.indexed())
        gone = previous.labels.keys() - inventory.md5s.keys()
        elsewhere = (volume_id != previous.volume_id for volume_id, _ in self.withdrawn)
        return any(is_fresh) or bool(gone) or any(elsewhere)

    def _released_md5s(self) -> dict[str, str]:
        """A file that is carried over keeps its checksum, so that damage to it is not hidden."""
        paths = {path for path, file in self.carried.items() if file.is_released}
        paths &= self.files.inventory.unchanged
        table = (
            self.files.previous.table(*CHECKSUM_LABELS) if paths and self.files.previous else None
        )
        listed_md5s = table.md5s() if table else {}
        return {p: md5 for p, md5 in listed_md5s.items() if p in paths and len(md5) == _MD5_DIGITS}

    def _write_index(self, name: str, kind: str, rows: Sequence[Row]) -> None:
        variables = {"file": f"{name}.TAB", "kind": kind, "constants": self._constants(kind)}
        self._write_table(name, "index.lbl.j2", self.columns, rows, **variables)

    def _constants(self, kind: str) -> dict[str, Any]:
        """The required values that have no column, where all products have the same."""
        absent = set(REQUIRED[2:]) - {column.name for column in self.columns}
        found: dict[str, set[str]] = {keyword: set() for keyword in sorted(absent)}
        for _, cells in self.files.inventory.indexed() if absent and kind == "SINGLE" else ():
            for keyword, values in found.items():
                values.add(cells.get(keyword, '"UNK"'))
        return {key: decode(values.pop()) for key, values in found.items() if len(values) == 1}

    def _write_table(
        self,
        base: str,
        template: str,
        columns: Sequence[IndexColumn],
        rows: Sequence[Row],
        **own: Any,
    ) -> None:
        table = lay_out_index(columns, rows)
        self.files.store(path := f"INDEX/{base}.TAB", table.lines())
        self.files.inventory.compare_with(self.files.previous, path)
        sizes = {"rows": len(rows), "row_bytes": table.row_bytes, "columns": table.columns}
        self.files.label(f"INDEX/{base}.LBL", template, **sizes, **own)

    def _continue_indexes(self, index: ReleasedTable, is_further: bool) -> None:
        if not self._have_products_changed():
            return
        self._continue_index(INDEX_LABEL, index)
        if found := carried_table(self.carried, _CUMULATIVE_LABEL):
            self._continue_index(*found)
        elif is_further and self.files.wants(_CUMULATIVE_LABEL, is_needed=True):
            name = _spelt_like(index, "CUMINDEX.TAB")
            own = {f"^{index.index.table.name}": name, "INDEX_TYPE": Symbol("CUMULATIVE")}
            self._continue_index(_CUMULATIVE_LABEL, index, "CUMINDEX.TAB", own)

    def _continue_index(
        self, path: str, table: ReleasedTable, name: str = "", own: dict[str, Any] | None = None
    ) -> None:
        index = ContinuedIndex(
            table, self.files.inventory, self._volume_id, self.files.previous, self.withdrawn
        )
        rows = index.rows(is_cumulative=path == _CUMULATIVE_LABEL)
        self._continue(path, table, rows, name, index.time_span() | (own or {}))

    def _continue(
        self,
        path: str,
        table: ReleasedTable,
        rows: list[ContinuedRow],
        name: str = "",
        own: dict[str, Any] | None = None,
    ) -> None:
        if not name and rows == [ContinuedRow(row, {}) for row in table.rows]:
            return
        keywords = {"VOLUME_ID": self._volume_id, **(own or {})}
        # In an index with no such column, PRODUCT_CREATION_TIME stands for the products' own.
        if "PRODUCT_CREATION_TIME" in table.columns or path in CHECKSUM_LABELS:
            keywords["PRODUCT_CREATION_TIME"] = self.created
        label, content = table.next_edition(rows, keywords)
        self.files.store(f"INDEX/{name or table.file_name.upper()}", [content])
        self.files.store(path, [label])


def _spelt_like(index: ReleasedTable | None, name: str) -> str:
    """A file's name for a pointer, in the letter case of the released index's own."""
    return name.lower() if index and index.pointer_text.islower() else name


def _plain(text: str) -> str:
    return re.sub(r"[^ !#-~]", "?", text)
