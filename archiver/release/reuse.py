"""What a rebuild reuses from the last build: files, and the check's outcome for them."""

import os
from collections.abc import Mapping
from pathlib import Path
from sys import intern
from typing import Any

from archiver.lint.inspection import LabelSummary
from archiver.release.build_record import JobRecord, files_of, name_on_disk
from archiver.release.digests import digest_of, store_copy
from archiver.workspace import Workspace


def reuse_files(entry: JobRecord, space: Workspace) -> bool:
    """Stage the files of a job's last run, unless one of them has changed since."""
    files, volume, stage = files_of(entry), str(space.volume), str(space.stage)
    sources = {path: f"{volume}/{name_on_disk(entry, path)}" for path in files}
    try:
        if any(digest_of(sources[path]) != md5 for path, md5 in files.items()):
            return False
    except OSError:
        return False
    for path in files:
        _link(sources[path], f"{stage}/{path}", space.scratch)
    return True


def _link(source: str, target: str, scratch: Path) -> None:
    try:
        try:
            os.link(source, target)
        except FileNotFoundError:
            Path(target).parent.mkdir(parents=True, exist_ok=True)
            os.link(source, target)
    except FileExistsError:
        pass  # a FMT file that several jobs share
    except OSError:  # a file system without hard links
        store_copy(Path(source), scratch, Path(target))


def own_outcomes(entry: JobRecord, memo: Mapping[str, Any]) -> dict[str, Any]:
    """The check's outcome for each file of the job that depends on no other job's file."""
    files, outcomes = files_of(entry), {}
    for path in filter(memo.__contains__, files):
        label = memo[path][1] and LabelSummary(*memo[path][1])
        needed = (*label.claims, *label.includes, *label.mentions, *label.lost) if label else ()
        if all(other in files for other in needed):
            outcomes[path] = memo[path]
    return outcomes


def compacted(stored: Any) -> Any:
    """JSON data in little memory: most of its strings are the same for every product."""
    kind = type(stored)
    if kind is list:
        return tuple([intern(v) if type(v) is str else compacted(v) for v in stored])
    if kind is dict:
        return {intern(k): intern(v) if type(v) is str else compacted(v) for k, v in stored.items()}
    return stored
