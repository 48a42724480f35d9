"""Rules that compare a volume's index with its labels, row by row and value by value."""

import posixpath
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from sys import intern

from archiver.layout.folders import top_folder
from archiver.lint.delivery import Volume
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.index_values import agrees, says_nothing
from archiver.lint.indexes import IndexTable
from archiver.lint.inspection import LabelSummary
from archiver.lint.registry import STANDARD, derives, rule
from archiver.lint.rules.volume import CHAPTER_19
from archiver.odl import Quantity, decode
from archiver.odl.equality import identifier
from archiver.odl.values import members
from archiver.wording import counted, listed, shown

_INDEX_TABLE = f"{STANDARD}, A.21"
_REQUIRED = ("PRODUCT_ID", "VOLUME_ID", "DATA_SET_ID", "PRODUCT_CREATION_TIME")
_IDENTIFYING = frozenset({*_REQUIRED, "START_TIME", "STOP_TIME", "TARGET_NAME", "INSTRUMENT_ID"})
_LOCATING = frozenset({"FILE_SPECIFICATION_NAME", "PATH_NAME", "FILE_NAME", "DESCRIPTION", "NOTE"})


@dataclass
class FaultyRows:
    """The rows that have one kind of fault, and the message for the first."""

    row: int
    detail: str
    rows: list[int] = field(default_factory=list)
    files: set[str] = field(default_factory=set)

    @property
    def others(self) -> str:
        return f"; also rows {listed(self.rows[1:], 4)}" if self.rows[1:] else ""


@dataclass
class ComparedIndex:
    """One index table, compared with the volume. `named` counts the rows for each label."""

    volume: Volume
    listing: IndexTable
    # For each label, how many rows give each choice from its sets of values.
    choices: Counter[tuple[str, ...]] = field(default_factory=Counter)
    named: Counter[str] = field(default_factory=Counter)
    faults: dict[tuple[str, str], FaultyRows] = field(default_factory=dict)
    is_complete: bool = False

    def note(self, kind: str, column: str, row: int, detail: str, path: str) -> None:
        """Record a fault in a row, which names the file at `path`."""
        faulty = self.faults.setdefault((kind, column), FaultyRows(row, detail))
        faulty.rows.append(row)
        faulty.files.add(path)

    def problems(self, kind: str, hint: str) -> Iterator[Problem]:
        for (own_kind, column), faulty in self.faults.items():
            if own_kind == kind:
                where = self.listing.place(faulty.row, column)
                message, count = faulty.detail + faulty.others, len(faulty.rows)
                yield Problem(
                    where,
                    message,
                    hint,
                    None,
                    faulty.row,
                    column,
                    count,
                    files=self.volume.absolute_paths(faulty.files),
                )


@dataclass
class Indexes:
    """All of a volume's index tables."""

    volume: Volume
    own: list[ComparedIndex]
    cumulative: list[ComparedIndex]


@derives
def read_indexes(volume: Volume) -> Iterator[ComparedIndex | Indexes]:
    indexes = [_compare(volume, listing) for listing in volume.listings if listing.is_index]
    yield from indexes
    located = [index for index in indexes if index.listing.file_column]
    own = [index for index in located if not index.listing.is_cumulative]
    yield Indexes(volume, own, [index for index in located if index.listing.is_cumulative])


def _compare(volume: Volume, listing: IndexTable) -> ComparedIndex:
    index, columns, located_by = (
        ComparedIndex(volume, listing),
        listing.columns,
        listing.file_column,
    )
    if not located_by:
        return index
    compared = [(name, cell) for name, cell in columns.items() if name not in _LOCATING]
    volume_cell, number = columns.get("VOLUME_ID"), 0
    for number, row in enumerate(listing.rows(), 1):
        row_volume = identifier(row[volume_cell]) if volume_cell else None
        ours = row_volume == volume.volume_id
        if listing.is_cumulative and row_volume and not ours:
            continue
        spelt = listing.path_in(row)
        path = volume.spelt(spelt) or volume.spelt(spelt.partition("/")[2])
        if path is None:
            if ours or not listing.is_cumulative:
                detail = f"{shown(spelt, 99)} is not in the volume" if spelt else "no file is named"
                index.note("absent", located_by, number, detail, spelt)
            continue
        if "\\" in row and "\\" in row[columns.get("PATH_NAME", columns[located_by])]:
            index.note("path", located_by, number, f"the path of {path} has a backslash", path)
        if row_volume and volume.volume_id and not ours:
            detail = f"the row says {shown(row_volume)}, but VOLDESC.CAT says {volume.volume_id}"
            index.note("value", "VOLUME_ID", number, detail, path)
        _compare_row(index, number, row, path, compared)
    index.is_complete = number == listing.table.rows
    return index


