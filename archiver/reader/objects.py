"""Reads one data object of any class, or refuses it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from archiver.errors import ArchiverError
from archiver.layout import (
    Array,
    Column,
    DataObject,
    Image,
    Member,
    Product,
    Qube,
    Spreadsheet,
    Table,
)
from archiver.layout.amendments import Change, described
from archiver.layout.products import ENCODED_FILE
from archiver.reader.ambiguous_keywords import require_plain_object
from archiver.reader.batches import CommonType
from archiver.reader.conversion import Conversion, Converted, UnreadableError, unmasked
from archiver.reader.images import MAPPED_BYTES, band_scaling, read_image, read_qube
from archiver.reader.lenient import (
    as_its_header_says,
    best_reading,
    readable_members,
    supported_by_values,
)
from archiver.reader.own_header import contradictions
from archiver.reader.refusals import (
    chosen_members,
    fatal_faults,
    omissions,
    refusal,
    refuse_members,
    refuse_misplaced,
)
from archiver.reader.tables import read_fixed, read_sheet, table_batches
from archiver.scan.ascii_tables import first_wrong_length
from archiver.scan.chunks import LONGEST_ROW, object_chunks
from archiver.scan.declared_values import declared_for
from archiver.scan.decoding import Values
from archiver.scan.objects import scan_values
from archiver.scan.row_profile import without_blank_overlaps
from archiver.scan.unusable_layouts import picture_format, why_undecodable
from archiver.wording import listed, shown

_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n\f\0"


class Request(NamedTuple):
    """How an object is to be read. `band` counts from 1."""

    conversion: Conversion
    columns: Sequence[str] = ()
    band: int | None = None
    lenient: bool = False


class ObjectReader:
    """An object that has been found fit to read. Raises UnreadableError if it is not.

    `notes` has each liberty that was taken with it, and whatever it holds that is not returned.
    """

    def __init__(self, item: DataObject, request: Request, product: Product | None = None) -> None:
        self.item, self.request, self.conversion = item, request, request.conversion
        self.notes: list[str] = []
        self.members: list[Member] = []
        self._picture = _picture_file(item, product)
        self._is_empty = (
            isinstance(item, Image | Qube | Array) and item.size == 0 and bool(item.file)
        )
        if self._picture or self._is_empty:
            return
        if request.lenient:
            item = as_its_header_says(item, self.conversion.scaled, self.notes)
            self.item = item = best_reading(item, self.notes)
        refuse_misplaced(item)
        require_plain_object(item, self.conversion)
        if isinstance(item, Table | Spreadsheet | Array):
            self._choose_members(without_blank_overlaps(item) if isinstance(item, Table) else item)
        else:
            self.notes += omissions(item, None)
        if not request.lenient:
            self.notes += _contrary_evidence(item, self.conversion.scaled)

    def _choose_members(self, item: Table | Spreadsheet | Array) -> None:
        self.item, members = item, chosen_members(item, self.request.columns)
        if not self.request.lenient:
            refuse_members(item, members, self.conversion)
        scan = scan_values(item, wants_values=False)
        if scan.is_too_wide:
            self._trust_no_cell(item, scan.unchecked or "")
        if self.request.lenient:
            known = len(self.notes)
            members = readable_members(item, members, scan, self.conversion, self.notes)
            if self.notes[known:]:
                self.conversion = self.conversion._replace(malformed="absent")
        elif fault := next(fatal_faults(item, members, scan), None):
            raise refusal(fault)
        self.members = members
        self.notes += omissions(item, scan) if members else ()

    def _trust_no_cell(self, item: Table | Spreadsheet | Array, reason: str) -> None:
        """A row that is too large to scan has its cells judged as they are parsed."""
        is_text = item.row is not None and item.row.ascii
        if isinstance(item, Spreadsheet) or (
            is_text and isinstance(item, Table) and item.stride > LONGEST_ROW
        ):
            raise UnreadableError(reason, "Read it with a program made for it.")
        if isinstance(item, Table) and (fault := first_wrong_length(item)):
            raise refusal(fault)
        self.conversion = self.conversion._replace(malformed="refused")

    def arrays(self) -> Iterator[tuple[str, Values]]:
        """The object's array, then a qube's suffix planes; each with what to add to its name."""
        return ((name, self._wrapped(part)) for name, part in self._parts())

    def batches(self, same_types: bool) -> Iterator[Values]:
        """A table, some rows at a time. With `same_types`, a column of numbers keeps its type."""
        item, conversion, common = self.item, self.conversion, None
        assert isinstance(item, Table | Spreadsheet) and item.row
        integers = [
            c for _, c, _, _ in item.row.leaves if c.type and c.type.family.startswith("ascii")
        ]
        if same_types and any(_may_change_type(column, conversion) for column in integers):
            common = CommonType()
            for batch in table_batches(item, self.members, conversion):
                common.add(batch.values)
        for values, mask in table_batches(item, self.members, conversion):
            dtype = common.of(values.dtype, with_text=False) if common else values.dtype
            yield self._wrapped(Converted(values.astype(dtype, copy=False), mask))

    def _wrapped(self, part: Converted) -> Values:
        return np.ma.MaskedArray(part.values, part.mask) if self.conversion.masked else part.values

    def _parts(self) -> Iterator[tuple[str, Converted]]:
        item, conversion, band = self.item, self.conversion, self.request.band
        if self._picture and isinstance(item, Image):
            from archiver.reader.pictures import count_pictures, read_picture

            notes = self.notes if self.request.lenient else None
            yield "", read_picture(item, self._picture, conversion, band, notes)
            if (count := count_pictures(self._picture, item.offset)) > 1:
                self.notes.append(f"its file holds {count:,} pictures, and only the first is read")
        elif self._is_empty:
            yield "", unmasked(np.zeros(0, np.uint8))
        elif isinstance(item, Spreadsheet):
            yield from [("", read_sheet(item, self.members, conversion))] if self.members else ()
        elif isinstance(item, Table | Array):
            yield from [("", read_fixed(item, self.members, conversion))] if self.members else ()
        elif isinstance(item, Image):
            yield "", read_image(item, conversion, band)
        elif isinstance(item, Qube):
            yield from read_qube(item, conversion, band)
        else:
            yield "", unmasked(_opaque(item))


def _contrary_evidence(item: DataObject, scaled: bool) -> Iterator[str]:
    """Says so if the file's own header, or the values, speak against the label."""
    found, witness = contradictions(item, scaled), "its file's own header gives"
    changes = [Change(block, key, str(v)) for block, wrong in found for key, v in wrong.items()]
    is_binary = isinstance(item, Image | Qube | Array) or (
        isinstance(item, Table) and item.interchange == "BINARY"
    )
    if not changes and is_binary and (item.size or 0) < MAPPED_BYTES:
        changes = list(supported_by_values(scan_values(item, wants_evidence=True)))
        witness = "its values suggest"
    if changes:
        yield f"it is read as labelled, but {witness} {shown(described(changes), 400)}"


