"""Compares what a new PDS4 label gives with what the PDS3 label gives, value by value."""

from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from archiver.errors import ArchiverError
from archiver.pds4.arrays import ArrayDescriber
from archiver.pds4.columns import Source, cell_chunks
from archiver.pds4.model import Array, Field, Meaning, Table, fields_in
from archiver.pds4.readback import NAMESPACE, ArrayReader, TableReader, bit_field, children, text
from archiver.pds4.tables import TableDescriber
from archiver.scan.declared_values import Declared
from archiver.scan.decoding import Values, bit_values, decode


class Described(NamedTuple):
    """A table or array of the new label, the file that it is in, and its PDS3 values."""

    file_name: str
    object: Table | Array
    source: TableDescriber | ArrayDescriber


def prove(label: Element, path: Path, shown_path: str, objects: Iterable[Described]) -> None:
    """Raises ArchiverError unless the label at `path` gives each object's values."""
    elements = {
        (text(area, "File", "file_name"), text(element, "name")): element
        for area in children(label, "File_Area")
        for element in children(area, ("Table_", "Array"))
    }
    for file_name, described, source in objects:
        try:
            element = elements.get((file_name, described.name))
            if element is None:
                raise ValueError("the label does not describe it")
            with path.with_name(file_name).open("rb") as file:
                if isinstance(source, ArrayDescriber):
                    _prove_array(element, file, source)
                else:
                    assert isinstance(described, Table)
                    _prove_table(element, file, source, fields_in(described.members))
        except (ValueError, IndexError, OverflowError) as error:
            raise ArchiverError(
                f"the PDS4 label does not give the values of the PDS3 label: {error}",
                path=shown_path,
                place=described.name,
                mend="If you override the PDS4 templates, mend yours. If not, please report this.",
            ) from None


def _prove_array(element: Element, file: BinaryIO, source: ArrayDescriber) -> None:
    reader = ArrayReader(element, file)
    if reader.axes != source.axes:
        raise ValueError("its axes differ")
    (inner,) = children(element, "Element_Array")
    _require_meaning(inner, element, source.declared, source.meaning)
    count = 0
    for values in source.chunks():
        _require_equal(values.reshape(-1), reader.take(values.size), "a value")
        count += values.size
    if count != prod(length for _, length in reader.axes):
        raise ValueError("the number of its values differs")


def _prove_table(
    element: Element, file: BinaryIO, table: TableDescriber, fields: list[Field]
) -> None:
    reader, sources = TableReader(element, file), table.sources
    names = [text(placed.element, "name") for placed in reader.fields]
    if names != [" ".join(field.name.split())[:255] for field in fields]:
        raise ValueError("its fields differ")
    cells = sum(prod(count for count, _ in source.leaf.axes) for source in sources)
    if cells != sum(placed.starts.size for placed in reader.fields):
        raise ValueError("the number of values in a row differs")
    for field, (own, _) in zip(fields, reader.fields, strict=True):
        _require_meaning(own, own, sources[field.source].declared, field.meaning)
    rows = 0
    for chunk in cell_chunks(table.item, sources):
        rows += len(chunk[0])
        taken = reader.take(len(chunk[0]))
        for field, placed, found in zip(fields, reader.fields, taken, strict=True):
            source, stored = sources[field.source], chunk[field.source]
            if field.item is not None:
                stored = stored.take(field.item, len(source.leaf.axes))
            _prove_field(source, stored, placed.element, found)
    if rows != reader.records:
        raise ValueError("the number of its rows differs")


def _prove_field(source: Source, stored: Values, element: Element, found: Values) -> None:
    name = f"a value of {source.column.name}"
    is_bytes = text(element, "data_type").endswith("BitString")
    if is_bytes and source.is_text:
        _require_equal(np.ascontiguousarray(stored)[..., None].view(np.uint8), found, name)
    elif is_bytes:
        _require_equal(stored if source.stored.order == ">" else stored[..., ::-1], found, name)
        _prove_bits(source, stored, element, found)
    elif found.dtype.kind == "U":
        _require_equal(source.words(stored), found, name)
    elif source.is_text:
        values, is_absent = source.numbers(stored)
        is_gap = np.ma.getmaskarray(found) | np.isnan(np.ma.getdata(found))
        if (is_gap & ~is_absent).any():
            raise ValueError(f"{name} is lost")
        # PDS3 reads a constant such as -9.9 in a column of integers as a gap.
        compared = ~is_gap & ~(is_absent & (values.dtype.kind != found.dtype.kind))
        _require_equal(values[compared], np.ma.getdata(found)[compared], name)
    else:
        values = decode(stored, source.stored)
        _require_equal(values, found != 0 if values.dtype.kind == "b" else found, name)


def _prove_bits(source: Source, stored: Values, element: Element, found: Values) -> None:
    elements = {text(each, "name"): each for each in element.iter(f"{NAMESPACE}Field_Bit")}
    for bits in source.column.bits:
        is_integer = bits.type and bits.type.family in ("signed", "unsigned", "bit_string")
        is_unique = sum(other.name == bits.name for other in source.column.bits) == 1
        if not is_integer or not is_unique or bits.item_size > 64:
            continue
        values = bit_values(stored, source.stored, bits)
        for item in range(bits.items or 1):
            own = elements.get(f"{bits.name}_{item + 1}" if bits.items else bits.name)
            if own is None:
                raise ValueError(f"the bit field {bits.name} is not described")
            digits = bit_field(found, own).astype(np.uint64)
            number = digits @ (np.uint64(1) << np.arange(digits.shape[-1], dtype=np.uint64)[::-1])
            if text(own, "data_type") == "SignedBitString":
                spare = 64 - digits.shape[-1]
                number = (number << np.uint64(spare)).view(np.int64) >> spare
            expected = values[..., item] if bits.items else values
            _require_equal(expected, number, f"a value of {bits.name}")


def _require_meaning(
    scaled: Element, holder: Element, declared: Declared, meaning: Meaning
) -> None:
    factor, offset = text(scaled, "scaling_factor") or 1, text(scaled, "value_offset") or 0
    if (float(factor), float(offset)) != (declared.factor, declared.offset):
        raise ValueError("its scaling differs")
    if any(not text(holder, "Special_Constants", name) for name in meaning.constants):
        raise ValueError("a special constant is lost")


def _require_equal(expected: Values, found: Values, what: str) -> None:
    if expected.dtype in (np.longdouble, np.clongdouble):
        # PDS4 has no longer reals, and the label says that they were rounded.
        with np.errstate(over="ignore"):
            rounded = expected.astype(found.dtype)
        if (np.isinf(rounded) != np.isinf(expected)).any():
            raise ValueError(f"{what} is too large for PDS4's reals")
        expected = rounded
    may_be_nan = expected.dtype.kind in "fc" and found.dtype.kind in "fc"
    if not np.array_equal(expected, found, equal_nan=may_be_nan):
        raise ValueError(f"{what} differs")