def _compare_row(
    index: ComparedIndex, number: int, row: str, path: str, compared: list[tuple[str, slice]]
) -> None:
    volume = index.volume
    if path in volume.owners and path not in volume.labels:
        detail = f"{path} has a detached label, which the row should name"
        index.note("data-file", index.listing.file_column or "", number, detail, path)
        path = volume.owners[path][0]
    index.named[intern(path)] += 1
    label = volume.labels.get(path)
    if label is None:
        return
    top = label.values[0]
    # A product in several data sets, or of several targets, may have a row for each.
    sets = [row[cell].strip() for name, cell in compared if top.get(name, "")[:1] in ("{", "(")]
    if sets:
        index.choices[path, *sets] += 1
    if (index.choices[path, *sets] if sets else index.named[path]) > max(len(label.claims), 1):
        index.note(
            "repeated", index.listing.file_column or "", number, f"{path} is listed again", path
        )
        return
    for name, cell in compared:
        text, raw = row[cell].strip(), top.get(name)
        if raw is not None and (raw == text or raw[1:-1] == text):
            continue
        raws = [values[name] for values in label.values if name in values]
        if raws and (kind := _disagreement(index.listing, name, text, raws)):
            labelled = shown(identifier(raws[0]))
            detail = f"the row has {shown(text) or 'nothing'}, but {path} has {labelled}"
            index.note(kind, name, number, f"{name}: {detail}", path)


def _disagreement(listing: IndexTable, name: str, text: str, raws: list[str]) -> str | None:
    """The kind of fault in a cell that is spelt otherwise than the label's values, if any."""
    if says_nothing(text):
        return "blank" if name in _IDENTIFYING and not any(map(says_nothing, raws)) else None
    cell, unit = listing.columns[name], listing.unit(name)
    amounts = [m for raw in raws for m in members(decode(raw)) if isinstance(m, Quantity)]
    if unit and any(unit.upper() != amount.units.upper() for amount in amounts):
        return None  # The index may give the value in other units.
    if any(agrees(text, raw, cell.stop - cell.start) for raw in raws):
        return None
    return (
        None
        if listing.is_missing(name, text) or listing.is_impossible_time(name, text)
        else "value"
    )


@rule("index-columns", Severity.ERROR, reference=_INDEX_TABLE, harm=Harm.FORMALITY)
def index_columns(index: ComparedIndex) -> Iterator[Problem]:
    """INDEX.TAB lacks a required column: FILE_SPECIFICATION_NAME (or PATH_NAME and FILE_NAME),
    PRODUCT_ID, VOLUME_ID, DATA_SET_ID or PRODUCT_CREATION_TIME. One that is the same in every row
    may be a keyword of the label.
    """
    listing = index.listing
    if posixpath.basename(listing.label).upper() not in ("INDEX.LBL", "INDEX.TAB"):
        return
    given = {*listing.columns, *listing.table.block.keywords, *listing.product.root.keywords}
    missing = [name for name in _REQUIRED if name not in given]
    if "PRODUCT_ID" in missing and not any(_has_own_id(*p) for p in index.volume.products.items()):
        missing.remove("PRODUCT_ID")
    if not listing.file_column:
        missing.insert(0, "FILE_SPECIFICATION_NAME")
    if missing:
        message = f"the index has no column {' or '.join(missing)}"
        yield Problem(listing.table.where(), message, "Add it, from the products' labels.")


def _has_own_id(path: str, label: LabelSummary) -> bool:
    """Whether PRODUCT_ID is something other than the file's name."""
    product_id = identifier(label.values[0].get("PRODUCT_ID", ""))
    names = [posixpath.basename(name).upper() for name in (path, *label.claims)]
    return bool(product_id) and not any(product_id in (n, n.rpartition(".")[0]) for n in names)


@rule("index-file-missing", Severity.ERROR, reference=_INDEX_TABLE)
def index_file_missing(index: ComparedIndex) -> Iterator[Problem]:
    """An index row names a file that is not in the volume."""
    yield from index.problems("absent", "Restore the file, or correct the row.")


