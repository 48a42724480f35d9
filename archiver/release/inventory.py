"""The files, index rows and data sets of the volume, gathered product by product."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from sys import intern

from archiver.errors import ArchiverError
from archiver.naming.versions import stated
from archiver.odl import Moment
from archiver.release.build_record import JobRecord
from archiver.release.drafts import Note
from archiver.release.previous import Previous, ReleasedProduct
from archiver.release.summary import Summary
from archiver.release.written_product import differing_structures


@dataclass
class DataSetFacts:
    """What the products of a data set tell its catalog. `undated` counts those with UNK times.

    `products` and `objects` count those on this volume; `object_type` is the last catalog's.
    """

    products: int = 0
    objects: Counter[str] = field(default_factory=Counter)
    targets: set[str] = field(default_factory=set)
    start: tuple[float, Moment] | None = None
    stop: tuple[float, Moment] | None = None
    undated: int = 0
    object_type: str | None = None
    # The starts of products whose stop is unknown, and the stops of those whose start is.
    open_starts: set[Moment] = field(default_factory=set)
    open_stops: set[Moment] = field(default_factory=set)

    @property
    def start_time(self) -> Moment | None:
        """The earliest time, unless a product is known to have started before it."""
        return self.start[1] if self.start and self.start[1] not in self.open_stops else None

    @property
    def stop_time(self) -> Moment | None:
        """The latest time, unless a product is known to have gone on after it."""
        return self.stop[1] if self.stop and self.stop[1] not in self.open_starts else None

    def add(self, product: Summary) -> None:
        self.products += 1
        self.objects.update(name for name in product["objects"] if not name.endswith("HEADER"))
        start, stop = (product["values"].get(key, "N/A") for key in ("START_TIME", "STOP_TIME"))
        self.cover(start, stop, product["targets"])

    def cover(self, start: str, stop: str, targets: Iterable[str] = ()) -> None:
        """Widen the data set to hold these times and targets."""
        self.targets.update(targets)
        texts = start.strip('"'), stop.strip('"')
        known, is_undated = [], False
        for text, open_ends in zip(texts, (self.open_starts, self.open_stops), strict=True):
            if (moment := Moment.of(text)) and (span := moment.span()):
                self.start = min(self.start or (span[0], moment), (span[0], moment))
                self.stop = max(self.stop or (span[1], moment), (span[1], moment))
                known.append((moment, open_ends))
            elif text != "N/A":
                is_undated = True
        self.undated += is_undated
        for moment, open_ends in known if is_undated else ():
            open_ends.add(moment)


@dataclass
class Inventory:
    """Paths are in upper case. `keywords` are those of the labels that the index needs.

    `versions` is filled only if `follows` says that there is a previous release.
    """

    keywords: tuple[str, ...]
    follows: bool = False
    md5s: dict[str, str] = field(default_factory=dict)
    data_set_facts: dict[str, DataSetFacts] = field(default_factory=dict)
    products: int = 0
    # The files that were copied as they are, and those that have the bytes they were released with.
    carried: set[str] = field(default_factory=set)
    unchanged: set[str] = field(default_factory=set)
    # The released labels that new ones stand for; and each changed label with what it replaces.
    remade: set[str] = field(default_factory=set)
    replacements: list[tuple[str, str]] = field(default_factory=list)
    versions: list[ReleasedProduct] = field(default_factory=list)
    # How many products have UNK for each key of the manifest.
    unknown: Counter[str] = field(default_factory=Counter)
    _rows: list[tuple[str, ...]] = field(default_factory=list)
    _valued: set[str] = field(default_factory=set)
    _notes: list[tuple[int, Note]] = field(default_factory=list)
    _structures: dict[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def notes(self) -> list[Note]:
        """The jobs' notes in the order of the plan, however the jobs were run."""
        ordered = sorted(self._notes, key=lambda pair: pair[0])
        return list(dict.fromkeys(note for _, note in ordered))

    @property
    def unvalued_keywords(self) -> list[str]:
        """The index's keywords that no label has."""
        return [name for name in self.keywords if name not in self._valued]

    def indexed(self) -> Iterator[tuple[str, dict[str, str]]]:
        """The path of each data product's label, in order, and the cells that it has."""
        self._rows.sort()
        for path, *cells in self._rows:
            yield path, {key: cell for key, cell in zip(self.keywords, cells, strict=True) if cell}

    def add(self, record: JobRecord) -> None:
        self._notes += [(record["position"], Note(*note)) for note in record["notes"]]
        for product in record["products"]:
            self.add_product(product, record["origin"])

    def add_product(
        self, product: Summary, origin: str | None = None, is_counted: bool = True
    ) -> None:
        label, values = product["label"], product["values"]
        for path, md5 in product["files"].items():
            self.add_file(path, md5, origin)
        if not label:
            return
        self.products += is_counted
        self._add_structures(product)
        self.unknown.update(product.get("unknown", ()))
        if self.follows:
            self._add_version(product)
        if key := product["data_set"]:
            self.data_set_facts.setdefault(key, DataSetFacts()).add(product)
            self._valued.update(values)
            cells = (values.get(name, "") for name in self.keywords)
            self._rows.append(tuple(map(intern, (label, *cells))))

    def add_file(self, path: str, md5: str, origin: str | None = None) -> None:
        if path in self.md5s:
            mend = "Give each product a name of its own, and match each input only once."
            raise ArchiverError(f"{path} would be written twice", path=origin or None, mend=mend)
        self.md5s[intern(path)] = md5

    def compare_with(self, previous: Previous | None, path: str) -> None:
        """Count a file that was written anew as unchanged, if it came out as it was released."""
        if previous and previous.has(path, self.md5s[path]):
            self.unchanged.add(path)

    def _add_version(self, product: Summary) -> None:
        label = product["label"]
        self.remade.add(product.get("released", label))
        if product.get("is_kept") and product.get("released") == label:
            self.unchanged.update(product["files"])
        if product["supersedes"]:
            self.replacements.append((label, product["supersedes"]))
        keys = "DATA_SET_ID", "PRODUCT_ID", "PRODUCT_VERSION_ID"
        data_set, own, version = (stated(product["values"].get(k, "").strip('"')) for k in keys)
        self.versions.append(ReleasedProduct(label, 0, data_set, own, version))

    def _add_structures(self, product: Summary) -> None:
        for path, md5 in product["structures"].items():
            name = path.rpartition("/")[2]
            known, user = self._structures.setdefault(name, (md5, product["label"]))
            if known != md5:
                raise differing_structures(name, " and ".join(sorted([user, product["label"]])))
            self.md5s[path] = md5
