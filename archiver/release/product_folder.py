"""Moves a finished product into the user's folder, without harm to what is there."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.odl import read_label
from archiver.odl.values import members
from archiver.release.digests import digest_of


@dataclass(frozen=True)
class ProductFolder:
    """`inputs` are the files that the product is made from, which are never replaced."""

    path: Path
    inputs: Sequence[Path]
    overwrite: bool

    @contextmanager
    def stage(self) -> Iterator[Path]:
        """A scratch folder on the same disk. Folders made for it go again if they stay empty."""
        new = [path for path in (self.path, *self.path.parents) if not path.exists()]
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            stage = tempfile.TemporaryDirectory(prefix=".archiver-", dir=self.path)
        except OSError as error:
            cause = f"cannot write in this folder: {error.strerror}"
            raise ArchiverError(cause, path=self.path, mend="Choose another folder.") from None
        try:
            with stage as name:
                yield Path(name)
        finally:
            for path in new:
                with suppress(OSError):
                    path.rmdir()

    def refuse_to_replace(self, names: Sequence[str]) -> None:
        for path in filter(os.path.lexists, (self.path / name for name in names)):
            if self._is_input(path):
                mend = "Choose another name or folder."
                raise ArchiverError("the product would replace its own input", path=path, mend=mend)
            if path.is_dir() or not self.overwrite:
                mend = "Choose another name or folder, or replace it with overwrite = true."
                raise ArchiverError("already exists", path=path, mend=mend)

    def receive(self, products: Sequence[Sequence[Path]]) -> list[str]:
        """Move each product's staged files in, and return warnings. Its label is its first file."""
        staged = [path for files in products for path in files if not self._has_structure(path)]
        names = [path.name for path in staged]
        self.refuse_to_replace(names)
        stale, labels = self._stale_labels(names), [self.path / own[0].name for own in products]
        warnings = self._left_behind([path for path in labels if path.is_file()], names)
        # Labels go first and come last, so that none ever describes the wrong bytes.
        for path in (*stale, *(path for path in labels if path.suffix == ".LBL")):
            path.unlink(missing_ok=True)
        for path in sorted(staged, key=lambda path: self.path / path.name in labels):
            path.replace(self.path / path.name)
        return warnings

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(map(path.samefile, self.inputs))

    def _has_structure(self, staged: Path) -> bool:
        """Whether it is a FMT file that the folder has already, as when products share one."""
        there = self.path / staged.name
        return staged.suffix == ".FMT" and there.is_file() and digest_of(there) == digest_of(staged)

    def _stale_labels(self, names: Sequence[str]) -> list[Path]:
        """The old labels of files that are replaced. Refuses if one is another product's too."""
        replaces = any((self.path / name).exists() for name in names)
        own = [self.path / f"{Path(name).stem}.LBL" for name in names]
        labels = self.path.glob("*.[Ll][Bb][Ll]") if replaces else filter(Path.is_file, own)
        written = [self.path / name for name in names if (self.path / name).exists()]
        stale = []
        for label in sorted(set(labels)):
            files = _files_named_by(label) if label.is_file() else set()
            if files.isdisjoint(names) or any(map(label.samefile, written)):
                continue
            is_ours = label.stem.upper() in (path.stem for path in own) and not self._is_input(
                label
            )
            if not (self.overwrite and is_ours and files <= {*names}):
                cause = f"it describes {min(files & {*names})}, which the product would replace"
                raise ArchiverError(cause, path=label, mend="Remove it, or choose another name.")
            stale.append(label)
        return stale

    def _left_behind(self, labels: list[Path], names: Sequence[str]) -> list[str]:
        """Warnings of the old product's files that the new one does not replace."""
        old = {name for label in labels for name in _files_named_by(label)}
        old |= {f"{label.stem}_BROWSE.LBL" for label in labels}
        paths = (self.path / name for name in sorted(old - {*names}) if not name.endswith(".FMT"))
        return [
            f"{path} is left from the product that was replaced; remove it if it is not wanted"
            for path in paths
            if path.is_file()
        ]


def _files_named_by(label: Path) -> set[str]:
    return {
        value.upper()
        for block in read_label(label).walk()
        for statement in block.statements
        if statement.key[0] == "^" or statement.key == "FILE_NAME"
        for value in members(statement.value)
        if isinstance(value, str)
    }
