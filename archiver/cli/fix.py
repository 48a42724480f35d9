"""`archiver fix`."""

from typing import Any

import click

from archiver.cli import terminal
from archiver.cli.options import (
    chosen_settings,
    dictionary_option,
    profile_option,
    rule_option,
)
from archiver.lint.engine import CheckRun
from archiver.profiles import load_profile
from archiver.repair import preview
from archiver.repair.run import Repairer
from archiver.wording import shown

_COLOURS = {"-": "red", "+": "green", "@": "cyan"}


@click.command("fix")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=click.Path())
@click.option("--write", is_flag=True, help="Apply the repairs. Without it nothing is written.")
@click.option(
    "--unsafe",
    is_flag=True,
    help="Also make counts, checksums and columns agree with the data, which can hide damage.",
)
@click.option(
    "--undo-transfer",
    is_flag=True,
    help="First undo converted line ends and changed names, in data files too.",
)
@profile_option
@dictionary_option
@rule_option("--select", "Mend these rules only: names or patterns, with commas between.")
@rule_option("--ignore", "Do not mend these rules.")
@click.option("--config", metavar="FILE", type=click.Path(), help="Settings, as for check.")
@click.option("--no-config", is_flag=True, help="Use no settings file.")
@click.option("--jobs", type=click.IntRange(1), help="Worker processes. Default: one a core.")
def command(
    paths: tuple[str, ...], write: bool, unsafe: bool, undo_transfer: bool, **options: Any
) -> None:
    """Mend the faults in labels that have only one answer.

    Data are not changed, except that --undo-transfer gives files their recorded checksums back.

    \b
    Examples:
      archiver fix MSLSAM_0001
      archiver fix MSLSAM_0001 --write
      archiver fix DATA/A.LBL --write --select line-ending
      archiver fix MSLSAM_0001 --unsafe
      archiver fix MSLSAM_0001 --undo-transfer --write

    Exit status: 0 no errors in the files as they now are, 1 errors, 2 could not run.
    """
    settings = chosen_settings({**options, "strict": False}, paths)
    profile = load_profile(options["profile"]) if options["profile"] else settings.profile
    with terminal.progress_bars() as progress:
        run = CheckRun(profile, (*settings.dictionaries, *options["dictionary"]), progress)
        repair = Repairer(
            run, settings, unsafe, _say_waiting, undo_transfer, options["jobs"]
        ).repair(paths, write)
    for restoration in repair.restored:
        terminal.echo(preview.restoration_line(restoration))
    for file in repair.files:
        heading, *diff = preview.file_lines(file, with_diff=not write)
        terminal.echo("\n".join([click.style(heading, bold=True), *map(_coloured, diff)]))
    terminal.echo("\n".join(preview.closing_lines(repair, write)))
    raise click.exceptions.Exit((repair.after if write else repair.before).exit_status())


def _coloured(line: str) -> str:
    return click.style(line, fg=_COLOURS[line[0]]) if line[:1] in _COLOURS else line


def _say_waiting(folder: str) -> None:
    terminal.echo(f"Waiting for another repair in {shown(folder, 1000)}", err=True)
