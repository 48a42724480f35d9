"""What the planner hands to a job, and what a job's steps hand to each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.instruments.sam.sheets import Sheet
from archiver.instruments.sam.timing import Span, Timing
from archiver.release.drafts import Document, Text

RAW, CALIBRATED, CORRECTED, RESULTS = LEVELS = ("0_", "1A", "1B", "2_")
TYPES = ("MSG", "HK_", "QMS", "GC_", "TLS")
NO_DESCRIPTOR = "XXXXXXX"
MASSES, BANDS = SPECTRA = ("MASSXXX", "BANDXXX")


class Slot(NamedTuple):
    """The fields that tell the files of one experiment apart."""

    level: str
    type: str
    descriptor: str
    version: int
    extension: str

    @property
    def product(self) -> tuple[str, str, int]:
        """Files that agree in this share a label."""
        return self.level, self.type, self.version

    def __str__(self) -> str:
        return f"level {self.level.strip('_')} {self.type.strip('_')} {self.descriptor}"


@dataclass(frozen=True)
class Source:
    """An input file, with the settings of its [[experiment.files]] entry."""

    path: Path
    slot: Slot
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Experiment:
    """`fields` are those that all its names share: experiment, venue, sol and sequence."""

    fields: Mapping[str, str]
    sources: Sequence[Source]
    qms: Mapping[str, Any]
    timing: Timing
    keywords: Mapping[str, Any]
    manifest: str

    def __str__(self) -> str:
        return f"experiment {self.fields['experiment']}"

    def error(self, cause: str, setting: str, mend: str | None = None) -> ArchiverError:
        return ArchiverError(cause, path=self.manifest, place=f"{self}, {setting}", mend=mend)


@dataclass
class Item:
    """A file to archive. `parents` are what it was derived from; `cited` is the user's list."""

    slot: Slot
    content: Sheet | Text | Document
    span: Span | None = None
    parents: Sequence[Slot] = ()
    cited: Sequence[str] = field(default_factory=list)


def level_code(text: object) -> str:
    return str(text).upper().ljust(2, "_")
