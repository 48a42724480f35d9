"""One product in a folder, with no manifest and no volume around it."""

import tempfile
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.profiles import Document, Profile, load_profile
from archiver.release.conventions import conventions_of, data_sets
from archiver.release.drafts import Note, Product
from archiver.release.keywords import UNKNOWN
from archiver.release.manifest import creation_time, profile_defaults
from archiver.release.products import ProductWriter
from archiver.release.rendering import Templates


def write_product(
    product: Product,
    folder: Path,
    profile: Profile | None = None,
    *,
    overwrite: bool = False,
    notes: list[Note] | None = None,
) -> list[Path]:
    """Write the product's files, its label first in the list. Warnings are added to `notes`.

    The folder changes only once every file is complete.
    """
    profile = profile or load_profile("pds3")
    release = profile_defaults(Document(folder / "product", "", {}), profile, folder)
    known = data_sets(release.settings)
    if len(known) > 1 and not (product.data_set or product.type):
        known = {"main": {}}
    release.settings["data_sets"] = {key: {"id": UNKNOWN} | facts for key, facts in known.items()}
    conventions = conventions_of(release, creation_time(release)[0], None)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".archiver-", dir=folder) as name:
        stage = Path(name)
        templates = Templates(profile.template_dirs)
        writer = ProductWriter(conventions, templates, stage, stage, flat=True)
        summary = writer.write(product)
        names = list(dict.fromkeys([summary["label"], *summary["files"], *summary["structures"]]))
        for path in (folder / name for name in names):
            same = path.suffix == ".FMT" and path.is_file()
            same = same and path.read_bytes() == (stage / path.name).read_bytes()
            if path.exists() and not (overwrite or same):
                mend = "Remove it, or choose another name or folder."
                raise ArchiverError("already exists", path=path, mend=mend)
        for file_name in reversed(names):
            (stage / file_name).replace(folder / file_name)
    if notes is not None:
        notes += writer.notes
    return [folder / name for name in names]
