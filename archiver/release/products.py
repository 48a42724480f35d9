"""Turns the draft of a product into files on the stage, and a small summary of them."""

import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict
from weakref import WeakKeyDictionary

from archiver.errors import ArchiverError
from archiver.lint.rules.volume import INFO_FILES
from archiver.odl import Based, Quantity, ValueSet, format_value
from archiver.odl.values import fold, members
from archiver.release.bodies import Body, write_body
from archiver.release.conventions import (
    Conventions,
    file_name,
    filled,
    folder_name,
    stem,
)
from archiver.release.digests import ScratchFile, md5_of, store, store_copy
from archiver.release.drafts import LabelKind, Note, Product
from archiver.release.keywords import UNKNOWN, refuse_derived, statements
from archiver.release.labels import Part, compose_label, structures
from archiver.release.previous import Candidate, Previous, following_version_id, is_later
from archiver.release.readback import read_back
from archiver.release.rendering import Rendered, Templates

# The order of a label's first keywords. Times and clock counts are required, if only as UNK.
_LEADING = {
    "DD_VERSION_ID": None, "LABEL_REVISION_NOTE": None, "DATA_SET_ID": None, "DATA_SET_NAME": None,
    "PRODUCT_ID": None, "PRODUCT_TYPE": None, "PRODUCT_VERSION_ID": None, "RELEASE_ID": None,
    "SOURCE_PRODUCT_ID": None, "PRODUCT_CREATION_TIME": None, "MISSION_NAME": None,
    "MISSION_PHASE_NAME": None, "INSTRUMENT_HOST_ID": None, "INSTRUMENT_HOST_NAME": None,
    "INSTRUMENT_ID": None, "INSTRUMENT_NAME": None, "TARGET_NAME": None, "TARGET_TYPE": None,
    "START_TIME": UNKNOWN, "STOP_TIME": UNKNOWN,
    "SPACECRAFT_CLOCK_START_COUNT": UNKNOWN, "SPACECRAFT_CLOCK_STOP_COUNT": UNKNOWN,
}  # fmt: skip
_SUMMARISED = ("PRODUCT_ID", "DATA_SET_ID", "PRODUCT_CREATION_TIME", "START_TIME", "STOP_TIME")
_UNIDENTIFIED_FOLDERS = ("DOCUMENT", "SOFTWARE", "EXTRAS")


class Summary(TypedDict):
    """What the index, the catalogs and the checksums need of a product. Paths are in the volume."""

    label: str
    data_set: str | None
    files: dict[str, str]
    structures: dict[str, str]
    objects: list[str]
    targets: list[str]
    values: dict[str, str]
    supersedes: str | None
    shape: str


@dataclass(frozen=True)
class _Plan:
    """A draft with its defaults settled and its files written, which still may change its names."""

    draft: Product
    kind: LabelKind
    label_name: str
    names: list[str]
    bodies: list[Body]
    sources: list[str]
    version_id: str | None = None


