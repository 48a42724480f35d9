"""`archiver build`."""

from typing import TYPE_CHECKING, Any

import click

from archiver.cli.terminal import echo, has_colour, progress_bars
from archiver.wording import counted

if TYPE_CHECKING:
    from archiver.lint.findings import Report
    from archiver.release.drafts import Note

_MOST_NOTES = 50


@click.command("build")
@click.argument("manifest", metavar="RELEASE.toml", type=click.Path())
@click.option(
    "-o", "--out", metavar="DIR", default="out", show_default=True, help="Write DIR/<VOLUME_ID>/."
)
@click.option("--input", metavar="DIR", help="The inputs. Default: input/ beside the manifest.")
@click.option("--previous", metavar="OLD", help="The last release's volume, to carry on from.")
@click.option("--full", is_flag=True, help="Remake unchanged products too.")
@click.option("--jobs", type=click.IntRange(1), help="Worker processes. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address.")
def command(manifest: str, **options: Any) -> None:
    """Build a release volume, check it, and move it into place.

    A build that fails leaves the last volume as it was. Products whose inputs and settings have
    not changed are taken over from the last build.

    \b
    Examples:
      archiver build release.toml
      archiver build release.toml -o delivery --input /data/sol-100
      archiver build release.toml -o release-2 --previous release-1/MSLSAM_1001
    """
    from archiver.release.builder import CheckFailedError, build

    try:
        with progress_bars() as progress:
            result = build(manifest, progress=progress, **options)
    except CheckFailedError as error:
        _tell(error.notes, error.report)
        echo(f"{error.path} was {error.cause}.")
        raise click.exceptions.Exit(error.report.exit_status()) from None
    _tell(result.notes, result.check)
    reused = f", {result.reused:,} unchanged" if result.reused else ""
    echo(f"Built {result.volume}: {counted(result.products, 'product')}{reused}.")


def _tell(notes: "list[Note]", report: "Report") -> None:
    from archiver.lint.reports.text import render

    ordered = sorted(notes, key=lambda note: note.kind != "warning")
    for note in ordered[:_MOST_NOTES]:
        echo(f"{note.kind}: {note.text}")
    if len(notes) > _MOST_NOTES:
        echo(f"... and {len(notes) - _MOST_NOTES:,} more, all in the result of archiver.build().")
    # That option is the check's alone.
    text = render(report, colour=has_colour()).replace("; --dictionary", "; check --dictionary")
    echo(text, nl=False)
