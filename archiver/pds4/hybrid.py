"""Adds PDS4 labels to a volume that a build has staged, so that it is a bundle too."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from archiver.pds4.bundle import Bundle
from archiver.pds4.catalogs import Catalogs
from archiver.pds4.contents import Member, Volume
from archiver.pds4.report import Export
from archiver.pds4.settings import Options
from archiver.pds4.source_volume import members_of, sound_members
from archiver.work import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor


def add_labels(
    stage: Path,
    options: Options,
    md5s: Mapping[str, str],
    later: Iterable[str],
    executor: "Executor | None" = None,
    progress: Progress | None = None,
) -> tuple[Export, dict[str, str]]:
    """What was done, and the MD5 of each new file. `md5s` has every file on the stage.

    `later` are the checksum table's label and the table. They will list the new files, so the
    label that describes them can give no size or MD5.
    """
    volume = Volume(str(stage), is_volume=True)
    found = members_of(volume, md5s, options.profile, executor)
    members, left_out = sound_members(volume, found, (), executor)
    if unwritten := list(later):
        identity = unwritten[0].upper().removesuffix(".LBL")
        members.append(Member(unwritten[0], identity, files=unwritten[1:]))
    bundle = Bundle(volume, members, Catalogs(volume, md5s), options, stage.name)
    result = bundle.write(stage, md5s, executor, progress)
    result.left_out += left_out
    return result, bundle.written
