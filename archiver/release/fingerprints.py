"""Digests of everything that a job's output depends on."""

import dataclasses
import hashlib
import json
import os
import stat
import sys
from collections.abc import Iterable, Mapping
from datetime import date, time
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from archiver.errors import ArchiverError
from archiver.profiles import Profile
from archiver.release.conventions import Conventions
from archiver.release.digests import digest_of
from archiver.release.drafts import Job
from archiver.release.file_patterns import files_below
from archiver.resources import SCHEMAS
from archiver.version import __version__

_PACKAGE = Path(__file__).parent.parent
_PROFILE_PARTS = ("grammar", "keywords", "requirements")


class Stamp(NamedTuple):
    """An input file, and what changes when it is written to."""

    path: str
    size: int
    modified: int
    inode: int


def common_fingerprint(conventions: Conventions) -> str:
    """What all jobs depend on: settings, profile, templates, and the code to build and check."""
    profile = conventions.profile
    files: list[Path | str] = [
        p for folder in conventions.template_dirs for p in files_below(folder)
    ]
    for ancestor in profile.lineage:
        # The files that it names may lie outside its folder, and so may a field's codes.
        parts = (ancestor.document.data.get(key) for key in _PROFILE_PARTS)
        files += [path for path in ancestor.folder.iterdir() if path.name[0] != "."]
        files += [ancestor.folder / part for part in parts if part]
    fields = profile.grammar.fields.values() if profile.grammar else ()
    specs = [one.spec for same_name in fields for one in same_name]
    loaded = specs, profile.keyword_schemas
    return digest(_canonical([conventions, _contents(files), loaded, _installation()], []))


def job_fingerprint(job: Job, common: str) -> tuple[str, list[str]]:
    """The job's key, which covers all but the content of its inputs; and those inputs."""
    function, paths = job.function, list[str]()
    name = f"{function.__module__}.{function.__qualname__}"
    given = _canonical([job.parameters, job.inputs, job.origin], paths)
    key = digest(common + name + _package_digest(function.__module__) + given)
    return key, list(dict.fromkeys(paths))


def inputs_digest(stamps: Iterable[Stamp], run: object) -> str:
    """The content of a job's inputs. Times of change are not trusted from one run to the next."""
    return digest("".join(_content(stamp, run) for stamp in stamps))


def input_stamps(paths: Iterable[str]) -> list[Stamp]:
    """A folder stands for all the files below it."""
    stamps = []
    for path in paths:
        try:
            status = os.stat(path)  # noqa: PTH116
        except FileNotFoundError:
            mend = "Give the path of a file on disk."
            raise ArchiverError("does not exist", path=path, mend=mend) from None
        if stat.S_ISDIR(status.st_mode):
            stamps += input_stamps(sorted(files_below(path)))
        elif stat.S_ISREG(status.st_mode):
            stamps.append(Stamp(path, status.st_size, status.st_mtime_ns, status.st_ino))
        else:
            mend = "Save its content as a file: a build reads each input more than once."
            raise ArchiverError("is not a plain file", path=path, mend=mend)
    return stamps


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()[:32]


@lru_cache(256)  # Many jobs may read one calibration file.
def _content(stamp: Stamp, run: object) -> str:
    return stamp.path + digest_of(stamp.path, "sha256")


@cache  # A process goes on running the code that it loaded.
def _installation() -> list[object]:
    code = (path for path in files_below(_PACKAGE) if path.endswith(".py"))
    contents = _contents([*code, *files_below(SCHEMAS)])
    return [contents, __version__, np.__version__, sys.version, jinja2.__version__]


@cache
def _package_digest(module: str) -> str:
    """The files of a writer that another package provides."""
    top = sys.modules[module.partition(".")[0]]
    if top.__name__ == "archiver":
        return ""
    files = [Path(name) for name in [sys.modules[module].__file__] if name]
    for folder in getattr(top, "__path__", ()):
        files += [Path(path) for path in files_below(folder) if not path.endswith(".pyc")]
    return _contents(files)


def _contents(files: Iterable[Path | str]) -> str:
    named = {path: path.rpartition(os.sep)[2] for path in map(str, files)}
    # A manifest may lie in its profile's folder, and must not make every job new when it is edited.
    wanted = (path for path, name in named.items() if name != "release.toml")
    return digest("".join(p + digest_of(p) for p in sorted(filter(os.path.isfile, wanted))))


def _canonical(value: Any, paths: list[str]) -> str:
    """The value as text. Each Path in it is added to `paths`."""
    # Keys are not sorted: their order is that of columns and keywords.
    return json.dumps(value, default=lambda member: _plain(member, paths))


def _plain(value: Any, paths: list[str]) -> Any:
    kind = type(value).__name__
    if isinstance(value, Path):
        paths.append(str(value))
        return kind, paths[-1]
    if isinstance(value, Profile):
        return kind, str(value.folder)
    if dataclasses.is_dataclass(value):
        return kind, {one.name: getattr(value, one.name) for one in dataclasses.fields(value)}
    if isinstance(value, date | time | bytes):
        return kind, str(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return kind, sorted(value, key=repr)
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    raise TypeError(f"a {kind} cannot be a parameter of a job")
