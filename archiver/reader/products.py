"""`archiver.read`: a product's objects as numpy arrays, or a refusal."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import DataObject, Product, Qube, Spreadsheet, Table, open_product
from archiver.layout.objects import UNSIZED_CLASSES
from archiver.plugins import instrument_module, instrument_names
from archiver.wording import did_you_mean, listed

if TYPE_CHECKING:
    from numpy.typing import NDArray

Names = str | Iterable[str] | None

_SECONDARY = UNSIZED_CLASSES | {"HEADER", "HISTOGRAM", "PALETTE"}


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
    selection = Selection(label, objects, columns, scaled=scaled, masked=masked, flat=flat)
    return {part.name: part.values for name in selection.names for part in selection.read(name)}


class Part(NamedTuple):
    """An array that was read, and the object that it came from."""

    name: str
    values: "NDArray[Any]"
    item: DataObject


class Selection:
    """The objects that a user asked for, which are read one at a time."""

    def __init__(
        self,
        label: str | os.PathLike[str],
        objects: Names,
        columns: Names,
        *,
        scaled: bool,
        masked: bool,
        flat: bool,
    ) -> None:
        self.label, self.columns = label, _several(columns)
        self.scaled, self.masked, self.flat = scaled, masked, flat
        with _refusing(label):
            self.product = open_product(label)
            self.objects = named_objects(self.product, label)
        self._planes = _chosen(self.objects, _several(objects), label)
        self.names = list(self._planes)
        if self.columns:
            tables = {name: _column_names(self.objects[name]) for name in self.names}
            _require(self.columns, [c for names in tables.values() for c in names], label, flat)
            self.names = [n for n in self.names if tables[n] or objects]

    def read(self, name: str) -> list[Part]:
        """The object, and a qube's suffix planes. Nothing for a table without the columns."""
        from archiver.reader.columns import Conversion
        from archiver.reader.objects import arrays_of

        item, conversion = self.objects[name], Conversion(self.scaled, self.masked)
        others = [n for n, other in self.objects.items() if n != name and not other.unresolved]
        columns = [] if self.flat else self.columns
        with _refusing(self.label):
            arrays = arrays_of(item, self.product.path, columns, conversion, others)
            parts = [Part(name + end, self._shaped(item, values), item) for end, values in arrays]
        wanted, there = self._planes[name], {part.name.upper(): part for part in parts}
        for plane in wanted:
            if plane and plane.upper() not in there:
                raise _no_object(plane, [part.name for part in parts], self.label)
        return parts if "" in wanted else [there[plane.upper()] for plane in wanted]

    def read_main(self) -> Part:
        """The one array that is meant: a table, say, and not the header before it."""
        main = [n for n in self.names if self.objects[n].kind not in _SECONDARY] or self.names
        if self.columns and not self.flat:
            wanted = set(map(str.upper, self.columns))
            having = {n: map(str.upper, _column_names(self.objects[n])) for n in main}
            main = [n for n in main if wanted.intersection(having[n])] or main
        if main[1:]:
            mend = f"Choose one with --object: {listed(main)}."
            raise ArchiverError("the label has several objects", path=self.label, mend=mend)
        return self.read(main[0])[0]

    def _shaped(self, item: DataObject, values: "NDArray[Any]") -> "NDArray[Any]":
        if not self.flat or not values.dtype.names:
            return values
        table = _flattened(item.name, values)
        names = {name.upper(): name for name in table.dtype.names or ()}
        _require(self.columns, names.values(), self.label)
        chosen = list(dict.fromkeys(names[name.upper()] for name in self.columns))
        return table[chosen] if chosen else table


@contextmanager
def _refusing(label: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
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
    from archiver.reader.tables import distinct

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
) -> dict[str, list[str]]:
    """For each object, the suffix planes that were named; "" stands for all of the object."""
    chosen: dict[str, list[str]] = {} if wanted else {name: [""] for name in named}
    for pattern in wanted:
        upper = pattern.upper()
        matches = {
            name: ""
            for name, item in named.items()
            if any(fnmatchcase(n.upper(), upper) for n in (name, item.name, _file_name(item)))
        }
        qubes = (name for name, item in named.items() if isinstance(item, Qube))
        matches = matches or {n: pattern for n in qubes if upper.startswith(f"{n.upper()}.")}
        if not matches:
            raise _no_object(pattern, list(named), path)
        for name, plane in matches.items():
            chosen.setdefault(name, []).append(plane)
    return chosen


def _no_object(name: str, there: list[str], path: str | os.PathLike[str]) -> ArchiverError:
    mend = f"{did_you_mean(name, there)} It has {listed(there)}.".strip()
    return ArchiverError(f"the label has no object {name}", path=path, mend=mend)


def _column_names(item: DataObject) -> list[str]:
    row = item.row if isinstance(item, Table | Spreadsheet) else None
    return [member.name for member in row.members] if row else []


def _require(
    wanted: list[str], there: Iterable[str], path: str | os.PathLike[str], flat: bool = False
) -> None:
    """The columns of flat rows are not known until a table has been read."""
    names = {name.upper(): name for name in there}
    for name in wanted:
        if name.upper() not in names and not (flat and names):
            found = f"There are {listed(names.values())}." if names else "Only tables have columns."
            mend = f"{did_you_mean(name, names.values())} {found}".strip()
            raise ArchiverError(f"there is no column {name}", path=path, mend=mend)


def _flattened(name: str, table: "NDArray[Any]") -> "NDArray[Any]":
    """An instrument's `flatten` returns a table that is not its own unchanged."""
    for instrument in instrument_names():
        if reader := instrument_module(instrument, "reader"):
            table = reader.flatten(name, table)
    return table
