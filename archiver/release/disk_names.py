"""How the volume's paths are spelt on disk. Within a build they are all in upper case."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from archiver.layout.folders import top_folder
from archiver.release.carried_files import Carried
from archiver.release.manifest import Release
from archiver.release.previous import Previous


@dataclass
class DiskNames:
    """Upper or lower case, but for the files and folders in `_own`, which keep their spelling."""

    is_lower: bool = False
    _own: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, release: Release, previous: Previous | None, carried: Carried) -> "DiskNames":
        """A release that carries the last one on keeps its names, unless it changes the case."""
        released = previous.on_disk if previous and release.carries else {}
        was_lower = released.get("VOLDESC.CAT", "").islower()
        case = release.settings["volume"].get("case", "lower" if was_lower else "upper")
        names = cls(case == "lower")
        # Any name is legal in EXTRAS, and pages there may link to each other.
        for path, file in carried.items():
            if top_folder(path) == "EXTRAS":
                below = path.partition("/")[2]
                names.keep(path, file.relative[-len(below) :])
        for path, spelt in released.items() if names.is_lower == was_lower else ():
            names.keep(path, spelt)
        return names

    @property
    def is_plain(self) -> bool:
        """Whether every path is on disk as it is within the build."""
        return not (self.is_lower or self._own)

    def __call__(self, path: str) -> str:
        if self.is_plain:
            return path
        folder, slash, name = path.rpartition("/")
        own = self._own.get(path) or (name.lower() if self.is_lower else name)
        return (self(folder) if folder else "") + slash + own

    def rename_all(self, stage: Path) -> None:
        """Give the staged files and folders their names on disk."""
        for folder, below, files in () if self.is_plain else os.walk(stage, topdown=False):
            for path in (Path(folder, name) for name in (*files, *below)):
                name = self(path.relative_to(stage).as_posix()).rpartition("/")[2]
                if name != path.name:
                    path.rename(path.with_name(name))

    def keep(self, path: str, spelt_end: str) -> None:
        """Keep the spelling of the last steps of a path."""
        for name in reversed(spelt_end.split("/")):
            if name != (name.lower() if self.is_lower else name.upper()):
                self._own[path] = name
            path = path.rpartition("/")[0]
