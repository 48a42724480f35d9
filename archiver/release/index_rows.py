"""The rows of an index that the build writes anew: this volume's, and those of earlier volumes."""

from collections.abc import Collection, Iterator, Sequence

from archiver.errors import ArchiverError
from archiver.odl import read_label
from archiver.odl.values import REAL
from archiver.release.drafts import Note
from archiver.release.index import Row, bare_or_quoted
from archiver.release.index_cells import NOT_APPLICABLE, cells_in, number_and_unit
from archiver.release.index_columns import IndexColumn, location_cells
from archiver.release.inventory import Inventory
from archiver.release.previous import Location, Previous
from archiver.release.released_tables import ReleasedTable


def own_rows(
    columns: Sequence[IndexColumn], inventory: Inventory, volume_id: str, previous: Previous | None
) -> list[Row]:
    """A row for each product. An unchanged one keeps the released cells that its label lacks."""
    keywords, rows = [column.keyword for column in columns], []
    released: dict[str, dict[str, str]] | None = None
    for path, cells in inventory.indexed():
        cells |= {k: f'"{v}"' for k, v in location_cells(keywords, volume_id, path).items()}
        if previous and path in inventory.unchanged and not cells.keys() >= set(keywords):
            released = _released_cells(columns, previous) if released is None else released
            cells = released.get(path, {}) | cells
        rows.append(tuple(cells.get(keyword, NOT_APPLICABLE) for keyword in keywords))
    return rows


def earlier_rows(
    columns: Sequence[IndexColumn],
    previous: Previous,
    volume_id: str,
    withdrawn: Collection[Location],
) -> list[Row]:
    """The rows of other volumes in the previous index, under these columns, less `withdrawn`."""
    index = previous.table("INDEX/CUMINDEX.LBL", "INDEX/INDEX.LBL")
    if index is None:
        mend = "The cumulative index carries on from it."
        raise ArchiverError("has no INDEX/INDEX.LBL", path=previous.root, mend=mend)
    keywords, rows = [column.keyword for column in columns], []
    for row in index.rows:
        owner, path = volume_of(index, row, previous), index.path_in(row)
        if owner == volume_id or Location.listed(owner, path) in withdrawn:
            continue
        cells = dict(_cells(columns, index, row))
        # The labels say more than the index does: units, and the values for a new column.
        if owner == previous.volume_id and (label := previous.find(path)):
            cells |= cells_in(read_label(label), keywords)
        cells |= {k: f'"{v}"' for k, v in location_cells(keywords, owner, path).items()}
        rows.append(tuple(cells.get(keyword, '"UNK"') for keyword in keywords))
    return rows


def with_assumed_units(
    columns: Sequence[IndexColumn], earlier: list[Row], own: list[Row], notes: list[Note]
) -> list[Row]:
    """Earlier rows whose index stated no unit, in the one that this volume's labels have."""
    for number, column in enumerate(columns):
        unit = column.unit or next(filter(None, (number_and_unit(r[number])[1] for r in own)), None)
        if unit and any(REAL.fullmatch(row[number]) for row in earlier):
            text = f"index.columns: earlier volumes give {column.name} in <{unit}> too"
            notes.append(Note(text, "assumption"))
            earlier = [
                (*row[:number], f"{row[number]} <{unit}>", *row[number + 1 :])
                if REAL.fullmatch(row[number])
                else row
                for row in earlier
            ]
    return earlier


def volume_of(index: ReleasedTable, row: str, previous: Previous) -> str:
    """The VOLUME_ID of a released row; UNK for an earlier volume that the index does not name."""
    is_named = "VOLUME_ID" in index.columns
    if is_named and (index.index.is_cumulative or not previous.volume_id):
        return (index.value(row, "VOLUME_ID") or "UNK").upper()
    is_own = not index.index.is_cumulative or index.path_in(row) in previous.on_disk
    return previous.volume_id or "UNK" if is_own else "UNK"


def _released_cells(
    columns: Sequence[IndexColumn], previous: Previous
) -> dict[str, dict[str, str]]:
    index = previous.table("INDEX/INDEX.LBL")
    if index is None:
        return {}
    # A column that now shows another keyword starts afresh.
    plain = [c for c in columns if c.name == c.keyword and c.name in index.columns]
    return {index.path_in(row): dict(_cells(plain, index, row)) for row in index.rows}


def _cells(
    columns: Sequence[IndexColumn], index: ReleasedTable, row: str
) -> Iterator[tuple[str, str]]:
    """A released row's cells by keyword, with their column's unit."""
    for column in columns:
        name = next((n for n in (column.name, column.keyword) if n in index.columns), column.name)
        text, stored = index.value(row, name), index.columns.get(name)
        if text is None:
            continue
        if stored and index.index.is_missing(name, text):
            yield column.keyword, NOT_APPLICABLE
            continue
        unit = stored and stored.block.text("UNIT")
        if unit and unit != "N/A" and REAL.fullmatch(text):
            yield column.keyword, f"{text} <{unit}>"
        else:
            is_text = stored and stored.type and stored.type.family == "character"
            plain = text.encode("ascii", "replace").decode().replace('"', "'")
            yield column.keyword, bare_or_quoted(plain, bool(is_text) and name[-5:] != "_TIME")