@rule("index-value", Severity.ERROR, reference=_INDEX_TABLE, harm=Harm.WRONG_VALUES)
def index_value(index: ComparedIndex) -> Iterator[Problem]:
    """An index row contradicts the label that it names, so a search gives wrong results.

    Times and numbers are compared to the precision of the coarser, and text without regard to
    case. For columns other than identifiers, times and the target this is a warning. So is a blank
    or UNK in one of those columns, where the label has a value.
    """
    for problem in index.problems("value", "Rebuild the index from the labels."):
        identifying = problem.column_name in _IDENTIFYING
        yield problem if identifying else problem._replace(severity=Severity.WARNING)
    for problem in index.problems("blank", "Rebuild the index from the labels."):
        yield problem._replace(severity=Severity.WARNING)
    listing, volume_id = index.listing, index.volume.volume_id
    for block in () if listing.is_cumulative else (listing.product.root, listing.table.block):
        own = [text.upper() for text in block.texts("VOLUME_ID")]
        if own and volume_id and volume_id not in own:
            message = f"VOLUME_ID is {shown(own[0])}, but VOLDESC.CAT says {volume_id}"
            yield Problem(block.where("VOLUME_ID"), message, "Make them agree.")


@rule("index-path", Severity.WARNING, reference=_INDEX_TABLE)
def index_path(index: ComparedIndex) -> Iterator[Problem]:
    """A path in the index is written with backslashes, which only Windows follows."""
    yield from index.problems("path", "Write / between folders.")


@rule("index-repeated-row", Severity.ERROR, reference=_INDEX_TABLE, harm=Harm.FORMALITY)
def index_repeated_row(index: ComparedIndex) -> Iterator[Problem]:
    """An index has more rows for a product than the product has data files. A product whose label
    gives several data sets, or several values of another column, may have rows for each.
    """
    if index.listing.is_product_index:
        yield from index.problems("repeated", "Remove the extra row.")


@rule("index-names-data-file", Severity.WARNING, reference=_INDEX_TABLE)
def index_names_data_file(index: ComparedIndex) -> Iterator[Problem]:
    """An index row names a data file, and should name its detached label."""
    yield from index.problems("data-file", "Name the label.")


@rule("not-indexed", Severity.ERROR, reference=_INDEX_TABLE)
def not_indexed(indexes: Indexes) -> Iterator[Problem]:
    """A data product has no row in the index, so no search will find it."""
    volume, own = indexes.volume, indexes.own
    if not own or not all(index.is_complete for index in own):
        return
    index_labels = {p for p, label in volume.labels.items() if "INDEX_TABLE" in label.kinds}
    if {p for p in index_labels if top_folder(p) == "INDEX"} - {x.label for x in volume.listings}:
        return  # An index that could not be read may list them.
    named = {path for index in own for path in index.named}
    absent = [
        path
        for path, label in volume.products.items()
        if path not in named
        and named.isdisjoint([*label.claims, *volume.owners.get(path, ())])
        and not set(label.kinds) <= {"TEXT", "DOCUMENT"}
    ]
    if absent:
        message = f"no row for {counted(len(absent), 'product')}: {listed(absent, 3)}"
        where = own[0].listing.place()
        yield Problem(
            where,
            message,
            "Add a row for each.",
            occurrences=len(absent),
            files=volume.absolute_paths(absent),
        )


@rule("cumulative-index", Severity.WARNING, reference=CHAPTER_19)
def cumulative_index(indexes: Indexes) -> Iterator[Problem]:
    """The cumulative index lacks rows of this volume's index, or has other columns."""
    whole = [index for index in indexes.cumulative if index.is_complete]
    if not whole or len(whole) < len(indexes.cumulative) or not indexes.own:
        return
    listing = whole[0].listing
    gathered = {path for index in whole for path in index.named}
    mains = [index for index in indexes.own if index.listing.is_product_index]
    if absent := [path for index in mains for path in index.named if path not in gathered]:
        message = f"no row for {counted(len(absent), 'indexed product')}: {listed(absent, 3)}"
        yield Problem(
            listing.place(),
            message,
            "Append the index's rows.",
            occurrences=len(absent),
            files=indexes.volume.absolute_paths(absent),
        )
    if len(whole) == len(mains) == 1:
        differing = sorted(listing.columns.keys() ^ mains[0].listing.columns.keys())
        if differing:
            message = f"its columns differ from the index's in {listed(differing)}"
            yield Problem(listing.table.where(), message, "Give both the same columns.")