def _may_change_type(column: Column, conversion: Conversion) -> bool:
    """Whether an empty cell or a huge number could give the column another type in some rows."""
    is_integer = column.type is not None and column.type.family == "ascii_integer"
    return is_integer and (not conversion.masked or column.item_size > 18)


def _picture_file(item: DataObject, product: Product | None) -> str | None:
    """The PNG, JPEG, GIF, TIFF or JPEG 2000 file in which an image is encoded, if it is."""
    if not isinstance(item, Image) or product is None:
        return None
    if item.unresolved == ENCODED_FILE:
        paths = [path for path in product.encoded if picture_format(path)]
        is_only_image = sum(isinstance(each, Image) for each in product.objects) == 1
        return paths[0] if len(paths) == 1 and is_only_image else None
    is_encoded = "encoded" in (item.unresolved or why_undecodable(item) or "")
    return (
        item.file.path
        if item.file and is_encoded and picture_format(item.file.path, item.offset)
        else None
    )


@contextmanager
def explaining(item: DataObject, label: str, others: Sequence[str] = ()) -> Iterator[None]:
    """Turns an UnreadableError into one that names the file, object, row and column."""
    try:
        yield
    except UnreadableError as error:
        row = f"row {error.row:,}" if error.row else None
        place = ", ".join(filter(None, [item.name, row, error.column]))
        mend = error.mend + f" Other objects can be chosen: {listed(others, 4)}." * bool(others)
        path = str(item.file.path) if item.file and error.row else label
        raise ArchiverError(str(error), path=path, place=place, mend=mend) from None


def refuse_unsound(item: DataObject, label: str) -> None:
    """Raise ArchiverError if a scaled read of the object would. It streams, and keeps no values."""
    with explaining(item, label):
        reader = ObjectReader(item, Request(Conversion(scaled=True)))
        if isinstance(item, Image | Qube) and item.size:
            declared = declared_for(item.block, item.type, 0)
            if not band_scaling(item, declared) and declared.unusable_scaling:
                raise UnreadableError(declared.unusable_scaling, "Mend the label.")
        row = item.row if isinstance(item, Table | Spreadsheet | Array) and reader.members else None
        for _, column, _, _ in row.leaves if row else ():
            is_number = column.type and column.type.family not in (
                "character",
                "date",
                "time",
                "spare",
            )
            if is_number and (
                reason := declared_for(column.block, column.type, 0).unusable_scaling
            ):
                raise UnreadableError(f"{column.name}: {reason}", "Mend the label.")


def _opaque(item: DataObject) -> Values:
    """Text as one string, and anything else as its bytes."""
    assert item.file
    data = b"".join(object_chunks(item))
    if item.size is None and item.offset < item.file.label_bytes:
        # A text file that points to itself: the text follows the line of END.
        data = data[item.file.label_bytes - item.offset :].partition(b"\n")[2]
    form = (item.block.text("INTERCHANGE_FORMAT") or "").upper()
    if form == "EBCDIC":
        return np.array(data.decode("cp037"))
    is_text = form == "ASCII" or item.kind == "TEXT" or not data.translate(None, _TEXT_BYTES)
    if form == "BINARY" or not is_text:
        return np.frombuffer(data, np.uint8).copy()
    return np.array(data.decode("utf-8-sig", "backslashreplace"))
