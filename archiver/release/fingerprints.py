"""Digests of everything that a job's output depends on."""

import dataclasses
import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from datetime import date, time
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from archiver.errors import ArchiverError
from archiver.profiles import Profile
from archiver.release.conventions import Conventions
from archiver.release.digests import digest_of
from archiver.release.drafts import Job
from archiver.version import __version__

Stamps = list[tuple[str, tuple[int, ...]]]

_PACKAGE = Path(__file__).parent.parent


def common_fingerprint(conventions: Conventions) -> str:
    """What all jobs depend on: settings, profile, templates, and the code that builds and checks."""
    profile = conventions.profile
    files = list(_PACKAGE.rglob("*.py"))
    files += [path for folder in conventions.template_dirs for path in folder.rglob("*")]
    files += [path for folder in profile.folders for path in folder.iterdir()]
    contents = [(str(path), digest_of(path)) for path in sorted(set(filter(_is_source, files)))]
    # A grammar may take its codes from a file outside the profile's folder.
    fields = profile.grammar.fields.values() if profile.grammar else ()
    specs = [one.spec for same_name in fields for one in same_name]
    versions = __version__, np.__version__, sys.version, jinja2.__version__
    return _digest(_canonical([conventions, contents, specs, versions]))


def job_key(job: Job, common: str) -> str:
    function = job.function
    name = f"{function.__module__}.{function.__qualname__}"
    code = _package_digest(function.__module__)
    return _digest(common + name + code + _canonical([job.parameters, job.inputs, job.origin]))


def inputs_digest(stamps: Stamps, run: object) -> str:
    """The content of a job's inputs. Times of change are not trusted from one run to the next."""
    return _digest("".join(_content(path, stamp, run) for path, stamp in stamps))


def input_stamps(job: Job) -> Stamps:
    """Each input file, and what changes if it is written to."""
    stamps: Stamps = []
    for given in dict.fromkeys([*job.inputs, *_paths(job.parameters)]):
        paths = sorted(p for p in given.rglob("*") if not p.is_dir()) if given.is_dir() else [given]
        for path in paths:
            if not path.is_file():
                cause = "is not a plain file" if path.exists() else "does not exist"
                raise ArchiverError(cause, path=path, mend="Give the path of a file on disk.")
            stat = path.stat()
            stamps.append((str(path), (stat.st_ino, stat.st_size, stat.st_mtime_ns)))
    return stamps


@lru_cache(256)  # Many jobs may read one calibration file.
def _content(path: str, stamp: object, run: object) -> str:
    return path + digest_of(path, "sha256")


@lru_cache
def _package_digest(module: str) -> str:
    """The files of a writer that another package provides."""
    top = sys.modules[module.partition(".")[0]]
    if top.__name__ == "archiver":
        return ""
    files = [Path(name) for name in [sys.modules[module].__file__] if name]
    for folder in getattr(top, "__path__", ()):
        files += [path for path in Path(folder).rglob("*") if path.suffix in (".py", ".toml")]
    return "".join(digest_of(path, "sha256") for path in sorted(files))


def _is_source(path: Path) -> bool:
    # A manifest may lie in its profile's folder, and must not make every job new when it is edited.
    return path.is_file() and path.name != "release.toml" and not path.name.startswith(".")


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for member in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(member, str | int | float):
                yield from _paths(member)
    elif dataclasses.is_dataclass(value) and not isinstance(value, Profile):
        yield from _paths([getattr(value, one.name) for one in dataclasses.fields(value)])


def _canonical(value: Any) -> str:
    # Keys are not sorted: their order is that of columns and keywords.
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    kind = type(value).__name__
    if isinstance(value, Profile):
        return kind, str(value.folder)
    if isinstance(value, os.PathLike | date | time | bytes):
        return kind, str(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return kind, sorted(map(_canonical, value))
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if dataclasses.is_dataclass(value):
        return kind, {one.name: getattr(value, one.name) for one in dataclasses.fields(value)}
    raise TypeError(f"a {kind} cannot be a parameter of a job")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()[:32]
