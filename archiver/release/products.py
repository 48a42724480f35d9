"""A product's path through a build: plan, write, label, check, and put on the stage."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from archiver.errors import ArchiverError
from archiver.odl import read_label
from archiver.release.conventions import Conventions
from archiver.release.digests import ScratchFile, md5_of, store, store_copy
from archiver.release.drafts import FinishedFiles, Note, Product, note_of
from archiver.release.labelled_product import LabelledProduct
from archiver.release.previous import Previous
from archiver.release.product_plan import plan_product
from archiver.release.readback import read_back
from archiver.release.rendering import Templates
from archiver.release.summary import Summary, summarise, summarise_label
from archiver.release.versioning import Choice, choose_version
from archiver.release.written_product import WrittenProduct, write_data
from archiver.wording import shown
from archiver.writers.copies import copy_into


@dataclass
class ProductWriter:
    """Writes the products of one job into `stage`, the folder that will become the volume.

    `cited` gathers the ids of the sources that they name in other jobs.
    """

    conventions: Conventions
    templates: Templates
    stage: Path
    scratch: Path
    previous: Previous | None = None
    # Shared between the writers of a process: the shapes read back, and the FMT files stored.
    seen: set[object] = field(default_factory=set)
    flat: bool = False
    notes: list[Note] = field(default_factory=list)
    cited: dict[str, str] = field(default_factory=dict)
    _ids: WeakKeyDictionary[Product, str] = field(default_factory=WeakKeyDictionary)

    def write(self, draft: Product | FinishedFiles) -> Summary:
        """Take one draft through every step, and return its summary."""
        if isinstance(draft, FinishedFiles):
            return self._stage_finished(draft)
        conventions, warnings = self.conventions, list[Any]()
        plan = plan_product(draft, conventions, [self._id_of(source) for source in draft.sources])
        files = write_data(plan, self.scratch, conventions.publication_date, warnings)
        written = WrittenProduct(plan, files, conventions, self.templates, self.flat)
        choice = choose_version(written, self.previous)
        self._check(choice)
        md5s = self._stage_files(choice), self._stage_structures(choice.product)
        self.notes += map(note_of, warnings)
        self._ids[draft] = choice.product.product_id
        return summarise(choice, *md5s, conventions)

    def _id_of(self, source: Product | str) -> str:
        if isinstance(source, str):
            self.cited[source] = self.previous.current_id(source) if self.previous else source
            return self.cited[source]
        if source not in self._ids:
            raise ArchiverError("a product was yielded before one of its sources")
        return self._ids[source]

    def _check(self, choice: Choice) -> None:
        """Have pvl read the first new label of each shape. The volume's own check comes later."""
        product = choice.product
        if choice.kept is None and product.shape not in self.seen:
            self.seen.add(product.shape)
            read_back(product.label, product.label_name)

    def _stage_files(self, choice: Choice) -> dict[str, str]:
        """Put the data files and the label in place, and return their MD5s."""
        product, stage = choice.product, self.stage
        if choice.kept is not None:
            for file in product.files:
                file.data.path.unlink(missing_ok=True)
            kept = choice.kept.items()
            return {path: store_copy(old, self.scratch, stage / path) for path, old in kept}
        label, md5s = product.label.text.encode("ascii"), {}
        for file in product.files:
            has_label = product.attached and file is product.files[0]
            data = self._with_label(label, file.data) if has_label else file.data
            path = product.path_of(file.name)
            data.move_to(f"{stage}/{path}")
            md5s[path] = data.md5
        if not product.attached:
            md5s[product.label_path] = store(label, self.scratch, f"{stage}/{product.label_path}")
        return md5s

    def _with_label(self, label: bytes, data: ScratchFile) -> ScratchFile:
        whole = self._joined([label, data.path])
        data.path.unlink()
        return whole

    def _joined(self, pieces: Iterable[bytes | Path]) -> ScratchFile:
        with ScratchFile(self.scratch) as whole:
            for piece in pieces:
                copy_into(whole, piece)
        return whole

    def _stage_finished(self, finished: FinishedFiles) -> Summary:
        md5s = {}
        for path, pieces in finished.files.items():
            if not (self.stage / path).resolve().is_relative_to(self.stage.resolve()):
                raise ArchiverError(f"{shown(path)} is not a path inside the volume")
            whole = self._joined(pieces)
            whole.move_to(self.stage / path)
            md5s[path] = whole.md5
        if label := finished.label:
            return summarise_label(read_label(self.stage / label), label, md5s, self.conventions)
        return Summary(
            label="",
            data_set=None,
            files=md5s,
            structures={},
            objects=[],
            targets=[],
            values={},
            supersedes=None,
            shape="",
        )

    def _stage_structures(self, product: LabelledProduct) -> dict[str, str]:
        """Put each FMT file in place unless it is there already, and return their MD5s."""
        md5s = {}
        for path, rendered in product.includes.items():
            content = rendered.text.encode("latin-1")  # An existing file keeps every byte.
            md5s[path] = md5_of(content)
            if (path, md5s[path]) not in self.seen:
                if rendered.statements:
                    read_back(rendered, path)
                store(content, self.scratch, self.stage / path)
                self.seen.add((path, md5s[path]))
        return md5s
