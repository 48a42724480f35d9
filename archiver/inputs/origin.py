"""The file that a table came from, for errors and warnings that name a line and a column."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import BinaryIO

from archiver.errors import ArchiverError
from archiver.wording import shown


@dataclass(frozen=True)
class InputWarning:
    """Something in a user's input that was changed, passed over or assumed."""

    message: str
    path: str | None = None
    place: str | None = None
    is_assumption: bool = False

    def __str__(self) -> str:
        return ": ".join(part for part in (self.path, self.place, self.message) if part)


@dataclass
class Origin:
    """A table's file and its warnings.

    `counts` is what a message puts before a row's number: 'line', 'row', 'sheet Data, row'.
    `time_scales` are those that the file states for the whole table. Its reader sets them.
    """

    path: str | None = None
    counts: str = "row"
    warnings: list[InputWarning] = field(default_factory=list)
    _topics: set[Hashable] = field(default_factory=set)
    time_scales: tuple[str, ...] = ()

    def open(self) -> BinaryIO:
        return open(self.path or "", "rb")  # noqa: PTH123 (a Path takes as long to make)

    def place(self, line: int | None, column: str | None = None) -> str | None:
        parts = [] if line is None else [f"{self.counts} {line}"]
        return ", ".join(parts + ([f"column {shown(column)}"] if column else [])) or None

    def error(
        self, line: int | None, cause: str, column: str | None = None, mend: str | None = None
    ) -> ArchiverError:
        return ArchiverError(cause, path=self.path, place=self.place(line, column), mend=mend)

    def warn(
        self,
        topic: Hashable,
        line: int | None,
        message: str,
        column: str | None = None,
        *,
        is_assumption: bool = False,
    ) -> None:
        """One warning for each topic, however often the table is read."""
        if topic not in self._topics:
            self._topics.add(topic)
            self.warnings.append(
                InputWarning(message, self.path, self.place(line, column), is_assumption)
            )

    def adopt(self, trial: "Origin") -> None:
        """Takes over the warnings of a trial reading."""
        self.warnings += trial.warnings
        self._topics |= trial._topics
