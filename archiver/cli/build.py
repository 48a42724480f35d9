"""`archiver build`."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from archiver.cli.terminal import echo, has_colour, progress_bars
from archiver.wording import counted, listed

if TYPE_CHECKING:
    from archiver.lint.findings import Report
    from archiver.release.builder import BuildResult
    from archiver.release.drafts import Note

_MOST_NOTES = 50
_MOST_KEYS = 30


@click.command("build")
@click.argument("manifest", metavar="RELEASE.toml", type=click.Path())
@click.option(
    "-o", "--out", metavar="DIR", default="out", show_default=True, help="Write DIR/<VOLUME_ID>/."
)
@click.option("--input", metavar="DIR", help="The inputs. Default: input/ beside the manifest.")
@click.option("--previous", metavar="OLD", help="The last release's volume, to carry on from.")
@click.option(
    "--carry-previous", is_flag=True, help="Keep all of OLD that the inputs do not make again."
)
@click.option(
    "--write-baseline", metavar="FILE", help="Record the volume's faults there, and accept them."
)
@click.option("--pds4", is_flag=True, help="Add PDS4 labels, so that it is a bundle too.")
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
      archiver build release.toml --input new --previous release-2/MSLSAM_1001 --carry-previous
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
    for line in _closing_list(result):
        echo(line)
    counts = {"unchanged": result.reused, "carried over": result.carried}
    kept = "".join(f", {count:,} {how}" for how, count in counts.items() if count)
    echo(f"Built {result.volume}: {counted(result.products, 'product')}{kept}.")


def _closing_list(result: "BuildResult") -> Iterator[str]:
    """What is still UNK, with the keys of one table together; and what was assumed."""
    groups: dict[tuple[str, int], list[str]] = {}
    for key, products in result.unknown.items():
        groups.setdefault(("" if products else key.rpartition(".")[0], products), []).append(key)
    if groups:
        yield "Still UNK. Set these keys of the manifest where you know the value:"
    for (_, products), keys in groups.items():
        text = (f"In {counted(products, 'product')}: " if products else "") + listed(
            keys, _MOST_KEYS
        )
        yield textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    ")
    if result.assumed:
        yield "Assumed:"
    yield from (textwrap.indent(text, "  ") for text in result.assumed[:_MOST_NOTES])
    if more := len(result.assumed[_MOST_NOTES:]):
        yield f"  ... and {more:,} more, all in the result of archiver.build()."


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
