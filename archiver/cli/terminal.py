"""Printing, with colour and progress bars only on a terminal."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

import click

from archiver.work import Progress

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_CONTROLS = re.compile(r"(?!\x1b\[[0-9;]*m|\r\n)[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def is_terminal(err: bool = False) -> bool:
    stream = sys.stderr if err else sys.stdout
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def has_colour(err: bool = False) -> bool:
    """NO_COLOR turns colour off; FORCE_COLOR turns it on where no terminal is, as in a CI log."""
    if os.environ.get("NO_COLOR"):
        return False
    return os.environ.get("FORCE_COLOR", "0") not in ("", "0") or is_terminal(err)


def echo(text: str, *, err: bool = False, nl: bool = True) -> None:
    """Print text that may hold `click.style` colours, dropping them where they are unwanted.

    No other control character reaches a terminal, and what the stream cannot encode is escaped.
    """
    stream = sys.stderr if err else sys.stdout
    if stream is not None and stream.isatty():
        text = _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
    if not text.isascii():
        encoding = getattr(stream, "encoding", None) or "ascii"
        text = text.encode(encoding, "backslashreplace").decode(encoding)
    click.echo(text, nl=nl, err=err, color=has_colour(err))


@contextmanager
def progress_bars() -> Iterator[Progress | None]:
    """A bar on stderr that appears once work has proved long, and is gone afterwards."""
    if not is_terminal(err=True):
        yield None
        return
    bar = _Bar()
    try:
        yield bar.update
    finally:
        if bar.display:
            bar.display.stop()


class _Bar:
    def __init__(self) -> None:
        self.display: rich.progress.Progress | None = None
        self._stage: str | None = None
        self._next_drawing = monotonic() + _QUIET_SECONDS

    def update(self, stage: str, done: int, total: int) -> None:
        if monotonic() < self._next_drawing or (done >= total and not self.display):
            return
        self.display = display = self.display or _start_display()
        task = display.task_ids[0]
        if stage != self._stage:
            self._stage = stage
            display.reset(task, description=stage, total=total, completed=done)
        display.update(task, completed=done, total=total, refresh=True)
        self._next_drawing = monotonic() + _REDRAW_SECONDS


def _start_display() -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    # Without a drawing thread, so that worker processes can be forked safely at any time.
    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, color_system="auto" if has_colour(err=True) else None),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    display.add_task("")
    display.start()
    return display
