"""`archiver.read`: a product's objects as numpy arrays, or a refusal."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.layout import DataObject, Product, open_product
from archiver.plugins import instrument_module, instrument_names
from archiver.wording import did_you_mean, listed

if TYPE_CHECKING:
    from numpy.typing import NDArray

Names = str | Iterable[str] | None


def read(
    label: str | os.PathLike[str],
    objects: Names = None,
    *,
    columns: Names = None,
    scaled: bool = False,
    masked: bool = False,
    flat: bool = False,
) -> "dict[str, NDArray[Any]]":
    """The data objects of a label, or of a labelled data file, by name. Tables are structured.

    `objects` and `columns` choose by name. `scaled` applies bit masks, scaling factors and offsets;
    `masked` returns masked arrays that hide special constants and empty cells; `flat` lets the
    instrument spread packed records into plain rows. Raises ArchiverError rather than
    return a value that may be wrong.
    """
    found = read_objects(label, objects, columns, scaled=scaled, masked=masked, flat=flat)
    return {name: values for name, values, _ in found}


def read_objects(
    label: str | os.PathLike[str],
    objects: Names,
    columns: Names,
    *,
    scaled: bool,
    masked: bool,
    flat: bool,
) -> "Iterator[tuple[str, NDArray[Any], DataObject]]":
    """As `read`, with the object that each array came from."""
    from archiver.data.objects import arrays_of
    from archiver.data.values import Treatment

    try:
        product = open_product(label)
        named = named_objects(product, label)
        chosen = _chosen(named, _several(objects), label)
        wanted = _several(columns)
        _check_columns(chosen.values(), wanted, label)
        for name, item in chosen.items():
            others = [other for other in named if other != name and not named[other].unresolved]
            for part, values in arrays_of(
                item, product.path, wanted, Treatment(scaled, masked), others
            ):
                is_table = flat and values.dtype.names
                yield name + part, _flattened(item.name, values) if is_table else values, item
    except OSError as error:
        cause = f"cannot be read: {error.strerror or error}"
        mend = "Make it a plain, readable file."
        raise ArchiverError(cause, path=error.filename or label, mend=mend) from error
    except MemoryError as error:
        mend = "Choose fewer objects or columns."
        raise ArchiverError("the data do not fit in memory", path=label, mend=mend) from error


def _several(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _file_name(item: DataObject) -> str:
    if item.pointer and item.pointer.targets:
        return item.pointer.targets[0].name
    return os.path.basename(item.file.path) if item.file else ""


def named_objects(product: Product, path: str | os.PathLike[str]) -> dict[str, DataObject]:
    """Objects that share a name are told apart by their files, as FILE.DAT:TABLE."""
    from archiver.data.tables import distinct

    items = [item for item in product.objects if item.pointer or item.file] or product.objects
    items = [each for item in items for each in item.in_each_file()]
    if (full := os.path.abspath(path)) != product.path:
        items = [item for item in items if item.file and item.file.path == full] or items
    if not items:
        faults = product.label.faults
        cause = f"the label cannot be parsed: {faults[0].message}" if faults else None
        mend = (
            "Give the label of a table, image or other data object; `archiver check` lists faults."
        )
        raise ArchiverError(cause or "the label describes no data object", path=path, mend=mend)
    counts = Counter(item.name for item in items)
    names = (i.name if counts[i.name] == 1 else f"{_file_name(i)}:{i.name}" for i in items)
    return dict(zip(distinct(names), items, strict=True))


def _chosen(
    named: dict[str, DataObject], wanted: list[str], path: str | os.PathLike[str]
) -> dict[str, DataObject]:
    chosen = {} if wanted else named
    for pattern in wanted:
        matches = {
            name: item
            for name, item in named.items()
            if any(
                fnmatchcase(n.upper(), pattern.upper()) for n in (name, item.name, _file_name(item))
            )
        }
        if not matches:
            mend = f"{did_you_mean(pattern, named)} It has {listed(named)}.".strip()
            raise ArchiverError(f"the label has no object {pattern}", path=path, mend=mend)
        chosen |= matches
    return chosen


def _check_columns(
    items: Iterable[DataObject], wanted: list[str], path: str | os.PathLike[str]
) -> None:
    rows = [row for item in items if (row := getattr(item, "row", None))]
    names = {member.name.upper(): member.name for row in rows for member in row.members}
    for name in wanted:
        if name.upper() not in names:
            there = f"There are {listed(names.values())}." if names else "Only tables have columns."
            mend = f"{did_you_mean(name, names.values())} {there}".strip()
            raise ArchiverError(f"there is no column {name}", path=path, mend=mend)


def _flattened(name: str, table: "NDArray[Any]") -> "NDArray[Any]":
    """An instrument's `flatten` returns a table that is not its own unchanged."""
    for instrument in instrument_names():
        if reader := instrument_module(instrument, "reader"):
            table = reader.flatten(name, table)
    return table
