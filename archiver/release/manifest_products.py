"""Plans the jobs for a manifest's [[products]] and [[documents]] tables."""

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.release.conventions import file_name, filled, product_types
from archiver.release.drafts import Job, Note
from archiver.release.entry_products import Inputs, draft_products
from archiver.release.entry_settings import Entry, document_extension
from archiver.release.file_patterns import matching
from archiver.release.input_names import NamedInput, name_input
from archiver.release.manifest import Release
from archiver.release.side_inputs import Keys, SideInputs
from archiver.wording import shown

_PLAIN_TEXT = ("TXT", "MD", "RST")


def plan(release: Release) -> Iterator[Job | Note]:
    side = SideInputs(release)
    for position, entry in enumerate(release.settings["products"]):
        keys = "products", position
        with _placed(release, keys):
            yield from _plan_entry(release, side, entry, keys)
    for position, entry in enumerate(release.settings["documents"]):
        with _placed(release, ("documents", position)):
            for path in _document_files(release, entry, position):
                yield _job([(None, [_document(release, path, entry)])], str(path))
    yield from side.notes()


def _job(products: list[Inputs], origin: str) -> Job:
    return Job(draft_products, {"products": products}, origin=origin)


def _plan_entry(
    release: Release, side: SideInputs, entry: Entry, keys: Keys
) -> Iterator[Job | Note]:
    origin = str(release.error("", *keys))
    typed = product_types(release.settings).get(entry.get("type", "default"), {})
    if "files" in entry or (entry.get("label") or typed.get("label")) == "combined":
        label_name, files = _combined(release, side, entry, keys)
        if files:
            yield _job([(label_name, files)], origin)
            yield from _assumed_target(release, files[0].entry, keys)
        return
    sharing: list[Inputs] = []
    assumed: list[Note] = []
    for named in _named_inputs(release, side, entry, keys):
        assumed = assumed or _assumed_target(release, named.entry, keys)
        if _layout_is_open(named.entry):
            sharing.append((None, [named]))
        else:
            yield _job([(None, [named])], str(named.source))
    if sharing:
        yield _job(sharing, origin)
    yield from assumed


def _named_inputs(
    release: Release, side: SideInputs, entry: Entry, keys: Keys, file_keywords: Entry | None = None
) -> Iterator[NamedInput]:
    for path in release.find(entry["input"], *keys, "input") if "input" in entry else ():
        if not side.is_metadata(path):
            named = name_input(release, path, entry, side.structure)
            named = replace(named, file_keywords=file_keywords) if file_keywords else named
            yield side.completed(named, keys)


def _combined(release: Release, side: SideInputs, entry: Entry, keys: Keys) -> Inputs:
    common = {key: value for key, value in entry.items() if key not in ("name", "fields", "files")}
    common["label"] = "combined"
    files = list(_named_inputs(release, side, common, keys))
    for position, own in enumerate(entry.get("files", ())):
        settings = common | {key: value for key, value in own.items() if key != "keywords"}
        if "fields" in own:
            settings["fields"] = entry.get("fields", {}) | own["fields"]
        place = (*keys, "files", position)
        files += _named_inputs(release, side, settings, place, own.get("keywords"))
    if not files:
        return None, []
    if "name" in entry or "version" in entry.get("fields", ()):
        files[0] = replace(files[0], fixed_version=True)
    if "name" in entry:
        name = filled(entry["name"], files[0].fields).upper().removesuffix(".LBL")
        return file_name(f"{name}.LBL", release.profile), files
    if "fields" in entry:
        grammar = release.profile.grammar
        extension = {"extension": "LBL"} if grammar and "extension" in grammar.fields else {}
        return file_name(entry["fields"] | extension, release.profile), files
    return None, files


def _assumed_target(release: Release, entry: Entry, keys: Keys) -> list[Note]:
    """A note if the release has several targets, and nothing says which is this product's."""
    targets = list(release.settings["targets"])
    tables = release.settings.get("keywords", {}), entry.get("keywords", {}), entry.get("cards", {})
    if len(targets) < 2 or any(key.upper() == "TARGET_NAME" for own in tables for key in own):
        return []
    cause = (
        f"TARGET_NAME is {targets[0]}, the first of {len(targets)} targets, in products that name"
        " none; set keywords.TARGET_NAME"
    )
    return [Note(str(release.error(cause, *keys)), "assumption")]


def _document_files(release: Release, entry: Entry, position: int) -> list[Path]:
    keys = "documents", position, "file"
    document, _ = release.declared_in("documents", position)
    folder, paths = document.path.absolute().parent, list[Path]()
    mend = f"The path is taken from the folder of {document.path.name}."
    for given in [entry["file"]] if isinstance(entry["file"], str) else entry["file"]:
        path = folder / given.replace("\\", "/")
        found, hidden = matching(folder, given.replace("\\", "/"))
        release.warn_of_hidden(hidden, *keys)
        if not found:
            is_pattern = glob.has_magic(given)
            cause = f"no file matches '{shown(given)}'" if is_pattern else f"{path} does not exist"
            if not release.carries:
                raise release.error(cause, *keys, mend=mend)
            release.notes.append(Note(str(release.error(f"{cause}, so it adds nothing", *keys))))
        paths += found
    return list(dict.fromkeys(paths))


def _document(release: Release, path: Path, entry: Entry) -> NamedInput:
    is_text = path.suffix[1:].upper() in _PLAIN_TEXT
    extension = "TXT" if is_text else document_extension(path)
    name = filled(entry.get("name") or "{stem}", {"stem": re.sub(r"\W", "_", path.stem)})
    if "." not in name and not 0 < len(extension) <= 3:
        mend = 'Save it as PDF or plain text, or give it a name such as "GUIDE.XYZ".'
        raise ArchiverError(f"{path.name} needs an extension of 1 to 3 characters", mend=mend)
    name = file_name(name if "." in name else f"{name}.{extension}", release.profile)
    settings = {"folder": "DOCUMENT", **entry, "file": None, "wrap": True}
    settings |= {"format": "text", "label": "attached"} if is_text else {}
    settings |= {} if is_text else {"format": "document", "label": "detached"}
    for key in settings.keys() & {"title", "description"}:
        settings[key] = settings[key].replace("{stem}", path.stem)
    return NamedInput(path, name, settings)


def _layout_is_open(entry: Entry) -> bool:
    """Whether a shared FMT file depends on the data, so that all its users must be seen at once."""
    columns = entry.get("columns")
    is_listed = isinstance(columns, list) and not entry.get("other_columns")
    is_declared = is_listed and all({"data_type", "bytes"} <= c.keys() for c in columns or ())
    return isinstance(entry.get("structure"), str) and not is_declared


@contextmanager
def _placed(release: Release, keys: Keys) -> Iterator[None]:
    try:
        yield
    except ArchiverError as error:
        if error.path:
            raise
        raise release.error(error.cause, *keys, mend=error.mend) from None
