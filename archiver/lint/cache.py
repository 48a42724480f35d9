"""`check --cache`: each file's result, kept until anything that it depends on changes.

The rules on the whole delivery, the settings and the baseline are applied anew in every run.
"""

import io
import os
import pickle
from collections.abc import Hashable, Iterable
from hashlib import sha256
from typing import Any

from archiver.atomic import write_atomically
from archiver.lint.findings import (
    INTERNAL_ERROR,
    ByteMap,
    Edit,
    Finding,
    Harm,
    Proposal,
    Severity,
)
from archiver.lint.inspection import DeliveryOptions, FileResult, LabelSummary
from archiver.lint.rule_runner import UNREADABLE
from archiver.lint.stamps import Stamps, checker_stamp

_FORMAT = b"archiver cache 1\n"
_CLASSES = {
    (kind.__module__, kind.__name__): kind
    for kind in (ByteMap, Edit, FileResult, Finding, Harm, LabelSummary, Proposal, Severity)
}


class ResultCache:
    """The results for one delivery. Make it before its files are read, and save it after."""

    def __init__(self, folder: str, options: DeliveryOptions, files: Iterable[str]) -> None:
        name = options.root, options.is_volume, sorted(options.keywords), options.wants_digests
        self._file = os.path.join(folder, f"{sha256(ascii(name).encode()).hexdigest()[:32]}.cache")
        self._is_volume = options.is_volume
        self._checker = checker_stamp(options)
        self._stamps = Stamps(options.root)
        # Stamped now, a file that changes while it is checked is checked again next time.
        for path in files:
            self._stamps[path], self._stamps[_folder_of(path)]
        recorded, results = self._load()
        changed = {path for path, stamp in recorded.items() if self._stamps[path] != stamp}
        has_new_names = any(path.endswith("/") for path in changed)
        sources = _sources if has_new_names else _files_read
        self.results = {p: r for p, r in results.items() if changed.isdisjoint(sources(p, r))}
        self._recorded = {path: stamp for path, stamp in recorded.items() if path not in changed}
        self._has_changed = bool(changed)

    def add(self, path: str, result: FileResult) -> None:
        """Remember a result, unless it may change while all that we know it read stays the same."""
        stamps = {source: self._stamps[source] for source in _sources(path, result)}
        # Outside a volume, LABEL folders are sought above the root, where no stamp is taken.
        is_near = self._is_volume or len({_folder_of(file) for file in stamps}) == 1
        is_found = not (result.label and result.label.needed_search)
        has_failed = any(f.rule in (INTERNAL_ERROR, UNREADABLE.name) for f in result.findings)
        if is_near and is_found and not has_failed and None not in stamps.values():
            self.results[path] = result
            self._recorded |= stamps
            self._has_changed = True

    def save(self) -> None:
        if self._has_changed and self._checker:
            body = pickle.dumps((self._recorded, self.results), pickle.HIGHEST_PROTOCOL)
            write_atomically(self._file, self._header(body) + body)

    def _header(self, body: bytes) -> bytes:
        return _FORMAT + f"{self._checker} {sha256(body).hexdigest()}\n".encode()

    def _load(self) -> tuple[dict[str, Hashable], dict[str, FileResult]]:
        """Nothing, if the file is absent or damaged, or was made by another checker."""
        try:
            with open(self._file, "rb") as file:
                header, body = file.readline() + file.readline(), file.read()
            if header == self._header(body):
                recorded, results = _Unpickler(io.BytesIO(body)).load()
                return recorded, results
        except (OSError, pickle.UnpicklingError):
            pass
        return {}, {}


class _Unpickler(pickle.Unpickler):
    """Makes only our own plain records, so that a cache file cannot run code."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _CLASSES:
            raise pickle.UnpicklingError(name)
        return _CLASSES[module, name]


def _folder_of(path: str) -> str:
    return f"{path.rpartition('/')[0] or '.'}/"


def _files_read(path: str, result: FileResult) -> tuple[str, ...]:
    label = result.label
    return (path, *label.claims, *label.includes, *label.mentions) if label else (path,)


def _sources(path: str, result: FileResult) -> tuple[str, ...]:
    """The files that a result depends on, and the folders in which their names were looked up."""
    files = _files_read(path, result)
    return (*files, *map(_folder_of, files))
