"""Unpacks a zip or tar delivery into a private folder, within limits, for the time of a check."""

import os
import re
from contextlib import ExitStack
from typing import Self

from archiver.errors import ArchiverError
from archiver.layout import Finder
from archiver.lint.paths import with_slashes
from archiver.work import Progress

MAX_UNPACKED = 20 * 2**30

_SUFFIX = re.compile(r"\.(?:zip|tar|tgz|tbz2?|txz|tar\.(?:gz|bz2|xz))\Z", re.IGNORECASE)
# The search for a volume's root, and for LABEL folders, climbs this far. It must not reach the
# shared temporary folder, where anyone's files would become part of the delivery.
_EMPTY_LEVELS = "_" * 8


def is_packed(path: str) -> bool:
    """Whether a path is a zip or tar delivery. One with a label of its own is a product."""
    if not _SUFFIX.search(path) or not os.path.isfile(path):
        return False
    folder, name = os.path.split(os.path.abspath(path))
    return not Finder(folder, False).listing(folder).file(_SUFFIX.sub(".LBL", name))


class Unpacker(ExitStack):
    """Gives folders for packed paths, and removes them on leaving the `with` block."""

    def __init__(self, limit: int | None = None, progress: Progress | None = None) -> None:
        super().__init__()
        self._limit = MAX_UNPACKED if limit is None else limit
        self._progress = progress
        self._folders: dict[str, str] = {}

    def __enter__(self) -> Self:
        self.push(self._rename_in_error)
        return self

    def open(self, path: str) -> str:
        """Where the content of `path` can be read: `path` itself, unless it is packed."""
        if not is_packed(path):
            return path
        path = os.path.normpath(path)
        if path not in self._folders:
            from tempfile import TemporaryDirectory

            from archiver.lint.unpacking import unpack

            private = self.enter_context(TemporaryDirectory(prefix="archiver-"))
            folder = os.path.join(os.path.realpath(private), *_EMPTY_LEVELS, "content")
            os.makedirs(folder)
            self._folders[path] = folder
            unpack(path, folder, self._limit, self._progress)
        folder = self._folders[path]
        names = os.listdir(folder)
        only = os.path.join(folder, names[0]) if len(names) == 1 else ""
        return only if os.path.isdir(only) and not os.path.islink(only) else folder

    def shown(self, text: str) -> str:
        """The text, with each unpacked file named as delivery.zip/DATA/A.LBL."""
        for path, folder in self._folders.items():
            text = text.replace(folder, path).replace(with_slashes(folder), with_slashes(path))
        return text

    def _rename_in_error(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, ArchiverError):
            error.path = error.path and self.shown(error.path)
            error.cause = self.shown(error.cause)
