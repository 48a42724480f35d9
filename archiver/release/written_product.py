"""A product's second and third steps: its data files are written, and then it is labelled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archiver.copying import altered
from archiver.errors import ArchiverError
from archiver.odl import ValueSet
from archiver.release.conventions import Conventions, file_name, filled, folder_name, stem
from archiver.release.digests import ScratchFile
from archiver.release.keywords import UNKNOWN, statements, with_label_values
from archiver.release.labelled_product import LabelledProduct, ProductFile, joined
from archiver.release.labels import render_label, render_structures
from archiver.release.product_plan import ProductPlan, Version
from archiver.release.rendering import Rendered, Templates
from archiver.writers.files import write_file
from archiver.writers.protocol import Destination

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
# Labels in these folders have no DATA_SET_ID, PRODUCT_ID or other identifying keywords.
_UNIDENTIFIED_FOLDERS = ("DOCUMENT", "SOFTWARE", "EXTRAS")


def write_data(
    plan: ProductPlan, scratch: Path, publication_date: str, warnings: list[Any]
) -> list[ProductFile]:
    """Write each data file into the scratch folder."""
    files = []
    for draft, name in zip(plan.draft.files, plan.version.file_names, strict=True):
        destination = Destination(name, publication_date, warnings, scratch)
        with ScratchFile(scratch) as data:
            layout = write_file(draft.objects, destination, data)
        files.append(ProductFile(name, data, layout))
    return files


@dataclass(frozen=True)
class WrittenProduct:
    """A product whose data files are written. It can be labelled as any version.

    With `flat`, it belongs to no volume, and all of its files go in one folder.
    """

    plan: ProductPlan
    files: Sequence[ProductFile]
    conventions: Conventions
    templates: Templates
    flat: bool = False

    def label(self, version: Version | None = None) -> LabelledProduct:
        """The product with its label and FMT files. By default it is the version planned."""
        draft, version = self.plan.draft, version or self.plan.version
        settings = self.conventions.settings_of(draft.type)
        codes, fields = self._name_fields(version)
        pattern = draft.folder or settings.get("folder", "DATA")
        folder = "" if self.flat else folder_name(pattern, codes)
        data_set, keywords = None, draft.keywords
        if folder.partition("/")[0] not in _UNIDENTIFIED_FOLDERS:
            data_set = self.conventions.data_set(draft.data_set or settings.get("data_set"))
            numbered = {**codes, "number": fields.get("version", 1)}
            keywords = self._identified(version, data_set, numbered)
        keywords = statements(keywords, fields)
        files = self._named_files(version, fields)
        return LabelledProduct(
            folder=folder,
            label_name=version.label_name,
            attached=self.plan.label_kind == "attached",
            label=render_label(self.templates, draft.type, self.plan.label_kind, keywords, files),
            keywords=keywords,
            files=files,
            includes=self._includes(files, folder),
            data_set=data_set,
            type=draft.type,
        )

    @property
    def gives_version(self) -> bool:
        """Whether PRODUCT_VERSION_ID is among the user's keywords, instead of left to the build."""
        draft = self.plan.draft
        shared = [key for keywords in self.conventions.data_sets.values() for key in keywords]
        of_type = self.conventions.settings_of(draft.type).get("keywords", {})
        return "PRODUCT_VERSION_ID" in map(str.upper, (*shared, *of_type, *draft.keywords))

    def _name_fields(self, version: Version) -> tuple[dict[str, str], dict[str, Any]]:
        """The codes and the values of the fields in the product's name."""
        grammar = self.conventions.profile.grammar
        for text in (self.plan.draft.fields_from, version.label_name, version.file_names[0]):
            if text and grammar and (name := grammar.parse(text)).ok:
                return name.codes, name.values
        return {}, {}

    def _identified(
        self, version: Version, data_set: str, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The product's own keywords, over those of its type and its data set."""
        plan, draft = self.plan, self.plan.draft
        name = version.label_name if plan.label_kind == "combined" else version.file_names[0]
        sources = ValueSet(dict.fromkeys(plan.source_ids))
        return {
            **_LEADING,
            "PRODUCT_ID": filled(draft.id_form, {"stem": stem(version.label_name), "name": name}),
            "PRODUCT_VERSION_ID": filled(self.conventions.version_id, fields),
            **self.conventions.data_sets[data_set],
            **({"SOURCE_PRODUCT_ID": sources} if sources else {}),
            **self.conventions.settings_of(draft.type).get("keywords", {}),
            **{key.upper(): value for key, value in draft.keywords.items()},
            **({"PRODUCT_VERSION_ID": version.version_id} if version.version_id else {}),
        }

    def _named_files(self, version: Version, fields: Mapping[str, Any]) -> list[ProductFile]:
        named, draft = [], self.plan.draft
        for name, file, own in zip(version.file_names, self.files, draft.files, strict=True):
            own_id = filled(draft.id_form, {"stem": stem(name), "name": name})
            keywords = {"PRODUCT_ID": own_id if own.own_id else None, **own.keywords}
            objects = [with_label_values(item, fields) for item in file.layout.objects]
            layout = altered(file.layout, objects=objects)
            named.append(ProductFile(name, file.data, layout, statements(keywords, fields)))
        return named

    def _includes(self, files: Sequence[ProductFile], folder: str) -> dict[str, Rendered]:
        """The FMT files, by their paths in the volume."""
        includes: dict[str, Rendered] = {}
        for file in files:
            for item, name, rendered in render_structures(self.templates, file.layout.objects):
                name = file_name(name, self.conventions.profile)
                path = joined(folder if item.beside or self.flat else "LABEL", name)
                if includes.setdefault(path, rendered).text != rendered.text:
                    raise differing_structures(path, "two tables of one product")
        return includes


def differing_structures(path: str, users: str) -> ArchiverError:
    """The error for tables that name one FMT file, but need different text in it."""
    return ArchiverError(
        f"{users} have different layouts, and both name {path}",
        mend="Declare each column's data_type and bytes, or give each layout its own structure.",
    )
