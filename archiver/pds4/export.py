"""`archiver pds4`: copies a volume to a stage, adds the PDS4 files, and publishes the bundle."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from archiver.atomic import write_atomically
from archiver.errors import ArchiverError
from archiver.layout.holdings import Holdings, survey
from archiver.lint.engine import CheckRun, PathLike, is_small
from archiver.lint.folding import unfolded
from archiver.lint.registry import load_core_rules
from archiver.lint.settings import Settings, load_settings
from archiver.pds4.bundle import Bundle
from archiver.pds4.catalogs import Catalogs
from archiver.pds4.contents import Member, Volume
from archiver.pds4.report import Export, LeftOut
from archiver.pds4.settings import Options, read_settings
from archiver.pds4.source_volume import members_of, pds4_labels_among, sound_members
from archiver.pds4.validation import Validator
from archiver.profiles import load_profile
from archiver.scan.checksums import md5_of
from archiver.scan.chunks import file_chunks
from archiver.wording import counted, listed
from archiver.work import Progress, batched, open_executor, ordered_map
from archiver.workspace import Workspace, explaining_disk_faults, workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

RECORD_VERSION = 1
_RECORD = "bundle.json"


def export_pds4(
    volume: PathLike,
    out: PathLike = "out",
    *,
    profile: PathLike | None = None,
    config: PathLike | None = None,
    templates: PathLike | None = None,
    previous: PathLike | None = None,
    schema: PathLike | None = None,
    strict: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Export:
    """Write a PDS3 volume, folder or product as one PDS4 bundle in `out`.

    `config` is a settings file with a `[pds4]` table. `previous` is the last release's bundle.
    Products that cannot be described are listed in the result. Other faults raise ArchiverError.
    """
    settings = Settings() if config is None else load_settings(config)
    options = options_from(settings, profile, templates, previous, strict)
    return export(volume, out, options, schema, jobs, scheduler)


def options_from(
    settings: Settings,
    profile: PathLike | None,
    templates: PathLike | None,
    previous: PathLike | None,
    strict: bool,
) -> Options:
    for folder, what in ((templates, "of templates"), (previous, "of the last release's bundle")):
        if folder is not None and not Path(folder).is_dir():
            raise ArchiverError("is not a folder", path=folder, mend=f"Give the folder {what}.")
    document = settings.document
    return Options(
        read_settings(document, *settings.top, "pds4") if document else {},
        load_profile(profile) if profile else settings.profile,
        (Path(templates).absolute(),) if templates else (),
        Path(previous) if previous else None,
        strict,
    )


def export(
    path: PathLike,
    out: PathLike,
    options: Options,
    schema: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Export:
    validator = None if schema is None else Validator(Path(schema))
    holdings, beside = _one_delivery(path)
    volume = Volume(holdings.finder.root, holdings.finder.is_volume)
    _refuse_to_write_inside(Path(out), Path(volume.root if volume.is_volume else path))
    _refuse_hybrid(volume, holdings.files)
    load_core_rules()
    with open_executor(jobs, scheduler, small=is_small([holdings])) as executor:
        members = members_of(volume, holdings.files, options.profile, executor)
        if not any(member.is_label for member in members):
            raise ArchiverError("has no PDS3 label", path=path, mend="Give a volume, or a label.")
        report = CheckRun(options.profile, (), progress).check_surveyed([holdings], executor)
        errors = unfolded(report.errors)
        members, left_out = sound_members(volume, members, errors, executor)
        if not members:
            return Export(None, None, left_out=left_out, pds3_errors=len(report.errors))
        catalogs = Catalogs(volume, holdings.files)
        bundle = Bundle(volume, members, catalogs, options, Path(path).resolve().stem)
        target = Path(out) / bundle.folder_name
        with (
            explaining_disk_faults(target),
            workspace(target.parent.absolute(), target.name) as space,
        ):
            earlier = _own_files(space, Path(volume.root))
            md5s = _copied(volume, members, space.stage, executor, progress)
            result = bundle.write(space.stage, md5s, executor, progress)
            for each in result.left_out:
                _remove(space.stage, each.files, md5s)
            result.left_out = sorted(left_out + beside + result.left_out)
            if not result.products:
                return replace(result, bundle=None, lid=None)
            if validator:
                validator.require_valid(space, bundle.labels)
            _publish(space, earlier, md5s | bundle.written)
    return replace(result, bundle=target, pds3_errors=len(report.errors))


def _one_delivery(path: PathLike) -> tuple[Holdings, list[LeftOut]]:
    """The volume at or below `path`, or else its loose files, and what could not be walked."""
    deliveries = survey([path], follow_links=True)
    volumes = [each for each in deliveries if each.finder.is_volume] or deliveries
    if volumes[1:]:
        mend = f"Export one at a time: {listed(each.shown_root for each in volumes)}."
        raise ArchiverError(f"holds {counted(len(volumes), 'volume')}", path=path, mend=mend)
    (holdings,) = volumes
    for failure in holdings.failures:
        cause, mend = f"cannot be read: {failure.strerror}", "Make it readable, or move it away."
        raise ArchiverError(cause, path=failure.filename, mend=mend)
    skipped = (each for each in holdings.not_walked if each[0] not in holdings.repository_files)
    return holdings, [LeftOut([name], reason) for name, reason in skipped]


def _refuse_hybrid(volume: Volume, paths: Iterable[str]) -> None:
    """New labels would not have the MD5s that the volume lists, nor follow the old versions."""
    if labels := pds4_labels_among(volume, paths):
        raise ArchiverError(
            f"has {counted(len(labels), 'PDS4 label')} already, such as {labels[0]}",
            path=volume.root,
            mend="Deliver it as it is, build it again with --pds4, or export a copy without them.",
        )


def _refuse_to_write_inside(out: Path, source: Path) -> None:
    if source.is_dir() and out.resolve().is_relative_to(source.resolve()):
        mend = "Give -o a folder outside it. `archiver build --pds4` makes a hybrid volume."
        raise ArchiverError("lies inside the volume, which is not to change", path=out, mend=mend)


def _copied(
    volume: Volume,
    members: list[Member],
    stage: Path,
    executor: "Executor | None",
    progress: Progress | None,
) -> dict[str, str]:
    """Copy the members' files to the stage. Returns their MD5s."""
    paths = sorted({path for member in members for path in member.all_files})
    sizes = batched(paths, lambda path: os.path.getsize(volume.absolute(path)))
    md5s = chain.from_iterable(ordered_map(executor, _copy, ((volume, stage, b) for b in sizes)))
    found = {}
    for path, md5 in zip(paths, md5s, strict=True):
        found[path] = md5
        if progress:
            progress("Copying", len(found), len(paths))
    return found


