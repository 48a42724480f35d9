"""`archiver.read`: a product's objects as numpy arrays, or a refusal."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import DataObject, Image, Product, Qube, Spreadsheet, Table, open_product
from archiver.layout.objects import UNSIZED_CLASSES
from archiver.plugins import instrument_module, instrument_names
from archiver.wording import did_you_mean, listed

if TYPE_CHECKING:
    from numpy.typing import NDArray

Names = str | Iterable[str] | None

_SECONDARY = UNSIZED_CLASSES | {"HEADER", "HISTOGRAM", "PALETTE"}


class ReadWarning(UserWarning):
    """A liberty that a lenient read took, or data that the label keeps any read from returning."""


def read(
    label: str | os.PathLike[str],
    objects: Names = None,
    *,
    columns: Names = None,
    scaled: bool = False,
    masked: bool = False,
    flat: bool = False,
    band: int | None = None,
    lenient: bool = False,
) -> "dict[str, NDArray[Any]]":
    """The data objects of a label, or of a labelled data file, by name. Tables are structured.

    `objects` and `columns` choose by name, and `band`, from 1, one band of images and qubes.
    `scaled` applies bit masks, scaling factors and offsets; `masked` returns masked arrays that
    hide special constants and empty cells; `flat` lets the instrument spread packed records into
    plain rows. Raises ArchiverError rather than return a value that may be wrong. `lenient` reads
    a flawed product as far as one reading fits, with a ReadWarning for each liberty taken.
    """
    selection = Selection(
        label, objects, columns, scaled=scaled, masked=masked, flat=flat, band=band, lenient=lenient
    )
    arrays = {part.name: part.values for part in selection.read_all()}
    for note in selection.notes:
        warnings.warn(note, ReadWarning, stacklevel=2)
    return arrays


class Part(NamedTuple):
    """An array that was read, and the object that it came from.

    A table that is read in batches has its first rows in `values`, and the others in `rest`.
    """

    name: str
    values: "NDArray[Any]"
    item: DataObject
    rest: "Iterable[NDArray[Any]]" = ()
    rows: int | None = None

    def batches(self) -> "Iterator[NDArray[Any]]":
        return chain([self.values], self.rest)


class Selection:
    """The objects that a user asked for, which are read one at a time.

    `notes` gathers what the user must be warned of, in the order in which it is met.
    """

    def __init__(
        self,
        label: str | os.PathLike[str],
        objects: Names,
        columns: Names,
        *,
        scaled: bool,
        masked: bool,
        flat: bool,
        band: int | None = None,
        lenient: bool = False,
    ) -> None:
        self.label, self.columns, self._is_chosen = label, _several(columns), bool(objects)
        self.scaled, self.masked, self.flat = scaled, masked, flat
        self.band, self.lenient = band, lenient
        with _refusing(label):
            self.product = open_product(label)
            self.objects = named_objects(self.product, label)
        self._planes = _chosen(self.objects, _several(objects), label)
        self.names = list(self._planes)
        self.notes = (
            [] if objects else [f"{label}: {n}" for n in _unpaired(self.product, self.objects)]
        )
        if self.columns:
            tables = {name: _column_names(self.objects[name]) for name in self.names}
            _require(self.columns, [c for names in tables.values() for c in names], label, flat)
            self.names = [n for n in self.names if tables[n] or objects]
        if band is not None:
            self.names = [n for n in self.names if isinstance(self.objects[n], Image | Qube)]
            if not self.names:
                mend = "Only images and qubes have bands."
                raise ArchiverError(f"there is no band {band}", path=label, mend=mend)

    def read(
        self, name: str, batched: Literal["no", "any types", "same types"] = "no"
    ) -> list[Part]:
        """The object, and a qube's suffix planes. Nothing for a table without the columns."""
        from archiver.reader.conversion import Conversion
        from archiver.reader.objects import ObjectReader, Request

        columns = [] if self.flat else self.columns
        request = Request(Conversion(self.scaled, self.masked), columns, self.band, self.lenient)
        with self._explaining(name):
            reader = ObjectReader(self.objects[name], request, self.product)
            item = reader.item
            # Variable-length records are padded to the longest, and packed ones spread, as a whole.
            is_whole = self.flat or (isinstance(item, Table) and item.overflow is not None)
            if (
                batched != "no"
                and isinstance(item, Table | Spreadsheet)
                and reader.members
                and not is_whole
            ):
                rest = self._explained(name, reader.batches(batched == "same types"))
                parts = [Part(name, next(rest), item, rest, item.rows)]
            else:
                parts = [
                    Part(name + end, self._shaped(item, a), item) for end, a in reader.arrays()
                ]
        self.notes += [f"{self.label}: {name}: {note}" for note in reader.notes]
        wanted, there = self._planes[name], {part.name.upper(): part for part in parts}
        for plane in wanted:
            if plane and plane.upper() not in there:
                raise _no_object(plane, [part.name for part in parts], self.label)
        return parts if "" in wanted else [there[plane.upper()] for plane in wanted]

    def read_all(self) -> list[Part]:
        """Every chosen object. A lenient read leaves out the unreadable, unless they are named."""
        parts, refused = [], {}
        for name in self.names:
            try:
                parts += self.read(name)
            except ArchiverError as error:
                if not self.lenient or self._is_chosen:
                    raise
                refused[name] = error
        if refused and not parts:
            raise next(iter(refused.values()))
        self.leave_out(refused)
        return parts

    def leave_out(self, refused: dict[str, ArchiverError]) -> None:
        """Note that these objects could not be read."""
        self.notes += [
            f"{self.label}: {n} is left out: {error.cause}" for n, error in refused.items()
        ]

    def read_main(self, batched: Literal["no", "same types"] = "no") -> Part:
        """The one array that is meant: a table, say, and not the header before it."""
        main = [n for n in self.names if self.objects[n].kind not in _SECONDARY] or self.names
        if self.columns and not self.flat:
            wanted = set(map(str.upper, self.columns))
            having = {n: map(str.upper, _column_names(self.objects[n])) for n in main}
            main = [n for n in main if wanted.intersection(having[n])] or main
        if main[1:]:
            mend = f"Choose one with --object: {listed(main)}."
            raise ArchiverError("the label has several objects", path=self.label, mend=mend)
        parts = self.read(main[0], batched)
        if not parts:
            cause = f"{main[0]} has no column {listed(self.columns)}"
            raise ArchiverError(cause, path=self.label, mend="Choose another object.")
        return parts[0]

    def inputs(self) -> list[str]:
        """Every file that the label names, and the label itself."""
        product = self.product
        named = [target.path for pointer in product.pointers for target in pointer.targets]
        return [os.fspath(self.label), product.path, *product.claims(), *filter(None, named)]

    @contextmanager
    def _explaining(self, name: str) -> Iterator[None]:
        from archiver.reader.objects import explaining

        others = [n for n, other in self.objects.items() if n != name and not other.unresolved]
        with _refusing(self.label), explaining(self.objects[name], str(self.product.path), others):
            yield

    def _explained(self, name: str, batches: "Iterator[NDArray[Any]]") -> "Iterator[NDArray[Any]]":
        with self._explaining(name):
            yield from batches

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
    """The objects by name. Those that share one are told apart by their files: FILE.DAT:TABLE."""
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


def _unpaired(product: Product, objects: dict[str, DataObject]) -> Iterator[str]:
    """Says of each object without a pointer, and each pointer without one, that it is not read."""
    names = {item.name for item in objects.values()}
    for item in product.objects:
        if not item.pointer and not item.file and item.name not in names and item.size:
            yield f"{item.name} is not read, as no pointer says where it is"
    for pointer in product.lone_pointers:
        if not pointer.is_placeholder and pointer.name not in names:
            yield f"what ^{pointer.name} points to is not read, as no object describes it"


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
    """Raise if a wanted column is not there. Those of flat rows are known only once read."""
    names = {name.upper(): name for name in there}
    for name in wanted:
        if name.upper() not in names and not (flat and names):
            found = f"There are {listed(names.values())}." if names else "Only tables have columns."
            mend = f"{did_you_mean(name, names.values())} {found}".strip()
            raise ArchiverError(f"there is no column {name}", path=path, mend=mend)


def _flattened(name: str, table: "NDArray[Any]") -> "NDArray[Any]":
    """The table as plain rows, if it is one that an instrument packs."""
    for instrument in instrument_names():
        if reader := instrument_module(instrument, "reader"):
            table = reader.flatten(name, table)
    return table
