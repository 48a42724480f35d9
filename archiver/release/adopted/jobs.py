"""Plans the products of an adopted release: one for each row of its tables, and each new file."""

import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from archiver.errors import ArchiverError
from archiver.layout import Finder, Resolver
from archiver.layout.products import has_label
from archiver.odl import read_label
from archiver.release.adopted.adopted_type import SCHEMA, AdoptedType, load_type
from archiver.release.adopted.filling import LabelTemplate, variable_name
from archiver.release.adopted.labeller import Request, label_products
from archiver.release.adopted.metadata import FILE_COLUMN
from archiver.release.adopted.styled_label import LABEL_COLUMN
from archiver.release.drafts import FinishedFiles, Job, Note
from archiver.release.file_patterns import matching
from archiver.release.manifest import Release
from archiver.release.previous import Previous
from archiver.wording import did_you_mean, listed

_PRODUCTS_IN_A_JOB = 50


def plan(
    release: Release, previous: Previous | None, created: str, release_id: str
) -> Iterator[Job | Note]:
    """The jobs of the manifest's [adopted] table."""
    release.manifest.validate(SCHEMA, "adopted")
    volume_id = release.settings["volume"]["id"].upper()
    # The next volume of a set starts without products; the rows of the last one's are then idle.
    released = (
        previous if previous and (previous.volume_id or volume_id).upper() == volume_id else None
    )
    inputs = _inputs(release)
    yield from _labelled_inputs(release.input, inputs)
    types, requests = {}, dict[str, Request]()
    for name, entry in release.settings["adopted"].items():
        types[name], rows = load_type(release.folder, name, entry)
        yield from _unused_columns(types[name])
        for row in rows:
            file = _file_of(row.cells[FILE_COLUMN], types[name], inputs)
            request = Request(file, [name], row.cells, f"{types[name].table}: line {row.line}")
            if (other := requests.setdefault(file.upper(), request)) is not request:
                cause = f"{file} already has a row, in {other.origin}"
                raise ArchiverError(cause, path=request.origin, mend="Remove one of them.")
    for key, request in list(requests.items()):
        if key not in inputs and not (released and released.find(key)):
            if released or not previous:
                yield _idle_row(request, inputs, release)
            del requests[key]
    requests |= _without_rows(release, inputs, types, requests)
    stamps = {"creation_time": str(created), "release_id": release_id}
    yield from _jobs(release, list(requests.values()), inputs, types, previous, released, stamps)


def _jobs(
    release: Release,
    requests: list[Request],
    inputs: Mapping[str, str],
    types: Mapping[str, AdoptedType],
    previous: Previous | None,
    released: Previous | None,
    stamps: Mapping[str, str],
) -> Iterator[Job]:
    withdrawn = {name.upper().replace("\\", "/") for name in release.settings.get("withdrawn", {})}
    by_stem: dict[str, list[str]] = {}
    for key, file in inputs.items():
        by_stem.setdefault(_stem(key), []).append(file)
    requests = [replace(one, companions=by_stem.get(_stem(one.file), ())) for one in requests]
    for start in range(0, len(requests), _PRODUCTS_IN_A_JOB):
        batch = requests[start : start + _PRODUCTS_IN_A_JOB]
        parameters = {
            "requests": batch,
            "types": {name: types[name] for request in batch for name in request.types},
            "input_root": str(release.input),
            "last_root": str(previous.root if previous else release.input),
            "is_same_volume": released is not None,
            "withdrawn": withdrawn,
            "stamps": stamps,
        }
        # With a previous release no job is reused. Without one, any input may be a product's.
        files = [] if previous else [release.input]
        yield Job(label_products, parameters, files, batch[0].origin)


def _inputs(release: Release) -> dict[str, str]:
    """The paths from the input folder, by their upper case; but for those of [[products]]."""
    entries = release.settings.get("products", ())
    taken = {
        path
        for entry in entries
        for part in (entry, *entry.get("files", ()))
        for pattern in _listed(part.get("input", []))
        for path in matching(release.input, pattern).paths
    }
    found: dict[str, str] = {}
    paths, hidden = matching(release.input, "**")
    release.warn_of_hidden([name for name in hidden if not name.endswith(".gitkeep")], "adopted")
    for path in (path for path in paths if path not in taken):
        file = path.relative_to(release.input).as_posix()
        if (other := found.setdefault(file.upper(), file)) != file:
            cause = f"it and {other} differ only in letter case"
            raise ArchiverError(cause, path=path, mend="Remove one of them.")
    return found


