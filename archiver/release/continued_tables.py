"""Brings an index or a checksum table that was carried into the volume up to date."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from archiver.odl import PLACEHOLDERS, Moment
from archiver.release.index_cells import number_and_unit
from archiver.release.index_columns import location_cells
from archiver.release.index_rows import volume_of
from archiver.release.index_units import in_unit
from archiver.release.inventory import Inventory
from archiver.release.previous import Location, Previous
from archiver.release.released_tables import ReleasedTable, Row

_CONSTANTS = ("MISSING_CONSTANT", "NOT_APPLICABLE_CONSTANT", "UNKNOWN_CONSTANT")


@dataclass
class ContinuedIndex:
    """An index whose rows stay as they were released, unless their product changed or left."""

    table: ReleasedTable
    inventory: Inventory
    volume_id: str
    previous: Previous | None
    withdrawn: Collection[Location]

    def rows(self, is_cumulative: bool) -> list[Row]:
        inventory, table, previous = self.inventory, self.table, self.previous
        is_reissued = previous is None or previous.is_reissued
        fresh = {path: cells for path, cells in inventory.indexed() if self._is_fresh(path)}
        rows = []
        for row in table.rows:
            owner = volume_of(table, row, previous) if previous else self.volume_id
            location = Location.listed(owner, table.path_in(row))
            path = location.path
            if owner != self.volume_id:
                rows += [Row(row, {})] if is_cumulative and location not in self.withdrawn else []
            elif path in fresh:
                rows.append(Row(row, self._cells(path, fresh.pop(path), row)))
            elif is_reissued and not self._has_left(path):
                rows.append(Row(row, {}))
        return rows + [Row(None, self._cells(path, cells)) for path, cells in fresh.items()]

    def time_span(self) -> dict[str, Moment]:
        """The label's START_TIME and STOP_TIME, widened to hold the volume's products."""
        span, facts = {}, self.inventory.data_set_facts.values()
        for key, choose, ends in (
            ("START_TIME", min, [one.start for one in facts if one.start]),
            ("STOP_TIME", max, [one.stop for one in facts if one.stop]),
        ):
            stated = Moment.of(self.table.index.product.root.text(key) or "")
            limits = stated.span() if stated else None
            if ends and limits and choose(*limits, choose(ends)[0]) not in limits:
                span[key] = choose(ends)[1]
        return span

    def _is_fresh(self, path: str) -> bool:
        is_reissued = self.previous is None or self.previous.is_reissued
        return not (is_reissued and path in self.inventory.unchanged)

    def _has_left(self, path: str) -> bool:
        was_there = self.previous is None or path in self.previous.on_disk
        return was_there and path not in self.inventory.md5s

    def _cells(
        self, path: str, values: Mapping[str, str], released: str | None = None
    ) -> dict[str, str]:
        """The text of a product's cells. Its released row keeps those that its label lacks."""
        table = self.table
        example = table.rows[-1] if table.rows else ""
        located = location_cells(table.columns, self.volume_id, path)
        cells = {}
        for name, column in table.columns.items():
            model = table.value(example, name) or ""
            if name in located:
                cells[name] = located[name].lower() if model.islower() else located[name]
            elif name in values:
                cells[name] = self._styled(name, values[name], model)
            elif released is None:
                constants = (column.block.text(key) for key in _CONSTANTS)
                cells[name] = next(filter(None, constants), "N/A")
        return cells

    def _styled(self, name: str, cell: str, model: str) -> str:
        column = self.table.columns[name]
        if number_and_unit(cell)[1]:
            unit = column.block.text("UNIT")
            # Without a UNIT the cell keeps its own, and a column of numbers then fails the check.
            return in_unit(cell, unit, name) if unit and unit not in PLACEHOLDERS else cell
        text = cell.strip('"')
        if text in PLACEHOLDERS and column.type and column.type.family != "character":
            return next(filter(None, map(column.block.text, _CONSTANTS)), text)
        if name == "FILE_NAME" and model.islower():
            return text.lower()
        has_sets = ", " in text and any("{" in (self.table.value(r, name) or "") for r in self._few)
        return f"{{ {text} }}" if has_sets else text

    @property
    def _few(self) -> list[str]:
        return self.table.rows[-200:]


def checksum_rows(
    table: ReleasedTable, inventory: Inventory, on_disk: Callable[[str], str], own: set[str]
) -> Iterator[Row]:
    """The rows of a checksum table whose `own` two files are not to be summed.

    An unchanged file keeps its row, so that damage since its release is found and not hidden.
    """
    digest, listed = table.index.digest_column or "", set()
    for row in table.rows:
        listed.add(path := table.path_in(row))
        if path in inventory.unchanged or path in own:
            yield Row(row, {})
        elif path in inventory.md5s:
            yield Row(row, {digest: inventory.md5s[path]})
    for path in sorted(inventory.md5s.keys() - listed - own):
        located = location_cells(table.columns, "", on_disk(path))
        cells = {name: located[name] for name in table.columns if located.get(name)}
        yield Row(None, cells | {digest: inventory.md5s[path]})