def _copy(task: tuple[Volume, Path, list[str]]) -> list[str]:
    def written(source: str, copy: BinaryIO) -> Iterator[bytes]:
        for chunk in file_chunks(source, 0, os.path.getsize(source)):
            copy.write(chunk)
            yield chunk

    volume, stage, paths = task
    md5s = []
    for path in paths:
        (stage / path).parent.mkdir(parents=True, exist_ok=True)
        with (stage / path).open("xb") as copy:
            md5s.append(md5_of(written(volume.absolute(path), copy)))
    return md5s


def _remove(stage: Path, paths: Iterable[str], md5s: dict[str, str]) -> None:
    for path in paths:
        (stage / path).unlink(missing_ok=True)
        md5s.pop(path, None)


def _own_files(space: Workspace, source: Path) -> dict[str, list[str]]:
    """The MD5s that earlier exports gave each file. Refuses to replace any other file."""
    known: dict[str, list[str]] = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        known = dict(json.loads((space.home / _RECORD).read_bytes())["files"])
    if source.resolve().is_relative_to(space.volume.resolve()):
        mend = "Give -o another folder."
        raise ArchiverError("the bundle would replace its own source", path=space.volume, mend=mend)
    present = (path for path in sorted(space.volume.rglob("*")) if not path.is_dir())
    for path in [space.volume] if space.volume.is_file() else present:
        md5s = known.get(path.relative_to(space.volume).as_posix(), [])
        if not md5s or md5_of(file_chunks(str(path), 0, path.stat().st_size)) not in md5s:
            cause = "no export here wrote this file as it is now, so the bundle is not replaced"
            mend = "Move the file away, or give -o another folder."
            raise ArchiverError(cause, path=path, mend=mend)
    return known


def _publish(space: Workspace, earlier: dict[str, list[str]], md5s: dict[str, str]) -> None:
    """While the folders are swapped the record covers both, in case the process is killed."""

    def record(files: dict[str, list[str]]) -> None:
        text = json.dumps({"format_version": RECORD_VERSION, "files": files})
        write_atomically(space.home / _RECORD, text.encode())

    record(earlier | {path: [*earlier.get(path, []), md5] for path, md5 in md5s.items()})
    space.publish()
    record({path: [md5] for path, md5 in md5s.items()})
