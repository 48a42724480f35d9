"""What a volume says of its whole set: the products elsewhere, and the data sets' extent."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from archiver.compare.history import (
    ARCHIVED,
    WITHDRAWN,
    HistoryRow,
    data_digest,
    data_digest_of,
    label_digest,
)
from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.odl import PLACEHOLDERS, Block, read_label
from archiver.release.carried_files import CHECKSUM_LABELS
from archiver.release.conventions import Conventions
from archiver.release.index_cells import cells_in
from archiver.release.inventory import DataSetFacts, Inventory
from archiver.release.previous import Location, Previous, ProductKey, ReleasedProduct

# A target's name may hold a comma.
_BETWEEN_TARGETS = "|"


def history_rows(
    previous: Previous, inventory: Inventory, volume_id: str, withdrawn: Collection[Location]
) -> list[HistoryRow]:
    """The released products that are on other volumes, or that no version here stands for."""
    latest: dict[ProductKey, tuple[object, ...]] = {}
    for own in inventory.versions:
        if own.product_id:
            key = previous.key(own.path, own.data_set_id, own.product_id)
            order = own._replace(number=previous.number_in(own.name)).order[:2]
            latest[key] = max(latest.get(key, order), order)

    def is_current(old: ReleasedProduct) -> bool:
        key = old.product_id and previous.key(old.path, old.data_set_id, old.product_id)
        return not key or (key in latest and latest[key] >= old.order[:2])

    rows = []
    for old in previous.elsewhere:
        if old.row and old.row.status == ARCHIVED and old.row.volume_id != volume_id:
            is_withdrawn = previous.location(old) in withdrawn
            rows.append(old.row._replace(status=WITHDRAWN) if is_withdrawn else old.row)
        elif old.row and not is_current(old):
            rows.append(old.row._replace(status=WITHDRAWN))
    leaving = [
        old
        for old in _products(previous)
        if not (is_current(old) and (previous.is_reissued or old.path in inventory.carried))
    ]
    checksums = previous.table(*CHECKSUM_LABELS) if leaving else None
    md5s = checksums.md5s() if checksums else {}
    for old in leaving:
        is_withdrawn = previous.is_reissued or previous.location(old) in withdrawn
        rows.append(
            _row(old, previous, md5s)._replace(status=WITHDRAWN if is_withdrawn else ARCHIVED)
        )
    return rows


def volumes_in(rows: list[HistoryRow], previous: Previous, volume_id: str) -> set[str]:
    """The ids of the set's volumes so far."""
    return {volume_id, previous.volume_id or volume_id, *(row.volume_id for row in rows)}


def add_other_volumes(
    facts: dict[str, DataSetFacts],
    rows: list[HistoryRow],
    withdrawn: Collection[Location],
    previous: Previous,
    conventions: Conventions,
) -> None:
    """Widen each data set to hold its products on the set's other volumes."""
    archived = [row for row in rows if row.status == ARCHIVED]
    if not archived:
        return
    _cover(facts, archived, conventions)
    # What the last catalog claims beyond the products on record lies on volumes that are not.
    known: dict[str, DataSetFacts] = {}
    leaving = [
        row
        for row in rows
        if Location.listed(row.volume_id, row.file_specification_name) in withdrawn
    ]
    _cover(known, archived + leaving, conventions)
    if previous.is_reissued:
        _cover(known, [_row(old, previous, None) for old in _products(previous)], conventions)
    for block in _data_set_objects(previous):
        key = conventions.data_set_with(block.text("DATA_SET_ID") or "")
        if key in facts:
            _add_excess(facts[key], block, known.get(key, DataSetFacts()))


def _products(previous: Previous) -> Iterator[ReleasedProduct]:
    return (old for old in previous.labels.values() if old.item and old.item.is_product)


def _cover(
    facts: dict[str, DataSetFacts], rows: list[HistoryRow], conventions: Conventions
) -> None:
    for row in rows:
        if top_folder(row.file_specification_name) not in SUPPORT_FOLDERS:
            own = facts.setdefault(conventions.data_set_with(row.data_set_id), DataSetFacts())
            targets = set(row.target_name.split(_BETWEEN_TARGETS)) - {"N/A"}
            own.cover(row.start_time, row.stop_time, targets)


def _add_excess(facts: DataSetFacts, catalogued: Block, known: DataSetFacts) -> None:
    stated = DataSetFacts()
    for block in catalogued.walk():
        start, stop = (block.text(key) or "N/A" for key in ("START_TIME", "STOP_TIME"))
        stated.cover(start, stop, block.texts("TARGET_NAME"))
        facts.object_type = block.text("DATA_OBJECT_TYPE") or facts.object_type
    facts.targets |= stated.targets - known.targets - PLACEHOLDERS
    if stated.start and not (known.start and known.start[0] <= stated.start[0]):
        facts.cover(stated.start[1], "N/A")
    if stated.stop and not (known.stop and known.stop[0] >= stated.stop[0]):
        facts.cover("N/A", stated.stop[1])


def _data_set_objects(previous: Previous) -> Iterator[Block]:
    for path, spelt in previous.on_disk.items():
        if top_folder(path) == "CATALOG" and path.endswith(".CAT"):
            yield from (b for b in read_label(previous.root / spelt).blocks if b.name == "DATA_SET")


def _row(old: ReleasedProduct, previous: Previous, md5s: Mapping[str, str] | None) -> HistoryRow:
    """A product of the previous volume. It has digests if given the `md5s` that are on record."""
    assert old.item
    label = read_label(previous.root / old.item.relative)
    times = cells_in(label, ("START_TIME", "STOP_TIME"))
    row = HistoryRow(
        previous.volume_id or "UNK",
        old.path,
        old.data_set_id or "N/A",
        old.product_id or "N/A",
        old.version_id or "N/A",
        start_time=times.get("START_TIME", "N/A").strip('"'),
        stop_time=times.get("STOP_TIME", "N/A").strip('"'),
        target_name=_BETWEEN_TARGETS.join(label.texts("TARGET_NAME")) or "N/A",
    )
    if md5s is None:
        return row
    # The checksum table spares reading a whole volume's data.
    files = [previous.path_of(part.path) if not part.start else "" for part in old.item.parts]
    is_listed = all(path in md5s for path in files)
    includes = (read_label(Path(path), fragment=True) for path in old.item.includes)
    return row._replace(
        data_digest=data_digest(md5s[p] for p in files) if is_listed else data_digest_of(old.item),
        label_digest=label_digest(label, includes),
    )
