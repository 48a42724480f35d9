"""The one exception that users meet."""

import os
from typing import Any


class ArchiverError(Exception):
    """Work could not be done. Says in which file, where in it, why, and how to mend it."""

    def __init__(
        self,
        cause: str,
        *,
        path: str | os.PathLike[str] | None = None,
        place: str | None = None,
        mend: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = None if path is None else os.fspath(path)
        self.place = place
        self.mend = mend

    def __str__(self) -> str:
        headline = ": ".join(part for part in (self.path, self.place, self.cause) if part)
        return f"{headline}\n  {self.mend}" if self.mend else headline

    def __reduce__(self) -> tuple[Any, ...]:
        # Crosses process boundaries whole, whatever arguments a subclass takes.
        return Exception.__new__, (type(self), self.cause), self.__dict__


def missing_extra(extra: str, needed_for: str) -> ArchiverError:
    """The error for an optional dependency that is not installed."""
    return ArchiverError(
        f"{needed_for} needs the '{extra}' extra, which is not installed",
        mend=f'In the archiver checkout, run: pip install ".[{extra}]"',
    )
