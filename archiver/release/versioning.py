"""Decides a product's version, by comparing it with the previous release."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from archiver.release.labelled_product import LabelledProduct
from archiver.release.labels import Body, Part
from archiver.release.previous import Candidate, Previous, following_version_id, is_later
from archiver.release.product_plan import Version
from archiver.release.written_product import WrittenProduct


class Choice(NamedTuple):
    """The product as the volume will hold it.

    If it is unchanged, `kept` has the previous release's files to copy in place of the new ones,
    by their paths in the volume. If it has changed, `supersedes` names the version it replaces.
    """

    product: LabelledProduct
    kept: Mapping[str, Path] | None = None
    supersedes: str | None = None


def choose_version(written: WrittenProduct, previous: Previous | None) -> Choice:
    """An unchanged product keeps its old version and files. A changed one gets the next version."""
    product = written.label()
    if previous is None:
        return Choice(product)
    planned, first = written.plan.version, _candidate(product)

    def labelled_like(name: str, version_id: str | None) -> LabelledProduct:
        label_name, *names = previous.at_version([planned.label_name, *planned.file_names], name)
        return written.label(Version(label_name, names, version_id))

    for old in previous.versions_of(first):
        again = labelled_like(old.name, old.version_id)
        if not is_later(first, old) and previous.is_same(old, _candidate(again)):
            sources = previous.keep(old, _candidate(again), lambda source, _: str(source))
            return Choice(again, kept={path: Path(source) for path, source in sources.items()})
    latest = previous.latest(first)
    if latest is None:
        return Choice(product)
    name = previous.name_after(latest, planned.label_name)
    product = labelled_like(name, None)
    if version_id := following_version_id(latest, _candidate(product)):
        product = labelled_like(name, version_id)
    return Choice(product, supersedes=latest.title)


def _candidate(product: LabelledProduct) -> Candidate:
    parts = [Part(file.name, Body(file.data, file.layout.objects)) for file in product.files]
    shared = {key: value for key, value in vars(product).items() if key not in ("files", "shape")}
    return Candidate(parts=parts, **shared)