def _stem(file: str) -> str:
    return str(PurePosixPath(file.upper()).with_suffix(""))


def _listed(patterns: str | list[str]) -> list[str]:
    return [
        own.replace("\\", "/") for own in ([patterns] if isinstance(patterns, str) else patterns)
    ]


def _labelled_inputs(root: Path, inputs: dict[str, str]) -> Iterator[Job]:
    """Products that come with a label go in as they are, and are taken out of `inputs`."""
    resolver = Resolver(Finder(str(root), True))
    for file in [file for file in inputs.values() if has_label(str(root / file))]:
        is_fragment = file.upper().endswith(".FMT")
        product = resolver.resolve(read_label(root / file, fragment=is_fragment))
        files = {}
        for path in map(Path, [product.path, *product.claims()]):
            if inputs.pop(key := path.relative_to(root).as_posix().upper(), None):
                files[key] = [path]
        label = None if file.upper().endswith((".FMT", ".CAT")) else file.upper()
        yield Job(_as_they_are, {"finished": FinishedFiles(files, label)}, origin=str(root / file))


def _as_they_are(finished: FinishedFiles) -> Iterator[FinishedFiles]:
    yield finished


def _file_of(cell: str, kind: AdoptedType, inputs: Mapping[str, str]) -> str:
    """The path in the volume that a row gives. A name alone will do for a new file."""
    file = posixpath.normpath(cell.replace("\\", "/")).removeprefix("input/")
    if "/" not in file:
        namesakes = [own for key, own in inputs.items() if posixpath.basename(key) == file.upper()]
        fitting = [own for own in namesakes if kind.matches(own)] or namesakes
        fixed = posixpath.join(posixpath.dirname(kind.pattern), file)
        file = fitting[0] if len(fitting) == 1 else fixed
    return inputs.get(file.upper(), file)


def _unused_columns(kind: AdoptedType) -> Iterator[Note]:
    columns = [column for column in kind.columns if column not in (FILE_COLUMN, LABEL_COLUMN)]
    if unused := LabelTemplate(kind.template).unused(columns):
        line = f"{unused[0].rpartition('.')[2]} = {{{{ {variable_name(unused[0])} }}}}"
        text = f"{kind.table}: no label gets {listed(unused)}. Add to {kind.template.name}: {line}"
        yield Note(text, "warning")


def _idle_row(request: Request, inputs: Mapping[str, str], release: Release) -> Note:
    text = f"{request.origin}: {request.file} is neither in {release.input} nor released, so its"
    return Note(
        f"{text} row is not used. {did_you_mean(request.file, inputs.values(), 0.8)}".strip(),
        "warning",
    )


def _without_rows(
    release: Release,
    inputs: Mapping[str, str],
    types: Mapping[str, AdoptedType],
    listed_files: Mapping[str, Request],
) -> dict[str, Request]:
    """The inputs that no table lists. One named like a product's data file goes along with it."""
    stems = {_stem(key) for key in listed_files}
    in_cells = {
        posixpath.join(posixpath.dirname(key), cell.upper())
        for key, request in listed_files.items()
        for column, cell in (request.cells or {}).items()
        if column.endswith((".FILE", "FILE_NAME"))
    }
    others = {key: file for key, file in inputs.items() if key not in in_cells}
    found = {}
    for key, file in others.items():
        names = [name for name, kind in types.items() if kind.matches(file)]
        if names and _stem(key) not in stems:
            found[key] = Request(file, names, None, str(release.input / file))
    stems |= {_stem(key) for key in found}
    for key, file in others.items():
        if _stem(key) not in stems:
            patterns = listed(dict.fromkeys(kind.pattern for kind in types.values()))
            mend = (
                f"Move it to where it belongs in the volume ({patterns}), give it a row in its"
                " type's table, or put its label beside it."
            )
            raise ArchiverError(
                "no type of product takes this file", path=release.input / file, mend=mend
            )
    return found
