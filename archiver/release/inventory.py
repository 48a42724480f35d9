"""The files, index rows and data sets of the volume, gathered product by product."""

from collections import Counter
from dataclasses import dataclass, field
from sys import intern

from archiver.errors import ArchiverError
from archiver.odl import Moment
from archiver.release.build_record import JobRecord
from archiver.release.drafts import Note
from archiver.release.summary import Summary
from archiver.release.written_product import differing_structures


@dataclass
class DataSetFacts:
    """What the products of a data set tell its catalog. `undated` counts their unknown times."""

    products: int = 0
    objects: Counter[str] = field(default_factory=Counter)
    targets: set[str] = field(default_factory=set)
    start: tuple[float, Moment] | None = None
    stop: tuple[float, Moment] | None = None
    undated: int = 0

    def add(self, product: Summary) -> None:
        self.products += 1
        self.objects.update(name for name in product["objects"] if not name.endswith("HEADER"))
        self.targets.update(product["targets"])
        for key in ("START_TIME", "STOP_TIME"):
            text = product["values"].get(key, '"N/A"')
            if (moment := Moment.of(text)) and (span := moment.span()):
                self.start = min(self.start or (span[0], moment), (span[0], moment))
                self.stop = max(self.stop or (span[1], moment), (span[1], moment))
            elif text != '"N/A"':
                self.undated += 1


@dataclass
class Inventory:
    columns: tuple[str, ...]
    md5s: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[str, ...]] = field(default_factory=list)
    data_set_facts: dict[str, DataSetFacts] = field(default_factory=dict)
    products: int = 0
    replacements: list[tuple[str, str]] = field(default_factory=list)
    _valued: set[str] = field(default_factory=set)
    _notes: list[tuple[int, Note]] = field(default_factory=list)
    _structures: dict[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def notes(self) -> list[Note]:
        """The jobs' notes in the order of the plan, however the jobs were run."""
        ordered = sorted(self._notes, key=lambda pair: pair[0])
        return list(dict.fromkeys(note for _, note in ordered))

    @property
    def empty_columns(self) -> list[str]:
        """The index's columns for which no label has a value."""
        return [name for name in self.columns if name not in self._valued]

    def add(self, entry: JobRecord) -> None:
        self._notes += [(entry["position"], Note(*note)) for note in entry["notes"]]
        for product in entry["products"]:
            self.products += 1
            for path, md5 in product["files"].items():
                self.add_file(path, md5, entry["origin"])
            self._add_structures(product)
            if product["supersedes"]:
                self.replacements.append((product["label"], product["supersedes"]))
            if key := product["data_set"]:
                self.data_set_facts.setdefault(key, DataSetFacts()).add(product)
                self._valued.update(product["values"])
                cells = (product["values"].get(name, '"N/A"') for name in self.columns)
                self.rows.append(tuple(map(intern, (product["label"], *cells))))

    def add_file(self, path: str, md5: str, origin: str | None = None) -> None:
        if path in self.md5s:
            mend = "Give each product a name of its own, and match each input only once."
            raise ArchiverError(f"{path} would be written twice", path=origin or None, mend=mend)
        self.md5s[intern(path)] = md5

    def _add_structures(self, product: Summary) -> None:
        for path, md5 in product["structures"].items():
            name = path.rpartition("/")[2]
            known, user = self._structures.setdefault(name, (md5, product["label"]))
            if known != md5:
                raise differing_structures(name, " and ".join(sorted([user, product["label"]])))
            self.md5s[path] = md5
