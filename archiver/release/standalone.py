"""Writes products into a folder, with no manifest and no volume around them."""

from collections.abc import Iterable
from pathlib import Path

from archiver.profiles import Document, Profile, load_profile
from archiver.release.conventions import Conventions, conventions_of, data_sets
from archiver.release.drafts import Note, Product
from archiver.release.keywords import UNKNOWN
from archiver.release.manifest import creation_time, profile_defaults
from archiver.release.products import ProductWriter
from archiver.release.rendering import Templates


def standalone_conventions(product: Product, profile: Profile, folder: Path) -> Conventions:
    """What the profile alone says of a product. Facts that only a manifest gives are UNK."""
    release = profile_defaults(Document(folder / "product", "", {}), profile, folder)
    known = data_sets(release.settings)
    if len(known) > 1 and not (product.data_set or product.type):
        known = {"main": {}}
    release.settings["data_sets"] = {key: {"id": UNKNOWN} | facts for key, facts in known.items()}
    return conventions_of(release, creation_time(release)[0], None)


def write_products(
    drafts: Iterable[Product | Note], folder: Path, profile: Profile, notes: list[Note]
) -> list[list[Path]]:
    """Write into a scratch folder, and return each product's files with its label first."""
    writer, written = None, []
    for draft in drafts:
        if isinstance(draft, Note):
            notes.append(draft)
            continue
        if writer is None:
            conventions = standalone_conventions(draft, profile, folder)
            templates = Templates(profile.template_dirs)
            writer = ProductWriter(conventions, templates, folder, folder, flat=True, notes=notes)
        summary = writer.write(draft)
        names = dict.fromkeys([summary["label"], *summary["files"], *summary["structures"]])
        written.append([folder / name for name in names])
    return written


def write_product(product: Product, folder: Path, profile: Profile | None = None) -> list[Path]:
    """The same for one product, without its warnings."""
    folder.mkdir(parents=True, exist_ok=True)
    return write_products([product], folder, profile or load_profile("pds3"), [])[0]