@dataclass
class ProductWriter:
    """Writes the products of one job. `cited` gathers the sources that it took from other jobs."""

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

    def write(self, draft: Product) -> Summary:
        plan = self._plan(draft)
        candidate, superseded = self._compose(plan), None
        if self.previous:
            olds = self.previous.versions_of(candidate)
            for old in olds:
                again = self._compose(self._versioned(plan, old.name, old.version_id))
                if not is_later(candidate, old) and self.previous.is_same(old, again):
                    self._ids[draft] = again.product_id
                    return self._summary(again, self.previous.keep(old, again, self._store_file))
            if superseded := self.previous.latest(candidate):
                name = self.previous.name_after(superseded, plan.label_name)
                candidate = self._compose(self._versioned(plan, name, None))
                if version_id := following_version_id(superseded, candidate):
                    candidate = self._compose(self._versioned(plan, name, version_id))
        self._ids[draft] = candidate.product_id
        summary = self._summary(candidate, self._place(candidate))
        summary["supersedes"] = superseded.title if superseded else None
        return summary

    def _plan(self, draft: Product) -> _Plan:
        conventions, profile = self.conventions, self.conventions.profile
        refuse_derived(draft.keywords)
        names = [file_name(file.name, profile) for file in draft.files]
        bodies = [
            write_body(file.objects, name, self.scratch, conventions.publication_date)
            for file, name in zip(draft.files, names, strict=True)
        ]
        self.notes += [Note(str(item), "warning") for body in bodies for item in body.warnings]
        several = sum(bool(body.objects) for body in bodies) > 1
        kind = draft.label or conventions.settings_of(draft.type).get("label")
        kind = kind or ("combined" if several else "detached")
        label_name = names[0] if kind == "attached" else f"{stem(names[0])}.LBL"
        if draft.name and kind != "attached":
            label_name = file_name(draft.name, profile)
        if len({label_name, *names}) < len(names) + (kind != "attached"):
            cause = f"two files of the product {stem(label_name)} have the same name"
            raise ArchiverError(cause, mend="Give each file a name of its own.")
        return _Plan(draft, kind, label_name, names, bodies, list(map(self._id, draft.sources)))

    def _id(self, source: Product | str) -> str:
        if isinstance(source, str):
            self.cited[source] = self.previous.current_id(source) if self.previous else source
            return self.cited[source]
        if source not in self._ids:
            raise ArchiverError("a product was yielded before one of its sources")
        return self._ids[source]

    def _versioned(self, plan: _Plan, like: str, version_id: str | None) -> _Plan:
        """The same product, with each of its names at the version of the name `like`."""
        assert self.previous
        label_name, *names = self.previous.at_version([plan.label_name, *plan.names], like)
        return replace(plan, label_name=label_name, names=names, version_id=version_id)

    def _compose(self, plan: _Plan) -> Candidate:
        draft, settings = plan.draft, self.conventions.settings_of(plan.draft.type)
        codes, fields = self._fields(plan)
        folder = (
            "" if self.flat else folder_name(draft.folder or settings.get("folder", "DATA"), codes)
        )
        data_set, keywords = None, dict(draft.keywords)
        if folder.partition("/")[0] not in _UNIDENTIFIED_FOLDERS:
            data_set = self.conventions.data_set(draft.data_set or settings.get("data_set"))
            named = plan.label_name if plan.kind == "combined" else plan.names[0]
            number = {**codes, "number": fields.get("version", 1)}
            keywords = {
                **_LEADING,
                "PRODUCT_ID": filled(draft.id_form, {"stem": stem(plan.label_name), "name": named}),
                "PRODUCT_VERSION_ID": filled(self.conventions.version_id, number),
                **self.conventions.data_sets[data_set],
                **({"SOURCE_PRODUCT_ID": _source_ids(plan.sources)} if plan.sources else {}),
                **settings.get("keywords", {}),
                **{key.upper(): value for key, value in keywords.items()},
                **({"PRODUCT_VERSION_ID": plan.version_id} if plan.version_id else {}),
            }
        keywords = statements(keywords, fields)
        parts = []
        for name, body, file in zip(plan.names, plan.bodies, draft.files, strict=True):
            own_id = filled(draft.id_form, {"stem": stem(name), "name": name})
            own = {"PRODUCT_ID": own_id if file.own_id else None, **file.keywords}
            parts.append(Part(name, body, statements(own, fields)))
        label = compose_label(self.templates, draft.type, plan.kind, keywords, parts)
        includes = self._includes(plan.bodies, folder)
        attached = plan.kind == "attached"
        return Candidate(
            folder,
            plan.label_name,
            attached,
            label,
            keywords,
            parts,
            includes,
            data_set,
            draft.type,
        )

    def _fields(self, plan: _Plan) -> tuple[dict[str, str], dict[str, Any]]:
        """The codes and the values of the fields in the product's name."""
        grammar = self.conventions.profile.grammar
        for text in (plan.label_name, plan.names[0]) if grammar else ():
            if grammar and (name := grammar.parse(text)).ok:
                return name.codes, name.values
        return {}, {}

    def _includes(self, bodies: Iterable[Body], folder: str) -> dict[str, Rendered]:
        includes: dict[str, Rendered] = {}
        for body in bodies:
            for node, rendered in structures(self.templates, body.objects):
                name = file_name(node.structure or "", self.conventions.profile)
                path = joined(folder if node.beside or self.flat else "LABEL", name)
                if includes.setdefault(path, rendered).text != rendered.text:
                    raise differing_structures(path, "two tables of one product")
        return includes

    def _place(self, product: Candidate) -> Mapping[str, str]:
        files = {}
        label = product.label.text.encode("ascii")
        if product.shape not in self.seen:
            self.seen.add(product.shape)
            read_back(product.label, product.label_name)
        for part in product.parts:
            file = part.body.file
            if product.attached and part is product.parts[0]:
                with ScratchFile(self.scratch) as file, part.body.file.path.open("rb") as data:
                    file.write(label)
                    shutil.copyfileobj(data, file)
                part.body.file.path.unlink()
            file.move_to(self.stage / product.folder / part.name)
            files[joined(product.folder, part.name)] = file.md5
        if not product.attached:
            files[product.label_path] = store(label, self.scratch, self.stage / product.label_path)
        return files

    def _store_file(self, source: Path, path: str) -> str:
        return store_copy(source, self.scratch, self.stage / path)

    def _summary(self, product: Candidate, files: Mapping[str, str]) -> Summary:
        includes = {}
        for path, rendered in product.includes.items():
            content = rendered.text.encode("ascii")
            includes[path] = md5_of(content)
            if (path, includes[path]) not in self.seen:
                read_back(rendered, path)
                store(content, self.scratch, self.stage / path)
                self.seen.add((path, includes[path]))
        keywords, wanted = product.keywords, _SUMMARISED + self.conventions.index_columns
        is_indexed = product.folder.partition("/")[0] not in INFO_FILES
        return Summary(
            label=product.label_path,
            data_set=product.data_set if is_indexed else None,
            files=dict(files),
            structures=includes,
            objects=list(product.objects),
            targets=[str(name) for name in members(keywords.get("TARGET_NAME"))],
            values={key: _cell(keywords[key]) for key in wanted if key in keywords},
            supersedes=None,
            shape=product.shape,
        )


def differing_structures(path: str, users: str) -> ArchiverError:
    return ArchiverError(
        f"{users} have different layouts, and both name {path}",
        mend="Declare each column's data_type and bytes, or give each layout its own structure.",
    )


def joined(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name


def _source_ids(ids: list[str]) -> ValueSet:
    return ValueSet(dict.fromkeys(ids))


def _cell(value: Any) -> str:
    """A keyword's value as the index holds it: a number or time bare, all else in quotes."""
    if isinstance(value, Quantity):
        return _cell(value.value)
    if isinstance(value, tuple | Based):
        return '"' + ", ".join(_cell_text(member) for member in members(value)) + '"'
    text = format_value(value)
    return f'"{_cell_text(value)}"' if text[0] == '"' or text[0].isalpha() else text


def _cell_text(value: Any) -> str:
    return fold(format_value(value).strip('"')).strip()
