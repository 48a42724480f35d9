"""`archiver diff`."""

import click

from archiver.cli import terminal
from archiver.cli.options import profile_option
from archiver.compare import reports
from archiver.compare.differences import diff
from archiver.lint.packed import Unpacker
from archiver.profiles import load_profile
from archiver.work import open_executor

_COLOURS = {"added": "green", "removed": "red", "changed": "yellow"}


@click.command("diff")
@click.argument("old", type=click.Path())
@click.argument("new", type=click.Path())
@profile_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json"]),
    default="text",
    help="What to print. Default: text.",
)
@click.option(
    "--rows",
    type=click.IntRange(0),
    default=5,
    show_default=True,
    help="How many differing rows to show of each object. All are counted.",
)
@click.option("--exit-code", is_flag=True, help="Exit 1 if anything differs, or was not compared.")
@click.option("--jobs", type=click.IntRange(1), help="Worker processes. Default: one a core.")
def command(
    old: str, new: str, profile: str | None, form: str, rows: int, exit_code: bool, jobs: int | None
) -> None:
    """List what was added, removed and changed, with the keywords and rows that differ.

    OLD and NEW are volumes, folders, labels, or zip and tar files.

    \b
    Examples:
      archiver diff release-1/MSLSAM_0001 release-2/MSLSAM_0001
      archiver diff old/A.LBL new/A.LBL --rows 100
      archiver diff release-1.tar.gz out --format json
    """
    named = load_profile(profile) if profile else None
    with (
        terminal.progress_bars() as progress,
        Unpacker(progress=progress) as unpacker,
        open_executor(jobs) as pool,
    ):
        paths = unpacker.open(old), unpacker.open(new)
        found = diff(*paths, limit=rows, profile=named, executor=pool, progress=progress)
    if form == "json":
        terminal.echo(reports.as_json(found), nl=False)
    else:
        terminal.echo("\n".join(map(_coloured, reports.text_lines(found))))
    raise click.exceptions.Exit(int(exit_code and bool(found.changes or found.not_compared)))


def _coloured(line: str) -> str:
    colour = _COLOURS.get(line.partition(" ")[0])
    return click.style(line, fg=colour) if colour else line
