"""The records that describe a SAM experiment, its input files and the files to archive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.instruments.sam.tables import DescribedTable
from archiver.instruments.sam.timing import Span, Timing
from archiver.release.drafts import Document, Text

RAW, CALIBRATED, CORRECTED, RESULTS = LEVELS = ("0_", "1A", "1B", "2_")
TYPES = ("MSG", "HK_", "QMS", "GC_", "TLS")
NO_DESCRIPTOR = "XXXXXXX"
MASSES, BANDS = SPECTRA = ("MASSXXX", "BANDXXX")


class FileKey(NamedTuple):
    """The fields of a name that tell the files of one experiment apart."""

    level: str
    type: str
    descriptor: str
    version: int
    extension: str

    @property
    def product(self) -> tuple[str, str, int]:
        """The level, type and version. Files that agree in these share a label."""
        return self.level, self.type, self.version

    def __str__(self) -> str:
        return f"level {self.level.strip('_')} {self.type.strip('_')} {self.descriptor}"


@dataclass(frozen=True)
class InputFile:
    """An input file, with the settings of its [[experiment.files]] entry."""

    path: Path
    key: FileKey
    settings: Mapping[str, Any]
    has_version: bool = False


@dataclass(frozen=True)
class Experiment:
    """One experiment to build. `fields` are the name fields that all its files share."""

    fields: Mapping[str, str]
    sources: Sequence[InputFile]
    qms: Mapping[str, Any]
    timing: Timing
    keywords: Mapping[str, Any]
    manifest: str
    has_version: bool = False

    def __str__(self) -> str:
        return f"experiment {self.fields['experiment']}"

    def error(self, cause: str, setting: str, mend: str | None = None) -> ArchiverError:
        return ArchiverError(cause, path=self.manifest, place=f"{self}, {setting}", mend=mend)


@dataclass
class ArchiveFile:
    """A file to archive. `parents` are its source files; `cited` are those the user named."""

    key: FileKey
    content: DescribedTable | Text | Document
    span: Span | None = None
    parents: Sequence[FileKey] = ()
    cited: Sequence[str] = field(default_factory=list)
    fixed_version: bool = False


def level_code(text: object) -> str:
    return str(text).upper().ljust(2, "_")
