"""A product's first step: its file names and its kind of label, settled before any data is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.release.conventions import Conventions, file_name, stem
from archiver.release.drafts import Companion, LabelKind, Product
from archiver.release.keywords import refuse_derived


class Version(NamedTuple):
    """What differs between versions of a product: its names, and PRODUCT_VERSION_ID.

    Without a `version_id`, the product has the one that its keywords or its name give.
    """

    label_name: str
    file_names: Sequence[str]
    version_id: str | None = None


@dataclass(frozen=True)
class ProductPlan:
    """A draft with its defaults filled in. `version` has the names that the draft asks for."""

    draft: Product
    label_kind: LabelKind
    version: Version
    source_ids: Sequence[str]


def plan_product(draft: Product, conventions: Conventions, source_ids: list[str]) -> ProductPlan:
    """The plan for a draft whose sources have these ids."""
    refuse_derived(draft.keywords)
    names = [file_name(file.name, conventions.profile) for file in draft.files]
    described = sum(
        any(not isinstance(item, Companion) for item in file.objects) for file in draft.files
    )
    kind = draft.label or conventions.settings_of(draft.type).get("label")
    kind = kind or ("combined" if described > 1 else "detached")
    label_name = names[0] if kind == "attached" else f"{stem(names[0])}.LBL"
    if draft.name and kind != "attached":
        label_name = file_name(draft.name, conventions.profile)
    if len({label_name, *names}) < len(names) + (kind != "attached"):
        cause = f"two files of the product {stem(label_name)} have the same name"
        raise ArchiverError(cause, mend="Give each file a name of its own.")
    return ProductPlan(draft, kind, Version(label_name, names), source_ids)
